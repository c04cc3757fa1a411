"""From descents to an estimate, with a range that allows for how they are read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from distill_core import Interval, Tally
from distill_core.sampling import Estimate, Stratum, around
from distill_rare.curve import add_scaled
from distill_rare.descent import FIRST_ERRORS, Descent, Failures, Search
from distill_rare.estimate import Annealed

LEAST_DESCENTS = 4  # with failures

# Descents lack the kinds of failure that were too scarce at their start, and those fall slowest.
# So the true fall of the log of the rate is taken to be less than theirs by these shares.
_FLATTER, _FLATTEST = 0.025, 0.08
_MISSED_FACTOR = 2

_ASSUMPTION = (
    "This is an estimate, extrapolated from a raised noise at which {rate:.1g} of the shots fail. "
    "Its range assumes that the failures seen there, or by a search for light errors, decide the "
    "rate here too; `assumption_free_limit` does not. `shots` counts the errors decoded and "
    "`failures` those found by sampling at any noise, so their ratio is no rate."
)
_FAR = (
    "The estimate lies more than four orders of magnitude below its data, which is further than "
    "the range has been checked against counts."
)
_CHECKED_FALL = 1e4
_MISSED = (
    "The search found light failures that outweigh all that was extrapolated. There may be more, "
    "so the upper end of the range comes from counting alone."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Extrapolated(Annealed):
    """Descents as populations, with a wider interval.

    Attributes:
        below: The value over that of the lowest reading of the descents.
        above: The value of the highest reading over the value.
    """

    below: float
    above: float

    def _among_failures(self, count: Callable[[Tally], float]) -> Interval:
        value, low, high = super()._among_failures(count)
        if value and low:
            low = value * float(np.exp(-np.hypot(np.log(value / low), np.log(self.below))))
        return around(value, low, high * self.above if self.trusts_high else high)


def _tally(failures: Failures, factor: float) -> Tally:
    own = Tally(failed=failures["failed"], lost=failures["lost"])
    own.counts, own.flips = dict(failures["counts"]), dict(failures["flips"])
    scaled = Tally(shots=1)
    add_scaled(scaled, own, factor)
    return scaled


def extrapolated(
    descents: Sequence[Descent], search: Search, counted: Estimate, work: Sequence[Tally]
) -> Estimate:
    """The estimate of one job.

    Args:
        descents: From one rung. At least `LEAST_DESCENTS` have failures.
        search: What the search for light failures found.
        counted: What direct sampling knows.
        work: The tallies of all other streams, whose shots are the errors decoded.
    """
    number = len(descents)
    start = sum(each["first"] for each in descents) / (number * FIRST_ERRORS)
    thinned = sum(each["failed"] for each in descents) / number
    healed = sum(each["failed"] * each["healing"] for each in descents) / number
    fall = max(1.0, start / healed)
    value = healed * fall**_FLATTER
    populations = [_tally(each, each["healing"] * fall**_FLATTER) for each in descents]
    pooled, light = Tally(shots=1), search["failed"]
    for population in populations:
        if light > value:
            add_scaled(population, _tally(search, 1), 1 - value / light)
        add_scaled(pooled, population, 1 / number)
    is_missed = light > _MISSED_FACTOR * value
    notes = [_MISSED] * is_missed + [_FAR] * (start > _CHECKED_FALL * pooled.failed)
    # Strata without probability add nothing but their work and their notes to the result.
    idle = [Stratum(0.0, tally) for tally in [*(each.tally for each in counted.strata), *work]]
    return Extrapolated(
        [Stratum(1.0, pooled, is_exact=True), *idle],
        source=counted.source,
        assumption=_ASSUMPTION.format(rate=start),
        assumption_free=counted,
        notes=tuple(notes),
        populations=populations,
        sizes=np.full(number, float(FIRST_ERRORS)),
        variances=np.array([1 / max(1, each["first"]) for each in descents]),
        light=Estimate([]),
        floor=0.0,
        kept=counted,
        decoded=sum(each.tally.shots for each in idle),
        trusts_high=not is_missed,
        below=pooled.failed / max(thinned, light),
        above=fall ** (_FLATTEST - _FLATTER),
    )
