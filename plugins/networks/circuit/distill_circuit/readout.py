"""Noisy rounds of measurement: an ancilla in |+> controls each Pauli of its check."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distill_circuit.schedule import Schedule, letters
from distill_core.protocol import Draft


class Rates(NamedTuple):
    """The noise of each kind of operation."""

    gate: float
    measure: float
    reset: float
    idle: float


@dataclass(frozen=True)
class NoisyReadout:
    """A readout for the protocol's stages. `ends_perfectly` adds a last round without noise."""

    rates: Rates
    schedule: Schedule
    rounds: int
    ends_perfectly: bool = False

    def __call__(self, draft: Draft, party: int) -> None:
        for _ in range(self.rounds):
            draft.compare(party, self._round(draft, party))
        if self.ends_perfectly:
            draft.compare(party, draft.measure_checks(party))

    def _round(self, draft: Draft, party: int) -> list[int]:
        code, rates, schedule = draft.code, self.rates, self.schedule
        data = np.array(draft.block(party))
        ancillas = len(draft.parties) * code.n + party * len(schedule) + np.arange(len(schedule))
        paulis, is_busy = letters(code), schedule >= 0
        # An ancilla is reset just before its first gate and measured just after its last.
        is_live = (is_busy.cumsum(axis=1) > 0) & (is_busy[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)

        def noise(channel: str, qubits: object, rate: float) -> None:
            if rate:
                draft.emit(channel, np.ravel(qubits), rate)  # type: ignore[call-overload]

        draft.emit("RX", ancillas)
        noise("Z_ERROR", ancillas, rates.reset)
        noise("DEPOLARIZE1", data, rates.idle)
        for step in range(schedule.shape[1]):
            checks = np.flatnonzero(is_busy[:, step])
            qubits = schedule[checks, step]
            pairs = np.column_stack([ancillas[checks], data[qubits]])
            for letter, gate in enumerate(("CX", "CZ", "CY"), 1):
                draft.emit(gate, pairs[paulis[checks, qubits] == letter].ravel())
            noise("DEPOLARIZE2", pairs, rates.gate)
            waiting = [*np.delete(data, qubits), *ancillas[is_live[:, step] & ~is_busy[:, step]]]
            noise("DEPOLARIZE1", waiting, rates.idle)
            draft.lines.append("TICK")
        noise("DEPOLARIZE1", data, rates.idle)
        targets = [
            f"{'!' * int(sign)}{qubit}" for qubit, sign in zip(ancillas, code.signs, strict=True)
        ]
        return draft.measure("MX", targets, *[rates.measure] * bool(rates.measure))
