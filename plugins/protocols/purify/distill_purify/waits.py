"""Closed forms for random times, by their least value, mean and variance.

They serve a search's pruning, and the chains that the clock cannot carry.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from distill_purify.paulis import Floats

_TAIL = 50  # in means of an exponential tail, beyond which no link is still waiting
_MAX_TRIES = 100_000  # listed one by one; a rarer success is as good as exponential
_GRID = 400
_LONG = 4  # standard deviations; for an exponential wait, that is past its 99th percentile

VALUE, LOW, HIGH = range(3)  # indices into an Interval
Arrivals = Mapping[tuple[float, float], int]  # how many links have each chance and delay


class Wait(NamedTuple):
    """A random time, in seconds.

    Attributes:
        least: If nothing is lost or discarded.
        mean: Its mean.
        variance: Its variance.
    """

    least: float = 0.0
    mean: float = 0.0
    variance: float = 0.0

    def at(self, end: int) -> float:
        """The mean for `VALUE`, the least for `LOW`, and a long one for `HIGH`."""
        return (self.mean, self.least, self.mean + _LONG * math.sqrt(self.variance))[end]

    def times(self, count: float) -> Wait:
        """Several such waits, one after another."""
        return Wait(count * self.least, count * self.mean, count * self.variance)

    def plus(self, seconds: float) -> Wait:
        """With a fixed time added."""
        return Wait(self.least + seconds, self.mean + seconds, self.variance)

    def until_success(self, chance: float, blocks: int = 1) -> Wait:
        """Tried again and again, until as many blocks are kept as are tried at once."""
        mean = self.mean / chance
        variance = self.variance / chance + (1 - chance) * mean * mean / blocks
        return Wait(self.least, mean, variance)


def _mean_of_last(times: Floats, chance_done: Floats) -> float:
    """From the chance that all are done within each gap between the times."""
    return float(times[0] + np.diff(times) @ (1 - chance_done))


def slowest(waits: Mapping[Wait, int]) -> float:
    """The mean of the longest among independent waits, each given with its number.

    Beyond its least value, each is taken to have the gamma distribution of its mean and variance.
    """
    start = max(wait.least for wait in waits)
    random = {wait: n for wait, n in waits.items() if wait.variance and wait.mean > wait.least}
    if not random or sum(waits.values()) == 1:
        return max(wait.mean for wait in waits)
    from scipy.special import gammainc

    grids = [np.array([start])]
    for least, mean, variance in random:
        reach = mean - least + 12 * math.sqrt(variance) + _TAIL * variance / (mean - least)
        grids.append(least + reach * np.linspace(0, 1, _GRID) ** 2)
    times = np.unique(np.maximum(np.concatenate(grids), start))
    middles = (times[1:] + times[:-1]) / 2
    done = np.ones(len(middles))
    for (least, mean, variance), count in random.items():
        scale = variance / (mean - least)
        done *= gammainc((mean - least) / scale, (middles - least) / scale) ** count
    return max(_mean_of_last(times, done), *(wait.mean for wait in waits))


def slowest_bounds(waits: Mapping[Wait, int]) -> tuple[float, float]:
    """Limits of that mean, whatever the distributions are."""
    longest = max(wait.mean for wait in waits)
    if sum(waits.values()) == 1:
        return longest, longest
    return longest, longest + math.sqrt(sum(n * wait.variance for wait, n in waits.items()))


def _first_time(is_reached: Callable[[float], bool], early: float) -> float:
    """The least time, from `early` on, at which a condition holds that stays true after it."""
    late = early
    while not is_reached(late):
        early, late = late, 2 * late
    while late - early > 1e-13 * late:
        middle = (early + late) / 2
        early, late = (early, middle) if is_reached(middle) else (middle, late)
    return late


def slowest_quantile(waits: Mapping[Wait, int], share: float) -> float:
    """The time within which all are done with some chance, by the gamma distributions too."""
    from scipy.special import gammainc

    def chance_done(wait: Wait, time: float) -> float:
        if not wait.variance or (excess := wait.mean - wait.least) <= 0:
            return float(time >= wait.least)
        scale = wait.variance / excess
        return float(gammainc(excess / scale, (time - wait.least) / scale))

    return _first_time(
        lambda time: math.prod(chance_done(wait, time) ** n for wait, n in waits.items()) >= share,
        max(wait.least for wait in waits),
    )


def are_listed(links: Arrivals) -> bool:
    """Whether `slowest_arrival` is exact for these."""
    return sum(_TAIL / chance for chance, _ in links) <= _MAX_TRIES


def arrival_quantile(links: Arrivals, period: float, share: float) -> float:
    """The time within which every link has a pair with some chance, exactly."""

    def is_reached(time: float) -> bool:
        done = 1.0
        for (chance, delay), count in links.items():
            done *= (1 - (1 - chance) ** math.floor((time - delay) / period + 1e-12)) ** count
        return done >= share

    return _first_time(is_reached, period + max(delay for _, delay in links))


def slowest_arrival(links: Arrivals, period: float) -> float:
    """The mean time until every link has a pair, if each tries once a period."""
    if not are_listed(links):
        once = Wait(period, period)
        return slowest(
            {once.until_success(chance).plus(delay): n for (chance, delay), n in links.items()}
        )
    tries = [delay + period * np.arange(1, _TAIL / chance) for chance, delay in links]
    times = np.unique(np.concatenate(tries))
    done = np.ones(len(times) - 1)
    for ((chance, _), count), own in zip(links.items(), tries, strict=True):
        done *= (1 - (1 - chance) ** np.searchsorted(own, times[:-1], side="right")) ** count
    return _mean_of_last(times, done)
