"""Ordered statistics decoding with a combination sweep (Roffe, White, Burton, Campbell, 2020).

The row operations of the elimination are kept as a matrix, so that a sparse column is reduced by
adding up a few of that matrix's columns.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_bposd.costs import Costs
from distill_bposd.jit import kernel, leaf
from distill_bposd.lanes import lowest_bit
from distill_bposd.min_sum import Indices, Rows
from distill_core.algebra import Packed

Integers = NDArray[np.int64]

_ONE = np.uint64(1)


class Columns(NamedTuple):
    """Variable v is in the checks `checks[starts[v] : starts[v + 1]]`."""

    starts: Indices
    checks: Indices
    rank: int


@leaf
def _reduce(columns: Columns, variable: int, operations: Packed, out: Packed) -> None:
    for part in range(len(out)):
        total = np.uint64(0)
        for entry in range(columns.starts[variable], columns.starts[variable + 1]):
            total ^= operations[part, columns.checks[entry]]
        out[part] = total


@leaf
def _cost(rows: Packed, row_costs: Integers, total: int, limit: int) -> int:
    """`total` plus the cost of the marked rows' pivots, or at least `limit`."""
    for part in range(len(rows)):
        bits = rows[part]
        while bits and total < limit:
            total += row_costs[64 * part + lowest_bit(bits)]
            bits &= bits - _ONE
    return total


@kernel
def _ranking(beliefs: Rows, lane: int) -> Integers:
    """The variables from likeliest to least likely, by a radix sort."""
    ranking, spare = np.arange(len(beliefs)), np.empty(len(beliefs), np.int64)
    for shift in (0, 8):
        ends = np.zeros(257, np.int64)
        for variable in range(len(beliefs)):
            ends[(beliefs[variable, lane] + 32768 >> shift & 255) + 1] += 1
        for digit in range(256):
            ends[digit + 1] += ends[digit]
        for ranked in ranking:
            digit = beliefs[ranked, lane] + 32768 >> shift & 255
            spare[ends[digit]] = ranked
            ends[digit] += 1
        ranking, spare = spare, ranking
    return ranking


@kernel
def _eliminate(columns: Columns, ranking: Integers, operations: Packed) -> Integers:
    """Each row's pivot, or -1, taking the likeliest independent columns."""
    parts, checks = operations.shape
    operations[:] = 0
    for check in range(checks):
        operations[check >> 6, check] = _ONE << np.uint64(check & 63)
    pivots, found = np.full(checks, -1), 0
    used, column = np.zeros(parts, np.uint64), np.empty(parts, np.uint64)
    affected = np.empty(checks, np.uint64)
    for variable in ranking:
        if found == columns.rank:
            break
        _reduce(columns, variable, operations, column)
        part = 0
        while part < parts and not column[part] & ~used[part]:
            part += 1
        if part == parts:
            continue
        bit = np.uint64(lowest_bit(column[part] & ~used[part]))
        pivots[64 * part + np.int64(bit)] = variable
        found += 1
        used[part] |= _ONE << bit
        column[part] ^= _ONE << bit
        for check in range(checks):
            affected[check] = np.uint64(0) - (operations[part, check] >> bit & _ONE)
        for other in range(parts):
            added = column[other]
            if added:
                for check in range(checks):
                    operations[other, check] ^= added & affected[check]
    return pivots


@kernel
def _sweep(
    columns: Columns, spare: Integers, order: int, operations: Packed,
    solution: Packed, row_costs: Integers, costs: Integers,
) -> tuple[int, int]:  # fmt: skip
    """Try each spare column, and the first `order` in pairs. Updates `solution`; -1 is none."""
    parts = len(solution)
    best, best_cost, chosen = solution.copy(), _cost(solution, row_costs, 0, 1 << 62), (-1, -1)
    early, trial = np.empty((order + 1, parts), np.uint64), np.empty(parts, np.uint64)
    for index, variable in enumerate(spare):
        column = early[min(index, order)]
        _reduce(columns, variable, operations, column)
        for other in range(-1, index if index < order else 0):
            for part in range(parts):
                trial[part] = solution[part] ^ column[part]
                if other >= 0:
                    trial[part] ^= early[other, part]
            own = costs[variable] + (costs[spare[other]] if other >= 0 else 0)
            cost = _cost(trial, row_costs, own, best_cost)
            if cost < best_cost:
                best_cost, chosen = cost, (variable, spare[other] if other >= 0 else -1)
                for part in range(parts):
                    best[part] = trial[part]
    for part in range(parts):
        solution[part] = best[part]
    return chosen


@kernel
def ordered_statistics(
    columns: Columns, checks: int, costs: Costs, order: int,
    shots: Packed, marks: Packed, final: Rows, errors: Packed,
) -> None:  # fmt: skip
    """Fill in `errors` for the marked shots, from their beliefs."""
    variables, parts, flags = len(costs), (checks + 63) // 64, shots.shape[1] - checks
    operations, solution = np.empty((parts, checks), np.uint64), np.empty(parts, np.uint64)
    own_costs, row_costs = np.empty(variables, np.int64), np.zeros(checks, np.int64)
    spare, is_pivot = np.empty(variables, np.int64), np.empty(variables, np.bool_)
    for shot in range(64 * len(shots)):
        word, bit = shot >> 6, _ONE << np.uint64(shot & 63)
        if not marks[word] & bit:
            continue
        ranking = _ranking(final[word * variables : (word + 1) * variables], shot & 63)
        pivots = _eliminate(columns, ranking, operations)
        solution[:] = 0
        for check in range(checks):
            for part in range(parts if shots[word, check] & bit else 0):
                solution[part] ^= operations[part, check]
        for variable in range(variables):
            is_erased = flags > 0 and shots[word, checks + variable * flags // variables] & bit
            own_costs[variable] = 0 if is_erased else costs[variable]
            is_pivot[variable] = False
        for row, pivot in enumerate(pivots):
            if pivot >= 0:
                row_costs[row], is_pivot[pivot] = own_costs[pivot], True
            else:
                row_costs[row] = 0
        spares = 0
        for variable in ranking:
            if order > 0 and not is_pivot[variable]:
                spare[spares] = variable
                spares += 1
        for added in _sweep(
            columns, spare[:spares], order, operations, solution, row_costs, own_costs
        ):
            if added >= 0:
                errors[word, added] |= bit
        for row, pivot in enumerate(pivots):
            if pivot >= 0 and solution[row >> 6] >> np.uint64(row & 63) & _ONE:
                errors[word, pivot] |= bit
