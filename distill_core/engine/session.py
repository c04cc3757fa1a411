"""Takes experiments to their results: plan them all, sample each in turn, and report."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial

from distill_core.activity import busy_with
from distill_core.builtin.display.progress import Progress, progress_function
from distill_core.builtin.display.results import Results
from distill_core.builtin.store.database import Store
from distill_core.engine import settings
from distill_core.engine.interrupts import Interrupted, interrupt_flag
from distill_core.engine.options import Options
from distill_core.engine.planner import Planner, plan_point, work_of
from distill_core.engine.point import Point
from distill_core.engine.point_sampler import PointSampler
from distill_core.engine.report import Run, result_of
from distill_core.errors import InputError
from distill_core.protocol.experiment import Experiment
from distill_core.sampling.scheduler import Scheduler
from distill_core.sampling.work import Work


def _plan_all(planner: Planner, experiments: Sequence[Experiment]) -> list[Point]:
    points = []
    for each in experiments:
        try:
            points.append(plan_point(planner, each))
        except InputError as error:
            if len(experiments) == 1:
                raise
            assert each.protocol is not None
            what = each.code.name if "code" in each.protocol.takes else each.protocol.name
            where = f"{what}, {each.state.name}, {each.noise.name}"
            raise InputError(f"the point ({where}) cannot run: {error}") from error
    return points


def _require_versions(planner: Planner) -> None:
    for job, method in work_of(planner).values():
        for owner, version in (
            (job.decoder.owner, job.decoder.version),
            (method.owner, method.identity),
        ):
            if not version:
                raise InputError(
                    f"a store must tell versions of {owner} apart: "
                    "give it a `version` attribute, and change that when you change it"
                )


def _resume(scheduler: Scheduler, store: Store, points: Sequence[Point]) -> None:
    with busy_with("reading the store"):
        for key in {key for point in points for key in point.keys}:
            for stream, (tally, ends) in store.counts(key).items():
                scheduler.resume(stream, tally, ends)


def run_all(experiments: Sequence[Experiment], options: Options) -> Results:
    """A result for each experiment, from all the counts that bear on it."""
    with progress_function(options.progress) as report:
        return _run_all(experiments, options, report)


def _run_all(
    experiments: Sequence[Experiment], options: Options, report: Callable[[Progress], None]
) -> Results:
    goal, seed = settings.goal_of(options), settings.seed_of(options)
    executor = settings.executor_of(options)
    planner = Planner(options.method, fixed_shots=goal.rel_error is None)
    points = _plan_all(planner, experiments)
    runs = dict.fromkeys(points, Run(seed))

    def show(done: int, share: float) -> None:
        report(Progress(done + share, len(points), scheduler.shots))

    with ExitStack() as stack:
        interrupt = stack.enter_context(interrupt_flag())
        store = None
        if options.store is not None:
            _require_versions(planner)
            store = stack.enter_context(closing(Store(options.store, create=True)))
            store.add_points(runs)
        with closing(executor):
            keep = store.add_counts if store else None
            scheduler = Scheduler(executor, Work(work_of(planner)), seed, keep)
            if store is not None:
                _resume(scheduler, store, points)
            sampler = PointSampler(scheduler, goal, interrupt)
            for done, point in enumerate(points):
                start = time.monotonic() - scheduler.compiling_seconds
                stopped = sampler.sample(point, partial(show, done))
                seconds = max(0.0, time.monotonic() - scheduler.compiling_seconds - start)
                runs[point] = Run(seed, seconds, stopped)
                if store is not None:
                    store.add_points({point: runs[point]})
                if interrupt.is_set():
                    break
                if stopped == "time" and point is not points[-1]:
                    scheduler.abandon_slow_tasks()
                show(done, 1)
        results = {
            point: result_of(point, scheduler.tallies, run)
            for point, run in runs.items()
            if run.stopped != "interrupt" or point.has_counts(scheduler.tallies)
        }
        if store is not None:
            store.add_points(runs, results)
    if interrupt.is_set():
        raise Interrupted(Results(results.values()))
    return Results(results.values())
