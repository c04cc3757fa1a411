"""The methods that assume nothing, which guard annealing. Their counts are shared with `auto`'s."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from distill_core import Tally, Task, get_method
from distill_core.sampling import (
    CompiledJob,
    Estimate,
    Job,
    Recipe,
    Request,
    Stratum,
    Tallies,
    Target,
)

LEAST_LIGHT_SHOTS = 1 << 17
OF_CIRCUITS = ["circuit"]  # the methods that count a job with noisy gates

_method = cache(get_method)


def _names(job: Job) -> list[str]:
    return OF_CIRCUITS if job.problem is None else ["direct", "stratified"]


def recipes(job: Job) -> dict[str, Recipe]:
    """The recipe of direct sampling, then of any sampling by weight, under the methods' names."""
    return {name: _method(name).recipe(job) for name in _names(job)}


def worker(job: CompiledJob) -> Callable[[Task], Tally]:
    """Runs the tasks of all those methods."""
    names = _names(job.job)
    own = cache(lambda name: _method(name).worker(job))
    # Direct sampling calls its stream after itself.
    return lambda task: own(task.stream.kind if task.stream.kind in names else names[-1])(task)


class CountingMethod:
    """One of the methods, with its counts so far.

    Attributes:
        estimate: What they say.
    """

    def __init__(self, name: str, recipe: Recipe, tallies: Tallies) -> None:
        self._method, self._recipe, self._tallies = _method(name), recipe, tallies
        self.estimate = self._method.estimate(recipe, tallies)

    def gives_up(self, target: Target) -> bool:
        """As `Method.gives_up`."""
        return self._method.gives_up(self._recipe, self._tallies, target)

    def requests(self, more: float, half_width: float | None = None) -> list[Request]:
        """The method's next work.

        Args:
            more: The most further shots.
            half_width: What is wanted, if not all those shots.
        """
        target = Target(half_width, self.estimate.shots + more)
        return self._method.requests(self._recipe, self._tallies, target)

    def by_weight(self) -> dict[int, Stratum]:
        """The strata, by the weight of their streams."""
        key = self._recipe.keys[0]
        weights = {id(tally): own.weight for own, tally in self._tallies.items() if own[:2] == key}
        return {weights[id(stratum.tally)]: stratum for stratum in self.estimate.strata}


class Counted(NamedTuple):
    """What is known of a job without annealing.

    Attributes:
        estimates: One from each method.
        weights: The strata that have been listed or sampled, if their weights are annealing's.
        is_enough: Whether the light weights have had their first shots, or need no more.
    """

    estimates: Sequence[Estimate]
    weights: Mapping[int, Stratum]
    is_enough: bool

    @staticmethod
    def of(counts: Sequence[CountingMethod], *, is_by_weight: bool) -> Counted:
        """What the methods know together.

        Args:
            counts: Direct sampling, then any sampling by weight.
            is_by_weight: Whether a stratum's weight is its errors' number of faults.
        """
        estimates = [count.estimate for count in counts]
        is_enough = all(
            each.shots >= LEAST_LIGHT_SHOTS or not each.rate.is_wide for each in estimates[1:]
        )
        return Counted(estimates, counts[-1].by_weight() if is_by_weight else {}, is_enough)

    @property
    def best(self) -> Estimate:
        """The narrowest."""
        return min(self.estimates, key=lambda each: each.rate.half_width)
