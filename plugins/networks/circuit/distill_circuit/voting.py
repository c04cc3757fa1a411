"""A majority vote on the source errors of a block that many others are compared with.

In a GHZ state, each block's outcomes are compared with those of one reference block, so each
comparison holds the errors of both. An error that most of them find is the reference's. Once
that is corrected, each comparison has the noise of one block, not of two.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csr_matrix

from distill_circuit.faults import Floats, data_effects
from distill_circuit.layout import DetectorLayout, RelationGroup
from distill_circuit.matrices import modulo_two, zeros
from distill_core import Answer, Decoder, Noise, Problem, Step
from distill_core.algebra import Bits, Packed, pack, unpack

_FEWEST_VOTERS = 3
_MOST_VOTERS = 9
_VOTING_ROUNDS = 2  # the second finds errors that the first had hidden in wrong corrections


class ScratchRows:
    """Hands out the rows in which steps leave results for later steps."""

    def __init__(self, layout: DetectorLayout) -> None:
        self._start = layout.width
        self.used = 0

    def take(self, count: int) -> list[int]:
        """So many new rows."""
        self.used += count
        return list(range(self._start + self.used - count, self._start + self.used))


class _VoteCounter:
    def __init__(self, voters: int) -> None:
        self._voters = voters

    def decode_packed(self, syndromes: Packed, erased: Packed | None) -> Answer:
        votes = np.split(syndromes, self._voters)
        # Entry i marks the places with more than i votes so far.
        more_than = np.zeros(((self._voters + 1) // 2, *votes[0].shape), np.uint64)
        for vote in votes:
            more_than[1:] |= more_than[:-1] & vote
            more_than[0] |= vote
        return Answer(flips=more_than[-1])

    def __call__(self, syndromes: Bits) -> Answer:
        flips = self.decode_packed(pack(syndromes), None).flips
        assert flips is not None
        return Answer(flips=unpack(flips, len(syndromes)))


@dataclass(frozen=True)
class _Majority(Decoder):
    """Reads the syndrome as the votes of each voter in turn. Half of the votes set a bit."""

    version = "1"

    def compile(self, problem: Problem) -> Callable[..., Any]:
        return _VoteCounter(problem.checks.shape[0] // problem.observables.shape[0])


_MAJORITY = _Majority()


@lru_cache(maxsize=16)
def _without_errors(checks: int, observables: int) -> Problem:
    return Problem(zeros(checks, 2), zeros(observables, 2), Noise())


def majority_step(votes: list[int], targets: list[int], effects: csr_matrix) -> Step:
    """A step that flips the targets of each bit that wins its vote. With one voter, it copies.

    Args:
        votes: The rows that hold each voter's votes in turn.
        targets: The rows that can be flipped.
        effects: Shape (targets, bits).
    """
    return Step(
        _without_errors(len(votes), effects.shape[1]), votes, [], targets, effects, _MAJORITY
    )


def flip_rates(noise: Noise, n: int, sector: int) -> Floats:
    """How often each of n qubits has an error of one sector."""
    px, py, pz = noise.rates(n)[0].T
    rates: Floats = py + (pz if sector else px)
    return rates


def voting_steps(
    layout: DetectorLayout,
    scratch: ScratchRows,
    cast_votes: Callable[[RelationGroup, list[int]], list[Step]],
    least: float,
) -> list[Step]:
    """Steps that correct the source errors of each reference block, before the hub's other steps.

    Args:
        cast_votes: Makes the steps that decode one comparison, and mark the source errors that they
            find in the given rows.
        least: Source errors up to this rate are not worth a vote.
    """
    comparisons: dict[tuple[int, int], list[RelationGroup]] = defaultdict(list)
    for group in layout.groups:
        if len(group.parties) == 2:
            comparisons[group.sector, group.parties[1]].append(group)
    n, steps = layout.code.n, []
    for (sector, reference), groups in comparisons.items():
        rates = flip_rates(layout.sources[reference], n, sector)
        if len(groups) < _FEWEST_VOTERS or rates.max() <= least:
            continue
        errors = data_effects(layout.code, layout.basis)[sector * n : (sector + 1) * n]
        effects = modulo_two(errors @ layout.rows(reference, 0, 1))
        targets = np.unique(effects.indices)
        for _ in range(_VOTING_ROUNDS):
            votes = []
            for group in groups[:_MOST_VOTERS]:
                rows = scratch.take(n)
                votes += rows
                steps += cast_votes(group, rows)
            steps.append(majority_step(votes, targets.tolist(), effects[:, targets].T.tocsr()))
    return steps
