"""Make one answer from the best parts of several.

Two decisions differ in clusters of variables that share no check, so each cluster can be taken
from either. A large shot then needs no attempt that is right everywhere at once.
"""

from typing import NamedTuple

import numpy as np

from distill_bposd.circuits.attempts import Shots
from distill_bposd.circuits.graph import Indices, Lists, Weights
from distill_bposd.circuits.min_sum import Integers, Marks
from distill_bposd.jit import kernel, leaf, routine, signed
from distill_bposd.lanes import lowest_bit
from distill_core.algebra import Packed

_NONE, _ONE = np.uint64(0), np.uint64(1)
_MISSED_CHECK = 1 << 40  # as a cost
# Smaller clusters that flip an observable are mostly harmless ties at the edge of a window.
_LEAST_LOGICAL = 4


class Spliced(NamedTuple):
    """What splicing found. Each has the shape (shots, sectors).

    Attributes:
        savings: The largest saving from one cluster.
        margins: The least difference in cost between two answers with other observables.
        is_met: Whether the answer meets the checks.
    """

    savings: Integers
    margins: Integers
    is_met: Marks


class _Scratch(NamedTuple):
    """Between uses, all marks are off and all owners are -1."""

    is_erased: Marks
    is_listed: Marks
    is_missed: Marks
    check_owners: Integers
    variable_owners: Integers
    parents: Integers
    following: Integers
    differing: Integers
    region: Integers
    items: Integers


def _scratch(variables: int, checks: int) -> _Scratch:
    marks, numbers = np.zeros((2, variables), np.bool_), np.full((6, variables), -1)
    return _Scratch(marks[0], marks[1], np.zeros(checks, np.bool_), np.full(checks, -1), *numbers)


@leaf
def _has(bits: Packed, variable: int) -> bool:
    return bool(bits[variable >> 6] >> np.uint64(variable & 63) & _ONE)


@leaf
def _list(bits: Packed, other: Packed, out: Integers) -> int:
    """Write down the variables in which two sets differ, and count them."""
    count = 0
    for word in range(len(bits)):
        left = bits[word] ^ other[word]
        while left:
            out[count] = 64 * word + lowest_bit(left)
            count += 1
            left &= left - _ONE
    return count


@leaf
def _mark(lists: Lists, index: int, marks: Marks, value: bool) -> None:
    for item in range(lists.starts[index], lists.starts[index + 1]):
        marks[lists.items[item]] = value


@leaf
def _best_item(weights: Weights, variable: int, scratch: _Scratch) -> int:
    """The item of `partners` that gains most among the variables still unpaired, or -1."""
    best, gain = -1, 0
    for item in range(weights.partners.starts[variable], weights.partners.starts[variable + 1]):
        if scratch.is_listed[weights.partners.items[item]] and weights.gains[item] > gain:
            best, gain = signed(item), weights.gains[item]
    return best


@routine
def _pair_up(weights: Weights, answer: Packed, count: int, scratch: _Scratch) -> int:
    """The cost of an answer within the first `count` of the region, which no pair leaves.

    Pairs are taken greedily. `scratch.items` gets, by variable, the item of `partners` for one of
    each pair and -2 for the other, and -1 for a variable that is alone.
    """
    region, is_free, cost = scratch.region, scratch.is_listed, 0
    for index in range(count):
        variable = region[index]
        scratch.items[variable] = -1
        is_free[variable] = _has(answer, variable) and not scratch.is_erased[variable]
        if is_free[variable]:
            cost += weights.costs[variable]
    for index in range(count):
        while is_free[region[index]]:
            # Climb to two variables that are each other's best.
            variable = region[index]
            item = _best_item(weights, variable, scratch)
            while item >= 0:
                partner = signed(weights.partners.items[item])
                better = _best_item(weights, partner, scratch)
                if weights.gains[better] <= weights.gains[item]:
                    cost -= weights.gains[item]
                    scratch.items[variable], scratch.items[partner] = item, -2
                    is_free[partner] = False
                    break
                variable, item = partner, better
            is_free[variable] = False
    return cost


