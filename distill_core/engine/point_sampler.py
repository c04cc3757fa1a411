"""What one point of a study still needs, and when its sampling stops."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Sequence

from distill_core import activity
from distill_core.engine.point import Point
from distill_core.engine.settings import Goal
from distill_core.model.task import Key, Tallies, Target
from distill_core.sampling.estimate import Estimate
from distill_core.sampling.scheduler import Requests, Scheduler

# A calculation that gives its counts all at once may overrun the time limit by this much.
_GRACE_SECONDS = 3.0


class PointSampler:
    """Asks for shots until a point reaches the goal.

    What it asks for depends on the counts alone. The clock only ends the sampling, and starts with
    the first counts, since compiling is not sampling.
    """

    def __init__(self, point: Point, goal: Goal) -> None:
        self._point, self._goal = point, goal
        self._tightening = 1.0  # of the jobs' targets, if meeting them was not enough
        self._shot_limits: dict[int, float] = {}
        self._precision_reached = 0.0  # from 0 to 1
        self._stopped = ""

    def sample(
        self,
        scheduler: Scheduler,
        spent: dict[Key, float],
        interrupt: threading.Event,
        show: Callable[[float], None],
    ) -> str:
        """Sample, and say why that stopped.

        Args:
            spent: The seconds that each job has had so far, to which this adds.
            show: Called often with the share that is done.
        """
        point, goal = self._point, self._goal
        jobs = [estimator.key for estimator in point.estimators]
        # Points that share their jobs share their time too.
        allowed = goal.seconds - min((spent[job] for job in jobs), default=0)
        first_shots, started = scheduler.shots, math.inf
        uncounted = [
            point.estimators[job] for job in reversed(list(point.plan.uses) or range(len(jobs)))
        ]

        def go_on() -> bool:
            nonlocal started
            while uncounted and uncounted[-1].estimate(scheduler.tallies).has_counts:
                uncounted.pop()
            if not uncounted:
                started = min(started, time.monotonic())
                activity.current.set("")
            elapsed = time.monotonic() - started
            by_shots = (scheduler.shots - first_shots) / goal.shots / len(jobs)
            show(min(1.0, max(self._precision_reached, by_shots, max(0, elapsed) / goal.seconds)))
            return not interrupt.is_set() and elapsed < allowed

        is_complete = True
        with activity.busy_with("compiling, and waiting for the first shots"):
            while is_complete and (requests := self._next_requests(scheduler.tallies)):
                if started == math.inf and goal.is_time_given and _is_calculation(requests):
                    scheduler.compile(next(iter(requests.values()))[0], go_on)
                    started = min(started, time.monotonic() + _GRACE_SECONDS)
                is_complete = scheduler.run(requests, go_on)
        for job in jobs:
            spent[job] += max(0, time.monotonic() - started)
        if is_complete:
            return self._stopped
        return "interrupt" if interrupt.is_set() else "time"

    def _next_requests(self, tallies: Tallies) -> Requests:
        """The work to do next; none once the goal is reached, or cannot be."""
        estimates = self._point.estimates(tallies)
        is_exact = all(estimate.is_exact for estimate in estimates)
        rel_error, infidelity = self._goal.rel_error, None
        while True:
            requests, is_unmet = self._requests(estimates, tallies)
            if requests:
                return requests
            if is_unmet or rel_error is None or is_exact:
                self._stopped = "exact" if is_exact else "shots"
                return {}
            # Links within their targets give a precise infidelity unless most errors are harmless.
            infidelity = infidelity or self._point.infidelity(estimates)
            allowed = rel_error * infidelity.value
            if infidelity.half_width <= allowed:
                self._stopped = "precision"
                return {}
            self._tightening *= min(0.95, max(0.5, allowed / infidelity.half_width))
            if self._tightening < 1e-12:
                self._stopped = "shots"
                return {}

    def _half_widths(self, estimates: Sequence[Estimate]) -> Sequence[float | None]:
        """What is wanted of each job. One that hardly fails needs no more than the sum does."""
        if self._goal.rel_error is None:
            return [None] * len(estimates)
        uses, share = self._point.plan.uses, self._goal.rel_error * self._tightening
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
            for job, request in self._point.estimators[index].requests(
                tallies, Target(wanted, limit)
            ):
                _, rival = requests.get(request.stream, (job, request))
                requests[request.stream] = (job, max(request, rival, key=lambda each: each.shots))
        self._precision_reached = min([1.0, *shares])
        return requests, bool(shares)


def _is_calculation(requests: Requests) -> bool:
    return not any(request.is_random for _, request in requests.values())
