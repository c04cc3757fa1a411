"""The circuit that undoes a code: n - k qubits are then measured, and k are the outputs.

Both ends of a link run it on their halves of n pairs, one of them complex-conjugated.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distill_core import Code, Problem
from distill_core.algebra import Bits, independent_rows, matmul
from distill_purify.devices import Devices
from distill_purify.paulis import Floats, X, Y, Z, anticommute


class ControlledPauli(NamedTuple):
    """A controlled Pauli, Stim's `{first_letter}C{second_letter}`, at one step."""

    first: int
    first_letter: int
    second: int
    second_letter: int
    step: int


class FaultLocation(NamedTuple):
    """Where a fault may occur: the effects of X and of Z on each of one or two qubits.

    An effect has a bit for each measurement, then the class [a|b] of the outputs.

    Attributes:
        effects: Shape (2, bits) or, after a gate, (4, bits).
        steps: For one qubit, the steps for which its memory has decayed since the last location.
        idle: How many of those steps it spent waiting.
        is_final: Whether this is an output's last wait, which lasts until all is measured.
    """

    effects: Bits
    steps: int = 0
    idle: int = 0
    is_final: bool = False


def _letters(operators: Bits) -> Bits:
    x, z = np.split(operators, 2, axis=1)
    return (x + 2 * z).astype(np.uint8)


def _conjugate(rows: Bits, gate: ControlledPauli) -> None:
    """Move operators, given as letters, through a gate. It is its own inverse."""
    first, second = rows[:, gate.first].copy(), rows[:, gate.second].copy()
    rows[(first != 0) & (first != gate.first_letter), gate.second] ^= gate.second_letter
    rows[(second != 0) & (second != gate.second_letter), gate.first] ^= gate.first_letter