@leaf
def _flip_checks(weights: Weights, variable: int, scratch: _Scratch) -> int:
    change = 0
    for item in range(weights.checks.starts[variable], weights.checks.starts[variable + 1]):
        check = weights.checks.items[item]
        change += -1 if scratch.is_missed[check] else 1
        scratch.is_missed[check] = not scratch.is_missed[check]
    return change


@routine
def _flip(weights: Weights, answer: Packed, count: int, scratch: _Scratch) -> int:
    """Flip the first `count` of the region. Gives the change in the number of missed checks."""
    change = 0
    for index in range(count):
        variable = scratch.region[index]
        answer[variable >> 6] ^= _ONE << np.uint64(variable & 63)
        change += _flip_checks(weights, variable, scratch)
    return change


@leaf
def _root(parents: Integers, index: int) -> int:
    while parents[index] != index:
        parents[index] = parents[parents[index]]
        index = parents[index]
    return index


@leaf
def _unite(scratch: _Scratch, first: int, second: int) -> None:
    """Join two clusters, each of which is a ring under `following`."""
    first, second = _root(scratch.parents, first), _root(scratch.parents, second)
    if first != second:
        following = scratch.following
        scratch.parents[first] = second
        following[first], following[second] = following[second], following[first]


@routine
def _cluster(weights: Weights, count: int, by_pairs: bool, scratch: _Scratch) -> None:
    """Group the differing variables that share a check, or if `by_pairs` also a fault."""
    checks, partners = weights.checks, weights.partners
    for index in range(count):
        variable = scratch.differing[index]
        scratch.parents[index] = scratch.following[index] = index
        scratch.variable_owners[variable] = index
        for item in range(checks.starts[variable], checks.starts[variable + 1]):
            if scratch.check_owners[checks.items[item]] >= 0:
                _unite(scratch, index, scratch.check_owners[checks.items[item]])
            scratch.check_owners[checks.items[item]] = index
        for item in range(partners.starts[variable], partners.starts[variable + 1]):
            if by_pairs and scratch.variable_owners[partners.items[item]] >= 0:
                _unite(scratch, index, scratch.variable_owners[partners.items[item]])
    for index in range(count):
        variable = scratch.differing[index]
        scratch.variable_owners[variable] = -1
        for item in range(checks.starts[variable], checks.starts[variable + 1]):
            scratch.check_owners[checks.items[item]] = -1


@routine
def _try(
    weights: Weights, answer: Packed, root: int, scratch: _Scratch, findings: Integers
) -> None:
    """Flip a cluster if that misses fewer checks, or as few at a lower cost."""
    region, is_listed, partners = scratch.region, scratch.is_listed, weights.partners
    size, index = 0, root
    while not is_listed[scratch.differing[index]]:
        region[size], is_listed[scratch.differing[index]] = scratch.differing[index], True
        size, index = size + 1, scratch.following[index]
    # The pairing can change wherever a chain of partners leads.
    count, index = size, 0
    while index < count:
        for item in range(partners.starts[region[index]], partners.starts[region[index] + 1]):
            partner = signed(partners.items[item])
            if _has(answer, partner) and not is_listed[partner]:
                region[count], is_listed[partner] = partner, True
                count += 1
        index += 1
    saved = _pair_up(weights, answer, count, scratch)
    saved -= _MISSED_CHECK * _flip(weights, answer, size, scratch)
    saved -= _pair_up(weights, answer, count, scratch)
    if saved <= 0:
        _flip(weights, answer, size, scratch)
    effect = _NONE
    for index in range(size):
        effect ^= weights.effects[region[index]]
    for index in range(size):
        found = findings[weights.sectors[region[index]]]
        found[0] = max(found[0], saved)
        if effect and size >= _LEAST_LOGICAL:
            found[1] = min(found[1], abs(saved))


