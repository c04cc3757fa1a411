"""Ordered statistics decoding with a combination sweep (Roffe, White, Burton, Campbell, 2020).

The row operations of the elimination are kept as a matrix, so that a sparse column is reduced by
adding up a few of that matrix's columns.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_bposd.costs import Costs
from distill_bposd.jit import kernel, leaf, routine
from distill_bposd.lanes import (
    WIDTH,
    bit_count,
    empty_rows,
    equal,
    fill_like,
    load,
    lowest_bit,
    select,
    store,
    unvectorised,
)
from distill_bposd.min_sum import Indices
from distill_bposd.shots import Places
from distill_core.algebra import Packed

Integers = NDArray[np.int64]

_NONE, _ONE = np.uint64(0), np.uint64(1)
_UNLIMITED = 1 << 62


class Columns(NamedTuple):
    """Variable v is in the checks `checks[starts[v] : starts[v + 1]]`."""

    starts: Indices
    checks: Indices
    rank: int


class _Operations(NamedTuple):
    """A square matrix of bits, whose columns are cut into parts of 64 rows.

    Attributes:
        words: Shape (parts, slots), with a multiple of 64 slots.
        blocks: The same memory, as rows of 64 slots, and a spare row.
        slots: Where each check's column is. Only those of pivot rows ever differ from the
            identity's, so they come first, and a step of the elimination leaves the others alone.
        owners: The check in each slot.
        pivots: Each row's variable, or -1.
    """

    words: Packed
    blocks: Integers
    slots: Indices
    owners: Indices
    pivots: Integers


@leaf
def _reduce(columns: Columns, variable: int, operations: _Operations, out: Packed) -> None:
    first = columns.starts[variable]
    for part in range(len(out)):
        total = _NONE
        for entry in range(first, columns.starts[variable + 1]):
            total = unvectorised(
                total ^ operations.words[part, operations.slots[columns.checks[entry]]]
            )
        out[part] = total


@routine
def _rank(beliefs: NDArray[np.int32], ranking: Indices, spare: Indices) -> None:
    """Put the variables in order from likeliest to least likely, by a radix sort.

    Args:
        spare: Room for 257 numbers more than `ranking`.
    """
    count, lowest, highest = len(beliefs), 0, 0
    for variable in range(count):
        ranking[variable], belief = variable, beliefs[variable]
        lowest = belief if belief < lowest else lowest
        highest = belief if belief > highest else highest
    ends, shift = spare[count:], 0
    while highest - lowest >> shift:
        for digit in range(257):
            ends[digit] = 0
        for variable in range(count):
            spare[variable] = ranking[variable]
            ends[(beliefs[variable] - lowest >> shift & 255) + 1] += 1
        for digit in range(256):
            ends[digit + 1] += ends[digit]
        for index in range(count):
            digit = beliefs[spare[index]] - lowest >> shift & 255
            ranking[ends[digit]] = spare[index]
            ends[digit] += 1
        shift += 8


@leaf
def _mask(row: int) -> np.uint64:
    return _ONE << np.uint64(row & 63)


@leaf
def _add_row(operations: _Operations, row: int, to_rows: Packed, slots: int) -> None:
    """Add one row to the marked ones, in the first so many slots."""
    blocks, stride = operations.blocks, operations.words.shape[1] // WIDTH
    zero, mask = fill_like(blocks, 0), fill_like(blocks, _mask(row))
    spare = len(blocks) - 1
    for block in range((slots + WIDTH - 1) // WIDTH):
        clear = equal(load(blocks, (row >> 6) * stride + block) & mask, zero)
        store(blocks, spare, select(clear, zero, fill_like(blocks, -1)))
        for part in range(len(to_rows) if ~clear else 0):
            if to_rows[part]:
                place, added = part * stride + block, fill_like(blocks, to_rows[part])
                store(blocks, place, load(blocks, place) ^ added & load(blocks, spare))


@routine
def _eliminate(columns: Columns, ranking: Indices, operations: _Operations, room: Packed) -> None:
    """Take the likeliest independent columns as pivots."""
    words, _, slots, owners, pivots = operations
    parts, found, used, column = len(words), 0, room[0], room[1]
    for block in range(len(operations.blocks)):
        store(operations.blocks, block, fill_like(operations.blocks, 0))
    for check in range(len(slots)):
        words[check >> 6, check] = _mask(check)
        slots[check], owners[check], pivots[check] = check, check, -1
    for part in range(parts):
        used[part] = 0
    for variable in ranking:
        if found == columns.rank:
            break
        _reduce(columns, variable, operations, column)
        row = -1
        for part in range(parts):
            free = column[part] & ~used[part]
            row = 64 * part + lowest_bit(free | _mask(63)) if free else row
        if row < 0:
            continue
        pivots[row] = variable
        used[row >> 6] |= _mask(row)
        column[row >> 6] ^= _mask(row)
        # The pivot row's column changes slots with the first that is still the identity's.
        other, slot = owners[found], slots[row]
        words[row >> 6, slot] = words[other >> 6, found] = 0
        words[other >> 6, slot], slots[other], owners[slot] = _mask(other), slot, other
        words[row >> 6, found], slots[row] = _mask(row), found
        found += 1
        _add_row(operations, row, column, found)


@leaf
def _cost(rows: Packed, row_costs: Integers, total: int, limit: int) -> int:
    """`total` plus the cost of the marked rows' pivots, or at least `limit`."""
    for part in range(len(rows)):
        bits = rows[part]
        while bits and total < limit:
            total += row_costs[64 * part + lowest_bit(bits)]
            bits &= bits - _ONE
    return total


