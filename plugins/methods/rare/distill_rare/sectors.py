"""The parts of a job that share no detector, such as its X errors and its Z errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from distill_core.sampling import Job
from distill_rare.fault_model import FaultModel, Mask, Numbers


class Sector(NamedTuple):
    """One such part, as masks.

    Attributes:
        pure: The faults that flip its detectors and no others, such as X.
        touching: The faults that bear on it at all, such as X, Y and loss.
        observables: Those that its pure faults flip.
    """

    pure: Mask
    touching: Mask
    observables: Mask


class FailureKind(NamedTuple):
    """The failures that flip any of some observables, and the faults that can cause them."""

    observables: Mask
    causes: Mask


def _labels(job: Job, detectors: int) -> Numbers:
    """A number for each detector's sector. A circuit has the sectors of its steps of decoding."""
    if job.problem is not None:
        groups = [checks for checks, _ in job.problem.sectors()]
    else:
        assert job.network is not None
        groups = [
            [step.detectors[check] for check in checks]
            for step in job.network.steps
            for checks, _ in step.problem.sectors()
        ]
    labels = np.full(detectors, -1)
    for number, members in enumerate(groups):
        labels[[each for each in members if 0 <= each < detectors]] = number
    return labels


def find_sectors(faults: FaultModel) -> list[Sector]:
    """The sectors that have faults of their own. A code that is not CSS has one, as a rule."""
    labels = _labels(faults.job, faults.detectors.shape[1])
    degrees, sectors = faults.detectors.getnnz(axis=1), []
    for label in np.unique(labels[labels >= 0]):
        inside = faults.detectors @ (labels == label).astype(np.intp)
        pure = (inside == degrees) & (inside > 0) & ~faults.is_loss
        if pure.any():
            flipped = faults.observables[pure].getnnz(axis=0) > 0
            sectors.append(Sector(pure, (inside > 0) | faults.is_loss, flipped))
    return sectors


def failure_kinds(sectors: list[Sector]) -> list[FailureKind]:
    """Groups the observables by the sectors that can flip them."""
    if not sectors:
        return []
    flips = np.array([sector.observables for sector in sectors]).T
    touching = np.array([sector.touching for sector in sectors])
    return [
        FailureKind((flips == pattern).all(axis=1), touching[pattern].any(axis=0))
        for pattern in np.unique(flips, axis=0)
        if pattern.any()
    ]
