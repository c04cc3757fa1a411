"""The noise of local operations, and the lines of a circuit that it becomes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distill_core import GateRates, Timing

Qubits = NDArray[np.int64]
_Paulis = tuple[float, ...]


def instruction(gate: str, qubits: Qubits, *rates: float) -> list[str]:
    """A line of Stim; none if it has no targets, or if all its rates are 0."""
    if not qubits.size or (rates and not any(rates)):
        return []
    listed = f"({', '.join(f'{rate:.17g}' for rate in rates)})" if rates else ""
    return [" ".join([gate + listed, *map(str, qubits.ravel().tolist())])]


@dataclass(frozen=True)
class Operations:
    """How noisy a node's circuits are.

    Attributes:
        step_decay: (px, py, pz) of a qubit's memory in a step of gates, or in a reset.
        readout_decay: The same while other qubits are measured.
    """

    rates: GateRates
    step_decay: _Paulis = ()
    readout_decay: _Paulis = ()

    def with_decay(self, timing: Timing) -> "Operations":
        """These operations on memories that decay while they last."""
        decays = (timing.decay(seconds).paulis[0] for seconds in (timing.cycle, timing.readout))
        return Operations(self.rates, *(tuple(each.tolist()) for each in decays))

    @property
    def worst_rate(self) -> float:
        """The highest rate of any operation; 0 if they are perfect."""
        return max(*self.rates, sum(self.step_decay), sum(self.readout_decay))

    def after_step(self, pairs: Qubits, waiting: Qubits) -> list[str]:
        """The noise of a step in which some pairs meet in gates, and other qubits wait."""
        return [
            *instruction("DEPOLARIZE2", pairs, self.rates.gate),
            *instruction("DEPOLARIZE1", waiting, self.rates.idle),
            *self._decay(np.append(pairs, waiting), self.step_decay),
        ]

    def during_reset(self, waiting: Qubits) -> list[str]:
        """The noise of qubits that wait while others are reset."""
        return self.after_step(waiting[:0], waiting)

    def during_readout(self, waiting: Qubits) -> list[str]:
        """The noise of qubits that wait while others are measured."""
        idle = instruction("DEPOLARIZE1", waiting, self.rates.idle)
        return idle + self._decay(waiting, self.readout_decay)

    @staticmethod
    def _decay(qubits: Qubits, paulis: _Paulis) -> list[str]:
        return instruction("PAULI_CHANNEL_1", qubits, *paulis) if paulis else []
