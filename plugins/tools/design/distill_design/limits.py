"""The least change of one thing that meets the target. Each is confirmed by a run."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from distill_core import InputError, Noise
from distill_design.chains import chain_proposal
from distill_design.contest import Contest, TargetMet
from distill_design.links import with_links
from distill_design.pareto import run_nearest
from distill_design.proposals import Proposal
from distill_design.question import Question
from distill_design.ranking import Ranking, Scope
from distill_design.recipes import makes_state, pair_recipes, state_recipes
from distill_design.runs import Runs, Trial
from distill_design.sampling import Sample

_ROUND_NUMBERS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)  # in each decade
_DECADES = 3  # by which a rate or a time is eased, at most
_LEAST_EASED_MEMORY = 32
_LARGEST_RECIPE = 6  # qubits a node
_RUN_AGAIN = 6  # of the runs that came nearest
_OF_THE_RUN = ("shots", "rel_error", "seed", "method", "memory", "hub_memory", "timing")

Eased = tuple[str, Question]
"""A change in words, and the question that results."""


class Remedy(NamedTuple):
    """What easing one thing does. If nothing meets the target, it is eased as far as was tried."""

    name: str
    change: str
    question: Question
    trial: Trial


def _scaled(noise: Noise, factor: float) -> Noise:
    name = f"{noise.name} with {factor:.3g} times the errors"
    return Noise(noise.paulis * factor, noise.erasure, name=name, km=noise.km, pairs=noise.pairs)


def _round_numbers(start: float, *, upwards: bool) -> list[float]:
    """Those beyond a value, from the nearest on."""
    decade = math.floor(math.log10(start))
    powers = range(decade - _DECADES, decade + _DECADES + 1)
    numbers = [float(f"{digits}e{power}") for power in powers for digits in _ROUND_NUMBERS]
    ratios = {number: number / start if upwards else start / number for number in numbers}
    return sorted(
        (n for n in numbers if 1.01 < ratios[n] < 1.01 * 10**_DECADES), key=ratios.__getitem__
    )


def _more_qubits(memory: int) -> list[int]:
    most = max(_LEAST_EASED_MEMORY, 4 * memory)
    counts = {*range(1, 33), *map(round, _round_numbers(32, upwards=True)), most}
    return sorted(count for count in counts if memory < count <= most)


def _gates(question: Question) -> Iterator[Eased]:
    rates = question.gates._asdict()
    if not (largest := max(rates.values())):
        return
    leading = question.gates.gate or largest
    for rate in _round_numbers(leading, upwards=False):
        spec = ",".join(f"{name}={each * rate / leading:.6g}" for name, each in rates.items())
        alike = "" if len(set(rates.values()) - {0}) == 1 else " and the other local errors in step"
        yield f"gates at {rate:g}{alike}", question.changed(gate_noise=spec)


def _memory_time(question: Question) -> Iterator[Eased]:
    timing = question.bare.timing
    assert timing is not None
    times = {name: getattr(timing, name) for name in ("t1", "t2", "attempts")}
    for factor in _round_numbers(1, upwards=True):
        lasting = dataclasses.replace(timing, **{n: each * factor for n, each in times.items()})
        yield f"memories that last {factor:g} times as long", question.changed(timing=lasting.name)


def _source(question: Question) -> Iterator[Eased]:
    source = question.bare.source_noise
    assert source is not None
    if source.for_party(0) is source:
        errors = float(source.paulis.sum(axis=1).max())
        for rate in _round_numbers(errors, upwards=False):
            cleaner = _scaled(source, rate / errors)
            yield f"source errors of {rate:g}", question.changed(source_noise=cleaner)


def _links(question: Question) -> Iterator[Eased]:
    hops = {float(hop.noise.paulis.sum()) for route in question.bare.routes for hop in route} - {0}
    for rate in _round_numbers(max(hops), upwards=False) if hops else ():
        factor = rate / max(hops)
        cleaner = with_links(
            question, partial(_scaled, factor=factor), f"with {factor:.3g} times the errors"
        )
        alike = "" if len(hops) == 1 else " on the worst and the others in step"
        yield f"link errors of {rate:g}{alike}", cleaner


def _ladders(question: Question) -> dict[str, list[Eased]]:
    """For each thing that can be eased, ever larger changes."""
    ladders = {"gates": list(_gates(question))}
    if question.memory is not None:
        ladders["memory limit"] = [
            (f"{count:,} qubits", dataclasses.replace(question, memory=count))
            for count in _more_qubits(question.memory)
        ]
    if question.hub_memory is not None:
        ladders["hub's memory"] = [
            (f"{count:,} qubits at the hub", dataclasses.replace(question, hub_memory=count))
            for count in _more_qubits(question.hub_memory)
        ]
    if question.has_decay:
        ladders["memory time"] = list(_memory_time(question))
    if question.has_source_noise:
        ladders["source"] = list(_source(question))
    ladders["links"] = list(_links(question))
    return {name: ladder for name, ladder in ladders.items() if ladder}


def _nearest_protocols(contest: Contest) -> list[Proposal]:
    """A short search leaves out recipes and clear misses, so the nearest runs are made again."""
    distinct: dict[str, Proposal] = {}
    for trial in sorted(contest.trials, key=lambda each: each.infidelity):
        if "code" not in trial.options or trial is contest.nearest:
            options = {k: each for k, each in trial.options.items() if k not in _OF_THE_RUN}
            # With fewer shots, a wider interval would make the eased machine look worse.
            shots = {"shots": 2 * trial.result.shots}
            samples = [Sample(shots, shots)] if "code" in options and trial.result.shots else []
            distinct.setdefault(repr(options), Proposal(options, samples=samples))
    return list(distinct.values())[:_RUN_AGAIN]


def _for_recipes(question: Question) -> list[float]:
    """The qubits that a recipe can use, at a party and at the hub."""
    memory = question.most_memory
    return [min(qubits, _LARGEST_RECIPE) for qubits in (memory, question.at_hub(memory))]


def _larger_recipes(contest: Contest, ladder: Sequence[Eased]) -> list[Proposal]:
    """Those that more qubits allow. Each further qubit takes far longer, so it goes one by one."""
    found: list[Proposal] = []
    before = contest.question
    for _, roomier in ladder:
        if _for_recipes(roomier) == _for_recipes(before) or not roomier.has_rivals:
            break
        eased = Contest(roomier, contest.runs, contest.budget)
        if makes_state(roomier):
            found = state_recipes(eased)
        else:
            found = [chain_proposal(roomier, chain) for chain in pair_recipes(eased)]
        if any(each.infidelity <= roomier.target for each in found):
            break
        before = roomier
    return found


def _short_search(
    contest: Contest, scope: Scope, question: Question, known: Sequence[Proposal]
) -> Contest:
    """Until anything meets the target."""
    is_same_machine = question.setting is contest.question.setting
    runs = contest.runs if is_same_machine else Runs(question, contest.budget)
    eased = Contest(question, runs, contest.budget, stops_at_first=True)
    with suppress(TargetMet):
        for proposal in known:
            eased.offer(proposal)
        Ranking(eased, dataclasses.replace(scope, is_short=True)).search()
        run_nearest(eased)
    return eased


def find_remedies(contest: Contest, scope: Scope, remedies: dict[str, Remedy]) -> None:
    """Bisect each ladder. What has been confirmed is in `remedies`, even if time runs out."""
    budget, again = contest.budget, _nearest_protocols(contest)
    ladders = _ladders(contest.question)
    for done, (name, ladder) in enumerate(ladders.items()):
        budget.starts(f"finding what limits the infidelity: the {name}")
        with budget.share(1 / (len(ladders) - done)), suppress(InputError):
            known = [*again, *_larger_recipes(contest, ladder)]
            # A small change is quicker to search, and the largest shows whether any will do.
            misses, meets, place = -1, len(ladder), len(ladder) // 4
            while meets - misses > 1:
                budget.check()
                change, question = ladder[place]
                eased = _short_search(contest, scope, question, known)
                if eased.nearest is not None and (eased.best or meets == len(ladder)):
                    remedies[name] = Remedy(name, change, question, eased.nearest)
                misses, meets = (misses, place) if eased.best else (place, meets)
                place = len(ladder) - 1 if meets == len(ladder) else (misses + meets) // 2
