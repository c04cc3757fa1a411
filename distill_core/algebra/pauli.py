"""Pauli operators as rows [x | z] of bits, with their signs kept beside them."""

import numpy as np
import stim

from distill_core.algebra import gf2
from distill_core.algebra.gf2 import Bits

LETTERS = "IXZY"  # indexed by x + 2 z


def halves(operators: Bits) -> tuple[Bits, Bits]:
    """The X part and the Z part."""
    n = operators.shape[-1] // 2
    return operators[..., :n], operators[..., n:]


def swapped(operators: Bits) -> Bits:
    """[z | x]: its dot product with an operator is 1 if the two anticommute."""
    return np.concatenate(halves(operators)[::-1], axis=-1)


def anticommutes(left: Bits, right: Bits) -> Bits:
    """Entry (i, j) is 1 if `left[i]` and `right[j]` anticommute."""
    return gf2.matmul(left, swapped(right).T)


def first_anticommuting_pair(operators: Bits) -> tuple[int, int] | None:
    """Two rows that anticommute, if there are any."""
    x, z = halves(operators)
    overlaps = gf2.matmul(x, z.T)
    clashes = overlaps != overlaps.T
    if not clashes.any():
        return None
    return divmod(int(clashes.argmax()), len(operators))


def is_pure(operators: Bits) -> bool:
    """Whether each row holds X alone or Z alone."""
    x, z = halves(operators)
    return not (x.any(axis=1) & z.any(axis=1)).any()


def from_css(x_rows: Bits, z_rows: Bits) -> Bits:
    """X on the support of each of `x_rows`, then Z on that of each of `z_rows`."""
    n = x_rows.shape[1]
    operators = np.zeros((len(x_rows) + len(z_rows), 2 * n), np.uint8)
    operators[: len(x_rows), :n] = x_rows
    operators[len(x_rows) :, n:] = z_rows
    return operators


def to_text(operator: Bits, sign: int | None = None) -> str:
    """One operator as letters, after + or - if its sign bit is given."""
    x, z = halves(operator)
    letters: str = np.frombuffer(LETTERS.encode(), np.uint8)[x + 2 * z].tobytes().decode()
    return letters if sign is None else "+-"[sign] + letters


def to_stim(operator: Bits, sign: int = 0) -> stim.PauliString:
    """One operator for Stim."""
    x, z = halves(operator.astype(bool))
    return stim.PauliString.from_numpy(xs=x, zs=z, sign=-1 if sign else 1)


def from_stim(operators: list[stim.PauliString]) -> tuple[Bits, Bits]:
    """The rows and sign bits of Hermitian operators of one length."""
    rows = np.array([np.concatenate(each.to_numpy()) for each in operators], np.uint8)
    return rows, np.array([each.sign == -1 for each in operators], np.uint8)


def product(operators: Bits, signs: Bits) -> stim.PauliString:
    """The signed product of the rows, in order."""
    total = stim.PauliString(operators.shape[1] // 2)
    for operator, sign in zip(operators, signs, strict=True):
        total *= to_stim(operator, sign)
    return total


def contradiction(operators: Bits, signs: Bits) -> list[int]:
    """Commuting rows whose product is minus the identity; empty if there are none."""
    for relation in gf2.nullspace(np.ascontiguousarray(operators.T)):
        rows = np.flatnonzero(relation)
        if product(operators[rows], signs[rows]).sign == -1:
            return [int(row) for row in rows]
    return []


def duals(operators: Bits) -> Bits:
    """For independent rows: row i of the answer anticommutes with `operators[i]` alone."""
    wanted = np.eye(len(operators), dtype=np.uint8)
    return gf2.express(wanted, np.ascontiguousarray(swapped(operators).T))[0]
