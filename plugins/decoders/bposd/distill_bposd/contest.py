"""Choosing among the answers that several attempts give for one shot."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_bposd.costs import TYPICAL, Costs
from distill_bposd.jit import kernel
from distill_bposd.lanes import fill, lowest_bit, magnitude, minimum, select, store
from distill_bposd.min_sum import Graph, Rows
from distill_core.algebra import Packed

_ONE = np.uint64(1)
_CERTAIN = 1 << 20  # hits: nothing beats an error that lies on erased qubits alone
# What a second error of equal cost adds to a class: log 2, for a cost of log 47 (p = 0.06).
_TIE = round(0.18 * TYPICAL)


class Standings(NamedTuple):
    """For each shot: its best error and that one's score, its lowest cost and how often it came."""

    best: Packed
    scores: NDArray[np.int64]
    lowest: NDArray[np.int64]
    hits: NDArray[np.int64]

    @staticmethod
    def empty(words: int, variables: int) -> "Standings":
        """Before any attempt."""
        scores, lowest = np.full((2, 64 * words), np.iinfo(np.int64).max)
        return Standings(np.zeros((words, variables), np.uint64), scores, lowest, 0 * scores)


@kernel
def _degeneracy(graph: Graph, costs: Costs, error: Packed, erased: Packed, out: Rows) -> None:
    """How much likelier an error's class is than the error, from its products with each check."""
    starts, seen, also_seen, unseen = graph
    zero = bonus = fill(0)
    for check in range(len(starts) - 1):
        extra = zero
        for edge in range(starts[check], starts[check + 1]):
            swap, own = fill(costs[also_seen[edge]] - costs[seen[edge]]), fill(costs[unseen[edge]])
            change = select(error[unseen[edge]], zero - own, own)
            change = select(error[also_seen[edge]], zero - swap, change)
            change = select(error[seen[edge]], swap, change)
            extra = extra + (
                select(erased[seen[edge] // 3], zero, change) if len(erased) else change
            )
        # Straight lines stand in for log(1 + exp(-extra)).
        bonus = bonus - minimum(zero, extra) - minimum(zero, magnitude(extra) - fill(_TIE))
    store(out, 0, bonus)


@kernel
def enter(
    graph: Graph, costs: Costs, has_stabilizers: bool, errors: Packed, missed: Packed,
    erased: Packed, places: NDArray[np.intp], standings: Standings,
) -> None:  # fmt: skip
    """Enter one attempt's errors for the shots at `places`, but for those that it missed."""
    best, scores, lowest, hits = standings
    totals, bonus, flags = np.empty(64, np.int64), np.zeros((1, 64), np.int16), erased.shape[1]
    for word in range(len(errors)):
        error = errors[word]
        totals[:] = 0
        for variable in range(len(costs)):
            bits = error[variable]
            if flags:
                bits &= ~erased[word, variable * flags // len(costs)]
            while bits:
                totals[lowest_bit(bits)] += costs[variable]
                bits &= bits - _ONE
        if has_stabilizers:
            _degeneracy(graph, costs, error, erased[word], bonus)
        for lane in range(min(64, len(places) - 64 * word)):
            shot, down = places[64 * word + lane], np.uint64(lane)
            if missed[word] >> down & _ONE:
                continue
            if totals[lane] < lowest[shot]:
                lowest[shot], hits[shot] = totals[lane], 0
            # Costs that differ by less than half a typical one are as good as equal.
            if totals[lane] < lowest[shot] + TYPICAL // 2:
                hits[shot] += 1 if totals[lane] else _CERTAIN
            if totals[lane] - bonus[0, lane] < scores[shot] or not totals[lane]:
                scores[shot], up = totals[lane] - bonus[0, lane], np.uint64(shot & 63)
                for variable in range(len(costs)):
                    kept = best[shot >> 6, variable] & ~(_ONE << up)
                    best[shot >> 6, variable] = kept | (error[variable] >> down & _ONE) << up
