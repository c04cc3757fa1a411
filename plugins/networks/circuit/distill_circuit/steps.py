"""Cuts the whole network's problem into steps that are decoded one after another.

A step explains its detectors with the errors that no earlier step has dealt with. What its answer
does to later detectors is passed on: that is how the hub's outcomes come to be corrected.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix, diags, identity, vstack

from distill_circuit.effects import matrix_of
from distill_core import Noise, Problem, Step


def _faults_within(
    whole: Problem, columns: NDArray[np.intp]
) -> tuple[csr_matrix, NDArray[np.float64]]:
    """The faults as these columns see them, with those that look alike made one."""
    assert whole.faults is not None
    assert whole.fault_probabilities is not None
    seen = whole.faults[:, columns]
    indices, ends = seen.indices.tolist(), seen.indptr.tolist()
    chances: dict[tuple[int, ...], float] = {}
    for start, stop, chance in zip(
        ends, ends[1:], whole.fault_probabilities.tolist(), strict=False
    ):
        if key := tuple(sorted(indices[start:stop])):
            chances[key] = chance + chances.get(key, 0) * (1 - 2 * chance)
    return matrix_of(chances, len(columns)), np.array(list(chances.values()))


def cut(whole: Problem, heralds: list[int], groups: list[list[int]]) -> list[Step]:
    """A step for each group of detectors that any error left over can flip."""
    effects = vstack([whole.checks, whole.observables], format="csr")
    is_unseen = whole.checks.getnnz(axis=0) == 0
    is_open, is_ahead = np.ones(whole.columns, bool), np.ones(effects.shape[0], bool)
    steps = []
    for group in groups:
        is_mine = is_open & (whole.checks[group].getnnz(axis=0) > 0)
        is_open &= ~is_mine
        is_ahead[group] = False
        if not is_mine.any():
            continue
        if whole.noise is None:
            columns, flags = np.flatnonzero(is_mine), []
            own = effects[:, columns]
            model: tuple[Any, ...] = (None, *_faults_within(whole, columns))
        else:
            # A qubit stays whole, so that its Y errors keep their meaning.
            qubits = np.flatnonzero(is_mine.reshape(2, -1).any(axis=0))
            columns = np.concatenate([qubits, qubits + whole.columns // 2])
            own = effects[:, columns] @ diags((is_mine | is_unseen)[columns], dtype=np.uint8)
            paulis, erasure = whole.noise.rates(whole.columns // 2)
            model, flags = (Noise(paulis[qubits], erasure[qubits]),), [heralds[q] for q in qubits]
        targets = np.flatnonzero(is_ahead & (own.getnnz(axis=1) > 0))
        problem = Problem(own[group], own[targets], *model)
        steps.append(
            Step(problem, group, flags, targets.tolist(), identity(len(targets), np.uint8, "csr"))
        )
    return steps
