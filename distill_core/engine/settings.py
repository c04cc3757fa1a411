"""Checks the options that say how to sample."""

import math
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from distill_core.engine.options import Options
from distill_core.errors import InputError
from distill_core.registry.resolve import get_executor
from distill_core.registry.spec import real_number, whole_number
from distill_core.sampling.executor import Executor

DEFAULT_REL_ERROR = 0.1
DEFAULT_SECONDS = 60.0
MAX_SHOTS = 10**15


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


def goal_of(options: Options) -> Goal:
    """The user's limits. A number of shots switches the two defaults off."""
    rel_error = seconds = None
    if options.rel_error is not None:
        rel_error = real_number(options.rel_error, "rel-error")
        if not 0 < rel_error < 1:
            raise InputError(f"rel-error = {rel_error:g} is out of range: 0.05 asks for 5%")
    if options.max_seconds is not None:
        seconds = real_number(options.max_seconds, "max-seconds")
        if seconds <= 0:
            raise InputError(f"max-seconds = {seconds:g} is out of range: it must be above 0")
    is_time_given = seconds is not None
    if options.shots is None:
        rel_error = rel_error or DEFAULT_REL_ERROR
        return Goal(math.inf, rel_error, seconds or DEFAULT_SECONDS, is_time_given)
    shots = whole_number(options.shots, "shots")
    if not 1 <= shots <= MAX_SHOTS:
        raise InputError(f"shots = {shots:,} is out of range: 1 to {MAX_SHOTS:.0e}")
    return Goal(shots, rel_error, seconds or math.inf, is_time_given)


def seed_of(options: Options) -> int:
    """The user's seed, or a fresh one that JSON readers keep whole."""
    seed = secrets.randbits(52) if options.seed is None else whole_number(options.seed, "seed")
    if not 0 <= seed < 2**64:
        raise InputError(f"seed = {seed} is out of range: 0 to 2**64 - 1")
    return seed


def executor_of(options: Options) -> Callable[[], Executor]:
    """What makes the executor, which only a run with jobs needs. By default local processes."""
    if sum(each is not None for each in (options.workers, options.cluster, options.executor)) > 1:
        raise InputError("give only one of workers, cluster and executor")
    workers = "" if options.workers is None else whole_number(options.workers, "workers")
    cluster = f"dask:{options.cluster}" if isinstance(options.cluster, str) else options.cluster
    return partial(get_executor, cluster or options.executor or f"local:{workers}")