@routine
def _sweep(
    columns: Columns, spare: Indices, order: int, operations: _Operations,
    solution: Packed, costs: Integers, row_costs: Integers, room: Packed,
) -> tuple[int, int]:  # fmt: skip
    """Try each spare column, and the first `order` in pairs, and update `solution`.

    Returns:
        The places in `spare` of the columns that were added; -1 is none.
    """
    parts, cheapest = len(solution), 1 << 16
    costly, plain, column, trial, early = room[0], room[1], room[2], room[3], room[4:]
    for part in range(parts):
        costly[part], plain[part] = 0, solution[part]
    for row in range(len(operations.pivots)):
        pivot = operations.pivots[row]
        row_costs[row] = cost = costs[pivot] if pivot >= 0 else 0
        if cost:
            cheapest = cost if cost < cheapest else cheapest
            costly[row >> 6] |= _mask(row)
    best_cost, chosen = _cost(solution, row_costs, 0, _UNLIMITED), (-1, -1)
    for index, variable in enumerate(spare):
        _reduce(columns, variable, operations, column)
        for part in range(parts if index < order else 0):
            early[index, part] = column[part]
        for other in range(-1, index if index < order else 0):
            weight = 0
            for part in range(parts):
                trial[part] = (
                    plain[part] ^ column[part] ^ (early[other, part] if other >= 0 else _NONE)
                )
                weight += bit_count(trial[part] & costly[part])
            own = costs[variable] + (costs[spare[other]] if other >= 0 else 0)
            if own + weight * cheapest >= best_cost:
                continue
            cost = _cost(trial, row_costs, own, best_cost)
            if cost < best_cost:
                best_cost = cost
                chosen = index, other
                for part in range(parts):
                    solution[part] = trial[part]
    return chosen


@kernel
def _solve(
    columns: Columns, operations: _Operations, costs: Costs, order: int, shots: Packed,
    sources: Places, beliefs: NDArray[np.int32], errors: Packed, targets: Places,
    lists: Indices, numbers: Integers, room: Packed,
) -> None:  # fmt: skip
    variables, parts, checks = len(costs), len(operations.words), len(operations.slots)
    sites, solution, ranking = shots.shape[1] - checks, room[-1], lists[:variables]
    own_costs, row_costs, is_pivot = numbers[:variables], numbers[variables:], lists[variables:]
    for job in range(len(sources)):
        source = sources[job]
        shot = shots[source >> 6]
        _rank(beliefs[job], ranking, lists[variables:])
        _eliminate(columns, ranking, operations, room)
        for part in range(parts):
            solution[part] = 0
        for check in range(checks):
            for part in range(parts if shot[check] & _mask(source) else 0):
                solution[part] ^= operations.words[part, operations.slots[check]]
        for variable in range(variables):
            own_costs[variable], is_pivot[variable] = costs[variable], False
        for site in range(sites):
            for variable in range(
                site, variables if shot[checks + site] & _mask(source) else 0, sites
            ):
                own_costs[variable] = 0
        for pivot in operations.pivots:
            if pivot >= 0:
                is_pivot[pivot] = True
        spares = 0
        for index in range(variables if order else 0):
            ranking[spares] = variable = ranking[index]
            spares += not is_pivot[variable]
        error, mask = errors[targets[job] >> 6], _mask(targets[job])
        spare = ranking[:spares]
        for added in _sweep(
            columns, spare, order, operations, solution, own_costs, row_costs, room
        ):
            if added >= 0:
                error[ranking[added]] |= mask
        for row, pivot in enumerate(operations.pivots):
            if solution[row >> 6] & _mask(row) and pivot >= 0:
                error[pivot] |= mask


def solve(
    columns: Columns, checks: int, costs: Costs, order: int, shots: Packed, sources: Places,
    beliefs: NDArray[np.int32], errors: Packed, targets: Places,
) -> None:  # fmt: skip
    """Find an error for some shots of a batch.

    Args:
        columns: The checks of each variable.
        checks: How many there are.
        costs: Of each variable.
        order: How many of the likeliest spare columns are tried in pairs; 0 tries none at all.
        shots: Shape (words, checks + sites): syndromes, then any erasure flags. Variable v
            belongs to site v % sites.
        sources: The shots to decode.
        beliefs: Shape (sources, variables): the lowest is the likeliest.
        errors: Shape (words, variables), with zeros at `targets`.
        targets: Where in `errors` each answer goes.
    """
    parts = (checks + 63) // 64
    blocks = empty_rows(parts * parts + 1, np.int64)
    words = blocks[:-1].view(np.uint64).reshape(parts, parts * WIDTH)
    slots, owners = np.empty((2, checks), np.uint32)
    _solve(
        columns, _Operations(words, blocks, slots, owners, np.empty(checks, np.int64)), costs,
        order, shots, sources, beliefs, errors, targets, np.empty(2 * len(costs) + 257, np.uint32),
        np.empty(len(costs) + checks, np.int64), np.empty((order + 5, parts), np.uint64),
    )  # fmt: skip
