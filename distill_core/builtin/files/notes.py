"""What a file says beside its data, and the notes on what was skipped."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from distill_core import Table

SIZE_NAME = re.compile(r"(?i)n|(n_?|num_?|number_of_)?(nodes|vertices|parties)")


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


def remarks_note(skipped: Mapping[int, str]) -> tuple[str, ...]:
    """A note on the comments that were skipped, if there were any."""
    return (f"Skipped the remarks on {line_list(skipped)}.",) if skipped else ()


def whole(value: object) -> int | None:
    """The value as an int, if it is a whole number."""
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 2**62:
        return None
    return int(value) if value == int(value) else None


def with_scalars(tables: Iterable[Table], scalars: Mapping[str, object]) -> list[Table]:
    """The tables, with any distance saved beside them, and any size as a remark: `n = 4`."""
    stated = {name: number for name, value in scalars.items() if (number := whole(value))}
    remarks = tuple(
        f"{name} = {number}" for name, number in stated.items() if SIZE_NAME.fullmatch(name)
    )
    distance = stated.get("d", stated.get("distance"))
    return [replace(each, distance=distance, remarks=each.remarks + remarks) for each in tables]
