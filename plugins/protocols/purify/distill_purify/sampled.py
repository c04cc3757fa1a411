"""A level that is too large to sum: its decoding is a job, whose estimate has an interval."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NotRequired, TypedDict

import numpy as np

from distill_core import (
    Experiment,
    Interrupted,
    Interval,
    LogicalChannel,
    Noise,
    Outcome,
    Plan,
    Planner,
    Protocol,
    run,
)
from distill_core.sampling import Estimate, Job
from distill_purify.chain import cost_of, decoder_for, gates_as_told, inputs_of
from distill_purify.devices import Devices
from distill_purify.exact import Block, sums_for
from distill_purify.levels import Level
from distill_purify.network import PairNetwork
from distill_purify.noisy_level import channel_of_outputs, noisy_level
from distill_purify.pairs import LevelCost, Pairs, after_level
from distill_purify.paulis import Floats, errors_of, in_turn

_EARLY_RUN: dict[str, Any] = {"rel_error": 0.05, "seed": 0, "executor": "inline", "max_seconds": 20}
_LEAST_ACCEPTANCE = 1e-30  # stands for none, so that rates stay defined


class SampledData(TypedDict):
    """The sampled level of a chain.

    Attributes:
        jobs: The job of each link.
        shape: What the level costs.
        later: Each level after it, as its Pauli strings and its Cliffords.
        is_network: Present if the jobs are those of `noisy_level`.
    """

    jobs: list[int]
    shape: LevelCost
    later: list[tuple[str, Sequence[str]]]
    is_network: NotRequired[bool]


def jobs_of(
    level: Level, links: Sequence[Pairs], network: PairNetwork, planner: Planner
) -> tuple[list[Job], SampledData]:
    """A level's job on each link, and its data but for the jobs' numbers and the later levels."""
    devices = network.devices
    cost = cost_of(level, devices, is_two_way=False)
    blocks, problems = inputs_of(level, links, network), []
    # The decoder is told of the circuit's decay only as more noise on its inputs.
    in_circuit = in_turn(devices.pair_wait(0, cost.duration(devices)), gates_as_told(devices))
    for inputs in blocks:
        rates = [errors_of(in_turn(each, in_circuit)) for each in inputs]
        problems.append(
            planner.problem(level.code, Noise(rates if len(set(rates)) > 1 else rates[0]))
        )
    decoder = decoder_for(level, problems, planner)
    data = SampledData(jobs=[], shape=cost._replace(is_two_way=decoder.discards), later=[])
    if not devices.decays_in_circuits and not devices.has_gate_noise:
        return [Job(decoder, problem) for problem in problems], data
    circuit, data["is_network"] = sums_for(level.code).circuit, True
    noisy = [
        noisy_level(circuit, inputs, devices, problem)
        for inputs, problem in zip(blocks, problems, strict=True)
    ]
    return [Job(decoder, each.problem, each) for each in noisy], data


def estimate_at_once(job: Job) -> Estimate:
    """Sample a job before the run's own, whose inputs are its outputs."""
    latest: list[Estimate] = []

    class OneJob(Protocol):
        def plan(self, experiment: Experiment, planner: Planner) -> Plan:
            return Plan(experiment.state, uses={planner.add(job): 1})

        @classmethod
        def outcome(cls, plan: Plan, estimates: Sequence[Estimate]) -> Outcome:
            latest[:] = estimates
            return Outcome(estimates[0].rate, estimates[0].acceptance)

    try:
        run(protocol=OneJob(), state="XX,ZZ", noise=Noise(), **_EARLY_RUN)
    except Interrupted:  # its figures are not those of the chain
        raise KeyboardInterrupt from None
    return latest[0]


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

    def __init__(self, estimate: Estimate, data: SampledData, *, is_early: bool = False) -> None:
        self._estimate, self._cost = estimate, LevelCost(*data["shape"])
        k = self._cost.k
        self._channel = (
            channel_of_outputs(estimate, k) if "is_network" in data else estimate.channel(k)
        )
        seen = _one_output(self._channel)
        if not data["later"] and not is_early:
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
