"""A circuit's problem as tables for the kernels.

A variable is a set of checks: columns with equal checks share one. A fault sets one variable, or
a pair of them, as a Y error does. Only in the end is each variable, or pair, turned back into the
columns of its likeliest fault.
"""

from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import bmat, csr_matrix, identity, vstack
from scipy.sparse.csgraph import connected_components

from distill_core import Problem
from distill_core.algebra import Packed, multiply

Indices = NDArray[np.uint32]
Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Key = tuple[int, ...]

TYPICAL = 24 * 16  # the median cost of a variable
_COARSE = 16  # min-sum counts in bytes, with a unit of this much
_LARGEST = 100  # of a cost in min-sum, so that noise can add a quarter
_NEGLIGIBLE = 1e-12  # chances below this stand for "a last resort", and do not set the scale
_IMPOSSIBLE = 1e-100
_NEIGHBOURS = 512
_CHECKS_A_STAGE = 24
_PARTNERS_AHEAD = 1024
_SAMPLED_CHECKS = 50
_LARGE_REACH = 220  # `bb72` and the planar codes stay well below, and `bb144` is above
_FAR_STEPS = 3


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
        first_stages: The same for `stages`.
        stages: Shape (stages + 1, 3). A sweep goes in stages, so that its rows stay in the cache.
            Each row says how many variables have been begun, checks swept, and variables finished.
        is_informed: For each sector, whether all partners of its variables are in earlier sectors.
        members: The variables of each check.
        checks: The checks of each variable.
        partners: For each variable, those with which it makes a pair.
        coming_partners: For each variable, the partner of a later one, to be fetched in advance.
        pair_costs: For each item of `partners`, the cost of that pair's faults.
        single_costs: For each variable, the cost of the faults that set it alone.
        marginal_costs: For each variable, the cost of all the faults that set it.
        keys: For each variable, two random numbers from which its noise is made.
        may_complete: For each variable, whether it may be flipped to complete a decision.
        completes: Whether any may.
    """

    first_checks: Indices
    first_variables: Indices
    first_stages: Indices
    stages: Indices
    is_informed: NDArray[np.bool_]
    members: Lists
    checks: Lists
    partners: Lists
    coming_partners: Indices
    pair_costs: NDArray[np.int8]
    single_costs: NDArray[np.int8]
    marginal_costs: NDArray[np.int8]
    keys: NDArray[np.int8]
    may_complete: NDArray[np.bool_]
    completes: bool


class Weights(NamedTuple):
    """What it takes to compare sets of variables, with costs that are neither coarse nor clipped.

    Attributes:
        checks: The checks of each variable.
        partners: As in `Graph`.
        gains: For each item of `partners`, how much less the pair costs than its two variables.
        costs: The cost of each variable alone.
        sectors: The sector of each variable.
        effects: A hash of the observables that each variable flips. Hashes add as the flips do.
    """

    checks: Lists
    partners: Lists
    gains: NDArray[np.int32]
    costs: NDArray[np.int32]
    sectors: Indices
    effects: Packed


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


def _ends(faults: csr_matrix, variables: NDArray[np.int32]) -> Integers:
    """Shape (faults, 2): the lowest and highest variable of each. -1 first if it has but one."""
    rows = np.repeat(np.arange(faults.shape[0]), np.diff(faults.indptr))
    own = variables[faults.indices].astype(np.int64)
    highest = np.full(faults.shape[0], -1)
    np.maximum.at(highest, rows, own)
    others = np.bincount(rows, own + 1, len(highest)).astype(np.int64) - (highest + 1)
    return np.column_stack([others - 1, highest])


def _likeliest(sets: Integers, chances: Floats, faults: csr_matrix) -> Integers:
    """For each set, its likeliest fault, or the last of those. Equal faults add their chances."""
    tags = np.random.default_rng(0).integers(1 << 62, size=faults.shape[1])
    equals = np.unique(faults @ tags, return_inverse=True)[1]
    order = np.lexsort((np.bincount(equals, chances)[equals], sets))
    return order[np.flatnonzero(np.diff(sets[order], append=-1))]


def _stages(checks: Lists, first_checks: Indices) -> tuple[Indices, Indices]:
    """`Graph.first_stages` and `Graph.stages`, from the sorted checks of each variable."""
    swept = np.union1d(first_checks, np.arange(0, first_checks[-1], _CHECKS_A_STAGE))
    lowest, highest = checks.items[checks.starts[:-1]], checks.items[checks.starts[1:] - 1]
    begun = np.searchsorted(np.minimum.accumulate(lowest[::-1])[::-1], swept)
    finished = np.searchsorted(np.maximum.accumulate(highest), swept)
    stages = np.column_stack([begun, swept, finished]).astype(np.uint32)
    return np.searchsorted(swept, first_checks).astype(np.uint32), stages


def _coming_partners(partners: Lists) -> Indices:
    """`Graph.coming_partners`: each partner once, in the order of their first use."""
    firsts = np.sort(np.unique(partners.items, return_index=True)[1])
    return np.resize(np.roll(partners.items[firsts], -_PARTNERS_AHEAD), len(partners.starts) - 1)


def _is_large_code(checks: csr_matrix) -> bool:
    """Whether typical checks reach many others in two steps, each through a shared variable."""
    rows = checks.astype(np.bool_)
    some = rows[:: max(1, rows.shape[0] // _SAMPLED_CHECKS)]
    reached = (some @ rows.T @ rows @ rows.T).getnnz(axis=1)
    return bool(len(reached) and np.median(reached) >= _LARGE_REACH)


def _at_far_edge(checks: csr_matrix, observed: NDArray[np.int32]) -> NDArray[np.bool_]:
    """Marks the variables of one check that are several steps from any observed variable."""
    rows, is_near = checks.astype(np.bool_), np.zeros(checks.shape[1], np.bool_)
    is_near[observed[observed >= 0]] = True
    for _ in range(_FAR_STEPS):
        is_near = rows.T @ (rows @ is_near)
    return np.asarray(~is_near & (checks.getnnz(axis=0) == 1))


def _log_odds(chances: Any) -> Floats:
    clipped = np.clip(chances, _IMPOSSIBLE, 0.5)
    return np.asarray(np.log1p(-clipped) - np.log(clipped))


def _coarse(costs: Floats) -> NDArray[np.int8]:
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
        is_large_code: Whether the graph is so well connected that it has no light logical errors.
            This is a guess, and bears on how much effort a shot gets.
        usual: 0/1 for each column: the sum of the faults that are likelier than not.
    """

    def __init__(self, problem: Problem) -> None:
        assert problem.faults is not None
        assert problem.fault_probabilities is not None
        chances = problem.fault_probabilities
        self.usual = (problem.faults.T @ (chances > 0.5).astype(np.int64) % 2).astype(np.uint8)
        chances = np.minimum(chances, 1 - chances)
        faults, seen = problem.faults[chances > 0], row_tuples(problem.checks.T)
        uses = dict(zip(seen, problem.faults.getnnz(axis=0).tolist(), strict=True))
        # A fault with too many columns for a pair is a variable of its own.
        is_wide = faults @ problem.checks.getnnz(axis=0).clip(max=1) > 2
        sums = [_sum([seen[column] for column in row]) for row in row_tuples(faults[is_wide])]
        uses = dict.fromkeys(sums, 1) | uses
        uses.pop((), None)
        numbers, checks = self._number_by_sector(uses, problem.checks.shape[0])
        self.column_variables = np.array([numbers.get(each, -1) for each in seen], np.int32)

        self.is_large_code = _is_large_code(checks)
        self._observed = self.column_variables[problem.observables.indices]

        ends = _ends(faults, self.column_variables)
        ends[is_wide] = np.array([(-1, numbers.get(each, -1)) for each in sums]).reshape(-1, 2)
        is_seen = ends[:, 0] != ends[:, 1]
        # A variable that no fault sets alone stands for its likeliest column.
        columns = np.argsort(problem.faults.T @ chances, kind="stable")
        columns = columns[self.column_variables[columns] >= 0]
        alone = np.column_stack([np.full(len(columns), -1), self.column_variables[columns]])
        self._weigh(
            checks,
            np.vstack([alone, ends[is_seen]]),
            np.append(np.zeros(len(columns)), chances[chances > 0][is_seen]),
            vstack([identity(problem.columns, np.uint8, "csr")[columns], faults[is_seen]], "csr"),
            problem.observables,
        )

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
        self, checks: csr_matrix, ends: Integers, chances: Floats, faults: csr_matrix,
        observables: csr_matrix,
    ) -> None:  # fmt: skip
        """From the variables of each fault, as `_ends` gives them, its chance and its columns."""
        count = checks.shape[1]
        keys, sets = np.unique((ends[:, 0] + 1) * count + ends[:, 1], return_inverse=True)
        totals, likeliest = np.bincount(sets, chances), _likeliest(sets, chances, faults)
        # The first keys are those of the variables alone, and none is missing.
        low, high = np.divmod(keys[count:] - count, max(1, count))
        own, other = np.append(low, high), np.append(high, low)
        order = np.argsort(own * count + other)
        own, other, which = own[order], other[order], count + order % max(1, len(low))
        partners = Lists(
            np.searchsorted(own, np.arange(count + 1)).astype(np.uint32), other.astype(np.uint32)
        )
        self.causes = faults[np.append(likeliest[:count], likeliest[which])]
        single, pair = totals[:count].astype(float), totals[which]
        marginal = single + np.bincount(own, pair, count)
        usual = _log_odds(marginal[marginal > _NEGLIGIBLE * marginal.max(initial=0)])
        unit = TYPICAL / max(1.0, float(np.median(usual)) if len(usual) else 1.0)
        # Two faults can set a variable alone too: one with a partner, and one that undoes that.
        single += np.bincount(own, pair * marginal[other], count)
        single_costs, pair_costs = unit * _log_odds(single), unit * _log_odds(pair)
        sizes = np.diff(self._first_variables)
        sectors = np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes)
        is_informed = np.ones(len(sizes), np.bool_)
        is_informed[sectors[own][sectors[other] >= sectors[own]]] = False
        checks_of = Lists.of(checks.T)
        # Completing a decision gives a heavier answer than waiting for it, which a small code can
        # get wrong. There it is kept to an open edge, such as a window's last layer.
        may_complete = self.is_large_code | _at_far_edge(checks, self._observed)
        self.graph = Graph(
            self._first_checks,
            self._first_variables,
            *_stages(checks_of, self._first_checks),
            is_informed,
            Lists.of(checks),
            checks_of,
            partners,
            _coming_partners(partners),
            _coarse(pair_costs),
            _coarse(single_costs),
            _coarse(unit * _log_odds(marginal)),
            np.random.default_rng(0).integers(0, 64, (count, 2), np.int8),
            may_complete,
            bool(may_complete.any()),
        )
        gains = single_costs[own] + single_costs[other] - pair_costs
        hashes = np.random.PCG64(0).random_raw((observables.shape[0], 1))
        self.weights = Weights(
            checks_of,
            partners,
            np.rint(gains).astype(np.int32),
            np.rint(single_costs).astype(np.int32),
            sectors,
            multiply(self.causes[:count], multiply(observables.T.tocsr(), hashes)).ravel(),
        )
