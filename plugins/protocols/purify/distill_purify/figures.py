"""From the plan of a chain, and the estimates of its jobs, to its outcome."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypedDict, cast

from distill_core import Interval, Outcome, Plan
from distill_core.sampling import Estimate, around
from distill_purify.blocks import BlockData, Copies, all_copies, block_from_data, from_channels
from distill_purify.chain import exact_levels
from distill_purify.levels import Level
from distill_purify.network import PairNetwork, PairNetworkData
from distill_purify.pairs import LevelCost, Pairs, pairs_from_data, reply_wait
from distill_purify.paulis import as_logical
from distill_purify.sampled import HIGH, LOW, VALUE, SampledData, SampledLevel

_UNKNOWN = Interval(1, 0, 1)  # the infidelity, if a sampled level has kept no block


class ChainData(TypedDict):
    """The data of a chain's plan.

    Attributes:
        k: The outputs of a block of the last level.
        links: Each link's pairs at the end, or else before the sampled level.
        blocks: Each link's last block, if k is above 1 and nothing is sampled.
        answers: The seconds for which that block waits for the classical reply.
    """

    layout: PairNetworkData
    k: int
    links: Sequence[Pairs]
    blocks: list[BlockData]
    answers: list[float]
    sampled: SampledData | None


class _Scenario(NamedTuple):
    """The chain at the value of its estimates, or at one end of their intervals."""

    links: Sequence[Pairs]
    copies: Copies


@lru_cache(64)
def _level(strings: str, *cliffords: str) -> Level:
    return Level(strings, cliffords=cliffords)


def _spanning(figures: Sequence[Interval]) -> Interval:
    """The first figure, with an interval that holds those of all."""
    lows, highs = [each.low for each in figures], [each.high for each in figures]
    return Interval(figures[0].value, min(lows), max(highs))


def _spanning_values(values: Sequence[float]) -> Interval:
    return Interval(values[0], min(values), max(values))


class ChainFigures:
    """A chain's figures. With a sampled level, the rest of the chain is run for three cases."""

    def __init__(self, plan: Plan, estimates: Sequence[Estimate]) -> None:
        data = cast(ChainData, plan.data)
        self._network, self._k = PairNetwork.from_data(plan.state, data["layout"]), data["k"]
        links = list(map(pairs_from_data, data["links"]))
        jobs = data["sampled"]["jobs"] if data["sampled"] else []
        self._kept_nothing = any(estimates[job].acceptance.value == 0 for job in jobs)
        if (sampled := data["sampled"]) is not None:
            self._cases = self._sampled_cases(sampled, links, estimates)
        elif self._k == 1:
            self._cases = [_Scenario(links, self._one_copy(links))]
        else:
            blocks = [block_from_data(block, self._k) for block in data["blocks"]]
            copies = all_copies(self._network, links, blocks, self._k, data["answers"])
            self._cases = [_Scenario(links, copies)]

    def _one_copy(self, links: Sequence[Pairs]) -> Copies:
        channels = self._network.channels(links, self._network.all_ready(links))
        return from_channels(self._network, [as_logical(channel) for channel in channels])

    def _sampled_cases(
        self, data: SampledData, before: Sequence[Pairs], estimates: Sequence[Estimate]
    ) -> list[_Scenario]:
        devices, cost, cases = self._network.devices, LevelCost(*data["shape"]), []
        sampled = [SampledLevel(estimates[job], data) for job in data["jobs"]]
        for end in (VALUE, LOW, HIGH):
            links = [
                each.outputs(pairs, devices, end)
                for each, pairs in zip(sampled, before, strict=True)
            ]
            applied = []
            for strings, cliffords in data["later"]:
                applied = exact_levels(_level(strings, *cliffords), links, self._network, None)
                links = [each.outputs() for each in applied]
            if self._k == 1:
                cases.append(_Scenario(links, self._one_copy(links)))
                continue
            blocks = [each.block() for each in applied] or [each.block(end) for each in sampled]
            last = applied[0].cost if applied else cost
            replies = [reply_wait(pairs, last) for pairs in links]
            cases.append(
                _Scenario(links, all_copies(self._network, links, blocks, self._k, replies))
            )
        return cases

    def sampled_infidelity(self) -> Interval:
        """The infidelity, with the uncertainty of the estimates alone."""
        if self._kept_nothing:
            return _UNKNOWN
        return around(*_spanning_values([case.copies.infidelity.value for case in self._cases]))

    def outcome(self) -> Outcome:
        network, cases, notes = self._network, self._cases, []
        deliveries = [network.delivery(case.links) for case in cases]
        per_copy = _spanning([each.infidelity_per_copy for each in deliveries])
        value, low, high = _spanning([case.copies.infidelity for case in cases])
        channels = [case.copies.channels or self._one_copy(case.links).channels for case in cases]
        paths = list(zip(*filter(None, channels), strict=True))
        rates = [_spanning_values([channel.rate for channel in path]) for path in paths]
        if cases[0].copies.channels is None:
            notes.append(
                f"The joint errors of {self._k} copies are too many to list, so the logical error "
                "rates and channels are those of one copy. The infidelity of all is the chance "
                "that any has an error, and its interval allows for errors that cancel."
            )
        acceptances = [
            min(case.links, key=lambda pairs: pairs.yield_).acceptance if case.links else 1.0
            for case in cases
        ]
        speeds = [each.states_per_second for each in deliveries if each.states_per_second]
        if self._kept_nothing:
            return Outcome(
                _UNKNOWN,
                Interval(0, 0, max(each.yield_ for each in deliveries)),
                acceptance=Interval(0, 0, max(acceptances)),
                states_per_second=Interval(0, 0, max(speeds)) if speeds else None,
            )
        return Outcome(
            around(value, max(low, per_copy.low), high),
            _spanning_values([each.yield_ for each in deliveries]),
            infidelity_per_copy=per_copy if self._k > 1 else None,
            logical_error_rate=[rates[path] for path in network.party_paths],
            infidelity_bound=_spanning([case.copies.bound for case in cases]),
            acceptance=_spanning_values(acceptances),
            channels=[paths[path][0] for path in network.party_paths],
            states_per_second=_spanning_values(speeds) if speeds else None,
            latency=deliveries[0].latency,
            notes=[*network.devices.notes(deliveries[0].latency or 0.0), *notes],
        )
