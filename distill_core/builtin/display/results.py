"""How answers show themselves: in a line at Python's prompt, and as tables in a notebook."""

from __future__ import annotations

import dataclasses
from typing import SupportsIndex, overload

from distill_core.builtin.display.result_sheet import result_sheet
from distill_core.builtin.display.sweep_sheet import sweep_sheet, varied_parts
from distill_core.errors import printable
from distill_core.model.interval import inline
from distill_core.model.result import Result

_LONGEST_NAME = 40
_MAX_HTML_ROWS = 200


def shortened(name: str) -> str:
    """A long spec is cut to its family, so that no number in it is cut."""
    name = printable(name)
    if len(name) <= _LONGEST_NAME:
        return name
    family, colon, _ = name.partition(":")
    return f"{family[:_LONGEST_NAME]}{colon}..."


def result_table(result: Result) -> str:
    """All of one result, as `distill run` prints it, fitted to the terminal."""
    return result_sheet(result).text()


def result_html(result: Result) -> str:
    """The same for a notebook."""
    return result_sheet(result).html()


def result_repr(result: Result) -> str:
    """What was run, and its infidelity."""
    names = [result.protocol, result.code["name"], result.state["name"], result.noise]
    what = ", ".join(shortened(name) for name in names if name not in ("hub", "none"))
    if result.withdrawn:
        return f"<Result of {what}: withdrawn>"
    notes = "; see its notes" if result.notes else ""
    return f"<Result of {what}: infidelity {inline(result.infidelity)}{notes}>"


class Results(list[Result]):
    """A list of results that shows as a table: in a notebook, and when it is printed."""

    @overload
    def __getitem__(self, index: SupportsIndex) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> Results: ...

    def __getitem__(self, index: SupportsIndex | slice) -> Result | Results:
        if isinstance(index, slice):
            return Results(super().__getitem__(index))
        return super().__getitem__(index)

    def _has_table(self) -> bool:
        return bool(self) and all(isinstance(each, Result) for each in self)

    def __repr__(self) -> str:
        if len(self) == 1 or not self._has_table():
            return super().__repr__()
        varied = ", ".join(varied_parts(self))
        return f"<{len(self):,} results{f' by {varied}' if varied else ''}; print them for a table>"

    def __str__(self) -> str:
        return sweep_sheet(self).text() if self._has_table() else repr(self)

    def _repr_html_(self) -> str | None:
        if not self._has_table():
            return None
        sheet = sweep_sheet(self)
        if len(self) > _MAX_HTML_ROWS:
            note = (
                f"These are the first {_MAX_HTML_ROWS} of {len(self):,} results. "
                "distill_core.rows gives them all."
            )
            rows, notes = sheet.rows[:_MAX_HTML_ROWS], [note, *sheet.notes]
            sheet = dataclasses.replace(sheet, rows=rows, notes=notes)
        return sheet.html()
