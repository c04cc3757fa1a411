"""The methods at work on one job. `auto` has several, and goes on when one gives up."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field

from distill_core.errors import PluginError, blamed_on
from distill_core.keys import digest
from distill_core.model.task import Key, Recipe, Request, Tallies, Target
from distill_core.sampling.estimate import Estimate
from distill_core.sampling.job import Job
from distill_core.sampling.method import Method


@dataclass(frozen=True, eq=False)
class NamedMethod:
    """A method, with what says exactly which it is.

    Attributes:
        owner: Whom to name if it fails.
        identity: A digest of its options and version; empty if it has no version.
        versions: The version of its distribution, by name.
    """

    method: Method
    owner: str
    identity: str
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The method's name without its options."""
        return self.method.name.partition(":")[0]

    def recipe(self, job: Job) -> Recipe:
        """The method's recipe, with keys that no other method or version has."""
        with blamed_on(self.owner):
            recipe = self.method.recipe(job)
            digest(recipe.data)  # fails now, and not in the store, if it is not plain data
            if self.method.sets_own_keys:
                return recipe
            keys = (Key(errors, digest(decoder, self.identity)) for errors, decoder in recipe.keys)
            return dataclasses.replace(recipe, keys=tuple(keys))

    def estimate(self, recipe: Recipe, tallies: Tallies) -> Estimate:
        """The method's estimate, checked and labelled."""
        with blamed_on(self.owner):
            estimate = dataclasses.replace(self.method.estimate(recipe, tallies), method=self.label)
            if not 0 <= estimate.rate.low <= estimate.rate.value <= estimate.rate.high <= 1:
                raise PluginError(f"{self.owner} gave the failure rate {estimate.rate}")
        return estimate


@dataclass(frozen=True, eq=False)
class Estimator:
    """How one job is estimated. It holds no code or decoder, so that a store can keep it.

    Attributes:
        key: The job's key.
        recipes: Each method's recipe for the job, in the order in which they are tried.
    """

    key: Key
    recipes: Mapping[NamedMethod, Recipe]

    def job_name(self, named: NamedMethod) -> str:
        """What tasks call this job under one of its methods."""
        return "/".join([*self.key, named.method.name])

    def estimate(self, tallies: Tallies) -> Estimate:
        """The narrowest estimate, unless plain counting contradicts it."""
        estimates = [named.estimate(recipe, tallies) for named, recipe in self.recipes.items()]
        best = min(estimates, key=lambda each: each.rate.half_width)
        if not best.assumption:
            return best
        free = [each.assumption_free if each.assumption else each for each in estimates]
        safest = min(filter(None, free), key=lambda each: each.rate.high, default=None)
        # Two 95% intervals can miss each other narrowly by chance, hence the factor.
        if safest is not None and safest.rate.low > 2 * best.rate.high:
            note = (
                f"Method {best.method} gave at most {best.rate.high:.3g} for a failure rate that "
                f"counting shows to be at least {safest.rate.low:.3g}, so it was set aside."
            )
            return dataclasses.replace(safest, method=safest.method or best.method, notes=(note,))
        return dataclasses.replace(best, assumption_free=safest)

    def requests(self, tallies: Tallies, target: Target) -> list[tuple[str, Request]]:
        """The next work of the first method that has not given up, each with its job's name."""
        *_, last = self.recipes
        for named, recipe in self.recipes.items():
            with blamed_on(named.owner):
                if named is last or not named.method.gives_up(recipe, tallies, target):
                    requests = list(named.method.requests(recipe, tallies, target))
                    break
        for request in requests:
            if not isinstance(request, Request) or request.stream[:2] not in recipe.keys:
                raise PluginError(f"{named.owner} must ask by Request, for a stream of its recipe")
        return [(self.job_name(named), request) for request in requests if request.shots > 0]
