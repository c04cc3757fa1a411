"""A figure with its uncertainty, and how it is written."""

from __future__ import annotations

import decimal
from typing import NamedTuple

_WIDE = 10  # the ratio of an interval's ends; four failures give a little less


class Interval(NamedTuple):
    """An estimate with its 95% interval. All three are equal when it is exact.

    Attributes:
        value: The estimate. It means little if the interval `is_wide`.
        low: The lower end.
        high: The upper end.
    """

    value: float
    low: float
    high: float

    @staticmethod
    def exact(value: float) -> Interval:
        """A value with no uncertainty."""
        return Interval(value, value, value)

    @property
    def half_width(self) -> float:
        """The distance from the value to the farther end."""
        return max(self.high - self.value, self.value - self.low)

    @property
    def is_wide(self) -> bool:
        """Whether the ends are over a factor of 10 apart, so that only they should be quoted."""
        return self.high > _WIDE * self.low

    def scaled(self, factor: float) -> Interval:
        """The interval of a multiple."""
        return Interval(self.value * factor, self.low * factor, self.high * factor)


def rounded_towards(number: float, digits: int, way: str) -> float:
    """A number to so many digits, rounded in one of the ways of `decimal`."""
    return float(decimal.Context(digits, way).create_decimal(repr(float(number))))


def figure(interval: Interval) -> str:
    """A value and its interval, to the digits that mean something. A wide one has no value."""
    value, low, high = interval
    if low == high:
        return f"{value:.6g}"
    if interval.is_wide:
        # Limits are rounded outwards, so that they stay limits.
        low, high = (
            rounded_towards(low, 2, decimal.ROUND_FLOOR),
            rounded_towards(high, 3, decimal.ROUND_CEILING),
        )
        return f"{low:.2g} to {high:.3g}" if low > 0 else f"< {high:.3g}"
    digits = next((d for d in range(3, 9) if high - low > value * 10.0 ** (2 - d)), 9)
    return f"{value:.{digits}g}  [{low:.{digits}g}, {high:.{digits}g}]"


def inline(interval: Interval) -> str:
    """The same for the middle of a sentence."""
    return " ".join(figure(interval).split())
