"""What is left on one party's k logical qubits after correction."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from distill_core.algebra import gf2
from distill_core.algebra.gf2 import Bits

Floats = NDArray[np.float64]

_MAX_PAIRS = 1 << 18
_MAX_DENSE_K = 10  # as far as the exact method goes


def distinct_rows(data: Bits) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each distinct row of bytes first stands, and each row's number among those."""
    if data.shape[1] <= 8:
        padded = np.zeros((len(data), 8), np.uint8)
        padded[:, : data.shape[1]] = data
        keys = padded.view(np.uint64)
    else:
        keys = np.ascontiguousarray(data).view(f"V{data.shape[1]}")
    _, first, number = np.unique(keys[:, 0], return_index=True, return_inverse=True)
    return first, number


@dataclass(frozen=True, eq=False)
class LogicalChannel:
    """The paper's p(a,b), kept sparse and without the identity, so that small rates stay exact.

    Attributes:
        errors: uint8, shape (classes, 2k): distinct rows [a|b], none of them zero.
        probabilities: float64, shape (classes,).
        lost: The probability that the block ends outside the code space. That is always fatal.
    """

    errors: Bits
    probabilities: Floats
    lost: float = 0.0

    @staticmethod
    def of(errors: Bits, probabilities: Floats, lost: float = 0.0) -> LogicalChannel:
        """A channel from rows that may repeat or be zero.

        Args:
            errors: 0/1, shape (rows, 2k), as [a|b].
            probabilities: One for each row. Those of equal rows are added.
            lost: The probability that the block ends outside the code space.
        """
        first, number = distinct_rows(np.packbits(errors, axis=1))
        totals = np.bincount(number, probabilities, len(first)).astype(np.float64)
        kept = errors[first].any(axis=1) & (totals > 0)
        return LogicalChannel(errors[first[kept]], totals[kept], lost)

    @staticmethod
    def perfect(k: int) -> LogicalChannel:
        """The channel that does nothing."""
        return LogicalChannel(np.zeros((0, 2 * k), np.uint8), np.zeros(0))

    @property
    def k(self) -> int:
        """The number of logical qubits."""
        return int(self.errors.shape[1]) // 2

    @cached_property
    def rate(self) -> float:
        """The logical error rate."""
        return min(1.0, float(self.probabilities.sum()) + self.lost)

    def mapped(self, matrix: Bits) -> LogicalChannel:
        """The channel with each class multiplied by a matrix, as in a change of basis.

        Args:
            matrix: 0/1, with a row for each of the 2k bits of a class.
        """
        return LogicalChannel.of(gf2.matmul(self.errors, matrix), self.probabilities, self.lost)

    def on_copy(self, copy: int) -> LogicalChannel:
        """The channel on one logical qubit.

        Args:
            copy: Which, counting from 0.
        """
        errors = self.errors[:, [copy, self.k + copy]]
        return LogicalChannel.of(errors, self.probabilities, self.lost)

    def then(self, other: LogicalChannel) -> LogicalChannel:
        """This channel followed by an independent one."""
        both = self._both_fail(other)
        return LogicalChannel.of(
            np.vstack([self.errors, other.errors, both[0]]),
            np.concatenate(
                [
                    self.probabilities * (1 - other.rate),
                    other.probabilities * (1 - self.rate),
                    both[1],
                ]
            ),
            self.lost + other.lost * (1 - self.lost),
        )

    def _spectrum(self) -> Floats:
        numbers = self.errors @ (1 << np.arange(2 * self.k)[::-1])
        return gf2.walsh_hadamard(
            np.bincount(numbers, self.probabilities, 4**self.k).astype(np.float64)
        )

    def _both_fail(self, other: LogicalChannel) -> tuple[Bits, Floats]:
        mine, theirs = self.probabilities, other.probabilities
        if len(mine) * len(theirs) <= 4 * _MAX_PAIRS:
            errors = self.errors[:, None] ^ other.errors[None]
            return errors.reshape(-1, 2 * self.k), np.outer(mine, theirs).ravel()
        if self.k <= _MAX_DENSE_K:
            chances = gf2.walsh_hadamard(self._spectrum() * other._spectrum()) / 4**self.k
            classes = np.flatnonzero(chances > 1e-15 * chances.max())
            return gf2.from_ints(classes.tolist(), 2 * self.k), chances[classes]
        # Too many pairs to list. The mass that cancels is exact; a sample spreads the rest.
        rng = np.random.default_rng(0)
        left, right = (rng.choice(len(p), _MAX_PAIRS, p=p / p.sum()) for p in (mine, theirs))
        errors = self.errors[left] ^ other.errors[right]
        errors = errors[errors.any(axis=1)]
        first, number = distinct_rows(np.packbits(np.vstack([self.errors, other.errors]), axis=1))
        cancelled = np.bincount(number[: len(mine)], mine, len(first))[number[len(mine) :]] @ theirs
        rest = mine.sum() * theirs.sum() - cancelled
        return errors, np.full(len(errors), rest / max(1, len(errors)))
