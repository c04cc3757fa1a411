"""Which checks min-sum should use.

Min-sum takes every check for independent evidence. A check that repeats another, or is the
product of a few, makes it count the same evidence again, and with many such checks it settles on
nonsense. The little redundancy that belongs to a code's design, as in bicycle and toric codes, does
help, and is kept.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class Selection(NamedTuple):
    """The rows that are kept, in their own order, and the rank of all rows."""

    rows: NDArray[np.intp]
    rank: int


def select_checks(checks: csr_matrix, edges: csr_matrix | None = None) -> Selection:
    """The lightest independent checks, and those redundant ones that do no harm.

    A redundant check is kept if it is new, is no product of lighter ones, and puts no variable in
    more checks than the independent ones put any. At most as many are kept as are independent.

    Args:
        checks: A 0/1 matrix with a row for each check.
        edges: The variables that each check is joined to, if those are not its columns.
    """
    edges = checks if edges is None else edges
    variables = np.split(edges.indices, edges.indptr[1:-1])
    independent, spare = _split(checks, np.diff(edges.indptr))
    degrees = np.bincount(edges[independent].indices, minlength=edges.shape[1])
    busiest, kept = degrees.max(initial=0), list(independent)
    for row in spare:
        if len(kept) < 2 * len(independent) and degrees[variables[row]].max() < busiest:
            degrees[variables[row]] += 1
            kept.append(row)
    return Selection(np.array(sorted(kept), np.intp), len(independent))


def _split(checks: csr_matrix, weights: NDArray[np.int32]) -> tuple[list[int], list[int]]:
    """A lightest basis, and the other distinct rows that lighter ones do not span."""
    columns = np.split(checks.indices, checks.indptr[1:-1])
    echelon: dict[int, tuple[int, int]] = {}  # by leading bit: a vector, and its check's weight
    distinct: set[int] = set()
    independent, spare = [], []
    for row in np.argsort(weights, kind="stable").tolist():
        vector = sum(1 << column for column in columns[row].tolist())
        if not vector or vector in distinct:
            continue
        distinct.add(vector)
        heaviest_used, weight = 0, int(weights[row])
        while pivot := echelon.get(vector.bit_length()):
            vector ^= pivot[0]
            heaviest_used = max(heaviest_used, pivot[1])
        if vector:
            echelon[vector.bit_length()] = vector, weight
            independent.append(row)
        elif heaviest_used == weight:
            spare.append(row)
    return independent, spare
