"""Turns weighted failing errors into the plain data of a record."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_core.algebra import Bits, from_bytes
from distill_core.sampling import Batch, CompiledJob
from distill_rare.fault_model import Errors, FaultModel, Floats, Numbers, failing
from distill_rare.record import FailureClasses, Snapshot, Term


class WeightedErrors(NamedTuple):
    """Failing errors at one scale, with the attributes of `Population`. Shares may be 0."""

    errors: Errors
    residuals: Bits
    shares: Floats
    families: Numbers


class KnownFailures(NamedTuple):
    """What a floor needs to know of each of some failing errors."""

    fingerprints: NDArray[np.uint64]
    weights: Numbers
    log_odds: Floats


def failures_among(faults: FaultModel, errors: Errors, batch: Batch) -> KnownFailures:
    """Those of the decoded errors that count as failures in a tally."""
    if (network := faults.job.network) is not None:
        # Further observables are logical operators, which can flip and do the state no harm.
        harmful = batch.residual[: network.copies * network.parties]
        batch = dataclasses.replace(batch, residual=harmful)
    errors = errors[failing(batch)]
    return KnownFailures(
        faults.fingerprints(errors), faults.weights(errors), faults.log_odds(errors)
    )


def _short(number: float) -> float:
    return float(f"{number:.5g}")


class Recorder:
    """Records the terms of one population, one after another.

    Args:
        searched: The failures that were known before the population ran.
    """

    def __init__(
        self, job: CompiledJob, faults: FaultModel, searched: Sequence[KnownFailures]
    ) -> None:
        self._job, self._faults, self._known = job, faults, list(searched)
        self._unit_hazard = float(faults.hazards(1)[-1])
        self._snapshots: list[Snapshot] = []
        self._seen: list[tuple[Numbers, Bits, Floats]] = []

    def _batch(self, residuals: Bits, shares: Floats | None = None) -> Batch:
        rows = from_bytes(residuals, self._faults.observables.shape[1] + 2)
        return Batch(len(residuals), rows[:-2], rows[-2], rows[-1], shares)

    def add(self, scale: float, log_unit: float, held: WeightedErrors) -> None:
        """Add a snapshot to the present term.

        Args:
            log_unit: The log of the probability that a share of 1 stands for.
        """
        faults, total = self._faults, float(held.shares.sum())
        hazard = float(faults.hazards(scale)[-1]) - self._unit_hazard
        snapshot = Snapshot(
            scale=scale, hazard=hazard, log_rate=0, kinship=0, lightest=0, shares=[]
        )
        self._snapshots.append(snapshot)
        if len(held.errors):
            self._known.append(failures_among(faults, held.errors, self._batch(held.residuals)))
        if total:
            own = held.shares > 0
            weights, shares = faults.weights(held.errors[own]), held.shares[own] / total
            snapshot["log_rate"] = float(log_unit) + math.log(total)
            snapshot["kinship"] = _short((np.bincount(held.families[own], shares) ** 2).sum())
            snapshot["lightest"] = lightest = int(weights.min())
            snapshot["shares"] = [_short(each) for each in np.bincount(weights - lightest, shares)]
            self._seen.append((weights, held.residuals[own], held.shares[own]))

    def term(self) -> Term:
        """End the present term."""
        term = Term(stages=self._snapshots, kinds=[])
        if self._seen:
            weights, residuals, shares = map(np.concatenate, zip(*self._seen, strict=True))
            for weight in np.unique(weights).tolist():
                own = weights == weight
                tally = self._job.count(
                    [self._batch(residuals[own], shares[own] / shares[own].sum())]
                )
                classes = FailureClasses(
                    weight=weight,
                    failed=tally.failed,
                    lost=tally.lost,
                    counts=list(tally.counts.items()),
                    flips=list(tally.flips.items()),
                )
                term["kinds"].append(classes)
        self._snapshots, self._seen = [], []
        return term

    def found(self) -> list[tuple[int, float]]:
        """As `Record.found`."""
        if not self._known:
            return []
        prints, weights, logs = map(np.concatenate, zip(*self._known, strict=True))
        distinct = np.unique(prints, return_index=True)[1]
        weights, logs = weights[distinct], logs[distinct] - self._unit_hazard
        return [
            (weight, float(np.logaddexp.reduce(logs[weights == weight])))
            for weight in np.unique(weights).tolist()
        ]
