"""Finds the noise that each round of measurement sees, so that the decoder can be told of it."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import stim

from distill_core.builtin.own_stages.instructions import Instruction
from distill_core.errors import InputError
from distill_core.model.noise import Noise, composed
from distill_core.protocol.draft import Draft, Round

Rates = tuple[float, float, float]  # px, py, pz

_ONE_LETTER = {"X_ERROR": "X", "Y_ERROR": "Y", "Z_ERROR": "Z"}
# The decoder takes qubits to be independent and loss to be the only flagged error, so it is told
# only of each qubit's own rates under these.
_TOLD_IN_PART = {"DEPOLARIZE2", "PAULI_CHANNEL_2", "E", "ELSE_CORRELATED_ERROR"}
_TOLD_IN_PART |= {"HERALDED_PAULI_CHANNEL_1"}
NOISE_GATES = {*_ONE_LETTER, *_TOLD_IN_PART, "DEPOLARIZE1", "PAULI_CHANNEL_1", "HERALDED_ERASE"}

# Gates and faulty measurements can make a syndrome that the known noise cannot, and the decoder
# must still have an answer to it.
_UNFORESEEN = (1e-9, 1e-9, 1e-9)


class _Loss(NamedTuple):
    instruction: Instruction
    record: int
    rate: float


class AddedNoise:
    """The noise of a finished draft, sorted by the round that first sees it.

    Attributes:
        before_projection: The stages with noise before a block's first round.
        uncorrected: The stages with noise that no recovery follows.
        told_in_part: The stages with noise that the decoder knows only by each qubit's own rates.
    """

    def __init__(self, draft: Draft, instructions: list[Instruction], *, has_gates: bool) -> None:
        self._draft, self._has_gates = draft, has_gates
        self.before_projection: set[str] = set()
        self.uncorrected: set[str] = set()
        self.told_in_part: set[str] = set()
        self._paulis: dict[tuple[Round, int], Rates] = {}
        self._losses: dict[tuple[Round, int], list[_Loss]] = defaultdict(list)
        self._new_rates: dict[int, float] = {}
        self._moved: dict[tuple[int, int], Instruction] = {}
        self._detector_of_record: dict[int, int] = {}
        detectors = (each for each in instructions if each.operation.name == "DETECTOR")
        for detector, each in enumerate(detectors):
            if len(targets := each.operation.targets_copy()) == 1:
                self._detector_of_record[each.records + targets[0].value] = detector
        for each in instructions:
            if each.operation.name == "HERALDED_ERASE":
                self._take_loss(each)
            elif each.operation.name in NOISE_GATES:
                self._take_paulis(each)

    def _round_that_sees(self, instruction: Instruction, qubit: int) -> Round | None:
        """The decoded round that follows noise on a qubit, if there is one."""
        party, stage = qubit // self._draft.code.n, instruction.passage.stage
        if party not in self._draft.parties:
            if self._has_gates:
                return None  # an ancilla
            raise InputError(
                f"the stage {stage} puts noise on qubit {qubit}, which is in no party's block; "
                f"parties count from 0 to {len(self._draft.parties) - 1} here"
            )
        rounds = self._draft.rounds[party]
        following = bisect_right(rounds, instruction.line, key=lambda each: each.line)
        if following == 0:
            self.before_projection.add(stage)
        elif following == len(rounds) or rounds[following].step is None:
            self.uncorrected.add(stage)
        else:
            return rounds[following]
        return None

    def _take_paulis(self, instruction: Instruction) -> None:
        for qubit, rates in _rates_by_qubit(instruction.operation):
            if any(rates) and (seen_by := self._round_that_sees(instruction, qubit)):
                known = self._paulis.get((seen_by, qubit), (0, 0, 0))
                self._paulis[seen_by, qubit] = _composed(known, rates)
                if instruction.operation.name in _TOLD_IN_PART:
                    self.told_in_part.add(instruction.passage.stage)

    def _take_loss(self, instruction: Instruction) -> None:
        (rate,) = instruction.operation.gate_args_copy()
        targets = instruction.operation.targets_copy()
        for record, target in enumerate(targets, instruction.records):
            if rate and (seen_by := self._round_that_sees(instruction, target.value)):
                self._losses[seen_by, target.value].append(_Loss(instruction, record, rate))

    def seen_by(self, measured: Round) -> tuple[Noise, list[int]]:
        """The noise since the round before, and the detector that flags each qubit's loss.

        It adds any missing detector to the draft. Call it once a round, then `move_losses`.
        """
        paulis, erasure, heralds = [], [], []
        for qubit in self._draft.block(measured.party):
            rates = self._paulis.get((measured, qubit), (0, 0, 0))
            losses = self._losses.get((measured, qubit), [])
            if self._has_gates:
                # Loss cannot be moved past gates, so all but the last count as unflagged errors.
                rates = _composed(rates, _UNFORESEEN)
                for loss in losses[:-1]:
                    rates = _composed(rates, (loss.rate / 4,) * 3)
                losses = losses[-1:]
            paulis.append(rates)
            erasure.append(self._merge(losses))
            heralds.append(self._flag(losses[-1].record, measured) if losses else -1)
        if len(set(paulis)) == len(set(erasure)) == 1:
            paulis, erasure = paulis[:1], erasure[:1]
        return Noise(np.minimum(paulis, 1), erasure), heralds if any(erasure) else []

    def _merge(self, losses: list[_Loss]) -> float:
        """Move all of a qubit's loss to its last site, and return the total.

        The decoder takes one flag for each qubit, and a detector cannot be the OR of several.
        Loss commutes with Pauli noise, so the move changes no probability.
        """
        total = 0.0
        for loss in losses:
            total += loss.rate * (1 - total)
        if len(losses) > 1:
            for loss in losses:
                self._new_rates[loss.record] = total if loss is losses[-1] else 0
                self._moved[loss.instruction.line, loss.instruction.part] = loss.instruction
        return total

    def move_losses(self) -> None:
        """Rewrite the draft's lines for the losses that `seen_by` has merged."""
        # The last part of a line goes first, so that the earlier ones keep their positions.
        for (line, part), instruction in sorted(self._moved.items(), reverse=True):
            (rate,) = instruction.operation.gate_args_copy()
            targets = enumerate(instruction.operation.targets_copy(), instruction.records)
            parts = self._draft.lines[line].split("\n")
            parts[part] = "\n".join(
                f"HERALDED_ERASE({self._new_rates.get(record, rate):.17g}) {target.value}"
                for record, target in targets
            )
            self._draft.lines[line] = "\n".join(parts)

    def _flag(self, record: int, measured: Round) -> int:
        if record in self._detector_of_record:
            return self._detector_of_record[record]
        station = self._draft.detectors[measured.detectors[0]].station
        return self._draft.detect([record], (measured.party, station, -1))


