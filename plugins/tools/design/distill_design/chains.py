"""The search over chains of purification levels.

A level never raises the throughput or lowers the memory. So this is a best-first search: chains are
taken from the highest throughput down. A longer chain waits in the queue under an upper bound, and
is worked out only if it is not dominated by then.

A chain is dominated only by one that is as quick and needs no more memory, whatever the target is.
So a looser target, or more memory, never drops a chain that would have won.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distill_core import InputError, Noise, experiment
from distill_design.contest import Contest
from distill_design.proposals import Proposal, with_estimate
from distill_design.question import Question
from distill_purify import Chain, Level, Pairs

_MAX_LEVELS = 24
_NEGLIGIBLE = 0.005  # a share of the infidelity that is not worth another level


class _Metrics(NamedTuple):
    """What decides how far a chain can still go. Less is better in each.

    Attributes:
        pairs: Those that are sent for one.
        seconds: For one pair, if one attempt runs at a time; 0 without timing.
        memory: At each end of a link.
        batch: The pairs that come out together, by which a next level's memory is multiplied.
        errors: The chance of an error on a pair, summed over the distinct links.
        rarer_errors: The same without each link's likeliest kind, which one cheap level removes.
    """

    pairs: float
    seconds: float
    memory: int
    batch: int
    errors: float = 0.0
    rarer_errors: float = 0.0

    @staticmethod
    def of(links: Sequence[Pairs]) -> _Metrics:
        return _Metrics(
            1 / min(pairs.yield_ for pairs in links),
            max(pairs.wait.mean for pairs in links) / links[0].batch,
            links[0].memory,
            links[0].batch,
            sum(pairs.infidelity for pairs in links),
            sum(sum(sorted(pairs.errors)[:2]) for pairs in links),
        )

    def at_best_after(self, level: Level) -> _Metrics:
        n, k, batch = level.code.n, level.code.k, self.batch
        memory = max(n * batch, (n - 1) * batch + self.memory)
        return _Metrics(self.pairs * n / k, self.seconds * n / k, memory, batch * k)


class _ExtendedChains:
    def __init__(self) -> None:
        self._rows = np.zeros((len(_Metrics._fields), 0))

    def add(self, metrics: _Metrics) -> None:
        self._rows = np.column_stack([self._rows, metrics])

    def dominates(self, new: _Metrics, *, strictly: bool = False) -> bool:
        """Whether one is at least as good, up to a slack that grows with the memory."""
        decades = -math.log10(min(1.0, max(new.errors, 1e-300)))
        slack = math.exp(0.03 * min(decades, 4) * min(max(1, new.memory / 12), 20))
        allowed = np.array(new) * (1 + 1e-9)
        allowed[-2:] *= 1 if strictly else slack
        return bool((self._rows <= allowed[:, None]).all(axis=0).any())


def _costs(question: Question, options: dict[str, str], metrics: _Metrics) -> Proposal:
    """A proposal that has all but its infidelity."""
    hub = metrics.memory * question.hub_links
    return Proposal(
        options,
        yield_=1 / metrics.pairs,
        memory=max(hub, metrics.memory) if question.shares_hub else metrics.memory,
        hub=hub,
        rate=1 / metrics.seconds if metrics.seconds else math.inf,
        awaits_heralds=True,
    )


def chain_proposal(question: Question, chain: Chain) -> Proposal:
    """What closed forms say of a chain."""
    proposal = _costs(question, {"protocol": chain.spec}, _Metrics.of(chain.links))
    return with_estimate(question, proposal, chain.delivery().infidelity_per_copy.value)


class ChainSearch:
    """Offers the chains that are worth having.

    Args:
        on_raw_pairs: Further levels, which can only come first.

    Attributes:
        tried: How many chains have been worked out or estimated.
    """

    def __init__(
        self, contest: Contest, levels: Sequence[Level], on_raw_pairs: Sequence[Level] = ()
    ) -> None:
        self._on_raw_pairs = on_raw_pairs
        self._contest, self._question, self._levels = contest, contest.question, levels
        self._start, self._extended = Chain(self._question.bare), _ExtendedChains()
        self._queue: list[tuple[float, _Metrics, int, Chain, Level | None]] = []
        self._order = itertools.count()
        self._floors: dict[Level, float] = {}
        self._hops = sum(map(len, self._question.bare.routes))
        self.tried = 0

    def run(self, firsts: Sequence[Chain] | None = None) -> None:
        """From the raw pairs, or afterwards from other protocols' pairs."""
        if not self._start.links:
            return
        try:
            if firsts is None:
                self._extend(self._start)
            for chain in firsts or ():
                self._push(_Metrics.of(chain.links), chain, None)
            while self._queue:
                self._contest.budget.check()
                _, metrics, _, chain, level = heapq.heappop(self._queue)
                if self._is_of_no_use(metrics):
                    continue
                if level is not None:
                    self._try(chain, level, metrics)
                else:
                    self._take(chain, metrics)
        finally:
            self._shelve_queued()

    def _shelve_queued(self) -> None:
        """If it is cut short, the chains that await their turn may still be the nearest."""
        waiting = [each for each in self._queue if each[-1] is None]
        if waiting:
            chain = min(waiting, key=lambda each: each[1].errors)[3]
            self._contest.shelved.append(chain_proposal(self._question, chain))
        self._queue.clear()

    def _ceiling(self, metrics: _Metrics) -> tuple[float, int]:
        proposal = _costs(self._question, {}, metrics)
        return self._contest.ceiling.within(proposal), proposal.memory

    def _is_of_no_use(self, metrics: _Metrics) -> bool:
        return self._contest.is_of_no_use(*self._ceiling(metrics))

    def _push(self, metrics: _Metrics, chain: Chain, level: Level | None) -> None:
        ceiling, memory = self._ceiling(metrics)
        if not self._contest.is_of_no_use(ceiling, memory):
            heapq.heappush(self._queue, (-ceiling, metrics, next(self._order), chain, level))

    def _may_meet_target(self, metrics: _Metrics) -> bool:
        return metrics.errors <= self._question.target * len(self._start.links)

    def _can_prune(self, metrics: _Metrics) -> bool:
        """A chain that is nearly dominated is not extended, but it may itself be the winner."""
        return self._is_of_no_use(metrics) or self._extended.dominates(
            metrics, strictly=self._may_meet_target(metrics)
        )

    def _take(self, chain: Chain, metrics: _Metrics) -> None:
        if self._can_prune(metrics):
            return
        proposal = chain_proposal(self._question, chain)
        self._contest.offer(proposal)
        removable = self._hops * max(pairs.infidelity for pairs in chain.links)
        is_at_floor = removable <= _NEGLIGIBLE * (proposal.estimate or 0)
        if not (
            is_at_floor or len(chain.levels) == _MAX_LEVELS or self._extended.dominates(metrics)
        ):
            self._extend(chain)

    def _extend(self, chain: Chain) -> None:
        self._extended.add(own := _Metrics.of(chain.links))
        for level in (*self._levels, *(self._on_raw_pairs if chain is self._start else ())):
            self._push(own.at_best_after(level), chain, level)

    def _try(self, chain: Chain, level: Level, estimate: _Metrics) -> None:
        """Work out a longer chain, unless ever better estimates show that it is of no use."""
        self.tried += 1
        question = self._question
        try:
            if level.decoder is None and (question.has_gate_noise or question.has_decay):
                estimate = _Metrics.of(chain.estimate(level))
            elif level.decoder is not None and level not in self._on_raw_pairs:
                errors = sum(_after_correction(level, pairs) for pairs in chain.links)
                estimate = estimate._replace(errors=errors, rarer_errors=errors / 2)
            if estimate.errors and self._can_prune(estimate):
                return
            if question.has_gate_noise:
                floor = self._floor(level) * len(chain.links)
                errors, rarer_errors = estimate.errors + floor, estimate.rarer_errors + floor / 3
                if self._can_prune(estimate._replace(errors=errors, rarer_errors=rarer_errors)):
                    return
            longer = chain.then(level)
        except InputError:
            return  # nothing is ever kept
        if not self._can_prune(metrics := _Metrics.of(longer.links)):
            self._push(metrics, longer, None)

    def _floor(self, level: Level) -> float:
        """The errors that the level's own gates leave on perfect pairs."""
        if level not in self._floors:
            hardware = self._question.bare.hardware
            perfect = experiment(protocol="bare", state="XX,ZZ", noise=Noise(), gate_noise=hardware)
            self._floors[level] = Chain(perfect).then(level).links[0].infidelity
        return self._floors[level]


def _after_correction(level: Level, pairs: Pairs) -> float:
    """Optimistically, a fifth of the errors that are just too heavy reach a given output."""
    weight = ((level.code.d or 3) + 1) // 2
    too_heavy = math.comb(level.code.n, weight) * pairs.infidelity**weight
    return min(too_heavy / 5, pairs.infidelity)
