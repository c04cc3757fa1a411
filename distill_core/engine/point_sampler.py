"""Samples one point after another, and keeps the time."""

from __future__ import annotations

import math
import threading
import time
from collections import defaultdict
from collections.abc import Callable

from distill_core import activity
from distill_core.engine.point import Point
from distill_core.model.task import Key
from distill_core.sampling.scheduler import Scheduler
from distill_core.sampling.stopping import Goal, Requests, StoppingRule

# A calculation that gives its counts all at once may overrun the time limit by this much.
_GRACE_SECONDS = 3.0


class PointSampler:
    """The clock of a point waits for its first counts, since compiling is not sampling."""

    def __init__(self, scheduler: Scheduler, goal: Goal, interrupt: threading.Event) -> None:
        self._scheduler, self._goal, self._interrupt = scheduler, goal, interrupt
        self._spent: dict[Key, float] = defaultdict(float)

    def sample(self, point: Point, show: Callable[[float], None]) -> str:
        """Sample for one point, and say why that stopped. `show` gets the share that is done."""
        scheduler, goal = self._scheduler, self._goal
        rule = StoppingRule(point.estimators, point.plan.uses, point.infidelity, goal)
        jobs = [estimator.key for estimator in point.estimators]
        # Points that share their jobs share their time too.
        allowed = goal.seconds - min((self._spent[job] for job in jobs), default=0)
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
            show(min(1.0, max(rule.progress, by_shots, max(0, elapsed) / goal.seconds)))
            return not self._interrupt.is_set() and elapsed < allowed

        is_complete = True
        with activity.busy_with("compiling the decoder, and waiting for its first answers"):
            while is_complete and (requests := rule.next_requests(scheduler.tallies)):
                if started == math.inf and goal.is_time_given and _is_calculation(requests):
                    scheduler.compile(next(iter(requests.values()))[0], go_on)
                    started = min(started, time.monotonic() + _GRACE_SECONDS)
                is_complete = scheduler.run(requests, go_on)
        for job in jobs:
            self._spent[job] += max(0, time.monotonic() - started)
        if is_complete:
            return rule.stopped
        return "interrupt" if self._interrupt.is_set() else "time"


def _is_calculation(requests: Requests) -> bool:
    return not any(request.is_random for _, request in requests.values())
