"""The protocols that have been tried, and their Pareto front."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distill_core import Result
from distill_design.question import Options, Question

_MOST_THAT_MEET = 10  # on the front
_LOOSER_TARGETS = 5


def throughput_of(result: Result) -> float:
    """States a second if there is timing, and else the yield."""
    return result.states_per_second.value if result.states_per_second else result.yield_


class Trial(NamedTuple):
    """One protocol's figures.

    Attributes:
        options: What runs it.
        throughput: States a second, or else the yield.
        memory: The qubits that a party holds.
        infidelity: For each copy: the upper end of its interval.
        result: If it has been run.
    """

    options: Options
    throughput: float
    memory: int
    infidelity: float
    result: Result | None = None

    @staticmethod
    def of(options: Options, result: Result) -> Trial:
        assert result.qubits is not None
        infidelity = result.infidelity_per_copy.high
        return Trial(options, throughput_of(result), result.qubits["party"], infidelity, result)


def _pareto_front(trials: Sequence[Trial]) -> list[Trial]:
    """Those that no other equals or beats on all three counts, from the highest throughput down."""
    kept: list[Trial] = []
    for trial in sorted(trials, key=lambda each: (-each.throughput, each.memory, each.infidelity)):
        if not any(e.memory <= trial.memory and e.infidelity <= trial.infidelity for e in kept):
            kept.append(trial)
    return kept


class ParetoArchive:
    """Gathers the trials within the memory limit, and tells the searches what is left to win.

    Attributes:
        met: The trials that meet the target, each with the best throughput for its memory.
        missed: The trials that do not.
        notes: What the answer must say of the search.
    """

    def __init__(self, question: Question) -> None:
        self._question = question
        self.met: list[Trial] = []
        self.missed: list[Trial] = []
        self.notes: list[str] = []

    def is_dominated(self, throughput: float, memory: int) -> bool:
        """Whether a protocol with these figures is of no use, however low its infidelity."""
        if self._question.memory is not None and memory > self._question.memory:
            return True
        return any(each.throughput >= throughput and each.memory <= memory for each in self.met)

    def could_be_best(self, throughput: float) -> bool:
        """Whether nothing that meets the target has this throughput."""
        return not self.met or throughput > self.met[0].throughput

    def add(self, trial: Trial) -> None:
        """Keep a trial, unless it is dominated or delivers nothing."""
        if trial.throughput <= 0 or self.is_dominated(trial.throughput, trial.memory):
            return
        if trial.infidelity > self._question.target:
            self.missed.append(trial)
            return
        others = [e for e in self.met if e.throughput > trial.throughput or e.memory < trial.memory]
        self.met = sorted([*others, trial], key=lambda each: -each.throughput)

    @property
    def nearest(self) -> Trial | None:
        """The best trial that meets the target, or else the one of lowest infidelity."""
        if self.met:
            return self.met[0]
        return min(self.missed, key=lambda each: (each.infidelity, -each.throughput), default=None)

    def front(self) -> list[Trial]:
        """A spread of the undominated trials, with `nearest`, from the highest throughput down."""
        nearest = self.nearest
        if nearest is None:
            return []
        places = np.linspace(0, len(self.met) - 1, min(len(self.met), _MOST_THAT_MEET))
        chosen = [nearest, *[self.met[round(place)] for place in places.tolist()]]
        missed = [
            each for each in self.missed if not self.is_dominated(each.throughput, each.memory)
        ]
        if missed := _pareto_front(missed):
            loosest = missed[0].infidelity
            tightest = max(self._question.target, nearest.infidelity)
            for step in range(_LOOSER_TARGETS):
                target = loosest * math.pow(tightest / loosest, step / _LOOSER_TARGETS)
                if within := [each for each in missed if each.infidelity <= target]:
                    chosen += [within[0], min(within, key=lambda each: each.memory)]
        return _pareto_front(chosen)
