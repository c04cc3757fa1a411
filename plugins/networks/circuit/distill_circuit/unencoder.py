"""An un-encoder: gates, then measurements of single qubits, which leave the k copies bare.

A Pauli on one qubit is a *letter*: 1 for X, 2 for Z and 3 for Y, so that products are XORs.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from distill_circuit.operations import Operations, Qubits, instruction
from distill_core import Code
from distill_core.algebra import Bits
from distill_core.protocol import Draft, Stage

Letters = NDArray[np.uint8]
_NAMES = "_XZY"


def letters_of(operators: Bits) -> Letters:
    """From rows [X|Z]."""
    x, z = np.split(operators, 2, axis=1)
    return (x + 2 * z).astype(np.uint8)


def anticommute(letters: Letters, letter: int) -> Letters:
    """1 for each letter that anticommutes with this one."""
    flags: Letters = ((letters != 0) & (letters != letter)).astype(np.uint8)
    return flags


class ControlledPauli(NamedTuple):
    """A controlled Pauli, which is a CNOT up to gates on one qubit, and its own inverse."""

    control: int
    control_letter: int
    target: int
    target_letter: int

    @property
    def name(self) -> str:
        """Stim's name for it."""
        return f"{_NAMES[self.control_letter]}C{_NAMES[self.target_letter]}"

    def conjugate(self, rows: Letters) -> None:
        """Carry operators through the gate, in place and without their signs."""
        at_control = anticommute(rows[:, self.control], self.control_letter)
        at_target = anticommute(rows[:, self.target], self.target_letter)
        rows[:, self.target] ^= at_control * np.uint8(self.target_letter)
        rows[:, self.control] ^= at_target * np.uint8(self.control_letter)


@dataclass(frozen=True, eq=False)
class Unencoder:
    """Turns a block into k bare qubits, up to Paulis that depend on its outcomes.

    Attributes:
        gates: In an order in which they can be done.
        measured: Shape (n,): the letter in which each qubit is then measured; 0 for an output.
        outputs: The qubit on which each copy ends.
        basis: The logical operators that become those of the outputs, times measured letters.
    """

    code: Code
    gates: list[ControlledPauli]
    measured: Letters
    outputs: list[int]
    basis: Bits

    @cached_property
    def steps(self) -> list[list[ControlledPauli]]:
        """Each gate as late as it can be, so that qubits wait while the code still guards them."""
        steps: list[list[ControlledPauli]] = []
        later = [0] * self.code.n
        for gate in reversed(self.gates):
            step = max(later[gate.control], later[gate.target])
            later[gate.control] = later[gate.target] = step + 1
            if step == len(steps):
                steps.append([])
            steps[step].append(gate)
        return steps[::-1]

    @cached_property
    def check_images(self) -> Letters:
        """The code's checks after the gates."""
        rows = letters_of(self.code.checks)
        for gate in self.gates:
            gate.conjugate(rows)
        return rows

    @cached_property
    def shown_checks(self) -> NDArray[np.bool_]:
        """Marks the checks whose values follow from the outcomes."""
        return np.array(((self.check_images == 0) | (self.check_images == self.measured)).all(1))

    def gate_lines(self, step: list[ControlledPauli], start: int = 0) -> list[str]:
        """Gates without noise, on a block that begins at qubit `start`."""
        return [f"{gate.name} {start + gate.control} {start + gate.target}" for gate in step]

    def noisy_lines(self, operations: Operations, start: int = 0) -> list[str]:
        """All up to the measurements, whose errors are flips just before them."""
        block, lines = start + np.arange(self.code.n), []
        # A qubit is measured just after its last gate. The outputs wait to the end.
        last_step = np.where(self.measured, -1, len(self.steps))
        for number, step in enumerate(self.steps):
            qubits = np.ravel([(gate.control, gate.target) for gate in step])
            last_step[qubits] = np.maximum(last_step[qubits], number)
        for number, step in enumerate(self.steps):
            pairs = np.array([(gate.control, gate.target) for gate in step])
            waiting = np.setdiff1d(np.flatnonzero(last_step > number), pairs)
            lines += self.gate_lines(step, start)
            lines += [*operations.after_step(block[pairs], block[waiting]), "TICK"]
        lines += instruction("Z_ERROR", block[self.measured == 1], operations.rates.measure)
        lines += instruction("X_ERROR", block[self.measured > 1], operations.rates.measure)
        return lines + operations.during_readout(block[self.outputs])

    @cached_property
    def logical_images(self) -> list[stim.PauliString]:
        """The basis after the gates, with signs."""
        circuit = stim.Circuit("\n".join(self.gate_lines(self.gates)))
        texts = ("".join(_NAMES[letter] for letter in row) for row in letters_of(self.basis))
        return [stim.PauliString(text).after(circuit) for text in texts]


def _turning(x_image: stim.PauliString, z_image: stim.PauliString, qubit: int) -> stim.Circuit:
    """Gates on qubit 0 that take these operators' signed letters on a qubit to X and Z."""
    x, z = (each[qubit : qubit + 1] * each.sign for each in (x_image, z_image))
    return stim.Tableau.from_conjugated_generators(xs=[x], zs=[z]).inverse().to_circuit()


@dataclass(frozen=True)
class DeliverBare(Stage):
    """Each party un-encodes its block. Then the bare copies are tested, as the observables.

    Attributes:
        detectors: Gets, for each party, the detector of each check, or -1 if it is not shown.
    """

    follows = "MeasureSyndrome"
    unencoder: Unencoder
    operations: Operations
    detectors: list[list[int]]

    def apply(self, draft: Draft) -> None:
        for party in draft.parties:
            self._unencode(draft, party)
        state, n = draft.pairing.encoded, draft.code.n
        for copy, qubit in enumerate(self.unencoder.outputs):
            for index, row in enumerate(letters_of(state.generators)):
                terms = (f"{_NAMES[row[p]]}{p * n + qubit}" for p in np.flatnonzero(row))
                record = draft.measure("MPP", ["!" * int(state.signs[index]) + "*".join(terms)])
                observable = copy * state.parties + index
                draft.emit("OBSERVABLE_INCLUDE", draft.looking_back(record), observable)

    def _unencode(self, draft: Draft, party: int) -> None:
        unencoder, start, k = self.unencoder, draft.block(party).start, draft.code.k
        draft.lines += unencoder.noisy_lines(self.operations, start)
        records: Qubits = np.full(draft.code.n, -1)
        for letter in (1, 2, 3):
            qubits = np.flatnonzero(unencoder.measured == letter)
            records[qubits] = draft.measure(f"M{_NAMES[letter]}", (start + qubits).tolist())
        detectors = [-1] * len(draft.code.checks)
        station = 1 + sum(link.corrects for link in draft.experiment.routes[party][:-1])
        for check in np.flatnonzero(unencoder.shown_checks).tolist():
            outcomes = records[unencoder.check_images[check] > 0].tolist()
            outcomes.append(draft.outcomes[party][check])
            detectors[check] = draft.detect(outcomes, (party, station, check))
        self.detectors.append(detectors)
        for copy, qubit in enumerate(unencoder.outputs):
            x_image, z_image = unencoder.logical_images[copy], unencoder.logical_images[k + copy]
            for gate in _turning(x_image, z_image, qubit):
                draft.emit(gate.name, [start + qubit] * len(gate.targets_copy()))
            for image, repair in ((x_image, "CZ"), (z_image, "CX")):
                outcomes = [records[each] for each in image.pauli_indices() if each != qubit]
                controls = draft.looking_back(outcomes)
                draft.emit(repair, (f"{control} {start + qubit}" for control in controls))
