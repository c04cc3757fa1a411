"""The encoding unitary of a code."""

import numpy as np
import stim

from distill_core.algebra import gf2, pauli
from distill_core.algebra.gf2 import Bits


def encoder(checks: Bits, basis: Bits) -> stim.Tableau:
    """Takes X and Z on qubit j < k to the logical ones, and Z on the other qubits to checks."""
    k = len(basis) // 2
    stabilizers = checks[gf2.independent_rows(checks)]
    flippers = pauli.duals(np.vstack([stabilizers, basis]))[: len(stabilizers)]
    # Multiplying by checks makes the flippers commute with each other, and changes nothing else.
    flippers ^= gf2.matmul(np.tril(pauli.anticommutes(flippers, flippers)), stabilizers)
    return stim.Tableau.from_conjugated_generators(
        xs=[pauli.to_stim(row) for row in (*basis[:k], *flippers)],
        zs=[pauli.to_stim(row) for row in (*basis[k:], *stabilizers)],
    )
