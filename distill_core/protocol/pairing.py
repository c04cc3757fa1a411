"""Whether, and how, a code distils a state."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from distill_core.algebra import gf2, logicals
from distill_core.algebra.gf2 import Bits
from distill_core.errors import InputError
from distill_core.model.code import Code
from distill_core.model.state import State
from distill_core.protocol.basis_search import basis_that_distils
from distill_core.protocol.local_gates import after_gates, gates_to_css

MAX_CIRCUIT_QUBITS = 100_000  # for a circuit and its Pauli frame, which are sparse
MAX_NETWORK_QUBITS = 20_000  # for dense linear algebra on all nN qubits
_QUICK_QUBITS = 2_000  # up to here the search is cheap, so it is tried before local gates


@dataclass(frozen=True, eq=False)
class Pairing:
    """How a code distils a state.

    Attributes:
        code: The code of each block.
        state: The state that the parties want.
        basis: The logical basis in which the copies come out.
        encoded: The state that the logical qubits hold: `state` after `gates`.
        gates: A Stim gate for each party, which the hub applies to the raw copies and the party
            undoes; empty if none are needed.
        reason: Why the pair works, in words for the user.
    """

    code: Code
    state: State
    basis: Bits
    encoded: State
    gates: list[str]
    reason: str

    @property
    def change_of_basis(self) -> Bits | None:
        """Takes a class in the code's own basis to one in `basis`; None if they are the same."""
        if np.array_equal(self.basis, self.code.basis):
            return None
        return gf2.matmul(self.code.basis, logicals.class_map(self.basis).T)


def require_network_size(
    code: Code, state: State, purpose: str, limit: int = MAX_NETWORK_QUBITS
) -> None:
    """Refuse work on all nN qubits when they are too many.

    Args:
        purpose: What the work is, for the message.
        limit: The most qubits that it can take.
    """
    qubits = code.n * state.parties
    if qubits > limit:
        raise InputError(
            f"{purpose} takes all {qubits:,} qubits, which is past the limit of {limit:,}"
        )


def pair(code: Code, state: State) -> Pairing | None:
    """How the code distils the state, or None if it does not."""

    def without_gates(basis: Bits, reason: str) -> Pairing:
        return Pairing(code, state, basis, state, [], reason)

    def by_search() -> Pairing | None:
        require_network_size(code, state, "deciding whether this code distils this state")
        basis = basis_that_distils(code, state)
        reason = "the logical stabilizers that survive the hub are those of k copies"
        return None if basis is None else without_gates(basis, reason)

    def with_gates() -> Pairing | None:
        if code.pure_basis is None or (gates := gates_to_css(state)) is None:
            return None
        reason = "single-qubit gates make the state CSS, and the code has a pure-X/pure-Z basis"
        return Pairing(code, state, code.pure_basis, after_gates(state, gates), gates, reason)

    if state.is_css and code.pure_basis is not None:
        return without_gates(
            code.pure_basis, "the state is CSS and the code has a pure-X/pure-Z basis"
        )
    if code.identical_basis is not None:
        return without_gates(code.identical_basis, "the code has a basis with identical supports")
    if code.n * state.parties <= _QUICK_QUBITS:
        return by_search() or with_gates()
    return with_gates() or by_search()


def why_not(code: Code, state: State) -> str:
    """The cause, for a pair that `pair` turns down."""
    if code.pure_basis is None:
        cause = "the code has no pure-X/pure-Z logical basis"
    else:
        cause = (
            "no single-qubit gates make the state CSS, "
            "and the code has no logical basis with identical supports"
        )
    return (
        f"{code.name} does not distil {state.name}: the logical stabilizers that survive the hub "
        f"are not the state's in any logical basis ({cause})"
    )
