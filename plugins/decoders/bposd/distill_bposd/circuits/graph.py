"""A circuit's problem as tables for the kernels.

A variable is a set of checks: columns with equal checks share one. A fault sets one variable, or
a pair of them, as a Y error does. Only in the end is each variable, or pair, turned back into the
columns of its likeliest fault.
"""

from collections import defaultdict
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import bmat, csr_matrix
from scipy.sparse.csgraph import connected_components

from distill_core import Problem

Indices = NDArray[np.uint32]
Key = tuple[int, ...]

TYPICAL = 24 * 16  # the median cost of a variable
_COARSE = 16  # min-sum counts in bytes, with a unit of this much
_LARGEST = 100  # of a cost in min-sum, so that noise can add a quarter
_NEGLIGIBLE = 1e-12  # chances below this stand for "a last resort", and do not set the scale
_IMPOSSIBLE = 1e-100
_NEIGHBOURS = 512


class Lists(NamedTuple):
    """List i is `items[starts[i] : starts[i + 1]]`."""

    starts: Indices
    items: Indices

    @staticmethod
    def of(matrix: Any) -> "Lists":
        """The columns that are set in each row of a sparse matrix."""
        rows = matrix.tocsr()
        return Lists(rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32))


class Graph(NamedTuple):
    """What min-sum reads. Checks and variables are numbered sector by sector.

    Attributes:
        first_checks: Where each sector's checks start, and where the last one's end.
        first_variables: The same for the variables.
        members: The variables of each check.
        partners: For each variable, those with which it makes a pair.
        pair_costs: For each item of `partners`, the cost of that pair's faults.
        single_costs: For each variable, the cost of the faults that set it alone.
        marginal_costs: For each variable, the cost of all the faults that set it.
        keys: For each variable, two random numbers from which its noise is made.
    """

    first_checks: Indices
    first_variables: Indices
    members: Lists
    partners: Lists
    pair_costs: NDArray[np.int8]
    single_costs: NDArray[np.int8]
    marginal_costs: NDArray[np.int8]
    keys: NDArray[np.int8]


class Weights(NamedTuple):
    """What it takes to compare sets of variables, with costs that are neither coarse nor clipped.

    Attributes:
        checks: The checks of each variable.
        partners: As in `Graph`.
        gains: For each item of `partners`, how much less the pair costs than its two variables.
        costs: The cost of each variable alone.
        sectors: The sector of each variable.
    """

    checks: Lists
    partners: Lists
    gains: NDArray[np.int32]
    costs: NDArray[np.int32]
    sectors: Indices


def row_tuples(matrix: Any) -> list[Key]:
    """The columns that are set in each row of a sparse matrix."""
    rows = matrix.tocsr()
    items = rows.indices.tolist()
    return [tuple(items[start:stop]) for start, stop in pairwise(rows.indptr.tolist())]


def _matrix(rows: list[Key], width: int) -> csr_matrix:
    items = np.fromiter(chain.from_iterable(rows), np.int32)
    starts = np.cumsum([0, *map(len, rows)])
    return csr_matrix((np.ones(len(items), np.uint8), items, starts), (len(rows), width))


def _sum(rows: list[Key]) -> Key:
    total: set[int] = set()
    for row in rows:
        total.symmetric_difference_update(row)
    return tuple(sorted(total))


def _log_odds(chances: Any) -> NDArray[np.float64]:
    clipped = np.clip(chances, _IMPOSSIBLE, 0.5)
    return np.asarray(np.log1p(-clipped) - np.log(clipped))


def _coarse(costs: NDArray[np.float64]) -> NDArray[np.int8]:
    return np.rint(costs / _COARSE).clip(1, _LARGEST).astype(np.int8)


