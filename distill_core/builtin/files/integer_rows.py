"""Rows of whole numbers, as the sparse text formats have them."""

import re
from collections.abc import Iterable, Iterator

from distill_core import InputError, Line
from distill_core.builtin.files.limits import require_entries


def integers(line: Line) -> list[int] | None:
    """The line's numbers, if it holds only whole ones."""
    try:
        values = [float(token) for token in re.split(r"[\s,;]+", line.text.strip(",; \t"))]
    except ValueError:
        return None
    are_whole = all(value.is_integer() and abs(value) < 2**62 for value in values)
    return [int(value) for value in values] if are_whole else None


def integer_rows(lines: Iterable[Line], skipped: dict[int, str]) -> Iterator[tuple[int, list[int]]]:
    """The line number and the whole numbers of each line. Comments and titles go to `skipped`."""
    total = 0
    for line in lines:
        if line.comment:
            skipped[line.number] = line.comment
        if not line.text:
            continue
        if (row := integers(line)) is not None:
            total += len(row)
            require_entries(total // 4)  # an entry takes up to four numbers
            yield line.number, row
        elif total == 0 and re.search("[A-Za-z]", line.text):
            skipped[line.number] = line.text
        else:
            shown = line.text[:40]
            raise InputError(f"line {line.number}: {shown!r} is not a row of whole numbers")
