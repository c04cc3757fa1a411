"""The errors of results' copies as rows, for `distill export`."""

from collections.abc import Iterator, Sequence

from distill_core.builtin.display.rows import Row, rows
from distill_core.builtin.output_state.copies import OutputState
from distill_core.errors import InputError
from distill_core.model.error_table import ErrorTable
from distill_core.model.result import Result

_QUESTION = (
    "protocol", "code", "state", "decoder", "noise", "link_noise", "topology", "source_noise",
    "gate_noise", "rounds", "decoding", "timing",
)  # fmt: skip


def _tables(result: Result, by_party: bool) -> Iterator[tuple[Row, ErrorTable]]:
    if not by_party:
        yield {}, result.copy_errors()
        return
    output = OutputState(result)
    for party in range(1, result.state["parties"] + 1):
        yield {"party": party}, output.logical_channel(party)


def error_rows(results: Sequence[Result], *, by_party: bool) -> tuple[list[Row], list[str]]:
    """A row for each error of each party's channel, or of a copy; and why any result has none."""
    found: list[Row] = []
    left_out = []
    for number, (result, whole) in enumerate(zip(results, rows(results), strict=True), 1):
        question: Row = {"result": number, **{key: whole[key] for key in _QUESTION}}
        try:
            for where, table in _tables(result, by_party):
                notes = " ".join(table.notes)
                found += [
                    {**question, **where, "error": error, **weight._asdict(), "notes": notes}
                    for error, weight in table.items()
                ]
        except InputError as error:
            left_out.append(f"result {number} is left out: {error}")
    return found, left_out
