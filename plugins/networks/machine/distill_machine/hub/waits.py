"""How long the hub's blocks wait for their pairs, from the clock."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypedDict

import numpy as np

from distill_core import HUB, Experiment, Noise, get_hardware
from distill_machine.hub.links import XYZ, PairLinks
from distill_machine.hub.quadrature import rule_for_blocks
from distill_machine.method import ratio_of_totals
from distill_machine.process import (
    Delivered,
    Effect,
    Ending,
    Held,
    Operation,
    Qubit,
    Supply,
    decay_errors,
)
from distill_machine.simulation import Deliveries, Process
from distill_machine.tables import Floats

_FEWEST_RUNS, _MOST_RUNS = 32, 200
_PAIRS_IN_ALL_RUNS = 1_000_000
_TRIAL_RUNS = 8
_WORTH_MORE_LANES = 1.05
_QUANTILES = 200
_MOST_REMEMBERED = 4
_LONGEST_EXPOSURE = 30.0  # in units of the coherence time, beyond which nothing changes
_USUAL_DISTANCE = 9  # of a code that states none


class AttemptTimes(TypedDict):
    """What the clock says of the attempts, whether or not they are kept.

    Attributes:
        blocks_per_second: With its interval.
        blocks_per_pair: On the neediest link, with its interval; None if it is known exactly.
        latency: The mean, the median and the 99th percentile.
        quantiles: Evenly spaced ones of the latency.
        overlap: The seconds by which an attempt's end overlaps the start of the next.
    """

    blocks_per_second: list[float]
    blocks_per_pair: list[float] | None
    latency: list[float]
    quantiles: list[float]
    overlap: float


class Case(NamedTuple):
    """One wait that stands for many.

    Attributes:
        pairs: For each party, the errors of its pairs.
        storage: For each party, the decay of each qubit of its block.
    """

    weight: float
    pairs: list[Noise]
    storage: list[Noise]


@dataclass(frozen=True)
class _Circuits(Ending):
    """The time of all that is no wait for pairs. The errors are left to the hub's own jobs."""

    duration: float = 0.0
    reply: float = 0.0

    def deliver(self, held: Sequence[Held]) -> Delivered:
        raise NotImplementedError("only its deliveries are drawn")


def _circuits(experiment: Experiment, links: PairLinks) -> _Circuits:
    timing, projecting, at_party = links.machine.timing, 0.0, 0.0
    if timing.cycle or timing.readout:
        hardware = get_hardware(experiment.hardware)
        if timing.t2 < math.inf:
            hardware = hardware.with_decay(timing) or hardware
        projecting, at_party = hardware.seconds(experiment, timing)
    delays = sorted(map(links.delay, links.routes))
    is_two_way = experiment.decoding == "joint" or (
        experiment.decoder and experiment.decoder.discards
    )
    finishing = delays[-1] + at_party + (sum(delays[-2:]) if is_two_way else 0.0)
    # The hub projects its next blocks while the parties finish, unless one of them is at the hub.
    overlap = min(projecting, finishing) if all(links.routes) else 0.0
    return _Circuits(links.teleporting + projecting + finishing - overlap, overlap)


class _Drawn(NamedTuple):
    """The lanes that were chosen, their runs, and the conditions of each run's deliveries."""

    lanes: int
    runs: list[Deliveries]
    conditions: list[Floats]


# A search asks for the same waits again with other shots or decoders. Their seed is fixed.
_recent: dict[Hashable, _Drawn] = {}


