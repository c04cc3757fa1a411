"""From a problem to the graphs that the search works on, and back to corrections."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from distill_bposd.costs import binary_costs, pauli_costs
from distill_bposd.lightest import Checks
from distill_bposd.redundancy import select_checks
from distill_bposd.search import Retrying, SingleAttempt
from distill_bposd.shots import Places, put_rows, take_rows
from distill_bposd.tanner import Tanner
from distill_core import Answer, Problem, remember
from distill_core.algebra import Bits, Packed, pack, unpack

_FEW_CHECKS = 26  # up to here, syndromes repeat enough to be worth remembering
_MOST_SEARCHED_QUBITS = 1024  # the search for light errors has a dense table


class Settings(NamedTuple):
    """The options of a decoder."""

    iterations: int
    scaling: float
    order: int
    retries: int = 0
    patience: int = 0


class _Sector:
    """Some checks and columns that are decoded by themselves.

    Args:
        search: From their syndromes and flags to their bits, in batches of shape (words, rows).
        checks: Their rows of the syndrome.
        flags: The rows of the erasure flags that belong to their sites; none without loss.
        columns: Where their bits go. Bits beyond these are dropped.
    """

    def __init__(
        self, search: Callable[[Packed], Packed], checks: Places, flags: Places, columns: Places
    ) -> None:
        self._search, self._checks, self._flags, self.columns = search, checks, flags, columns
        self._remembered = None
        if len(checks) <= _FEW_CHECKS and not len(flags):
            self._remembered = remember(self._find, len(checks), len(columns))
        # An empty batch passes through every kernel, so that Numba compiles them all here.
        self._find(np.zeros((len(checks), 0), np.uint64))

    def _find(self, syndromes: Packed) -> Packed:
        shots = take_rows(np.ascontiguousarray(syndromes), np.arange(len(syndromes)))
        errors = np.empty((len(self.columns), len(shots)), np.uint64)
        put_rows(errors, np.arange(len(errors)), self._search(shots))
        return errors

    def correct(self, syndromes: Packed, erased: Packed | None, corrections: Packed) -> None:
        """Fill in this sector's rows of `corrections`."""
        if self._remembered is not None:
            corrections[self.columns] = self._remembered(syndromes[self._checks])
            return
        shots = take_rows(syndromes, self._checks)
        if erased is not None and len(self._flags):
            shots = np.hstack([shots, take_rows(erased, self._flags)])
        put_rows(corrections, self.columns, self._search(shots))


class CompiledBp:
    """Decodes relative to the likeliest error, so that no cost is negative."""

    def __init__(self, problem: Problem, likeliest: Bits, sectors: list[_Sector]) -> None:
        self._sectors, self._columns = sectors, np.flatnonzero(likeliest)
        self._is_unseen = np.ones(len(likeliest), bool)
        for sector in sectors:
            self._is_unseen[sector.columns] = False
        self._checks = np.flatnonzero(problem.checks @ likeliest % 2)

    def decode_packed(self, syndromes: Packed, erased: Packed | None) -> Answer:
        """Corrections for a packed batch."""
        syndromes = np.ascontiguousarray(syndromes)
        erased = None if erased is None else np.ascontiguousarray(erased)
        syndromes[self._checks] = ~syndromes[self._checks]
        corrections = np.empty((len(self._is_unseen), syndromes.shape[1]), np.uint64)
        corrections[self._is_unseen] = 0
        for sector in self._sectors:
            sector.correct(syndromes, erased, corrections)
        corrections[self._columns] = ~corrections[self._columns]
        return Answer(corrections)

    def __call__(self, syndromes: Bits, erased: Bits | None = None) -> Bits:
        answer = self.decode_packed(pack(syndromes), None if erased is None else pack(erased))
        assert answer.corrections is not None
        return unpack(answer.corrections, len(syndromes))


def binary(problem: Problem, settings: Settings) -> CompiledBp:
    """Min-sum on each sector of the problem by itself."""
    costs, likeliest = binary_costs(problem)
    sectors = []
    for rows, all_columns in problem.sectors():
        columns = np.array(all_columns)
        if problem.noise is None:
            columns = columns[problem.column_priors[columns] > 0]
        if not len(columns):
            continue
        checks = problem.checks[rows][:, columns]
        kept, rank = select_checks(checks)
        tanner = Tanner(checks[kept], rank, costs[columns], 0, settings.iterations, settings.order)
        is_lossy = problem.noise is not None and problem.has_erasure
        flags = columns % problem.flags if is_lossy else columns[:0]
        sectors.append(
            _Sector(SingleAttempt(tanner, settings.scaling), np.array(rows)[kept], flags, columns)
        )
    return CompiledBp(problem, likeliest, sectors)


def quaternary(problem: Problem, settings: Settings) -> CompiledBp:
    """Min-sum over the Paulis of each qubit."""
    costs, likeliest = pauli_costs(problem)
    n = problem.columns // 2
    # 1 where a check sees the bit x of a qubit, 2 where z, and 3 where x ^ z.
    sees = problem.checks[:, :n] + 2 * problem.checks[:, n:]
    kept, rank = select_checks(problem.checks, sees)
    sees = sees[kept]
    bits = sees.indices + n * (sees.data.astype(np.intp) - 1)
    edges = csr_matrix((np.ones_like(sees.data), bits, sees.indptr), (len(kept), 3 * n))
    tanner = Tanner(edges, rank, costs, n, settings.iterations, settings.order)
    search: Callable[[Packed], Packed]
    if settings.retries:
        effort = settings.scaling, settings.retries, settings.patience
        # The lightest error is the likeliest only where all errors cost the same.
        is_plain = costs.min() == costs.max() > 0 and not problem.has_erasure
        is_css = problem.code is not None and problem.code.is_css
        is_searched = is_plain and is_css and tanner.suits_min_sum and n <= _MOST_SEARCHED_QUBITS
        search = Retrying(
            tanner,
            *effort,
            has_stabilizers=problem.code is not None,
            searched=Checks.of(edges) if is_searched else None,
        )
    else:
        search = SingleAttempt(tanner, settings.scaling)
    sector = _Sector(search, kept, np.arange(problem.flags), np.arange(2 * n))
    return CompiledBp(problem, likeliest, [sector])
