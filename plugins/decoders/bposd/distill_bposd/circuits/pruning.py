"""The part of a large graph that matters to one shot.

Away from its errors, min-sum is soon sure that no variable is set. Retries can leave those out.
"""

import numpy as np

from distill_bposd.circuits.graph import Graph, Indices, Integers, Lists
from distill_bposd.circuits.min_sum import Shots
from distill_bposd.jit import kernel
from distill_bposd.lanes import lowest_bit
from distill_core.algebra import Packed

_ONE = np.uint64(1)


@kernel
def _select(
    starts: Indices, items: Indices, rows: Integers, labels: Integers, ends: Indices, out: Indices
) -> None:
    count = 0
    for index in range(len(rows)):
        for item in range(starts[rows[index]], starts[rows[index] + 1]):
            out[0, count], out[1, count] = labels[items[item]], item
            count += labels[items[item]] >= 0
        ends[index] = count


def _selected(lists: Lists, rows: Integers, labels: Integers) -> tuple[Lists, Indices]:
    """Some lists with new labels for their items, less those labelled -1, and where each was."""
    room = (lists.starts[rows + 1] - lists.starts[rows]).sum()
    starts, out = np.zeros(len(rows) + 1, np.uint32), np.empty((2, room), np.uint32)
    _select(*lists, rows, labels, starts[1:], out)
    return Lists(starts, out[0, : starts[-1]]), out[1, : starts[-1]]


def _labels(kept: Integers, count: int) -> Integers:
    labels = np.full(count, -1)
    labels[kept] = np.arange(len(kept))
    return labels


def pruned(graph: Graph, shots: Shots, shot: int, variables: Integers) -> tuple[Graph, Shots]:
    """The graph of some variables, which are in order, and a batch of one shot on that graph."""
    only, all_checks = np.array([shot]), np.arange(graph.first_checks[-1])
    is_used = np.zeros(len(all_checks), np.bool_)
    is_used[_selected(graph.checks, variables, all_checks)[0].items] = True
    is_used[_selected(shots.defects, only, all_checks)[0].items] = True
    checks = np.flatnonzero(is_used)
    of_checks, of_variables = _labels(checks, len(is_used)), _labels(variables, len(graph.keys))
    partners, places = _selected(graph.partners, variables, of_variables)
    first_checks = np.searchsorted(checks, graph.first_checks).astype(np.uint32)
    first_variables = np.searchsorted(variables, graph.first_variables).astype(np.uint32)
    part = graph._replace(
        first_checks=first_checks,
        first_variables=first_variables,
        first_stages=np.arange(len(first_checks), dtype=np.uint32),
        stages=np.column_stack([first_variables, first_checks, first_variables]),
        members=_selected(graph.members, checks, of_variables)[0],
        checks=_selected(graph.checks, variables, of_checks)[0],
        partners=partners,
        coming_partners=partners.items,
        pair_costs=graph.pair_costs[places],
        single_costs=graph.single_costs[variables],
        marginal_costs=graph.marginal_costs[variables],
        keys=graph.keys[variables],
        may_complete=graph.may_complete[variables],
    )
    defects, erased = shots
    return part, Shots(
        _selected(defects, only, of_checks)[0], _selected(erased, only, of_variables)[0]
    )


@kernel
def spread(decisions: Packed, variables: Integers, out: Packed) -> None:
    """Add decisions on a pruned graph to `out`, which has the whole graph's numbers."""
    for row in range(len(decisions)):
        for word in range(decisions.shape[1]):
            bits = decisions[row, word]
            while bits:
                variable = variables[64 * word + lowest_bit(bits)]
                out[row, variable >> 6] |= _ONE << np.uint64(variable & 63)
                bits &= bits - _ONE
