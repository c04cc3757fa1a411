"""Chains of exact levels, built one level at a time."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from distill_core import Experiment, InputError, NamedDecoder, Noise, Planner, Problem
from distill_machine import Machine
from distill_purify.devices import Devices
from distill_purify.exact import Block, Corrections, sums_for
from distill_purify.levels import Level, asked_decoder, purifier_of, require_exact, rotated
from distill_purify.network import Delivery, PairNetwork
from distill_purify.pairs import LevelCost, Pairs, after_level, aged_inputs, as_pairs
from distill_purify.paulis import Floats, depolarizing, errors_of, in_turn


class ExactLevel(NamedTuple):
    """One exact level on one link, ready to be summed."""

    level: Level
    pairs: Pairs
    devices: Devices
    inputs: list[Floats]
    decoder: NamedDecoder | None = None
    corrections: Corrections | None = None

    @property
    def cost(self) -> LevelCost:
        is_two_way = self.corrections is None or not self.corrections.kept.all()
        return cost_of(self.level, self.devices, is_two_way=is_two_way)

    def outputs(self) -> Pairs:
        kept = sums_for(self.level.code).one_output(self.inputs, self.devices, self.corrections)
        return after_level(self.pairs, self.cost, kept, self.devices)

    def block(self) -> Block:
        """The errors on all outputs of a block, as its circuit ends."""
        return sums_for(self.level.code).block(self.inputs, self.devices, self.corrections)


def cost_of(level: Level, devices: Devices, *, is_two_way: bool) -> LevelCost:
    """What a level costs. Its circuit is built only if its time counts."""
    if not devices.cycle + devices.readout:
        return LevelCost(level.code.n, level.code.k, 0, is_two_way)
    circuit = sums_for(level.code).circuit
    overtime = circuit.overtime(devices.cycle, devices.readout)
    return LevelCost(level.code.n, level.code.k, circuit.steps, is_two_way, overtime)


def inputs_of(level: Level, links: Sequence[Pairs], network: PairNetwork) -> list[list[Floats]]:
    """For each link, the channel of each input of a block, as its circuit starts."""
    blocks = []
    for link, pairs in enumerate(links):
        inputs = network.block_inputs(link, pairs, level.code.n)
        inputs = aged_inputs(inputs, pairs, network.devices, network.waits)
        blocks.append([rotated(level, channel) for channel in inputs])
    return blocks


def decoder_for(level: Level, problems: Sequence[Problem], planner: Planner) -> NamedDecoder:
    """The level's decoder, if it takes the problems."""
    return planner.choose_decoder(level.code, lambda _: problems, asked_decoder(level))


def gates_as_told(devices: Devices) -> Floats:
    """A decoder is told of the gates only as this much more noise on its inputs."""
    return depolarizing(max(devices.gate, devices.measure, devices.idle))


def exact_levels(
    level: Level, links: Sequence[Pairs], network: PairNetwork, planner: Planner | None
) -> list[ExactLevel]:
    """An exact level on each link. One that corrects needs the planner, to choose its decoder."""
    require_exact(level)
    devices = network.devices
    applied = [
        ExactLevel(level, pairs, devices, inputs)
        for pairs, inputs in zip(links, inputs_of(level, links, network), strict=True)
    ]
    if level.decoder is None or not links:
        return applied
    assert planner is not None
    gates = gates_as_told(devices)
    problems = [
        Problem.of(level.code, Noise([errors_of(in_turn(channel, gates)) for channel in inputs]))
        for inputs in (each.inputs for each in applied)
    ]
    decoder, sums = decoder_for(level, problems, planner), sums_for(level.code)
    return [
        each._replace(decoder=decoder, corrections=sums.corrections(decoder, problem))
        for each, problem in zip(applied, problems, strict=True)
    ]


def summed(
    levels: Sequence[Level], links: Sequence[Pairs], network: PairNetwork, planner: Planner | None
) -> tuple[list[Pairs], list[list[ExactLevel]]]:
    """Each link's pairs after some exact levels, and each of the levels on each link."""
    applied = []
    for level in levels:
        applied.append(exact_levels(level, links, network, planner))
        links = [each.outputs() for each in applied[-1]]
    return list(links), applied


class Chain:
    """Some levels on every link of a network, for a search to extend. It never changes.

    Args:
        experiment: The state, network, hardware and timing, as `distill_core.experiment` gives
            them with `protocol="bare"`. The chain starts with no level.
        first: The spec of a protocol whose pairs it starts from, in place of the raw ones. Its
            gates' time and its decay are left out of the figures.

    Attributes:
        levels: The levels so far.
        links: The pairs of each distinct link after them.
    """

    def __init__(self, experiment: Experiment, first: str | None = None) -> None:
        self._experiment, self._first = experiment, first
        self._network, self._planner = PairNetwork.of(experiment), Planner()
        self.levels: tuple[Level, ...] = ()
        self.links: tuple[Pairs, ...] = tuple(self._network.raw)
        self._before = [] if first is None else [f"({first})"]
        if first is not None:
            purifier, machine = purifier_of(first), Machine(experiment)
            made = [purifier.purified(machine, link) for link in self._network.kinds]
            self.links = tuple(map(as_pairs, made, self.links))

    def then(self, level: Level) -> Chain:
        """The chain with one more level. It raises `InputError` if nothing would be kept.

        The level must be one that `is_exact`.
        """
        applied = exact_levels(level, self.links, self._network, self._planner)
        longer = copy.copy(self)
        longer.levels = (*self.levels, level)
        longer.links = tuple([each.outputs() for each in applied])
        return longer

    def estimate(self, level: Level) -> tuple[Pairs, ...]:
        """An optimistic estimate of the `links` of `then`, for a search to prune by.

        The level's circuit is taken as perfect and instant, and its inputs as equally old. That is
        far quicker for a large code if there is gate noise or decay, and exact if there is neither.

        Args:
            level: One that `is_exact`, and has no decoder.
        """
        if level.decoder is not None or not level.is_exact:
            raise InputError(f"level {level.spec} has no estimate: it must be small, and detect")
        devices, (n, k) = self._network.devices, (level.code.n, level.code.k)
        estimates = []
        for link, pairs in enumerate(self.links):
            decay = devices.decay((n - 1) * pairs.wait.mean)
            inputs = np.array(self._network.block_inputs(link, pairs, n)).T
            aged = rotated(level, in_turn(inputs, decay))
            kept = sums_for(level.code).one_output(list(aged.T), Devices(), None)
            estimates.append(after_level(pairs, LevelCost(n, k, 0, is_two_way=True), kept, devices))
        return tuple(estimates)

    @property
    def spec(self) -> str:
        """The value of `--protocol` that runs this chain."""
        specs = [*self._before, *(level.spec for level in self.levels)]
        return "purify:" + "/".join(specs) if specs else "bare"

    def delivery(self, memory: int | None = None) -> Delivery:
        """The figures of `spec`, one attempt at a time. This costs more than `then`.

        Without timing they are those of `run`. With it they are estimates from mean waits, which
        leave out `attempts`, `ports` and `cutoff`.

        Args:
            memory: The qubits of a party. One that sends pairs slows down if it lacks the room
                for all its unanswered attempts.
        """
        network, timing = self._network, self._experiment.timing
        if memory and timing and (period := network.period_within(self.links, memory)):
            slower = dataclasses.replace(timing, period=period)
            start = Chain(dataclasses.replace(self._experiment, timing=slower), self._first)
            return reduce(Chain.then, self.levels, start).delivery()
        return network.delivery(self.links)