class CircuitTables:
    """All that is derived from a problem once.

    Args:
        problem: It has `faults` and `fault_probabilities`.

    Attributes:
        graph: For min-sum.
        weights: For comparing answers.
        rows: The problem's check for each of ours. Those that see no variable are left out.
        column_variables: Each column's variable, or -1 if no check sees it.
        causes: CSR: the columns of each variable alone, and then of each item of `partners`.
        usual: 0/1 for each column: the sum of the faults that are likelier than not.
    """

    def __init__(self, problem: Problem) -> None:
        assert problem.faults is not None
        assert problem.fault_probabilities is not None
        chances = problem.fault_probabilities
        self.usual = (problem.faults.T @ (chances > 0.5).astype(np.int64) % 2).astype(np.uint8)
        faults: dict[Key, float] = {}
        for columns, chance in zip(
            row_tuples(problem.faults), np.minimum(chances, 1 - chances).tolist(), strict=True
        ):
            if chance > 0:
                faults[columns] = chance + faults.get(columns, 0) * (1 - 2 * chance)

        seen = row_tuples(problem.checks.T)
        uses = dict(zip(seen, problem.faults.getnnz(axis=0).tolist(), strict=True))
        for columns in faults:
            if len(columns) > 2 and len(parts := [seen[c] for c in columns if seen[c]]) > 2:
                uses.setdefault(_sum(parts), 1)  # too many for a pair: a variable of its own
        uses.pop((), None)
        numbers, checks = self._number_by_sector(uses, problem.checks.shape[0])
        variables = [numbers.get(each, -1) for each in seen]
        self.column_variables = np.array(variables, np.int32)

        totals: dict[Key, float] = defaultdict(float)
        causes: dict[Key, Key] = {}
        for columns in sorted(faults, key=faults.__getitem__):  # the likeliest is written last
            key = sorted(variables[column] for column in columns if seen[column])
            if len(key) > 2:
                key = [numbers.get(_sum([seen[column] for column in columns]), -1)]
            if key and key[0] >= 0 and len(set(key)) == len(key):
                totals[tuple(key)] += faults[columns]
                causes[tuple(key)] = columns
        # A variable that no fault sets alone stands for its likeliest column.
        marginals = problem.faults.T @ np.minimum(chances, 1 - chances)
        for column in np.argsort(-marginals, kind="stable").tolist():
            causes.setdefault((variables[column],), (column,))
        self._weigh(checks, totals, causes, problem.columns)

    def _number_by_sector(
        self, uses: dict[Key, int], count: int
    ) -> tuple[dict[Key, int], csr_matrix]:
        """Each variable's number, and the checks' matrix in our order."""
        listed = sorted(uses)  # so that neighbouring checks read neighbouring memory
        by_variable = _matrix(listed, count)
        blocks: Any = [[csr_matrix((count, count)), by_variable.T], [by_variable, None]]
        labels = connected_components(bmat(blocks), directed=False)[1]
        used = np.flatnonzero(by_variable.getnnz(axis=0))
        self.rows = used[np.argsort(labels[used], kind="stable")]
        # Among neighbours, those in equally many faults go together: loops then run predictably.
        nearby = np.arange(len(listed)) // _NEIGHBOURS
        order = np.lexsort((np.array([uses[each] for each in listed]), nearby, labels[count:]))
        numbers = {listed[old]: new for new, old in enumerate(order.tolist())}
        sectors = np.append(np.unique(labels[used]), len(labels))
        self._first_checks = np.searchsorted(labels[self.rows], sectors).astype(np.uint32)
        self._first_variables = np.searchsorted(labels[count:][order], sectors).astype(np.uint32)
        return numbers, csr_matrix(by_variable[order][:, self.rows].T)

    def _weigh(
        self, checks: csr_matrix, totals: dict[Key, float], causes: dict[Key, Key], columns: int
    ) -> None:
        count = checks.shape[1]
        pairs = [key for key in totals if len(key) == 2]
        ends = np.array(pairs, np.int64).reshape(-1, 2)
        own, other = np.concatenate([ends, ends[:, ::-1]]).T
        order = np.lexsort((other, own))
        own, other, which = own[order], other[order], order % max(1, len(pairs))
        partners = Lists(
            np.searchsorted(own, np.arange(count + 1)).astype(np.uint32), other.astype(np.uint32)
        )
        singles = [(variable,) for variable in range(count)]
        of_pairs = _matrix([causes[key] for key in pairs], columns)[which]
        of_singles = _matrix([causes.get(key, ()) for key in singles], columns)
        self.causes = csr_matrix(bmat([[of_singles], [of_pairs]]))

        single = np.array([totals.get(key, 0.0) for key in singles])
        pair = np.array([totals[key] for key in pairs])[which]
        marginal = single + np.bincount(own, pair, count)
        usual = _log_odds(marginal[marginal > _NEGLIGIBLE * marginal.max(initial=0)])
        unit = TYPICAL / max(1.0, float(np.median(usual)) if len(usual) else 1.0)
        # Two faults can set a variable alone too: one with a partner, and one that undoes that.
        single += np.bincount(own, pair * marginal[other], count)
        single_costs, pair_costs = unit * _log_odds(single), unit * _log_odds(pair)
        self.graph = Graph(
            self._first_checks,
            self._first_variables,
            Lists.of(checks),
            partners,
            _coarse(pair_costs),
            _coarse(single_costs),
            _coarse(unit * _log_odds(marginal)),
            np.random.default_rng(0).integers(0, 64, (count, 2), np.int8),
        )
        sizes = np.diff(self._first_variables)
        gains = single_costs[own] + single_costs[other] - pair_costs
        self.weights = Weights(
            Lists.of(checks.T),
            partners,
            np.rint(gains).astype(np.int32),
            np.rint(single_costs).astype(np.int32),
            np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes),
        )
