"""What is shown of one result."""

from __future__ import annotations

from distill_core.builtin.display.sheet import Sheet
from distill_core.builtin.display.verdict import brief, code_name, verdict, yield_of
from distill_core.model.interval import Interval, figure
from distill_core.model.result import LinkCost, Result

Rows = list[tuple[str, str | None]]

_MAX_PARTY_ROWS = 12
STOPS = {"time": ", out of time", "interrupt": ", interrupted"}


def _costliest(result: Result, link: LinkCost) -> str:
    cost = Interval(**link["cost_interval"]) if link["cost_interval"] else Interval.exact(0)
    text = f"{link['from']} > {link['to']} ({link['noise']}) costs {figure(cost)}"
    rivals = [each["cost_interval"] for each in result.links if each["cost"] != link["cost"]]
    if any(rival and rival["high"] > cost.low for rival in rivals):
        return f"{text}; within its interval, another may cost more"
    return text


def _party_rows(result: Result) -> Rows:
    rates, routes = result.logical_error_rate, result.routes
    is_star = all(len(route) == 2 for route in routes)
    if is_star and len(set(rates)) == 1:
        return [("logical error rate", figure(rates[0]))]
    worst = sorted(range(len(rates)), key=lambda party: -rates[party].value)[:_MAX_PARTY_ROWS]
    rows: Rows = [("logical error rate", "")]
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
        rows.append(("costliest link", _costliest(result, link)))
    return rows


def _question_rows(result: Result) -> Rows:
    links = "".join(f", party {party}: {spec}" for party, spec in result.link_noise.items())
    sampled = f", {result.shots:,} shots, seed {result.seed}" if result.shots else ""
    ending = f"{result.seconds:.2f} s{STOPS.get(result.stopped, '')}"
    memories = ((result.memory_limit, "for a party"), (result.hub_memory_limit, "at the hub"))
    joint = ", joint" if result.decoding == "joint" else ""
    return [
        ("protocol", None if result.protocol == "hub" else result.protocol),
        ("code", None if result.code["name"] == "none" else code_name(result.code)),
        ("state", f"{result.state['name']}, {result.state['parties']} parties"),
        ("links", f"{result.topology}, {result.noise}{links}"),
        ("source noise", result.source_noise),
        ("gate noise", result.gate_noise and f"{result.gate_noise}, rounds: {result.rounds}"),
        ("party rounds", None if result.party_rounds is None else str(result.party_rounds)),
        ("output", "bare" if result.output == "bare" else None),
        ("timing", result.timing),
        ("memory", ", ".join(f"{n:,} {where}" for n, where in memories if n) or None),
        ("decoder", None if result.decoder == "none" else result.decoder + joint),
        ("method", f"{result.method}{sampled}, {ending}"),
    ]


def _quality_rows(result: Result) -> Rows:
    k, bound, heralded = result.code["k"], result.infidelity_bound_interval, result.bare_heralded
    limit = result.assumption_free_limit
    if not result.distills:  # the bound is on corrections
        bound = None
    infidelity = figure(result.infidelity) + ("" if limit is None else "  (an estimate)")
    return [
        (f"infidelity, {k} copies" if k > 1 else "infidelity", infidelity),
        ("  mean per copy", figure(result.infidelity_per_copy) if k > 1 else None),
        ("  assuming nothing", None if limit is None else figure(Interval(0, 0, limit))),
        ("  the paper's bound", bound and f"{figure(bound)}  (any party fails)"),
        ("bare, 1 copy", f"{result.bare_infidelity:.4g}  (sent without distilling)"),
        (f"bare, {k} copies", f"{result.bare_infidelity_k:.4g}" if k > 1 else None),
        (
            "bare, losses dropped",
            heralded and f"{heralded['infidelity']:.4g} a copy, at yield {heralded['yield']:.4g}",
        ),
        *_party_rows(result),
    ]


def _latency(result: Result) -> str | None:
    if result.latency is None:
        return None
    mean, median, slow = f"{result.latency:.3g} s", result.latency_median, result.latency_99
    if median is None or slow is None or median == slow:
        return mean
    return f"{mean} on average; median {median:.3g} s, 99th percentile {slow:.3g} s"


def _cost_rows(result: Result) -> Rows:
    costs, qubits, rate = result.costs, result.qubits, result.states_per_second
    saved = costs["hub_measurements_saved"]
    # A protocol need not give its costs, and those that it leaves out are 0.
    counts = {"qubits": costs["qubits_sent"], "bits": costs["classical_bits"]}
    sent = " and ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    measured = costs["hub_measurements"]
    parts = [f"{sent} sent" if sent else "", f"{measured:,} hub measurements" if measured else ""]
    spent = ", ".join(filter(None, parts))
    yield_ = yield_of(result)
    amount = brief(yield_) if yield_.low == yield_.high else figure(yield_)
    hashing = result.hashing_yield
    return [
        ("acceptance", figure(result.acceptance) if result.acceptance.low < 1 else None),
        ("yield", f"{amount} copies out for each one in"),
        (
            "  hashing bound",
            None if hashing is None else f"{hashing:.4g}  (one-way, endless blocks)",
        ),
        ("rate", rate and f"{figure(rate)} states a second"),
        ("latency", _latency(result)),
        ("qubits", qubits and f"{qubits['party']:,} for a party, {qubits['hub']:,} at the hub"),
        ("cost of an attempt", f"{spent} ({saved:,} saved)" if saved else spent or None),
    ]


def result_sheet(result: Result) -> Sheet:
    """The question, the figures and the verdict."""
    rows = [*_question_rows(result), ("", ""), *_quality_rows(result), *_cost_rows(result)]
    shown = [(label, text) for label, text in rows if text is not None]
    return Sheet(shown, notes=[*verdict(result), *result.notes])
