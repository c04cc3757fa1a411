"""What is shown of many results: a row for each, and above them whatever they share."""

import re
from collections.abc import Callable, Sequence

from distill_core.builtin.display.result_sheet import STOPS
from distill_core.builtin.display.sheet import Sheet
from distill_core.builtin.display.verdict import (
    brief,
    heralded_infidelity,
    left_out,
    standing,
    yield_of,
)
from distill_core.layout import ROW_NUMBER
from distill_core.model.interval import Interval, figure
from distill_core.model.result import Result

Columns = dict[str, list[str]]
Getters = dict[str, Callable[[Result], object]]

_NOTHING = "-"
_MAX_LISTED_ROWS = 8
_PARTS: Getters = {
    "protocol": lambda r: r.protocol,
    "code": lambda r: r.code["name"] != "none" and r.code["name"],
    "decoder": lambda r: r.decoder != "none" and r.decoder,
    "timing": lambda r: r.timing,
    "topology": lambda r: r.topology,
    "decoding": lambda r: r.decoding,
    "rounds": lambda r: (r.gate_noise or r.rounds > 1) and r.rounds,
    "party rounds": lambda r: r.party_rounds,
    "output": lambda r: r.output == "bare" and r.output,
    "memory": lambda r: r.memory_limit,
    "hub memory": lambda r: r.hub_memory_limit,
    "gate noise": lambda r: r.gate_noise,
    "source noise": lambda r: r.source_noise,
    "state": lambda r: r.state["name"],
    "noise": lambda r: r.noise,
    "link": lambda r: " ".join(f"{party}={spec}" for party, spec in r.link_noise.items()),
}
_GOES_WITHOUT_SAYING = {("protocol", "hub"), ("decoding", "local")}
_KNOWN_BY_FAMILY = ("protocol", "code", "decoder", "topology", "state", "noise")
_COUNTED = "assuming nothing"
_ALWAYS_COLUMNS = ("infidelity", _COUNTED, "bare, no loss", "distilling")


def _columns(getters: Getters, results: Sequence[Result]) -> Columns:
    columns = {name: [str(get(r) or _NOTHING) for r in results] for name, get in getters.items()}
    return {name: cells for name, cells in columns.items() if set(cells) != {_NOTHING}}


def varied_parts(results: Sequence[Result]) -> Columns:
    """The parts in which the results differ."""
    return {name: cells for name, cells in _columns(_PARTS, results).items() if len(set(cells)) > 1}


def _family_in_header(name: str, cells: list[str]) -> tuple[str, list[str]]:
    """Turns a column of `ghz:3` and `ghz:4` into one of 3 and 4, under `ghz:`."""
    prefixes = (cells[0][: found.end()] for found in re.finditer("[:=](?=.)", cells[0]))
    whole = (each for each in prefixes if each.count("(") == each.count(")"))
    shared = [each for each in whole if all(cell.startswith(each) for cell in cells)]
    if not shared:
        return name, cells
    header = shared[-1] if name in _KNOWN_BY_FAMILY else f"{name} {shared[-1]}"
    return header, [cell.removeprefix(shared[-1]) for cell in cells]


def _figures(results: Sequence[Result]) -> Columns:
    pairs = {(r.code["name"], r.decoder) for r in results if r.decoder != "none"}
    compares_decoders = len(pairs) > len({code for code, _ in pairs})

    def heralded(result: Result) -> str | None:
        infidelity = heralded_infidelity(result)
        return None if infidelity is None else f"{infidelity:.4g}"

    def speed(result: Result) -> str | None:
        if not (compares_decoders and result.shots_per_second):
            return None
        return f"{float(f'{result.shots_per_second:.3g}'):,.10g}"

    def counted_limit(result: Result) -> str | None:
        limit = result.assumption_free_limit
        return None if limit is None else figure(Interval(0, 0, limit))

    getters: Getters = {
        "infidelity": lambda r: figure(r.infidelity) + " est." * bool(counted_limit(r)),
        _COUNTED: counted_limit,
        "bare": lambda r: f"{r.bare_infidelity_k:.4g}",
        "bare, no loss": heralded,
        "distilling": lambda r: (
            (r.distills or r.withdrawn) and standing(r) + "*" * bool(left_out(r))
        ),
        "shots/s": speed,
        "yield": lambda r: brief(yield_of(r)),
        "states/s": lambda r: r.states_per_second and brief(r.states_per_second),
        "method": lambda r: r.method + STOPS.get(r.stopped, ""),
        "shots": lambda r: r.shots and f"{r.shots:,}",
    }
    return _columns(getters, results)


def _legend(results: Sequence[Result], figures: Columns) -> str:
    sizes = {result.code["k"] for result in results}
    text = '"bare" is the infidelity without distilling'
    if sizes != {1}:
        text += f"; both are of the {max(sizes) if len(sizes) == 1 else 'k'} copies together"
    if "bare, no loss" in figures:
        text += '. "bare, no loss" drops the copies that lose a qubit, and is the one to beat'
    if _COUNTED in figures:
        text += '. "est." marks an estimate, on which its verdict rests too'
    if "shots/s" in figures:
        text += '. "shots/s" is the speed of one worker'
    for caveat in dict.fromkeys(filter(None, map(left_out, results))):
        text += f". A * marks a verdict{caveat}"
    return f"{text}."


def _rows_of_notes(results: Sequence[Result]) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, result in enumerate(results, 1):
        withdrawal = [f"Withdrawn: {result.withdrawn}"] if result.withdrawn else []
        for note in dict.fromkeys([*withdrawal, *result.notes]):
            rows.setdefault(note, []).append(row)
    return rows


def _for_rows(note: str, rows: list[int]) -> str:
    listed = ", ".join(map(str, rows[:_MAX_LISTED_ROWS]))
    if len(rows) > _MAX_LISTED_ROWS:
        listed += f" and {len(rows) - _MAX_LISTED_ROWS} more"
    return f"{'Row' if len(rows) == 1 else 'Rows'} {listed}: {note}"


def sweep_sheet(results: Sequence[Result]) -> Sheet:
    """The table of one or more results. Each caveat is given once, with the rows it concerns."""
    varied, figures = varied_parts(results), _figures(results)
    seeds = {"seed": [str(result.seed) for result in results]}
    shared = {
        name: cells[0]
        for name, cells in (_columns(_PARTS, results) | figures | seeds).items()
        if len(set(cells)) == 1 and name not in _ALWAYS_COLUMNS
    }
    keys = [_family_in_header(name, cells) for name, cells in varied.items()]
    notes = _rows_of_notes(results)
    # Parts given as objects can differ under one name, and then only its number tells a row.
    look_alike = len(set(zip(*varied.values(), strict=True)) or {()}) < len(results)
    if look_alike or any(len(rows) < len(results) for rows in notes.values()):
        keys.insert(0, (ROW_NUMBER, [str(row) for row in range(1, len(results) + 1)]))
    columns = keys + [(name, cells) for name, cells in figures.items() if name not in shared]
    said = [" ".join(pair) for pair in shared.items() if pair not in _GOES_WITHOUT_SAYING]
    caveats = [n if len(rows) == len(results) else _for_rows(n, rows) for n, rows in notes.items()]
    return Sheet(
        rows=list(zip(*(cells for _, cells in columns), strict=True)),
        header=[name for name, _ in columns],
        keys=max(1, len(keys)),
        heading=", ".join(said),
        notes=[_legend(results, figures), *caveats],
    )
