"""The wait until every link has its pairs, by the closed forms of `waits.py`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from distill_purify import waits
from distill_purify.pairs import Pairs, herald_wait
from distill_purify.waits import LOW, Wait


class SlowestLink:
    """Times are in seconds.

    Args:
        links: The pairs of each kind of link.
        uses: How many links there are of each kind.

    Attributes:
        is_steady: Whether no wait is random.
    """

    def __init__(self, links: Sequence[Pairs], uses: Mapping[int, int], period: float) -> None:
        self._period, self._is_raw = period, not any(pairs.levels for pairs in links)
        self._own = [pairs.wait.plus(herald_wait(pairs)) for pairs in links]
        self._waits: Counter[Wait] = Counter()
        self._arrivals: Counter[tuple[float, float]] = Counter()
        for kind, count in uses.items():
            self._waits[self._own[kind]] += count
            self._arrivals[period / links[kind].wait.mean, links[kind].lag] += count
        self.is_steady = not any(wait.variance for wait in self._own)

    @property
    def is_exact(self) -> bool:
        """Whether `mean` and `quantile` are."""
        return self.is_steady or (self._is_raw and waits.are_listed(self._arrivals))

    def mean(self) -> float:
        if self._is_raw:
            return waits.slowest_arrival(self._arrivals, self._period)
        return waits.slowest(self._waits)

    def limits(self) -> Sequence[float]:
        """Of the mean, unless that is exact."""
        return () if self.is_exact else waits.slowest_bounds(self._waits)

    def quantile(self, share: float) -> float:
        if self._is_raw:
            return waits.arrival_quantile(self._arrivals, self._period, share)
        return waits.slowest_quantile(self._waits, share)

    def storage_times(self, end: int) -> list[float]:
        """How long each kind's pairs wait for it, at one end of the range of `Wait.at`."""
        if self._waits.total() == 1 or (end == LOW and not self.is_steady):
            return [0.0] * len(self._own)
        ready, spread = self.mean(), max(wait.variance for wait in self._own)
        means = [max(0.0, ready - wait.mean) for wait in self._own]
        return [
            Wait(mean, mean, wait.variance + spread).at(end)
            for mean, wait in zip(means, self._own, strict=True)
        ]