class LevelCircuit:
    """Folds each check onto one qubit, the lightest first, and then each logical qubit.

    Attributes:
        gates: In an order in which they can run. Each is as early as it can be.
        measured: Each measured qubit, with its basis. It is measured just after its last gate.
        outputs: Each output's qubit, with the letters that are its X and its Z.
        steps: The depth, measurements included.
        lifetimes: The steps for which each qubit is held: until it is measured, or to the end.
    """

    def __init__(self, code: Code) -> None:
        self._n = code.n
        self.gates: list[ControlledPauli] = []
        self.measured: list[tuple[int, int]] = []
        self.outputs: list[tuple[int, int, int]] = []
        self._free_at = [0] * code.n
        checks = code.checks[independent_rows(code.checks)]
        self._rows = _letters(np.vstack([checks, code.basis]))
        left = list(range(len(checks)))
        while left:
            row = left.pop(int(np.count_nonzero(self._rows[left], axis=1).argmin()))
            self._measure(row)
        for row in range(len(checks), len(checks) + code.k):
            self._release(row, row + code.k)
        self.steps = max(self._free_at)
        self.lifetimes = [self.steps] * code.n
        for qubit, _ in self.measured:
            self.lifetimes[qubit] = self._free_at[qubit] - 1

    def overtime(self, cycle: float, readout: float) -> float:
        """The seconds that it takes beyond `steps` cycles, since a readout has its own time."""
        ends = [(gate.step + 1 - self.steps) * cycle for gate in self.gates]
        ends += [(self.lifetimes[q] - self.steps) * cycle + readout for q, _ in self.measured]
        return max(ends, default=0.0)

    def _fold(self, row: int, pivot: int, control: int) -> None:
        """Clear an operator from all qubits but the pivot, where it anticommutes with `control`."""
        others = [qubit for qubit in np.flatnonzero(self._rows[row]).tolist() if qubit != pivot]
        for qubit in sorted(others, key=self._free_at.__getitem__):
            step = max(self._free_at[pivot], self._free_at[qubit])
            self._free_at[pivot] = self._free_at[qubit] = step + 1
            self.gates.append(
                ControlledPauli(pivot, control, qubit, int(self._rows[row, qubit]), step)
            )
            _conjugate(self._rows, self.gates[-1])

    def _best_pivot(self, row: int) -> tuple[int, int]:
        """The qubit and control letter whose fold leaves the other operators lightest."""
        check = self._rows[row]
        support = np.flatnonzero(check)
        letters, own = self._rows[:, support], check[support]
        # An operator that anticommutes with the control is multiplied by the check.
        as_is = np.count_nonzero(self._rows, axis=1)[:, None] - (letters != 0)
        multiplied = np.count_nonzero(self._rows ^ check, axis=1)[:, None] - (letters != own)
        choices = []
        for control in (X, Z, Y):
            weights = np.where((letters != 0) & (letters != control), multiplied, as_is).sum(axis=0)
            choices += [
                (weight, control, -qubit)
                for weight, qubit in zip(weights.tolist(), support.tolist(), strict=True)
                if check[qubit] != control
            ]
        _, control, last_first = min(choices)
        return -last_first, control

    def _measure(self, row: int) -> None:
        pivot, control = self._best_pivot(row)
        basis = int(self._rows[row, pivot])
        self._fold(row, pivot, control)
        self.measured.append((pivot, basis))
        self._free_at[pivot] += 1
        self._rows[:, pivot] = 0

    def _release(self, x_row: int, z_row: int) -> None:
        x, z = self._rows[x_row], self._rows[z_row]
        pivot = next(q for q in range(self._n) if anticommute(x[q], z[q]))
        self._fold(x_row, pivot, int(z[pivot]))
        self._fold(z_row, pivot, int(x[pivot]))
        self.outputs.append((pivot, int(x[pivot]), int(z[pivot])))

    def _observed(self) -> Bits:
        """What is read at the end: the measurements, each output's Z, and each output's X."""
        read = [
            *self.measured,
            *[(qubit, z) for qubit, _, z in self.outputs],
            *[(qubit, x) for qubit, x, _ in self.outputs],
        ]
        rows = np.zeros((len(read), self._n), np.uint8)
        for row, (qubit, letter) in zip(rows, read, strict=True):
            row[qubit] = letter
        return rows

    @staticmethod
    def _effects(rows: Bits, *qubits: int) -> Bits:
        return np.array([part for q in qubits for part in (rows[:, q] >> 1, rows[:, q] & 1)])

    def locations(self) -> Iterator[FaultLocation]:
        """Every gate, and every stretch of a qubit's life between gates, from last to first."""
        rows = self._observed()
        until, untouched = list(self.lifetimes), {qubit for qubit, _, _ in self.outputs}
        for gate in reversed(self.gates):
            yield FaultLocation(self._effects(rows, gate.first, gate.second))
            for qubit in (gate.first, gate.second):
                steps = until[qubit] - gate.step
                yield FaultLocation(
                    self._effects(rows, qubit), steps, steps - 1, qubit in untouched
                )
                untouched.discard(qubit)
                until[qubit] = gate.step
            _conjugate(rows, gate)
        for qubit, steps in enumerate(until):
            yield FaultLocation(self._effects(rows, qubit), steps, steps, qubit in untouched)

    def faults(self, devices: Devices) -> Iterator[tuple[Bits, Floats | None]]:
        """The effects of each location, with the channel of a pair's wait, or None for a gate."""
        overtime = self.overtime(devices.cycle, devices.readout)
        for effects, steps, idle, is_final in self.locations():
            seconds = max(0.0, steps * devices.cycle + is_final * overtime)
            is_gate = len(effects) == 4
            yield effects, None if is_gate else devices.pair_wait(idle, seconds)

    @cached_property
    def input_effects(self) -> Bits:
        """Shape (n, 2, bits): the effects of X and of Z on each input."""
        rows = self._observed()
        for gate in reversed(self.gates):
            _conjugate(rows, gate)
        return self._effects(rows, *range(self._n)).reshape(self._n, 2, -1)

    @cached_property
    def pure_errors(self) -> Bits:
        """Shape (n - k, 2n): the error on the inputs that flips one measurement and no output."""
        rows = np.zeros((len(self.measured), self._n), np.uint8)
        for row, (qubit, basis) in zip(rows, self.measured, strict=True):
            row[qubit] = Y if basis == X else X
        for gate in reversed(self.gates):
            _conjugate(rows, gate)
        return np.hstack([rows & 1, rows >> 1]).astype(np.uint8)

    def syndromes_and_classes(self, outcomes: Bits, problem: Problem) -> tuple[Bits, Bits]:
        """Those of the pure error that gives each row of flipped outcomes."""
        syndromes, classes = (
            matmul(outcomes, matmul(self.pure_errors, matrix.toarray().T))
            for matrix in (problem.checks, problem.observables)
        )
        return syndromes, classes
