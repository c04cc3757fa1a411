"""A recipe's figures, summed over all its errors.

Each error joins a table just before the first check that it can flip, and each check keeps the
cases that pass it. Only positive terms are added, so the smallest chances keep their digits.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from distill_recipes.faults import Errors
from distill_recipes.span import SymptomSpan
from distill_recipes.stages import RecipeStage
from distill_recipes.steps import Ends, Script, error_at
from distill_recipes.symptoms import lowest_bit

MAX_BITS = 18  # of the table: one for each live qubit, and for each outcome that awaits its check
_RAREST = 1e-100  # chance that all checks pass


@dataclass(frozen=True)
class Figures:
    """What a recipe gives if no memory decays.

    Attributes:
        infidelity: Of all its copies together.
        acceptance: The chance that all checks pass at the first try.
        pairs: The mean raw pairs for one run, failed tries included, by the nodes of each link.
        passes: The chance of each check, given that those before it passed.
        flips: The chance of each pattern of flipped generators on a copy taken at random. The
            pattern 0 is left out.
    """

    infidelity: float
    acceptance: float
    pairs: Mapping[Ends, float]
    passes: Sequence[float]
    flips: Mapping[int, float]


def _sums(basis: Iterable[int]) -> NDArray[np.int64]:
    """What each pattern stands for."""
    sums = np.zeros(1, np.int64)
    for each in basis:
        sums = np.concatenate([sums, sums ^ each])
    return sums


class _Table:
    def __init__(self) -> None:
        self.span, self.chances = SymptomSpan(), np.ones(1)
        self._make_room()

    def _make_room(self) -> None:
        """Fresh arrays for every error would take longer than the sums do."""
        size = 1 << len(self.span.basis)
        self.chances = np.concatenate([self.chances, np.zeros(size - len(self.chances))])
        self._places, self._moved = np.arange(size), np.empty(size, np.int64)
        self._sum, self._term = np.empty(size), np.empty(size)

    def _flipped(self, chances: NDArray[np.float64], pattern: int) -> NDArray[np.float64]:
        np.bitwise_xor(self._places, pattern, out=self._moved)
        return chances.take(self._moved, out=self._term, mode="clip")

    def add(self, errors: Errors) -> bool:
        """Apply one source of errors, unless the table would grow too large."""
        patterns = [self.span.pattern(symptom) for _, symptom in errors]
        if len(self.span.basis) > MAX_BITS:
            return False
        if len(self._places) != 1 << len(self.span.basis):
            self._make_room()
        chances, generators = [chance for chance, _ in errors], SymptomSpan(patterns).basis
        unchanged = max(0.0, 1 - math.fsum(chances))
        is_group = len(patterns) == len(set(patterns)) == (1 << len(generators)) - 1
        is_uniform = is_group and len(set(chances)) == 1
        if is_uniform and chances[0] <= unchanged:
            # Depolarizing is a sum over a group, which takes one step for each generator.
            np.multiply(self.chances, chances[0], out=self._sum)
            for pattern in generators:
                self._sum += self._flipped(self._sum, pattern)
            unchanged -= chances[0]
        else:
            self._sum[:] = 0
            for chance, pattern in zip(chances, patterns, strict=True):
                self._sum += np.multiply(self._flipped(self.chances, pattern), chance, self._term)
        self.chances *= unchanged
        self.chances += self._sum
        return True

    def keep(self, check: int) -> float:
        """Keep the cases that pass a check, and return their chance."""
        basis = self.span.basis
        pivot = next((j for j, each in enumerate(basis) if each >> check & 1), None)
        if pivot is None:
            return 1.0
        others = [(j, each >> check & 1) for j, each in enumerate(basis) if j != pivot]
        self.span = SymptomSpan(basis[j] ^ basis[pivot] * flips for j, flips in others)
        kept = self.chances[_sums(1 << j | flips << pivot for j, flips in others)]
        chance = float(kept.sum())
        self.chances = kept / (chance or 1)
        self._make_room()
        return min(chance, 1.0)


def chances_by_stage(
    script: Script, root: RecipeStage, passes: Sequence[float]
) -> dict[RecipeStage, float]:
    """The chance that each stage passes its own checks."""
    by_step = dict(zip(script.checks, passes, strict=True))
    return {
        stage: math.prod(by_step.get(step, 1.0) for step in stage.steps)
        for stage in root.in_order()
    }


def mean_pairs(script: Script, root: RecipeStage, passes: Sequence[float]) -> dict[Ends, float]:
    chances = chances_by_stage(script, root, passes)
    pairs: dict[Ends, float] = defaultdict(float)
    wanted = {root: 1.0}
    for stage in reversed(root.in_order()):
        wanted |= dict.fromkeys(stage.inputs, wanted[stage] / chances[stage])
        if stage.is_pair:
            pairs[script.ends(script.steps[stage.steps[0]])] += wanted[stage]
    return dict(sorted(pairs.items()))


def _flips_of_a_copy(table: _Table, first_bit: int, parties: int, copies: int) -> dict[int, float]:
    flips: dict[int, float] = defaultdict(float)
    for copy in range(copies):
        shift = first_bit + copy * parties
        own, basis = (
            SymptomSpan(),
            [each >> shift & (1 << parties) - 1 for each in table.span.basis],
        )
        chances = np.bincount(_sums(map(own.pattern, basis)), table.chances / copies)
        patterns = [0]  # as Python's numbers, which hold any number of parties
        for each in own.basis:
            patterns += [pattern ^ each for pattern in patterns]
        for pattern, chance in zip(patterns[1:], chances[1:].tolist(), strict=True):
            if chance:
                flips[pattern] += chance
    return dict(flips)


def exact_figures(script: Script, root: RecipeStage, sources: Iterable[Errors]) -> Figures | None:
    """The figures under these independent sources of error; None if the table is too large."""
    checks = len(script.checks)
    due: list[list[Errors]] = [[] for _ in range(checks + 1)]
    for errors in filter(None, sources):
        flipped = reduce(or_, (symptom for _, symptom in errors))
        due[min(lowest_bit(flipped), checks)].append(errors)
    table, passes, acceptance = _Table(), [], 1.0
    for check, group in enumerate(due):
        if not all(map(table.add, group)):
            return None
        if check < checks:
            passes.append(table.keep(check))
            if (acceptance := acceptance * passes[-1]) < _RAREST:
                line = script.steps[script.checks[check]].line
                raise error_at(line, "with this noise, next to no try passes the checks up to here")
    return Figures(
        min(1.0, float(table.chances[1:].sum())),
        acceptance,
        mean_pairs(script, root, passes),
        passes,
        _flips_of_a_copy(table, checks, script.parties, len(script.kept) // script.parties),
    )
