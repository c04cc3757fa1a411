"""A set of light failing errors, and the chance of the failures that contain one of them."""

from __future__ import annotations

import numpy as np

from distill_rare.fault_model import Errors, FaultModel, Floats, Numbers

_PAIRS_AT_ONCE = 1 << 21  # of an error and a light failure that it may contain


class LightFailures:
    """Distinct errors that the decoder is known to fail on.

    Attributes:
        errors: A row for each.
    """

    def __init__(self, faults: FaultModel, errors: Errors) -> None:
        self._faults = faults
        self.errors = errors[np.argsort(errors[:, 0], kind="stable")]
        self._starts = np.searchsorted(self.errors[:, 0], np.arange(faults.none + 1))
        self._sizes = np.append(np.diff(self._starts), 0)
        self._weights = faults.weights(self.errors)
        self._log_odds = faults.log_odds(self.errors)

    def __len__(self) -> int:
        return len(self.errors)

    def count_within(self, errors: Errors) -> Numbers:
        """How many of the light failures each error contains."""
        if not len(errors) or not len(self):
            return np.zeros(len(errors), np.intp)
        size = max(self._faults.none // 8, int(self._sizes[errors].sum()) // len(errors), 1)
        step = max(1, _PAIRS_AT_ONCE // size)
        parts = (errors[first : first + step] for first in range(0, len(errors), step))
        return np.concatenate([self._count_within(part) for part in parts])

    def _count_within(self, errors: Errors) -> Numbers:
        holds = np.zeros((len(errors), self._faults.none + 1), bool)
        holds[np.arange(len(errors))[:, None], errors] = True
        holds[:, -1] = True
        # Pair each error with the failures that begin with one of its faults, and test the rest.
        sizes = self._sizes[errors].ravel()
        error = np.repeat(np.arange(errors.size) // errors.shape[1], sizes)
        offsets = self._starts[errors].ravel() - (np.cumsum(sizes) - sizes)
        failure = np.repeat(offsets, sizes) + np.arange(len(error))
        for column in self.errors.T[1:]:
            is_held = holds[error, column[failure]]
            error, failure = error[is_held], failure[is_held]
        return np.bincount(error, minlength=len(errors))

    def _log_chances(self, scale: float) -> Floats:
        """The log of the chance that an error contains each light failure."""
        faults = self._faults
        site_hazards = np.append(np.log1p(scale * faults.site_odds), 0)
        logs: Floats = self._log_odds + self._weights * np.log(scale)
        logs -= site_hazards[faults.site[self.errors]].sum(axis=1)
        return logs

    def log_bound(self, scale: float) -> float:
        """The log of the union bound on the chance that an error contains any."""
        return float(np.logaddexp.reduce(self._log_chances(scale)))

    def draw_containing(
        self, scale: float, shots: int, rng: np.random.Generator
    ) -> tuple[Errors, Floats, float]:
        """An importance sample of the errors that contain a light failure.

        It picks a light failure by its chance and adds noise on the other sites. An error that
        contains m of them is drawn m times too often, so it counts 1 / m (Karp and Luby).

        Returns:
            The errors, what each counts for, and the log of the probability that a count of 1
            stands for.
        """
        faults, logs = self._faults, self._log_chances(scale)
        chances = np.exp(logs - logs.max())
        chosen = self.errors[rng.choice(len(self), shots, p=chances / chances.sum())]
        errors = faults.with_noise(chosen, faults.hazards(scale), rng)
        log_unit = float(logs.max() + np.log(chances.sum() / shots))
        return errors, 1 / self.count_within(errors), log_unit
