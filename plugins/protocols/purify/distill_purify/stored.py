"""A chain as a plan keeps it, and from that and the estimates of its jobs to its figures."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import lru_cache
from typing import NotRequired, TypedDict, cast

import numpy as np

from distill_core import Interval, LogicalChannel, Plan
from distill_core.sampling import Estimate
from distill_purify.blocks import all_copies, one_copy
from distill_purify.chain import exact_levels
from distill_purify.exact import Block
from distill_purify.figures import ChainFigures, Scenario
from distill_purify.levels import Level
from distill_purify.network import PairNetwork, PairNetworkData
from distill_purify.pairs import LevelCost, Pairs, pairs_from_data, reply_wait
from distill_purify.real_waits import ClockData
from distill_purify.sampled import SampledData, SampledLevel
from distill_purify.waits import HIGH, LOW, VALUE


class _BlockData(TypedDict):
    rate: Sequence[float]
    errors: list[str] | None
    chances: list[float]
    lost: float


class CaseData(TypedDict):
    """The links of a chain, for one choice of its waits and of its earlier sampled levels.

    Attributes:
        links: Each link's pairs before the last sampled level, or else at the end.
        blocks: For an exact chain with k above 1, each link's last block.
        answers: The seconds for which that block waits for the classical reply.
    """

    links: Sequence[Pairs]
    blocks: list[_BlockData]
    answers: list[float]
    sampled: SampledData | None


class ChainData(CaseData):
    """The data of a chain's plan.

    Attributes:
        k: The outputs of a block of the last level.
        ends: The same chain at the low and the high end of all that its own case fixes.
        clock: Present if the waits are drawn.
        method: Present if the figures are estimates, however exact the jobs are.
    """

    layout: PairNetworkData
    k: int
    ends: NotRequired[list[CaseData]]
    clock: NotRequired[ClockData]
    method: NotRequired[str]


def figures_of_plan(
    plan: Plan, estimates: Sequence[Estimate], *, with_ends: bool = True
) -> ChainFigures:
    """The levels after a sampled one are run at its value, and at both ends of its intervals."""
    data = cast(ChainData, plan.data)
    network, k = PairNetwork.from_data(plan.state, data["layout"]), data["k"]
    ends = (VALUE,) if data["sampled"] is None else (VALUE, LOW, HIGH)
    scenarios = _scenarios(network, data, k, estimates, ends)
    for end, case in zip((LOW, HIGH), data.get("ends", ()) if with_ends else (), strict=False):
        scenarios += _scenarios(dataclasses.replace(network, waits=end), case, k, estimates, [end])
    jobs = data["sampled"]["jobs"] if data["sampled"] else []
    return ChainFigures(k, scenarios, any(estimates[job].acceptance.value == 0 for job in jobs))


def _scenarios(
    network: PairNetwork, case: CaseData, k: int, estimates: Sequence[Estimate], ends: Sequence[int]
) -> list[Scenario]:
    links = list(map(pairs_from_data, case["links"]))
    if (sampled := case["sampled"]) is not None:
        levels = [SampledLevel(estimates[job], sampled) for job in sampled["jobs"]]
        return [_scenario(network, links, levels, sampled, end) for end in ends]
    if k == 1:
        return [Scenario(network, links, one_copy(network, links))]
    blocks = [_block(each, k) for each in case["blocks"]]
    return [Scenario(network, links, all_copies(network, links, blocks, k, case["answers"]))]


def _scenario(
    network: PairNetwork,
    before: Sequence[Pairs],
    sampled: Sequence[SampledLevel],
    data: SampledData,
    end: int,
) -> Scenario:
    links = [
        each.outputs(pairs, network.devices, end)
        for each, pairs in zip(sampled, before, strict=True)
    ]
    applied = []
    for strings, cliffords in data["later"]:
        applied = exact_levels(_level(strings, *cliffords), links, network, None)
        links = [each.outputs() for each in applied]
    last = applied[0].cost if applied else LevelCost(*data["shape"])
    if last.k == 1:
        return Scenario(network, links, one_copy(network, links))
    blocks = [each.block() for each in applied] or [each.block(end) for each in sampled]
    replies = [reply_wait(pairs, last) for pairs in links]
    return Scenario(network, links, all_copies(network, links, blocks, last.k, replies))


@lru_cache(64)
def _level(strings: str, *cliffords: str) -> Level:
    return Level(strings, cliffords=cliffords)


def block_data(block: Block) -> _BlockData:
    """A block as plain data."""
    if (channel := block.channel) is None:
        return _BlockData(rate=block.rate, errors=None, chances=[], lost=0.0)
    errors = [row.tobytes().decode() for row in channel.errors + np.uint8(ord("0"))]
    chances = channel.probabilities.tolist()
    return _BlockData(rate=block.rate, errors=errors, chances=chances, lost=channel.lost)


def _block(data: _BlockData, k: int) -> Block:
    if data["errors"] is None:
        return Block(Interval(*data["rate"]), None)
    errors = np.array([list(map(int, row)) for row in data["errors"]], np.uint8).reshape(-1, 2 * k)
    channel = LogicalChannel(errors, np.array(data["chances"], float), data["lost"])
    return Block(Interval(*data["rate"]), channel)
