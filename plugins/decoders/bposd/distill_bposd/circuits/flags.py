"""`bposd` on a circuit with loss.

Each set of equal columns is presented as the X part of a qubit, which is erased when any flag
names one of them. So the decoder needs nothing that it does not have for a lossy link.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from distill_bposd.circuits.graph import row_tuples
from distill_core import Answer, Noise, Problem
from distill_core.algebra import Bits, Packed, pack, unpack


class WithFlags:
    """A decoder of Pauli noise and erasure, at work on a circuit's problem with `erasures`.

    Args:
        compile_decoder: Gives a function with `decode_packed`, for a problem with Pauli noise.
    """

    def __init__(self, problem: Problem, compile_decoder: Callable[[Problem], Any]) -> None:
        assert problem.erasures is not None
        self._columns, priors = problem.columns, problem.column_priors
        # Decoding is relative to the likeliest error, so that equal columns can share a site.
        self._likeliest = priors > 0.5
        self._likeliest_checks = problem.checks @ self._likeliest.astype(np.uint8) % 2 == 1
        priors = np.minimum(priors, 1 - priors)
        seen, flags_of = row_tuples(problem.checks.T), row_tuples(problem.erasures.T)
        sites: dict[tuple[int, ...], int] = {}
        usual: list[int] = []
        losses: list[list[tuple[int, int, int]]] = []  # no site is twice in one layer
        depths = [0] * problem.columns
        for column in np.argsort(-priors, kind="stable").tolist():
            site = sites.setdefault(seen[column], len(sites))
            if site == len(usual):
                usual.append(column)
            for flag in flags_of[column]:
                if depths[site] == len(losses):
                    losses.append([])
                losses[depths[site]].append((flag, column, site))
                depths[site] += 1
        self._usual = np.array(usual, np.intp)
        self._layers = [np.array(layer).T for layer in losses]

        def widened(matrix: csr_matrix) -> Any:
            own: Any = matrix[:, self._usual]
            own.resize(matrix.shape[0], 2 * len(usual))  # no check sees the Z parts
            return own

        noise = Noise(np.outer(priors[self._usual], [1, 0, 0]), np.full(len(usual), 0.5))
        self._inner = compile_decoder(
            Problem(widened(problem.checks), widened(problem.observables), noise)
        )

    def decode_packed(self, syndromes: Packed, erased: Packed | None) -> Answer:
        """Corrections for a packed batch.

        Args:
            syndromes: Shape (checks, words).
            erased: Shape (flags, words), or None.
        """
        lost = np.zeros((len(self._usual), syndromes.shape[1]), np.uint64)
        layers = [] if erased is None else [(erased[f], c, s) for f, c, s in self._layers]
        for raised, _, sites in layers:
            lost[sites] |= raised
        syndromes = np.where(self._likeliest_checks[:, None], ~syndromes, syndromes)
        found = self._inner.decode_packed(syndromes, lost).corrections[: len(lost)].copy()
        # Equal columns can differ in their observables, and one that is erased is the likelier.
        corrections = np.zeros((self._columns, syndromes.shape[1]), np.uint64)
        for raised, columns, sites in layers:
            corrections[columns] |= found[sites] & raised
            found[sites] &= ~raised
        corrections[self._usual] |= found
        corrections[self._likeliest] ^= ~np.uint64(0)
        return Answer(corrections)

    def __call__(self, syndromes: Bits, erased: Bits | None = None) -> Bits:
        answer = self.decode_packed(pack(syndromes), None if erased is None else pack(erased))
        assert answer.corrections is not None
        return unpack(answer.corrections, len(syndromes))
