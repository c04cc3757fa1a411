"""The work of `extrapolate`: failures at raised noise, and how fast they vanish as it falls.

Leaving out each fault of an error with the right chance gives an error of a lower noise. The share
of failing errors that still fail when so thinned is the slope of the failure rate. Unlike the
chains of annealing, the errors are never moved, so a descent takes few decodes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple, TypedDict

import numpy as np

from distill_core import Tally, Task
from distill_core.sampling import Batch, CompiledJob
from distill_rare.fault_model import Errors, FaultModel, failing
from distill_rare.ladder import sample
from distill_rare.search import find_light_failures

PILOT, DESCENT, SEARCH = "raised noise", "descent", "search"  # the kinds of stream
FIRST_ERRORS = 1024  # of a descent, which starts from those that fail

_PILOT_BLOCK = 64
_TRIALS, _HEALING_TRIALS = 32, 8  # at each step
_FALL_A_STEP = 0.8  # of the log of the rate, so that about half of the trials still fail
_AROUND_LIGHT = 128  # errors that are sampled around the light failures


class Failures(TypedDict):
    """Some of a job's failures, as probabilities. It is plain data, so that a store can hold it.

    The attributes are those of `Tally`, with pairs in place of dictionaries.
    """

    failed: float
    lost: float
    counts: list[tuple[int, float]]
    flips: list[tuple[int, float]]


class Descent(Failures):
    """The failures at the job's own noise that also fail at every step above it.

    Attributes:
        first: How many of the first errors failed.
        healing: All failures over these. It is above 1 since more faults can undo a failure.
        decoded: How many errors were decoded.
    """

    first: int
    healing: float
    decoded: int


class Search(Failures):
    """The failures that contain a light one which the search found.

    Attributes:
        mean: The mean number of faults at the job's own noise.
    """

    mean: float


def usual_slope(mean: float) -> float:
    """A guess at the slope of the log of the rate against the log of the noise.

    Args:
        mean: The mean number of faults at which about one error in a hundred fails.
    """
    return 1 + 0.7 * math.sqrt(mean)


def scale_of(rung: int, mean: float) -> float:
    """The factor on all odds at a rung. Rung 0 is the job's own noise, and each doubles the rate.

    Args:
        mean: The mean number of faults at rung 0.
    """
    scale = 1.0
    for _ in range(rung):
        scale *= 2 ** (1 / usual_slope(scale * mean))
    return scale


class _Step(NamedTuple):
    """From one scale down to the next."""

    faults: FaultModel
    high: float
    low: float

    def thinned(self, errors: Errors, rng: np.random.Generator) -> Errors:
        """Errors of the higher noise, made errors of the lower."""
        faults = self.faults
        odds = np.append(faults.site_odds, 0)[faults.site[errors]]
        kept = self.low / self.high * (1 + self.high * odds) / (1 + self.low * odds)
        return faults.tidy(np.where(rng.random(errors.shape) < kept, errors, faults.none))

    def thickened(self, errors: Errors, rng: np.random.Generator) -> Errors:
        """The reverse."""
        hazards = self.faults.hazards(self.high) - self.faults.hazards(self.low)
        return self.faults.with_noise(errors, hazards, rng)


class Descender:
    """Runs a job's tasks. The weight of a stream is its rung."""

    def __init__(self, job: CompiledJob, effort: int) -> None:
        self._job, self._effort = job, effort
        self._faults = FaultModel(job)
        self._mean = float(self._faults.chances(1.0).sum())

    def __call__(self, task: Task) -> Tally:
        scale = scale_of(task.stream.weight, self._mean)
        if task.stream.kind == PILOT:
            return self._job.count(self._pilot(scale, task))
        records = []
        for number in range(task.start, task.stop):
            # The last word keeps these draws apart from those of the pilot at the same rung.
            rng = np.random.default_rng(task.entropy(number).spawn(1)[0])
            is_search = task.stream.kind == SEARCH
            records.append(dict(self._search(rng) if is_search else self._descend(scale, rng)))
        return Tally(records=records)

    def _pilot(self, scale: float, task: Task) -> Iterator[Batch]:
        faults, first = self._faults, np.zeros(_PILOT_BLOCK, np.intp)
        hazards = faults.hazards(scale)
        for block, start, stop in task.blocks(_PILOT_BLOCK):
            rng = np.random.default_rng(task.entropy(block))
            yield faults.decode(
                faults.draw(hazards, first, first + faults.sites, rng)[start:stop]
            ).batch

    def _failures(self, batch: Batch, weights: np.typing.ArrayLike) -> Failures:
        shares = np.broadcast_to(np.asarray(weights, float), batch.shots)
        weighed = Batch(batch.shots, batch.residual, batch.discard, batch.lost, shares)
        tally = self._job.count([weighed])
        return Failures(
            failed=tally.failed,
            lost=tally.lost,
            counts=list(tally.counts.items()),
            flips=list(tally.flips.items()),
        )

    def _search(self, rng: np.random.Generator) -> Search:
        light = find_light_failures(self._faults, self._effort, tries_every_fault=False)
        if not len(light):
            return Search(**_no_failures(), mean=self._mean)
        errors, counts, log_unit = light.draw_containing(1.0, _AROUND_LIGHT, rng)
        batch = self._faults.decode(errors).batch
        return Search(**self._failures(batch, counts * math.exp(log_unit)), mean=self._mean)

    def _descend(self, scale: float, rng: np.random.Generator) -> Descent:
        faults = self._faults
        found = [
            each.errors[failing(each.batch)] for each in sample(faults, scale, FIRST_ERRORS, rng)
        ]
        width = max(each.shape[1] for each in found)
        errors = np.vstack([faults.padded(each, width) for each in found])
        descent = Descent(**_no_failures(), first=len(errors), healing=1.0, decoded=FIRST_ERRORS)
        rate = len(errors) / FIRST_ERRORS
        # The slope so far sets the next step, and a guess counts as one step.
        fall, distance = 1.0, 1 / usual_slope(scale * self._mean)
        while len(errors):
            length = _FALL_A_STEP * distance / fall
            step = _Step(faults, scale, max(1.0, scale * math.exp(-length)))
            trials = faults.decode(step.thinned(_evenly(errors, _TRIALS, rng), rng))
            errors, scale = trials.errors[failing(trials.batch)], step.low
            descent["decoded"] += _TRIALS
            if not len(errors):
                break
            again = step.thickened(_evenly(errors, min(len(errors), _HEALING_TRIALS), rng), rng)
            still = int(failing(faults.decode(again).batch).sum())
            descent["healing"] *= (len(again) + 1) / (still + 1)
            descent["decoded"] += len(again)
            if scale == 1:
                return {**descent, **self._failures(trials.batch, rate / _TRIALS)}
            rate *= len(errors) / _TRIALS
            fall, distance = fall + math.log(_TRIALS / len(errors)), distance + length
        return descent


def _no_failures() -> Failures:
    return Failures(failed=0.0, lost=0.0, counts=[], flips=[])


def _evenly(errors: Errors, number: int, rng: np.random.Generator) -> Errors:
    """So many of the errors, each as often as any other, give or take one."""
    return errors[((np.arange(number) + rng.random()) * len(errors) / number).astype(np.intp)]
