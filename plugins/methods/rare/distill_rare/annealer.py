"""Carries populations down the ladder, and records them on the way."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from distill_core import Tally, Task
from distill_core.sampling import CompiledJob
from distill_rare.curve import NEAREST_SNAPSHOTS
from distill_rare.fault_model import Errors, FaultModel, failing
from distill_rare.ladder import Ladder, find_ladders, sample
from distill_rare.light_failures import LightFailures
from distill_rare.moves import Shifts, Stabilizers, redraw, redraw_around
from distill_rare.population import Population, residuals_of
from distill_rare.record import Record, Term
from distill_rare.recorder import Recorder, WeightedErrors, failures_among

_MOST_BLIND_FACTOR = 4
_LEAST_EFFECTIVE_SHARE = 0.8  # of the chains, below which they are resampled
# The share of the sites that can be drawn afresh with about half of the errors still failing.
_LINK_RANGE, _NETWORK_RANGE = 0.25, 0.6
# A term that can add at most this share to the chains' estimate gets so many times fewer samples.
_SLIGHT_SHARE, _SLIGHT_THINNING = 0.02, 32


class Annealer:
    """Runs a job's populations. A task's stream gives their size, and each is one of its shots.

    Each failing error counts in one term. If it contains a light failure that the search found,
    that is the term which is sampled around those. Otherwise it is the term of the last ladder
    whose kind it is of.

    Args:
        search: Gives the light failures.
    """

    def __init__(
        self, job: CompiledJob, sweeps: int, search: Callable[[FaultModel], Errors]
    ) -> None:
        self._job, self._sweeps = job, sweeps
        self._faults = faults = FaultModel(job)
        self._shifts = Shifts(faults)
        problem = job.job.problem
        self._stabilizers = None if problem is None else Stabilizers(faults, problem)
        self._range = _LINK_RANGE if job.job.network is None else _NETWORK_RANGE
        # A circuit's populations serve no other noise, so they need go no lower than its own.
        self._is_whole_curve = problem is not None
        self._ladders = find_ladders(faults, is_whole_curve=self._is_whole_curve)
        self._light = LightFailures(faults, search(faults))
        self._searched = [
            failures_among(faults, each.errors, each.batch)
            for each in faults.decode_in_batches(self._light.errors)
        ]

    def __call__(self, task: Task) -> Tally:
        total = Tally()
        for number in range(task.start, task.stop):
            # The last word keeps these draws apart from those of a stratum with the same number.
            rng = np.random.default_rng(task.entropy(number).spawn(1)[0])
            total.add(self._population(task.stream.weight, rng))
        return total

    def _population(self, chains: int, rng: np.random.Generator) -> Tally:
        record = Record(chains=chains, decoded=0, top=0, stages=[], kinds=[])
        if not self._ladders:
            return Tally(records=[dict(record)])
        recorder, starts, scales = (
            Recorder(self._job, self._faults, self._searched),
            0,
            self._ladders[0].scales,
        )
        terms = []
        for number, ladder in enumerate(self._ladders):
            noise, scale = ladder.noise_at(self._faults, ladder.scales[0])
            first = sample(noise, scale, round(chains / ladder.rate), rng)
            population = Population(self._faults, first, ladder.holds)
            starts += len(population.errors)
            if len(population.errors):
                self._anneal(population, self._ladders[number:], chains, recorder, rng)
            terms.append(recorder.term())
            record["decoded"] += population.decoded
        if len(self._light):
            scales = scales if self._is_whole_curve else scales[-NEAREST_SNAPSHOTS:]
            shots = self._shots_around_light_failures(scales, chains, terms[0])
            terms.append(self._around_light_failures(shots, recorder, rng))
            record["decoded"] += sum(shots.values())
        record["top"], record["found"] = self._ladders[0].scales[0], recorder.found()
        return Tally(failed=starts, records=[{**record, **terms[0], "further": terms[1:]}])

    def _anneal(
        self,
        population: Population,
        ladders: Sequence[Ladder],
        chains: int,
        recorder: Recorder,
        rng: np.random.Generator,
    ) -> None:
        """Go down the first of the ladders, and leave the kinds of the others to those."""
        faults, (ladder, *later) = self._faults, ladders
        noise, top = ladder.noise_at(faults, ladder.scales[0])
        log_odds = math.log(len(population.errors) / population.decoded) + noise.hazards(top)[-1]
        population.resample(chains, rng)
        for before, scale in zip([ladder.scales[0], *ladder.scales], ladder.scales, strict=False):
            among = ladder.kind.causes if ladder.kind and before > ladder.ceiling else None
            log_odds += population.reweight(math.log(scale / before), among)
            if 1 / (population.shares**2).sum() < _LEAST_EFFECTIVE_SHARE * chains:
                population.resample(chains, rng)
            self._move(population, *ladder.noise_at(faults, scale), rng)
            if scale > ladder.ceiling:
                continue
            is_own = self._light.count_within(population.errors) == 0
            for kind in filter(None, (each.kind for each in later)):
                is_own &= ~population.flips_any(kind.observables)
            held = WeightedErrors(
                population.errors,
                population.residuals,
                population.shares * is_own,
                population.families,
            )
            recorder.add(scale, log_odds - faults.hazards(scale)[-1], held)

    def _move(
        self, population: Population, faults: FaultModel, scale: float, rng: np.random.Generator
    ) -> None:
        hazards, shifts = faults.hazards(scale), self._shifts.with_odds_of(faults)
        sweeps = self._sweeps
        if population.supports() is None:
            # An error is then renewed a few faults at a time, so heavier noise needs more moves.
            sweeps *= min(_MOST_BLIND_FACTOR, 1 + round(math.sqrt(hazards[-1])))
        for _ in range(sweeps):
            if (supports := population.supports()) is not None:
                proposal = redraw_around(faults, population.errors, supports, hazards, rng)
                population.take_failing(proposal, supports)
            population.take_failing(redraw(faults, population.errors, hazards, self._range, rng))
            population.take_failing(shifts.propose(population.errors, rng))
            if self._stabilizers is not None:
                population.take(self._stabilizers.propose(faults, population.errors, scale, rng))

    def _shots_around_light_failures(
        self, scales: Sequence[float], chains: int, annealed: Term
    ) -> dict[float, int]:
        """At each scale. These errors decode slowest, so few are drawn where they cannot matter."""
        log_rates = {
            each["scale"]: each["log_rate"] for each in annealed["stages"] if each["shares"]
        }
        shots = dict.fromkeys(scales, chains)
        for scale in shots.keys() & log_rates.keys():
            if self._light.log_bound(scale) < log_rates[scale] + math.log(_SLIGHT_SHARE):
                shots[scale] = math.ceil(chains / _SLIGHT_THINNING)
        return shots

    def _around_light_failures(
        self, shots_by_scale: Mapping[float, int], recorder: Recorder, rng: np.random.Generator
    ) -> Term:
        """The term of the failures that contain a light one. Its samples are independent."""
        for scale, shots in shots_by_scale.items():
            errors, counts, log_unit = self._light.draw_containing(scale, shots, rng)
            decoded = self._faults.decode(errors)
            fails = np.flatnonzero(failing(decoded.batch))
            held = WeightedErrors(errors[fails], residuals_of(decoded, fails), counts[fails], fails)
            recorder.add(scale, log_unit, held)
        return recorder.term()
