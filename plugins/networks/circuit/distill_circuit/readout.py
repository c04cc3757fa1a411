"""Noisy rounds of measurement: an ancilla in |+> controls each Pauli of its check."""

from dataclasses import dataclass

import numpy as np

from distill_circuit.operations import Operations, Qubits, instruction
from distill_circuit.schedule import Schedule, letters, schedule_of
from distill_circuit.unencoder import Unencoder
from distill_core import Code
from distill_core.algebra import Bits
from distill_core.protocol import Draft


@dataclass(frozen=True)
class NoisyReadout:
    """A readout for the protocol's stages. `ends_perfectly` adds a last round without noise."""

    operations: Operations
    schedule: Schedule
    rounds: int
    ends_perfectly: bool = False

    def __call__(self, draft: Draft, party: int) -> None:
        code, checks = draft.code, len(self.schedule)
        ancillas = len(draft.parties) * code.n + party * checks + np.arange(checks)
        gates = _gates(code, self.operations, self.schedule, np.array(draft.block(party)), ancillas)
        signed = zip(ancillas, code.signs, strict=True)
        targets = [f"!{qubit}" if sign else str(qubit) for qubit, sign in signed]
        noise = [flip] if (flip := self.operations.rates.measure) else []
        for _ in range(self.rounds):
            draft.lines += gates
            draft.compare(party, draft.measure("MX", targets, *noise))
        if self.ends_perfectly:
            draft.compare(party, draft.measure_checks(party))


def _gates(
    code: Code, operations: Operations, schedule: Schedule, data: Qubits, ancillas: Qubits
) -> list[str]:
    """The lines of one round, up to the measurement of the ancillas."""
    paulis, is_busy = letters(code), schedule >= 0
    # An ancilla is reset just before its first gate and measured just after its last.
    is_live = (is_busy.cumsum(axis=1) > 0) & (is_busy[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    lines = instruction("RX", ancillas) + instruction("Z_ERROR", ancillas, operations.rates.reset)
    lines += operations.during_reset(data)
    for step in range(schedule.shape[1]):
        checks = np.flatnonzero(is_busy[:, step])
        qubits = schedule[checks, step]
        pairs = np.column_stack([ancillas[checks], data[qubits]])
        for letter, gate in enumerate(("CX", "CZ", "CY"), 1):
            lines += instruction(gate, pairs[paulis[checks, qubits] == letter])
        waiting = ancillas[is_live[:, step] & ~is_busy[:, step]]
        lines += operations.after_step(pairs, np.concatenate([np.delete(data, qubits), waiting]))
        lines.append("TICK")
    return lines + operations.during_readout(data)


def _paulis(operator: Bits) -> list[str]:
    x, z = np.split(operator, 2)
    return [f"{'_XZY'[x[qubit] + 2 * z[qubit]]}{qubit}" for qubit in np.flatnonzero(x | z)]


def _perfect_round(code: Code) -> list[str]:
    products = ["*".join(_paulis(check)) for check in code.checks]
    return [f"MPP {product}" if product else "MPAD 0" for product in products]


def _isolated(code: Code, noisy: list[str], watched: Bits) -> str:
    """Lines that end in outcomes of the checks, between perfect rounds: two layers of detectors."""
    checks, perfect = len(code.checks), _perfect_round(code)
    watch = [f"OBSERVABLE_INCLUDE({i}) {' '.join(_paulis(row))}" for i, row in enumerate(watched)]
    compare = [f"DETECTOR rec[{i - checks}] rec[{i - 2 * checks}]" for i in range(checks)]
    return "\n".join([*perfect, *watch, *noisy, *compare, *perfect, *compare, *watch])


def isolated_round(code: Code, operations: Operations, watched: Bits) -> str:
    """A circuit of one noisy round between two perfect ones.

    Args:
        watched: Operators [X|Z] that commute with the checks. Each becomes an observable.
    """
    ancillas = code.n + np.arange(len(code.checks))
    noisy = _gates(code, operations, schedule_of(code), np.arange(code.n), ancillas)
    noisy.append(f"MX({operations.rates.measure:.17g}) {' '.join(map(str, ancillas))}")
    return _isolated(code, noisy, watched)


def isolated_unencoder(unencoder: Unencoder, operations: Operations, watched: Bits) -> str:
    """The same for an un-encoder. Undoing its gates shows each fault as an error before them."""
    noisy = unencoder.noisy_lines(operations) + unencoder.gate_lines(unencoder.gates[::-1])
    return _isolated(unencoder.code, noisy + _perfect_round(unencoder.code), watched)
