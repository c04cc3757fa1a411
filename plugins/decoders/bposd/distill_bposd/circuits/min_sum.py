"""Correlated min-sum in bytes, with an attempt at a shot in each of 64 lanes.

The sectors take turns. Before its checks are swept, each variable gets as its prior the cheapest
fault that sets it, given what the checks say of that fault's other variable. This is the graph of
GARI (Maan et al., arXiv:2510.14060) with no message kept for a fault, and the prior has a memory
of the last belief, as in Relay-BP.

All lanes sweep in one order, and an attempt's noise depends on its number and its age alone, so no
shot affects another.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_bposd.circuits.graph import Graph
from distill_bposd.jit import kernel, leaf, routine
from distill_bposd.lanes import (
    eighth,
    empty_rows,
    equal,
    fill_like,
    larger,
    less,
    load,
    magnitude,
    minimum,
    negated_where,
    prefetch,
    quarter,
    scaled,
    select,
    smaller,
    store,
    unvectorised,
)
from distill_core.algebra import Packed

Rows = NDArray[np.int8]
Integers = NDArray[np.int64]
Marks = NDArray[np.bool_]

_ROWS_AHEAD = 24  # a large graph does not fit the cache, so rows are asked for in advance
# These were tuned on memory circuits of bicycle and surface codes. Factors are in 32nds.
_ERASED_COST, _HINTED_COST = 2, -16
_LARGEST_MESSAGE = 32
_SCALING = 28
# Memory makes an attempt settle, but on heavier answers. So it starts at nothing, and grows by an
# eighth every few sweeps.
_SWEEPS_AN_EIGHTH = 3
_NOISE = 8  # the most that a retry adds to a prior or takes from it; a power of 2
# Codes differ in what suits them, so attempts are of four kinds by turns.
_MOST_EIGHTHS = (3, 1, 3, 1)
_SWEEPS_A_DRAW = (1, 1, 1000, 4)
# A decision that misses few checks can be completed by variables that are unsure.
_MOST_COMPLETED, _UNSURE = 24, 32
SURE = 48  # a variable whose belief is below this is a suspect

# The rows of `Space.settings`. The first four have all bits set where they apply: without AVX-512,
# a loop masks by a row far faster than it selects by a word.
_IS_UNDER_WAY, _HAS_AN_EIGHTH, _HAS_A_QUARTER, _HAS_NOISE, _FIRST_DRAW, _SECOND_DRAW = range(6)


class Space(NamedTuple):
    """The state of the lanes: rows of bytes, and words with a bit for each lane."""

    beliefs: Rows
    priors: Rows
    offers: Rows  # the cost of a variable as its partners see it
    messages: Rows
    settings: Rows
    fewest: Rows  # for each sector, the fewest checks that a decision has missed
    syndrome: Packed
    missed: Packed
    erased: Packed
    hinted: Packed  # whether the attempt is to assume that a variable is set
    decided: Packed
    suspected: Packed  # whether a variable's belief has been low since the first sweeps
    best: Packed  # the latest decision that missed the fewest

    @staticmethod
    def of(graph: Graph) -> "Space":
        """Room for one graph."""
        variables, checks = len(graph.single_costs), len(graph.members.starts) - 1
        sizes = [*[variables] * 3, len(graph.members.items), 6, len(graph.first_checks)]
        # One large allocation gets huge pages.
        rows = np.split(empty_rows(sum(sizes), np.int8), np.cumsum(sizes[:-1]))
        words = [np.zeros(size, np.uint64) for size in (checks, checks, *[variables] * 5)]
        return Space(*rows, *words)


@leaf
def _noise(graph: Graph, settings: Rows, variable: int, cost: Any) -> Any:
    """A random change to a cost, by a quarter of it at most."""
    first = fill_like(settings, graph.keys[variable, 0]) + load(settings, _FIRST_DRAW)
    second = fill_like(settings, graph.keys[variable, 1]) + load(settings, _SECOND_DRAW)
    change = ((first ^ second) & fill_like(settings, 2 * _NOISE - 1)) - fill_like(settings, _NOISE)
    most = quarter(cost) & load(settings, _HAS_NOISE)
    return negated_where(change, minimum(magnitude(change), most))


@leaf
def _update_priors(graph: Graph, space: Space, first: int, last: int, is_informed: bool) -> None:
    beliefs, settings = space.beliefs, space.settings
    starts, partners = graph.partners
    is_under_way, half = load(settings, _IS_UNDER_WAY), fill_like(settings, 4)
    has_an_eighth, has_a_quarter = load(settings, _HAS_AN_EIGHTH), load(settings, _HAS_A_QUARTER)
    has_noise = less(load(settings, _HAS_NOISE), fill_like(settings, 0))
    for variable in range(first, last):
        prefetch(beliefs, variable + _ROWS_AHEAD)
        prefetch(space.priors, variable + _ROWS_AHEAD)
        prefetch(space.offers, variable)
        prefetch(space.offers, graph.coming_partners[variable])
        cost = fill_like(beliefs, graph.single_costs[variable])
        for item in range(starts[variable], starts[variable + 1]):
            offer = load(space.offers, partners[item])
            cost = minimum(cost, offer + fill_like(beliefs, graph.pair_costs[item]))
        if not is_informed:  # a lane that starts anew still holds the last attempt's offers
            marginal = fill_like(beliefs, graph.marginal_costs[variable])
            cost = marginal ^ (marginal ^ cost) & is_under_way
        if space.erased[variable] | space.hinted[variable]:
            cost = select(space.erased[variable], fill_like(beliefs, _ERASED_COST), cost)
            cost = select(space.hinted[variable], fill_like(beliefs, _HINTED_COST), cost)
        old = load(beliefs, variable)
        drift = eighth(old - cost + half)
        prior = cost + (drift & has_an_eighth) + (drift + drift & has_a_quarter)
        if has_noise:
            prior = prior + _noise(graph, settings, variable, cost)
        evidence = (old - load(space.priors, variable)) & is_under_way
        belief = store(beliefs, variable, evidence + prior)
        store(space.priors, variable, belief - evidence)


@leaf
def _update_checks(graph: Graph, space: Space, first: int, last: int) -> None:
    beliefs, messages = space.beliefs, space.messages
    starts, members = graph.members
    zero, factor = fill_like(beliefs, 0), fill_like(beliefs, _SCALING)
    is_under_way = load(space.settings, _IS_UNDER_WAY)
    for check in range(first, last):
        signs = select(space.syndrome[check], fill_like(beliefs, -1), zero)
        least = second = fill_like(beliefs, _LARGEST_MESSAGE)
        for edge in range(starts[check], starts[check + 1]):
            value = load(beliefs, members[edge]) - (load(messages, edge) & is_under_way)
            store(messages, edge, value)
            signs = signs ^ value
            second = smaller(second, larger(least, magnitude(value)))
            least = smaller(least, magnitude(value))
        to_others = negated_where(signs, scaled(least, factor))
        to_least = negated_where(signs, scaled(second, factor))
        for edge in range(starts[check], starts[check + 1]):
            prefetch(messages, edge + 4 * _ROWS_AHEAD)
            value = load(messages, edge)
            message = select(equal(magnitude(value), least), to_least, to_others)
            belief = store(beliefs, members[edge], value + negated_where(value, message))
            # Keep only what a saturated belief took in, or taking it out again would drain it.
            store(messages, edge, belief - value)


@leaf
def _decide(graph: Graph, space: Space, first: int, last: int, is_late: Any) -> None:
    """Decide some variables, flip their checks in `missed`, and make their offers."""
    zero, sure = fill_like(space.beliefs, 0), fill_like(space.beliefs, SURE)
    starts, checks = graph.checks
    for variable in range(first, last):
        belief = load(space.beliefs, variable)
        space.decided[variable] = lanes = less(belief, zero)
        if lanes:
            for item in range(starts[variable], starts[variable + 1]):
                space.missed[checks[item]] ^= lanes
        space.suspected[variable] = space.suspected[variable] & is_late | less(belief, sure)
        # However sure it is, a variable can save its partner no more than its own cost.
        most = fill_like(space.beliefs, graph.marginal_costs[variable])
        saving = load(space.priors, variable) - belief
        if space.erased[variable] | space.hinted[variable]:
            most = select(space.erased[variable], zero, most)
            saving = select(space.hinted[variable], most, saving)
        store(space.offers, variable, zero - minimum(saving, most))


@routine
def sweep(graph: Graph, space: Space, sector: int, is_late: Any) -> None:
    """Update and decide a sector's variables, and mark the checks that the decision misses."""
    for check in range(graph.first_checks[sector], graph.first_checks[sector + 1]):
        space.missed[check] = space.syndrome[check]
    for stage in range(graph.first_stages[sector], graph.first_stages[sector + 1]):
        before, after = graph.stages[stage], graph.stages[stage + 1]
        _update_priors(graph, space, before[0], after[0], graph.is_informed[sector])
        _update_checks(graph, space, before[1], after[1])
        _decide(graph, space, before[2], after[2], is_late)


