"""When sampling stops, and what it does next until then."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from distill_core.model.result import Interval
from distill_core.model.task import Request, Stream
from distill_core.sampling.estimate import Estimate
from distill_core.sampling.estimator import Estimator
from distill_core.sampling.method import Tallies, Target

Requests = dict[Stream, tuple[str, Request]]
"""Further work on each stream, with the name of the job that it belongs to."""


@dataclass(frozen=True)
class Goal:
    """Sampling stops at whichever of the first three comes first.

    Attributes:
        is_time_given: Whether the user set `seconds`. Only then is a calculation cut short that
            has nothing to show until it ends.
    """

    shots: float
    rel_error: float | None
    seconds: float
    is_time_given: bool = False


class StoppingRule:
    """Decides, from counts alone, what one point of a study still needs.

    Args:
        estimators: One for each job.
        uses: How often each job enters one attempt.
        infidelity: From the jobs' estimates to the figure that must be precise.
        goal: When to stop.

    Attributes:
        stopped: Why nothing more is wanted, once that is so.
        progress: Roughly how far the precision has come, from 0 to 1.
    """

    def __init__(
        self,
        estimators: Sequence[Estimator],
        uses: Mapping[int, int],
        infidelity: Callable[[Sequence[Estimate]], Interval],
        goal: Goal,
    ) -> None:
        self._estimators, self._uses, self._infidelity = estimators, uses, infidelity
        self._goal = goal
        self._tightening = 1.0
        self._shot_limits: dict[int, float] = {}
        self.stopped = ""
        self.progress = 0.0

    def next_requests(self, tallies: Tallies) -> Requests:
        """The work to do next; none once the goal is reached, or cannot be."""
        estimates = [estimator.estimate(tallies) for estimator in self._estimators]
        is_exact = all(estimate.is_exact for estimate in estimates)
        rel_error, infidelity = self._goal.rel_error, None
        while True:
            requests, is_unmet = self._requests(estimates, tallies)
            if requests:
                return requests
            if is_unmet or rel_error is None or is_exact:
                self.stopped = "exact" if is_exact else "shots"
                return {}
            # Links within their targets give a precise infidelity unless most errors are harmless.
            infidelity = infidelity or self._infidelity(estimates)
            allowed = rel_error * infidelity.value
            if infidelity.half_width <= allowed:
                self.stopped = "precision"
                return {}
            self._tightening *= min(0.95, max(0.5, allowed / infidelity.half_width))
            if self._tightening < 1e-12:
                self.stopped = "shots"
                return {}

    def _half_widths(self, estimates: Sequence[Estimate]) -> Sequence[float | None]:
        """What is wanted of each job. One that hardly fails needs no more than the sum does."""
        if self._goal.rel_error is None:
            return [None] * len(estimates)
        uses, share = self._uses, self._goal.rel_error * self._tightening
        total = sum(times * estimates[job].rate.value for job, times in uses.items())
        most, root = max(uses.values(), default=1), math.sqrt(len(uses) or 1)
        return [
            share * max(estimate.rate.value, total / (uses.get(job) or most) / root)
            for job, estimate in enumerate(estimates)
        ]

    def _requests(self, estimates: Sequence[Estimate], tallies: Tallies) -> tuple[Requests, bool]:
        """The jobs' requests, and whether any job is short of its target."""
        requests: Requests = {}
        shares, half_widths = [], self._half_widths(estimates)
        for index, estimate in enumerate(estimates):
            if estimate.is_exact:
                continue
            wanted, reached = half_widths[index], estimate.rate.half_width
            if wanted is not None and estimate.has_counts and reached <= wanted:
                continue
            # Counts that another noise rate sampled use up this one's shots only if they serve it.
            foreign = 0 if estimate.unseen <= 0.1 * reached else estimate.shots
            limit = self._shot_limits.setdefault(index, self._goal.shots + foreign)
            shares.append(((wanted or 0) / (reached or 1)) ** 2)
            for job, request in self._estimators[index].requests(tallies, Target(wanted, limit)):
                _, rival = requests.get(request.stream, (job, request))
                requests[request.stream] = (job, max(request, rival, key=lambda each: each.shots))
        self.progress = min([1.0, *shares])
        return requests, bool(shares)
