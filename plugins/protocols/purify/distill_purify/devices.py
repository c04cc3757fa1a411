"""The noise of local operations and of memories."""

from __future__ import annotations

import dataclasses
import math
from functools import lru_cache
from typing import NamedTuple

from distill_core import Experiment, Timing
from distill_machine import Machine
from distill_purify.paulis import Floats, X, Y, Z, channel_of, depolarizing, in_turn

_NO_ERROR = channel_of([0, 0, 0])


@lru_cache(1024)
def _decay(timing: Timing, seconds: float) -> Floats:
    """A search tries many levels on one chain, whose inputs all wait for the same times."""
    return channel_of(timing.decay(seconds).paulis[0].tolist())


class Devices(NamedTuple):
    """The hardware of every node. No protocol here resets a qubit.

    Attributes:
        gate: Two-qubit depolarizing after each gate. Gates on one qubit are free.
        measure: The chance of a flipped outcome.
        idle: Depolarizing on a qubit in each step of a circuit in which it waits.
        timing: The speeds and the memories, if they are given.
    """

    gate: float = 0.0
    measure: float = 0.0
    idle: float = 0.0
    timing: Timing | None = None

    @staticmethod
    def of(experiment: Experiment) -> Devices:
        rates = Machine(experiment).gates
        return Devices(rates.gate, rates.measure, rates.idle, experiment.timing)

    def to_data(self) -> list[str]:
        """As text, since JSON has no infinity."""
        times = (*dataclasses.astuple(self.timing)[:5], self.readout) if self.timing else ()
        return [repr(float(value)) for value in (self.gate, self.measure, self.idle, *times)]

    @staticmethod
    def from_data(data: list[str]) -> Devices:
        gate, measure, idle, *times = map(float, data)
        return Devices(gate, measure, idle, Timing(*times) if times else None)

    @property
    def has_gate_noise(self) -> bool:
        """Whether gates, measurements or idle steps have noise of their own."""
        return bool(self.gate or self.measure or self.idle)

    @property
    def memory_time(self) -> float:
        """The shorter of T1 and T2."""
        return min(self.timing.t1, self.timing.t2) if self.timing else math.inf

    @property
    def cycle(self) -> float:
        """The seconds of one step; 0 without timing."""
        return self.timing.cycle if self.timing else 0.0

    @property
    def readout(self) -> float:
        """The seconds of one measurement; 0 without timing."""
        return self.timing.readout if self.timing else 0.0

    @property
    def decays_in_circuits(self) -> bool:
        """Whether circuits take time, and memories decay meanwhile."""
        return self.cycle + self.readout > 0 and self.memory_time < math.inf

    @property
    def period(self) -> float:
        """The seconds between raw pairs or copies; 0 without timing."""
        return self.timing.period if self.timing else 0.0

    def delay(self, km: float) -> float:
        """The seconds that a signal takes; 0 without timing."""
        return km / self.timing.speed if self.timing else 0.0

    def decay(self, seconds: float) -> Floats:
        """The channel of a wait in a memory."""
        if self.timing is None or seconds == 0 or self.memory_time == math.inf:
            return _NO_ERROR
        return _decay(self.timing, seconds)

    def idling(self, steps: int) -> Floats:
        """The channel of some idle steps, decay apart."""
        return in_turn(_NO_ERROR, *[depolarizing(self.idle)] * steps)

    def pair_wait(self, idle_steps: int, seconds: float) -> Floats:
        """The channel on a pair whose two halves both idle and decay."""
        return in_turn(self.idling(2 * idle_steps), self.decay(2 * seconds))

    @property
    def gate_at_both_ends(self) -> float:
        """The depolarizing rate of a gate on two pairs. A fault has one effect at either end."""
        return self.gate * (2 - self.gate * 16 / 15)

    @property
    def measure_at_both_ends(self) -> float:
        """The chance that the two outcomes on a pair are wrongly compared."""
        return 2 * self.measure * (1 - self.measure)

    def misreading(self, basis: str) -> float:
        """The chance of a wrong outcome, for a qubit that is measured in X or Z after a gate."""
        decay = self.decay(self.cycle)
        flip = float(decay[Y] + decay[X if basis == "Z" else Z])
        return flip + self.measure - 2 * flip * self.measure

    def bell_measurement(self) -> Floats:
        """What it adds to the qubit that is teleported."""
        wrong_x, wrong_z = [self.misreading("Z"), 0, 0], [0, 0, self.misreading("X")]
        # Of the 15 faults of the gate, 4 flip each pattern of the two outcomes.
        return in_turn(depolarizing(self.gate * 12 / 15), channel_of(wrong_x), channel_of(wrong_z))

    def notes(self) -> list[str]:
        """What a result must say of these devices."""
        notes = []
        if self.has_gate_noise:
            notes.append(
                "The copies are delivered as bare qubits, and every gate and measurement that "
                "makes them is noisy. Compare the hub's protocol with --output bare."
            )
        if self.memory_time < math.inf:
            notes.append(
                "The rows labelled bare leave out decay in memory; a run of protocol bare has it."
            )
        return notes
