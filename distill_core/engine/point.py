"""One point of a study."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from distill_core.engine.facts import Facts
from distill_core.engine.protocol import Outcome, Plan, Protocol
from distill_core.errors import blamed_on
from distill_core.model.result import Interval
from distill_core.model.task import Key
from distill_core.sampling.estimate import Estimate
from distill_core.sampling.estimator import Estimator
from distill_core.sampling.method import Tallies


@dataclass(frozen=True, eq=False)
class Point:
    """All that turns counts into one result. A store keeps it.

    Attributes:
        facts: The fields of the result that no sampling changes.
        protocol: The protocol's class.
        plan: What the protocol settled.
        estimators: One for each job, by the job's number.
    """

    facts: Facts
    protocol: type[Protocol]
    plan: Plan
    estimators: Sequence[Estimator]

    @property
    def owner(self) -> str:
        """Whom to name if the protocol fails."""
        return f"protocol {self.facts.get('protocol', 'hub')}"

    @property
    def keys(self) -> set[Key]:
        """The keys of all the counts that bear on the point."""
        recipes = (recipe for each in self.estimators for _, recipe in each.candidates)
        return {key for recipe in recipes for key in recipe.keys}

    def estimates(self, tallies: Tallies) -> list[Estimate]:
        """What the counts say of each job."""
        return [estimator.estimate(tallies) for estimator in self.estimators]

    def has_counts(self, tallies: Tallies) -> bool:
        """Whether something is known of every job that an attempt uses."""
        return all(self.estimators[job].estimate(tallies).has_counts for job in self.plan.uses)

    def infidelity(self, estimates: Sequence[Estimate]) -> Interval:
        """The infidelity, with only the uncertainty that more shots can remove."""
        with blamed_on(self.owner):
            return self.protocol.infidelity(self.plan, estimates)

    def outcome(self, estimates: Sequence[Estimate]) -> Outcome:
        """What the protocol delivers."""
        with blamed_on(self.owner):
            return self.protocol.outcome(self.plan, estimates)
