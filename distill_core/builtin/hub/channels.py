"""The outcome when parties fail independently: arithmetic on their logical channels."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache, cached_property
from typing import cast

import numpy as np

from distill_core import Interval, LinkCost, LogicalChannel, Outcome, Plan, state_infidelity
from distill_core.builtin.hub.routing import PhysicalLink, Routing
from distill_core.sampling import (
    Estimate,
    Factor,
    all_happen,
    any_fails,
    around,
    sampling_interval,
)

_FEW_PARTIES = 8  # beyond these, a link's cost is taken from the bound, which is far quicker


def _log_success(rate: float) -> float:
    """Finite even for a certain failure, so that differences of logs are numbers."""
    return max(-700.0, math.log1p(-rate)) if rate < 1 else -700.0


class PartyChannels:
    """The figures of one plan, each worked out when it is first asked for."""

    def __init__(self, plan: Plan, estimates: Sequence[Estimate]) -> None:
        self._state, self._estimates = plan.state, estimates
        self._n, self._k = plan.data["n"], plan.data["k"]
        self._routing = cast(Routing, plan.data)
        self._party_routes = self._routing["party_routes"]
        self._used = [(times, estimates[job]) for job, times in plan.uses.items()]
        self._known = {tuple[int, ...](): LogicalChannel.perfect(self._k)}
        self._channel = cache(self._new_channel)

    def _new_channel(self, route: int) -> LogicalChannel:
        """Routes that start alike, as on a chain, share the channel of their common part."""
        jobs, known = tuple(self._routing["routes"][route]), self._known
        change = self._routing["change_of_basis"]
        for job in set(jobs):
            if (job,) not in known:
                own = self._estimates[job].channel(self._k)
                known[job,] = own if change is None else own.mapped(np.array(change, np.uint8))
        start = next(end for end in range(len(jobs), -1, -1) if jobs[:end] in known)
        for end in range(start, len(jobs)):
            known[jobs[: end + 1]] = known[jobs[:end]].then(known[jobs[end],])
        return known[jobs]

    def _infidelity(self, routes: list[int], copy: int | None = None) -> Interval:
        channels = {route: self._channel(route) for route in set(routes)}
        if copy is not None:
            channels = {route: channel.on_copy(copy) for route, channel in channels.items()}
        return state_infidelity(self._state, [channels[route] for route in routes])

    @cached_property
    def _all_copies(self) -> Interval:
        return self._infidelity(self._party_routes)

    def sampled_infidelity(self) -> Interval:
        """The infidelity with the links' uncertainty alone."""
        return sampling_interval(self._all_copies.value, self._used)

    def _with_sampling(self, figure: Interval) -> Interval:
        """Add the links' uncertainty to that of the state's own arithmetic."""
        value, low, high = sampling_interval(figure.value, self._used)
        return around(value, low + (figure.low - value), high + (figure.high - value))

    def _per_copy(self) -> Interval:
        copies = np.array([self._infidelity(self._party_routes, copy) for copy in range(self._k)])
        return self._with_sampling(Interval(*copies.mean(axis=0).tolist()))

    def _route_rate(self, route: int) -> Interval:
        jobs = self._routing["routes"][route]
        if len(jobs) == 1:
            return self._estimates[jobs[0]].rate
        uses = [(times, self._estimates[job]) for job, times in Counter(jobs).items()]
        return sampling_interval(self._channel(route).rate, uses)

    @cached_property
    def _log_nobody_fails(self) -> float:
        parties = Counter(self._party_routes)
        return math.fsum(
            n * _log_success(self._channel(route).rate) for route, n in parties.items()
        )

    @cached_property
    def _bound(self) -> Interval:
        factors = [Factor(times, each.rate, each.source) for times, each in self._used]
        return any_fails(abs(math.expm1(self._log_nobody_fails)), factors)

    def _link_cost(self, changes: list[list[int]]) -> Interval:
        """How far the infidelity would fall if these parties had these routes instead."""
        routes, jobs = self._party_routes, self._routing["routes"]
        gain = sum(
            _log_success(self._channel(new).rate) - _log_success(self._channel(routes[party]).rate)
            for party, new in changes
        )
        down = up = 0.0
        if len(routes) <= _FEW_PARTIES:
            perfected = list(routes)
            for party, new in changes:
                perfected[party] = new
            without = self._infidelity(perfected)
            cost = max(0.0, self._all_copies.value - without.value)
            down = up = self._all_copies.half_width + without.half_width
        else:
            cost = -math.exp(min(0.0, self._log_nobody_fails + gain)) * math.expm1(-max(0.0, gain))
        # The cost is a difference of estimates that may share samples, so their half-widths add
        # linearly. The other links scale it, by no more than they scale the fidelity.
        spared: Counter[int] = Counter()
        for party, new in changes:
            spared.update(jobs[routes[party]])
            spared.subtract(jobs[new])
        for job, times in spared.items():
            value, low, high = self._estimates[job].rate
            below, above = abs(times) * (value - low), abs(times) * (high - value)
            down, up = (down + below, up + above) if times > 0 else (down + above, up + below)
        bound = self._bound
        scale = cost * bound.half_width / max(1 - bound.value, 1e-300)
        return around(cost, cost - down - scale, cost + up + scale)

    def _links(self) -> list[LinkCost]:
        costs: dict[object, Interval] = {}
        # With many parties, or alike ones, a cost depends on the routes and not on whose they are.
        is_shared = len(self._party_routes) > _FEW_PARTIES or self._state.is_ghz

        def described(link: PhysicalLink) -> LinkCost:
            cost, routes = None, self._party_routes
            if (changes := link["changes"]) is not None:
                key: object = tuple([(routes[party], new) for party, new in changes])
                if not is_shared or key not in costs:
                    costs[key] = self._link_cost(changes)
                cost = costs[key]
            return {
                "from": link["start"],
                "to": link["end"],
                "noise": link["noise"],
                "cost": None if cost is None else cost.value,
                "cost_interval": None if cost is None else cost._asdict(),
            }

        return [described(link) for link in self._routing["links"]]

    def outcome(self) -> Outcome:
        """All the figures."""
        rates = {route: self._route_rate(route) for route in set(self._party_routes)}
        acceptance = all_happen([Factor(n, each.acceptance, each.source) for n, each in self._used])
        return Outcome(
            self._with_sampling(self._all_copies),
            acceptance.scaled(self._k / self._n),
            infidelity_per_copy=self._per_copy() if self._k > 1 else None,
            logical_error_rate=[rates[route] for route in self._party_routes],
            infidelity_bound=self._bound,
            acceptance=acceptance,
            links=self._links(),
            channels=[self._channel(route) for route in self._party_routes],
        )
