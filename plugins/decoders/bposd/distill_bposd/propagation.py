"""Two ways to keep min-sum's 64 lanes busy.

Either way a shot starts afresh and keeps the first decision that meets its syndrome, so its answer
depends neither on the way nor on the shots beside it. Batches have shape (words, rows), and the
rows of `shots` are the syndrome and then any erasure flags, one for each site.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_bposd.jit import kernel, leaf
from distill_bposd.lanes import WIDTH, bit_count, fill_like, load, lowest_bit, select, store
from distill_bposd.min_sum import Indices, Messages, Rows, TannerGraph, iterate
from distill_bposd.shots import Places, copy_shot
from distill_core.algebra import Packed

Sums = NDArray[np.int32]

_NONE, _ONE = np.uint64(0), np.uint64(1)


class Jobs(NamedTuple):
    """For each attempt: the shot that it reads, its row of priors, and the shot that it writes."""

    sources: Places
    variants: Places
    targets: Places


@leaf
def _start(
    graph: TannerGraph, priors: Rows, shot: Packed, state: Messages, lanes: np.uint64
) -> None:
    checks, zero = len(graph.starts) - 1, fill_like(state.beliefs, 0)
    store(state.kept, 0, select(lanes, zero, fill_like(state.beliefs, -1)))
    for bit in range(len(priors)):
        prior = fill_like(state.beliefs, priors[bit])
        store(state.beliefs, bit, prior ^ (prior ^ load(state.beliefs, bit)) & load(state.kept, 0))
    for bit in range(len(state.couplings)):
        store(state.couplings, bit, load(state.couplings, bit) & load(state.kept, 0))
    sites = len(shot) - checks
    for first in range(0, len(priors) if sites else 0, sites or 1):
        for site in range(sites):
            erased = shot[checks + site] & lanes
            store(
                state.beliefs, first + site, select(erased, zero, load(state.beliefs, first + site))
            )


@leaf
def _add_beliefs(state: Messages, lane: int, sums: Sums, is_first: bool) -> None:
    column = np.uint64(lane)
    for bit in range(len(sums)):
        sums[bit] = state.beliefs[bit, column] + (0 if is_first else sums[bit])
    for bit in range(len(state.couplings)):
        sums[bit] -= state.couplings[bit, column]


@kernel
def by_words(
    graph: TannerGraph, steps: Indices, priors: Rows, state: Messages, iterations: int, few: int,
    shots: Packed, errors: Packed, unsettled: Packed,
) -> None:  # fmt: skip
    """Iterate each word of shots until `few` at most are unsettled. This is best for easy shots.

    Args:
        errors: Gets the errors, which are zero for the unsettled shots.
        unsettled: Gets marks on those.
    """
    for word in range(len(shots)):
        shot, error = shots[word], errors[word]
        fresh = waiting = ~_NONE
        _start(graph, priors, shot, state, fresh)
        for _ in range(iterations):
            settled = waiting & ~iterate(graph, steps, shot, state, fresh)
            for bit in range(len(error)):
                error[bit] = error[bit] & ~fresh | state.decided[bit] & settled
            fresh, waiting = _NONE, waiting & ~settled
            if bit_count(waiting) <= few:
                break
        unsettled[word] = waiting


def by_lanes(
    graph: TannerGraph, steps: Indices, priors: Rows, averaged: Places, state: Messages,
    iterations: int, shots: Packed, jobs: Jobs, errors: Packed, beliefs: Sums,
) -> Places:  # fmt: skip
    """Give each lane the next job as soon as it is free. This is best for hard shots.

    Args:
        priors: Shape (variants, bits).
        averaged: For each variant, over how many last iterations a job's beliefs are summed.
        errors: Gets the error of each job that settles.
        beliefs: Gets a row of sums for each unsettled job whose variant has any.

    Returns:
        The jobs that did not settle, in the order of `beliefs`.
    """
    unsettled = np.empty(len(jobs.sources), np.intp)
    left = _by_lanes(
        graph, steps, priors, averaged, state, iterations, shots, jobs, errors, beliefs, unsettled,
        np.zeros(shots.shape[1], np.uint64), np.empty((WIDTH, len(state.beliefs)), np.int32),
        np.zeros((3, WIDTH), np.intp),
    )  # fmt: skip
    return unsettled[:left]


@kernel
def _by_lanes(
    graph: TannerGraph, steps: Indices, priors: Rows, averaged: Places, state: Messages,
    iterations: int, shots: Packed, jobs: Jobs, errors: Packed, beliefs: Sums, unsettled: Places,
    shot: Packed, sums: Sums, lanes: Places,
) -> int:  # fmt: skip
    count, bits, left, summed = len(jobs.sources), len(state.beliefs), 0, 0
    job_of, last_tick, ending_tick = lanes[0], lanes[1], lanes[2]
    busy, started, tick = _NONE, 0, 0
    while busy or started < count:
        fresh = alike = _NONE
        while started < count and ~busy:
            lane = lowest_bit(~busy)
            source, variant = jobs.sources[started], jobs.variants[started]
            copy_shot(shots[source >> 6], source & 63, shot, lane)
            job_of[lane], last_tick[lane] = started, tick + iterations - 1
            ending_tick[lane] = tick + iterations - (averaged[variant] or 1)
            mark = _ONE << np.uint64(lane)
            busy, fresh, alike, started = busy | mark, fresh | mark, alike | mark, started + 1
            if started == count or not ~busy or jobs.variants[started] != variant:
                _start(graph, priors[variant], shot, state, alike)
                alike = _NONE
        settled = busy & ~iterate(graph, steps, shot, state, fresh)
        busy &= ~settled
        while settled:
            lane = lowest_bit(settled)
            target = jobs.targets[job_of[lane]]
            copy_shot(state.decided, lane, errors[target >> 6], target & 63)
            settled &= settled - _ONE
        ending = _NONE
        for lane in range(WIDTH):
            ending |= np.uint64(tick >= ending_tick[lane]) << np.uint64(lane)
        ending &= busy
        while ending:
            lane = lowest_bit(ending)
            ending &= ending - _ONE
            has_sums = averaged[jobs.variants[job_of[lane]]] > 0
            if has_sums:
                _add_beliefs(state, lane, sums[lane], tick == ending_tick[lane])
            if tick == last_tick[lane]:
                for bit in range(bits if has_sums else 0):
                    beliefs[summed, bit] = sums[lane, bit]
                unsettled[left], left, summed = job_of[lane], left + 1, summed + has_sums
                busy &= ~(_ONE << np.uint64(lane))
        tick += 1
    return left
