"""A result's copies in the forms that other tools take. `Result` documents each."""

from __future__ import annotations

import warnings

import numpy as np
import stim
from numpy.typing import NDArray

from distill_core.algebra import pauli
from distill_core.builtin.output_state.copies import OutputState
from distill_core.builtin.output_state.source_noise import SourceNoise
from distill_core.errors import InputError
from distill_core.model.error_table import ErrorTable
from distill_core.model.interval import figure
from distill_core.model.noise import Noise
from distill_core.model.result import Result
from distill_core.protocol.preparation import preparation

MAX_MATRIX_PARTIES = 10


def _warn(output: OutputState) -> None:
    """For forms that have no room for an interval."""
    for doubt in output.doubts:
        warnings.warn(f"{doubt} This state has only the errors that were seen.", stacklevel=4)


def logical_channel(result: Result, party: int) -> ErrorTable:
    return OutputState(result).logical_channel(party)


def copy_errors(result: Result, copy: int | None) -> ErrorTable:
    output = OutputState(result)
    errors, weights = output.errors(copy)
    notes = output.doubts
    if output.has_lost_blocks:
        notes.append(
            "Some failures, such as blocks that end outside the code space, have no Pauli "
            "error of their own. Their weight is shared among the errors listed."
        )
    return ErrorTable(dict(zip(map(pauli.to_text, errors), weights, strict=True)), notes)


def density_matrix(result: Result, copy: int | None) -> NDArray[np.complex128]:
    output, parties = OutputState(result), result.state["parties"]
    if parties > MAX_MATRIX_PARTIES:
        raise InputError(
            f"a density matrix of {parties:,} parties is past the limit of {MAX_MATRIX_PARTIES}"
        )
    _warn(output)
    # Stim's amplitudes have single precision, but are 0 or a common factor times a power of i.
    rough = output.state.tableau().to_state_vector(endian="big").astype(np.complex128)
    target = np.round(rough / rough[np.abs(rough).argmax()])
    target /= np.linalg.norm(target)
    errors, weights = output.errors(copy)
    x, z = (half @ (1 << np.arange(parties)[::-1]) for half in pauli.halves(errors))
    source = np.arange(1 << parties) ^ x[:, None]
    vectors = target[source] * (-1.0) ** np.bitwise_count(source & z[:, None])
    matrix: NDArray[np.complex128] = (vectors.T * [w.value for w in weights]) @ vectors.conj()
    return matrix


def to_stim(result: Result, copy: int | None) -> stim.Circuit:
    output, parties = OutputState(result), result.state["parties"]
    _warn(output)
    circuit = stim.Circuit()
    circuit.append("R", range(parties))
    for gate, qubits in preparation(output.state):
        circuit.append(gate, qubits)
    is_one_copy = copy is not None or output.copies == 1
    is_product = is_one_copy and not output.has_lost_blocks
    if output.channels is not None and (is_product or parties > MAX_MATRIX_PARTIES):
        for party, (x, z, y) in enumerate(output.party_letters(copy).tolist()):
            circuit.append("PAULI_CHANNEL_1", [party], [x, y, z])
        return circuit
    errors, weights = output.errors(copy)
    gate, left = "CORRELATED_ERROR", 1.0
    for error, weight in zip(errors[1:], weights[1:], strict=True):
        targets = stim.target_combined_paulis(pauli.to_stim(error))[::2]
        circuit.append(gate, targets, min(1.0, weight.value / max(left, 1e-300)))
        gate, left = "ELSE_CORRELATED_ERROR", left - weight.value
    return circuit


def to_noise(result: Result) -> Noise:
    what = result.code["name"] if result.protocol == "hub" else result.protocol
    output, name = OutputState(result), f"result of {what} ({result.noise})"
    rates = [(x, y, z) for x, z, y in output.party_letters().tolist()]
    distinct = {each: Noise(each, name=name) for each in set(rates)}
    notes = []
    if output.infidelity.low < output.infidelity.high:
        notes.append(
            "The source noise is taken as exact, though it comes from a sampled result with "
            f"an infidelity of {figure(output.infidelity)} a copy."
        )
    if output.infidelity.is_wide:
        notes.append(
            "That result saw too few failures to fix the source's errors, so these figures and "
            "the verdict may be far off. Give it more shots."
        )
    if output.copies > 1:
        notes.append(
            "The copies of one attempt have correlated errors, so each raw copy here is taken "
            "to come from a different attempt of the source's protocol."
        )
    if output.channels is None or output.copies > 1:
        notes.append(
            "The source noise keeps each party's error rates, but not the correlations between "
            "parties. The bare figures show how far that moves its infidelity from "
            f"{output.infidelity.value:.4g}."
        )
    notes.append("The yield and the costs leave out those of the source's own protocol.")
    return SourceNoise(output.state, [distinct[each] for each in rates], name, tuple(notes))
