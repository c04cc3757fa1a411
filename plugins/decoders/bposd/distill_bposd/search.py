"""Stages of decoding around the kernels. Each stage takes only the shots that the last one left.

A shot keeps the first decision that meets its syndrome, and every stage starts it afresh, so its
answer depends neither on the stages' lengths nor on the shots beside it. Batches in here have
shape (words, rows).
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from distill_bposd.contest import Standings, enter
from distill_bposd.costs import LARGEST, Costs
from distill_bposd.lanes import SCALE_BITS, empty_rows
from distill_bposd.min_sum import Graph, Indices, propagate
from distill_bposd.osd import Columns, ordered_statistics
from distill_bposd.shots import gather, scatter
from distill_core.algebra import Packed, independent_rows, pack_rows

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

# These were tuned on bicycle codes from p = 0.01 to 0.06.
_EARLY = (1, 3, 8, 20)  # iterations after which the unsettled shots are packed close
_LATE = (7,)  # the same for shots that are being retried
_EFFORT = 16  # patience times the attempts that must reach a shot's lowest cost
_JITTER = 0.5  # of each site's costs in a retry
_PLAIN_RETRIES = 16  # the later ones, which few shots reach, end in ordered statistics

_BELIEFS_AT_ONCE = 1 << 14
_NO_BELIEFS = empty_rows(0)


class Settings(NamedTuple):
    """The options of a decoder."""

    iterations: int
    scaling: float
    order: int
    retries: int = 0
    patience: int = 0


class _Attempt(NamedTuple):
    orders: Indices
    costs: Costs
    scaling: int


def _stages(lengths: tuple[int, ...], limit: int) -> list[int]:
    return [*(length for length in lengths if 2 * length <= limit), limit]


class Search:
    """Finds a light set of variables with a given syndrome.

    Args:
        checks: The graph as a matrix, with a column for each variable.
        has_stabilizers: Whether multiplying an error by a check keeps its class.
    """

    def __init__(
        self, graph: Graph, checks: csr_matrix, costs: Costs, settings: Settings,
        *, has_stabilizers: bool = False,
    ) -> None:  # fmt: skip
        self._graph, self._costs, self._settings = graph, costs, settings
        self._checks, self._has_stabilizers = checks.shape[0], has_stabilizers
        by_column = checks.tocsc()
        self._columns = Columns(
            by_column.indptr.astype(np.uint32),
            by_column.indices.astype(np.uint32),
            len(independent_rows(checks.toarray())),
        )
        self._space = empty_rows(len(costs) + len(graph.seen))
        in_turn = np.arange(self._checks, dtype=np.uint32)[None]
        self._first = _Attempt(in_turn, costs, round(settings.scaling * 2**SCALE_BITS))
        rng = np.random.default_rng(0)
        self._retries = [self._varied(rng) for _ in range(settings.retries)]

    def _varied(self, rng: np.random.Generator) -> _Attempt:
        orders = rng.permuted(np.tile(self._first.orders, (8, 1)), axis=1)
        by_site = self._costs.reshape(-1, 3 if len(self._graph.unseen) else 1)
        costs = by_site * rng.uniform(1 - _JITTER, 1 + _JITTER, (len(by_site), 1))
        return self._first._replace(
            orders=orders, costs=costs.clip(0, LARGEST).astype(np.int16).ravel()
        )

    def __call__(self, rows: Packed) -> Packed:
        """From syndromes and flags, shape (rows, words), to variables, shape (variables, words)."""
        shots, settings = np.ascontiguousarray(rows.T), self._settings
        if not self._retries:
            return self._force(self._first, shots, _stages(_EARLY, settings.iterations)).T
        patience = min(settings.patience, settings.iterations)
        errors, left = self._settle(self._first, shots, _stages(_EARLY, patience))
        if left.any():
            hard, places = gather(shots, left)
            scatter(self._contest(hard, len(places)), places, errors)
        return errors.T

    def _settle(self, attempt: _Attempt, shots: Packed, stages: list[int]) -> tuple[Packed, Packed]:
        """The errors of the shots that settle within the last stage, and marks on the others."""
        lengths = stages[0], min(2 * stages[0], stages[-1])
        errors, left = propagate(self._graph, *attempt, *lengths, shots, self._space, _NO_BELIEFS)
        if len(stages) == 1 or not left.any():
            return errors, left
        hard, places = gather(shots, left)
        found, still_left = self._settle(attempt, hard, stages[1:])
        marks = np.zeros((len(left), 1), np.uint64)
        scatter(found, places, errors)
        scatter(still_left.reshape(-1, 1), places, marks)
        return errors, marks.ravel()

    def _force(self, attempt: _Attempt, shots: Packed, stages: list[int]) -> Packed:
        """An error for every shot: where min-sum finds none, ordered statistics does."""
        if len(stages) == 1:
            return self._last_stage(attempt, shots)
        errors, left = self._settle(attempt, shots, stages[:-1])
        if left.any():
            hard, places = gather(shots, left)
            scatter(self._last_stage(attempt, hard), places, errors)
        return errors

    def _last_stage(self, attempt: _Attempt, shots: Packed) -> Packed:
        step, parts = max(1, _BELIEFS_AT_ONCE // len(self._costs)), []
        lengths, order = (self._settings.iterations,) * 2, self._settings.order
        for first in range(0, max(1, len(shots)), step):
            some = shots[first : first + step]
            final = empty_rows(len(some) * len(self._costs))
            errors, left = propagate(self._graph, *attempt, *lengths, some, self._space, final)
            ordered_statistics(
                self._columns, self._checks, self._costs, order, some, left, final, errors
            )
            parts.append(errors)
        errors = np.vstack(parts)
        if len(self._graph.unseen):
            # Elimination may put two Paulis on one qubit, and they make the third.
            x, z = errors[:, 0::3] ^ errors[:, 2::3], errors[:, 1::3] ^ errors[:, 2::3]
            errors[:, 0::3], errors[:, 1::3], errors[:, 2::3] = x & ~z, z & ~x, x & z
        return errors

    def _contest(self, shots: Packed, count: int) -> Packed:
        """Retry each shot until enough attempts agree on its lowest cost."""
        agreement = max(2, _EFFORT // self._settings.patience)
        standings = Standings.empty(len(shots), len(self._costs))
        for number, attempt in enumerate((self._first, *self._retries)):
            some, places = gather(shots, pack_rows(standings.hits[None, :count] < agreement)[0])
            if not len(places):
                break
            # A few words take no longer in one go than in stages.
            stages = _stages(_LATE if len(some) > 2 else (), self._settings.iterations)
            if number == 0 or number > _PLAIN_RETRIES:
                errors, missed = self._force(attempt, some, stages), np.zeros(len(some), np.uint64)
            else:
                errors, missed = self._settle(attempt, some, stages)
            erased = some[:, self._checks :].copy()
            enter(
                self._graph,
                self._costs,
                self._has_stabilizers,
                errors,
                missed,
                erased,
                places,
                standings,
            )
        return standings.best
