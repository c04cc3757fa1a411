"""Rows and columns among a text's data that are not data: footers, notes and logical operators."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from distill_core import InputError
from distill_core.builtin.files import cells
from distill_core.builtin.files.cells import Row
from distill_core.builtin.files.pauli_strings import holds_paulis

_NOTES_COLUMN = re.compile(r"(?i)(comment|note|remark|description)s?")
# Names are compared in lower case, without digits, spaces and punctuation.
_LOGICALS = re.compile(
    r"(the)?([xz]|xandz)?(logical|encoded)s?(pauli)?([xz]|xandz)?(operators?|ops?)?"
    r"|l[xz]|[xz]l|[xz](bar|\u0304|\u0305)|(bar|overline)[xz]"
)
_MENTIONS_LOGICALS = re.compile(r"(?i)logical(?![ _]qubit)")
_CHECKS = re.compile(r"(?i)stabili[sz]er|check|generator|^[hsg][\W_]*[xz]?[\W\d_]*$")


def without_footer(rows: Iterable[Row], expects: str, footer: list[Row]) -> Iterator[Row]:
    """The rows, less any prose after the last row of data, which goes to `footer`."""
    held: list[Row] = []
    has_data = False
    for row in rows:
        is_prose = cells.is_prose(row, expects)
        if is_prose and has_data and len(held) < 100:
            held.append(row)
            continue
        yield from held
        yield row
        held, has_data = [], has_data or not is_prose
    footer += held


def without_notes_column(rows: Iterable[Row], remarks: dict[int, str]) -> Iterator[Row]:
    """Rows of numbers, less the column that a header calls comment, note or the like."""
    header: list[str] = []
    for row in rows:
        if not header and not _NOTES_COLUMN.search(row.text):
            yield row
            continue
        found = [""] * (row.indent + row.empty_cells) + row.cells
        if all(cells.number(cell) is None for cell in found):
            header = found.copy() if len(found) > 1 else []
        column = next((i for i, name in enumerate(header) if _NOTES_COLUMN.fullmatch(name)), None)
        # A number in that place is left, to be refused: it may be half of 0,01.
        if column is not None and column < len(found) and cells.number(found[column]) is None:
            end = None if column == len(header) - 1 else column + 1  # a last note may hold commas
            del found[column:end]
            remarks.setdefault(row.line, "")
            row = replace(row, text=";".join(found), indent=0)
        yield row


def _names_logicals(text: str) -> bool:
    return bool(_LOGICALS.fullmatch(re.sub(r"[^a-z\u0304\u0305]", "", text[:80].lower())))


def with_logicals_marked(rows: Iterable[Row], remarks: dict[int, str]) -> Iterator[Row]:
    """Marks the rows under a heading such as `Logical Z`, or with such a label or comment."""
    in_section = has_checks = after_label = False
    for row in rows:
        if not row.digits and _names_logicals(row.text) and not row.label:
            row = replace(row, label=row.text, text="")
        in_section &= not row.follows_list
        names = [name for name in (*row.comments, row.label) if name]
        is_unclear = after_label and not (names or row.in_list)
        for name in names:
            if _names_logicals(name):
                in_section = True
            elif _CHECKS.search(name):
                in_section, is_unclear = False, is_unclear or (in_section and "logical" in name)
            elif in_section and name != row.label and _is_generator(Row(row.line, name)):
                in_section = False  # the logical operators were themselves comments
            elif in_section:
                is_unclear |= not re.fullmatch(r"(?i)[xz][\W\d_]*", name)
            else:
                is_unclear |= has_checks and bool(_MENTIONS_LOGICALS.search(name))
        if is_unclear:
            raise InputError(
                f"line {row.line}: is {row.shown} a check or a logical operator? "
                "Put a line `Stabilizers:` or `Logical operators:` just above it"
            )
        is_marked = in_section or _names_logicals(remarks.get(row.line, ""))
        row.is_logical = is_marked and bool(row.text)
        after_label = in_section and bool(row.label and row.text)
        has_checks = has_checks or bool(row.text and not is_marked and _is_generator(row))
        yield row


def _is_generator(row: Row) -> bool:
    return cells.is_data(row, "bits") or holds_paulis(row)
