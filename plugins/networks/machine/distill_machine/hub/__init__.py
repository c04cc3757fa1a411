"""The hub's protocol over Bell pairs.

The hub projects its blocks, and teleports each qubit when its pair is there. Every qubit is stored,
at one end or the other, until the slowest link has finished. For a given wait that is the plain
protocol with other noise, so the figures are a mean of the plain protocol's over a few waits.
"""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from distill_core import (
    HUB,
    Experiment,
    InputError,
    Interval,
    Link,
    Noise,
    Outcome,
    Plan,
    Planner,
    Protocol,
    Qubits,
    Route,
    Topology,
    get_protocol,
)
from distill_core.sampling import Estimate, around
from distill_machine.hub.averaging import averaged, latencies_with_retries, mean, product
from distill_machine.hub.links import PairLinks
from distill_machine.purifier import Purifier

if TYPE_CHECKING:
    from distill_machine.hub.waits import Case

_USES_IN_ALL = 1000  # a case's share of these tells the sampler how much its jobs matter


class _Routes(Topology):
    def __init__(self, routes: Sequence[Route]) -> None:
        self._routes = routes

    def routes(self, parties: int, noise: Noise) -> Sequence[Route]:
        return self._routes


def _between_corrections(route: Sequence[Link]) -> Iterator[Sequence[Link]]:
    start = 0
    for end, link in enumerate(route, 1):
        if link.corrects or end == len(route):
            yield route[start:end]
            start = end


def _routes_without_decay(links: PairLinks) -> list[Route]:
    return [
        tuple(links.teleported(part, links.errors(part)) for part in _between_corrections(route))
        for route in links.routes
    ]


def _routes_in(case: Case, links: PairLinks) -> list[Route]:
    """A party at the hub gets a link that stands for its memory."""
    routes: list[Route] = []
    for party, route in enumerate(links.routes):
        link = Link(HUB, str(party + 1), Noise(name="none"))
        if route:
            link = links.teleported(route, case.pairs[party])
        routes.append((link._replace(noise=link.noise.then(case.storage[party])),))
    return routes


def _require_modelled(experiment: Experiment, links: PairLinks) -> None:
    if experiment.timing is None:
        return
    if experiment.timing.cutoff < math.inf:
        raise InputError(
            "the hub's protocol takes no cutoff: it uses each pair at once, and keeps a half-sent "
            "block however long it waits; give --timing cutoff=inf"
        )
    if any(link.corrects for route in links.routes for link in route[:-1]):
        raise InputError("with times, relays between links of pairs can swap, but not correct")
    if experiment.stages is not None and links.machine.waits_matter:
        raise InputError("stages of your own cannot be combined with memories that decay")


def _costs(plan: Plan, routes: Sequence[Route], links: PairLinks, n: int) -> dict[str, int]:
    """Each teleportation and each swap measures two qubits, and sends two bits."""
    remote, counted = (sum(map(bool, each)) for each in (links.routes, routes))
    costs, outcomes = dict(plan.costs), 2 * n
    costs["qubits_sent"] = n * remote
    costs["hub_measurements"] += outcomes * remote
    costs["classical_bits"] = costs["classical_bits"] * remote // counted
    costs["classical_bits"] += outcomes * sum(map(len, links.routes))
    return costs


