"""A result's copies in the forms that other tools take. `Result` documents each."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
import stim
from numpy.typing import NDArray

from distill_core.algebra import pauli
from distill_core.builtin.display.verdict import figure
from distill_core.builtin.output_state.errors import Delivery
from distill_core.builtin.output_state.source_noise import SourceNoise
from distill_core.errors import InputError
from distill_core.model.error_table import ErrorTable
from distill_core.model.noise import Noise
from distill_core.protocol.preparation import preparation

MAX_MATRIX_PARTIES = 10


@dataclass(frozen=True, eq=False)
class OutputState:
    """The copies of one result, which is called `name`. `known` is None if none was seen."""

    known: Delivery | None
    name: str

    @property
    def delivery(self) -> Delivery:
        if self.known is None:
            raise InputError("no attempt was counted and kept, so nothing is known of the copies")
        return self.known

    def _doubt(self) -> list[str]:
        infidelity = self.delivery.infidelity
        if not infidelity.is_wide:
            return []
        return [f"Too few failures were seen: a copy's infidelity is {figure(infidelity)}."]

    def _warn(self) -> None:
        """For forms that have no room for an interval."""
        for doubt in self._doubt():
            warnings.warn(f"{doubt} This state has only the errors that were seen.", stacklevel=4)

    def logical_channel(self, party: int) -> ErrorTable:
        table = self.delivery.logical_channel(party)
        table.notes += self._doubt()
        return table

    def copy_errors(self, copy: int | None) -> ErrorTable:
        errors, weights = self.delivery.errors(copy)
        notes = self._doubt()
        if self.delivery.has_lost_blocks:
            notes.append(
                "Some failures, such as blocks that end outside the code space, have no Pauli "
                "error of their own. Their weight is shared among the errors listed."
            )
        return ErrorTable(dict(zip(map(pauli.to_text, errors), weights, strict=True)), notes)

    def density_matrix(self, copy: int | None) -> NDArray[np.complex128]:
        parties = self.delivery.encoded.parties
        if parties > MAX_MATRIX_PARTIES:
            raise InputError(
                f"a density matrix of {parties:,} parties is past the limit of {MAX_MATRIX_PARTIES}"
            )
        self._warn()
        # Stim's amplitudes have single precision, but are 0 or a common factor times a power of i.
        rough = self.delivery.state.tableau().to_state_vector(endian="big").astype(np.complex128)
        target = np.round(rough / rough[np.abs(rough).argmax()])
        target /= np.linalg.norm(target)
        errors, weights = self.delivery.errors(copy)
        x, z = (half @ (1 << np.arange(parties)[::-1]) for half in pauli.halves(errors))
        source = np.arange(1 << parties) ^ x[:, None]
        vectors = target[source] * (-1.0) ** np.bitwise_count(source & z[:, None])
        matrix: NDArray[np.complex128] = (vectors.T * [w.value for w in weights]) @ vectors.conj()
        return matrix

    def to_stim(self, copy: int | None) -> stim.Circuit:
        delivery, parties = self.delivery, self.delivery.encoded.parties
        self._warn()
        circuit = stim.Circuit()
        circuit.append("R", range(parties))
        for gate, qubits in preparation(delivery.state):
            circuit.append(gate, qubits)
        is_one_copy = copy is not None or delivery.copies == 1
        is_product = is_one_copy and not delivery.has_lost_blocks
        if delivery.channels is not None and (is_product or parties > MAX_MATRIX_PARTIES):
            for party, (x, z, y) in enumerate(delivery.party_letters(copy).tolist()):
                circuit.append("PAULI_CHANNEL_1", [party], [x, y, z])
            return circuit
        errors, weights = delivery.errors(copy)
        gate, left = "CORRELATED_ERROR", 1.0
        for error, weight in zip(errors[1:], weights[1:], strict=True):
            targets = stim.target_combined_paulis(pauli.to_stim(error))[::2]
            circuit.append(gate, targets, min(1.0, weight.value / max(left, 1e-300)))
            gate, left = "ELSE_CORRELATED_ERROR", left - weight.value
        return circuit

    def to_noise(self) -> Noise:
        delivery, name = self.delivery, f"result of {self.name}"
        rates = [(x, y, z) for x, z, y in delivery.party_letters().tolist()]
        distinct = {each: Noise(each, name=name) for each in set(rates)}
        notes = []
        if delivery.infidelity.low < delivery.infidelity.high:
            notes.append(
                "The source noise is taken as exact, though it comes from a sampled result with "
                f"an infidelity of {figure(delivery.infidelity)} a copy."
            )
        if delivery.infidelity.is_wide:
            notes.append(
                "That result saw too few failures to fix the source's errors, so these figures and "
                "the verdict may be far off. Give it more shots."
            )
        if delivery.copies > 1:
            notes.append(
                "The copies of one attempt have correlated errors, so each raw copy here is taken "
                "to come from a different attempt of the source's protocol."
            )
        if delivery.channels is None or delivery.copies > 1:
            notes.append(
                "The source noise keeps each party's error rates, but not the correlations between "
                "parties. The bare figures show how far that moves its infidelity from "
                f"{delivery.infidelity.value:.4g}."
            )
        notes.append("The yield and the costs leave out those of the source's own protocol.")
        return SourceNoise(delivery.state, [distinct[each] for each in rates], name, tuple(notes))
