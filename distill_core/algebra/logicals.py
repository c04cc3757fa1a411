"""Logical bases of a stabilizer code, from any generators.

A basis has 2k rows: logical X 1..k, then logical Z 1..k.
"""

import numpy as np

from distill_core.algebra import gf2, pauli
from distill_core.algebra.gf2 import Bits


def _pure_logicals(checks: Bits, supports: Bits, letter: str) -> Bits:
    """Those `supports` whose pure-`letter` operators are independent of the checks."""
    none = supports[:0]
    operators = pauli.from_css(supports, none) if letter == "X" else pauli.from_css(none, supports)
    return supports[gf2.independent_rows(operators, modulo=checks)]


def pure_basis(checks: Bits, k: int) -> Bits | None:
    """A basis of pure-X and pure-Z operators (the paper's U and V), if there is one."""
    x, z = pauli.halves(checks)
    u = _pure_logicals(checks, gf2.nullspace(z), "X")
    v = _pure_logicals(checks, gf2.nullspace(x), "Z")
    if len(u) < k or len(v) < k:
        return None
    inverse, solved = gf2.express(np.eye(k, dtype=np.uint8), gf2.matmul(v, u.T))
    return pauli.from_css(u, gf2.matmul(inverse, v)) if solved.all() else None


def _dot(left: int, right: int) -> int:
    return (left & right).bit_count() & 1


def identical_basis(checks: Bits, k: int) -> Bits | None:
    """A pure basis whose X and Z have the same support on each logical qubit, if there is one."""
    n = checks.shape[1] // 2
    rest = gf2.to_ints(_pure_logicals(checks, gf2.nullspace(checks.reshape(-1, n)), "X"))
    done: list[int] = []
    while rest:
        odd = next((w for w in rest if _dot(w, w)), None)
        if odd is not None:
            rest.remove(odd)
            found = [odd]
        else:
            # Only even weights are left: a pair of them and one finished vector give three odd.
            first = rest.pop()
            second = next((w for w in rest if _dot(w, first)), None)
            if second is None or not done:
                return None
            rest.remove(second)
            spare = done.pop()
            found = [spare ^ first, spare ^ second, spare ^ first ^ second]
        for vector in found:
            rest = [w ^ vector if _dot(w, vector) else w for w in rest]
        done += found
    if len(done) < k:
        return None
    supports = gf2.from_ints(done, n)
    return pauli.from_css(supports, supports)


def any_basis(checks: Bits) -> Bits:
    """A basis by symplectic Gram-Schmidt."""
    n: int = checks.shape[1] // 2
    normalizer = gf2.nullspace(pauli.swapped(checks))
    rest = gf2.to_ints(normalizer[gf2.independent_rows(normalizer, modulo=checks)])

    def swap(vector: int) -> int:
        return vector >> n | (vector & ((1 << n) - 1)) << n

    xs, zs = [], []
    while rest:
        x = rest.pop(0)
        x_dual = swap(x)
        z = next(w for w in rest if _dot(w, x_dual))
        rest.remove(z)
        z_dual = swap(z)
        rest = [w ^ x * _dot(w, z_dual) ^ z * _dot(w, x_dual) for w in rest]
        xs.append(x)
        zs.append(z)
    return gf2.from_ints(xs + zs, 2 * n)


def class_map(basis: Bits) -> Bits:
    """The matrix that takes an error [x | z] to its logical class [a | b] in this basis."""
    return pauli.swapped(np.roll(basis, len(basis) // 2, axis=0))
