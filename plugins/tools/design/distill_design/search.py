"""`design`: check the question, run each search in turn, and gather the answer."""

from __future__ import annotations

import dataclasses
import signal
from collections.abc import Callable, Mapping, Sequence

from distill_core import InputError
from distill_design import caveats, options
from distill_design.chains import ChainSearch
from distill_design.codes import NamedCode, distinct, given_codes, installed_codes
from distill_design.hub import HubSearch
from distill_design.interrupts import SearchInterrupted, on_sigterm
from distill_design.levels import levels_of
from distill_design.limits import find_limits
from distill_design.pareto import ParetoArchive
from distill_design.question import USUAL_MEMORY, Question, TimeBudget
from distill_design.recurrences import search_recurrences
from distill_design.results import Candidate, Design, candidate_of

# The share of the time by which each search must have ended. The rest is for finding the limits.
_CHAINS, _RECURRENCES, _HUB = 0.5, 0.6, 0.9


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
    The state, the network and the hardware are given as for `distill_core.run`.

    Args:
        target: The infidelity that each copy may have. An interval's upper end must meet it.
        memory: The most qubits that a party may hold.
        code: A code or a list of codes, each as for `run`, to search besides the installed ones.
        decoder: A decoder or a list of them, to try with each code of the hub's protocol.
        timing: With it, the best is the one with the most states a second.
        rounds: Fixes the rounds of the hub's protocol, which are otherwise searched.
        decoding: For the hub's protocol: `local`, the default, or `joint`.
        seed: Repeats the answer, unless time runs out. By default a fresh one, which is reported.
        workers: How many processes sample. By default, one for each core.
        max_seconds: When to stop searching. By default 120, or 600 with noisy gates.
        on_step: Called with a few words as each part of the search starts, such as `print`.

    Raises:
        InputError: The question cannot be answered as asked.
        Interrupted: Ctrl-C or SIGTERM. Its `results` are the front so far, and its `design` is
            the answer so far, or None if no protocol has been tried.

    >>> found = design(1e-3, memory=3, state="XX,ZZ", noise="depolarizing:0.01")
    >>> found.best.memory, round(found.best.yield_, 3)
    (3, 0.243)
    """
    setting = options.given(
        state=state, noise=noise, links=links, topology=topology, source_noise=source_noise,
        gate_noise=gate_noise, timing=timing,
    )  # fmt: skip
    question = options.checked_question(target, memory, setting, seed, workers)
    fixed = options.checked_hub_options(question, rounds, decoding)
    budget = TimeBudget(options.checked_seconds(question, max_seconds), on_step)
    archive = ParetoArchive(question)
    hub = HubSearch(question, archive, options.several(decoder), fixed)
    own = given_codes(options.several(code))
    try:
        with on_sigterm(signal.default_int_handler):
            entries = _search(question, own, hub, archive, budget)
            return _answer(question, entries, archive, budget)
    except KeyboardInterrupt:
        # A scheduler may signal both the process and its group. A second Ctrl-C acts at once.
        with on_sigterm(signal.SIG_IGN):
            raise SearchInterrupted(_answer_so_far(question, archive, budget)) from None


def _search(
    question: Question,
    own: Sequence[NamedCode],
    hub: HubSearch,
    archive: ParetoArchive,
    budget: TimeBudget,
) -> list[NamedCode]:
    """Fill the archive, and return the codes that were searched."""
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
    return entries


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


def _front(question: Question, archive: ParetoArchive) -> list[Candidate]:
    return [
        candidate_of(
            trial.result or question.run(trial.options),
            question.target,
            question.command(trial.options),
        )
        for trial in archive.front()
    ]


def _answer_so_far(question: Question, archive: ParetoArchive, budget: TimeBudget) -> Design | None:
    if not (front := _front(question, archive)):
        return None
    note = f"The search was interrupted while {budget.step}, so a whole one may find more."
    found = _design_of(question, front, archive, budget)
    return dataclasses.replace(found, notes=[note, *found.notes], stopped="interrupt")


def _answer(
    question: Question, entries: Sequence[NamedCode], archive: ParetoArchive, budget: TimeBudget
) -> Design:
    """The answer of a search that has ended, with what limits it if the target is missed."""
    budget.starts("running the protocols of the front")
    front = _front(question, archive)
    found = _design_of(question, front, archive, budget)
    if found.nearest is None or archive.nearest is None:
        return found
    budget.starts("finding what limits the infidelity")
    limits = find_limits(question, archive.nearest, entries, budget)
    note = "Time ran out, so a longer search may yet meet the target."
    if not budget.ran_out:
        note = caveats.limited_by(found.nearest, limits, question.target)
    found = _design_of(question, front, archive, budget)
    return dataclasses.replace(found, limits=limits, notes=[note, *found.notes])


def _design_of(
    question: Question, front: list[Candidate], archive: ParetoArchive, budget: TimeBudget
) -> Design:
    best = next((each for each in front if each.meets_target), None)
    return Design(
        target=question.target,
        memory=question.memory,
        objective="yield" if question.bare.timing is None else "states_per_second",
        best=best,
        front=front,
        nearest=None if best else min(front, key=lambda each: each.infidelity_per_copy.high),
        limits=[],
        notes=[*caveats.on_the_comparison(question, front), *archive.notes],
        stopped="time" if budget.ran_out else "complete",
        seed=question.seed,
        seconds=budget.elapsed,
    )
