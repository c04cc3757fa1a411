"""`design`: check the question, run each search in turn, and gather the answer."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

from distill_core import InputError, experiment, run
from distill_design import caveats
from distill_design.chains import ChainSearch
from distill_design.codes import NamedCode, distinct, given_codes, installed_codes
from distill_design.hub import HubSearch
from distill_design.levels import levels_of
from distill_design.limits import find_limits
from distill_design.pareto import ParetoArchive
from distill_design.question import USUAL_MEMORY, Question, TimeBudget
from distill_design.recurrences import search_recurrences
from distill_design.results import Design, candidate_of

LEAST_TARGET = 1e-30  # as far as exact levels are held to keep their digits
_SECONDS, _SECONDS_WITH_NOISY_GATES = 120, 600
# The share of the time by which each search must have ended. The rest is for finding the limits.
_CHAINS, _RECURRENCES, _HUB = 0.5, 0.6, 0.9


def _number(value: float | str, name: str) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if isinstance(value, bool) or not math.isfinite(number):
        raise InputError(f"{name} must be a number, not {value!r}")
    return number


def _checked_target(value: float | str) -> float:
    target = _number(value, "target")
    if not LEAST_TARGET <= target < 1:
        raise InputError(
            f"target = {target:g} is out of range: it is an infidelity, from {LEAST_TARGET:g} "
            "to under 1"
        )
    return target


def _checked_memory(value: int | str | None) -> int | None:
    if value is None:
        return None
    memory = _number(value, "memory")
    if memory < 1 or memory % 1:
        raise InputError(f"memory = {memory:g} is out of range: it is a whole number of qubits")
    return int(memory)


def _seconds(max_seconds: float | str | None, question: Question) -> float:
    if max_seconds is None:
        return _SECONDS_WITH_NOISY_GATES if question.has_gate_noise else _SECONDS
    if (seconds := _number(max_seconds, "max-seconds")) <= 0:
        raise InputError(f"max-seconds = {seconds:g} is out of range: it must be above 0")
    return seconds


def _several(value: object) -> list[object]:
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def _given(**options: object) -> dict[str, object]:
    return {name: value for name, value in options.items() if value is not None}


def design(
    target: float | str,
    *,
    memory: int | str | None = None,
    code: object = None,
    decoder: object = None,
    state: object = None,
    noise: object = None,
    links: Mapping[int, object] | None = None,
    topology: object = None,
    source_noise: object = None,
    gate_noise: object = None,
    timing: object = None,
    rounds: int | str | None = None,
    decoding: str | None = None,
    seed: int | str | None = None,
    workers: int | str | None = None,
    max_seconds: float | str | None = None,
    on_step: Callable[[str], None] | None = None,
) -> Design:
    """The protocol that reaches a target with the best yield, or the best rate if timing is given.

    It searches the hub's protocol, chains of purification, recurrence and bare transmission.

    Args:
        target: The infidelity that each copy may have. An interval's upper end must meet it.
        memory: The most qubits that a party may hold.
        code: A code or a list of codes, each as for `run`, to search besides the installed ones.
        decoder: A decoder or a list of them, to try with each code of the hub's protocol.
        state: As for `distill_core.run`.
        noise: As for `run`.
        links: As for `run`.
        topology: As for `run`.
        source_noise: As for `run`.
        gate_noise: As for `run`.
        timing: As for `run`. With it, the best is the one with the most states a second.
        rounds: Fixes the rounds of the hub's protocol, which are otherwise searched.
        decoding: For the hub's protocol: `local`, the default, or `joint`.
        seed: Repeats the answer, unless time runs out. By default a fresh one, which is reported.
        workers: How many processes sample. By default, one for each core.
        max_seconds: When to stop searching. By default 120, or 600 with noisy gates.
        on_step: Called with a few words as each part of the search starts, such as `print`.

    Raises:
        InputError: The question cannot be answered as asked.

    >>> found = design(1e-3, memory=3, state="XX,ZZ", noise="depolarizing:0.01")
    >>> found.best.memory, round(found.best.yield_, 3)
    (3, 0.243)
    """
    checked = _checked_target(target), _checked_memory(memory)
    setting = _given(
        state=state, noise=noise, links=links, topology=topology, source_noise=source_noise,
        gate_noise=gate_noise, timing=timing,
    )  # fmt: skip
    fixed = _given(rounds=rounds, decoding=decoding)
    # A trivial run checks what the search might use late or never, and draws a seed.
    experiment("ZZ", state="XX,ZZ", **fixed)
    trivial = run(protocol="bare", state="XX,ZZ", seed=seed, workers=workers)
    question = Question(*checked, setting, trivial.seed, workers)
    budget, archive = TimeBudget(_seconds(max_seconds, question), on_step), ParetoArchive(question)
    hub = HubSearch(question, archive, _several(decoder), fixed)
    own = given_codes(_several(code))
    budget.starts("building the installed codes")
    installed = installed_codes()
    entries = distinct([*own, *installed.entries])

    searched = _search_exact_protocols(question, entries, archive, budget)
    budget.starts("searching the hub's protocol")
    searched.append(hub.run(entries, budget, _HUB))
    if archive.nearest is None:
        within = "" if question.memory is None else f" within a memory of {question.memory}"
        raise InputError(" ".join([f"no protocol delivers anything{within}.", *archive.notes]))
    archive.notes += [
        *_on_given_codes(question, own),
        f"Searched: {'; '.join(searched)}.",
        caveats.not_searched(question, installed.left_out),
    ]
    return _answer(question, entries, archive, budget)


def _search_exact_protocols(
    question: Question, entries: Sequence[NamedCode], archive: ParetoArchive, budget: TimeBudget
) -> list[str]:
    """They are exact and quick, so they go first and set the mark. Returns what was searched."""
    searched = []
    budget.starts("searching chains of purification")
    is_costly = question.has_gate_noise or question.has_decay
    levels = levels_of(entries, question.memory or USUAL_MEMORY, is_costly=is_costly)
    chains = ChainSearch(question, levels, archive)
    try:
        if not chains.run(budget, _CHAINS):
            archive.notes.append("Time ran out in the search over chains of purification.")
        searched.append(f"bare copies; {chains.tried:,} chains of purification")
    except InputError as error:
        archive.notes.append(f"Purification and bare copies were not searched: {error}.")
    budget.starts("searching recurrences")
    if tried := search_recurrences(question, archive, budget, _RECURRENCES):
        searched.append(f"{tried:,} recurrences")
    return searched


def _on_given_codes(question: Question, own: Sequence[NamedCode]) -> list[str]:
    notes = [note for entry in own for note in entry.code.notes]
    for code in (entry.code for entry in own):
        if question.memory is not None and code.n > question.memory:
            notes.append(f"The code {code.name} has {code.n} qubits, which is past the memory.")
    return notes


def _answer(
    question: Question, entries: Sequence[NamedCode], archive: ParetoArchive, budget: TimeBudget
) -> Design:
    budget.starts("running the protocols of the front")
    front = [
        candidate_of(
            trial.result or question.run(trial.options),
            question.target,
            question.command(trial.options),
        )
        for trial in archive.front()
    ]
    best = next((each for each in front if each.meets_target), None)
    nearest, limits, notes = None, [], []
    if best is None and archive.nearest is not None:
        nearest = min(front, key=lambda each: each.infidelity_per_copy.high)
        had_time = not budget.ran_out
        budget.starts("finding what limits the infidelity")
        limits = find_limits(question, archive.nearest, entries, budget)
        if had_time and not budget.ran_out:
            notes.append(caveats.limited_by(nearest, limits, question.target))
        else:
            notes.append("Time ran out, so a longer search may yet meet the target.")
    return Design(
        target=question.target,
        memory=question.memory,
        objective="yield" if question.bare.timing is None else "states_per_second",
        best=best,
        front=front,
        nearest=nearest,
        limits=limits,
        notes=[*notes, *caveats.on_the_comparison(question, front), *archive.notes],
        stopped="time" if budget.ran_out else "complete",
        seed=question.seed,
        seconds=budget.elapsed,
    )
