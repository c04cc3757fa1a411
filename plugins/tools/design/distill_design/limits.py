"""What keeps a question from its target, found by easing one thing at a time."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from distill_core import InputError
from distill_design.chains import ChainSearch
from distill_design.codes import NamedCode
from distill_design.levels import levels_of
from distill_design.pareto import ParetoArchive, Trial
from distill_design.question import Question, TimeBudget
from distill_design.recurrences import search_recurrences
from distill_design.results import Limit

_LARGEST_LEVEL = 6  # qubits, in these shorter searches
_LEAST_EASED_MEMORY = 32


def _eased(question: Question) -> Iterator[tuple[str, str, Question]]:
    """Each thing's name, how it is eased, and the question that results."""

    def changed(**parts: object) -> Question:
        setting = {**question.setting, **parts}
        kept = {name: value for name, value in setting.items() if value is not None}
        return dataclasses.replace(question, setting=kept)

    if question.has_gate_noise:
        yield "gates", "with perfect gates", changed(gate_noise=None)
    if question.memory is not None:
        more = max(_LEAST_EASED_MEMORY, 4 * question.memory)
        yield "memory limit", f"with {more} qubits", dataclasses.replace(question, memory=more)
    if question.has_decay and question.bare.timing is not None:
        lasting = dataclasses.replace(question.bare.timing, t1=math.inf, t2=math.inf)
        yield "memory time", "with memories that never decay", changed(timing=lasting)
    if question.has_source_noise:
        yield "source", "with a perfect source", changed(source_noise=None)
    if any(question.bare.routes):
        at_hub = dict.fromkeys(range(1, question.bare.state.parties + 1), "none")
        yield "links", "with every party at the hub", changed(links=at_hub)


def find_limits(
    question: Question, nearest: Trial, entries: Sequence[NamedCode], budget: TimeBudget
) -> list[Limit]:
    """Run the nearest protocol again, and a shorter search, with each thing eased in turn."""
    levels = levels_of(entries, _LARGEST_LEVEL, is_costly=True)
    limits = []
    for name, change, eased in _eased(question):
        if budget.is_past(1):
            break
        archive = ParetoArchive(eased)
        with suppress(InputError):
            result = eased.run(nearest.options, max(budget.left(1), 1e-3))
            budget.ran_out |= result.stopped == "time"
            archive.add(Trial.of(nearest.options, result))
        with suppress(InputError):
            ChainSearch(eased, levels, archive).run(budget, 1, first_only=True)
        if not archive.met:
            search_recurrences(eased, archive, budget, 1)
        if (best := archive.nearest) is not None:
            limits.append(Limit(name, change, best.infidelity, bool(archive.met)))
    return limits
