"""The same decoder from the ldpc package, a call for each shot."""

from collections.abc import Callable

import ldpc
import numpy as np
from scipy.sparse import csr_matrix, identity

from distill_bposd.redundancy import select_checks
from distill_core import Problem
from distill_core.algebra import Bits


def with_ldpc(
    problem: Problem, iterations: int, scaling: float, order: int
) -> Callable[[Bits], Bits]:
    """A decoding function, with ldpc's serial schedule."""
    likeliest = (problem.priors > 0.5).astype(np.uint8)
    priors = np.clip(np.minimum(problem.priors, 1 - problem.priors), 1e-15, 0.499)
    offset = (problem.checks @ likeliest % 2).astype(np.uint8)
    sectors = []
    for all_rows, columns in problem.sectors():
        kept, rank = select_checks(problem.checks[all_rows])
        rows = np.array(all_rows)[kept]
        # ldpc decodes badly when columns are equal, so the likeliest one stands for them all.
        ranked = np.array(columns)[np.argsort(-priors[columns], kind="stable")]
        checks = problem.checks[rows][:, ranked].toarray()
        _, first, group = np.unique(checks, return_index=True, return_inverse=True, axis=1)
        distinct, in_group = (
            csr_matrix(checks[:, first]),
            identity(len(first), np.uint8, "csr")[group],
        )
        merged = Problem(
            distinct, distinct[:0], faults=in_group, fault_probabilities=priors[ranked]
        ).priors
        by_place = np.argsort(ranked[first])
        checks = np.ascontiguousarray(checks[:, first[by_place]])
        # ldpc corrupts the heap if the order exceeds the number of columns beyond the rank.
        safe_order = min(order, checks.shape[1] - rank)
        decoder = ldpc.BpOsdDecoder(
            checks,
            error_channel=merged[by_place].tolist(),
            bp_method="ms",
            ms_scaling_factor=scaling,
            max_iter=iterations,
            schedule="serial",
            osd_method="osd_cs" if safe_order else "osd_0",
            osd_order=safe_order,
        )
        sectors.append((rows, ranked[first[by_place]], decoder))

    def decode(syndromes: Bits) -> Bits:
        corrections = np.tile(likeliest, (len(syndromes), 1))
        for rows, columns, decoder in sectors:
            own = (syndromes ^ offset)[:, rows]
            for shot in np.flatnonzero(own.any(axis=1)):
                corrections[shot, columns] ^= decoder.decode(own[shot])
        return corrections

    return decode
