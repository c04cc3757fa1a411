"""Stages of decoding around the kernels. Each stage takes only the shots that the last one left.

A shot keeps the first decision that meets its syndrome, and every stage starts it afresh, so its
answer depends neither on the stages' lengths nor on the shots beside it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from distill_bposd.costs import LARGEST, Costs, binary_costs, pauli_costs
from distill_bposd.lanes import empty_rows
from distill_bposd.min_sum import Graph, Indices, propagate
from distill_bposd.osd import Columns, ordered_statistics
from distill_bposd.shots import gather, keep_lighter, scatter
from distill_core import Answer, Problem, remember
from distill_core.algebra import Bits, Packed, independent_rows, pack, unpack

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_STAGES = (2, 6, 18)  # iterations; most shots settle within the first
PATIENCE = 6  # iterations after which a shot is retried, if there are retries
JITTER = 0.25
_FEW_CHECKS = 26  # up to here, syndromes repeat enough to be worth remembering
_BELIEFS_AT_ONCE = 1 << 16
_NO_BELIEFS = empty_rows(0)

_Found = tuple[Packed, Packed]  # errors, and marks on the shots that have none


class Settings(NamedTuple):
    """The options of a decoder."""

    iterations: int
    scaling: float
    order: int
    retries: int


class _Attempt(NamedTuple):
    order: Indices
    costs: Costs
    scaling: int


class _Search:
    """Finds a light set of variables with a given syndrome. Batches are (words, rows) in here."""

    def __init__(self, graph: Graph, checks: csr_matrix, costs: Costs, settings: Settings) -> None:
        self._graph, self._costs, self._settings = graph, costs, settings
        self._checks = count = checks.shape[0]
        by_column = checks.tocsc()
        rank = len(independent_rows(checks.toarray()))
        self._columns = Columns(*_indices(by_column.indptr, by_column.indices), rank)
        self._space = empty_rows(len(costs) + 2 * len(graph.seen))
        scaling = min(65535, round(settings.scaling * 65536))
        self._first = _Attempt(np.arange(count, dtype=np.uint32), costs, scaling)
        rng = np.random.default_rng(0)
        self._retries = [
            _Attempt(
                rng.permutation(self._first.order),
                np.minimum(costs * rng.uniform(1 - JITTER, 1 + JITTER, len(costs)), LARGEST).astype(
                    np.int16
                ),
                scaling,
            )
            for _ in range(settings.retries)
        ]

    def _propagate(self, attempt: _Attempt, iterations: int, shots: Packed) -> _Found:
        return propagate(self._graph, *attempt, iterations, shots, self._space, _NO_BELIEFS)

    def _lightest_of_retries(self, shots: Packed) -> _Found:
        best = np.zeros((len(shots), len(self._costs)), np.uint64)
        best_costs = np.full((len(shots), 64), np.iinfo(np.int64).max)
        erased, left = shots[:, self._checks :].copy(), ~np.zeros(len(shots), np.uint64)
        for attempt in (self._first, *self._retries):
            errors, missed = self._propagate(attempt, self._settings.iterations, shots)
            keep_lighter(errors, missed, self._costs, erased, best, best_costs)
            left &= missed
        return best, left

    def _ordered_statistics(self, shots: Packed) -> _Found:
        """Works on the beliefs after the last iteration, and leaves no shot."""
        step, parts = max(1, _BELIEFS_AT_ONCE // len(self._costs)), []
        iterations, order = self._settings.iterations, self._settings.order
        for first in range(0, len(shots), step):
            some = shots[first : first + step]
            final = empty_rows(len(some) * len(self._costs))
            propagate(self._graph, *self._first, iterations, some, self._space, final)
            parts.append(
                ordered_statistics(self._columns, self._checks, self._costs, order, some, final)
            )
        return np.vstack(parts), np.zeros(len(shots), np.uint64)

    def _run(self, stages: list[Callable[[Packed], _Found]], shots: Packed) -> Packed:
        errors, left = stages[0](shots)
        if left.any():
            hard, places = gather(shots, left)
            scatter(self._run(stages[1:], hard), places, errors)
        return errors

    def __call__(self, rows: Packed) -> Packed:
        """From syndromes and flags, shape (rows, words), to variables, shape (variables, words)."""
        limit = self._settings.iterations
        limit = min(limit, PATIENCE) if self._retries else limit
        lengths = [*(length for length in _STAGES if length < limit), limit]
        stages: list[Callable[[Packed], _Found]] = [
            *(partial(self._propagate, self._first, length) for length in lengths),
            *[self._lightest_of_retries] * bool(self._retries),
            self._ordered_statistics,
        ]
        return self._run(stages, np.ascontiguousarray(rows.T)).T


def _indices(*arrays: object) -> list[Indices]:
    return [np.array(each, np.uint32) for each in arrays]


class Compiled:
    """Decodes relative to the likeliest error, so that no cost is negative."""

    def __init__(
        self, problem: Problem, likeliest: Bits, find: Callable[[Packed, Packed | None], Packed]
    ) -> None:
        self._find, self._columns = find, np.flatnonzero(likeliest)
        self._checks = np.flatnonzero(problem.checks @ likeliest % 2)

    def decode_packed(self, syndromes: Packed, erased: Packed | None) -> Answer:
        """Corrections for a packed batch."""
        syndromes[self._checks] = ~syndromes[self._checks]
        corrections = self._find(syndromes, erased)
        corrections[self._columns] = ~corrections[self._columns]
        return Answer(corrections)

    def __call__(self, syndromes: Bits, erased: Bits | None = None) -> Bits:
        answer = self.decode_packed(pack(syndromes), None if erased is None else pack(erased))
        assert answer.corrections is not None
        return unpack(answer.corrections, len(syndromes))


def _remembered(
    search: _Search, problem: Problem, checks: csr_matrix
) -> Callable[[Packed], Packed]:
    repeats = checks.shape[0] <= _FEW_CHECKS and not problem.has_erasure
    return remember(search, *checks.shape) if repeats else search


def binary(problem: Problem, settings: Settings) -> Compiled:
    """Min-sum on each sector of the problem by itself."""
    costs, likeliest = binary_costs(problem)
    sectors = []
    for rows, columns in problem.sectors():
        checks = problem.checks[rows][:, columns]
        graph = Graph(*_indices(checks.indptr, checks.indices, [], []))
        search = _remembered(_Search(graph, checks, costs[columns], settings), problem, checks)
        sectors.append((np.array(rows), np.array(columns), search))

    def find(syndromes: Packed, erased: Packed | None) -> Packed:
        corrections = np.zeros((problem.columns, syndromes.shape[1]), np.uint64)
        for rows, columns, search in sectors:
            own = syndromes[rows]
            if erased is not None:
                own = np.vstack([own, erased[columns % len(erased)]])
            corrections[columns] = search(own)
        return corrections

    return Compiled(problem, likeliest, find)


def quaternary(problem: Problem, settings: Settings) -> Compiled:
    """Min-sum over the Paulis of each qubit. Variables 3q, 3q + 1, 3q + 2 are its X, Z and Y."""
    from scipy.sparse import csr_matrix

    costs, likeliest = pauli_costs(problem)
    n = problem.columns // 2
    # 1 where a check sees X alone, 2 where Z alone, 3 where both, and then not Y.
    sees = problem.checks[:, :n] + 2 * problem.checks[:, n:]
    first = 3 * sees.indices
    seen, also_seen, unseen = first + np.array([[0, 2, 1], [1, 2, 0], [0, 1, 2]])[sees.data - 1].T
    both = np.column_stack([seen, also_seen]).ravel()
    checks = csr_matrix(
        (np.ones_like(both, np.uint8), both, 2 * sees.indptr), (sees.shape[0], 3 * n)
    )
    graph = Graph(*_indices(sees.indptr, seen, also_seen, unseen))
    search = _remembered(_Search(graph, checks, costs, settings), problem, checks)

    def find(syndromes: Packed, erased: Packed | None) -> Packed:
        found = search(syndromes if erased is None else np.vstack([syndromes, erased]))
        x, z, y = np.ascontiguousarray(found).reshape(n, 3, found.shape[1]).swapaxes(0, 1)
        return np.vstack([x ^ y, z ^ y])

    return Compiled(problem, likeliest, find)
