"""Choosing among the answers that several attempts give for one shot of Pauli noise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_bposd.costs import TYPICAL, Costs
from distill_bposd.jit import kernel, leaf
from distill_bposd.lanes import fill, load, lowest_bit, magnitude, minimum, select, store
from distill_bposd.min_sum import Rows, TannerGraph
from distill_bposd.shots import Places, copy_shot
from distill_core.algebra import Packed

_ONE = np.uint64(1)
_CERTAIN = 1 << 20  # repeats: nothing beats an error that lies on erased qubits alone
# What a second error of equal cost adds to a class: log 2, for a cost of log 47 (p = 0.06).
_TIE = round(0.18 * TYPICAL)


class Scores(NamedTuple):
    """For each shot: the score of its best error, its lowest cost, and how often that came."""

    scores: NDArray[np.int64]
    lowest: NDArray[np.int64]
    repeats: NDArray[np.int64]

    @staticmethod
    def empty(shots: int) -> "Scores":
        """Before any attempt."""
        scores, lowest = np.full((2, shots), 1 << 62)
        return Scores(scores, lowest, np.zeros(shots, np.int64))


@leaf
def _degeneracy(
    graph: TannerGraph, priors: Costs, error: Packed, erased: Packed, space: Rows
) -> None:
    """How much likelier an error's class is than the error, from its products with each check.

    That goes to row 0 of `space`, which has a row for each bit. Row 1 gets the change in cost
    from the best such product, if it is lighter.
    """
    zero = bonus = descent = fill(0)
    for qubit in range(graph.qubits):
        total = zero
        for bit in range(qubit, len(priors), graph.qubits):
            is_set, is_clear = error[bit] & ~erased[qubit], ~error[bit] & ~erased[qubit]
            change = select(is_set, fill(-priors[bit]), select(is_clear, fill(priors[bit]), zero))
            total = total + store(space, bit, change)
        # A check that sees one bit of a qubit flips the other two.
        for bit in range(qubit, len(priors), graph.qubits):
            store(space, bit, total - load(space, bit))
    for check in range(len(graph.starts) - 1):
        extra = zero
        for edge in range(graph.starts[check], graph.starts[check + 1]):
            extra = extra + load(space, graph.bits[edge])
        descent = minimum(descent, extra)
        # Straight lines stand in for log(1 + exp(-extra)).
        bonus = bonus - minimum(zero, extra) - minimum(zero, magnitude(extra) - fill(_TIE))
    store(space, 0, bonus)
    store(space, 1, descent)


def keep_best(
    graph: TannerGraph, priors: Costs, has_stabilizers: bool, errors: Packed, owners: Places,
    so_far: Scores, agreement: int, shots: Packed, places: Places, best: Packed,
) -> None:  # fmt: skip
    """Score the errors of some attempts, and keep each shot's best one.

    Args:
        owners: For each error, its shot's index in `so_far` and `places`, or -1 for none.
        agreement: The repeats that decide a shot. Its later errors are ignored.
        places: Where the shots are in `shots` and `best`.
    """
    _keep_best(
        graph, priors, has_stabilizers, errors, owners, so_far, agreement, shots, places, best,
        np.empty(64, np.int64), np.zeros((len(priors), 64), np.int16),
        np.zeros(graph.qubits, np.uint64),
    )  # fmt: skip


@kernel
def _keep_best(
    graph: TannerGraph, priors: Costs, has_stabilizers: bool, errors: Packed, owners: Places,
    so_far: Scores, agreement: int, shots: Packed, places: Places, best: Packed,
    totals: NDArray[np.int64], space: Rows, erased: Packed,
) -> None:  # fmt: skip
    scores, lowest, repeats = so_far
    checks = len(graph.starts) - 1
    for word in range(len(errors)):
        error, own = errors[word], owners[64 * word : 64 * word + 64]
        for lane in range(len(own) if shots.shape[1] > checks else 0):
            place = places[own[lane]]
            copy_shot(shots[place >> 6, checks:], place & 63, erased, lane)
        totals[:] = 0
        for qubit in range(graph.qubits):
            for bit in range(qubit, len(priors), graph.qubits):
                lanes = error[bit] & ~erased[qubit]
                while lanes:
                    totals[lowest_bit(lanes)] += priors[bit]
                    lanes &= lanes - _ONE
        if has_stabilizers:
            _degeneracy(graph, priors, error, erased, space)
        for lane, shot in enumerate(own):
            if shot < 0 or repeats[shot] >= agreement:
                continue
            total = totals[lane]
            cost = total + space[1, lane]
            if cost < lowest[shot]:
                lowest[shot], repeats[shot] = cost, 0
            # Costs that differ by less than half a typical one are as good as equal.
            if cost < lowest[shot] + TYPICAL // 2:
                repeats[shot] += 1 if total else _CERTAIN
            if total - space[0, lane] < scores[shot] or not total:
                scores[shot] = total - space[0, lane]
                copy_shot(error, lane, best[places[shot] >> 6], places[shot] & 63)
