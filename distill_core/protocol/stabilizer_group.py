"""The signed stabilizer group of a state, at a cost that follows the weight of its generators.

Stim's tableau answers the same questions, and the tests compare the two. It takes quadratic time
or worse to build, which is too slow for thousands of parties.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from distill_core.algebra import gf2, pauli
from distill_core.algebra.gf2 import Bits


class Pauli(NamedTuple):
    """The operator i^phase X^x Z^z.

    Attributes:
        x: The qubits with an X, as the bits of an integer. Qubit 0 is the highest.
        z: The same for Z.
        phase: The power of i, from 0 to 3.
    """

    x: int
    z: int
    phase: int

    @staticmethod
    def hermitian(x: int, z: int, sign: int = 0) -> Pauli:
        """A product of the letters X, Y and Z.

        Args:
            x: The qubits with X or Y.
            z: The qubits with Z or Y.
            sign: 1 for minus.
        """
        return Pauli(x, z, ((x & z).bit_count() + 2 * sign) % 4)

    @property
    def is_negative(self) -> bool:
        """Whether a Hermitian operator has a minus sign when it is written in letters."""
        return (self.phase - (self.x & self.z).bit_count()) % 4 == 2

    def times(self, other: Pauli) -> Pauli:
        """The product of two operators."""
        phase = self.phase + other.phase + 2 * (self.z & other.x).bit_count()
        return Pauli(self.x ^ other.x, self.z ^ other.z, phase % 4)


def signed_paulis(rows: Bits, signs: Iterable[int]) -> list[Pauli]:
    """Operators given as a matrix.

    Args:
        rows: Shape (operators, 2 * qubits), as [X|Z].
        signs: 1 for each row whose sign is minus.
    """
    xs, zs = map(gf2.to_ints, pauli.halves(rows))
    return [Pauli.hermitian(x, z, int(sign)) for x, z, sign in zip(xs, zs, signs, strict=True)]


class StabilizerGroup:
    """A group of commuting operators in echelon form, with the X columns first.

    Attributes:
        x_pivots: The rows with an X part, by the bit length of that part.
    """

    def __init__(self, generators: Iterable[Pauli]) -> None:
        self.x_pivots: dict[int, Pauli] = {}
        self._z_pivots: dict[int, Pauli] = {}
        for generator in generators:
            row = self._reduced(generator)
            if row.x:
                self.x_pivots[row.x.bit_length()] = row
            else:
                self._z_pivots[row.z.bit_length()] = row

    def _reduced(self, operator: Pauli) -> Pauli:
        while row := self.x_pivots.get(operator.x.bit_length()):
            operator = operator.times(row)
        if not operator.x:
            while row := self._z_pivots.get(operator.z.bit_length()):
                operator = operator.times(row)
        return operator

    def eigenphase(self, operator: Pauli) -> int | None:
        """The power of i by which an operator multiplies the state; None if it changes it."""
        rest = self._reduced(operator)
        return None if rest.x or rest.z else rest.phase
