"""Operators on the logical copies, written out on the network's physical qubits."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim

from distill_core.algebra import pauli
from distill_core.algebra.gf2 import Bits
from distill_core.model.state import State


class SparsePauli(NamedTuple):
    """A Hermitian Pauli operator that lists only the qubits that it acts on.

    Attributes:
        terms: (letter, qubit), in the order of the qubits.
        is_negative: Whether its sign is minus.
    """

    terms: list[tuple[str, int]]
    is_negative: bool = False

    @staticmethod
    def of(operator: stim.PauliString) -> SparsePauli:
        """The sparse form of one of Stim's operators."""
        terms = [("_XYZ"[operator[qubit]], qubit) for qubit in operator.pauli_indices()]
        return SparsePauli(terms, operator.sign == -1)

    def targets(self, offset: int = 0) -> list[str]:
        """The terms as Stim targets such as X3."""
        return [f"{letter}{qubit + offset}" for letter, qubit in self.terms]

    def qubits_with(self, letter: str) -> list[int]:
        """Where the operator has one letter."""
        return [qubit for own, qubit in self.terms if own == letter]

    def to_stim(self, qubits: int) -> stim.PauliString:
        """The operator for Stim."""
        operator = stim.PauliString(qubits)
        for letter, qubit in self.terms:
            operator[qubit] = letter
        return -operator if self.is_negative else operator


class LogicalCopy:
    """One of the k copies, which has one logical qubit in each party's block.

    Args:
        basis: Shape (2k, 2n): the logical X operators of a block, then the logical Z operators.
        copy: Which of them, from 0.
    """

    def __init__(self, basis: Bits, copy: int) -> None:
        x, z = pauli.to_stim(basis[copy]), pauli.to_stim(basis[len(basis) // 2 + copy])
        self._n = len(x)
        self._on_block = {
            1: SparsePauli.of(x),
            2: SparsePauli.of(z),
            3: SparsePauli.of(1j * x * z),
        }

    def physical(self, operator: Bits, sign: int = 0) -> SparsePauli:
        """An operator on this copy, written on the physical qubits.

        Args:
            operator: Shape (2N,): [X|Z], with a qubit for each party.
            sign: 1 for minus.
        """
        xs, zs = pauli.halves(operator)
        terms: list[tuple[str, int]] = []
        is_negative = bool(sign)
        for party in np.flatnonzero((xs | zs).astype(bool)).tolist():
            block = self._on_block[int(xs[party] + 2 * zs[party])]
            terms += [(letter, party * self._n + qubit) for letter, qubit in block.terms]
            is_negative ^= block.is_negative
        return SparsePauli(terms, is_negative)


def logical_stabilizers(basis: Bits, state: State) -> Iterator[SparsePauli]:
    """What k copies of a state must satisfy. Entry `copy * N + g` is generator g on that copy."""
    for copy in range(len(basis) // 2):
        logical = LogicalCopy(basis, copy)
        yield from map(logical.physical, state.generators, state.signs)
