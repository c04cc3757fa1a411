"""Errors on one copy of a state, told apart by the generators that they flip.

A pattern is a number, whose bit g says that generator g is flipped. Errors with one pattern differ
by a stabilizer, and so give the same state. A letter is numbered x + 2 z: I, X, Z, Y.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from distill_core.algebra import gf2, pauli
from distill_core.algebra.gf2 import Bits
from distill_core.builtin.lookup.lightest import Lightest
from distill_core.model.channel import Floats
from distill_core.model.noise import Noise
from distill_core.model.problem import Problem, sparse
from distill_core.model.state import State

MAX_TABLE_PARTIES = 16  # a table has an entry for each of 2**N patterns


class Patterns:
    """Converts between the patterns of a state and Pauli errors."""

    def __init__(self, state: State) -> None:
        self._generators, self._parties = state.generators, state.parties
        of_column = gf2.to_ints(np.ascontiguousarray(pauli.swapped(state.generators)[::-1].T))
        self._of_column = of_column
        pairs = zip(of_column[: state.parties], of_column[state.parties :], strict=True)
        self._of_letter = [(0, x, z, x ^ z) for x, z in pairs]

    def distribution(self, letters: Sequence[Floats]) -> Floats:
        """The chance of every pattern, if each party suffers its four letters independently."""
        table = np.zeros(1 << self._parties)
        table[0] = 1
        for chances, patterns in zip(letters, self._of_letter, strict=True):
            gf2.xor_convolve(table, list(zip(chances.tolist(), patterns, strict=True)))
        return table

    @cached_property
    def _singles(self) -> dict[int, list[tuple[int, int]]]:
        """The (party, letter) of each single error, by its pattern."""
        singles = defaultdict(list)
        for letter in (1, 2, 3):
            for party, patterns in enumerate(self._of_letter):
                singles[patterns[letter]].append((party, letter))
        return singles

    def errors(self, patterns: Sequence[int]) -> Bits:
        """An error [x | z] for each pattern: a lightest one, or with many parties a light one."""
        parties = self._parties
        if parties <= MAX_TABLE_PARTIES:
            checks = sparse(pauli.swapped(self._generators))
            problem = Problem(checks, checks[:0], Noise([0.1] * 3))
            lightest = Lightest(problem, np.array(self._of_column), parties)
            return lightest(np.array(patterns, np.int64))
        flipped = gf2.from_ints(patterns, parties)[:, ::-1]
        errors = gf2.matmul(flipped, pauli.duals(self._generators))
        for error, pattern in zip(errors, patterns, strict=True):
            if pattern and pattern in self._singles:
                party, letter = self._singles[pattern][0]
                error[:] = 0
                error[[party, parties + party]] = letter & 1, letter >> 1
        for generator in self._generators:  # multiply by any stabilizer that makes one lighter
            errors[_weights(errors ^ generator) < _weights(errors)] ^= generator
        return errors

    def blame(self, patterns: Sequence[int], weights: Floats) -> Floats:
        """Shape (parties, 4, figures): the weight that light errors lay on each party's letters.

        A pattern that several single errors explain is shared equally among them.

        Args:
            weights: Shape (patterns, figures).
        """
        blamed = np.zeros((self._parties, 4, weights.shape[1]))
        x, z = pauli.halves(self.errors(patterns))
        for pattern, letters, weight in zip(patterns, x + 2 * z, weights, strict=True):
            if culprits := self._singles.get(pattern):
                blamed[tuple(np.transpose(culprits))] += weight / len(culprits)
            else:
                struck = np.flatnonzero(letters)
                blamed[struck, letters[struck]] += weight
        return blamed


def _weights(errors: Bits) -> Floats:
    x, z = pauli.halves(errors)
    weights: Floats = (x | z).sum(axis=1, dtype=float)
    return weights
