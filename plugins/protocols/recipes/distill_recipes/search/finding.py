"""From an experiment to its best recipes, each confirmed by a run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from distill_core import HUB, Experiment, InputError, Link, Result, experiment, run
from distill_machine import Machine
from distill_recipes.links import link_between
from distill_recipes.protocol import RecipeProtocol
from distill_recipes.search.assessment import Assessor
from distill_recipes.search.fronts import Front, Scale
from distill_recipes.search.plans import HUB_NODE, Nodes, Plan
from distill_recipes.search.programme import Budget, Programme
from distill_recipes.search.steps import PAIRS, SECONDS, SIZE, Lab, raw_pair
from distill_recipes.search.writing import Written, written

MAX_PARTIES, MAX_MEMORY = 5, 6
_COLUMNS = {"pairs": PAIRS, "seconds": SECONDS, "size": SIZE}
_RUNGS = 2 ** (np.arange(32) / 2)  # the costs, in raw pairs, at which a front is reported
_NEAR = (0.9, 1.0, 1.1)  # shares of the target to aim at, since mean waits only come near
# The clock confirms a recipe by as many deliveries as take about so many raw pairs, within limits.
_CONFIRMING_PAIRS, _DELIVERIES = 200_000, (100, 2000)
_SPREAD_SIZE = 8  # the most pairs of a recipe that is also tried on spare qubits
_SMALL, _SMALL_ON_CLOCK = 16, 12  # live qubits that a run surely takes
Item = TypeVar("Item")


@dataclass(frozen=True)
class FoundRecipe:
    """A recipe with its confirmed figures.

    Attributes:
        result: Its run, with just the qubits that it needs.
        pairs: The mean raw pairs of all links for one state, failed tries included, without decay.
        size: The raw pairs of a run in which nothing fails.
        cost: The figure that the search weighed against the infidelity.
        memory: The qubits of the neediest party, counting a party at the hub.
        hub_memory: Those of the hub.
    """

    protocol: RecipeProtocol
    result: Result
    pairs: float
    size: int
    cost: float
    memory: int
    hub_memory: int

    @property
    def infidelity(self) -> float:
        return self.result.infidelity.value


class _Finalist(NamedTuple):
    plan: Plan
    infidelity: float
    cost: float
    memory: int
    is_large: bool  # a run may then refuse it, so it must displace no small one


def find_recipes(
    experiment: Experiment,
    *,
    memory: int,
    hub_memory: int | None = None,
    target: float | None = None,
    seed: int = 0,
    should_stop: Callable[[], bool] | None = None,
    cost: Literal["pairs", "seconds", "size"] | None = None,
    most_cost: float = math.inf,
) -> list[FoundRecipe]:
    """The Pareto front of recipes by infidelity, cost and memory, from the lowest infidelity on.

    For a Bell pair or a GHZ state of up to 5 parties, the recipes make that state. For any other,
    they make a Bell pair over the noisiest link to the hub, with party 1 at the hub. The list is
    empty if the links or the memory allow no recipe.

    Args:
        experiment: Gives the state, the links, the gates and the timing. Its protocol and its
            memory play no part.
        memory: The qubits of each party. At most 6 are used at any node.
        hub_memory: Those of the hub. By default a party at the hub has `memory`, and a hub that is
            no party has no limit.
        target: An infidelity. The cheapest recipe that reaches it is then part of the front.
        seed: For the clock. The search itself draws nothing.
        should_stop: Asked often. Once it is true, a few of the best recipes so far are returned.
        cost: The mean `pairs` of all links, the mean `seconds`, or the `size`: the pairs of a run
            in which nothing fails. By default seconds if the experiment has timing, else pairs.
        most_cost: Dearer recipes are not looked for, which saves time.
    """
    cost = cost or ("pairs" if experiment.timing is None else "seconds")
    if cost not in _COLUMNS:
        raise InputError(f"the cost is pairs, seconds or size, not {cost!r}")
    if cost == "seconds" and experiment.timing is None:
        raise InputError("a cost in seconds needs timing")
    if memory < 1 or (hub_memory is not None and hub_memory < 1):
        raise InputError("a node's memory must be at least 1 qubit")
    if target is not None and not 0 < target < 1:
        raise InputError(f"the target is an infidelity between 0 and 1, not {target:g}")
    if not (experiment.state.is_ghz and 2 <= experiment.state.parties <= MAX_PARTIES):
        if (on_a_link := _on_noisiest_link(experiment)) is None:
            return []
        hub_memory = hub_memory or (MAX_MEMORY if all(experiment.routes) else memory)
        experiment = on_a_link
    lab = lab_of(experiment)
    if not lab.links:
        return []
    hub_memory = hub_memory or (MAX_MEMORY if lab.hub == HUB_NODE else memory)
    most = Budget(min(memory, MAX_MEMORY), min(hub_memory, MAX_MEMORY))
    search = _Search(experiment, lab, _COLUMNS[cost], should_stop or (lambda: False), most_cost)
    return search.confirmed(search.finalists(most, target), most, target, seed)


def lab_of(experiment: Experiment) -> Lab:
    machine = Machine(experiment)
    parties = range(1, experiment.state.parties + 1)
    hub = machine.nodes.index(HUB) + 1 if HUB in machine.nodes else HUB_NODE
    links: dict[Nodes, Link | None]
    links = {ends: link_between(experiment, *ends) for ends in combinations(parties, 2)}
    if hub == HUB_NODE and not all(links.values()):
        links |= {(HUB_NODE, party): link_between(experiment, HUB_NODE, party) for party in parties}
    away = [0.0, *(sum(machine.delay(hop.noise) for hop in route) for route in experiment.routes)]
    reply: dict[Nodes, float]
    reply = {(a, b): away[a] + away[b] for a, b in combinations((HUB_NODE, *parties), 2)}
    reply |= {ends: machine.delay(link.noise) for ends, link in links.items() if link}
    supplies = {ends: machine.pair(link) for ends, link in links.items() if link}
    return Lab(supplies, machine.gates, machine.timing, hub, reply)


def _on_noisiest_link(whole: Experiment) -> Experiment | None:
    """The experiment of a Bell pair over one of the links to the hub, if any makes pairs."""
    machine = Machine(whole)
    links = [link for party in range(whole.state.parties) for link in machine.links_to(party)]
    if not links:
        return None
    noisiest = max(links, key=lambda link: machine.pair(link).table[1:].sum())
    return experiment(
        protocol="fusion",  # any would do that takes all the hardware
        state="XX,ZZ",
        links={1: "none"},
        noise=noisiest.noise,
        gate_noise=whole.hardware,
        timing=whole.timing,
    )


def _undominated(items: Sequence[Item], figures: Callable[[Item], tuple[float, ...]]) -> list[Item]:
    """Those that no other matches in every figure, in the order of their figures."""
    kept: list[Item] = []
    for item in sorted(items, key=figures):
        if not any(np.less_equal(figures(other), figures(item)).all() for other in kept):
            kept.append(item)
    return kept


def _standing(each: _Finalist | FoundRecipe) -> tuple[float, ...]:
    """The figures, without the last digits, in which equal recipes differ."""
    figures = float(f"{each.infidelity:.9e}"), float(f"{each.cost:.9e}"), each.memory
    return (*figures, each.is_large) if isinstance(each, _Finalist) else figures


def _grain(lab: Lab, parties: int) -> int:
    """Coarser fronts for larger questions. Memory has no say, or more of it could do worse."""
    kinds = {(*link.table, link.success, link.lag) for link in lab.links.values()}
    has_hub = any(lab.hub in ends for ends in lab.links)
    has_helper = has_hub and lab.hub == HUB_NODE
    doublings = parties - 4 + has_hub + 2 * has_helper + (len(kinds) > 1)
    return 1 << min(max(doublings, 0), 4) if parties > 2 else 1


class _Search:
    def __init__(
        self,
        experiment: Experiment,
        lab: Lab,
        column: int,
        should_stop: Callable[[], bool],
        most_cost: float,
    ) -> None:
        self._experiment, self._lab, self._should_stop = experiment, lab, should_stop
        unit = min(raw_pair(link).spent[0, column] for link in lab.links.values())
        self._scale = Scale(column, unit, _grain(lab, experiment.state.parties), most_cost)
        self._programme = Programme(lab, self._scale, should_stop)
        is_large = lab.hub == HUB_NODE and experiment.state.parties > 3
        self._hub_memories = (1, 2, 4, 6) if is_large else range(1, MAX_MEMORY + 1)
        self._small = _SMALL if experiment.timing is None else _SMALL_ON_CLOCK
        self._assessor = Assessor(lab, column)
        self._nodes = self._programme.ordered(tuple(range(1, experiment.state.parties + 1)))

    def _written(self, plan: Plan) -> Written:
        return written(plan, self._nodes, self._experiment.state)

    def _finalist(self, plan: Plan) -> _Finalist:
        _, qubits, live = self._written(plan)
        memory = max(qubits[node] for node in self._nodes)
        return _Finalist(
            plan, *self._assessor.figures(plan, self._nodes), memory, live > self._small
        )

    def _fronts(self, most: Budget) -> Iterator[Front]:
        """Those of every smaller memory too, so that more memory never gives a worse answer."""
        seen = set()
        hubs = [qubits for qubits in self._hub_memories if qubits <= most.hub]
        for budget in sorted(product(range(1, most.party + 1), hubs), key=sum):
            front = self._programme.front(self._nodes, Budget(*budget))
            if front.plans and id(front) not in seen:
                seen.add(id(front))
                yield front
                if self._should_stop():
                    return

    def finalists(self, most: Budget, target: float | None) -> list[_Finalist]:
        winners: dict[Plan, None] = {}
        others: dict[Plan, None] = {}
        for plans, (tables, spent) in self._fronts(most):
            infidelities, costs = tables[:, 1:].sum(axis=1), spent[:, self._scale.column]
            winners[plans[int(infidelities.argmin())]] = None
            for share in _NEAR if target else ():
                if (reaching := infidelities <= share * (target or 0)).any():
                    chosen = winners if share == 1 else others
                    chosen[plans[int(np.where(reaching, costs, np.inf).argmin())]] = None
            for limit in [costs.min(), *self._scale.unit * _RUNGS]:
                if (affordable := costs <= limit * (1 + 1e-9)).any():
                    others[plans[int(np.where(affordable, infidelities, np.inf).argmin())]] = None
        rest = _undominated(list(map(self._finalist, others)), _standing)
        plans = list(dict.fromkeys([*winners, *(each.plan for each in rest)]))
        simple = [
            p if self._should_stop() else self._assessor.simplified(p, self._nodes) for p in plans
        ]
        return _undominated(list(map(self._finalist, simple)), _standing)

    def confirmed(
        self, finalists: Sequence[_Finalist], most: Budget, target: float | None, seed: int
    ) -> list[FoundRecipe]:
        """Run the finalists: first the cheapest that reaches the target, and the best of all."""
        reaching = [each for each in finalists if each.infidelity <= (target or 0)]
        first = [*sorted(reaching, key=lambda each: each.cost)[:1], *finalists[:1]]
        found: list[FoundRecipe | None] = []
        refusals = []
        for finalist in dict.fromkeys([*first, *finalists]):
            if found and finalist not in first and self._should_stop():
                break
            shots = int(np.clip(_CONFIRMING_PAIRS * self._scale.unit / finalist.cost, *_DELIVERIES))
            for layout in self._layouts(finalist.plan, most):
                try:
                    found.append(self._run(layout, most, seed, shots))
                except InputError as refusal:  # it is too large, or a cutoff hardly lets it finish
                    refusals.append(refusal)
        if refusals and not found:
            raise refusals[-1]
        return _undominated([each for each in found if each is not None], _standing)

    def _layouts(self, plan: Plan, most: Budget) -> list[Written]:
        """The plan on the fewest qubits, and on more if pairs made side by side may save time."""
        layouts = [self._written(plan)]
        if self._experiment.timing is not None and layouts[0].size <= _SPREAD_SIZE:
            limits = {node: most[node == self._lab.hub] for node in layouts[0].memory}
            for qubits in range(2, max(most) + 1):
                spread = {node: min(qubits, limit) for node, limit in limits.items()}
                layouts.append(written(plan, self._nodes, self._experiment.state, spread))
        return list({layout.text: layout for layout in layouts}.values())

    def _run(self, recipe: Written, most: Budget, seed: int, shots: int) -> FoundRecipe | None:
        given, (text, qubits, _) = self._experiment, recipe
        away = {party for party, route in enumerate(given.routes, 1) if route}
        at_hub = sum(count for node, count in qubits.items() if node not in away)
        if at_hub > most.hub:  # several parties share the hub
            return None
        protocol = RecipeProtocol(text)
        pairs = sum(protocol.evaluate(given).pairs.values())
        result = run(
            protocol=protocol,
            state=given.state,
            noise=given.noise,
            topology=given.topology,
            links=given.links,
            gate_noise=given.hardware,
            timing=given.timing,
            memory=max(qubits[party] for party in away),
            hub_memory=at_hub or None,
            seed=seed,
            shots=shots if given.timing else None,
            executor="inline",
        )
        size, rate = recipe.size, result.states_per_second
        costs = {PAIRS: pairs, SIZE: size, SECONDS: 1 / rate.value if rate else math.inf}
        cost = costs[self._scale.column]
        memory = max(qubits[party] if party in away else at_hub for party in self._nodes)
        return FoundRecipe(protocol, result, pairs, size, cost, memory, at_hub)
