"""The exact joint distribution of syndrome and logical class, for small problems."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from distill_core.algebra import gf2
from distill_core.algebra.gf2 import Bits
from distill_core.builtin.lookup.lightest import Lightest
from distill_core.model.channel import Floats
from distill_core.model.noise import outcome_table
from distill_core.model.problem import Problem, row_lists

MAX_BITS = 25  # a table of 2**25 floats takes 270 MB


def combinations(rows: Bits, numbers: NDArray[np.int64]) -> Bits:
    """For each number, the sum of the rows that its bits select, highest bit first."""
    shifts = np.arange(len(rows))[::-1]
    return gf2.matmul((numbers[:, None] >> shifts & 1).astype(np.uint8), rows)


def _differences(problem: Problem, possible_only: bool) -> Iterator[list[int]]:
    """Errors that span all others. Those that are certain together count as one."""
    certain: set[int] = set()
    for source in problem.sources():
        faults = [set(columns) for chance, columns in source if chance > 0 or not possible_only]
        is_certain = possible_only and sum(chance for chance, _ in source) == 1
        base = faults.pop() if is_certain else set()
        certain ^= base
        yield from (sorted(fault ^ base) for fault in faults)
    yield sorted(certain)


class Cosets:
    """Numbers a problem's errors by syndrome, then by class, and tabulates their probabilities.

    Build it with `Cosets.of`, which finds the faults.

    Args:
        faults: The columns of independent errors that span all the others.

    Attributes:
        syndrome_bits: There are 2**syndrome_bits syndromes.
        class_bits: There are 2**class_bits classes for each syndrome.
        errors: Shape (syndrome_bits + class_bits, columns): an error for each bit of a number.
    """

    def __init__(self, problem: Problem, faults: list[list[int]]) -> None:
        self._problem = problem
        errors = np.zeros((len(faults), problem.columns), np.uint8)
        for error, columns in zip(errors, faults, strict=True):
            error[columns] = 1
        effects = np.vstack([problem.checks.toarray(), problem.observables.toarray()])
        reduced, pivots = gf2.row_reduce(np.hstack([gf2.matmul(errors, effects.T), errors]))
        self.errors = reduced[:, len(effects) :]
        self._flips = reduced[:, problem.checks.shape[0] : len(effects)]
        self._checks = [pivot for pivot in pivots if pivot < problem.checks.shape[0]]
        self.syndrome_bits = len(self._checks)
        self.class_bits = len(pivots) - self.syndrome_bits
        self._numbers = np.array(gf2.to_ints(np.ascontiguousarray(effects[pivots].T)), np.int64)

    @staticmethod
    def of(problem: Problem, *, possible_only: bool = False) -> Cosets | None:
        """The numbering, or None if it takes more than MAX_BITS bits.

        Args:
            possible_only: Whether to leave out errors of probability 0, and so their syndromes.
        """
        offset = problem.checks.shape[0]
        seen, flipped = row_lists(problem.checks.T), row_lists(problem.observables.T)
        span, faults = gf2.Span(), []
        for columns in _differences(problem, possible_only):
            effect = 0
            for column in columns:
                effect ^= sum(1 << row for row in seen[column])
                effect ^= sum(1 << offset + row for row in flipped[column])
            if span.add(effect):
                faults.append(columns)
            if len(faults) > MAX_BITS:
                return None
        return Cosets(problem, faults)

    def syndrome_numbers(self, syndromes: Bits) -> NDArray[np.int64]:
        """The number of each syndrome of a batch of shape (shots, checks)."""
        return syndromes[:, self._checks] @ (1 << np.arange(self.syndrome_bits)[::-1])

    def flips(self, numbers: NDArray[np.int64]) -> Bits:
        """Shape (numbers, observables): what the errors with each number flip.

        Args:
            numbers: Each a syndrome's number followed by a class's bits.
        """
        return combinations(self._flips, numbers)

    def lightest(self, erased: Bits | None = None) -> Lightest:
        """A function from numbers to errors that act on the fewest qubits besides erased ones.

        Args:
            erased: A flag for each qubit, if any were lost.
        """
        free = () if erased is None else set(np.flatnonzero(erased).tolist())
        return Lightest(self._problem, self._numbers, len(self.errors), free)

    def probabilities(self, erased: Bits | None = None) -> Floats:
        """Shape (syndromes, classes). `erased`, a flag for each qubit, is taken as given.

        Args:
            erased: The qubits that were lost; by default loss has its own probability.
        """
        problem = self._problem
        if problem.noise is None:
            sources = [
                [(1 - chance, 0), (chance, int(np.bitwise_xor.reduce(self._numbers[columns])))]
                for [(chance, columns)] in problem.sources()
            ]
        else:
            q = problem.columns // 2
            paulis, erasure = problem.noise.rates(q)
            chances = outcome_table(paulis, erasure if erased is None else erased.astype(float))
            x, z = self._numbers[:q].tolist(), self._numbers[q:].tolist()
            sources = [
                list(zip(row, (0, x[i], z[i], x[i] ^ z[i]), strict=True))
                for i, row in enumerate((chances[:, :4] + chances[:, 4:]).tolist())
            ]
        table = np.zeros(1 << len(self.errors))
        table[0] = 1
        for source in sources:
            gf2.xor_convolve(table, [(chance, number) for chance, number in source if chance > 0])
        return table.reshape(1 << self.syndrome_bits, -1)
