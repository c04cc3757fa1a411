"""The method that asks for the clock's runs, and reads the figures off their sums."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from distill_core import Interval, Method, Outcome, Tally, Task
from distill_core.sampling import (
    CompiledJob,
    Estimate,
    Job,
    Recipe,
    Request,
    Stratum,
    Tallies,
    Target,
)
from distill_machine.tables import Floats

_STREAM = "deliveries"
_FIRST_RUNS = 32  # enough for their spread to be known
_RUNS_IN_A_TASK = 8
_BINS_IN_A_FACTOR_E = 500  # of the latency, whose quantiles are so good to 0.1%
_SHORTEST_LOG = -50  # which keeps the numbers of the bins positive
_UNKNOWN = Interval(0.0, 0.0, 1.0)


def latency_bins(latencies: Floats) -> dict[int, float]:
    """A histogram on a logarithmic scale, which adds up over runs."""
    numbers = np.round((np.log(latencies) - _SHORTEST_LOG) * _BINS_IN_A_FACTOR_E).astype(int)
    bins, counts = np.unique(numbers, return_counts=True)
    return dict(zip(bins.tolist(), counts.tolist(), strict=True))


def ratio_of_totals(sums: Floats, sizes: Floats, most: float = 1.0) -> Interval:
    """The ratio of two totals, with Student's interval from the spread of the independent runs."""
    from scipy.special import stdtrit

    if not sizes.any():
        return Interval(0.0, 0.0, most)
    value, runs = min(float(sums.sum() / sizes.sum()), most), len(sums)
    if runs < 2:
        return Interval(value, 0.0, min(most, 100 * value))
    spread = math.sqrt(np.square(sums / sizes.sum() - value * sizes / sizes.sum()).sum())
    half_width = float(stdtrit(runs - 1, 0.975)) * spread * math.sqrt(runs / (runs - 1))
    if half_width < 1e-11 * value:  # the waits never differ, and this is rounding
        return Interval.exact(value)
    return Interval(value, max(0.0, value - half_width), min(most, value + half_width))


@dataclass(frozen=True, eq=False)
class ClockEstimate(Estimate):
    """What the runs of a `Process` show. Each interval has the spread of the waits alone."""

    @cached_property
    def _tally(self) -> Tally:
        return self.strata[0].tally if self.strata else Tally()

    @cached_property
    def _runs(self) -> list[int]:
        """The run that each record is a part of. A store may hold runs of several seeds."""
        numbers, previous, runs = [], None, -1
        for record in self._tally.records:
            runs += record["run"] != previous
            previous = record["run"]
            numbers.append(runs)
        return numbers

    def _sums(self, name: str) -> Any:
        """A row for each run, or None if the ending does not give this."""
        records = self._tally.records
        if not records or records[0][name] is None:
            return None
        values = np.array([record[name] for record in records], float)
        sums = np.zeros((self._runs[-1] + 1, *values.shape[1:]))
        np.add.at(sums, self._runs, values)
        return sums

    @cached_property
    def _copies(self) -> Any:
        return self._sums("copies")

    @cached_property
    def infidelity(self) -> Interval:
        """Of one delivered copy."""
        return (
            ratio_of_totals(self._sums("infidelity"), self._copies) if self.has_counts else _UNKNOWN
        )

    @cached_property
    def states_per_second(self) -> Interval:
        """Copies delivered, over all lanes."""
        return ratio_of_totals(self._copies, self._sums("seconds"), math.inf)

    @property
    def yield_(self) -> Interval:
        """Copies for each pair on the link that uses most."""
        pairs = self._sums("pairs")
        return ratio_of_totals(self._copies, pairs[:, pairs.sum(axis=0).argmax()])

    @property
    def latency(self) -> float:
        """The mean seconds from the start of an attempt to its delivery."""
        return float(self._sums("latency").sum()) / self._tally.shots

    def latency_quantile(self, share: float) -> float:
        """The latency within which this share of deliveries come."""
        bins, counts = np.array(sorted(self._tally.counts.items())).T
        if len(bins) == 1:
            return self.latency
        chosen = bins[np.searchsorted(np.cumsum(counts), share * counts.sum())]
        return math.exp(chosen / _BINS_IN_A_FACTOR_E + _SHORTEST_LOG)

    @property
    def any_party(self) -> Interval | None:
        """The chance that any party has an error, if the ending gives it."""
        sums = self._sums("any_party")
        return None if sums is None else ratio_of_totals(sums, self._copies)

    def means(self, name: str) -> list[Interval] | None:
        """The mean of each column of the ending's `flips` or `party_rates`, if it gives them."""
        sums = self._sums(name)
        return (
            None if sums is None else [ratio_of_totals(column, self._copies) for column in sums.T]
        )

    def probability_of(self, count: Callable[[Tally], float]) -> Interval:
        """Sampling goes on until this is precise, so it has the speed's uncertainty too."""
        if not self.has_counts:
            return _UNKNOWN
        value, speed = self.infidelity.value or 0.5, self.states_per_second
        half_width = max(self.infidelity.half_width, value * speed.half_width / speed.value)
        return Interval(value, max(0.0, value - half_width), min(1.0, value + half_width))


def clock_outcome(estimate: Estimate) -> Outcome:
    """The figures of one copy, from the estimate of a `Process`.

    A protocol can return this from `outcome`, or replace the parts that it knows exactly.
    """
    assert isinstance(estimate, ClockEstimate)
    if not estimate.has_counts:
        return Outcome(_UNKNOWN, _UNKNOWN)
    flips = estimate.means("flips")
    seen = {s: chance for s, chance in enumerate(flips or ()) if s and chance.value}
    return Outcome(
        estimate.infidelity,
        estimate.yield_,
        logical_error_rate=estimate.means("party_rates"),
        infidelity_bound=estimate.any_party,
        flips=None if flips is None else seen,
        states_per_second=estimate.states_per_second,
        latency=estimate.latency,
        latency_median=estimate.latency_quantile(0.5),
        latency_99=estimate.latency_quantile(0.99),
    )


class Clock(Method):
    """Draws the waits of a protocol, event by event. Protocols ask for it themselves."""

    version = "1"
    sets_own_keys = True

    def refusal(self, job: Job) -> str | None:
        return "it samples waits, and decodes nothing"

    def worker(self, job: CompiledJob) -> Callable[[Task], Tally]:
        raise NotImplementedError("a process brings its own worker")

    def estimate(self, recipe: Recipe, tallies: Tallies) -> Estimate:
        tally = tallies.get(recipe.stream(_STREAM))
        return ClockEstimate(
            [Stratum(1.0, tally)] if tally else [],
            unseen=0.0 if tally else 1.0,
            source=recipe.keys[0].errors,
            counts_failures=False,
        )

    def requests(self, recipe: Recipe, tallies: Tallies, target: Target) -> list[Request]:
        estimate, run = self.estimate(recipe, tallies), recipe.data["run"]
        shots, total = estimate.shots, target.shots
        if target.half_width is not None:
            needed = min(4 * shots, max(1.1 * estimate.shots_for(target.half_width), 1.1 * shots))
            total = min(total, run * max(_FIRST_RUNS, math.ceil(needed / run)))
        more = int(total) - shots
        task_size = _RUNS_IN_A_TASK * run
        return [Request(recipe.stream(_STREAM), more, task_size=task_size)] if more > 0 else []
