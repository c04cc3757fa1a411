"""The method `anneal`: which populations to run, and which errors to count beside them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import cast

import numpy as np

from distill_core import InputError, Method, Tally, Task
from distill_core.sampling import (
    CompiledJob,
    Estimate,
    Job,
    Key,
    Recipe,
    Request,
    Tallies,
    Target,
    digest,
)
from distill_rare import counting
from distill_rare.annealer import Annealer
from distill_rare.counting import LEAST_LIGHT_SHOTS, Counted, CountingMethod
from distill_rare.curve import Rung
from distill_rare.estimate import Annealed, annealed, counted_alone
from distill_rare.fault_model import Errors, FaultModel, odds_against_likeliest
from distill_rare.record import Record, terms
from distill_rare.search import DEFAULT_EFFORT, find_light_failures

MAX_CHAINS = 1 << 14
MAX_SWEEPS = 1000
MAX_SEARCH = 1 << 20

_KIND, _DEEP_KIND = "population", "deep population"  # by the search for light failures behind it
_DEEP_BELOW = 5e-4  # the odds of a letter, below which a few traps can decide the result
_FIRST_SHOTS = 1024
_COMMON = 0.03  # above this rate of failure, there is nothing to anneal
_FIRST_CHAINS, _FIRST_POPULATIONS = 64, 8
_FEWEST_MORE, _MOST_MORE = 4, 32  # populations at a time; the latter grows with their number
_LIGHT_SHOTS_A_CHAIN, _DIRECT_SHOTS_A_CHAIN = 256, 16
_DECODES_A_CHAIN = 500  # a guess, until a population has run
_NO_START = (
    "Annealing found no noise at which enough attempts are kept and fail, so it could not start. "
    "The result comes from counting alone."
)
_EXTRAPOLATE = (
    "If the failures are too rare to count and the circuit too large to anneal, "
    "`--method extrapolate` gives an estimate of them."
)

_last_search: dict[tuple[Key, str], Errors] = {}


def _counts(recipe: Recipe, tallies: Tallies) -> list[CountingMethod]:
    return [
        CountingMethod(name, Recipe((key,), recipe.discards, data), tallies)
        for key, (name, data) in zip(recipe.keys[1:], recipe.data["counting"], strict=True)
    ]


def _own_kind(recipe: Recipe) -> str:
    return _DEEP_KIND if recipe.data.get("is_deep") else _KIND  # unguarded recipes do not say


def _records(work: Sequence[Tally]) -> list[Record]:
    return [cast(Record, record) for tally in work for record in tally.records]


def _began_above(records: Sequence[Record], rung: Rung) -> bool:
    return all(record["top"] >= rung.scale * (1 - 1e-9) for record in records)


def _wants_acceptance(estimate: Estimate, target: Target) -> bool:
    """Whether the share of attempts that are kept is what holds the precision back."""
    if target.half_width is None:
        return False
    kept, rate = estimate.acceptance, estimate.rate
    allowed = max(target.half_width / 2, rate.half_width / 4)
    return kept.half_width * rate.value > kept.value * allowed


@dataclass(frozen=True)
class Anneal(Method):
    """Carries failing errors from high noise down to the noise asked for. For rare failures.

    Args:
        chains: The size of the largest populations. The first ones are smaller.
        sweeps: How many times each kind of move is tried at each step of the noise. A decoder that
            tells no corrections gets up to four times as many.
        search: How many light errors of each weight the search for failures tries in a sector.
    """

    chains: int = 1024
    sweeps: int = 2
    search: int = DEFAULT_EFFORT

    version = "4"
    sets_own_keys = True

    def __post_init__(self) -> None:
        for name, most in (("chains", MAX_CHAINS), ("sweeps", MAX_SWEEPS), ("search", MAX_SEARCH)):
            if not 1 <= getattr(self, name) <= most:
                raise InputError(f"{name} = {getattr(self, name)} is out of range: 1 to {most}")

    def refusal(self, job: Job) -> str | None:
        return None

    def priority(self, job: Job) -> int | None:
        return 10

    def recipe(self, job: Job) -> Recipe:
        # The keys are that of the populations, then those of the methods that count.
        recipes = counting.recipes(job)
        keys = [each.keys[0] for each in recipes.values()]
        rung, is_by_weight, is_deep = Rung(1.0, 0.0), False, False
        if job.problem is not None:
            likeliest, odds = odds_against_likeliest(job.problem.outcomes)
            scale, at_sites = float(odds.max()) or 1.0, odds.sum(axis=1)
            rung = Rung(scale, float((np.log1p(at_sites) - np.log1p(at_sites / scale)).sum()))
            is_by_weight = not likeliest.any()
            is_deep = any(0 < each < _DEEP_BELOW for each in odds.max(axis=0))
        # Sampling by weight has the key that is equal along a curve.
        errors, decoder = keys[-1] if is_by_weight else keys[0]
        own = Key(errors, digest(decoder, _KIND, self.version, self.sweeps, self.search))
        data = {
            "counting": [[name, each.data] for name, each in recipes.items()],
            "rung": list(rung),
            "is_by_weight": is_by_weight,
            "is_deep": is_deep,
        }
        return Recipe((own, *keys), job.decoder.discards, data)

    def worker(self, job: CompiledJob) -> Callable[[Task], Tally]:
        count = counting.worker(job)

        @cache
        def annealer(key: Key, kind: str) -> Annealer:
            return Annealer(job, self.sweeps, partial(self._light_failures, key, kind))

        def run(task: Task) -> Tally:
            errors, decoder, kind, _ = task.stream
            is_population = kind in (_KIND, _DEEP_KIND)
            return annealer(Key(errors, decoder), kind)(task) if is_population else count(task)

        return run

    def _light_failures(self, key: Key, kind: str, faults: FaultModel) -> Errors:
        """The points of a sweep come one after another, and need one search between them."""
        if (errors := _last_search.get((key, kind))) is None:
            errors = find_light_failures(faults, self.search, is_deep=kind == _DEEP_KIND).errors
            _last_search.clear()
            _last_search[key, kind] = errors
        return errors

    def _sizes(self) -> list[int]:
        sizes = [min(_FIRST_CHAINS, self.chains)]
        while sizes[-1] < self.chains:
            sizes.append(min(2 * sizes[-1], self.chains))
        return sizes

    def _work(self, recipe: Recipe, tallies: Tallies) -> list[Tally]:
        """The tallies of the populations. Those of one size are the shots of one stream."""
        kinds = dict.fromkeys([_own_kind(recipe), _DEEP_KIND])  # deep ones serve any noise
        streams = (recipe.stream(kind, size) for kind in kinds for size in self._sizes())
        return [tallies[stream] for stream in streams if stream in tallies]

    def estimate(self, recipe: Recipe, tallies: Tallies) -> Estimate:
        counted = Counted.of(_counts(recipe, tallies), is_by_weight=recipe.data["is_by_weight"])
        work, rung = self._work(recipe, tallies), Rung(*recipe.data["rung"])
        records, best = _records(work), counted.best
        if not records:
            return best
        has_failures = any(
            kinds["failed"] for each in records for term in terms(each) for kinds in term["kinds"]
        )
        if not has_failures and not best.is_exact:
            return counted_alone(records, work, counted, [_NO_START])
        if best.is_exact or len(records) == 1 or not _began_above(records, rung):
            return counted_alone(records, work, counted, [])
        return annealed(records, work, rung, counted)

    def requests(self, recipe: Recipe, tallies: Tallies, target: Target) -> list[Request]:
        direct, *by_weight = counts = _counts(recipe, tallies)
        records = _records(self._work(recipe, tallies))
        decoded, chains = (sum(record[key] for record in records) for key in ("decoded", "chains"))
        room = target.shots - decoded - sum(count.estimate.shots for count in counts)
        if room <= 0:
            return []
        # These come at once, so that the time limit holds and there is an interval to give.
        if direct.estimate.shots < _FIRST_SHOTS:
            return direct.requests(min(room, _FIRST_SHOTS - direct.estimate.shots))
        if direct.estimate.probability_of(lambda tally: tally.failed).low > _COMMON:
            return direct.requests(room, target.half_width)
        if not _began_above(records, Rung(*recipe.data["rung"])):
            able = next((count for count in counts if not count.gives_up(target)), counts[-1])
            return able.requests(room, target.half_width)

        estimate = self.estimate(recipe, tallies)
        # With a limit on the shots, counting keeps its share of them.
        owed = sum(max(0, LEAST_LIGHT_SHOTS - count.estimate.shots) for count in by_weight)
        cost = 1.1 * decoded / chains if decoded else _DECODES_A_CHAIN
        most = (room - min(owed, target.shots / 2)) / cost
        size, number = self._next_populations(records, estimate, target, most)
        if len(records) >= _FIRST_POPULATIONS:
            ahead = chains + size * number // 4
            shots = _DIRECT_SHOTS_A_CHAIN * ahead
            if _wants_acceptance(estimate, target) and direct.estimate.shots < decoded:
                shots = max(shots, 2 * direct.estimate.shots)
            guards = direct.requests(min(room, shots - direct.estimate.shots))
            for count in by_weight:
                left = room - sum(request.shots for request in guards)
                shots = max(LEAST_LIGHT_SHOTS, _LIGHT_SHOTS_A_CHAIN * ahead)
                guards += count.requests(min(left, shots - count.estimate.shots))
            if guards:
                return guards
        if not number:
            return counts[-1].requests(room)
        return [Request(recipe.stream(_own_kind(recipe), size), number, task_size=1)]

    def advice(self, recipe: Recipe) -> str | None:
        is_circuit = [name for name, _ in recipe.data["counting"]] == counting.OF_CIRCUITS
        return _EXTRAPOLATE if is_circuit and not recipe.discards else None

    def _next_populations(
        self, records: Sequence[Record], estimate: Estimate, target: Target, most_chains: float
    ) -> tuple[int, int]:
        """Their size and their number. Small ones come first, for the sake of slow decoders."""
        sizes = self._sizes()
        if len(records) < _FIRST_POPULATIONS:
            size, number = sizes[0], _FIRST_POPULATIONS - len(records)
        else:
            chains, wanted = sum(record["chains"] for record in records), math.inf
            if target.half_width and isinstance(estimate, Annealed):
                wanted = chains * (estimate.effort_for(target.half_width) - 1)
            # Many equal populations give a better interval than a few, and none takes long.
            largest = min(chains / 2, (chains + min(wanted, most_chains)) / _FIRST_POPULATIONS / 2)
            size = max(each for each in sizes if each <= max(largest, sizes[0]))
            number = int(min(max(wanted / size, _FEWEST_MORE), max(_MOST_MORE, len(records))))
        return size, int(min(number, max(0, most_chains) / size))
