"""Noisy rounds of measurement: an ancilla in |+> controls each Pauli of its check."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distill_circuit.schedule import Schedule, letters, schedule_of
from distill_core import Code, GateRates
from distill_core.algebra import Bits
from distill_core.protocol import Draft

Qubits = NDArray[np.int64]


@dataclass(frozen=True)
class NoisyReadout:
    """A readout for the protocol's stages. `ends_perfectly` adds a last round without noise."""

    rates: GateRates
    schedule: Schedule
    rounds: int
    ends_perfectly: bool = False

    def __call__(self, draft: Draft, party: int) -> None:
        code, checks = draft.code, len(self.schedule)
        ancillas = len(draft.parties) * code.n + party * checks + np.arange(checks)
        gates = _gates(code, self.rates, self.schedule, np.array(draft.block(party)), ancillas)
        signed = zip(ancillas, code.signs, strict=True)
        targets = [f"!{qubit}" if sign else str(qubit) for qubit, sign in signed]
        noise = [self.rates.measure] if self.rates.measure else []
        for _ in range(self.rounds):
            draft.lines += gates
            draft.compare(party, draft.measure("MX", targets, *noise))
        if self.ends_perfectly:
            draft.compare(party, draft.measure_checks(party))


def _gates(
    code: Code, rates: GateRates, schedule: Schedule, data: Qubits, ancillas: Qubits
) -> list[str]:
    """The lines of one round, up to the measurement of the ancillas."""
    paulis, is_busy = letters(code), schedule >= 0
    # An ancilla is reset just before its first gate and measured just after its last.
    is_live = (is_busy.cumsum(axis=1) > 0) & (is_busy[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    lines = []

    def emit(gate: str, qubits: Qubits) -> None:
        if qubits.size:
            lines.append(" ".join([gate, *map(str, qubits.ravel().tolist())]))

    def noise(channel: str, qubits: Qubits, rate: float) -> None:
        if rate:
            emit(f"{channel}({rate:.17g})", qubits)

    emit("RX", ancillas)
    noise("Z_ERROR", ancillas, rates.reset)
    noise("DEPOLARIZE1", data, rates.idle)
    for step in range(schedule.shape[1]):
        checks = np.flatnonzero(is_busy[:, step])
        qubits = schedule[checks, step]
        pairs = np.column_stack([ancillas[checks], data[qubits]])
        for letter, gate in enumerate(("CX", "CZ", "CY"), 1):
            emit(gate, pairs[paulis[checks, qubits] == letter])
        noise("DEPOLARIZE2", pairs, rates.gate)
        waiting = ancillas[is_live[:, step] & ~is_busy[:, step]]
        noise("DEPOLARIZE1", np.concatenate([np.delete(data, qubits), waiting]), rates.idle)
        lines.append("TICK")
    noise("DEPOLARIZE1", data, rates.idle)
    return lines


def _paulis(operator: Bits) -> list[str]:
    x, z = np.split(operator, 2)
    return [f"{'_XZY'[x[qubit] + 2 * z[qubit]]}{qubit}" for qubit in np.flatnonzero(x | z)]


def isolated_round(code: Code, rates: GateRates, watched: Bits) -> str:
    """A circuit of one noisy round between two perfect ones, with two layers of detectors.

    Args:
        watched: Operators [X|Z] that commute with the checks. Each becomes an observable.
    """
    checks = len(code.checks)
    ancillas = code.n + np.arange(checks)
    products = ["*".join(_paulis(check)) for check in code.checks]
    perfect = [f"MPP {product}" if product else "MPAD 0" for product in products]
    watch = [f"OBSERVABLE_INCLUDE({i}) {' '.join(_paulis(row))}" for i, row in enumerate(watched)]
    compare = [f"DETECTOR rec[{i - checks}] rec[{i - 2 * checks}]" for i in range(checks)]
    noisy = _gates(code, rates, schedule_of(code), np.arange(code.n), ancillas)
    noisy.append(f"MX({rates.measure:.17g}) {' '.join(map(str, ancillas))}")
    return "\n".join([*perfect, *watch, *noisy, *compare, *perfect, *compare, *watch])
