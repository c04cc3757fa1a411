"""What stands above and beside a text's data: titles, a header, a line of sizes, an index."""

import re
from dataclasses import dataclass, field

from distill_core import InputError, Source
from distill_core.algebra import is_pauli
from distill_core.builtin.files import cells
from distill_core.builtin.files.cells import Row
from distill_core.builtin.files.notes import line_list

_INDEX_NAMES = {"index", "row", "edge", "id"}


@dataclass
class Heading:
    """All that is not data, as the first rows show it.

    Attributes:
        titles: The rows above the data.
        columns: The names in a header, without that of an index.
        has_index: Whether each row starts with its own number or name.
        sizes: A title of whole numbers, which may be the numbers of rows and columns.
        notes: What was skipped.
    """

    titles: list[Row]
    columns: tuple[str, ...] = ()
    has_index: bool = False
    sizes: Row | None = None
    notes: list[str] = field(default_factory=list)


def titles_note(titles: list[Row]) -> list[str]:
    """Sentences that quote the first few titles."""
    notes = [f"Skipped line {title.line}, {title.shown}." for title in titles[:3]]
    if titles[3:]:
        notes.append(f"Skipped {line_list(title.line for title in titles[3:])} too.")
    return notes


def _width(row: Row, expects: str) -> int:
    found = cells.values(row, expects)
    if expects == "bits":
        return sum(len(cells.bits(token) or b"?") for token in found)
    return len(found)


def _is_numeric_title(source: Source, rows: list[Row], has_header: bool) -> bool:
    """Whether the first row of numbers is a header or a line of sizes, and so is not data."""
    first = cells.tokens(rows[0], source.expects)
    if source.header is False or len(rows) < 2:
        return False
    if source.header and not has_header:
        return True
    is_offset = rows[0].empty_cells + rows[0].indent > rows[1].empty_cells + rows[1].indent
    extra = len(cells.values(rows[1], source.expects)) - len(first)
    if cells.counts_up(first):
        if extra == 1 and (is_offset or _index_counts(source, rows[1:])):
            return True
        if extra == 0 and len(first) > 2 and source.expects == "numbers":
            return True  # 2 is no probability
    is_narrower = _width(rows[0], source.expects) != _width(rows[1], source.expects)
    most = 1 if source.expects == "edges" else 2
    are_sizes = len(first) <= most and all(re.fullmatch("[1-9][0-9]{0,3}", each) for each in first)
    return are_sizes and is_narrower and not rows[0].label


def _index_counts(source: Source, rows: list[Row]) -> bool:
    """Whether the first column counts up far enough not to be bits or probabilities."""
    firsts = [(cells.tokens(row, source.expects) or [""])[0] for row in rows]
    return cells.counts_up(firsts) and len(firsts) + (firsts[0][0] == "1") > 2


def _has_index(source: Source, header: Row | None, rows: list[Row]) -> bool:
    found = [cells.values(row, source.expects) for row in rows]
    if len(found[0]) < 2:
        return False
    names = header.cells if header else []
    if header and len(names) == len(found[0]) - 1:
        is_offset = header.empty_cells + header.indent > rows[0].empty_cells + rows[0].indent
        # Two words above a weighted path, 1 2 w and 2 3 w, must not make an index of its ends.
        may_count = source.expects != "edges" or cells.counts_up(names)
        if is_offset or (len(names) > 2 and cells.counts_up(names)):
            return True
        if may_count and _index_counts(source, rows):
            return True
    if len(names) == len(found[0]) and names[0].lower() in _INDEX_NAMES:
        return source.expects != "edges" or len(names) > 2
    if len(rows) > 1 and all(re.fullmatch(r"[A-Za-z]+_?\d+", row[0]) for row in found if row):
        return True
    is_named = len(names) == len(found[0]) or len(source.columns) == len(found[0])
    if source.expects == "edges" or (source.expects == "numbers" and is_named):
        return False  # the first column may well be data
    return _index_counts(source, rows)


