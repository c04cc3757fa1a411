"""A chain as a plan keeps it, and from that and the estimates of its jobs to its figures."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import TypedDict, cast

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
from distill_purify.sampled import HIGH, LOW, VALUE, SampledData, SampledLevel


class _BlockData(TypedDict):
    rate: Sequence[float]
    errors: list[str] | None
    chances: list[float]
    lost: float


class ChainData(TypedDict):
    """The data of a chain's plan. Version 0.1 made plans for exact chains too.

    Attributes:
        k: The outputs of a block of the last level.
        links: Each link's pairs before the sampled level, or else at the end.
        blocks: For an exact chain with k above 1, each link's last block.
        answers: The seconds for which that block waits for the classical reply.
    """

    layout: PairNetworkData
    k: int
    links: Sequence[Pairs]
    blocks: list[_BlockData]
    answers: list[float]
    sampled: SampledData | None


def figures_of_plan(plan: Plan, estimates: Sequence[Estimate]) -> ChainFigures:
    """The levels after a sampled one are run at its value, and at both ends of its intervals."""
    data = cast(ChainData, plan.data)
    network, k = PairNetwork.from_data(plan.state, data["layout"]), data["k"]
    links = list(map(pairs_from_data, data["links"]))
    if (sampled := data["sampled"]) is None:
        blocks = [_block(each, k) for each in data["blocks"]]
        copies = (
            all_copies(network, links, blocks, k, data["answers"])
            if k > 1
            else one_copy(network, links)
        )
        return ChainFigures(network, k, [Scenario(links, copies)])
    levels = [SampledLevel(estimates[job], sampled) for job in sampled["jobs"]]
    scenarios = [_scenario(network, links, levels, sampled, end) for end in (VALUE, LOW, HIGH)]
    kept_nothing = any(estimates[job].acceptance.value == 0 for job in sampled["jobs"])
    return ChainFigures(network, k, scenarios, kept_nothing)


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
        return Scenario(links, one_copy(network, links))
    blocks = [each.block() for each in applied] or [each.block(end) for each in sampled]
    replies = [reply_wait(pairs, last) for pairs in links]
    return Scenario(links, all_copies(network, links, blocks, last.k, replies))


@lru_cache(64)
def _level(strings: str, *cliffords: str) -> Level:
    return Level(strings, cliffords=cliffords)


def _block(data: _BlockData, k: int) -> Block:
    if data["errors"] is None:
        return Block(Interval(*data["rate"]), None)
    errors = np.array([list(map(int, row)) for row in data["errors"]], np.uint8).reshape(-1, 2 * k)
    channel = LogicalChannel(errors, np.array(data["chances"], float), data["lost"])
    return Block(Interval(*data["rate"]), channel)