@lru_cache(1024)  # most qubits have the same rates
def _composed(first: Rates, second: Rates) -> Rates:
    px, py, pz = composed(np.array([first]), np.array([second]))[0].tolist()
    return px, py, pz


def _rates_by_qubit(operation: stim.CircuitInstruction) -> Iterator[tuple[int, Rates]]:
    """Each target of a Pauli channel, with the rates that it has when it is taken alone."""
    name, arguments = operation.name, operation.gate_args_copy()

    def only(letter: str) -> Rates:
        px, py, pz = (arguments[0] if letter == each else 0.0 for each in "XYZ")
        return px, py, pz

    for position, target in enumerate(operation.targets_copy()):
        if name in _ONE_LETTER:
            px, py, pz = only(_ONE_LETTER[name])
        elif name == "DEPOLARIZE1":
            px = py = pz = arguments[0] / 3
        elif name == "DEPOLARIZE2":
            px = py = pz = arguments[0] * 4 / 15
        elif name == "PAULI_CHANNEL_2":
            joint = np.reshape([0, *arguments], (4, 4))
            px, py, pz = joint.sum(axis=1 - position % 2)[1:].tolist()
        elif name in ("PAULI_CHANNEL_1", "HERALDED_PAULI_CHANNEL_1"):
            px, py, pz = arguments[-3:]
        elif target.is_combiner:
            continue
        else:
            px, py, pz = only(target.pauli_type)
        yield target.value, (px, py, pz)
