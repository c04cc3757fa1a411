"""An answer in words: in one line, for a terminal and for a notebook."""

from __future__ import annotations

import shlex
from html import escape

from distill_core import Note
from distill_core.commands import Sheet, aligned, shell_command, wrapped
from distill_design.results import Candidate, Design
from distill_design.runs import throughput_of
from distill_design.words import interval_text, name_of, number

_LONGEST_NAME = 60  # in the one line
_LEADERS_NOTES = ("accuracy", "correlation")
_ONLY_FOR_A_MISS = ("scope", "left out")
_ENCODED = "Copies that stay encoded are ranked apart. Un-encoding them is not counted."


def objective_of(found: Design) -> str:
    return "yield" if found.objective == "yield" else "states a second"


def leader_of(found: Design) -> Candidate:
    leader = found.best or found.nearest
    assert leader is not None
    return leader


def _infidelity(candidate: Candidate) -> str:
    estimated = "" if candidate.assumption_free_limit is None else "an estimated "
    return estimated + interval_text(candidate.infidelity_per_copy)


def _meets(candidate: Candidate, target: float) -> str:
    if not candidate.meets_target:
        return "no" if candidate.infidelity_per_copy.low > target else "undecided"
    return "estimated" if candidate.estimated else "yes"


def _heading(found: Design) -> str:
    within = "" if found.memory is None else f" within {found.memory:,} qubits a party"
    copy = {"bare": "a bare copy", "encoded": "an encoded copy"}.get(found.output or "", "a copy")
    if found.target is None:
        heading = f"The lowest infidelity found for {copy}{within}"
    else:
        asked = f"an infidelity of {found.target:g} {copy}{within}"
        if found.best is not None:
            best = "best yield" if found.objective == "yield" else "most states a second"
            heading = f"The {best} for {asked}"
        elif found.undecided:
            heading = f"The search cannot decide whether anything reaches {asked}. The nearest"
        else:
            heading = f"Nothing was found that reaches {asked}. The nearest"
    if found.stopped == "interrupt":
        return f"The search was interrupted. {heading}, so far:"
    return f"{heading}, in the time allowed:" if found.stopped == "time" else f"{heading}:"


def _summary(found: Design) -> Sheet:
    leader = leader_of(found)
    rows = [
        ("protocol", name_of(leader)),
        ("infidelity a copy", _infidelity(leader)),
        ("yield", f"{leader.yield_:.4g}, or {number(1 / leader.yield_)} sent for one"),
    ]
    if leader.states_per_second is not None:
        rows.append(("states a second", _throughput(leader)))
    if leader.latency is not None:
        rows.append(("latency", f"{leader.latency:.3g} s"))
    if leader.qubits is not None:
        rows.append(("memory", f"{leader.memory:,} a party, {leader.qubits['hub']:,} at the hub"))
    for limit in found.limits:
        eased = found.eased.get(limit.name)
        by = f", by {name_of(eased)}" if eased else ""
        meets = "estimated to meet it" if eased and eased.estimated else "meets it"
        verdict = meets if limit.meets_target else "the lowest found"
        rows.append((limit.change, f"{limit.infidelity:.3g}, {verdict}{by}"))
    return Sheet(rows, heading=_heading(found))


def _throughput(candidate: Candidate) -> str:
    """To the digits that its interval supports."""
    value, low, high = throughput_of(candidate)
    return number(value if high - low < 1e-3 * value else float(f"{value:.3g}"))


def _front(found: Design) -> Sheet:
    header = ["yield" if found.objective == "yield" else "states/s", "memory", "infidelity"]
    rows = [
        [_throughput(each), f"{each.memory:,}", interval_text(each.infidelity_per_copy)]
        + ([] if found.target is None else [_meets(each, found.target)])
        + [name_of(each)]
        for each in found.front
    ]
    return Sheet(rows, header=[*header, *["meets"] * (found.target is not None), "protocol"])


def _kind(note: str) -> str:
    return note.kind if isinstance(note, Note) else ""


def _notes(found: Design, *, is_aside: bool = False) -> list[str]:
    """Those that bear on the answer, and then those of its leader that bear on one copy."""
    hidden: tuple[str, ...] = _ONLY_FOR_A_MISS if found.best is not None else ()
    hidden = (*_ONLY_FOR_A_MISS, "time") if is_aside else hidden
    own = [note for note in leader_of(found).notes if _kind(note) in _LEADERS_NOTES]
    notes = [note for note in found.notes if _kind(note) not in hidden]
    return [*[_ENCODED] * (found.output == "encoded"), *notes, *own]


def _command(found: Design) -> str:
    command = leader_of(found).command
    return shell_command(shlex.split(command)) if command else ""


def text(found: Design) -> str:
    """Fitted to the terminal."""
    front = _front(found)
    sections = [
        _summary(found).text(),
        _command(found),
        wrapped(f"Pareto front of {objective_of(found)}, memory and infidelity:"),
        aligned([front.header, *front.rows], keys=2),
        wrapped("\n".join(_notes(found))),
    ]
    if (encoded := found.encoded) is not None:
        notes = wrapped("\n".join(_notes(encoded, is_aside=True)))
        sections += [_summary(encoded).text(), _command(encoded), notes]
    return "\n\n".join(filter(None, [*sections, f"The seed was {found.seed}."]))


def html(found: Design, *, is_aside: bool = False) -> str:
    """With every name escaped."""
    command, front = leader_of(found).command, _front(found)
    notes = [*_notes(found, is_aside=is_aside), *[f"The seed was {found.seed}."] * (not is_aside)]
    with_notes = Sheet(front.rows, front.header, heading="Pareto front:", notes=notes)
    repeat = f"<pre>{escape(command)}</pre>" if command else ""
    aside = html(found.encoded, is_aside=True) if found.encoded else ""
    return f"<div>{_summary(found).html()}{repeat}{with_notes.html()}{aside}</div>"


def short(found: Design) -> str:
    leader = leader_of(found)
    name = name_of(leader)
    if len(name) > _LONGEST_NAME:
        name = f"{leader.protocol.partition(':')[0]}:..."
    if found.target is None:
        return f"<Design for the lowest infidelity: {name}, at {_infidelity(leader)}>"
    if found.best is None:
        reached = _infidelity(leader)
        return f"<Design for {found.target:g}: not met; the nearest is {name}, at {reached}>"
    figures = f"{objective_of(found)} {_throughput(leader)}, memory {leader.memory}"
    return f"<Design for {found.target:g}{', estimated' * leader.estimated}: {name}, {figures}>"