@kernel
def tell_outsiders(graph: Graph, space: Space, rows: Integers, told: Rows) -> None:
    """The message that each check would send to one more variable, after the last sweep.

    Args:
        rows: Where in `told` each check's message goes. The others get that of a quiet check.
    """
    starts, members = graph.members
    zero, factor = fill_like(told, 0), fill_like(told, _SCALING)
    for row in range(len(told)):
        store(told, row, scaled(fill_like(told, _LARGEST_MESSAGE), factor))
    for check in range(len(rows)):
        signs = select(space.syndrome[check], fill_like(told, -1), zero)
        least = fill_like(told, _LARGEST_MESSAGE)
        for edge in range(starts[check], starts[check + 1]):
            value = load(space.beliefs, members[edge]) - load(space.messages, edge)
            signs, least = signs ^ value, smaller(least, magnitude(value))
        store(told, rows[check], negated_where(signs, scaled(least, factor)))


@leaf
def _count_missed(graph: Graph, space: Space, sector: int) -> Any:
    count = fill_like(space.fewest, 0)
    for check in range(graph.first_checks[sector], graph.first_checks[sector + 1]):
        count = select(space.missed[check], count + fill_like(space.fewest, 1), count)
    return count


@leaf
def _complete(graph: Graph, space: Space, sector: int, lanes: Any) -> None:
    """In the marked lanes, flip each unsure variable of which all checks are missed."""
    members, checks, missed = graph.members, graph.checks, space.missed
    for check in range(graph.first_checks[sector], graph.first_checks[sector + 1]):
        for edge in range(members.starts[check], members.starts[check + 1]):
            variable, flips = members.items[edge], missed[check] & lanes
            if not flips:
                break
            for item in range(checks.starts[variable], checks.starts[variable + 1]):
                flips = unvectorised(flips & missed[checks.items[item]])
            if flips and graph.may_complete[variable]:
                limit = fill_like(space.beliefs, _UNSURE)
                flips &= less(magnitude(load(space.beliefs, variable)), limit)
                space.decided[variable] ^= flips
                for item in range(checks.starts[variable], checks.starts[variable + 1]):
                    missed[checks.items[item]] ^= flips


