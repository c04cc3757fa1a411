"""Runs attempts of min-sum. A lane takes the next attempt as soon as its own has ended."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_bposd.circuits.graph import Graph, Integers, Lists
from distill_bposd.circuits.min_sum import Marks, Rows, Space, configure, keep_best, sweep
from distill_bposd.circuits.short_list import Room, finish
from distill_bposd.jit import kernel, leaf
from distill_bposd.lanes import (
    WIDTH,
    bit_count,
    empty_rows,
    fill_like,
    load,
    lowest_bit,
    minimum,
    quarter,
    store,
)
from distill_core.algebra import Packed

_NONE, _ONE = np.uint64(0), np.uint64(1)
_COMPLETED_FROM, _SUSPECTED_FROM = 2, 3  # sweeps
_RANKING_SWEEPS = 3


class Shots(NamedTuple):
    """For each shot, the checks that are violated and the variables that are erased."""

    defects: Lists
    erased: Lists


class Attempts(NamedTuple):
    """The arrays have an entry for each attempt.

    Attributes:
        shots: Its place in the batch.
        numbers: What its noise is drawn from. Number 0 has none.
        most_sweeps: Its length if it does not settle.
        is_open: Shape (attempts, sectors): it ends when it has met the checks of these.
        hints: Shape (attempts, any): variables that it is to assume set, or -1.
        is_finished: Whether elimination finishes it if it does not settle.
    """

    shots: Integers
    numbers: Integers
    most_sweeps: Integers
    is_open: Marks
    hints: Integers
    is_finished: Marks

    @staticmethod
    def at(
        shots: Integers, is_open: Marks, numbers: Integers, most_sweeps: Integers | int
    ) -> "Attempts":
        """The attempts of these numbers at each shot in turn, without hints."""
        each = len(numbers)
        return Attempts(
            shots.repeat(each),
            np.tile(numbers, len(shots)),
            np.full(len(shots), most_sweeps).repeat(each),
            is_open.repeat(each, axis=0),
            np.zeros((len(shots) * each, 0), np.int64),
            np.zeros(len(shots) * each, np.bool_),
        )


class Runner:
    """Makes attempts on one graph, or on parts of it.

    Attributes:
        space: Up to 64 attempts run in the lanes of their places, and leave their state here.
    """

    def __init__(self, graph: Graph) -> None:
        self.space, self._room = Space.of(graph), Room.of(graph)

    def __call__(
        self, graph: Graph, shots: Shots, attempts: Attempts,
        *, suspects: Packed | None = None, quorum: int | None = None, totals: Rows | None = None,
    ) -> tuple[Packed, Integers]:  # fmt: skip
        """Make the attempts. One that has no open sector is left out.

        Args:
            suspects: Shape (attempts, words): gets the suspects of each that does not settle.
            quorum: When so many attempts have ended, the others do. This is for one shot alone.
            totals: Gets a quarter of the beliefs added after each sweep. None then ends early.

        Returns:
            Shape (attempts, words): a bit for each variable of each attempt's best decision.
            Shape (attempts, sectors): the sweep in which an open sector settled, or else 0.
        """
        count, sectors = attempts.is_open.shape
        decisions = np.zeros((count, (len(graph.keys) + 63) // 64), np.uint64)
        sweeps = np.zeros((count, sectors), np.int64)
        _propagate(
            graph, self.space, self._room, shots, attempts,
            np.flatnonzero(attempts.is_open.any(axis=1)), quorum or count, decisions, sweeps,
            decisions[:0] if suspects is None else suspects,
            self.space.beliefs[:0] if totals is None else totals,
            np.zeros(sectors, np.uint64), np.zeros((4, WIDTH), np.int64),
        )  # fmt: skip
        return decisions, sweeps

    def early_beliefs(self, graph: Graph, shots: Shots, chosen: Integers) -> NDArray[np.int8]:
        """Shape (chosen, variables): what min-sum holds of each before it commits to an answer.

        Args:
            chosen: Up to 64 shots.
        """
        totals = empty_rows(len(graph.keys), np.int8)
        totals[:] = 0
        is_open = np.ones((len(chosen), len(graph.is_informed)), np.bool_)
        attempts = Attempts.at(chosen, is_open, np.arange(1), _RANKING_SWEEPS)
        self(graph, shots, attempts, totals=totals)
        return totals.T[: len(chosen)]


@leaf
def _clear(graph: Graph, space: Space, lanes: Any, with_variables: bool) -> None:
    for variable in range(len(graph.keys) if with_variables else 0):
        space.erased[variable] &= ~lanes
        space.hinted[variable] &= ~lanes
    for check in range(graph.first_checks[-1]):
        space.syndrome[check] &= ~lanes


@leaf
def _begin(shots: Shots, attempts: Attempts, place: int, space: Space, bit: Any) -> None:
    shot = attempts.shots[place]
    for item in range(shots.defects.starts[shot], shots.defects.starts[shot + 1]):
        space.syndrome[shots.defects.items[item]] |= bit
    for item in range(shots.erased.starts[shot], shots.erased.starts[shot + 1]):
        space.erased[shots.erased.items[item]] |= bit
    for item in range(attempts.hints.shape[1]):
        if attempts.hints[place, item] >= 0:
            space.hinted[attempts.hints[place, item]] |= bit


@leaf
def _hand_in(best: Packed, ended: Any, places: Integers, decisions: Packed) -> None:
    for variable in range(len(best)):
        lanes = best[variable] & ended
        while lanes:
            decisions[places[lowest_bit(lanes)], variable >> 6] |= _ONE << np.uint64(variable & 63)
            lanes &= lanes - _ONE


@kernel
def _propagate(
    graph: Graph, space: Space, room: Room, shots: Shots, attempts: Attempts, queue: Integers,
    quorum: int, decisions: Packed, sweeps: Integers, suspects: Packed, totals: Rows,
    waiting: Packed, lanes: Integers,
) -> None:  # fmt: skip
    count, sectors = len(queue), len(waiting)
    places, ages, numbers, lives = lanes[0], lanes[1], lanes[2], lanes[3]
    begun, busy, finished = 0, _NONE, _NONE
    marks_variables = len(shots.erased.items) + attempts.hints.shape[1] > 0
    while busy or begun < count:
        if begun < count and ~busy:
            _clear(graph, space, ~busy, marks_variables or not begun)
        while begun < count and ~busy:
            lane, place = lowest_bit(~busy), queue[begun]
            places[lane], numbers[lane], ages[lane] = place, attempts.numbers[place], 0
            lives[lane], bit = attempts.most_sweeps[place], _ONE << np.uint64(lane)
            _begin(shots, attempts, place, space, bit)
            for sector in range(sectors):
                waiting[sector] |= bit if attempts.is_open[place, sector] else _NONE
            finished = finished & ~bit | (bit if attempts.is_finished[place] else _NONE)
            busy, begun = busy | bit, begun + 1
        expired = is_mature = is_late = unsettled = going_on = _NONE
        for lane in range(WIDTH):
            ages[lane] += 1
            expired |= np.uint64(ages[lane] >= lives[lane]) << np.uint64(lane)
            is_mature |= np.uint64(ages[lane] >= _COMPLETED_FROM) << np.uint64(lane)
            is_late |= np.uint64(ages[lane] > _SUSPECTED_FROM) << np.uint64(lane)
            configure(space.settings, lane, numbers[lane], ages[lane])
        if begun - bit_count(busy) >= quorum:
            expired, finished = ~_NONE, _NONE
        for sector in range(sectors):
            sweep(graph, space, sector, is_late)
            settled = _NONE if len(totals) else waiting[sector]
            settled &= keep_best(graph, space, sector, settled & is_mature)
            left = waiting[sector] & expired & ~settled
            if left & finished:
                finish(graph, space, room, sector, left & finished)
            unsettled |= left
            waiting[sector] &= ~(settled | expired)
            going_on |= waiting[sector]
            while settled:
                sweeps[places[lowest_bit(settled)], sector] = ages[lowest_bit(settled)]
                settled &= settled - _ONE
        for variable in range(len(totals)):
            # Rounding the largest beliefs up would overflow.
            belief = minimum(load(space.beliefs, variable), fill_like(totals, 124))
            store(totals, variable, load(totals, variable) + quarter(belief))
        if busy != going_on:
            _hand_in(space.best[: len(graph.keys)], busy & ~going_on, places, decisions)
        if unsettled and len(suspects):
            _hand_in(space.suspected[: len(graph.keys)], unsettled, places, suspects)
        busy = going_on
