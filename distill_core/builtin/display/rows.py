"""Results as flat rows, for pandas and for CSV."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence

from distill_core.builtin.display.spec_numbers import numbers_of
from distill_core.errors import printable
from distill_core.model.interval import Interval
from distill_core.model.result import Result

Cell = str | int | float | bool | None
Row = dict[str, Cell]

_PLAIN = (
    "decoder", "noise", "topology", "source_noise", "gate_noise", "rounds", "decoding", "method",
    "shots", "failures", "stopped", "infidelity_bound", "bare_infidelity", "bare_infidelity_k",
)  # fmt: skip
_LATER = (
    "seconds", "shots_per_second", "seed", "protocol", "timing", "hashing_yield",
    "assumption_free_limit", "latency", "withdrawn",
)  # fmt: skip
_LAST = (
    "memory_limit",
    "hub_memory_limit",
    "output",
    "party_rounds",
    "latency_median",
    "latency_99",
)


def _figure(name: str, figure: Interval | None) -> Row:
    names = (name, f"{name}_low", f"{name}_high")
    return dict(zip(names, figure or (None, None, None), strict=True))


def _row(result: Result) -> Row:
    """New columns go at the end, since programs may count the earlier ones."""
    code, heralded, qubits = result.code, result.bare_heralded, result.qubits
    return {
        "code": code["name"],
        "n": code["n"],
        "k": code["k"],
        "d": code["d"],
        "state": result.state["name"],
        "parties": result.state["parties"],
        **{key: getattr(result, key) for key in _PLAIN},
        **_figure("infidelity", result.infidelity),
        **_figure("infidelity_per_copy", result.infidelity_per_copy),
        **_figure("worst_logical_error_rate", max(result.logical_error_rate)),
        **_figure("acceptance", result.acceptance),
        "yield": result.yield_,
        "link_noise": " ".join(f"{party}={spec}" for party, spec in result.link_noise.items()),
        "decoder_settings": json.dumps(result.decoder_settings),
        **{key: getattr(result, key) for key in _LATER},
        "infidelity_is_wide": result.infidelity.is_wide,
        **_figure("yield", result.yield_interval or Interval.exact(result.yield_)),
        **_figure("states_per_second", result.states_per_second),
        "bare_heralded_infidelity": heralded["infidelity"] if heralded else None,
        "bare_heralded_yield": heralded["yield"] if heralded else None,
        "qubits_party": qubits["party"] if qubits else None,
        "qubits_hub": qubits["hub"] if qubits else None,
        "notes": " ".join(result.notes),
    }


def rows(results: Iterable[Result] | Result) -> list[Row]:
    """A flat dict for each result, all with the same keys, as `pandas.DataFrame` takes them.

    Every number in a spec has a numeric column: `p` for the link noise, and otherwise the option's
    name after the part's, such as `noise_km`, `code_distance` or `timing_t2`. An interval has three
    columns, such as `infidelity`, `infidelity_low` and `infidelity_high`.
    """
    listed = [results] if isinstance(results, Result) else list(results)
    found: list[Row] = [{**_row(result), **numbers_of(result)} for result in listed]
    columns = dict.fromkeys([*(name for row in found for name in row), *_LAST])
    last: list[Row] = [{key: getattr(result, key) for key in _LAST} for result in listed]
    return [columns | row | more for row, more in zip(found, last, strict=True)]


def _as_text(value: Cell) -> Cell:
    """A spreadsheet would run a name such as -XXX,ZZI,IZZ as a formula."""
    is_risky = isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@")
    return f"'{value}" if is_risky else value


def to_csv(table: Sequence[Mapping[str, Cell]]) -> str:
    """A header, and a line for each row."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerows([*map(list, table[:1]), *(map(_as_text, row.values()) for row in table)])
    return printable(out.getvalue())
