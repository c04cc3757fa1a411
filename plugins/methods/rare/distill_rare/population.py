"""One population of failing errors: reweighting, resampling and taking moves."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from distill_core.algebra import Bits, to_bytes
from distill_core.sampling import Batch
from distill_rare.fault_model import Decoded, FaultModel, Mask, Numbers
from distill_rare.moves import Proposal


def residuals_of(decoded: Decoded, shots: Numbers) -> Bits:
    """For each of the shots, its residual and whether it is discarded and lost, as bytes."""
    batch = decoded.batch
    return to_bytes(np.vstack([batch.residual, batch.discard, batch.lost]))[shots]


def _corrections(decoded: Decoded, shots: Numbers) -> Bits:
    """A row for each of the shots, which is empty if the decoder tells no corrections."""
    if decoded.corrections is None:
        return np.zeros((len(shots), 0), np.uint8)
    data, columns = to_bytes(decoded.corrections)[shots], len(decoded.corrections)
    return np.unpackbits(data, axis=1, count=columns, bitorder="little")


class Population:
    """Failing errors, each with its share of the chance of failing.

    Args:
        first: Independent errors, decoded. The failing ones become the chains.
        holds: Marks the shots that count as failing.

    Attributes:
        errors: A row for each chain.
        residuals: How each chain's error fails.
        shares: They add up to 1.
        families: Which of the first errors each chain descends from.
        decoded: How many errors have been decoded.
    """

    def __init__(
        self, faults: FaultModel, first: Iterable[Decoded], holds: Callable[[Batch], Mask]
    ) -> None:
        self._faults, self._holds, self.decoded = faults, holds, 0
        errors, residuals, corrections = [], [], []
        for decoded in first:
            shots = np.flatnonzero(self._holds(decoded.batch))
            errors.append(decoded.errors[shots])
            residuals.append(residuals_of(decoded, shots))
            corrections.append(_corrections(decoded, shots))
            self.decoded += len(decoded.errors)
        width = max(part.shape[1] for part in errors)
        self.errors = np.vstack([self._faults.padded(part, width) for part in errors])
        self.residuals, self._corrections = np.vstack(residuals), np.vstack(corrections)
        self.shares = np.full(len(self.errors), 1 / max(1, len(self.errors)))
        self.families = np.arange(len(self.errors))

    def supports(self) -> NDArray[np.bool_] | None:
        """Where each chain's error differs from its correction; None if that is not known."""
        if not self._corrections.size:
            return None
        return self._faults.supports(self.errors, self._corrections)

    def reweight(self, log_step: float, among: Mask | None = None) -> float:
        """Multiply the odds by a factor, and return the log of the mean change of an error's odds.

        Args:
            among: The faults whose odds change, if not all.
        """
        changes = np.ones(self._faults.none, bool) if among is None else among
        logs = log_step * np.append(changes, False)[self.errors].sum(axis=1)
        shares = self.shares * np.exp(logs - logs.max())
        self.shares = shares / shares.sum()
        return float(logs.max() + math.log(shares.sum()))

    def resample(self, chains: int, rng: np.random.Generator) -> None:
        """Systematic resampling. It keeps relatives side by side, which adds the least noise."""
        marks = (rng.random() + np.arange(chains)) / chains
        parents = np.searchsorted(np.cumsum(self.shares)[:-1], marks, side="right")
        self.errors, self.residuals = (
            self._faults.tidy(self.errors[parents]),
            self.residuals[parents],
        )
        self._corrections, self.families = self._corrections[parents], self.families[parents]
        self.shares = np.full(chains, 1 / chains)

    def take(self, proposal: Proposal) -> None:
        """Take errors that are known to fail as the old ones did."""
        if proposal.errors.shape[1] > self.errors.shape[1]:
            self.errors = self._faults.padded(self.errors, proposal.errors.shape[1])
        self.errors[proposal.chains] = self._faults.padded(proposal.errors, self.errors.shape[1])

    def take_failing(self, proposal: Proposal, supports: NDArray[np.bool_] | None = None) -> None:
        """Decode the errors, and take those that fail.

        Args:
            supports: For each chain, the support that its new error must have too.
        """
        if not len(proposal.chains):
            return
        decoded = self._faults.decode(proposal.errors)
        self.decoded += len(decoded.errors)
        shots = np.flatnonzero(self._holds(decoded.batch))
        corrections = _corrections(decoded, shots)
        if supports is not None:
            own = self._faults.supports(proposal.errors[shots], corrections)
            is_same = (own == supports[proposal.chains[shots]]).all(axis=1)
            shots, corrections = shots[is_same], corrections[is_same]
        chains = proposal.chains[shots]
        self.residuals[chains], self._corrections[chains] = (
            residuals_of(decoded, shots),
            corrections,
        )
        self.take(Proposal(chains, proposal.errors[shots]))

    def flips_any(self, observables: Mask) -> Mask:
        """Marks the chains whose residual has one of the observables flipped."""
        bits = np.unpackbits(self.residuals, axis=1, count=len(observables), bitorder="little")
        return np.asarray(bits[:, observables].any(axis=1))
