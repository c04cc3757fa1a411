"""Text whose rows are Pauli strings."""

import re
from collections.abc import Iterable

import numpy as np

from distill_core import InputError, Source, Table, require_size
from distill_core.algebra import is_pauli, parse_paulis
from distill_core.builtin.files import cells
from distill_core.builtin.files.cells import Row
from distill_core.builtin.files.heading import titles_note
from distill_core.builtin.files.notes import remarks_note

_ROW_NAME = re.compile(r"[\s,;\"']*(\d+[.):]?|(?![IXYZixyz]_?\d)[A-Za-z]+_?\d+)[\"']?[\s,;]+")
_SAYS_FIRST = re.compile(r"(?i)\b(?:from|starting at) ([01])\b|\b([01])-(?:based|indexed)")
_QUBIT_ZERO = re.compile(r"(?<!\d)0+(?!\d)")


def _strings(text: str) -> list[str]:
    """A letter in each cell is one operator; longer cells are one each."""
    if text.isalpha():
        return [text]
    text = re.sub(r"[\"'|\N{CIRCLED TIMES}]|(?<=[IXYZ])_(?=\d)", "", text)
    row = [cell.strip() for cell in re.split("[,;]", text) if cell.strip()]
    return ["".join(row)] if row and all(len(cell) == 1 for cell in row) else row


def _without_name(text: str) -> str:
    name = _ROW_NAME.match(text)
    return text[name.end() :] if name else text


def holds_paulis(row: Row) -> bool:
    """Whether the row is Pauli strings, perhaps after its index or name."""
    strings = _strings(_without_name(row.text))
    return bool(strings) and all(map(is_pauli, strings))


def _is_damaged_generator(title: Row, generator: str) -> bool:
    """Whether a line above the Pauli strings holds one, and must not be dropped."""
    text = title.text
    if re.search("[0-9]", generator):
        return bool(re.search(r"\b[XYZ]_?[0-9]", text.upper()))
    n, words = len(re.findall(r"\w", generator)), re.findall(r"\w+", text.upper())
    runs = [len(run) for run in re.findall("[IXYZ_]+", text)]
    is_spelt_out = len(re.findall(r"\b[IXYZ_]\b", text)) >= max(n - 2, 3)
    candidates = [word for word in [*words, title.label.upper()] if len(word) == n]
    if abs(len("".join(words)) - n) <= 1:
        candidates.append("".join(words))
    is_damaged = any(3 * sum(map(word.count, "IXYZ_")) >= 2 * n for word in candidates)
    are_bits = cells.longest_run(text, "bits") >= max(2 * n, 4)
    return is_damaged or is_spelt_out or are_bits or (n > 2 and n in runs)


def _has_row_names(rows: list[Row], titles: list[Row]) -> bool:
    found = [_ROW_NAME.match(row.text) for row in rows]
    names = [each[1] for each in found if each]
    if len(names) < len(rows):
        return False
    if not any(name[0].isdigit() for name in names):
        return len(names) > 1
    # A column of 0 and 1 alone could be the signs.
    under_empty_cell = any(title.empty_cells or title.indent for title in titles[-1:])
    return under_empty_cell or (cells.counts_up(names) and names not in (["0", "1"], ["1"], ["0"]))


def _first_qubit(source: Source, strings: list[str], remarks: Iterable[str]) -> int | None:
    """The number of the first qubit, if the user, the strings or a remark tell it."""
    if source.first is not None:
        return source.first
    if any("0" in text and _QUBIT_ZERO.search(text) for text in strings):
        return 0
    stated = _SAYS_FIRST.search("\n".join(remarks))
    return int(stated[1] or stated[2]) if stated else None


def _counted_from_zero(strings: list[str], places: list[str]) -> list[str]:
    for text, place in zip(strings, places, strict=True):
        if _QUBIT_ZERO.search(text):
            raise InputError(f"{place} names qubit 0, but the qubits were said to count from 1")
    return [re.sub("[0-9]{1,9}", lambda index: str(int(index[0]) - 1), text) for text in strings]


def read_paulis(
    source: Source, all_rows: Iterable[Row], remarks: dict[int, str], footer: list[Row]
) -> Table:
    """The generators as [X|Z] and a column of signs. The last two fill as the rows are read."""
    rows: list[Row] = []
    titles: list[Row] = []
    for row in all_rows:
        names_halves = not rows and re.fullmatch(r"X *\| *Z", row.text)
        is_heading = not row.text or names_halves or (row.role and not holds_paulis(row))
        if is_heading or not (rows or holds_paulis(row)):
            titles.append(row)
        else:
            rows.append(row)
            require_size(0, len(rows))
    generator = _strings(_without_name(rows[0].text))[0]
    labels = [Row(row.line, row.label) for row in rows if len(row.label) > 2]
    for title in [*titles, *(label for label in labels if is_pauli(label.text))]:
        if _is_damaged_generator(title, generator):
            raise InputError(
                f"line {title.line}: {title.shown} is not a Pauli string such as -XZIY or X0*Z3; "
                "if it is a title, put # before it"
            )
    notes = titles_note([*titles, *footer])
    has_names = _has_row_names(rows, [title for title in titles if title.line < rows[0].line])
    if has_names:
        for title in titles:
            if re.match(r"\d+[.):]?[\s,;]", title.text) and not cells.counts_up(title.cells):
                raise InputError(f"line {title.line}: {title.shown} is not a Pauli string")
        notes.append("Skipped the first column, which names the rows.")
    strings: list[str] = []
    lines: list[int] = []
    for row in rows:
        found = _strings(_without_name(row.text) if has_names else row.text)
        if not found or re.search(r"\d\s+\d", ",".join(found)):
            raise InputError(f"line {row.line}: {row.shown} is not a Pauli string")
        require_size(max((len(s) - 1 for s in found if s.isalpha()), default=0), len(strings))
        strings += found
        lines += [row.line] * len(found)
    places = [f"line {line}" for line in lines]
    said = (*remarks.values(), *(title.whole for title in (*titles, *footer)))
    are_sparse = [bool(re.search("[0-9]", text)) for text in strings]
    first = _first_qubit(source, strings, said)
    is_open = first is None and all(are_sparse)
    if first == 1:
        strings = _counted_from_zero(strings, places)
    if any(are_sparse) and not is_open:
        notes.append(f"The qubits count from {first or 0}.")
    generators, signs = parse_paulis(strings, places)
    return Table(
        np.hstack([generators, signs[:, None]]).view(np.int8),
        layout="xz",
        lines=lines,
        logical_lines=frozenset(row.line for row in rows if row.is_logical),
        remarks=said,
        notes=("They are Pauli strings.", *notes, *remarks_note(remarks)),
        may_count_from_one=is_open,
    )
