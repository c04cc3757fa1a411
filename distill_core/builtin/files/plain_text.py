"""Text: the one reader of the Pauli strings, bits, edges and rates that people type or export."""

import math
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from distill_core import Format, InputError, Source, Table
from distill_core.builtin.files import cells, non_data
from distill_core.builtin.files.bracketed_rows import Rows
from distill_core.builtin.files.cells import Row
from distill_core.builtin.files.heading import Heading, check_sizes, find_heading, titles_note
from distill_core.builtin.files.limits import require_shape
from distill_core.builtin.files.notes import line_list, remarks_note
from distill_core.builtin.files.pauli_strings import holds_paulis, read_paulis

_HEAD = 24  # rows that are enough to tell what a file holds
_DIGITS = bytes.maketrans(b"01", b"\0\1")


@dataclass
class _Block:
    """The rows of one matrix, as the bytes of its entries."""

    name: str
    data: bytearray = field(default_factory=bytearray)
    lines: list[int] = field(default_factory=list)

    def add(self, line: int, entries: bytes, expects: str) -> None:
        size = 1 if expects == "bits" else 8
        if self.lines and len(entries) != (width := len(self.data) // len(self.lines)):
            hint = "; for lists of neighbours, give FILE,format=adjacency-list"
            raise InputError(
                f"line {line} has {len(entries) // size} entries, "
                f"and the first row has {width // size}{hint if expects == 'edges' else ''}"
            )
        self.data += entries
        self.lines.append(line)


def _bits(row: Row, tokens: list[str], has_header: bool) -> bytes:
    if not has_header and not {"+", "-"}.isdisjoint(tokens[:-1]):
        raise InputError(
            f"line {row.line}: a sign belongs in the last column. "
            "If the dashes mark a list, give FILE,format=yaml"
        )
    values = {token: cells.bits(token) for token in set(tokens)}
    if None in values.values():
        wrong = next(token for token in tokens if values[token] is None)
        raise InputError(f"line {row.line}: {_quoted(wrong)} is not 0 or 1")
    return b"".join(map(values.__getitem__, tokens))  # type: ignore[arg-type]


def _numbers(row: Row, tokens: list[str]) -> bytes:
    values = [cells.number(token) for token in tokens]
    if None in values:
        raise InputError(f"line {row.line}: {_quoted(tokens[values.index(None)])} is not a number")
    return struct.pack(f"{len(values)}d", *values)


def _quoted(token: str) -> str:
    return repr(token[:20]) if token else "an empty cell"


def _half_named(row: Row) -> str | None:
    """hx, hz or signs, if the row's label, a comment above it or the row itself says so."""
    names = (row.label, *reversed(row.comments))
    return row.role or next(filter(None, map(Table.role, names)), None)


def _blocks(
    source: Source, heading: Heading, rows: Iterable[Row], logicals: set[int]
) -> list[_Block]:
    """The matrices in the rows. A name such as Hz, or the end of a list, starts another."""
    blocks, are_bits = [_Block("")], source.expects == "bits"
    titles, remarked = {id(title) for title in heading.titles}, []
    for row in rows:
        half = _half_named(row) if are_bits else None
        is_title = id(row) in titles or not row.text or (half and row.role)
        if half and half != blocks[-1].name:
            blocks.append(_Block(half))
        elif row.label and not blocks[-1].lines and not Table.role(blocks[-1].name):
            blocks[-1].name = row.label
        elif not half and blocks[-1].lines and (row.follows_list or not row.text):
            blocks.append(_Block(row.label))
        if is_title:
            if id(row) not in titles:
                heading.notes += titles_note([row])
            continue
        if row.digits and not heading.has_index:
            entries = row.digits.encode().translate(_DIGITS)
        else:
            tokens = cells.values(row, source.expects)
            if source.expects == "edges" and tokens != cells.tokens(row, source.expects):
                remarked.append(row.line)
            tokens = tokens[1:] if heading.has_index else tokens
            entries = (
                _bits(row, tokens, bool(heading.columns)) if are_bits else _numbers(row, tokens)
            )
        if not entries:
            raise InputError(f"line {row.line}: {row.shown} is not a whole row")
        size = 1 if are_bits else 8
        blocks[-1].add(row.line, entries, source.expects)
        if row.is_logical:
            logicals.add(row.line)
        require_shape(source, len(blocks[-1].lines), len(entries) // size)
    if remarked:
        heading.notes.append(f"Skipped the words after the edge on {line_list(remarked)}.")
    return [block for block in blocks if block.lines]


def _stacked(tables: list[Table], name: str) -> Table:
    if len({table.entries.shape[1] for table in tables}) > 1:
        raise InputError(f"the rows of {name} differ in length, from {tables[-1].place(0)}")
    entries: NDArray[np.int8] = np.vstack([table.entries for table in tables])
    return Table(entries, name=name, lines=[line for table in tables for line in table.lines])


def _merged(tables: list[Table]) -> list[Table]:
    """Joins the rows that are labelled X, and those labelled Z, or all if they are [X|Z]."""
    if {table.name for table in tables} != {"hx", "hz"}:
        return tables
    halves = [_stacked([t for t in tables if t.name == name], name) for name in ("hx", "hz")]
    x, z = (half.entries for half in halves)
    n = x.shape[1] // 2
    if x.shape[1] == z.shape[1] and not x[:, n : 2 * n].any() and not z[:, :n].any():
        return [_stacked(tables, "")]
    return halves


class Text(Format):
    """Reads the format `text`."""

    def recognises(self, source: Source) -> bool:
        return not source.start.startswith(b"PK\3\4") and (
            bool(source.head) or b"\0" not in source.start
        )

    def read(self, source: Source) -> list[Table]:
        scanner = Rows(source)
        footer: list[Row] = []
        remaining = non_data.without_footer(scanner, source.expects, footer)
        if source.expects == "bits":
            remaining = non_data.with_logicals_marked(remaining, scanner.remarks)
        elif source.expects == "numbers":
            remaining = non_data.without_notes_column(remaining, scanner.remarks)
        head = list(islice(remaining, _HEAD))
        rows = chain(head, remaining)
        data_rows = sum(cells.is_data(row, source.expects) for row in head)
        if source.expects == "bits" and _are_paulis(head, data_rows):
            return [read_paulis(source, rows, scanner.remarks, footer)]
        if not data_rows:
            wanted = (
                "Pauli strings and no rows of 0 and 1" if source.expects == "bits" else "numbers"
            )
            seen = f"; line {head[0].line} is {head[0].shown}" if head else ""
            raise InputError(f"the file holds no {wanted}{seen}")
        heading = find_heading(source, head)
        logicals: set[int] = set()
        kind = np.int8 if source.expects == "bits" else np.float64
        tables = _merged([
            Table(np.frombuffer(b.data, kind).reshape(len(b.lines), -1), name=b.name, lines=b.lines)
            for b in _blocks(source, heading, rows, logicals)
        ])  # fmt: skip
        if not tables:
            raise InputError("the file holds no rows of numbers")
        if heading.sizes:
            heading.notes.append(check_sizes(source, heading.sizes, *tables[0].entries.shape))
        titles = [title.whole for title in heading.titles]
        labels = [row.label for row in head[len(titles) :][:1] if row.label]
        if len(tables) == 1 and source.matrix is None:
            tables = [replace(tables[0], name="")]  # a title such as Hx is not to be relied on
        # Among edges and rates, a comment further down speaks only of its own row.
        start = math.inf if source.expects == "bits" else tables[0].lines[0]
        comments = [text for line, text in scanner.remarks.items() if line < start]
        remarks = (*comments, *titles, *labels, *(row.whole for row in footer))
        notes = (*heading.notes, *titles_note(footer), *remarks_note(scanner.remarks))
        return [
            replace(
                table,
                columns=heading.columns,
                remarks=remarks,
                notes=() if index else notes,
                logical_lines=frozenset(logicals),
            )
            for index, table in enumerate(tables)
        ]


def _are_paulis(head: list[Row], rows_of_bits: int) -> bool:
    """A header such as x0,x1 is Pauli strings too, and one such as 0,1 is bits, so the most win."""
    are_paulis = [not row.digits and holds_paulis(row) for row in head]
    return sum(are_paulis) > rows_of_bits or (
        sum(are_paulis) == rows_of_bits > 0 and are_paulis[-1]
    )
