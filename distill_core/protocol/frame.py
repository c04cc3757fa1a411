"""The signs of the logical stabilizers after the hub's measurements, and their repair."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache

import numpy as np
import stim

from distill_core.algebra import gf2, pauli
from distill_core.algebra.gf2 import Bits
from distill_core.protocol.definition import against_copies
from distill_core.protocol.pairing import Pairing, require_network_size


def logical_operator(basis: Bits, copy: int, operator: Bits, sign: int = 0) -> stim.PauliString:
    """An operator on the N qubits of one logical copy, written on all nN physical qubits."""
    x, z = pauli.to_stim(basis[copy]), pauli.to_stim(basis[len(basis) // 2 + copy])
    blocks = [stim.PauliString(len(x)), x, z, 1j * x * z]
    total = stim.PauliString("-" if sign else "+")
    xs, zs = pauli.halves(operator)
    for letter in (xs + 2 * zs).tolist():
        total += blocks[letter]
    return total


def logical_stabilizers(pairing: Pairing) -> list[stim.PauliString]:
    """What the k copies must satisfy. Entry `copy * N + g` is generator g on that copy."""
    state = pairing.encoded
    return [
        logical_operator(pairing.basis, copy, generator, sign)
        for copy in range(pairing.code.k)
        for generator, sign in zip(state.generators, state.signs, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Frame:
    """Logical Paulis that the hub applies so that every stabilizer has the state's sign.

    Attributes:
        constant: Shape (k, 2N): the Pauli for each copy.
        conditional: (copy, Pauli, outcomes): applied too if those hub outcomes, numbered
            `party * checks + check`, have odd parity. Only pairs outside the paper's two
            theorems need any.
    """

    constant: Bits
    conditional: list[tuple[int, Bits, list[int]]] = field(default_factory=list)


def pauli_frame(pairing: Pairing) -> Frame:
    """Solve for the frame. Each sign is read off the raw copies' own stabilizer group."""
    code, state = pairing.code, pairing.encoded
    require_network_size(code, state, "solving for the Pauli frame")
    n, parties = code.n, state.parties
    raw_copy = stim.TableauSimulator()
    raw_copy.set_inverse_tableau(state.tableau().inverse())

    @cache
    def on_raw_copy(x: bytes, z: bytes) -> int:
        operator = pauli.to_stim(np.frombuffer(x + z, np.uint8))
        return int(raw_copy.peek_observable_expectation(operator))

    def expectation(operator: stim.PauliString) -> int:
        x, z = (part.reshape(parties, n).T.copy() for part in operator.to_numpy())
        value = int(operator.sign.real)
        for x_row, z_row in zip(x, z, strict=True):
            value *= on_raw_copy(x_row.tobytes(), z_row.tobytes())
        return value

    stabilizers = logical_stabilizers(pairing)
    signs = [expectation(stabilizer) for stabilizer in stabilizers]
    repairs = pauli.duals(state.generators)
    conditional = []
    if open_signs := [index for index, sign in enumerate(signs) if sign == 0]:
        # These survive only as a product with checks, so the hub's outcomes enter their signs.
        products = _checks_that_complete(pairing, [stabilizers[index] for index in open_signs])
        for index, chosen in zip(open_signs, products, strict=True):
            checks = stim.PauliString()
            for used in chosen.reshape(parties, -1).astype(bool):
                checks += pauli.product(code.checks[used], code.signs[used])
            signs[index] = expectation(stabilizers[index] * checks)
            copy, generator = divmod(index, parties)
            conditional.append((copy, repairs[generator], np.flatnonzero(chosen).tolist()))
    if 0 in signs:
        raise AssertionError("a logical stabilizer did not survive the hub's measurements")
    flipped = (np.array(signs) < 0).astype(np.uint8).reshape(code.k, parties)
    return Frame(gf2.matmul(flipped, repairs), conditional)


def _checks_that_complete(pairing: Pairing, operators: list[stim.PauliString]) -> Bits:
    """For each operator, checks whose product with it stabilizes the raw copies."""
    code, state = pairing.code, pairing.encoded
    a, b = pauli.halves(state.generators)
    clashes = []
    for operator in operators:
        x, z = (part.reshape(-1, code.n).astype(np.uint8) for part in operator.to_numpy())
        clashes.append((gf2.matmul(a, z) ^ gf2.matmul(b, x)).ravel())
    of_checks = against_copies(state, pauli.swapped(code.checks))
    return gf2.express(np.array(clashes), np.ascontiguousarray(of_checks.T))[0]
