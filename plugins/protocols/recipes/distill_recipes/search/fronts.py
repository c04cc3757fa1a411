"""Pareto fronts of states: the few that are worth building on, out of millions of candidates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from distill_recipes.search.plans import Plan, RecipeStep
from distill_recipes.search.steps import (
    LAYERS,
    SIZE,
    Candidates,
    Floats,
    Whole,
    applied,
    joined,
    syndromes,
)

MAX_SIZE = 160  # the pairs of a recipe in which nothing fails
_BINS = 256
_GAIN, _OTHER_GAIN = 0.998, 0.96  # a dearer state must have at most this share of the score
_NEGLIGIBLE = 1e-30


class Front(NamedTuple):
    plans: Sequence[Plan]
    states: Candidates


class Moves(NamedTuple):
    steps: Sequence[RecipeStep]
    effects: Candidates


class Scale(NamedTuple):
    """Sorts costs into bins, which are 1% wide at first and widen to 10% at 30,000 units.

    Attributes:
        column: The one of what is spent that counts as the cost.
        unit: What the cheapest raw pair costs.
        grain: How many bins share one state by the first score. By the others, twice as many do.
        most: The highest cost that is of any use.
    """

    column: int
    unit: float
    grain: int = 1
    most: float = np.inf

    def bins(self, costs: Floats) -> Whole:
        """The last bin holds all that costs too much."""
        bins = 105 * np.log1p(np.log(np.maximum(costs / self.unit, 1)))
        bins = np.where(costs > self.most, _BINS, bins)
        return np.asarray(np.minimum(bins + 1e-6, _BINS), np.int64)

    def worth_keeping(self, scores: Floats, bins: Whole) -> Whole:
        """The columns that are, by some row of scores, clearly better than all cheaper ones."""
        kept: set[int] = set()
        for number, row in enumerate(scores):
            width, gain = (2 * self.grain, _OTHER_GAIN) if number else (self.grain, _GAIN)
            groups = bins // width
            lowest = np.full(_BINS + 1, np.inf)
            np.minimum.at(lowest, groups, row)
            winners = np.flatnonzero((row == lowest[groups]) & (bins < _BINS))
            _, firsts = np.unique(groups[winners], return_index=True)
            bar = np.inf
            for index, score in zip(winners[firsts].tolist(), row[winners[firsts]], strict=True):
                if score < gain * bar and bar > _NEGLIGIBLE:
                    kept.add(index)
                    bar = score
        return np.array(sorted(kept), np.int64)


@cache
def weights(size: int) -> Floats:
    """The scores of a state, as weights on its patterns. The first is the infidelity.

    The others forgive errors that a later check may catch, or that do little harm in an ancilla.
    """
    if size == 2:
        rows = np.vstack([np.ones(3), 0.1 + 0.9 * np.eye(3), 1 - 0.9 * np.eye(3)])
        return np.column_stack([np.zeros(len(rows)), rows])
    patterns = np.arange(1 << size)
    has_phase = patterns % 2 == 1
    counted = [patterns > 0, patterns == 1, ~has_phase, has_phase, patterns > 1]
    counted += [syndromes(two, "ZZ", size) == 0 for two in combinations(range(size), 2)]
    return np.where(counted, 1, 0.1) * (patterns > 0)


class Pool:
    """The front of one state, as it grows."""

    def __init__(self, size: int, scale: Scale) -> None:
        self._weights, self._scale = weights(size), scale
        self.front = Front([], Candidates(np.zeros((0, 1 << size)), np.zeros((0, LAYERS + 1))))

    def _rated(self, states: Candidates) -> tuple[Floats, Whole]:
        return self._weights @ states.values.T, self._scale.bins(
            states.spent[:, self._scale.column]
        )

    def add(self, front: Front) -> None:
        self._merge(front.states, front.plans.__getitem__)

    def _merge(self, states: Candidates, plan_of: Callable[[int], Plan]) -> None:
        plans, states = self.front.plans, joined([self.front.states, states])
        scores, bins = self._rated(states)
        scores[:, len(plans) :] *= 1 + 1e-9  # rounding alone must not displace a state
        rows = self._scale.worth_keeping(scores, bins)
        kept = [plans[r] if r < len(plans) else plan_of(r - len(plans)) for r in rows.tolist()]
        self.front = Front(kept, states.take(rows))

    def try_all(self, moves: Moves, front: Front) -> None:
        """Try every move on every state. Only the promising ones are worked out in full."""
        steps, states, column = moves.effects, front.states, self._scale.column
        if not (len(steps.values) and front.plans):
            return
        passing = np.maximum(steps.values.sum(axis=1) @ states.values.T, _NEGLIGIBLE).ravel()
        costs = (steps.spent[..., column] @ states.values.T + states.spent[:, column]).ravel()
        bins = self._scale.bins(costs if column == SIZE else costs / passing)
        bins[np.add.outer(steps.spent[:, 0, SIZE], states.spent[:, SIZE]).ravel() > MAX_SIZE] = (
            _BINS
        )
        hopeful = np.zeros(len(bins), bool)
        for weight, bar in zip(self._weights, self._bars(), strict=True):
            hopeful |= ((weight @ steps.values) @ states.values.T).ravel() < bar[bins] * passing
        move, state = np.divmod(np.flatnonzero(hopeful), len(front.plans))
        if len(move) > _BINS:
            scores = ((self._weights @ steps.values)[move] @ states.values[state, :, None])[..., 0]
            rows = self._scale.worth_keeping(scores.T / passing[hopeful], bins[hopeful])
            move, state = move[rows], state[rows]
        if len(move):
            made = applied(steps.take(move), states.take(state))
            self._merge(made, lambda row: (*front.plans[state[row]], moves.steps[move[row]]))

    def _bars(self) -> Floats:
        """By score and bin, what a state must stay under to be of any use."""
        scores, bins = self._rated(self.front.states)
        bars = np.full((len(scores), _BINS + 1), 2.0)
        for bar, row in zip(bars, scores, strict=True):
            np.minimum.at(bar, bins, row * (1 - 1e-9))
        bars[:, _BINS] = 0
        return np.minimum.accumulate(bars, axis=1)
