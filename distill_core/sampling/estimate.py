"""From counts to rates, channels and intervals. Direct sampling is a single stratum."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distill_core.model.channel import LogicalChannel
from distill_core.model.interval import Interval
from distill_core.model.tally import Tally
from distill_core.model.task import Recipe
from distill_core.sampling import intervals


class Stratum(NamedTuple):
    """A part of all errors, and what is known of it.

    Attributes:
        probability: That an error falls in this part.
        tally: Counts of independent shots from this part.
        is_exact: Whether the tally holds exact shares of the part instead.
    """

    probability: float
    tally: Tally
    is_exact: bool = False

    @property
    def unit(self) -> float:
        """The probability that one count stands for."""
        return self.probability / (1 if self.is_exact else self.tally.shots)


@dataclass(frozen=True, eq=False)
class Estimate:
    """What is known of one job: its failure rate and its logical channel.

    A method whose shots are not independent subclasses this, and overrides `probability_of`.

    Attributes:
        strata: The parts of all errors that have at least one shot.
        unseen: The probability of all other errors. It counts in the upper limits.
        discards: Whether the decoder may discard.
        source: The key of the sampled errors. Estimates that share it err together.
        has_shots: False for a calculation, which has no number of shots to report.
        assumption: What the interval rests on besides chance, as a sentence for the result.
        assumption_free: An estimate that does without that assumption.
        notes: Further caveats for the result.
        method: The method's name, which the core fills in.
        counts_failures: False if a shot gives a probability, so that no failure is ever counted.
    """

    strata: list[Stratum]
    _: KW_ONLY
    unseen: float = 0.0
    discards: bool = False
    source: str = ""
    has_shots: bool = True
    assumption: str = ""
    assumption_free: Estimate | None = None
    notes: tuple[str, ...] = ()
    method: str = ""
    counts_failures: bool = True

    @staticmethod
    def of(recipe: Recipe, strata: Sequence[Stratum]) -> Estimate:
        """The estimate from parts that together hold all errors.

        Args:
            strata: The parts. Those with no shots count in the upper limits alone.
        """
        seen = [part for part in strata if part.tally.shots]
        unseen = math.fsum(part.probability for part in strata if not part.tally.shots)
        discarded = any(
            tally.accepted < (1 - 1e-9 if exact else tally.shots) for _, tally, exact in seen
        )
        discards = recipe.discards or discarded
        return Estimate(seen, unseen=unseen, discards=discards, source=recipe.keys[0].errors)

    @property
    def shots(self) -> int:
        """How many errors were sampled or listed."""
        return sum(part.tally.shots for part in self.strata) if self.has_shots else 0

    @property
    def has_counts(self) -> bool:
        """Whether anything is known."""
        return bool(self.strata)

    @property
    def is_exact(self) -> bool:
        """Whether nothing is left to sample."""
        return self.unseen == 0 and all(part.is_exact for part in self.strata)

    @property
    def unit(self) -> float:
        """The most probability that one sampled failure stands for, among kept attempts."""
        sampled = (part.unit for part in self.strata if part.tally.failed and not part.is_exact)
        return max(sampled, default=0.0) / (self.acceptance.value or 1)

    def shots_for(self, half_width: float) -> float:
        """Roughly how many shots in all would narrow the rate's interval this far."""
        if not half_width:
            return math.inf
        return self.shots * min(1e3, self.rate.half_width / half_width) ** 2

    def probability_of(self, count: Callable[[Tally], float]) -> Interval:
        """The probability of what is counted, among all attempts."""
        total = intervals.weighted_sum(
            [
                (chance, Interval.exact(n) if exact else intervals.binomial(n, tally.shots))
                for chance, tally, exact in self.strata
                for n in [count(tally)]
            ]
        )
        return intervals.around(total.value, total.low, total.high + self.unseen)

    @cached_property
    def acceptance(self) -> Interval:
        """The probability that an attempt is kept."""
        if self.discards:
            return self.probability_of(lambda tally: tally.accepted)
        return Interval.exact(1.0)

    def rate_of(self, count: Callable[[Tally], float]) -> Interval:
        """The probability of what is counted, among the attempts that are kept."""
        hit = self.probability_of(count)
        if not self.discards:
            return hit
        miss = self.probability_of(lambda tally: tally.accepted - count(tally))
        if hit.value + miss.value == 0:
            return Interval(1.0, 0.0, 1.0)
        return intervals.around(
            hit.value / (hit.value + miss.value),
            hit.low / (hit.low + miss.high),
            hit.high / (hit.high + miss.low),
        )

    @cached_property
    def rate(self) -> Interval:
        """The failure rate."""
        return self.rate_of(lambda tally: tally.failed)

    def channel(self, k: int) -> LogicalChannel:
        """The logical channel of the attempts that are kept."""
        kept = self.acceptance.value
        if kept == 0:
            return LogicalChannel(LogicalChannel.perfect(k).errors, np.zeros(0), 1.0)
        size = (2 * k + 7) // 8
        keys = b"".join(key.to_bytes(size, "little") for s in self.strata for key in s.tally.counts)
        data = np.frombuffer(keys, np.uint8).reshape(-1, size)
        masses = [np.zeros(0)]
        for part in self.strata:
            counts = np.fromiter(part.tally.counts.values(), float)
            if len(counts) and not part.is_exact:
                # Classes that found no room in the table are rare: they stand with the rarest.
                rarest = counts <= np.quantile(counts, 0.1)
                counts[rarest] += (
                    part.tally.failed - part.tally.lost - counts.sum()
                ) / rarest.sum()
            masses.append(counts * part.unit / kept)
        return LogicalChannel.of(
            np.unpackbits(data, axis=1, count=2 * k, bitorder="little"),
            np.concatenate(masses),
            math.fsum(part.unit * part.tally.lost for part in self.strata) / kept,
        )


def sampling_interval(value: float, uses: Sequence[tuple[int, Estimate]]) -> Interval:
    """The interval of a failure probability `value` computed from links, each used some times.

    Not every logical error does harm. A link used m times does harm at no more than the rate r
    with (1 - r)**m = 1 - value, and its counts are scaled down to that rate.

    Args:
        uses: Each link's estimate, after the number of times that it is used.
    """
    rates, bias = [], 0.0
    for times, estimate in uses:
        harm = -math.expm1(intervals.log_complement(value) / times)
        share = harm / estimate.rate.value if harm < estimate.rate.value else 1.0
        rate = estimate.rate_of(lambda tally: share * tally.failed)  # noqa: B023
        rates.append(intervals.Factor(times, rate, estimate.source))
        # Two uses of one sample can draw the same failed shot, and then seem to cancel.
        same = sum(s.unit**2 * s.tally.failed for s in estimate.strata if not s.is_exact)
        if times > 1 and same:
            others = (1 - rate.value) ** (times - 2)
            bias += math.comb(times, 2) * others * same / estimate.acceptance.value**2
    value, low, high = intervals.any_fails(value, rates)
    return intervals.around(value, low, high + bias)
