"""The figures of one plan, and the plan without the steps that do not matter."""

from __future__ import annotations

from functools import cache

from distill_recipes.search import steps
from distill_recipes.search.plans import (
    Check,
    Fuse,
    Nodes,
    Plan,
    RecipeStep,
    Release,
    Turn,
    Witnessed,
    nodes_before,
    pick,
    shortened,
)
from distill_recipes.search.steps import Candidates, Lab

_ROUNDING = 1 + 1e-9


class Assessor:
    """Works plans out as the search does. It keeps every part, since plans share most of theirs."""

    def __init__(self, lab: Lab, column: int) -> None:
        self._lab, self._column = lab, column
        self._state, self._effect = cache(self._state_of), cache(self._effect_of)

    def figures(self, plan: Plan, nodes: Nodes) -> tuple[float, float]:
        """The infidelity and the cost."""
        table, spent = self._state(plan, nodes)
        return float(table[0, 1:].sum()), float(spent[0, self._column])

    def simplified(self, plan: Plan, nodes: Nodes) -> Plan:
        """The plan once no step can go without a rise in the infidelity or the cost."""
        while True:
            bars = [_ROUNDING * figure for figure in self.figures(plan, nodes)]
            for shorter in shortened(plan):
                infidelity, cost = self.figures(shorter, nodes)
                if infidelity <= bars[0] and cost <= bars[1]:
                    plan = shorter
                    break
            else:
                return plan

    def _state_of(self, plan: Plan, nodes: Nodes) -> Candidates:
        if not plan:
            return steps.raw_pair(self._lab.links[tuple(sorted(nodes))])
        before = self._state(plan[:-1], nodes_before(plan[-1], nodes))
        return steps.applied(self._effect(plan[-1], nodes), before)

    def _effect_of(self, step: RecipeStep, nodes: Nodes) -> Candidates:
        lab = self._lab
        match step:
            case Turn():
                return steps.turn(step.images)
            case Release():
                return steps.release(lab, nodes, step.at)
            case Fuse():
                second = self._state(step.second, pick(nodes, step.second_at))
                return steps.fusion(lab, nodes, step.first_at, step.second_at, second)
            case Check():
                parts = self._probe(step, pick(nodes, step.at))
                return steps.check(lab, nodes, step.at, step.letters, *parts)
            case Witnessed():
                return steps.witnessed(lab, nodes, step.letters, *self._probe(step, nodes))

    def _probe(self, step: Check | Witnessed, nodes: Nodes) -> tuple[Candidates, Candidates]:
        """The ancilla, and what its rechecks and its measurement do."""
        reading = steps.reading(self._lab, nodes)
        for recheck in reversed(step.rechecks):
            reading = steps.chained(self._effect(recheck, nodes), reading)
        return self._state(step.ancilla, nodes), reading
