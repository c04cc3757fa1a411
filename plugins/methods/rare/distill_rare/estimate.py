"""From populations and counted errors to an estimate, with the checks of one against the other."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distill_core import Interval, Tally
from distill_core.sampling import Estimate, Stratum, around, binomial
from distill_rare.counting import Counted
from distill_rare.curve import Rung, add_scaled, by_weight, failures, floors, relative_variance
from distill_rare.fault_model import Floats
from distill_rare.record import Record
from distill_rare.spread import Spread

LEAST_POPULATIONS = 6

ASSUMPTION = (
    "The interval comes from annealing, and assumes that its chains and its search for light "
    "errors reach every kind of failure; `assumption_free_limit` does not. `shots` "
    "counts the errors decoded and `failures` those found by sampling at any noise, so their "
    "ratio is no rate."
)
_TOO_EARLY = "Annealing has too little for an interval of its own, so the ends come from counting."
_DISAGREE = (
    "The annealed populations disagree: one of them gives {share:.0%} of the estimate. A kind of "
    "failure is seldom reached, so the value may be too low. Run for longer."
)
_MISSED = (
    "Counting found failures{where} that the annealed chains missed. They may miss more, so the "
    "upper end of the interval comes from counting alone."
)
_MANY_FAILURES = 50
_MISSED_SHARE = 0.05  # of the estimate; less than this changes no conclusion


def _failed(tally: Tally) -> float:
    return tally.failed


def _of_failures(count: Callable[[Tally], float], tally: Tally) -> float:
    return count(dataclasses.replace(tally, accepted=tally.failed))


@dataclass(frozen=True, eq=False, kw_only=True)
class Annealed(Estimate):
    """Counted errors of the light weights, and the populations' estimate of all the others.

    Attributes:
        populations: Each one's failures, as probabilities, without the weights of `light`.
        sizes: Each one's number of chains.
        variances: Each one's own estimate of its relative variance.
        light: The weights that are taken from counting.
        floor: The probability of the distinct failing errors that were found.
        kept: The best count of the attempts that are kept.
        decoded: How many errors were decoded in all.
        trusts_low: Whether the populations may set the lower end of an interval.
        trusts_high: The same for the upper end.
    """

    populations: Sequence[Tally]
    sizes: Floats
    variances: Floats
    light: Estimate
    floor: float
    kept: Estimate
    decoded: int
    trusts_low: bool = True
    trusts_high: bool = True

    @property
    def shots(self) -> int:
        return self.decoded

    @property
    def is_exact(self) -> bool:
        return False

    @property
    def unit(self) -> float:
        """The populations know the rate as well as a count of failures that each stood for this."""
        own = self._whole.mean * self._whole.variance
        return max(own, self.light.unit) / (self.acceptance.value or 1)

    def effort_for(self, half_width: float) -> float:
        """Roughly how many times as many chains would narrow the rate's interval this far."""
        whole = self._whole
        log_half_width = (
            math.log1p(half_width * self.acceptance.value / whole.mean) if whole.mean else 0
        )
        return 4 * whole.variance / log_half_width**2 if log_half_width else 1.0

    def _spread(self, count: Callable[[Tally], float]) -> Spread:
        values = np.array([count(tally) for tally in self.populations], float)
        return Spread.of(values, self.sizes, self.variances)

    @cached_property
    def _whole(self) -> Spread:
        return self._spread(_failed)

    def _among_failures(self, count: Callable[[Tally], float]) -> Interval:
        annealed = self._whole.of_part(self._spread(count))
        light = self.light.probability_of(lambda tally: _of_failures(count, tally))
        # Where counted weights hold nearly all chains, the few others say little of their own.
        unseen = self.light.probability_of(_failed).value * binomial(0, self.sizes.sum()).high
        value = annealed.value + light.value
        low = value - math.hypot(annealed.value - annealed.low, light.value - light.low)
        high = value + math.hypot(annealed.high - annealed.value, light.high - light.value, unseen)
        if not (self.trusts_low and self.trusts_high):
            assert self.assumption_free is not None
            free = self.assumption_free.probability_of(lambda tally: _of_failures(count, tally))
            low = low if self.trusts_low else free.low
            high = high if self.trusts_high else free.high
        floor = count(Tally(shots=1, accepted=self.floor, failed=self.floor))
        return around(value, max(low, min(floor, value)), high)

    def probability_of(self, count: Callable[[Tally], float]) -> Interval:
        # Counts are linear in a tally, so one kept success shows what all of them add.
        if not (each := count(Tally(shots=1, accepted=1))):
            return self._among_failures(count)
        kept = self.kept.probability_of(lambda tally: each * tally.accepted)
        less = self._among_failures(lambda tally: each * tally.failed - count(tally))
        return around(kept.value - less.value, kept.low - less.high, kept.high - less.low)

    @cached_property
    def acceptance(self) -> Interval:
        """The probability that an attempt is kept, which is a matter of counting."""
        return self.kept.acceptance


