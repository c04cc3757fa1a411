"""Ordered statistics on a short list of the likeliest variables, to finish an unsettled attempt.

Min-sum can waver for ever between equivalent answers, while it has long ruled out most variables.
Elimination on the rest takes about as long as a few sweeps. Each variable that turns out to depend
on likelier ones closes a cycle, and those cycles then lighten the answer.
"""

from typing import Any, NamedTuple

import numpy as np

from distill_bposd.circuits.graph import Graph, Integers
from distill_bposd.circuits.min_sum import SURE, Space
from distill_bposd.jit import leaf, routine, signed
from distill_bposd.lanes import bit_count, fill_like, less, load, lowest_bit, unvectorised
from distill_core.algebra import Packed

_NONE, _ONE = np.uint64(0), np.uint64(1)
_SHORTEST, _MORE_A_DEFECT, _LONGEST = 64, 2, 2048  # the length of the list
_PASSES = 3  # over the cycles
_LEAST_SHARE = 4  # a cycle is weighed if the answer has one in so many of its variables


class Room(NamedTuple):
    """Where `finish` works.

    Attributes:
        candidates: For each variable, the lanes that have not ruled it out.
        rows: A sum of listed variables in each: a bit for each of its checks, and then a bit for
            each place in the list. The first row stays empty.
        pivots: For each check, where the row starts of which it is the pivot; no other has it then.
        lists: Spare room, the candidates by belief, their costs, and the rows that are cycles.
        ends: Where each belief ends in the list.
    """

    candidates: Packed
    rows: Packed
    pivots: Integers
    lists: Integers
    ends: Integers

    @staticmethod
    def of(graph: Graph) -> "Room":
        """Room for one graph, or any part of it."""
        variables, checks = len(graph.keys), int(graph.first_checks[-1])
        longest = min(variables, _LONGEST)
        return Room(
            np.zeros(variables, np.uint64),
            np.zeros((longest + 2) * (checks // 64 + longest // 64 + 2), np.uint64),
            np.zeros(checks, np.int64),
            np.zeros((4, variables + 1), np.int64),
            np.zeros(257, np.int64),
        )


@leaf
def _bit(index: Any) -> np.uint64:
    return _ONE << np.uint64(index & 63)


@leaf
def _list_by_belief(space: Space, room: Room, first: int, last: int, lane: int) -> int:
    """Put the lane's candidates in order from the likeliest, and count them."""
    found, listed, ends, count = room.lists[0], room.lists[1], room.ends, 0
    for variable in range(np.uint64(first), np.uint64(last)):
        found[np.uint64(count)] = variable
        count += signed(room.candidates[variable] >> np.uint64(lane) & _ONE)
    for index in range(len(ends)):
        ends[index] = 0
    for index in range(count):
        ends[space.beliefs[found[index], lane] + 129] += 1
    for index in range(1, len(ends)):
        ends[index] += ends[index - 1]
    for index in range(count):
        belief = space.beliefs[found[index], lane] + 128
        listed[ends[belief]] = found[index]
        ends[belief] += 1
    return count


@leaf
def _add(rows: Packed, source: Any, target: Any, words: Any) -> None:
    """Add one row to another. They are given by where they start."""
    for word in range(np.uint64(words)):
        total = rows[np.uint64(target) + word] ^ rows[np.uint64(source) + word]
        rows[np.uint64(target) + word] = unvectorised(total)


@leaf
def _add_check(room: Room, check: Any, row: Any, words: Any) -> None:
    """Add a check to a row, and take it out again with the row of which it is the pivot."""
    room.rows[np.uint64(row + (check >> 6))] ^= _bit(check)
    _add(room.rows, room.pivots[np.uint64(check)], row, words)


@leaf
def _is_lighter(rows: Packed, answer: Any, cycle: Any, words: Any, costs: Integers) -> bool:
    """Whether an answer gets lighter by a cycle. Both are given by where their places start."""
    shared = size = change = 0
    for word in range(np.uint64(words)):
        shared += bit_count(rows[np.uint64(cycle) + word] & rows[np.uint64(answer) + word])
        size += bit_count(rows[np.uint64(cycle) + word])
    if _LEAST_SHARE * shared < size:
        return False
    for word in range(words):
        bits = rows[cycle + word]
        while bits:
            place = lowest_bit(bits)
            sign = 1 - 2 * signed(rows[answer + word] >> np.uint64(place) & _ONE)
            change += sign * costs[np.uint64(64 * word + place)]
            bits &= bits - _ONE
    return change < 0


@leaf
def _eliminate(
    graph: Graph, room: Room, lowest: int, count: int, check_words: int, words: int
) -> int:
    """Make a row of each listed variable, and count those that are cycles."""
    rows, listed, cycles, independent = room.rows, room.lists[1], room.lists[3], room.lists[0]
    starts, checks = graph.checks
    found = 0
    for place in range(count):
        row, pivot = (place + 1) * words, -1
        rows[row + check_words + (place >> 6)] = _bit(place)
        for item in range(starts[listed[place]], starts[listed[place] + 1]):
            _add_check(room, checks[item] - lowest, row, words)
        for word in range(check_words):
            bits = rows[np.uint64(row + word)]
            pivot = 64 * word + lowest_bit(bits | _bit(63)) if bits else pivot
        if pivot < 0:
            cycles[found] = row
            found += 1
            continue
        for index in range(np.uint64(place - found)):
            if rows[np.uint64(independent[index] + (pivot >> 6))] & _bit(pivot):
                _add(rows, row, independent[index], words)
        independent[place - found] = room.pivots[pivot] = row
    return found


@leaf
def _finish_lane(graph: Graph, space: Space, room: Room, sector: int, lane: int) -> None:
    """Write the syndrome as a sum of listed variables, and lighten that by the cycles."""
    first, last = graph.first_variables[sector], graph.first_variables[sector + 1]
    lowest = signed(graph.first_checks[sector])
    checks, bit, defects = graph.first_checks[sector + 1] - lowest, _bit(lane), 0
    for check in range(checks):
        room.pivots[check] = 0
        defects += signed(space.syndrome[lowest + check] & bit > 0)
    count = _list_by_belief(space, room, first, last, lane)
    count = min(count, min(_SHORTEST + _MORE_A_DEFECT * defects, _LONGEST))
    listed, costs, cycles = room.lists[1], room.lists[2], room.lists[3]
    for place in range(count):
        # The prior holds what the other sectors say.
        prior = space.priors[listed[place], lane]
        costs[place] = max(2, min(prior, graph.single_costs[listed[place]]))
    check_words, list_words = (checks + 63) // 64, (count + 63) // 64
    words = check_words + list_words
    for word in range(np.uint64((count + 2) * words)):
        room.rows[word] = _NONE
    found = _eliminate(graph, room, lowest, count, check_words, words)
    target = (count + 1) * words
    for check in range(checks):
        if space.syndrome[lowest + check] & bit:
            _add_check(room, check, target, words)
    answer = target + check_words
    for _ in range(_PASSES):
        flips = 0
        for index in range(found):
            if _is_lighter(room.rows, answer, cycles[index] + check_words, list_words, costs):
                _add(room.rows, cycles[index], target, words)
                flips += 1
        if not flips:
            break
    for place in range(count):
        is_set = room.rows[answer + (place >> 6)] >> np.uint64(place & 63) & _ONE
        space.best[listed[place]] |= is_set << np.uint64(lane)


@routine
def finish(graph: Graph, space: Space, room: Room, sector: int, lanes: Any) -> None:
    """In the marked lanes, replace a sector's best decision. It can still miss some checks."""
    for variable in range(graph.first_variables[sector], graph.first_variables[sector + 1]):
        limit = fill_like(space.beliefs, SURE)
        room.candidates[variable] = less(load(space.beliefs, variable), limit)
        space.best[variable] &= ~lanes
    while lanes:
        _finish_lane(graph, space, room, sector, lowest_bit(lanes))
        lanes &= lanes - _ONE
