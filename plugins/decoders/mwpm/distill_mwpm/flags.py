"""Matching with a circuit's erasure flags, on one fixed graph.

A raised flag makes its edges free. To build a graph for each shot would take far longer than to
match on it. So an edge u - v of weight w becomes a path u - a - b - v of weights w/4, w/2 and w/4,
and its flag puts defects on a and b. These are matched for w/2 whether the edge is used or not.
"""

import numpy as np
from scipy.sparse import bmat, csr_matrix, eye, hstack

from distill_core import Answer, Problem
from distill_core.algebra import Bits, Packed, pack, unpack
from distill_mwpm.matching import IndependentMatching
from distill_mwpm.weights import edge_weights

_HEAVIEST = 2.0  # for an edge that only loss flips; the defects of a heavier one would grow far


class ErasureMatching:
    """Matches X and Z apart, with the flags of `problem.erasures`."""

    def __init__(self, problem: Problem) -> None:
        assert problem.erasures is not None
        checks, (weights, likeliest) = problem.checks.tocsc(), edge_weights(problem)
        edges = np.flatnonzero(problem.erasures.getnnz(axis=0) * checks.getnnz(axis=0))
        self._columns, self._edges = problem.columns, len(edges)
        self._edge_of, self._flag_of = problem.erasures[:, edges].T.nonzero()
        # The edge's own column stays as u - a, and its second check, if any, moves to b - v.
        moved = np.flatnonzero(checks.getnnz(axis=0)[edges] == 2)
        places = checks.indptr[edges[moved]] + 1
        far_ends = csr_matrix(
            (checks.data[places], (checks.indices[places], moved)), (checks.shape[0], len(edges))
        )
        checks.data[places] = 0
        same = eye(len(edges), dtype=np.uint8)
        near_ends = eye(problem.columns, dtype=np.uint8, format="csr")[edges]
        paths = [[checks, None, far_ends], [near_ends, same, None], [None, same, same]]
        unused = csr_matrix(np.zeros((problem.observables.shape[0], 2 * len(edges)), np.uint8))
        graph = Problem(bmat(paths), hstack([problem.observables, unused]))  # type: ignore[arg-type]
        quarters = np.minimum(weights[edges], _HEAVIEST) / 4
        weights[edges] = quarters
        self._matching = IndependentMatching(
            graph,
            np.concatenate([weights, 2 * quarters, quarters]),
            np.concatenate([likeliest, likeliest[edges], likeliest[edges]]),
        )

    def _with_defects(self, syndromes: Packed, erased: Packed | None) -> Packed:
        defects = np.zeros((self._edges, syndromes.shape[1]), np.uint64)
        if erased is not None:
            np.bitwise_or.at(defects, self._edge_of, erased[self._flag_of])
        return np.vstack([syndromes, defects, defects])

    def __call__(self, syndromes: Bits, erased: Bits | None = None) -> Bits:
        rows = self._with_defects(pack(syndromes), None if erased is None else pack(erased))
        return self._matching(unpack(rows, len(syndromes)))[:, : self._columns]

    def decode_packed(self, syndromes: Packed, erased: Packed | None) -> Answer:
        """The flips of a packed batch."""
        return self._matching.decode_packed(self._with_defects(syndromes, erased), None)
