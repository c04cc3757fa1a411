"""The search over chains of purification levels.

A level never raises the throughput or lowers the memory. So this is a best-first search: chains are
taken from the highest throughput down, and the first that meets the target is the best. A longer
chain waits in the queue under an upper bound, and is evaluated only if it is not dominated by then.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distill_core import InputError, experiment
from distill_design.pareto import ParetoArchive, Trial
from distill_design.question import USUAL_MEMORY, Options, Question, TimeBudget
from distill_purify import Chain, Level, Pairs

_MAX_LEVELS = 24
_NEGLIGIBLE = 0.02  # a share of the infidelity that is not worth another level


class _ChainMetrics(NamedTuple):
    """What decides how far a chain can still go. Less is better in each.

    Attributes:
        cost: The inverse of the most throughput that it, or any longer chain, can have.
        memory: At each end of a link.
        batch: The pairs that come out together, by which a next level's memory is multiplied.
        errors: The chance of an error on a pair, summed over the distinct links.
        rarer_errors: The same without each link's likeliest kind, which one cheap level removes.
    """

    cost: float
    memory: int
    batch: int
    errors: float
    rarer_errors: float


def _metrics_of(links: Sequence[Pairs]) -> _ChainMetrics:
    batch, seconds = links[0].batch, max(pairs.wait.mean for pairs in links)
    return _ChainMetrics(
        seconds / batch if seconds else 1 / min(pairs.yield_ for pairs in links),
        links[0].memory,
        batch,
        sum(pairs.infidelity for pairs in links),
        sum(sum(sorted(pairs.errors)[:2]) for pairs in links),
    )


class _ExtendedChains:
    def __init__(self, target: float) -> None:
        self._target = target
        self._rows = np.zeros((len(_ChainMetrics._fields) + 1, 0))

    def add(self, metrics: _ChainMetrics, infidelity: float) -> None:
        self._rows = np.column_stack([self._rows, [*metrics, infidelity]])

    def dominates(self, new: _ChainMetrics) -> bool:
        """Whether one is at least as good, up to a slack that grows with the memory.

        There is no slack if it could make the difference to the target.
        """
        cost, memory, batch, errors, rarer_errors, infidelity = self._rows
        decades = -math.log10(min(1.0, max(new.errors, 1e-300)))
        slack = math.exp(0.03 * min(decades, 4) * min(max(1, new.memory / 12), 20))
        allowed = np.where(infidelity * new.errors <= self._target * errors, 1, slack)
        is_cheaper = (cost <= new.cost * (1 + 1e-9)) & (memory <= new.memory) & (batch <= new.batch)
        is_cleaner = (errors <= new.errors * allowed) & (rarer_errors <= new.rarer_errors * allowed)
        return bool((is_cheaper & is_cleaner).any())


class ChainSearch:
    """Puts `bare` and the chains worth having in the archive.

    Attributes:
        tried: How many chains have been worked out or estimated.
    """

    def __init__(self, question: Question, levels: Sequence[Level], archive: ParetoArchive) -> None:
        self._question, self._levels, self._archive = question, levels, archive
        self._extended = _ExtendedChains(question.target)
        self._queue: list[tuple[float, int, int, Chain, Level | None]] = []
        self._order = itertools.count()
        self._floors: dict[Level, float] = {}
        self._hops = sum(map(len, question.bare.routes))
        self.tried = 0

    def run(self, budget: TimeBudget, share: float, *, first_only: bool = False) -> bool:
        """Search until that share of the time is gone, and return whether the search ended."""
        has_ended = False
        try:
            has_ended = self._search(budget, share, first_only)
        finally:
            if not has_ended:  # out of time, or interrupted
                self._archive_queued()
        return has_ended

    def _archive_queued(self) -> None:
        """Keep the best of the chains that have been evaluated, and still await their turn."""
        lowest = math.inf
        for *_, chain, level in sorted(self._queue):
            if level is None and (errors := _metrics_of(chain.links).errors) < lowest:
                lowest = errors
                self._add_to_archive(chain)

    def _search(self, budget: TimeBudget, share: float, first_only: bool) -> bool:
        self._accept(Chain(self._question.bare))
        while self._queue and not (first_only and self._archive.met):
            if budget.is_past(share):
                return False
            cost, _, memory, chain, level = heapq.heappop(self._queue)
            if self._archive.is_dominated(1 / cost, memory):
                continue
            if level is not None:
                self._try(chain, level, cost, memory)
            elif not self._extended.dominates(_metrics_of(chain.links)):
                self._accept(chain)
        return True

    def _add_to_archive(self, chain: Chain) -> Trial:
        delivery, limit = chain.delivery(), self._question.memory
        options: Options = {"protocol": chain.spec}
        if limit is not None and delivery.qubits["party"] > limit:
            # A party that sends pairs may still fit, at a lower speed.
            delivery, options = chain.delivery(limit), {**options, "memory": limit}
        throughput = delivery.states_per_second or delivery.yield_
        memory, infidelity = delivery.qubits["party"], delivery.infidelity_per_copy.high
        self._archive.add(trial := Trial(options, throughput, memory, infidelity))
        return trial

    def _accept(self, chain: Chain) -> None:
        """Put a chain in the archive, and queue each next level."""
        infidelity, target = self._add_to_archive(chain).infidelity, self._question.target
        if not chain.links:
            return
        own = _metrics_of(chain.links)
        self._extended.add(own, infidelity)
        removable = self._hops * max(pairs.infidelity for pairs in chain.links)
        is_stuck = infidelity - removable > target and removable < _NEGLIGIBLE * infidelity
        if infidelity <= target or is_stuck or len(chain.levels) == _MAX_LEVELS:
            return
        for level in self._levels:
            n, k = level.code.n, level.code.k
            memory = max(n * own.batch, (n - 1) * own.batch + own.memory)
            if memory <= (self._question.memory or USUAL_MEMORY):
                self._push(own.cost * n / k, memory, chain, level)

    def _push(self, cost: float, memory: int, chain: Chain, level: Level | None) -> None:
        if not self._archive.is_dominated(1 / cost, memory):
            heapq.heappush(self._queue, (cost, next(self._order), memory, chain, level))

    def _can_prune(self, estimate: _ChainMetrics) -> bool:
        return self._archive.is_dominated(
            1 / estimate.cost, estimate.memory
        ) or self._extended.dominates(estimate)

    def _try(self, chain: Chain, level: Level, cost: float, memory: int) -> None:
        """Work out a longer chain, unless ever better estimates show that it is of no use."""
        self.tried += 1
        is_costly = self._question.has_gate_noise or self._question.has_decay
        estimate = _ChainMetrics(cost, memory, chain.links[0].batch * level.code.k, 0.0, 0.0)
        try:
            if level.decoder is not None:
                errors = sum(_after_correction(level, pairs) for pairs in chain.links)
                estimate = estimate._replace(errors=errors, rarer_errors=errors / 2)
            elif is_costly:
                estimate = _metrics_of(chain.estimate(level))
            if estimate.errors and self._can_prune(estimate):
                return
            if self._question.has_gate_noise:
                floor = self._floor(level) * len(chain.links)
                errors, rarer_errors = estimate.errors + floor, estimate.rarer_errors + floor / 3
                if self._can_prune(estimate._replace(errors=errors, rarer_errors=rarer_errors)):
                    return
            longer = chain.then(level)
        except InputError:
            return  # nothing is ever kept
        if not self._can_prune(metrics := _metrics_of(longer.links)):
            self._push(metrics.cost, memory, longer, None)

    def _floor(self, level: Level) -> float:
        """The errors that the level's own gates leave on perfect pairs."""
        if level not in self._floors:
            hardware, timing = self._question.bare.hardware, self._question.bare.timing
            perfect = experiment(
                protocol="bare", state="XX,ZZ", noise="pauli", gate_noise=hardware, timing=timing
            )
            self._floors[level] = Chain(perfect).then(level).links[0].infidelity
        return self._floors[level]


def _after_correction(level: Level, pairs: Pairs) -> float:
    """Optimistically, a fifth of the errors that are just too heavy reach a given output."""
    weight = ((level.code.d or 3) + 1) // 2
    too_heavy = math.comb(level.code.n, weight) * pairs.infidelity**weight
    return min(too_heavy / 5, pairs.infidelity)
