"""Shots of a network's circuit, from Stim."""

import numpy as np
import stim

from distill_core.algebra.packed import Packed
from distill_core.model.network import Network
from distill_core.sampling.pauli_errors import block_size

_ALWAYS_CHECKED_QUBITS = 300


class CircuitShots:
    """Simulates a network's circuit, a block of shots at a time.

    Attributes:
        block_size: The shots in a block.
        detectors: How many of a block's rows are detectors. The observables follow them.
    """

    def __init__(self, network: Network) -> None:
        self._circuit = network.circuit
        self.block_size = block_size(4 * self._circuit.num_measurements)
        self.detectors: int = self._circuit.num_detectors
        self._wrong_without_noise = np.zeros(self._circuit.num_observables, bool)
        if not network.has_right_signs or self._circuit.num_qubits <= _ALWAYS_CHECKED_QUBITS:
            # Stim reports flips against a noiseless run, which would hide a wrong sign.
            signs = self._circuit.reference_detector_and_observable_signs()[1]
            self._wrong_without_noise = np.array(signs)

    def block(self, seed: int) -> Packed:
        """The detectors, then the observables, of one block."""
        simulator = stim.FlipSimulator(batch_size=self.block_size, seed=seed)
        simulator.do(self._circuit)
        observables = simulator.get_observable_flips(bit_packed=True)
        observables[self._wrong_without_noise] ^= 255
        rows = np.vstack([simulator.get_detector_flips(bit_packed=True), observables])
        return rows.view(np.uint64)