def splice(
    weights: Weights, first_checks: Indices, shots: Shots, chosen: Integers, decisions: Packed,
    answers: Packed,
) -> Spliced:  # fmt: skip
    """Improve the chosen shots' answers with parts of other decisions.

    Args:
        weights: The problem.
        first_checks: Where each sector's checks start, and where the last one's end.
        shots: A batch.
        chosen: The numbers of some of its shots.
        decisions: Shape (chosen * attempts, words): each shot's in turn.
        answers: Shape (shots, words). It is changed in place.
    """
    shape = (len(chosen), len(first_checks) - 1)
    findings, is_met = np.full((*shape, 2), [0, _MISSED_CHECK]), np.ones(shape, np.bool_)
    _splice(
        weights, first_checks, shots, chosen, decisions, answers, findings, is_met,
        _scratch(len(weights.costs), int(first_checks[-1])), np.zeros(answers.shape[1], np.uint64),
    )  # fmt: skip
    return Spliced(findings[..., 0], findings[..., 1], is_met)


@kernel
def _splice(
    weights: Weights, first_checks: Indices, shots: Shots, chosen: Integers, decisions: Packed,
    answers: Packed, findings: Integers, is_met: Marks, scratch: _Scratch, nothing: Packed,
) -> None:  # fmt: skip
    attempts = len(decisions) // (len(chosen) or 1)
    for place, shot in enumerate(chosen):
        answer = answers[shot]
        _mark(shots.erased, shot, scratch.is_erased, True)
        _mark(shots.defects, shot, scratch.is_missed, True)
        for index in range(_list(answer, nothing, scratch.region)):
            _flip_checks(weights, scratch.region[index], scratch)
        for by_pairs in (False, True):
            for other in range(place * attempts, (place + 1) * attempts):
                count = _list(answer, decisions[other], scratch.differing)
                _cluster(weights, count, by_pairs, scratch)
                for index in range(count):
                    if scratch.parents[index] == index:
                        _try(weights, answer, index, scratch, findings[place])
        for sector in range(is_met.shape[1]):
            for check in range(first_checks[sector], first_checks[sector + 1]):
                is_met[place, sector] &= not scratch.is_missed[check]
                scratch.is_missed[check] = False
        _mark(shots.erased, shot, scratch.is_erased, False)


def add_effects(
    weights: Weights, effects: Lists, shots: Shots, erased_columns: Indices, answers: Packed,
    out: Packed,
) -> None:  # fmt: skip
    """Turn each shot's variables into faults, and add what those flip to a packed batch.

    Args:
        weights: The problem.
        effects: The rows that are flipped by each variable alone, then by each item of `partners`,
            and then by each column.
        shots: A batch.
        erased_columns: For each item of `shots.erased`, the column that is erased.
        answers: Shape (shots, words).
        out: Shape (rows, words of shots).
    """
    scratch, nothing = _scratch(len(weights.costs), 0), np.zeros(answers.shape[1], np.uint64)
    _add_effects(weights, effects, shots, erased_columns, answers, out, scratch, nothing)


@leaf
def _flip_rows(effects: Lists, index: int, out: Packed, shot: int) -> None:
    for entry in range(effects.starts[index], effects.starts[index + 1]):
        out[effects.items[entry], shot >> 6] ^= _ONE << np.uint64(shot & 63)


@kernel
def _add_effects(
    weights: Weights, effects: Lists, shots: Shots, erased_columns: Indices, answers: Packed,
    out: Packed, scratch: _Scratch, nothing: Packed,
) -> None:  # fmt: skip
    variables = len(weights.costs)
    first_column = variables + len(weights.partners.items)
    for shot in range(len(answers)):
        answer = answers[shot]
        _mark(shots.erased, shot, scratch.is_erased, True)
        count = _list(answer, nothing, scratch.region)
        _pair_up(weights, answer, count, scratch)
        for index in range(count):
            variable = scratch.region[index]
            item = scratch.items[variable]
            if item != -2 and not scratch.is_erased[variable]:
                _flip_rows(effects, variable if item == -1 else variables + item, out, shot)
        for entry in range(shots.erased.starts[shot], shots.erased.starts[shot + 1]):
            erased = signed(shots.erased.items[entry])
            if scratch.is_erased[erased] and _has(answer, erased):
                _flip_rows(effects, first_column + signed(erased_columns[entry]), out, shot)
            scratch.is_erased[erased] = False
