"""A level that is too large to sum: its decoding is a job, whose estimate has an interval."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NotRequired, TypedDict

import numpy as np

from distill_core import InputError, Interval, LogicalChannel, NamedDecoder, Noise, Planner
from distill_core.sampling import Estimate, Job
from distill_purify.chain import cost_of, decoder_for, inputs_of
from distill_purify.decaying_level import channel_of_outputs, decaying_level
from distill_purify.devices import Devices
from distill_purify.exact import Block, sums_for
from distill_purify.levels import Level, pauli_strings
from distill_purify.network import PairNetwork
from distill_purify.pairs import LevelCost, Pairs, after_level
from distill_purify.paulis import Floats, errors_of, in_turn

VALUE, LOW, HIGH = range(3)  # indices into an Interval
_LEAST_ACCEPTANCE = 1e-30  # stands for none, so that rates stay defined


class SampledData(TypedDict):
    """The sampled level of a chain.

    Attributes:
        jobs: The job of each link.
        shape: What the level costs.
        later: Each level after it, as its Pauli strings and its Cliffords.
        is_network: Present if the jobs are those of `decaying_level`.
    """

    jobs: list[int]
    shape: LevelCost
    later: list[tuple[str, Sequence[str]]]
    is_network: NotRequired[bool]


def add_jobs(
    levels: Sequence[Level], links: Sequence[Pairs], network: PairNetwork, planner: Planner
) -> tuple[SampledData, NamedDecoder]:
    """Have the first of these levels sampled on each link."""
    (level, *later), devices = levels, network.devices
    if devices.has_gate_noise:
        raise InputError(
            f"level {level.spec} is too large for gate noise, which is summed exactly: "
            "k 2^(n - k) is past 2^18"
        )
    for each in later:
        if each.decoder is not None or not each.is_exact:
            raise InputError(
                f"level {level.spec} is sampled, so only small levels that detect can follow it, "
                f"and not {each.spec}"
            )
    cost = cost_of(level, devices, is_two_way=False)
    blocks, problems = inputs_of(level, links, network), []
    # The decoder is told of the circuit's decay only as more noise on its inputs.
    in_circuit = devices.pair_decay(cost.steps)
    for inputs in blocks:
        rates = [errors_of(in_turn(each, in_circuit)) for each in inputs]
        problems.append(
            planner.problem(level.code, Noise(rates if len(set(rates)) > 1 else rates[0]))
        )
    decoder = decoder_for(level, problems, planner)
    jobs = [Job(decoder, problem) for problem in problems]
    if devices.decays_in_circuits:
        circuit = sums_for(level.code).circuit
        decaying = [
            decaying_level(circuit, inputs, devices, problem)
            for inputs, problem in zip(blocks, problems, strict=True)
        ]
        jobs = [Job(decoder, each.problem, each) for each in decaying]
    data = SampledData(
        jobs=list(map(planner.add, jobs)),
        shape=cost._replace(is_two_way=decoder.discards),
        later=[(pauli_strings(each.code), each.cliffords) for each in later],
    )
    if devices.decays_in_circuits:
        data["is_network"] = True
    return data, decoder


def _one_output(channel: LogicalChannel) -> Floats:
    """The chances of X, Z and Y on an output chosen at random."""
    x, z = np.split(channel.errors, 2, axis=1)
    shares = np.array([(x + 2 * z == letter).mean(axis=1) for letter in (1, 2, 3)])
    chances: Floats = shares @ channel.probabilities + channel.lost / 3
    return chances


class SampledLevel:
    """What one link's job says of the level.

    If a level follows, the split of an output's errors into X, Y and Z matters too, so each of the
    three is taken at the end of its own interval.
    """

    def __init__(self, estimate: Estimate, data: SampledData) -> None:
        self._estimate, self._cost = estimate, LevelCost(*data["shape"])
        k = self._cost.k
        self._channel = (
            channel_of_outputs(estimate, k) if "is_network" in data else estimate.channel(k)
        )
        seen = _one_output(self._channel)
        if not data["later"]:
            split = seen / seen.sum() if seen.any() else np.full(3, 1 / 3)
            self._errors = np.outer(self._interval(float(seen.sum())), split)
        else:
            self._errors = np.transpose([self._interval(chance) for chance in seen.tolist()])

    def _interval(self, chance: float) -> Interval:
        """A block counts for at most one error on a random output, so this is conservative."""
        share = min(1.0, chance / self._channel.rate) if self._channel.rate else 1.0
        return self._estimate.rate_of(lambda tally: share * tally.failed)

    def outputs(self, pairs: Pairs, devices: Devices, end: int) -> Pairs:
        """The pairs that come out, at the value or at one end of the intervals."""
        errors = self._errors[end] / max(1.0, self._errors[end].sum())
        value, low, high = self._estimate.acceptance
        kept = max((value, high, low)[end], _LEAST_ACCEPTANCE)
        cost = self._cost._replace(is_two_way=self._cost.is_two_way or kept < 1)
        return after_level(pairs, cost, kept * np.append(1 - errors.sum(), errors), devices)

    def block(self, end: int) -> Block:
        """The errors on all outputs, likewise."""
        rate, channel = self._estimate.rate[end], self._channel
        if channel.rate == 0:
            return Block(Interval.exact(rate), dataclasses.replace(channel, lost=rate))
        scale = rate / channel.rate
        scaled = LogicalChannel(channel.errors, channel.probabilities * scale, channel.lost * scale)
        return Block(Interval.exact(rate), scaled)