def _require_no_data(source: Source, title: Row, width: int, has_index: bool) -> None:
    text = f"{title.label} {title.text}"
    found = cells.tokens(title, source.expects)
    if cells.counts_up(found) and len(found) - width in (0, 1) and (source.header or width > 2):
        return
    is_header = len(found) > 2 and all(re.fullmatch(r"[A-Za-z]+_?\d+", name) for name in found)
    if is_header and len(found) > width + has_index:
        raise InputError(f"line {title.line} names {len(found)} columns, and the rows have {width}")
    least = {"bits": min(width, max(3, width - 1)), "edges": 2}.get(source.expects, width - 1)
    holds_values = cells.longest_run(text, source.expects) >= max(2, least)
    first = None if title.label or not found else cells.number(found[0])
    is_rate = source.expects == "numbers" and 0 < (first or 0) < 1
    is_damaged = is_rate or (len(found) == width and first is not None)
    letters = re.sub(r"\W", "", title.text)
    is_generator = letters.isalpha() and is_pauli(letters) and 2 < len(letters) == width // 2
    if holds_values or is_damaged or is_generator:
        raise InputError(
            f"line {title.line}: {title.shown} is neither a title nor a whole row; "
            "correct it, or put # before it"
        )


def _column_names(titles: list[Row], width: int, has_index: bool) -> tuple[str, ...]:
    for title in reversed(titles):
        names = [name for name in title.cells if name != "|"]
        if len(names) in (width, width + has_index) and not title.label:
            return () if cells.counts_up(names) else tuple(names[-width:])
    return ()


def find_heading(source: Source, head: list[Row]) -> Heading:
    """The heading of a table that starts with these rows, of which at least one is data."""
    start = next(index for index, row in enumerate(head) if cells.is_data(row, source.expects))
    titles, rows = head[:start], head[start:]
    # Later blocks have headings and indices of their own.
    end = next((i for i, row in enumerate(rows) if not cells.is_data(row, source.expects)), None)
    rows = rows[:end]
    has_header = any(len(title.cells) == len(rows[0].cells) for title in titles[-1:])
    numeric = rows.pop(0) if _is_numeric_title(source, rows, has_header) else None
    heading = Heading([*titles, numeric] if numeric else titles)
    filled = [title for title in heading.titles if title.text]
    header = filled[-1] if filled and not filled[-1].label else None
    heading.has_index = _has_index(source, header, rows)
    width = _width(rows[0], source.expects) - heading.has_index
    for title in filled:
        found = cells.tokens(title, source.expects)
        is_header = title is header and len(found) - width in (0, 1) and cells.counts_up(found)
        if title is numeric and (source.header or (is_header and heading.has_index)):
            continue
        if len(found) <= 3 and len(found) != width and all(map(str.isdecimal, found)):
            heading.sizes = None if title.label or is_header else title
        else:
            _require_no_data(source, title, width, heading.has_index)
    heading.columns = _column_names(filled, width, heading.has_index)
    heading.notes = titles_note(heading.titles)
    if heading.has_index:
        heading.notes.append("Skipped the first column, which names the rows.")
    first = cells.tokens(rows[0], source.expects)
    could_be_header = first == [str(column) for column in range(width)] and len(rows) > 1
    if could_be_header and source.header is None and not heading.columns and not numeric:
        heading.notes.append(
            f"Line {rows[0].line}, {rows[0].shown}, was taken as data. "
            "If it is a header, as pandas writes, give FILE,header=true."
        )
    return heading


def check_sizes(source: Source, sizes: Row, rows: int, columns: int) -> str:
    """A note on a line of sizes. Refuses one that shows rows to be missing."""
    stated = [int(token[:9]) for token in cells.tokens(sizes, source.expects)]
    fitting = [[rows], [rows, columns], [columns, rows]]
    if source.expects == "bits":
        fitting += [[rows, columns // 2], [columns // 2, rows]]
    if stated in fitting:
        return f"Line {sizes.line} gives the size."
    is_row_of_bits = not set("".join(map(str, stated))) - {"0", "1"}
    if source.expects != "bits" or is_row_of_bits or stated[1:] == [columns]:
        raise InputError(
            f"line {sizes.line}, {sizes.shown}, is not a whole row, nor the size of the {rows} by "
            f"{columns} table below it; correct it, or put # before it"
        )
    return f"Line {sizes.line} is not the size of the matrix."
