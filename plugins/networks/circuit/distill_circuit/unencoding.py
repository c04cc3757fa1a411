"""Two kinds of un-encoder, and the choice between them.

One measures all but k qubits at once, as Shi, Patil and Guha propose (arXiv:2408.06299). It has no
gates, but shows only some checks. The other undoes the checks one by one with gates, and shows all.
Several of each are drawn, and the one that single faults spoil least often is taken.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from distill_circuit import faults
from distill_circuit.matrices import Indices, masked, modulo_two, row_hashes, widened
from distill_circuit.operations import Operations
from distill_circuit.schedule import check_sectors
from distill_circuit.unencoder import ControlledPauli, Letters, Unencoder, letters_of
from distill_core import Code, InputError, Noise
from distill_core.algebra import Bits, row_reduce
from distill_core.protocol import Pairing

MAX_QUBITS = 2000
_MOST_TRIES = 16
_QUBITS_IN_ALL_TRIES = 1200
_FEW_CHECKS = 100
_CHOICE_OF_QUBITS = 5
_HARMFUL_PAIRS = 0.05  # roughly the share of pairs of faults that fail, in un-encoders of bb72
_LINK = Noise([0.01 / 3] * 3)  # stands for whatever a block meets on its way


class _Reduction:
    """Shrinks operators to single qubits by gates, each chosen greedily.

    Args:
        haste: How many letters on the operators one step of delay is worth.
        keeps_graph: Whether to leave each qubit in two checks of a kind at most, for matching.
    """

    def __init__(
        self, rows: Letters, is_css: bool, haste: float, rng: np.random.Generator, keeps_graph: bool
    ) -> None:
        self.rows, self._is_css, self._haste, self._rng = rows, is_css, haste, rng
        self._keeps_graph = keeps_graph
        self.gates: list[ControlledPauli] = []
        self.ready = np.zeros(rows.shape[1])  # the step from which each qubit is free

    def _cost(self, gate: ControlledPauli) -> float:
        qubits = [gate.control, gate.target]
        both = self.rows[:, qubits]
        before = np.count_nonzero(both)
        gate._replace(control=0, target=1).conjugate(both)
        if self._keeps_graph and max(((both & bit) > 0).sum(axis=0).max() for bit in (1, 2)) > 2:
            return math.inf
        delay = self._haste * self.ready[qubits].max()
        return float(np.count_nonzero(both) - before + delay + self._rng.random())

    def apply(self, gate: ControlledPauli) -> None:
        """Add a gate."""
        gate.conjugate(self.rows)
        self.gates.append(gate)
        qubits = [gate.control, gate.target]
        self.ready[qubits] = self.ready[qubits].max() + 1

    def shrink(self, row: int, spared: int = -1) -> int:
        """Leave a row on one qubit besides `spared`, and return that qubit, or -1 if on none."""
        own = self.rows[row]
        while len(support := [q for q in np.flatnonzero(own).tolist() if q != spared]) > 1:
            # Of a heavy operator, the qubits that are free first are enough to choose from.
            support = sorted(support, key=self.ready.__getitem__)[:_CHOICE_OF_QUBITS]
            gates = [
                ControlledPauli(kept, letter, dropped, int(own[dropped]))
                for kept in support
                for letter in ((1, 2) if self._is_css else (1, 2, 3))
                for dropped in support
                if dropped != kept and letter != own[kept]
            ]
            self.apply(min(gates, key=self._cost))
        return support[0] if support else -1

    def lighten(self, checks: int) -> None:
        """Multiply checks by each other while that makes one lighter, once few are left."""
        left = np.flatnonzero(self.rows[:checks].any(axis=1))
        while 1 < len(left) <= _FEW_CHECKS and not self._keeps_graph:
            rows = self.rows[left]
            marks = [
                each.astype(np.float32) for each in (rows > 0, rows == 1, rows == 2, rows == 3)
            ]
            gains = sum(each @ each.T for each in marks) - marks[0].sum(axis=1)
            np.fill_diagonal(gains, 0)
            if gains.max() <= 0:
                return
            heavy, light = divmod(gains.argmax(), len(left))
            self.rows[left[heavy]] ^= rows[light]

    def next_check(self, checks: int) -> int | None:
        """A light check among the first rows, on qubits that are soon free, if any is left."""
        is_on = self.rows[:checks] > 0
        weights = is_on.sum(axis=1)
        if not weights.any():
            return None
        delays = self._haste * (is_on * self.ready).max(axis=1)
        return int(np.where(weights, weights + delays + self._rng.random(checks), np.inf).argmin())


def _bits(rows: Letters) -> Bits:
    return np.hstack([rows & 1, rows >> 1])


def by_gates(code: Code, basis: Bits | None, rng: np.random.Generator) -> Unencoder:
    """Moves each check onto one qubit. Without a basis, the outputs define one, as is CSS."""
    checks, k = len(code.checks), code.k
    rows = letters_of(code.checks if basis is None else np.vstack([code.checks, basis]))
    keeps_graph = basis is None and _is_graph(code, csr_matrix(code.checks.T))
    reduction = _Reduction(rows, basis is None, float(rng.choice([0.5, 2, 4, 8])), rng, keeps_graph)
    measured = np.zeros(code.n, np.uint8)
    while (check := reduction.next_check(checks)) is not None:
        qubit = reduction.shrink(check)
        measured[qubit] = rows[check, qubit]
        rows[:, qubit] = 0  # Its outcome stands for it in every other operator.
        reduction.lighten(checks)
    if basis is None:
        outputs = np.flatnonzero(measured == 0).tolist()
        single = np.eye(code.n, dtype=np.uint8)[outputs]
        logicals = np.vstack([single, 2 * single])
        for gate in reversed(reduction.gates):
            gate.conjugate(logicals)
        return Unencoder(code, reduction.gates, measured, outputs, _bits(logicals))
    outputs = []
    for x_row in range(checks, checks + k):
        qubit = reduction.shrink(x_row)
        if (other := reduction.shrink(x_row + k, spared=qubit)) >= 0:
            reduction.apply(
                ControlledPauli(qubit, int(rows[x_row, qubit]), other, int(rows[x_row + k, other]))
            )
        outputs.append(qubit)
    return Unencoder(code, reduction.gates, measured, outputs, basis)


def _distances(checks: Bits, sources: Indices) -> NDArray[np.float64]:
    """From the nearest source to each qubit, in steps through these checks."""
    sparse = csr_matrix(checks, dtype=float)
    return np.array(dijkstra(sparse.T @ sparse, indices=sources, unweighted=True, min_only=True))


def _completed(checks: Bits, outputs: Indices, others: Indices) -> Bits:
    """For each output, a support that the checks do not see: itself, and early ones of `others`."""
    reduced, pivots = row_reduce(checks[:, np.append(others, outputs)])
    supports = np.eye(checks.shape[1], dtype=np.uint8)[outputs]
    supports[:, others[pivots]] = reduced[:, len(others) :].T
    return supports


def by_measurement(code: Code, rng: np.random.Generator) -> Unencoder:
    """For a CSS code. Logical X and Z meet on the outputs alone, and are otherwise measured."""
    n = code.n
    x_checks, z_checks = np.split(code.checks, 2, axis=1)

    def nearest_first(checks: Bits, sources: Indices, taken: Indices) -> Indices:
        order = np.argsort(_distances(checks, sources) + rng.random(n))
        return order[~np.isin(order, taken)]

    # The standard form of the checks gives outputs and logical operators, which are then shortened.
    root = rng.integers(n, size=1)
    order = nearest_first(x_checks, root, root[:0])[:: rng.choice([1, -1])]
    in_z = order[row_reduce(x_checks[:, order])[1]]
    order = nearest_first(z_checks, root, in_z)
    outputs = np.delete(order, row_reduce(z_checks[:, order])[1])
    for _ in range(2):
        xs = _completed(z_checks, outputs, nearest_first(z_checks, outputs, np.r_[in_z, outputs]))
        in_x = np.flatnonzero(xs.any(axis=0))
        zs = _completed(x_checks, outputs, nearest_first(x_checks, outputs, in_x))
        in_z = np.flatnonzero(zs.any(axis=0))
    # Any other qubit joins the nearer logical operator, so that whole checks beside it are shown.
    to_x, to_z = (_distances(code.checks[:, :n] | z_checks, each) for each in (in_x, in_z))
    measured = np.where(to_x <= to_z if rng.random() < 0.5 else to_x < to_z, 1, 2).astype(np.uint8)
    measured[outputs] = 0
    return Unencoder(code, [], measured, outputs.tolist(), _bits(np.vstack([xs, 2 * zs])))


def _is_graph(code: Code, syndromes: csr_matrix) -> bool:
    """Whether matching could take errors with these syndromes."""
    sectors = check_sectors(code)
    return all(masked(syndromes, sectors == s).getnnz(axis=1).max(initial=0) <= 2 for s in (0, 1))


def _chance_of_failure(unencoder: Unencoder, operations: Operations, has_rounds: bool) -> float:
    """An estimate: the single faults, in it or just before, that the best decoder gets wrong."""
    code, basis = unencoder.code, unencoder.basis
    logicals, checks = len(basis), len(code.checks)
    # Both pieces get the rows of the logical operators, the last round and the un-encoder's checks.
    own = faults.of_unencoder(unencoder, operations)
    before = faults.of_noise(code, basis, _LINK)
    swapped = np.r_[:logicals, logicals + checks : logicals + 2 * checks, logicals + np.r_[:checks]]
    pieces = [(own, own.effects[:, swapped]), (before, before.effects[:, swapped])]
    if has_rounds:
        before = faults.of_round(code, basis, operations)
        pieces[1] = (before, before.effects)
    is_seen = np.r_[np.zeros(logicals, bool), np.ones(checks, bool), unencoder.shown_checks]
    is_logical = np.arange(len(is_seen)) < logicals
    labels, chances = [], []
    for piece, effects in pieces:
        padded = widened(effects.T.tocsr(), effects.shape[0] + 1).T.tocsr()  # row -1 is empty
        whole = modulo_two(padded[piece.parts[:, 0]] + padded[piece.parts[:, 1]])
        labels.append([row_hashes(masked(whole, marks)) for marks in (is_seen, is_logical)])
        chances.append(piece.chances)
    # No fault at all is the likeliest cause of an empty syndrome.
    kinds, which = np.unique(
        np.hstack([*labels, np.zeros((2, 1), np.uint64)]), axis=1, return_inverse=True
    )
    totals = np.bincount(which.ravel(), np.concatenate([*chances, [1.0]]))
    order = np.lexsort((-totals, kinds[0]))
    single = totals[order][1:][np.diff(kinds[0][order]) == 0].sum()
    return float(single + _HARMFUL_PAIRS * own.chances.sum() ** 2 / 2)


@lru_cache(maxsize=16)
def _candidates(code: Code, fixed_basis: bytes | None) -> list[Unencoder]:
    rng, tries = (
        np.random.default_rng(0),
        min(_MOST_TRIES, code.n, _QUBITS_IN_ALL_TRIES // code.n + 1),
    )
    if fixed_basis is not None:
        basis = np.frombuffer(fixed_basis, np.uint8).reshape(2 * code.k, -1)
        return [by_gates(code, basis, rng) for _ in range(tries)]
    gated = [by_gates(code, None, rng) for _ in range(tries)]
    return gated + [by_measurement(code, rng) for _ in range(tries // 4 + 2)]


@lru_cache(maxsize=64)
def _best(
    code: Code, fixed_basis: bytes | None, operations: Operations, has_rounds: bool
) -> Unencoder:
    found = _candidates(code, fixed_basis)
    if not has_rounds:  # Its syndrome is then the only one.
        found = [each for each in found if each.shown_checks.all()]
    if not operations.worst_rate:
        return min(found, key=lambda each: len(each.steps))
    if _is_graph(code, csr_matrix(code.checks.T)):

        def suits_matching(unencoder: Unencoder) -> bool:
            rows = slice(2 * code.k, 2 * code.k + len(code.checks))
            return _is_graph(code, faults.of_unencoder(unencoder, operations).effects[:, rows])

        found = list(filter(suits_matching, found)) or found
    return min(found, key=lambda each: _chance_of_failure(each, operations, has_rounds))


def best_unencoder(pairing: Pairing, operations: Operations, *, has_rounds: bool) -> Unencoder:
    """The best one found for a code, given whether the party measures the checks first."""
    code = pairing.code
    if code.n > MAX_QUBITS:
        raise InputError(f"un-encoding {code.n:,} qubits is past the limit of {MAX_QUBITS:,}")
    # Copies of a CSS state come out in every logical basis of pure X and pure Z operators.
    is_free = code.is_css and pairing.encoded.is_css
    fixed_basis = None if is_free else pairing.basis.astype(np.uint8).tobytes()
    return _best(code, fixed_basis, operations, has_rounds)
