"""The part of a large graph that matters to one shot.

Away from its errors, min-sum is soon sure that no variable is set. Retries can leave those out, and
take one back when its checks would make it likely.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_bposd.circuits.attempts import Shots
from distill_bposd.circuits.graph import Graph, Indices, Integers, Lists, Weights
from distill_bposd.circuits.min_sum import Marks, Rows, Space, tell_outsiders
from distill_bposd.jit import kernel
from distill_bposd.lanes import bit_count, empty_rows, fill_like, less, load

Labels = NDArray[np.int32]

_NEARBY_STEPS = 3
_LIKELY = 32  # a belief below this earns a variable the vote of a lane


class Part(NamedTuple):
    """Some variables and their checks, under new numbers, with a batch of one shot.

    Attributes:
        variables: The number of each in the whole graph.
        checks: The same.
    """

    variables: Integers
    checks: Integers
    graph: Graph
    weights: Weights
    shots: Shots


@kernel
def _select(
    starts: Indices, items: Indices, rows: Integers, labels: Labels, ends: Indices, out: Indices
) -> None:
    count = 0
    for index in range(len(rows)):
        for item in range(starts[rows[index]], starts[rows[index] + 1]):
            out[0, count], out[1, count] = labels[items[item]], item
            count += labels[items[item]] >= 0
        ends[index] = count


@kernel
def _transpose(starts: Indices, items: Indices, places: Indices, out: Indices) -> None:
    for row in range(len(starts) - 1):
        for item in range(starts[row], starts[row + 1]):
            out[places[items[item]]] = row
            places[items[item]] += 1


def _transposed(lists: Lists, count: int) -> Lists:
    starts, items = np.zeros(count + 1, np.uint32), np.empty_like(lists.items)
    starts[1:] = np.bincount(lists.items, minlength=count).cumsum()
    _transpose(*lists, starts.copy(), items)
    return Lists(starts, items)


@kernel
def _count_votes(checks: Lists, told: Rows, costs: NDArray[np.int8], votes: Indices) -> None:
    starts, items = checks
    for variable in range(len(costs)):
        belief = fill_like(told, costs[variable] - _LIKELY)
        for item in range(starts[variable], starts[variable + 1]):
            belief = belief + load(told, items[item])
        votes[variable] = bit_count(less(belief, fill_like(told, 0)))


class Pruner:
    """Cuts parts out of one graph, and says what the next part should hold."""

    def __init__(self, graph: Graph, weights: Weights) -> None:
        self._graph, self._weights = graph, weights
        self._all_checks = np.arange(graph.first_checks[-1], dtype=np.int32)
        self._labels = np.full(len(graph.keys), -1, np.int32)  # all -1 between uses
        self._room = np.empty((2, 0), np.uint32)
        self._told = empty_rows(len(self._all_checks), np.int8)

    def _selected(self, lists: Lists, rows: Integers, labels: Labels) -> tuple[Lists, Indices]:
        """Some lists with their items relabelled, less those labelled -1, and where each was."""
        if len(lists.items) >= self._room.shape[1]:
            self._room = np.empty((2, len(lists.items) + 1), np.uint32)
        starts = np.zeros(len(rows) + 1, np.uint32)
        _select(*lists, rows, labels, starts[1:], self._room)
        items, places = self._room[:, : starts[-1]].copy()
        return Lists(starts, items), places

    def part(self, shots: Shots, shot: int, variables: Integers) -> Part:
        """The part with these variables, which are in order."""
        graph, weights, only = self._graph, self._weights, np.array([shot])
        checks_of = self._selected(graph.checks, variables, self._all_checks)[0]
        defects = self._selected(shots.defects, only, self._all_checks)[0]
        labels = np.zeros(len(self._all_checks), np.uint32)
        labels[checks_of.items] = labels[defects.items] = 1
        checks = np.flatnonzero(labels)
        labels[checks] = np.arange(len(checks))
        checks_of, defects = (
            Lists(starts, labels[items]) for starts, items in (checks_of, defects)
        )
        self._labels[variables] = np.arange(len(variables))
        partners, places = self._selected(graph.partners, variables, self._labels)
        erased = self._selected(shots.erased, only, self._labels)[0]
        self._labels[variables] = -1
        first_checks = np.searchsorted(checks, graph.first_checks).astype(np.uint32)
        first_variables = np.searchsorted(variables, graph.first_variables).astype(np.uint32)
        part = graph._replace(
            first_checks=first_checks,
            first_variables=first_variables,
            first_stages=np.arange(len(first_checks), dtype=np.uint32),
            stages=np.column_stack([first_variables, first_checks, first_variables]),
            members=_transposed(checks_of, len(checks)),
            checks=checks_of,
            partners=partners,
            coming_partners=np.zeros(len(variables), np.uint32),  # a part stays in the cache
            pair_costs=graph.pair_costs.take(places),
            single_costs=graph.single_costs.take(variables),
            marginal_costs=graph.marginal_costs.take(variables),
            keys=graph.keys.take(variables, axis=0),
            may_complete=graph.may_complete.take(variables),
        )
        own = Weights(
            checks_of,
            partners,
            weights.gains.take(places),
            weights.costs.take(variables),
            weights.sectors.take(variables),
            weights.effects.take(variables),
        )
        return Part(variables, checks, part, own, Shots(defects, erased))

    def near_missed(self, shots: Shots, shot: int, answer: Integers, sectors: Marks) -> Integers:
        """The variables a few steps from the checks that an answer misses in the marked sectors."""
        graph, count = self._graph, len(self._all_checks)
        defects = self._selected(shots.defects, np.array([shot]), self._all_checks)[0].items
        flipped = self._selected(graph.checks, answer, self._all_checks)[0].items
        is_near = np.bincount(np.append(defects, flipped), minlength=count) % 2 == 1
        is_near &= np.repeat(sectors, np.diff(graph.first_checks))
        for _ in range(_NEARBY_STEPS):
            members = graph.members.items[np.repeat(is_near, np.diff(graph.members.starts))]
            variables = np.flatnonzero(np.bincount(members))
            is_near[self._selected(graph.checks, variables, self._all_checks)[0].items] = True
        return variables

    def votes(self, shots: Shots, shot: int, part: Part, space: Space, answer: Integers) -> Indices:
        """For each variable of the whole graph, in how many lanes it is worth having.

        Args:
            space: As a word of attempts on the part has left it.
            answer: The variables of the best answer so far, which make their partners likelier.
        """
        graph, votes = self._graph, np.empty(len(self._labels), np.uint32)
        costs = graph.single_costs.copy()
        partners, places = self._selected(graph.partners, answer, np.zeros_like(self._labels))
        saved = np.repeat(graph.marginal_costs[answer], np.diff(partners.starts))
        np.minimum.at(costs, graph.partners.items[places], graph.pair_costs[places] - saved)
        costs[shots.erased.items[shots.erased.starts[shot] : shots.erased.starts[shot + 1]]] = 0
        tell_outsiders(part.graph, space, part.checks, self._told)
        _count_votes(graph.checks, self._told, costs, votes)
        votes[part.variables] = np.bitwise_count(space.suspected[: len(part.variables)])
        return votes
