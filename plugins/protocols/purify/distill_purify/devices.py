"""The noise of local operations and of memories."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

from distill_core import Experiment, InputError, Note, Timing
from distill_purify.paulis import Floats, channel_of, depolarizing, in_turn

TELEPORT_STEPS = 2  # a gate, then two measurements at once
_LONG_WAIT = 0.1  # of the memory time
_NO_ERROR = channel_of([0, 0, 0])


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
        """An experiment's devices. Hardware that does not tell its rates is refused."""
        hardware = experiment.hardware
        if hardware is None or hardware.is_perfect:
            return Devices(timing=experiment.timing)
        rates = hardware.gate_rates
        if rates is None:
            raise InputError(
                f"hardware {hardware.name} does not give its gate_rates, and this protocol needs "
                "them for its own circuits"
            )
        return Devices(rates.gate, rates.measure, rates.idle, experiment.timing)

    def to_data(self) -> list[str]:
        """As text, since JSON has no infinity."""
        times = dataclasses.astuple(self.timing)[:5] if self.timing else ()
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
    def decays_in_circuits(self) -> bool:
        """Whether circuits take time, and memories decay meanwhile."""
        return self.cycle > 0 and self.memory_time < math.inf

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
        return channel_of(self.timing.decay(seconds).paulis[0].tolist())

    def pair_decay(self, steps: int) -> Floats:
        """The channel on a pair whose two halves decay for some steps of a circuit."""
        return self.decay(2 * steps * self.cycle)

    def idling(self, steps: int) -> Floats:
        """The channel of some idle steps, decay apart."""
        return in_turn(_NO_ERROR, *[depolarizing(self.idle)] * steps)

    def teleportation(self) -> Floats:
        """What a Bell measurement adds to the teleported qubit, whose far half idles meanwhile."""
        wrong_x, wrong_z = channel_of([self.measure, 0, 0]), channel_of([0, 0, self.measure])
        # Of the 15 faults of the gate, 4 flip each pattern of the two outcomes.
        return in_turn(
            depolarizing(self.gate * 12 / 15), wrong_x, wrong_z, self.idling(TELEPORT_STEPS)
        )

    def notes(self, longest_wait: float) -> list[str]:
        """What a result must say of these devices, given the longest mean wait of a qubit."""
        notes = []
        if self.has_gate_noise:
            notes.append(
                "The copies are delivered as bare qubits, and every gate and measurement that "
                "makes them is noisy. Those of the hub's protocol stay encoded."
            )
        if self.memory_time < math.inf:
            notes.append(
                "The bare figures leave out decay in memory; --protocol bare gives them with it."
            )
        if longest_wait > _LONG_WAIT * self.memory_time:
            notes.append(
                Note(
                    "Qubits wait for a good part of their memory time. The model gives each its "
                    "mean wait, so the infidelity is only a rough guide here.",
                    "accuracy",
                )
            )
        return notes
