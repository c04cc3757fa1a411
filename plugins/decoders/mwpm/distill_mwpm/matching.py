"""PyMatching on each sector of a problem, with each syndrome matched once."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import pymatching
from numpy.typing import NDArray
from scipy.sparse import csr_matrix, identity
from scipy.sparse.csgraph import connected_components

from distill_core import Answer, Problem, remember
from distill_core.algebra import Bits, Packed, from_bytes, pack, to_bytes, unpack, unpack_rows


class _MatchingGraph:
    """One connected matching graph."""

    def __init__(self, problem: Problem, rows: list[int], columns: list[int], weights: Any) -> None:
        self.rows, self.columns = np.array(rows), np.array(columns)
        self._checks = problem.checks[rows][:, columns].tocsc()
        self._weights = weights[columns]
        self._has_boundary = bool((self._checks.getnnz(axis=0) == 1).any())
        observables = problem.observables[:, columns]
        self.observables = np.flatnonzero(observables.getnnz(axis=1))
        self._reports = {
            "flips": observables[self.observables].tocsc(),
            "corrections": identity(len(columns), np.uint8, "csc"),
        }
        self._graph = lru_cache(maxsize=64)(self._new_graph)
        inputs = len(rows) + len(columns) * problem.has_erasure
        self.flips = remember(partial(self.match, "flips"), inputs, len(self.observables))

    def _new_graph(self, report: str, flags: bytes) -> Any:
        weights = (
            np.where(np.frombuffer(flags, np.uint8), 0, self._weights) if flags else self._weights
        )
        return pymatching.Matching.from_check_matrix(
            self._checks, weights=weights, faults_matrix=self._reports[report]
        )

    def unmatched(self, syndromes: Packed) -> Packed:
        """Marks an odd number of defects with no boundary, at which PyMatching would raise."""
        parity: Packed = np.bitwise_xor.reduce(syndromes, axis=0)
        return parity * np.uint64(not self._has_boundary)

    def match(self, report: str, rows: Packed) -> Packed:
        """From syndromes, and then any flags, to whatever is reported."""
        syndromes, erased = np.split(rows, [len(self.rows)])
        syndromes = syndromes & ~self.unmatched(syndromes)
        events, outputs = to_bytes(syndromes), self._reports[report].shape[0]
        found = np.zeros((len(events), (outputs + 7) // 8), np.uint8)
        shots = np.flatnonzero(unpack_rows(np.bitwise_or.reduce(syndromes, axis=0)))
        groups: dict[bytes, Any] = {} if len(erased) else {b"": shots}
        # Each pattern of loss needs a graph of its own.
        for shot, flags in zip(shots, unpack(erased)[shots] if len(erased) else (), strict=False):
            groups.setdefault(flags.tobytes(), []).append(shot)
        for pattern, members in groups.items():
            if len(members) and outputs:
                found[members] = self._graph(report, pattern).decode_batch(
                    events[members], bit_packed_shots=True, bit_packed_predictions=True
                )
        return from_bytes(found, outputs)

    def own_rows(self, syndromes: Packed, erased: Packed | None) -> Packed:
        """This sector's rows of a batch."""
        rows = syndromes[self.rows]
        return rows if erased is None else np.vstack([rows, erased[self.columns % len(erased)]])


class IndependentMatching:
    """Matches X and Z apart, by each column's weight against the likeliest error."""

    def __init__(self, problem: Problem, weights: NDArray[np.float64], likeliest: Bits) -> None:
        self._likeliest = likeliest
        self._syndrome = (problem.checks @ self._likeliest % 2).astype(np.uint8)
        self._flipped = (problem.observables @ self._likeliest % 2).astype(bool)
        self._sectors = [_MatchingGraph(problem, *sector, weights) for sector in problem.sectors()]
        self._silent = np.flatnonzero(problem.checks.getnnz(axis=1) == 0)

    def __call__(self, syndromes: Bits, erased: Bits | None = None) -> Bits:
        corrections = np.tile(self._likeliest, (len(syndromes), 1))
        batch, flags = pack(syndromes ^ self._syndrome), None if erased is None else pack(erased)
        for sector in self._sectors:
            found = sector.match("corrections", sector.own_rows(batch, flags))
            corrections[:, sector.columns] ^= unpack(found, len(syndromes))
        return corrections

    def decode_packed(self, syndromes: Packed, erased: Packed | None) -> Answer:
        """Sampling needs the flips alone, which PyMatching finds without tracing paths."""
        syndromes[self._syndrome == 1] ^= ~np.uint64(0)
        flips = np.zeros((len(self._flipped), syndromes.shape[1]), np.uint64)
        flips[self._flipped] = ~np.uint64(0)
        failed = np.bitwise_or.reduce(syndromes[self._silent], axis=0)
        for sector in self._sectors:
            own = sector.own_rows(syndromes, erased)
            failed |= sector.unmatched(own[: len(sector.rows)])
            flips[sector.observables] ^= sector.flips(own)
        return Answer(flips=flips, failed=failed)


def _closed_parts(graph: Any, checks: int) -> list[NDArray[np.intp]]:
    """The checks of each part of a graph that has no boundary, and so takes no odd syndrome."""
    ends = [(one, checks if other is None else other) for one, other, _ in graph.edges()]
    first, second = np.array(ends, int).reshape(-1, 2).T
    edges = csr_matrix((np.ones(len(ends)), (first, second)), (checks + 1, checks + 1))
    *labels, boundary = connected_components(edges, directed=False)[1]
    return [np.flatnonzero(np.equal(labels, label)) for label in set(labels) - {boundary}]


class CorrelatedMatching:
    """PyMatching's two-pass matching, on the problem's detector error model."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._graph = pymatching.Matching.from_detector_error_model(
            problem.dem, enable_correlations=True
        )
        self._closed = _closed_parts(self._graph, problem.checks.shape[0])

    def __call__(self, syndromes: Bits) -> Answer:
        failed = np.zeros(len(syndromes), bool)
        for rows in self._closed:
            failed |= syndromes[:, rows].sum(axis=1) % 2 == 1
        flips = np.zeros((len(syndromes), self._problem.observables.shape[0]), np.uint8)
        if len(shots := np.flatnonzero(syndromes.any(axis=1) & ~failed)):
            flips[shots] = self._graph.decode_batch(syndromes[shots], enable_correlations=True)
        return Answer(flips=flips, failed=failed)
