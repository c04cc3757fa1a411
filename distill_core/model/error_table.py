"""Pauli errors with their probabilities."""

from collections.abc import Iterable, Mapping
from itertools import islice

from distill_core.model.interval import Interval, figure

LOST = "lost"
_SHOWN = 16


class ErrorTable(dict[str, Interval]):
    """The probability of each Pauli string, the likeliest first. Those never seen are left out.

    Attributes:
        notes: The same.
    """

    def __init__(self, weights: Mapping[str, Interval], notes: Iterable[str] = ()) -> None:
        super().__init__(sorted(weights.items(), key=lambda item: (-item[1].value, item[0])))
        self.notes = list(notes)

    def __repr__(self) -> str:
        lines = [f"{error}  {figure(weight)}" for error, weight in islice(self.items(), _SHOWN)]
        if len(self) > _SHOWN:
            lines.append(f"and {len(self) - _SHOWN:,} less likely errors")
        return "\n".join([*lines, *self.notes])
