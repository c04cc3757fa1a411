"""What a decoder is compiled for."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import stim

from distill_core.algebra import logicals, pauli
from distill_core.errors import InputError
from distill_core.model import error_model
from distill_core.model.channel import Floats
from distill_core.model.code import Code
from distill_core.model.noise import Noise, outcome_table

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


def sparse(matrix: Any) -> csr_matrix:
    """A 0/1 matrix in canonical CSR form."""
    from scipy.sparse import csr_matrix

    out = csr_matrix(matrix, dtype=np.uint8, copy=True)
    out.eliminate_zeros()
    out.sort_indices()
    return out


def row_lists(matrix: Any) -> list[list[int]]:
    """The columns that are set in each row of a sparse matrix."""
    rows = matrix.tocsr()
    indices, ends = rows.indices.tolist(), rows.indptr.tolist()
    return [indices[start:stop] for start, stop in itertools.pairwise(ends)]


def from_row_lists(rows: Sequence[Sequence[int]], width: int) -> csr_matrix:
    """The inverse of `row_lists`."""
    from scipy.sparse import csr_matrix

    indices = np.fromiter(itertools.chain.from_iterable(rows), np.int32)
    ends = np.cumsum([0, *map(len, rows)])
    return csr_matrix((np.ones(len(indices), np.uint8), indices, ends), (len(rows), width))


@dataclass(frozen=True, eq=False)
class Problem:
    """Find an error, a vector of bits, from its syndrome `checks @ error % 2`.

    Decoding succeeds if the correction has the same syndrome and flips the same observables.
    The noise is of one of two kinds. With Pauli noise on q qubits, `noise` is set and the
    columns are [x | z]. With a circuit's noise, `faults` and `fault_probabilities` are set.

    Attributes:
        checks: CSR, uint8, shape (checks, columns).
        observables: CSR, uint8, shape (observables, columns).
        noise: The channel on the qubits.
        faults: CSR, shape (faults, columns): the columns that each independent fault flips.
        fault_probabilities: float64, shape (faults,).
        code: The code, if the problem is one block of it.
        erasures: For a circuit with loss: CSR, shape (flags, columns). When a flag is raised in a
            shot, each column in its row is flipped with probability 1/2, on top of the faults.
        flag_probabilities: float64, shape (flags,): how often each of those flags is raised.
            Only decoders that do not get the flags need it.
    """

    checks: csr_matrix
    observables: csr_matrix
    noise: Noise | None = None
    faults: csr_matrix | None = None
    fault_probabilities: Floats | None = None
    code: Code | None = None
    erasures: csr_matrix | None = None
    flag_probabilities: Floats | None = None

    def __post_init__(self) -> None:
        for name in ("checks", "observables", "faults", "erasures"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, sparse(getattr(self, name)))
        if self.noise is not None:
            self.noise.rates(self.columns // 2)
        if self.erasures is not None:
            if self.noise is not None:
                raise InputError("erasures are for circuits: Pauli noise holds its own loss")
            if self.erasures.shape[1] != self.columns:
                raise InputError(
                    f"erasures has {self.erasures.shape[1]} columns, and checks {self.columns}"
                )

    @staticmethod
    def of(code: Code, noise: Noise) -> Problem:
        """One block of a code under a link's noise. The observables are the class [a|b]."""
        checks, observables = pauli.swapped(code.checks), logicals.class_map(code.basis)
        return Problem(sparse(checks), sparse(observables), noise, code=code)

    @property
    def columns(self) -> int:
        """The length of an error or a correction."""
        return int(self.checks.shape[1])

    @property
    def has_erasure(self) -> bool:
        """Whether shots come with erasure flags."""
        return self.flags > 0

    @property
    def flags(self) -> int:
        """How many flags a shot has: one for each qubit or each row of `erasures`; 0 if no loss."""
        if self.noise is not None:
            return self.columns // 2 if self.noise.erasure.any() else 0
        return 0 if self.erasures is None else int(self.erasures.shape[0])

    @cached_property
    def without_flags(self) -> Problem:
        """A circuit's problem for a decoder that does not read `erasures`: loss becomes faults.

        Any other problem is returned as it is.
        """
        if self.erasures is None:
            return self
        assert self.fault_probabilities is not None
        faults, chances = row_lists(self.faults), self.fault_probabilities.tolist()
        rates = np.zeros(self.flags) if self.flag_probabilities is None else self.flag_probabilities
        for rate, columns in zip(rates.tolist(), row_lists(self.erasures), strict=True):
            if len(columns) == 2:
                # Independent X, Z and Y at this rate are exactly a lost qubit's random Pauli.
                faults += [columns[:1], columns[1:], columns]
                chances += [rate / (2 + 2 * math.sqrt(1 - rate))] * 3
            else:
                faults += [[column] for column in columns]
                chances += [rate / 2] * len(columns)
        return replace(
            self,
            faults=from_row_lists(faults, self.columns),
            fault_probabilities=np.array(chances),
            erasures=None,
            flag_probabilities=None,
        )

    @cached_property
    def outcomes(self) -> Floats:
        """For Pauli noise, shape (qubits, 8): the chance of x + 2 z + 4 erased on each qubit."""
        assert self.noise is not None
        return outcome_table(*self.noise.rates(self.columns // 2))

    @cached_property
    def priors(self) -> Floats:
        """Shape (columns,): how often each column is flipped, over all shots."""
        if self.noise is not None:
            table = self.outcomes
            return np.concatenate([table[:, 1::2].sum(1), table[:, [2, 3, 6, 7]].sum(1)])
        return self.without_flags._fault_priors

    @cached_property
    def _fault_priors(self) -> Floats:
        """How often a circuit's faults flip each column."""
        assert self.fault_probabilities is not None
        assert self.faults is not None
        chances, by_column = self.fault_probabilities, self.faults.T.astype(float)
        # The factors 1 - 2p of a column's faults multiply. Logarithms keep the digits of a tiny p.
        with np.errstate(divide="ignore"):
            odd = -np.expm1(by_column @ np.log1p(-2 * np.minimum(chances, 1 - chances))) / 2
        priors: Floats = np.where(by_column @ (chances > 0.5) % 2 == 1, 1 - odd, odd + 0.0)
        return priors

    @cached_property
    def column_priors(self) -> Floats:
        """Shape (columns,): the priors for a decoder that treats the columns as independent.

        They are those of a shot in which nothing is erased. With a circuit's noise, columns with
        equal checks are merged: the least certain takes on the uncertainty of all, and the others
        get 0, or 1 if they are likelier than not.
        """
        if self.noise is not None:
            px, py, pz = self.noise.rates(self.columns // 2)[0].T
            return np.concatenate([px + py, pz + py])
        merged, seen = np.zeros(self.columns), row_lists(self.checks.T)
        uncertainty = np.minimum(self._fault_priors, 1 - self._fault_priors)
        least_certain: dict[tuple[int, ...], int] = {}
        for column in np.argsort(-uncertainty, kind="stable").tolist():
            kept = least_certain.setdefault(tuple(seen[column]), column)
            merged[kept] += uncertainty[column] * (1 - 2 * merged[kept])
        return np.where(self._fault_priors > 0.5, 1 - merged, merged)

    def sources(self) -> list[list[tuple[float, list[int]]]]:
        """Independent sources of error. Each lists its exclusive (probability, columns)."""
        if self.noise is None:
            blind = self.without_flags
            assert blind.fault_probabilities is not None
            pairs = zip(blind.fault_probabilities.tolist(), row_lists(blind.faults), strict=True)
            return [[pair] for pair in pairs]
        q = self.columns // 2
        mixed = (self.outcomes[:, :4] + self.outcomes[:, 4:]).tolist()
        return [[(x, [i]), (z, [q + i]), (y, [i, q + i])] for i, (_, x, z, y) in enumerate(mixed)]

    @cached_property
    def dem(self) -> stim.DetectorErrorModel:
        """The problem for Stim's ecosystem, with `^` between the columns of one fault.

        A qubit's X, Y and Z enter as independent errors, which is right to first order. Errors
        with equal detectors all get the observables of the likeliest, and those that flip no
        detector are left out.
        """
        seen, flipped = row_lists(self.checks.T), row_lists(self.observables.T)
        symptoms = [
            error_model.Symptom(frozenset(checks), frozenset(observables))
            for checks, observables in zip(seen, flipped, strict=True)
        ]
        errors = (
            (chance, tuple(symptoms[column] for column in columns))
            for source in self.sources()
            for chance, columns in source
            if chance > 0
        )
        return error_model.to_stim(
            error_model.unambiguous(errors), self.checks.shape[0], self.observables.shape[0]
        )

    def sectors(self) -> list[tuple[list[int], list[int]]]:
        """The (checks, columns) of each part that shares no check with another, such as X and Z.

        Columns that no check sees are in no sector.
        """
        from scipy.sparse import bmat
        from scipy.sparse.csgraph import connected_components

        rows = self.checks.shape[0]
        if not self.checks.nnz:
            return []
        blocks: Any = [[None, self.checks], [self.checks.T, None]]
        graph = bmat(blocks)
        labels = connected_components(graph, directed=False)[1]
        return [
            (
                np.flatnonzero(labels[:rows] == label).tolist(),
                np.flatnonzero(labels[rows:] == label).tolist(),
            )
            for label in np.intersect1d(labels[:rows], labels[rows:])
        ]
