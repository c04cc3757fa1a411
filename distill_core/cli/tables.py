"""Results in words and columns."""

from collections.abc import Callable, Sequence
from typing import Any

from distill_core.cli.output import aligned
from distill_core.model.result import Interval, Result

_MAX_PARTY_ROWS = 12
_STOPS = {"time": ", out of time", "interrupt": ", interrupted"}


def figure(interval: Interval) -> str:
    """A value and its interval, to the digits that mean something."""
    value, low, high = interval
    if low == high:
        return f"{value:.6g}"
    if value == 0:
        return f"< {high:.3g}"
    digits = next((d for d in range(3, 9) if high - low > value * 10.0 ** (2 - d)), 9)
    return f"{value:.{digits}g}  [{low:.{digits}g}, {high:.{digits}g}]"


def code_name(code: dict[str, Any]) -> str:
    """Such as `steane [[7,1,3]]`."""
    return f"{code['name']} [[{','.join(str(code[key]) for key in 'nkd' if code[key])}]]"


def _ratio(large: float, small: float) -> str:
    ratio = large / small
    return f"{ratio:,.0f}" if 1000 <= ratio < 1e7 else f"{ratio:.3g}"


def comparison(infidelity: Interval, bare: float) -> tuple[str, str]:
    """`better`, `worse`, `equal` or `unclear`, and by how much."""
    value, low, high = infidelity
    if low == high and abs(value - bare) <= 1e-9 * bare:
        return "equal", "the same"
    if high < bare:
        if high == 0:
            return "better", "zero"
        at_least = "" if value else "at least "
        return "better", f"{at_least}{_ratio(bare, value or high)} times lower"
    if low > bare:
        return "worse", f"{_ratio(value, bare)} times higher" if bare else "higher"
    return "unclear", "within the interval"


def _verdict(result: Result) -> list[str]:
    k = result.code["k"]
    outcome, amount = comparison(result.infidelity, result.bare_infidelity_k)
    opening = {
        "better": "Distilling beats sending bare states",
        "worse": "Distilling is worse than sending bare states",
        "equal": "Distilling is no better than sending bare states",
        "unclear": "These shots cannot tell whether distilling beats sending bare states",
    }[outcome]
    lines = [f"{opening}: the infidelity{f' of {k} copies' * (k > 1)} is {amount}."]
    if k > 1:
        amount = comparison(result.infidelity, result.bare_infidelity)[1]
        lines.append(f"Against a single bare copy, that of all {k} is {amount}.")
    return lines


def _party_rows(result: Result) -> list[tuple[str, str]]:
    rates, routes = result.logical_error_rate, result.routes
    is_star = all(len(route) == 2 for route in routes)
    if is_star and len(set(rates)) == 1:
        return [("logical error rate", figure(rates[0]))]
    worst = sorted(range(len(rates)), key=lambda party: -rates[party].value)[:_MAX_PARTY_ROWS]
    rows = [("logical error rate", "")]
    for party in sorted(worst):
        nodes = (
            routes[party]
            if len(routes[party]) < 8
            else [*routes[party][:3], "...", *routes[party][-2:]]
        )
        way = "" if is_star else f"  ({' > '.join(nodes) if len(nodes) > 1 else 'at the hub'})"
        rows.append((f"  party {party + 1}", figure(rates[party]) + way))
    if len(rates) > len(worst):
        rows.append(("  the others", "no higher; --json lists them"))
    if link := result.costliest_link:
        cost = f"{link['from']} > {link['to']} ({link['noise']}) costs {link['cost']:.3g}"
        rows.append(("costliest link", cost))
    return rows


def result_table(result: Result) -> str:
    """All of one result."""
    k, costs = result.code["k"], result.costs
    links = "".join(f", party {party}: {spec}" for party, spec in result.link_noise.items())
    sampled = f", {result.shots:,} shots, seed {result.seed}" * bool(result.shots)
    saved = costs["hub_measurements_saved"]
    rows = [
        ("code", code_name(result.code)),
        ("state", f"{result.state['name']}, {result.state['parties']} parties"),
        ("links", f"{result.topology}, {result.noise}{links}"),
        ("source noise", result.source_noise),
        ("gate noise", result.gate_noise and f"{result.gate_noise}, rounds: {result.rounds}"),
        ("decoder", result.decoder + ", joint" * (result.decoding == "joint")),
        (
            "method",
            f"{result.method}{sampled}, {result.seconds:.2f} s{_STOPS.get(result.stopped, '')}",
        ),
        ("", ""),
        ("infidelity" + f", {k} copies" * (k > 1), figure(result.infidelity)),
        ("  mean per copy", figure(result.infidelity_per_copy) if k > 1 else None),
        ("  the paper's bound", f"{result.infidelity_bound:.4g}"),
        ("bare, 1 copy", f"{result.bare_infidelity:.4g}"),
        (f"bare, {k} copies", f"{result.bare_infidelity_k:.4g}" if k > 1 else None),
        *_party_rows(result),
        ("acceptance", figure(result.acceptance) if result.acceptance.low < 1 else None),
        ("yield", f"{result.yield_:.4g} copies out for each one in"),
        (
            "cost of a round",
            f"{costs['qubits_sent']:,} qubits and {costs['classical_bits']:,} bits sent, "
            f"{costs['hub_measurements']:,} hub measurements{f' ({saved:,} saved)' * bool(saved)}",
        ),
    ]
    table = aligned((label, text) for label, text in rows if text is not None)
    return "\n".join([table, "", *_verdict(result), *result.notes])


def sweep_table(results: Sequence[Result]) -> str:
    """A row for each result. The parts that all share stand above it."""
    parts: dict[str, Callable[[Result], Any]] = {
        "code": lambda r: r.code["name"],
        "decoder": lambda r: r.decoder,
        "topology": lambda r: r.topology,
        "decoding": lambda r: r.decoding == "joint" and r.decoding,
        "rounds": lambda r: (r.gate_noise or r.rounds > 1) and r.rounds,
        "gate noise": lambda r: r.gate_noise,
        "source noise": lambda r: r.source_noise,
        "state": lambda r: r.state["name"],
        "noise": lambda r: r.noise,
        "link": lambda r: " ".join(f"{party}={spec}" for party, spec in r.link_noise.items()),
    }
    columns = {name: get for name, get in parts.items() if len(set(map(get, results))) > 1}
    shared = [(name, get(results[0])) for name, get in parts.items() if name not in columns]
    columns |= {
        "infidelity": lambda r: figure(r.infidelity),
        "bare, k copies": lambda r: f"{r.bare_infidelity_k:.4g}",
        "distilling": lambda r: comparison(r.infidelity, r.bare_infidelity_k)[0],
        "yield": lambda r: f"{r.yield_:.4g}",
        "method": lambda r: r.method + _STOPS.get(r.stopped, ""),
        "shots": lambda r: r.shots and f"{r.shots:,}",
    }
    heading = ", ".join(
        f"{name} {value}" for name, value in [*shared, ("seed", str(results[0].seed))] if value
    )
    rows = ([str(get(result) or "-") for get in columns.values()] for result in results)
    return f"{heading}\n\n{aligned([list(columns), *rows])}"