def _compare(
    chances: Sequence[Mapping[int, float]], sizes: Floats, counted: Counted
) -> tuple[list[int], list[int]]:
    """The weights that counting knows better, and those where it shows what the chains missed."""
    total = Spread.of(np.array([sum(each.values()) for each in chances], float), sizes).mean
    better, missed = [], []
    for weight, stratum in counted.weights.items():
        if stratum.is_exact:
            better.append(weight)
        if stratum.tally.failed:
            count = Estimate([stratum]).probability_of(_failed)
            spread = Spread.of(np.array([each.get(weight, 0.0) for each in chances]), sizes)
            own = spread.interval()
            if stratum.tally.failed >= _MANY_FAILURES and count.half_width < own.half_width:
                better.append(weight)
            # Many weights are compared, each at 95%, hence the factor.
            if count.low - 3 * own.high > _MISSED_SHARE * total:
                missed.append(weight)
    return better, missed


def _chance(stratum: Stratum) -> float:
    return stratum.unit * stratum.tally.failed


def _mean(populations: Sequence[Tally], sizes: Floats) -> Tally:
    mean = Tally(shots=1)
    for tally, size in zip(populations, sizes.tolist(), strict=True):
        add_scaled(mean, tally, size / sizes.sum())
    return mean


def _raised_to(floor: float, populations: list[Tally], sizes: Floats) -> list[Tally]:
    """The populations, scaled up if their mean lies under the floor."""
    mean = float(sizes @ [tally.failed for tally in populations] / sizes.sum())
    if not 0 < mean < floor:
        return populations
    raised = [Tally(shots=1) for _ in populations]
    for new, old in zip(raised, populations, strict=True):
        add_scaled(new, old, floor / mean)
    return raised


def _disagreement(values: Floats, sizes: Floats) -> list[str]:
    masses = values * sizes
    share, due = masses.max() / (masses.sum() or 1), sizes[masses.argmax()] / sizes.sum()
    return [_DISAGREE.format(share=share)] if share > 1 / 3 and share > 4 * due else []


def annealed(
    records: Sequence[Record], work: Sequence[Tally], rung: Rung, counted: Counted
) -> Estimate:
    """The estimate of one job.

    Args:
        records: Two or more populations, not all of them empty.
        work: The tallies that hold them.
        counted: What is known without them.
    """
    sizes = np.array([record["chains"] for record in records], float)
    chances = [by_weight(record, rung) for record in records]
    with_failures = sum(any(own.values()) for own in chances)
    is_ready = with_failures >= LEAST_POPULATIONS and counted.is_enough
    better, missed = _compare(chances, sizes, counted)
    light = {weight: counted.weights[weight] for weight in sorted({*better, *missed})}
    found = floors(records, rung)
    # A sampled weight that falls short of what is known to fail is left to the chains.
    light = {
        w: each for w, each in light.items() if each.is_exact or _chance(each) >= found.get(w, 0)
    }
    annealed_floor = sum(chance for weight, chance in found.items() if weight not in light)
    floor = annealed_floor + sum(
        _chance(each) if each.is_exact else found.get(weight, 0) for weight, each in light.items()
    )
    populations = _raised_to(
        annealed_floor, [failures(each, rung, light) for each in records], sizes
    )
    pooled = _mean(populations, sizes)
    # Strata without probability add nothing but their work and their notes to the result.
    taken = {id(stratum.tally) for stratum in light.values()}
    spent = [each for estimate in counted.estimates for each in estimate.strata]
    spent += [Stratum(0.0, tally) for tally in work]
    idle = [each._replace(probability=0.0) for each in spent if id(each.tally) not in taken]
    free = min(counted.estimates, key=lambda each: each.rate.high)
    estimate = Annealed(
        [*light.values(), Stratum(1.0, pooled, is_exact=True), *idle],
        discards=any(each.discards for each in counted.estimates),
        source=counted.estimates[-1].source,  # the populations are shared as widely as these
        assumption=ASSUMPTION,
        assumption_free=free,
        populations=populations,
        sizes=sizes,
        floor=floor,
        variances=np.array([relative_variance(record, rung) for record in records]),
        light=Estimate(list(light.values())),
        kept=min(
            counted.estimates, key=lambda each: (not each.discards, each.acceptance.half_width)
        ),
        decoded=sum(each.shots for each in counted.estimates)
        + sum(record["decoded"] for record in records),
    )
    notes = [_TOO_EARLY]
    if is_ready:
        notes = _disagreement(np.array([tally.failed for tally in populations], float), sizes)
    least = max(each.probability_of(_failed).low for each in counted.estimates)
    value, _, high = estimate.probability_of(_failed)
    is_contradicted = bool(missed) or least > 2 * high
    if is_contradicted:
        notes.append(_MISSED.format(where=f" of weight {missed[0]}" if missed else ""))
    if (is_contradicted and 2 * value < least) or not (is_ready or counted.best.rate.is_wide):
        return counted_alone(records, work, counted, notes)
    return dataclasses.replace(
        estimate,
        trusts_low=is_ready,
        trusts_high=is_ready and not is_contradicted,
        notes=tuple(notes),
    )


def counted_alone(
    records: Sequence[Record], work: Sequence[Tally], counted: Counted, notes: Sequence[str]
) -> Estimate:
    """The estimate of a job whose populations are of no use. Their work still shows in its shots.

    Args:
        work: The tallies that hold them.
        counted: What is known without them.
        notes: Why.
    """
    best = counted.best
    spent = Tally(
        sum(record["decoded"] for record in records)
        + sum(each.shots for each in counted.estimates if each is not best),
        seconds=sum(tally.seconds for tally in work),
    )
    strata = [*best.strata, Stratum(0.0, spent, is_exact=True)]
    return dataclasses.replace(best, strata=strata, notes=tuple(notes))
