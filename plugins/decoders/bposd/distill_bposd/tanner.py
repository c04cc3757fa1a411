"""A set of checks, made ready for min-sum and ordered statistics."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_bposd.costs import LARGEST, Costs
from distill_bposd.lanes import SCALE_BITS
from distill_bposd.min_sum import Indices, Messages, Rows, TannerGraph, steps_of
from distill_bposd.osd import Columns, solve
from distill_bposd.propagation import Jobs, Sums, by_lanes, by_words
from distill_bposd.shots import Places, marked
from distill_core.algebra import Packed

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

# Beliefs swing from one iteration to the next. Ordered statistics does much better on their sum
# over the last few than on the last alone, and then depends little on the scaling.
_AVERAGED = 12
# What an error costs in int8. More would leave too little room for messages.
_BYTE_COST_OF_BIT, _BYTE_COST_OF_PAULI = 12, 16
_MOST_BYTE_MESSAGES = 4
# Min-sum over Paulis needs longer to settle on a longer code.
_SHORT_CODE, _MOST_STRETCH = 144, 5
_DAMPED_SWEEPS = 2
_SUMS_AT_ONCE = 1 << 22


class Attempts(NamedTuple):
    """Runs of min-sum that differ in their priors alone, and so can share a word.

    Attributes:
        priors: Shape (attempts, bits).
        averaged: For each attempt, 0 unless it ends in ordered statistics.
    """

    graph: TannerGraph
    steps: Indices
    priors: Rows
    averaged: Places


def _suits_min_sum(edges: csr_matrix, degrees: NDArray[np.intp]) -> bool:
    """Whether each bit that checks see is in three or more, and no two checks share two bits."""
    checks = edges.shape[0]
    if not checks or degrees[degrees > 0].min() < 3 or degrees @ (degrees - 1) > checks**2:
        return False
    counts = edges.astype(np.int32)
    return bool((counts @ counts.T).nnz == checks + degrees @ (degrees - 1))


class Tanner:
    """The graph of some checks and their bits, with costs. Batches have shape (words, rows).

    Args:
        edges: A row for each check, and a column for each bit.
        rank: Of the checks.
        costs: Of each bit, or for qubits as `pauli_costs` gives them.
        qubits: 0 for independent bits.
        iterations: The most in one attempt, before it is stretched for a long code.
        order: That of ordered statistics.

    Attributes:
        priors: The cost of each bit.
        suits_min_sum: Whether min-sum has little need of ordered statistics here.
    """

    def __init__(
        self, edges: csr_matrix, rank: int, costs: Costs, qubits: int, iterations: int, order: int
    ) -> None:
        self.qubits, self.iterations, self._order, self._costs = qubits, iterations, order, costs
        self.checks = edges.shape[0]
        self._starts, self._bits = edges.indptr.astype(np.uint32), edges.indices.astype(np.uint32)
        degrees = np.bincount(edges.indices, minlength=len(costs))
        self.suits_min_sum = _suits_min_sum(edges, degrees)
        if self.suits_min_sum:
            self.iterations = round(iterations * np.clip(qubits / _SHORT_CODE, 1, _MOST_STRETCH))
        self.priors, columns = costs, edges.tocsc()
        if qubits:
            by_letter = costs.reshape(3, qubits)
            self.priors = (by_letter.sum(axis=0) // 2 - by_letter).astype(np.int16).ravel()
            # A Pauli sets the two bits of its qubit that are not at its own place.
            others = [np.roll(np.arange(3 * qubits), shift) for shift in (qubits, -qubits)]
            columns = (columns[:, others[0]] + columns[:, others[1]]).tocsc()
            # A bit's belief also holds that of the less certain of the other two.
            degrees = degrees.reshape(3, qubits).max(axis=0) + degrees.reshape(3, -1).min(axis=0)
        self._columns = Columns(
            columns.indptr.astype(np.uint32), columns.indices.astype(np.uint32), rank
        )
        self._most_messages = int(degrees.max(initial=1))
        is_uniform = costs.min() == costs.max() > 0
        fits_bytes = (
            self.suits_min_sum and is_uniform and self._most_messages <= _MOST_BYTE_MESSAGES
        )
        self._dtype: np.dtype[Any] = np.dtype(np.int8 if fits_bytes else np.int16)
        byte_cost = _BYTE_COST_OF_PAULI if qubits else _BYTE_COST_OF_BIT
        self._unit = byte_cost / int(costs[0]) if fits_bytes else 1
        self._state = Messages.of(self._starts, len(costs), qubits, self._dtype)

    def shuffled_checks(self, rng: np.random.Generator, *, backwards: bool) -> Places:
        """A random order in which X checks stay together, and Z checks, as that is quickest."""
        order = rng.permutation(self.checks)
        kinds = self._bits[self._starts[order]].astype(np.intp) // self.qubits
        return order[np.argsort(-kinds if backwards else kinds, kind="stable")]

    def attempts(
        self, order: Places, scaling: float, factors: NDArray[np.float64],
        forced: NDArray[np.bool_], *, is_damped: bool = False,
    ) -> Attempts:  # fmt: skip
        """Prepare some attempts.

        Args:
            order: Of the checks.
            scaling: The factor on messages.
            factors: Shape (attempts, sites) or (attempts, 1): what each site's costs are
                multiplied by.
            forced: Which of the attempts end in ordered statistics if they do not settle.
            is_damped: Whether messages keep a quarter of their last value.
        """
        by_site = self.priors.reshape(3 if self.qubits else 1, -1) * self._unit
        priors = np.rint(by_site * factors[:, None]).reshape(len(factors), -1).astype(self._dtype)
        # A belief that saturated would forget messages, and min-sum would run wild.
        top = int(np.iinfo(self._dtype).max)
        room = top - int(np.abs(priors).max()) * (2 if self.qubits else 1)
        size = room // self._most_messages
        if is_damped:
            size = (3 * size - 2) // 4
        factor = round(scaling * 2**SCALE_BITS)
        largest = max(1, min((size << SCALE_BITS) // factor, LARGEST, top))
        # Damped beliefs change slowly, so deciding after every sweep would be wasted work.
        sweeps = _DAMPED_SWEEPS if is_damped else 1
        graph = TannerGraph(
            self._starts, self._bits, self.qubits, factor, largest, is_damped, sweeps
        )
        averaged = np.where(forced, -(-min(_AVERAGED, self.iterations) // sweeps), 0)
        return Attempts(graph, steps_of(graph, order), priors, averaged)

    def decode_easy(
        self, attempts: Attempts, shots: Packed, iterations: int, few: int = 0
    ) -> tuple[Packed, Places]:
        """The errors of the shots that the first attempt settles soon, and the other shots."""
        graph, steps, priors, _ = attempts
        iterations = min(iterations, self.iterations)
        errors = np.empty((len(shots), len(self.priors)), np.uint64)
        left = np.empty(len(shots), np.uint64)
        by_words(graph, steps, priors[0], self._state, iterations, few, shots, errors, left)
        return errors, marked(left)

    def run(self, attempts: Attempts, shots: Packed, jobs: Jobs, errors: Packed) -> Places:
        """Write the jobs' answers over zeros in `errors`. Returns the jobs that have none."""
        step, unanswered = max(256, _SUMS_AT_ONCE // len(self.priors)), []
        iterations = -(-self.iterations // attempts.graph.sweeps)
        for first in range(0, max(1, len(jobs.sources)), step):
            some = Jobs(*(field[first : first + step] for field in jobs))
            is_forced = attempts.averaged[some.variants] > 0
            sums = np.empty((np.count_nonzero(is_forced), len(self.priors)), np.int32)
            left = by_lanes(*attempts, self._state, iterations, shots, some, errors, sums)
            forced = left[is_forced[left]]
            if len(forced) or not len(some.sources):  # an empty batch is for compiling
                self._force(
                    shots, some.sources[forced], sums[: len(forced)], errors, some.targets[forced]
                )
            unanswered.append(first + left[~is_forced[left]])
        return np.concatenate(unanswered)

    def _force(
        self, shots: Packed, sources: Places, sums: Sums, errors: Packed, targets: Places
    ) -> None:
        problem = self._columns, self.checks, self._costs, self._order, shots, sources
        if not self.qubits:
            solve(*problem, sums, errors, targets)
            return
        # Ordered statistics picks Paulis, each of which stands for the other two bits.
        by_bit = sums.reshape(len(sums), 3, self.qubits)
        np.subtract(by_bit.sum(axis=1, keepdims=True), by_bit, out=by_bit)
        words, numbers = np.unique(targets >> 6, return_inverse=True)
        paulis = np.zeros((len(words), len(self.priors)), np.uint64)
        solve(*problem, sums, paulis, numbers << 6 | targets & 63)
        z, x, y = np.split(paulis, 3, axis=1)
        errors[words] |= np.hstack([x ^ y, z ^ y, x ^ z])
