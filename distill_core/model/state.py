"""The state interface."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Self

import stim
from numpy.typing import ArrayLike

from distill_core.algebra import gf2, operators, pauli
from distill_core.algebra.gf2 import Bits
from distill_core.errors import InputError
from distill_core.model.channel import LogicalChannel


class State:
    """A stabilizer state with one qubit for each party.

    Args:
        generators: 0/1, shape (generators, 2N), as [X|Z]. Redundant ones are dropped.
        signs: 0/1, one for each generator; 1 is minus.

    A family with a closed form subclasses this and overrides `infidelity`.

    >>> State.from_paulis("XXX,ZZI,IZZ").parties
    3
    """

    notes: tuple[str, ...] = ()  # what results should say of it, such as how its file was read

    def __init__(
        self, generators: ArrayLike, signs: ArrayLike | None = None, *, name: str = "custom"
    ) -> None:
        rows, sign_bits = operators.validated(generators, signs)
        kept = gf2.independent_rows(rows)
        if len(kept) < len(rows):
            operators.require_consistent_signs(rows, sign_bits)
        if len(kept) < rows.shape[1] // 2:
            raise InputError(
                f"a state of {rows.shape[1] // 2} qubits needs as many independent generators, "
                f"and these are {len(kept)}"
            )
        self._generators, self._signs = rows[kept], sign_bits[kept]
        self._generators.flags.writeable = self._signs.flags.writeable = False
        self.name = name

    @classmethod
    def from_paulis(cls, strings: str | Iterable[str], name: str = "custom") -> Self:
        """A state from signed Pauli strings, in a list or between commas.

        Args:
            strings: Such as "XXX,ZZI,-IZZ".
        """
        return cls(*operators.parse_paulis(strings), name=name)

    @classmethod
    def from_stim(cls, stabilizers: list[stim.PauliString], name: str = "custom") -> Self:
        """A state from Stim's signed Pauli strings."""
        return cls(*pauli.from_stim(stabilizers), name=name)

    @classmethod
    def css(cls, hx: ArrayLike, hz: ArrayLike, name: str = "custom") -> Self:
        """A state from its X generators and its Z generators, a column for each party.

        Args:
            hx: The X generators: 0/1, shape (generators, N).
            hz: The Z generators, likewise.
        """
        return cls(operators.css_rows(hx, hz), name=name)

    def __repr__(self) -> str:
        return f"<State {self.name} parties={self.parties}>"

    @property
    def generators(self) -> Bits:
        """uint8, shape (N, 2N): independent generators as [X|Z]."""
        return self._generators

    @property
    def signs(self) -> Bits:
        """uint8, shape (N,): 1 where a generator's sign is minus."""
        return self._signs

    @property
    def parties(self) -> int:
        """N, the number of qubits."""
        return len(self.generators)

    @cached_property
    def is_css(self) -> bool:
        """Whether some choice of generators is pure X and pure Z."""
        return sum(map(gf2.rank, pauli.halves(self.generators))) == self.parties

    @cached_property
    def is_ghz(self) -> bool:
        """Whether ZZ on every two parties is a stabilizer, up to its sign."""
        x = pauli.halves(self.generators)[0]
        return bool(x.any() and (x == x[:, :1]).all())

    def paulis(self) -> list[str]:
        """The generators as signed strings."""
        return list(map(pauli.to_text, self.generators, self.signs))

    def tableau(self) -> stim.Tableau:
        """A Clifford operation that makes the state from |0...0>."""
        return stim.Tableau.from_stabilizers(list(map(pauli.to_stim, self.generators, self.signs)))

    def infidelity(self, channels: Sequence[LogicalChannel]) -> float | None:
        """The infidelity of k copies under one channel a party; None leaves it to the core.

        Parties with equal channels share one object.

        Args:
            channels: Each party's channel on its k logical qubits.
        """
        return None
