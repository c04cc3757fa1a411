"""The signs of the logical stabilizers after the hub's measurements, and their repair."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np
import stim

from distill_core.algebra import gf2, pauli
from distill_core.algebra.gf2 import Bits
from distill_core.protocol.basis_search import against_copies
from distill_core.protocol.pairing import MAX_CIRCUIT_QUBITS, Pairing, require_network_size
from distill_core.protocol.physical_operators import LogicalCopy
from distill_core.protocol.stabilizer_group import Pauli, StabilizerGroup, signed_paulis


class ConditionalRepair(NamedTuple):
    """A logical Pauli that the hub applies only if some of its outcomes have odd parity.

    Attributes:
        copy: The copy that it acts on, from 0.
        repair: Shape (2N,): the Pauli, as [X|Z].
        outcomes: The hub's outcomes, numbered `party * checks + check`.
    """

    copy: int
    repair: Bits
    outcomes: list[int]


@dataclass(frozen=True, eq=False)
class Frame:
    """Logical Paulis that the hub applies so that every stabilizer has the state's sign.

    Attributes:
        constant: Shape (k, 2N): the Pauli for each copy.
        conditional: Further Paulis that depend on the hub's outcomes. Only pairs outside the
            paper's two theorems need any.
    """

    constant: Bits
    conditional: list[ConditionalRepair] = field(default_factory=list)


def pauli_frame(pairing: Pairing) -> Frame:
    """Solve for the frame. Each sign is read off the raw copies' own stabilizer group."""
    code, state = pairing.code, pairing.encoded
    require_network_size(code, state, "solving for the Pauli frame", MAX_CIRCUIT_QUBITS)
    generators = signed_paulis(state.generators, state.signs)
    raw_copy = StabilizerGroup(generators)
    phases = _phases_on_raw_copies(pairing.basis, generators, raw_copy)
    conditional = []
    if undecided := [divmod(i, state.parties) for i, phase in enumerate(phases) if phase is None]:
        # These survive only as a product with checks, so the hub's outcomes enter their signs.
        stabilizers = [
            LogicalCopy(pairing.basis, copy)
            .physical(state.generators[generator], state.signs[generator])
            .to_stim(code.n * state.parties)
            for copy, generator in undecided
        ]
        repairs = pauli.duals(state.generators)
        products = _checks_that_complete(pairing, stabilizers)
        for (copy, generator), stabilizer, chosen in zip(
            undecided, stabilizers, products, strict=True
        ):
            checks = stim.PauliString()
            for used in chosen.reshape(state.parties, -1).astype(bool):
                checks += pauli.product(code.checks[used], code.signs[used])
            phases[copy * state.parties + generator] = _phase_of(
                stabilizer * checks, code.n, raw_copy
            )
            outcomes = np.flatnonzero(chosen).tolist()
            conditional.append(ConditionalRepair(copy, repairs[generator], outcomes))
    if not set(phases) <= {0, 2}:
        raise AssertionError("a logical stabilizer did not survive the hub's measurements")
    is_wrong = (np.array(phases) == 2).astype(np.uint8).reshape(code.k, state.parties)
    if not is_wrong.any():
        return Frame(np.zeros((code.k, 2 * state.parties), np.uint8), conditional)
    flipped_by = np.ascontiguousarray(pauli.swapped(state.generators).T)
    return Frame(gf2.express(is_wrong, flipped_by)[0], conditional)


def _phases_on_raw_copies(
    basis: Bits, generators: list[Pauli], raw_copy: StabilizerGroup
) -> list[int | None]:
    """Each logical stabilizer's eigenvalue before the hub measures, as a power of i, or None.

    A logical stabilizer is a product of one factor for each raw copy. The factor depends only on
    the letters that logical X and logical Z have on that copy's qubit, so few are distinct.
    """

    def spread(letter: int, parties: int) -> Pauli:
        return Pauli.hermitian(parties if letter & 1 else 0, parties if letter & 2 else 0)

    @cache
    def factor(generator: Pauli, x_letter: int, z_letter: int) -> int | None:
        operator = spread(x_letter, generator.x).times(spread(z_letter, generator.z))
        return raw_copy.eigenphase(operator)

    def phase(generator: Pauli, letter_pairs: Counter[tuple[int, int]]) -> int | None:
        total = generator.phase
        for letters, count in letter_pairs.items():
            if (each := factor(generator, *letters)) is None:
                return None
            total += count * each
        return total % 4

    xs, zs = pauli.halves(basis)
    phases: list[int | None] = []
    for of_x, of_z in zip(*np.split(xs + 2 * zs, 2), strict=True):
        letter_pairs = Counter(zip(of_x.tolist(), of_z.tolist(), strict=True))
        phases += [phase(generator, letter_pairs) for generator in generators]
    return phases


def _phase_of(operator: stim.PauliString, n: int, raw_copy: StabilizerGroup) -> int | None:
    """The eigenvalue of an operator on all n raw copies, as a power of i, or None."""
    by_copy = np.hstack([part.reshape(-1, n).T for part in operator.to_numpy()]).astype(np.uint8)
    total = 2 if operator.sign == -1 else 0
    for factor in signed_paulis(by_copy, [0] * n):
        if (phase := raw_copy.eigenphase(factor)) is None:
            return None
        total += phase
    return total % 4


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