class Waits:
    """Many deliveries of the hub's blocks, drawn with a seed of their own.

    They are drawn while planning, since they decide which jobs there are.
    """

    def __init__(self, experiment: Experiment, links: PairLinks) -> None:
        self._experiment, self._links = experiment, links
        self._timing, self._n = links.machine.timing, experiment.code.n
        self._ending = _circuits(experiment, links)
        self._made = {p: links.made(route) for p, route in enumerate(links.routes) if route}
        key = self._process(math.inf).recipe().keys, tuple(map(bool, links.routes))
        _recent[key] = drawn = _recent.pop(key, None) or self._draw()
        if len(_recent) > _MOST_REMEMBERED:
            del _recent[next(iter(_recent))]
        self.process = self._process(drawn.lanes)
        self._runs, self._conditions = drawn.runs, drawn.conditions

    def _draw(self) -> _Drawn:
        process = self._with_useful_lanes()
        first = process.deliveries(0)
        runs = _PAIRS_IN_ALL_RUNS / (len(first.batches) * self._n * len(self._made))
        if isinstance(self._inputs[-1], Operation):
            runs /= 10
        drawn = _Drawn(process.lanes, [], [])
        for number in range(int(np.clip(runs, _FEWEST_RUNS, _MOST_RUNS))):
            run = process.deliveries(number) if number else first
            if self._links.machine.waits_matter:
                drawn.conditions.append(self._conditions_of(run.held))
            drawn.runs.append(run._replace(held=[]))
        return drawn

    @cached_property
    def _inputs(self) -> list[Supply | Operation]:
        """First the projected blocks, which are there from the start, and then all their pairs."""
        at_once = Supply((), np.ones(1), (), 1.0, 1e-30, counts_failures=False)
        outputs = [Effect([[]], np.ones(1))] * self._links.blocks
        blocks = Operation([at_once], outputs, 0, [Qubit(HUB, 0, 0)])
        return [blocks, *(made for made in self._made.values() for _ in range(self._n))]

    def _process(self, most_lanes: float) -> Process:
        # A link's own queue orders its raw pairs. Steps on them need the same qubits each time.
        numbers = {made: -1 - party for party, made in self._made.items()}
        turns = [
            numbers.get(made, 0) if isinstance(made, Operation) else place
            for place, made in enumerate(self._inputs)
        ]
        machine, needs = self._links.machine, self._links.needs()
        return Process(
            machine, self._inputs, self._ending, needs, turns=turns, most_lanes=most_lanes
        )

    def _with_useful_lanes(self) -> Process:
        """Once the links are always busy, a further block would only decay in their queue."""

        def speed(process: Process) -> float:
            runs = [process.deliveries(number) for number in range(_TRIAL_RUNS)]
            return float(sum(run.batches.sum() for run in runs) / sum(run.seconds for run in runs))

        chosen, reached = self._process(1), 0.0
        if self._timing.attempts < math.inf:  # One block's pairs would dephase another's circuits.
            return chosen
        while (wider := self._process(2 * chosen.lanes)).lanes > chosen.lanes:
            least = 1 + (_WORTH_MORE_LANES - 1) * (wider.lanes / chosen.lanes - 1)
            reached, more = reached or speed(chosen), speed(wider)
            if more < least * reached:
                break
            chosen, reached = wider, more
        return chosen

    def _conditions_of(self, held: Sequence[Held]) -> Floats:
        """A row for each delivery: the wait, then each party's pair errors, then its attempts.

        Those are the attempts that each of its qubits sees, first at the hub and then at the party.
        """
        blocks, *pairs = held
        parties, count = len(self._links.routes), len(blocks.seconds)
        errors = np.zeros((count, parties, 3))
        attempts = np.tile(blocks.attempts[:, :, None], (1, parties, self._n))
        for place, party in enumerate(self._made):
            own = pairs[place * self._n :][: self._n]
            errors[:, party] = np.mean([pair.tables[:, XYZ] for pair in own], axis=0)
            signs = [-1 if qubit.node == HUB else 1 for qubit in own[0].qubits]
            attempts[:, party] += np.transpose([pair.attempts @ signs for pair in own])
        if self._timing.attempts == math.inf:
            attempts[:] = 0
        return np.column_stack(
            [blocks.seconds, errors.reshape(count, -1), attempts.reshape(count, -1)]
        )

    def _case(self, weight: float, conditions: Floats) -> Case:
        links, timing, parties = self._links, self._timing, len(self._links.routes)
        (wait,), errors, attempts = np.split(np.maximum(conditions, 0), [1, 1 + 3 * parties])
        pairs, storage = [], []
        for party, route in enumerate(links.routes):
            own = errors[3 * party :][:3]
            made = self._made.get(party)
            # Both halves of a purified pair are stored until its ends know that it is kept.
            reply = made.reply if isinstance(made, Operation) else 0.0
            pairs.append(Noise(own / max(1, own.sum())).then(timing.decay(2 * reply)))
            seconds = wait + links.teleporting + links.delay(route)
            seen = attempts[self._n * party :][: self._n if attempts.any() else 1]
            rates = [rate for rate, _ in decay_errors(timing, Qubit(HUB, 1, 2), seconds, seen)]
            storage.append(Noise(np.transpose(np.broadcast_arrays(*rates))))
        return Case(weight, pairs, storage)

    def cases(self) -> tuple[list[Case], float]:
        """The few waits over which to average, and the relative error of doing so.

        A delivery's *exposure* is the mean exponent of its qubits' decay. Each case has one, and
        the conditions that go with it on a straight line through all deliveries.
        """
        timing, code, parties = self._timing, self._experiment.code, len(self._links.routes)
        conditions = np.vstack(self._conditions)
        waits, errors, attempts = np.split(conditions, [1, 1 + 3 * parties], axis=1)
        exposures = waits[:, 0] / timing.t2 + attempts.mean(axis=1) / timing.attempts
        exposures += 2 * errors.sum(axis=1) / parties
        rates = -np.expm1(-np.minimum(exposures, _LONGEST_EXPOSURE)) / 2
        shares = np.concatenate([run.batches for run in self._runs])
        shares /= shares.sum()
        runs = np.repeat(np.arange(len(self._runs)), [len(run.batches) for run in self._runs])
        decoder, distance = self._experiment.decoder, code.d or _USUAL_DISTANCE
        fewest = distance if decoder and decoder.discards else (distance + 1) // 2
        most = fewest + math.ceil(2 * code.n * (shares @ rates))
        rule = rule_for_blocks(rates, shares, runs, code.n, most)
        # Counting from the first row keeps the columns that never vary exact.
        changes, deviations = conditions - conditions[0], exposures - shares @ exposures
        variance = (
            shares @ deviations**2 if np.ptp(exposures) > 1e-9 * exposures.max() else math.inf
        )
        slopes, centre = (
            (shares * deviations) @ changes / variance,
            conditions[0] + shares @ changes,
        )
        offsets = np.maximum(-np.log1p(-2 * rule.nodes), exposures.min()) - shares @ exposures
        weighed = zip(rule.weights.tolist(), offsets, strict=True)
        return [self._case(weight, centre + slopes * at) for weight, at in weighed], rule.error

    def times(self, *, samples_yield: bool) -> AttemptTimes:
        """The figures of the attempts."""
        runs: list[Deliveries] = self._runs
        blocks, pairs = (
            np.array([run.batches.sum() for run in runs]),
            np.array([r.pairs for r in runs]),
        )
        seconds = np.array([run.seconds for run in runs])
        latencies = np.concatenate([run.latencies for run in runs])
        per_pair = ratio_of_totals(blocks, pairs[:, pairs.sum(axis=0).argmax()])
        return AttemptTimes(
            blocks_per_second=list(ratio_of_totals(blocks, seconds, math.inf)),
            blocks_per_pair=list(per_pair) if samples_yield else None,
            latency=[float(latencies.mean()), *np.quantile(latencies, [0.5, 0.99]).tolist()],
            quantiles=np.quantile(latencies, (np.arange(_QUANTILES) + 0.5) / _QUANTILES).tolist(),
            overlap=self._ending.reply,
        )