class TeleportedHub(Protocol):
    """The hub's protocol with its blocks teleported. `hub` turns into it over heralded pairs.

    Args:
        after: A protocol that first improves each link's pairs, such as purify:ZZ/XX.
    """

    takes = frozenset(
        {"code", "decoder", "rounds", "party_rounds", "decoding", "output", "stages"}
        | {"source_noise", "gate_noise", "timing", "machine", "memory", "hub_memory"}
    )

    def __init__(self, after: str | None = None) -> None:
        self._purifier = None
        if after is not None:
            if not isinstance(first := get_protocol(after), Purifier):
                raise InputError(f"protocol {after} cannot improve the pairs of a link")
            self._purifier = first

    def plan(self, experiment: Experiment, planner: Planner) -> Plan:
        planner.pairing(experiment)  # refuses at once
        links = PairLinks(experiment, self._purifier)
        _require_modelled(experiment, links)
        machine, needs = links.machine, links.needs()
        machine.attempts_that_fit(needs)
        qubits = Qubits(party=max(needs[node] for node in machine.nodes), hub=needs[HUB])
        cases, error, times, notes = [(1.0, _routes_without_decay(links))], 0.0, None, []
        if experiment.timing is not None:
            from distill_machine.hub.waits import Waits

            waits = Waits(experiment, links)
            times = waits.times(samples_yield=machine.waits_matter and self._purifier is not None)
            qubits, notes = waits.process.qubits, [*waits.process.notes]
            if machine.waits_matter:
                found, error = waits.cases()
                cases = [(case.weight, _routes_in(case, links)) for case in found]
        if error:
            notes.append(
                f"The figures are a mean over the waits for pairs, by quadrature on {len(cases)} "
                f"of them. The intervals allow {100 * error:.2g}% for that, which is an estimate."
            )
        if links.blocks > 1:
            notes.append(
                f"{links.blocks} blocks go side by side, so that no two qubits of one share a "
                "batch of purified pairs. The infidelity is that of one block's copies."
            )
        plans = self._plans(experiment, [routes for _, routes in cases], planner)
        uses = Counter[int]()
        for (weight, _), each in zip(cases, plans, strict=True):
            share = math.ceil(weight * _USES_IN_ALL)
            uses.update({job: share * count for job, count in each.uses.items()})
        data = {
            "k": experiment.code.k,
            "weights": [weight for weight, _ in cases],
            "plans": [[each.data, list(map(list, each.uses.items()))] for each in plans],
            "error": error,
            "pair_yield": links.yield_,
            "times": times,
        }
        return dataclasses.replace(
            plans[0],
            data=data,
            uses=uses,
            costs=_costs(plans[0], cases[0][1], links, experiment.code.n),
            qubits=qubits,
            notes=[*plans[0].notes, *notes],
        )

    @staticmethod
    def _plans(experiment: Experiment, cases: list[list[Route]], planner: Planner) -> list[Plan]:
        """The plain protocol's plan for each case, all with one decoder."""
        hub, plans = get_protocol("hub"), list[Plan]()
        for routes in cases:
            derived = dataclasses.replace(
                experiment,
                topology=_Routes(routes),
                links={},
                decoder=plans[0].decoder if plans else experiment.decoder,
                memory=None,
                hub_memory=None,
            )
            plans.append(hub.plan(derived, planner))
        return plans

    @staticmethod
    def _parts(plan: Plan) -> list[Plan]:
        return [Plan(plan.state, data, dict(uses)) for data, uses in plan.data["plans"]]

    @classmethod
    def outcome(cls, plan: Plan, estimates: Sequence[Estimate]) -> Outcome:
        hub, data = get_protocol("hub"), plan.data
        outcomes = [hub.outcome(part, estimates) for part in cls._parts(plan)]
        outcome = averaged(outcomes, data["weights"], data["error"], plan.state)
        # A link's cost would count the hub's own gates and memory with it.
        outcome = dataclasses.replace(
            outcome, yield_=outcome.yield_.scaled(data["pair_yield"]), links=()
        )
        if (times := data["times"]) is None:
            return outcome
        copies = outcome.acceptance.scaled(data["k"])
        speed = product(copies, Interval(*times["blocks_per_second"]))
        outcome = dataclasses.replace(outcome, states_per_second=speed)
        if (per_pair := times["blocks_per_pair"]) is not None:
            outcome = dataclasses.replace(
                outcome, yield_=around(*product(copies, Interval(*per_pair)))
            )
        if not (kept := outcome.acceptance.value):
            return outcome
        average, median, tail = latencies_with_retries(
            times["latency"], times["quantiles"], times["overlap"], kept
        )
        return dataclasses.replace(outcome, latency=average, latency_median=median, latency_99=tail)

    @classmethod
    def infidelity(cls, plan: Plan, estimates: Sequence[Estimate]) -> Interval:
        hub, parts, kept = get_protocol("hub"), cls._parts(plan), []
        for weight, part in zip(plan.data["weights"], parts, strict=True):
            chances = (estimates[job].acceptance.value ** n for job, n in part.uses.items())
            kept.append(weight * math.prod(chances))
        figures = [hub.infidelity(part, estimates) for part in parts]
        return mean(kept if any(kept) else plan.data["weights"], figures)
