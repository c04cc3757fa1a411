"""An answer in words: in one line, for a terminal and for a notebook."""

from __future__ import annotations

import shlex
from html import escape

from distill_core import Interval, Note
from distill_core.commands import Sheet, aligned, figure, shell_command, wrapped
from distill_design.pareto import throughput_of
from distill_design.results import Candidate, Design

_LONGEST_NAME = 60  # in the one line
_SHOWN_NOTES = ("accuracy", "correlation")


def name_of(candidate: Candidate) -> str:
    """The protocol, with the choices that the hub's needs."""
    if candidate.protocol != "hub":
        return candidate.protocol
    rounds = f", {candidate.rounds} rounds" if candidate.rounds > 1 else ""
    return f"hub, {candidate.code['name']}, {candidate.decoder}{rounds}"


def objective_of(found: Design) -> str:
    return "yield" if found.objective == "yield" else "states a second"


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.4g}"


def interval_text(interval: Interval) -> str:
    """The core's `figure`, without its padding, and to three digits if it is exact."""
    if interval.low == interval.high:
        return f"{interval.value:.3g}"
    return " ".join(figure(interval).split())


def _infidelity(candidate: Candidate) -> str:
    estimated = "" if candidate.assumption_free_limit is None else "an estimated "
    return estimated + interval_text(candidate.infidelity_per_copy)


def _meets(candidate: Candidate, target: float) -> str:
    if not candidate.meets_target:
        return "no"
    return "estimated" if (candidate.assumption_free_limit or 0) > target else "yes"


def _asked(found: Design) -> str:
    within = "" if found.memory is None else f" within {found.memory:,} qubits a party"
    return f"an infidelity of {found.target:g} a copy{within}"


def _leader(found: Design) -> Candidate:
    leader = found.best or found.nearest
    assert leader is not None
    return leader


def _summary(found: Design) -> Sheet:
    leader = _leader(found)
    heading = f"The best {objective_of(found)} for {_asked(found)}:"
    if found.objective != "yield":
        heading = f"The most states a second for {_asked(found)}:"
    if found.best is None:
        heading = f"Nothing was found that reaches {_asked(found)}. The nearest:"
    if found.stopped == "interrupt":
        heading = f"The search was interrupted. {heading.removesuffix(':')}, so far:"
    rows = [
        ("protocol", name_of(leader)),
        ("infidelity a copy", _infidelity(leader)),
        ("yield", f"{leader.yield_:.4g}, or {_number(1 / leader.yield_)} sent for one"),
    ]
    if leader.states_per_second is not None and leader.latency is not None:
        rows.append(("states a second", _number(leader.states_per_second.value)))
        rows.append(("latency", f"{leader.latency:.3g} s"))
    assert leader.qubits is not None
    rows.append(("memory", f"{leader.memory:,} a party, {leader.qubits['hub']:,} at the hub"))
    for limit in found.limits:
        reached = "meets the target" if limit.meets_target else f"{limit.infidelity:.3g}"
        rows.append((limit.change, reached))
    return Sheet(rows, heading=heading)


def _front(found: Design, names: list[str]) -> Sheet:
    rows = [
        (
            _number(throughput_of(each)),
            f"{each.memory:,}",
            interval_text(each.infidelity_per_copy),
            _meets(each, found.target),
            name,
        )
        for each, name in zip(found.front, names, strict=True)
    ]
    objective = "yield" if found.objective == "yield" else "states/s"
    return Sheet(rows, header=(objective, "memory", "infidelity", "meets", "protocol"))


def _notes(found: Design) -> list[str]:
    """The answer's, then those of its leader that bear on one copy."""
    own = [
        note
        for note in _leader(found).notes
        if isinstance(note, Note) and note.kind in _SHOWN_NOTES
    ]
    return [*found.notes, *own, f"The seed was {found.seed}."]


def text(found: Design) -> str:
    """Fitted to the terminal."""
    command = _leader(found).command
    front = _front(found, [name_of(each) for each in found.front])
    sections = [
        _summary(found).text(),
        shell_command(shlex.split(command)) if command else "",
        wrapped(f"Pareto front of {objective_of(found)}, memory and infidelity:"),
        aligned([front.header, *front.rows], keys=2),
        wrapped("\n".join(_notes(found))),
    ]
    return "\n\n".join(filter(None, sections))


def html(found: Design) -> str:
    """With every name escaped."""
    command = _leader(found).command
    front = _front(found, [name_of(each) for each in found.front])
    with_notes = Sheet(front.rows, front.header, heading="Pareto front:", notes=_notes(found))
    repeat = f"<pre>{escape(command)}</pre>" if command else ""
    return f"<div>{_summary(found).html()}{repeat}{with_notes.html()}</div>"


def short(found: Design) -> str:
    leader = _leader(found)
    name = name_of(leader)
    if len(name) > _LONGEST_NAME:
        name = f"{leader.protocol.partition(':')[0]}:..."
    if found.best is None:
        reached = _infidelity(leader)
        return f"<Design for {found.target:g}: not met; the nearest is {name}, at {reached}>"
    figures = f"{objective_of(found)} {_number(throughput_of(leader))}, memory {leader.memory}"
    return f"<Design for {found.target:g}: {name}, {figures}>"
