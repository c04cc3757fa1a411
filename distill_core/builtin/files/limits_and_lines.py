"""What several formats need: rows of whole numbers, limits, and lists of skipped lines."""

import re
from collections.abc import Iterable, Iterator

from distill_core import InputError, Line, Source, Table

MAX_ENTRIES = 10_000_000
DISTANCE_NAMES = ("d", "distance")


def require_entries(count: int) -> None:
    """Refuse a sparse matrix, or a table of numbers, that is past the limit."""
    if count > MAX_ENTRIES:
        raise InputError(f"the file is past the limit of {MAX_ENTRIES:,} entries")


def require_shape(source: Source, rows: int, columns: int) -> None:
    """Refuse a table past the limits for what it is to hold, before it is allocated."""
    if source.expects == "bits" or min(rows, columns) < 0:
        Table.require_shape(*((columns, rows) if source.transposed else (rows, columns)))
    else:
        require_entries(max(rows, 1) * max(columns, 1))


def integers(line: Line) -> list[int] | None:
    """The line's numbers, if it holds only whole ones."""
    try:
        values = [float(token) for token in re.split(r"[\s,;]+", line.text.strip(",; \t"))]
    except ValueError:
        return None
    are_whole = all(value.is_integer() and abs(value) < 2**62 for value in values)
    return [int(value) for value in values] if are_whole else None


class IntegerRows:
    """The line number and the whole numbers of each line. It keeps comments and titles aside."""

    def __init__(self, lines: Iterable[Line]) -> None:
        self._lines = lines
        self.skipped: dict[int, str] = {}

    def __iter__(self) -> Iterator[tuple[int, list[int]]]:
        total = 0
        for line in self._lines:
            if line.comment:
                self.skipped[line.number] = line.comment
            if not line.text:
                continue
            row = integers(line)
            if row is not None:
                total += len(row)
                require_entries(total // 4)  # an entry takes up to four numbers
                yield line.number, row
            elif total == 0 and re.search("[A-Za-z]", line.text):
                self.skipped[line.number] = line.text
            else:
                raise InputError(
                    f"line {line.number}: {line.text[:40]!r} is not a row of whole numbers"
                )


def line_list(numbers: Iterable[int]) -> str:
    """Such as "lines 1-3, 7", cut short if it is long."""
    spans: list[list[int]] = []
    for number in sorted(set(numbers)):
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    shown = [str(first) if first == last else f"{first}-{last}" for first, last in spans[:6]]
    word = "line" if len(spans) == 1 and spans[0][0] == spans[0][1] else "lines"
    return f"{word} {', '.join(shown)}{' and more' if len(spans) > 6 else ''}"


def remarks_note(skipped: dict[int, str]) -> tuple[str, ...]:
    """A note on the comments that were skipped, if there were any."""
    return (f"Skipped the remarks on {line_list(skipped)}.",) if skipped else ()
