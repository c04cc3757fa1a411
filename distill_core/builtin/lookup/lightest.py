"""A lightest error for each value of a linear function of errors, by breadth-first search."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from distill_core.algebra.gf2 import Bits
from distill_core.model.problem import Problem

Numbers = NDArray[np.int64]


class Lightest:
    """Weight counts faults, such as qubits with an X, Y or Z. Those on `free` qubits count 0.

    Args:
        of_column: The value, a number of `bits` bits, of each column. Values add by XOR.
        bits: How many bits a value has.
        free: The qubits, or other sources of error, whose faults cost nothing.
    """

    def __init__(
        self, problem: Problem, of_column: Numbers, bits: int, free: Collection[int] = ()
    ) -> None:
        # Single columns come first, so that a tie goes to X or Z rather than to Y.
        sources = enumerate(problem.sources())
        faults = sorted(((c, i in free) for i, each in sources for _, c in each), key=_size)
        self._moves = np.array([np.bitwise_xor.reduce(of_column[c]) for c, _ in faults], np.int64)
        self._errors = np.zeros((len(faults), problem.columns), np.uint8)
        for error, (columns, _) in zip(self._errors, faults, strict=True):
            error[columns] = 1
        # The last fault on a shortest way to each value.
        self._last = np.full(1 << bits, -1, np.min_scalar_type(-len(faults) - 1))
        self._last[0] = 0
        self._spread(np.flatnonzero([is_free for _, is_free in faults]))
        self._spread(np.sort(np.unique(self._moves, return_index=True)[1]))

    def _spread(self, faults: NDArray[np.intp]) -> None:
        frontier = np.flatnonzero(self._last >= 0).astype(np.int32)
        while len(frontier) and len(faults) and self._last.min() < 0:
            found = []
            for fault in faults:
                reached = frontier ^ int(self._moves[fault])
                found.append(reached[self._last[reached] < 0])
                self._last[found[-1]] = fault
            frontier = np.concatenate(found)

    def __call__(self, values: Numbers) -> Bits:
        """Shape (values, columns). A value that no error has gets none."""
        left = values.astype(np.int64)
        errors = np.zeros((len(left), self._errors.shape[1]), np.uint8)
        while len(rows := np.flatnonzero((left != 0) & (self._last[left] >= 0))):
            faults = self._last[left[rows]]
            errors[rows] ^= self._errors[faults]
            left[rows] ^= self._moves[faults]
        return errors


def _size(fault: tuple[list[int], bool]) -> int:
    return len(fault[0])
