"""An interval from the spread of independent populations."""

from __future__ import annotations

import math
from typing import NamedTuple

from distill_core import Interval
from distill_core.sampling import around
from distill_rare.fault_model import Floats

_NO_HIT = 3.7  # the upper limit of a Poisson mean, when none was seen


class Spread(NamedTuple):
    """The mean of unbiased estimates, and how well it is known.

    Attributes:
        mean: Each population counts by its size.
        variance: The variance of the mean, over its square.
        freedom: The degrees of freedom of that variance.
    """

    mean: float
    variance: float
    freedom: float

    @staticmethod
    def of(values: Floats, sizes: Floats, variances: Floats | float = 0.0) -> Spread:
        """The spread of two or more populations.

        Args:
            values: Each one's estimate.
            sizes: Each one's number of chains.
            variances: Each one's own estimate of its relative variance. A few populations can
                agree by chance, so these put a floor under the spread.
        """
        shares = sizes / sizes.sum()
        mean = float(shares @ values)
        freedom = float(1 / (shares**2).sum() - 1)
        if not mean:
            return Spread(0.0, 0.0, freedom)
        between = ((shares * (values / mean - 1)) ** 2 / (1 - shares)).sum()
        within = ((shares * values / mean) ** 2 * variances).sum()
        return Spread(mean, float(max(between, within)), freedom)

    def at_least(self, variance: float) -> Spread:
        """The same, with a floor under its variance."""
        return self._replace(variance=max(self.variance, variance))

    def interval(self) -> Interval:
        """Student's 95% interval on the log of the mean, since the estimates lean to the right."""
        from scipy.special import stdtrit

        log_half_width = float(stdtrit(self.freedom, 0.975)) * math.sqrt(self.variance)
        factor = math.exp(min(log_half_width, 700))
        return around(self.mean, self.mean / factor, self.mean * factor)

    def of_part(self, part: Spread) -> Interval:
        """The interval of some kinds of failure among all those of this spread.

        A kind that few chains hold is known less well than the whole, even if they agree on it.

        Args:
            part: The populations' spread on those kinds.
        """
        if not self.mean:
            return Interval.exact(0.0)
        whole = self.interval()
        # The whole is known as well as if it were a count of 1 / variance failures.
        unseen = _NO_HIT * self.variance * whole.high
        if not part.mean:
            return around(0, 0, min(unseen, whole.high))
        own = part.at_least(self.variance * max(1, self.mean / part.mean)).interval()
        counted = part.mean + unseen + 2 * math.sqrt(unseen * part.mean)
        high = max(
            part.interval().high, part.mean * whole.high / whole.value, min(own.high, counted)
        )
        return around(own.value, own.low, min(high, max(whole.high, part.interval().high)))