@leaf
def keep_best(graph: Graph, space: Space, sector: int, is_mature: Any) -> Any:
    """Keep the decision unless an earlier one was better. Marks the lanes that miss no check."""
    missed, most = _count_missed(graph, space, sector), fill_like(space.fewest, 127)
    lanes = is_mature & less(missed, fill_like(space.fewest, _MOST_COMPLETED))
    if lanes and graph.completes:
        _complete(graph, space, sector, lanes)
        missed = _count_missed(graph, space, sector)
    fewest = most ^ (most ^ load(space.fewest, sector)) & load(space.settings, _IS_UNDER_WAY)
    is_worse, best, decided = less(fewest, missed), space.best, space.decided
    for variable in range(graph.first_variables[sector], graph.first_variables[sector + 1]):
        best[variable] = best[variable] & is_worse | decided[variable] & ~is_worse
    return equal(store(space.fewest, sector, minimum(fewest, missed)), fill_like(space.fewest, 0))


@leaf
def configure(settings: Rows, lane: int, attempt: int, age: int) -> None:
    """Set a lane's memory and noise for its next sweep. Attempt 0 has no noise."""
    most_eighths, sweeps_a_draw = _MOST_EIGHTHS[attempt % 4], _SWEEPS_A_DRAW[attempt % 4]
    draw = np.uint64(attempt << 20 | age // sweeps_a_draw) * np.uint64(0x9E3779B97F4A7C15)
    draw = (draw ^ draw >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
    settings[_FIRST_DRAW, lane] = draw >> np.uint64(58)
    settings[_SECOND_DRAW, lane] = draw >> np.uint64(52) & np.uint64(63)
    settings[_IS_UNDER_WAY, lane] = -1 if age > 1 else 0
    settings[_HAS_NOISE, lane] = -1 if attempt else 0
    eighths = min(age // _SWEEPS_AN_EIGHTH, most_eighths)
    settings[_HAS_AN_EIGHTH, lane], settings[_HAS_A_QUARTER, lane] = -(eighths & 1), -(eighths >> 1)
