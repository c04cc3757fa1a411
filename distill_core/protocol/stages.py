"""The stages of the paper's protocol. Each adds its part to a `Draft`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import stim

from distill_core.algebra import logicals, pauli
from distill_core.model.noise import Noise
from distill_core.model.topology import segments
from distill_core.protocol.draft import Draft
from distill_core.protocol.encoding import encoder
from distill_core.protocol.physical_operators import LogicalCopy, SparsePauli, logical_stabilizers
from distill_core.protocol.preparation import Gate, gates_of, preparation

Readout = Callable[[Draft, int], None]


def perfect_readout(draft: Draft, party: int) -> None:
    """Measure a block's checks once, without noise."""
    draft.compare(party, draft.measure_checks(party))


class Stage(ABC):
    """One stage of the protocol.

    A list of stages needs `Prepare` and then `Project`, and ends in `Verify`. `Prepare` and
    `Unencode` come only once, and the others can be repeated. Noise with no round and `Recover`
    after it is not corrected. Gates are refused if they would flip a check without any noise.

    Attributes:
        follows: The name of a stage that must have come before it.
    """

    follows: ClassVar[str | None] = None

    @abstractmethod
    def apply(self, draft: Draft) -> None:
        """Add the stage to a circuit."""


def _repeat(draft: Draft, gates: list[Gate], places: list[range]) -> None:
    """Apply a small circuit on each of several lists of qubits."""
    for name, qubits in gates:
        draft.emit(name, (place[qubit] for place in places for qubit in qubits))


@dataclass(frozen=True)
class Prepare(Stage):
    """The hub makes n raw copies, under the experiment's source noise, and applies local gates."""

    def apply(self, draft: Draft) -> None:
        n, experiment = draft.code.n, draft.experiment
        total = n * len(draft.parties)
        copies = [range(copy, total, n) for copy in range(n)]
        _repeat(draft, preparation(experiment.state), copies)
        if experiment.source_noise is not None:
            for party in draft.parties:
                draft.apply_noise(party, experiment.source_noise.for_party(party))
        for party, gate in enumerate(draft.pairing.gates):
            draft.emit(gate, draft.block(party))


@dataclass(frozen=True)
class Project(Stage):
    """The hub measures the checks on each party's block (alpha), and applies the Pauli frame.

    On blocks that are already projected, it is one more round of measurement.

    Args:
        readout: Called as `readout(draft, party)` to measure the checks of one block.
    """

    follows = "Prepare"
    readout: Readout = perfect_readout

    def apply(self, draft: Draft) -> None:
        is_projected = bool(draft.first_outcomes)
        for party in draft.parties:
            self.readout(draft, party)
        if is_projected:
            return
        basis, frame = draft.pairing.basis, draft.frame
        for copy, repair in enumerate(frame.constant):
            operator = LogicalCopy(basis, copy).physical(repair)
            for letter in "XYZ":
                draft.emit(letter, operator.qubits_with(letter))
        alpha = [record for party in draft.parties for record in draft.first_outcomes[party]]
        for copy, repair, outcomes in frame.conditional:
            operator = LogicalCopy(basis, copy).physical(repair)
            controls = draft.looking_back(alpha[outcome] for outcome in outcomes)
            for letter in "XYZ":
                qubits = operator.qubits_with(letter)
                draft.emit(f"C{letter}", (f"{rec} {qubit}" for rec in controls for qubit in qubits))


@dataclass(frozen=True)
class Distribute(Stage):
    """Each block travels its route. A relay that corrects measures it and recovers on the way.

    `readout` is as in `Project`.
    """

    follows = "Project"
    readout: Readout = perfect_readout

    def apply(self, draft: Draft) -> None:
        for party, route in enumerate(draft.experiment.routes):
            *to_relays, to_party = segments(route) or [Noise()]
            for noise in to_relays:
                draft.send(party, noise)
                self.readout(draft, party)
                draft.recover(party)
            draft.send(party, to_party)


@dataclass(frozen=True)
class MeasureSyndrome(Stage):
    """Each party measures the checks (beta). The detectors are gamma = alpha + beta.

    `readout` is as in `Project`.
    """

    follows = "Project"
    readout: Readout = perfect_readout

    def apply(self, draft: Draft) -> None:
        for party in draft.parties:
            self.readout(draft, party)


@dataclass(frozen=True)
class Recover(Stage):
    """Each party decodes gamma. A circuit cannot hold a decoder, so this adds to `steps`.

    The recovery is a Pauli, and is applied to the final outcomes.
    """

    follows = "MeasureSyndrome"

    def apply(self, draft: Draft) -> None:
        for party in draft.parties:
            draft.recover(party)


@dataclass(frozen=True)
class Watch(Stage):
    """Used twice, this makes observables of each party's logical error between the two uses.

    They follow those of `Verify`, 2k for each party.
    """

    follows = "Project"

    def apply(self, draft: Draft) -> None:
        k = draft.code.k
        for bit, row in enumerate(pauli.swapped(logicals.class_map(draft.code.basis))):
            operator = SparsePauli.of(pauli.to_stim(row))
            for party in draft.parties:
                observable = k * (len(draft.parties) + 2 * party) + bit
                draft.emit("OBSERVABLE_INCLUDE", operator.targets(party * draft.code.n), observable)


@dataclass(frozen=True)
class Unencode(Stage):
    """Each party moves copy j onto qubit j of its block, and undoes its local gate."""

    follows = "Project"

    def apply(self, draft: Draft) -> None:
        circuit = encoder(draft.code.checks, draft.pairing.basis).inverse().to_circuit()
        _repeat(draft, gates_of(circuit), [draft.block(party) for party in draft.parties])
        for party, gate in enumerate(draft.pairing.gates):
            draft.emit(stim.gate_data(gate).inverse.name, draft.block(party)[: draft.code.k])


@dataclass(frozen=True)
class Verify(Stage):
    """Measure the state's stabilizers on every copy, without noise, as the observables."""

    follows = "Project"

    def apply(self, draft: Draft) -> None:
        code, basis, state = draft.code, draft.pairing.basis, draft.pairing.encoded
        if Unencode.__name__ in draft.stages_done:
            first_qubits = np.eye(code.k, code.n, dtype=np.uint8)
            basis, state = pauli.from_css(first_qubits, first_qubits), draft.pairing.state
        for index, stabilizer in enumerate(logical_stabilizers(basis, state)):
            record = draft.measure_pauli(stabilizer)
            draft.emit("OBSERVABLE_INCLUDE", draft.looking_back([record]), index)
