"""Takes experiments to their results: plan them all, sample each in turn, and report."""

from __future__ import annotations

import dataclasses
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from distill_core.activity import busy_with
from distill_core.engine import settings
from distill_core.engine.experiments import ExperimentBuilder, options_from
from distill_core.engine.interrupts import Interrupted, interrupt_flag
from distill_core.engine.options import DECLARED, Options, takes_options
from distill_core.engine.planner import Planner, work_of
from distill_core.engine.point import Point, plan_point
from distill_core.engine.point_sampler import PointSampler
from distill_core.engine.progress import Progress, progress_function
from distill_core.engine.report import result_of
from distill_core.errors import InputError
from distill_core.features import feature
from distill_core.model.result import Result
from distill_core.model.task import Key, Tallies
from distill_core.protocol.experiment import Experiment
from distill_core.sampling.scheduler import Scheduler
from distill_core.sampling.work import Work


@takes_options(DECLARED, in_signature=True)
def run(code: object = None, **options: Any) -> Result:
    """How good the distilled states are. The arguments are the options of `distill run`.

    Args:
        code: A spec, Pauli strings, a file, a `Code`, or a code object of qLDPC. Some protocols
            need none.
        options: As declared.

    Raises:
        InputError: The question cannot be answered as asked.
        PluginError: A plugin or a worker failed.
        Interrupted: Ctrl-C or SIGTERM; its `results` hold the result so far.

    >>> result = run("XZZXI,IXZZX,XIXZZ,ZXIXZ", state="XXX,ZZI,IZZ", noise="depolarizing:0.1")
    >>> round(result.infidelity.value, 6)
    0.218048
    """
    asked = options_from(options | {"code": code})
    return run_all([ExperimentBuilder().build(asked)], asked)[0]


def run_all(experiments: Sequence[Experiment], options: Options) -> list[Result]:
    """A result for each experiment, from all the counts that bear on it."""
    goal, seed = settings.goal_of(options), settings.seed_of(options)
    new_executor = settings.executor_of(options)
    planner = Planner(options.method, fixed_shots=goal.rel_error is None)
    with ExitStack() as stack:
        report = stack.enter_context(progress_function(options.progress))
        points = _plan_all(planner, experiments, seed)
        work, store = work_of(planner), None
        executor = new_executor() if work else None
        interrupt = stack.enter_context(interrupt_flag())
        if options.store is not None:
            store = stack.enter_context(closing(feature("open_store")(options.store, work)))
            store.add_points(points)
        tallies: Tallies = {}
        if executor is None:
            report(Progress(len(points), len(points), 0))
        else:
            with closing(executor):
                scheduler = Scheduler(executor, Work(work), seed, store and store.add_counts)
                _sample(points, goal, scheduler, store, interrupt, report)
            tallies = scheduler.tallies
        results = {
            point: result_of(point, tallies)
            for point in points
            if point.result.stopped != "interrupt" or point.has_counts(tallies)
        }
        if store is not None:
            store.add_points(points, results)
    if interrupt.is_set():
        raise Interrupted(list(results.values()))
    return list(results.values())


def _plan_all(planner: Planner, experiments: Sequence[Experiment], seed: int) -> list[Point]:
    points = []
    for each in experiments:
        try:
            points.append(plan_point(planner, each, seed))
        except InputError as error:
            if len(experiments) == 1:
                raise
            what = each.code.name if "code" in each.protocol.takes else each.protocol.name
            where = f"{what}, {each.state.name}, {each.noise.name}"
            raise InputError(f"the point ({where}) cannot run: {error}") from error
    return points


def _sample(
    points: Sequence[Point],
    goal: settings.Goal,
    scheduler: Scheduler,
    store: Any,
    interrupt: threading.Event,
    report: Callable[[Progress], None],
) -> None:
    """Sample each point in turn, starting from the counts in the store, if there is one."""

    def show(done: int, share: float) -> None:
        report(Progress(done + share, len(points), scheduler.shots))

    if store is not None:
        with busy_with("reading the store"):
            for key in {key for point in points for key in point.keys}:
                for stream, (tally, ends) in store.counts(key).items():
                    scheduler.resume(stream, tally, ends)
    spent: dict[Key, float] = defaultdict(float)
    for done, point in enumerate(points):
        start = time.monotonic() - scheduler.compiling_seconds
        stopped = PointSampler(point, goal).sample(scheduler, spent, interrupt, partial(show, done))
        seconds = max(0.0, time.monotonic() - scheduler.compiling_seconds - start)
        point.result = dataclasses.replace(point.result, seconds=seconds, stopped=stopped)
        if store is not None:
            store.add_points([point])
        if interrupt.is_set():
            return
        if stopped == "time" and point is not points[-1]:
            scheduler.abandon_slow_tasks()
        show(done, 1)
