"""What is shown beside the winner: the nearest miss, and a spread of the Pareto front."""

from __future__ import annotations

import dataclasses
import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from distill_design.contest import Contest
from distill_design.runs import Trial

T = TypeVar("T")

_MOST_THAT_MEET = 8  # on the front
_LOOSER_TARGETS = 5
_FAMILY = re.compile(r":(?!\()")  # a chain that starts from a recipe is a family of its own
_PATIENCE = 4  # runs that come no nearer, after which the nearest miss is taken as found


class _Point(NamedTuple, Generic[T]):
    throughput: float
    memory: int
    infidelity: float
    of: T


def _undominated(points: Sequence[_Point[T]], target: float) -> list[_Point[T]]:
    """From the highest throughput down. An infidelity below the target is worth nothing more."""
    kept: list[_Point[T]] = []
    for point in sorted(points, key=lambda each: (-each.throughput, each.memory, each.infidelity)):
        worst = max(point.infidelity, target)
        if not any(each.memory <= point.memory and each.infidelity <= worst for each in kept):
            kept.append(point)
    return kept


def _spread(points: Sequence[_Point[T]], target: float) -> list[_Point[T]]:
    """Some that meet the target with less memory, and the best for some looser targets."""
    front = _undominated(points, target)
    met = [each for each in front if each.infidelity <= target]
    missed = [each for each in front if each.infidelity > target]
    places = np.linspace(0, len(met) - 1, min(len(met), _MOST_THAT_MEET))
    chosen = [met[round(place)] for place in places.tolist()]
    if missed:
        lowest = min(missed, key=lambda each: each.infidelity)
        loosest, tightest = missed[0].infidelity, target if met else lowest.infidelity
        chosen += [] if met else [lowest]
        for step in range(_LOOSER_TARGETS):
            looser = loosest * math.pow(tightest / loosest, step / _LOOSER_TARGETS)
            if within := [each for each in missed if each.infidelity <= looser]:
                chosen += [within[0], min(within, key=lambda each: each.memory)]
    return _undominated(chosen, target)


def run_nearest(contest: Contest) -> None:
    """If nothing meets the target, run the proposals that are expected to come nearest.

    Each family's estimates err in their own way, so each has its own patience.
    """
    in_vain = Counter[str]()
    for proposal in sorted(contest.shelved, key=lambda each: each.estimate or 0):
        before, family = contest.nearest, _FAMILY.split(proposal.options["protocol"])[0]
        lowest = before.infidelity if before else 1.0
        if contest.best is None and in_vain[family] < _PATIENCE and proposal.infidelity < lowest:
            is_run = contest.settle(dataclasses.replace(proposal, with_cutoff=math.inf), lowest)
            in_vain[family] += is_run is not None and contest.nearest is before
    hopeful = sorted(contest.shelved, key=lambda each: each.with_cutoff * (each.estimate or 1))
    for proposal in hopeful[:_PATIENCE]:
        lowest = contest.nearest.infidelity if contest.nearest else 1.0
        if contest.best is None and proposal.with_cutoff < lowest:
            contest.settle(proposal, lowest)
            contest.try_cutoffs()


def run_front(contest: Contest) -> None:
    """Run the proposals that are expected to be on the front."""
    points = [
        _Point(contest.ceiling.within(each), each.memory, each.estimate or 0, each)
        for each in contest.shelved
    ]
    for point in _spread(points, contest.question.target):
        contest.show(point.of)


def _rounded(figure: float) -> float:
    """So that of two ways to write one protocol, the plainer one that was run first is shown."""
    return float(f"{figure:.12g}")


def front_of(contest: Contest) -> list[Trial]:
    """A spread of the undominated runs, from the highest throughput down."""
    leader = contest.nearest  # it comes first, and so wins any tie
    assert leader is not None
    points = [
        _Point(_rounded(each.throughput), each.memory, _rounded(each.infidelity), each)
        for each in (leader, *contest.trials)
    ]
    return [point.of for point in _spread(points, contest.question.target)]
