"""The method `extrapolate`: at which noise its descents start, and what is counted beside them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import cast

from distill_core import InputError, Method, Tally, Task
from distill_core.sampling import (
    CompiledJob,
    Estimate,
    Job,
    Key,
    Recipe,
    Request,
    Stratum,
    Tallies,
    Target,
    digest,
)
from distill_rare import counting
from distill_rare.counting import CountingMethod
from distill_rare.descent import (
    DESCENT,
    FIRST_ERRORS,
    PILOT,
    SEARCH,
    Descender,
    Descent,
    Search,
    scale_of,
)
from distill_rare.extrapolated import LEAST_DESCENTS, extrapolated
from distill_rare.method import MAX_SEARCH

MAX_DESCENTS = 1 << 12

_FIRST_SHOTS, _COUNTED_SHOTS = 1024, 8192  # of the circuit itself
_COMMON = 1e-3  # above this rate of failure, counting is as quick
_CLIMBING_SHOTS, _CLIMBING_FAILURES, _CLIMBING_STRIDE = 64, 3, 2
_PILOT_FAILURES, _MOST_PILOT_SHOTS = 12, 1024
_START_BELOW = 0.016  # descents start at the first rung, from above, with a lower rate
_MOST_SCALE, _MOST_FAULTS = 1e12, 1e4
_UNFINISHED = (
    "There are too few failures at raised noise to extrapolate from, so the result comes from "
    "counting alone."
)


class _Work:
    """What has been done for one job."""

    def __init__(self, recipe: Recipe, tallies: Tallies) -> None:
        self._recipe = recipe
        name, data = recipe.data["counting"]
        self.direct = CountingMethod(name, Recipe(recipe.keys[1:], recipe.discards, data), tallies)
        own = {stream: tally for stream, tally in tallies.items() if stream[:2] == recipe.keys[0]}
        self._pilots = {s.weight: tally for s, tally in own.items() if s.kind == PILOT}
        searched = own.get(recipe.stream(SEARCH))
        self.search = None if searched is None else cast(Search, searched.records[0])
        by_rung = {s.weight: tally for s, tally in own.items() if s.kind == DESCENT}
        # Stores that were merged may have descents from several rungs.
        self.rung = max(by_rung, key=lambda rung: (by_rung[rung].shots, -rung), default=None)
        self.descents = cast(list[Descent], by_rung[self.rung].records) if self.rung else []
        self.spent = [*self._pilots.values(), *map(_in_errors, by_rung.values())]

    @property
    def shots(self) -> int:
        return self.direct.estimate.shots + sum(tally.shots for tally in self.spent)

    def start(self) -> int | Request | None:
        """The rung for descents, or the pilot that comes next; None if no noise brings failures."""
        assert self.search is not None
        if self.rung:
            return self.rung
        rung, mean = _CLIMBING_STRIDE, self.search["mean"]
        while (pilot := self._pilots.get(rung, Tally())).failed < _CLIMBING_FAILURES:
            if pilot.shots < _CLIMBING_SHOTS:
                return self._pilot(rung, _CLIMBING_SHOTS)
            rung += _CLIMBING_STRIDE
            if (scale := scale_of(rung, mean)) > _MOST_SCALE or scale * mean > _MOST_FAULTS:
                return None
        while True:
            pilot = self._pilots.get(rung, Tally())
            if pilot.failed < _PILOT_FAILURES and pilot.shots < _MOST_PILOT_SHOTS:
                return self._pilot(rung, max(_CLIMBING_SHOTS, 2 * pilot.shots))
            if rung == 1 or pilot.failed < _START_BELOW * pilot.shots:
                return rung
            rung -= 1

    def _pilot(self, rung: int, shots: int) -> Request:
        done = self._pilots.get(rung, Tally()).shots
        more = min(shots, _MOST_PILOT_SHOTS) - done
        # A slow decoder takes nearly as long for a few shots as for a whole word of them.
        return Request(self._recipe.stream(PILOT, rung), more, task_size=_CLIMBING_SHOTS)


def _in_errors(descents: Tally) -> Tally:
    """A tally of descents, with errors for its shots."""
    shots, failed = (sum(each[key] for each in descents.records) for key in ("decoded", "first"))
    return dataclasses.replace(descents, shots=shots, accepted=shots, failed=failed)


@dataclass(frozen=True)
class Extrapolate(Method):
    """An estimate from failures at raised noise. For circuits that are too large to anneal.

    Args:
        descents: How many times failures are sampled at raised noise and followed down.
        search: How many light errors of each weight the search for failures tries in a sector.
    """

    descents: int = 12
    search: int = 2048

    version = "1"
    sets_own_keys = True
    stand_in = "anneal"

    def __post_init__(self) -> None:
        limits = (("descents", LEAST_DESCENTS, MAX_DESCENTS), ("search", 1, MAX_SEARCH))
        for name, least, most in limits:
            if not least <= (value := getattr(self, name)) <= most:
                raise InputError(f"{name} = {value} is out of range: {least} to {most}")

    def refusal(self, job: Job) -> str | None:
        if job.problem is not None:
            return "it is for circuits with noisy gates"
        return "raised noise makes a decoder discard its failures" if job.decoder.discards else None

    def recipe(self, job: Job) -> Recipe:
        ((name, counted),) = counting.recipes(job).items()
        errors, decoder = counted.keys[0]
        own = Key(errors, digest(decoder, DESCENT, self.version, self.search))
        return Recipe((own, counted.keys[0]), False, {"counting": [name, counted.data]})

    def worker(self, job: CompiledJob) -> Callable[[Task], Tally]:
        count, descender = counting.worker(job), cache(lambda: Descender(job, self.search))
        own_kinds = (PILOT, DESCENT, SEARCH)
        return lambda task: descender()(task) if task.stream.kind in own_kinds else count(task)

    def estimate(self, recipe: Recipe, tallies: Tallies) -> Estimate:
        work = _Work(recipe, tallies)
        counted, notes = work.direct.estimate, []
        if work.search and sum(each["failed"] > 0 for each in work.descents) >= LEAST_DESCENTS:
            estimate = extrapolated(work.descents, work.search, counted, work.spent)
            value, low, high = counted.rate
            if low <= estimate.rate.value <= high and (
                not value or estimate.rate.half_width < counted.rate.half_width
            ):
                return estimate
        elif counted.has_counts and counted.rate.is_wide:
            notes.append(_UNFINISHED)
        spent = Tally(sum(each.shots for each in work.spent))
        strata = [*counted.strata, Stratum(0.0, spent, is_exact=True)] if counted.strata else []
        return dataclasses.replace(counted, strata=strata, notes=tuple(notes))

    def requests(self, recipe: Recipe, tallies: Tallies, target: Target) -> list[Request]:
        work = _Work(recipe, tallies)
        direct, room = work.direct, target.shots - work.shots
        if room <= 0:
            return []
        # These come at once, so that the time limit holds and there is a limit to give.
        if direct.estimate.shots < _FIRST_SHOTS:
            return direct.requests(min(room, _FIRST_SHOTS - direct.estimate.shots))
        if direct.estimate.rate.low > _COMMON:
            return direct.requests(room, target.half_width)
        owed = min(_COUNTED_SHOTS, target.shots / 4) - direct.estimate.shots
        counts = direct.requests(min(room, owed))
        if work.search is None:
            return [Request(recipe.stream(SEARCH), 1, is_random=False), *counts]
        if counts:
            return counts
        start = work.start()
        if isinstance(start, Request):
            return [start._replace(shots=int(min(room, start.shots)))]
        if start is None:
            return direct.requests(room, target.half_width)
        done = len(work.descents)
        # A number of shots alone is spent on further descents.
        wanted = MAX_DESCENTS if target.half_width is None else self.descents
        cost = max([2 * FIRST_ERRORS, *(each["decoded"] for each in work.descents)])
        if (number := int(min(wanted - done, room / cost))) > 0:
            return [Request(recipe.stream(DESCENT, start), number, task_size=1)]
        if target.half_width is None or not self.estimate(recipe, tallies).assumption:
            return direct.requests(room, target.half_width)
        return []
