"""Searches for a logical basis in which a code distils a state.

The hub's measurements leave a group of logical stabilizers. By the paper's definition, the code
distils the state if that group is, in some logical basis, the group of k copies of the state.
"""

import random

import numpy as np

from distill_core.algebra import gf2, logicals, pauli
from distill_core.algebra.gf2 import Bits
from distill_core.model.code import Code
from distill_core.model.state import State

_RESTARTS = 40
_DRAWS = 128


def against_copies(state: State, rows: Bits) -> Bits:
    """Dot products of the raw copies' generators with `rows` on each party's block.

    Row `generator * n + copy`, column `party * len(rows) + row`.

    Args:
        rows: Shape (rows, 2n): vectors on one block.
    """
    pairs = zip(pauli.halves(state.generators), pauli.halves(rows), strict=True)
    x_part, z_part = (np.kron(of_state, of_rows.T).astype(np.uint8) for of_state, of_rows in pairs)
    return x_part ^ z_part


def surviving_group(code: Code, state: State) -> Bits:
    """Shape (kN, N, 2k): the logical stabilizers that survive, as each party's class [a|b]."""
    syndromes = against_copies(state, pauli.swapped(code.checks))
    classes = against_copies(state, logicals.class_map(code.basis))
    span = gf2.Span(gf2.to_ints(np.hstack([syndromes, classes])))
    commuting = [row for top, row in span.rows.items() if top <= classes.shape[1]]
    return gf2.from_ints(commuting, classes.shape[1]).reshape(-1, state.parties, 2 * code.k)


def basis_that_distils(code: Code, state: State) -> Bits | None:
    """A logical basis that meets the definition, or None.

    Whether a logical X and Z hold one copy of the state is a linear condition on the two. Pairs
    are drawn from its solutions until they make a basis. A search reaches a dead end with a
    probability well under 1/2 and is restarted, so a basis that exists is missed less often than
    once in 1e12.
    """
    k = code.k
    survivors = pauli.swapped(surviving_group(code, state))
    by_party = survivors.transpose(1, 0, 2).reshape(state.parties, -1)
    halves = [
        gf2.matmul(part, by_party).reshape(-1, 2 * k) for part in pauli.halves(state.generators)
    ]
    solutions = gf2.to_ints(gf2.nullspace(np.hstack(halves)))
    rng = random.Random(0)
    for _ in range(_RESTARTS):
        pairs = _draw_pairs(solutions, k, rng)
        if len(pairs) == k:
            xs, zs = pauli.halves(gf2.from_ints(pairs, 4 * k))
            return gf2.matmul(np.vstack([xs, zs]), code.basis)
        if not pairs:
            break
    return None


def _draw_pairs(space: list[int], k: int, rng: random.Random) -> list[int]:
    """Anticommuting pairs (X, Z), each commuting with the others, for as long as any are left."""

    def swapped(operator: int) -> int:
        x, z = divmod(operator, 1 << k)
        return (z << k) | x

    pairs: list[int] = []
    while len(pairs) < k:
        for _ in range(_DRAWS):
            pair = 0
            for vector in space:
                if rng.getrandbits(1):
                    pair ^= vector
            x, z = divmod(pair, 1 << 2 * k)
            if (x & swapped(z)).bit_count() % 2:
                break
        else:
            break
        pairs.append(pair)
        # Keep the pairs whose X and Z both commute with this X and this Z.
        for condition in (swapped(x), swapped(z), swapped(x) << 2 * k, swapped(z) << 2 * k):
            space = _orthogonal_part(space, condition)
    return pairs


def _orthogonal_part(space: list[int], condition: int) -> list[int]:
    """A basis of the vectors of `space` whose dot product with `condition` is 0."""

    def clashes(vector: int) -> bool:
        return (vector & condition).bit_count() % 2 == 1

    pivot = next(filter(clashes, space), 0)
    return [vector ^ pivot if clashes(vector) else vector for vector in space if vector != pivot]
