"""The dynamic programme: the front of a GHZ state, from those of smaller states and memories.

It follows de Bone et al. in building states by fusion and by checks of stabilizers, and adds
limits on memory, noisy gates, and the double selection of Fujii and Yamamoto.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations, permutations, product
from typing import NamedTuple

import numpy as np

from distill_recipes.search import steps
from distill_recipes.search.fronts import Front, Moves, Pool, Scale, weights
from distill_recipes.search.plans import (
    HUB_NODE,
    Check,
    Fuse,
    Nodes,
    Plan,
    Release,
    Turn,
    Witnessed,
)
from distill_recipes.search.steps import Candidates, Lab, Whole, chained, joined

_ROUNDS = 12  # of checks, one after another, on one state
_LARGE = 5  # qubits, from which fewer ways to make a state are tried
_RECHECKS = 4  # steps on an ancilla after it has touched the state
_WITNESSED = [
    tuple(map("".join, zip(own, theirs, strict=True)))
    for count in (1, 2)
    for own, theirs in product(permutations("XYZ", count), repeat=2)
]
_TURNS = ("ZYX", "YXZ", "XZY", "YZX", "ZXY")
# Weights on what a check does: an error that it adds but would not itself notice, any other, its
# passing a flipped state, and its refusing a good one.
_PROBE_WEIGHTS = np.array(
    [
        [1, 1, 0.03, 0],
        [1, 1, 0.3, 0],
        [1, 1, 0.003, 0],
        [1, 0.1, 0.01, 0],
        [0.1, 0.1, 1, 0],
        [1, 1, 0.03, 0.05],
    ]
)


class Budget(NamedTuple):
    """The qubits that are free at each party, and at the hub."""

    party: int
    hub: int


class Probes(NamedTuple):
    """Ancillas, each with its rechecks and what those and its measurement do."""

    plans: list[tuple[Plan, Plan]]
    ancillas: Candidates
    readings: Candidates


def _all_rows(first: Candidates, second: Candidates) -> Whole:
    """Every row of one with every row of the other."""
    return np.indices((len(first.values), len(second.values))).reshape(2, -1)


class Programme:
    """Fronts are kept, and shared between sets of nodes that are linked alike.

    Args:
        should_stop: Once it is true, no further checks are tried, so the fronts come at once.
    """

    def __init__(self, lab: Lab, scale: Scale, should_stop: Callable[[], bool]) -> None:
        self._lab, self._scale, self._should_stop = lab, scale, should_stop
        self._has_helper = any(HUB_NODE in ends for ends in lab.links)
        self._fronts: dict[object, Front] = {}
        self._probes_found: dict[object, Probes] = {}
        turns = joined([steps.turn(images) for images in _TURNS])
        self._turns = Moves(list(map(Turn, _TURNS)), turns)
        self._shape = cache(self._shape_of)
        self.ordered = cache(self._ordered)

    def _shape_of(self, nodes: Nodes) -> tuple[tuple[float, ...], ...]:
        """All that tells these nodes, in this order, from others."""
        shape: list[tuple[float, ...]] = [tuple(node != self._lab.hub for node in nodes)]
        for ends in combinations((HUB_NODE, *nodes), 2):
            link = self._lab.link(ends)
            shape.append(() if link is None else (*link.table, link.success, link.lag))
        return tuple(shape)

    def _ordered(self, nodes: Nodes) -> Nodes:
        """The order of these nodes in which their plans are meant. The hub is first."""
        return min(permutations(sorted(nodes)), key=self._shape)

    def _positions(self, nodes: Nodes, some: Nodes) -> Nodes:
        return tuple(map(nodes.index, self.ordered(some)))

    def _holding(self, budget: Budget, nodes: Nodes) -> Budget:
        """What is left while each of these nodes holds a qubit."""
        hub = self._lab.hub
        return Budget(budget.party - (nodes != (hub,)), budget.hub - (hub in nodes))

    def _usable(self, nodes: Nodes, budget: Budget) -> Budget:
        """The budget, less the qubits that no plan of these nodes could fill."""
        hub = self._lab.hub
        if hub not in nodes:
            return budget if self._has_helper else Budget(budget.party, 0)
        if len(nodes) == 2:
            return Budget(min(budget), min(budget))
        if all(hub in ends for ends in self._lab.links):
            budget = Budget(min(budget), budget.hub)
        return Budget(budget.party, min(budget.hub, budget.party + len(nodes) - 2))

    def front(self, nodes: Nodes, budget: Budget) -> Front:
        """The best plans for nodes that are in the order of `ordered`."""
        budget = self._usable(nodes, budget)
        key = self._shape(nodes), budget
        if key not in self._fronts:
            pool = Pool(len(nodes), self._scale)
            if budget.party > 0 and (budget.hub > 0 or self._lab.hub not in nodes):
                self._start(pool, nodes, budget)
                self._improve(pool, nodes, budget)
            self._fronts[key] = pool.front
        return self._fronts[key]

    def _start(self, pool: Pool, nodes: Nodes, budget: Budget) -> None:
        """Every way to make the state, short of checking it."""
        if (link := self._lab.link(nodes)) is not None:
            pool.add(Front([()], steps.raw_pair(link)))
        if self._has_helper and HUB_NODE not in nodes:
            with_hub = self.ordered((HUB_NODE, *nodes))
            at = tuple(map(nodes.index, with_hub[1:]))
            moves = Moves([Release(at)], steps.release(self._lab, nodes, at))
            pool.try_all(moves, self.front(with_hub, budget))
        # A large state is split between neighbouring numbers, unless the links do not allow that.
        for in_order in (len(nodes) >= _LARGE, False):
            for first, shared, second in self._splits(nodes, in_order):
                if (firsts := self.front(first, budget)).plans:
                    seconds = self._beside(second, shared, budget)
                    pool.try_all(self._fusions(nodes, first, second, seconds), firsts)
            if pool.front.plans or not in_order:
                return

    def _splits(self, nodes: Nodes, in_order: bool) -> Iterator[tuple[Nodes, int, Nodes]]:
        """Two smaller states that share one node; one of each kind."""
        seen = set()
        for shared in (HUB_NODE,) if HUB_NODE in nodes else nodes:
            others = tuple(node for node in sorted(nodes) if node != shared)
            for count in range(1, len(others)):
                ends = [others[:count], others[-count:]]
                for some in ends if in_order else combinations(others, count):
                    first = self.ordered((shared, *some))
                    second = self.ordered(tuple(node for node in nodes if node not in some))
                    kind = tuple(
                        (
                            self._shape(part),
                            self._shape((shared,)),
                            len(part) > 2 and part.index(shared),
                        )
                        for part in (first, second)
                    )
                    if kind not in seen:
                        seen.add(kind)
                        yield first, shared, second

    def _beside(self, nodes: Nodes, busy: int, budget: Budget) -> Front:
        """The front of a state that is made while one of its nodes holds another qubit."""
        smaller = self._holding(budget, (busy,))
        if len(nodes) == 2 or busy == self._lab.hub:
            return self.front(nodes, smaller)
        key = self._shape(nodes), nodes.index(busy), budget
        if key not in self._fronts:
            # The other nodes can still use all their qubits, if the busy one is joined on last.
            pool = Pool(len(nodes), self._scale)
            pool.add(self.front(nodes, smaller))
            rest = self.ordered(tuple(node for node in nodes if node != busy))
            for node in rest:
                pair = self.ordered((busy, node))
                pairs = self.front(pair, self._holding(budget, pair))
                pool.try_all(self._fusions(nodes, rest, pair, pairs), self.front(rest, budget))
            self._fronts[key] = pool.front
        return self._fronts[key]

    def _fusions(self, nodes: Nodes, first: Nodes, second: Nodes, seconds: Front) -> Moves:
        first_at, second_at = self._positions(nodes, first), self._positions(nodes, second)
        return Moves(
            [Fuse(first_at, second_at, second) for second in seconds.plans],
            steps.fusion(self._lab, nodes, first_at, second_at, seconds.states),
        )

    def _improve(self, pool: Pool, nodes: Nodes, budget: Budget) -> None:
        """Check the states of the front, then those that this adds to it, and so on."""
        if not pool.front.plans or self._should_stop():
            return
        checks = list(self._checks(nodes, budget))
        if len(nodes) == 2:
            checks += self._witnessed(nodes, self._holding(budget, nodes))
        tried: set[Plan] = set()
        for _ in range(_ROUNDS):
            if len(nodes) == 2:
                pool.try_all(self._turns, pool.front)
            plans, states = pool.front
            rows = [row for row, plan in enumerate(plans) if plan not in tried]
            if not rows or self._should_stop():
                return
            tried.update(plans)
            fresh = Front([plans[row] for row in rows], states.take(np.array(rows)))
            for moves in checks:
                pool.try_all(moves, fresh)

    def _checks(self, nodes: Nodes, budget: Budget) -> Iterator[Moves]:
        """The best ways to measure each stabilizer of a state that is made within the budget."""
        size = len(nodes)
        stabilizers: list[tuple[Nodes, str]] = [(two, "ZZ") for two in combinations(nodes, 2)]
        for ys in [(), *combinations(range(size), 2)]:
            stabilizers.append((nodes, "".join("XY"[index in ys] for index in range(size))))
        stabilizers += [(four, "ZZZZ") for four in combinations(nodes, 4)]
        for some, letters in stabilizers:
            if HUB_NODE in nodes and (HUB_NODE not in some or (size > 3 and len(some) > 2)):
                continue  # left until the hub has released the state
            probes = self._probes(self.ordered(some), self._holding(budget, some))
            if probes is not None and probes.plans:  # all may cost too much
                at = self._positions(nodes, some)
                yield Moves(
                    [Check(at, letters, *plans) for plans in probes.plans],
                    steps.check(self._lab, nodes, at, letters, *probes[1:]),
                )

    def _witnessed(self, nodes: Nodes, budget: Budget) -> list[Moves]:
        """Checks that share a witness. They save pairs, so only the cheapest ancilla is tried."""
        plans, states = self.front(nodes, self._holding(budget, nodes))
        if not plans:
            return []
        row = states.spent[:, self._scale.column].argmin(axis=0, keepdims=True)
        readings = self._readings(nodes, budget)
        parts = states.take(row), readings.states
        effects = [steps.witnessed(self._lab, nodes, letters, *parts) for letters in _WITNESSED]
        each = product(_WITNESSED, [plans[row[0]]], readings.plans)
        return [Moves([Witnessed(*parts) for parts in each], joined(effects))]

    def _probes(self, nodes: Nodes, budget: Budget) -> Probes | None:
        budget = self._usable(nodes, budget)
        key = self._shape(nodes), budget
        if key not in self._probes_found:
            if not (front := self.front(nodes, budget)).plans:
                return None
            self._probes_found[key] = self._best_probes(nodes, front, self._readings(nodes, budget))
        return self._probes_found[key]

    def _best_probes(self, nodes: Nodes, ancillas: Front, readings: Front) -> Probes:
        """The combinations that do best at measuring X...X of a state on the same nodes."""
        ancilla, reading = _all_rows(ancillas.states, readings.states)
        both = ancillas.states.take(ancilla), readings.states.take(reading)
        at = tuple(range(len(nodes)))
        errors, spent = steps.check_errors(self._lab, nodes, at, "X" * len(nodes), *both)
        good, flipped = errors.transpose(1, 2, 0)
        passing = good.sum(axis=0)
        faults = [good[2::2].sum(axis=0), good[1::2].sum(axis=0), flipped.sum(axis=0), 1 - passing]
        bins = self._scale.bins(spent[:, 0, self._scale.column])
        rows = self._scale.worth_keeping(_PROBE_WEIGHTS @ faults / passing, bins)
        plans = [(ancillas.plans[ancilla[row]], readings.plans[reading[row]]) for row in rows]
        return Probes(plans, *(batch.take(rows) for batch in both))

    def _readings(self, nodes: Nodes, budget: Budget) -> Front:
        """The best ways to tell a perfect ancilla from others, built from the last step back."""
        plans: list[Plan] = [()]
        readings = steps.reading(self._lab, nodes)
        moves = [*self._checks(nodes, budget), *[self._turns] * (len(nodes) == 2)]
        if not moves:
            return Front(plans, readings)
        earlier = [step for each in moves for step in each.steps]
        effects = joined([each.effects for each in moves])
        for _ in range(_RECHECKS if len(nodes) == 2 else _RECHECKS // 2):
            move, reading = _all_rows(effects, readings)
            readings = joined([readings, chained(effects.take(move), readings.take(reading))])
            passing = readings.values[:, 0, 0]
            scores = weights(len(nodes)) @ readings.values[:, 0].T / passing
            scores[:, len(plans) :] *= 1 + 1e-9
            costs = (self._scale.unit + readings.spent[:, 0, self._scale.column]) / passing
            rows = self._scale.worth_keeping(scores, self._scale.bins(costs))
            if not len(rows):  # even the plain reading costs too much
                return Front(plans, readings.take(np.arange(len(plans))))
            plans = [
                (earlier[move[new]], *plans[reading[new]]) if new >= 0 else plans[new]
                for new in rows - len(plans)
            ]
            readings = readings.take(rows)
        return Front(plans, readings)
