"""The decoders' strategies: which attempts a shot gets, and when it is finished.

A shot's answer depends neither on how the attempts are batched nor on the shots beside it.
Batches have shape (words, rows).
"""

import numpy as np

from distill_bposd.lightest import Checks, lighten
from distill_bposd.propagation import Jobs
from distill_bposd.scoring import Scores, keep_best
from distill_bposd.shots import Places
from distill_bposd.tanner import Attempts, Tanner
from distill_core.algebra import Packed

# These bear on speed alone.
_EASY_ITERATIONS = 8  # iterations that a whole word of shots may take
_FEW = 20  # waiting shots in a word: with more, an iteration costs less than starting them again
_JOBS_AT_ONCE = 512  # fewer leave many lanes idle

# These were tuned on bicycle codes from p = 0.003 to 0.09, and checked on other kinds.
_EFFORT = 24  # patience times the attempts that must reach a shot's lowest cost
_LEAST_AGREEMENT, _MOST_AGREEMENT = 2, 8
_SERIES = 32  # retries that take the checks in one order
_PLAIN_RETRIES = 15  # on a graph that needs ordered statistics, these do without
_JITTER = 0.4  # of each site's costs in a retry
_VARIED_JITTER = (0.3, 0.85)  # its range on graphs that do not suit min-sum, whose needs differ
_DAMPED_SCALING = 7 / 8  # of the scaling; with a quarter of the old message, that is 7/6 in all


def _first_attempt(tanner: Tanner, scaling: float) -> Attempts:
    return tanner.attempts(np.arange(tanner.checks), scaling, np.ones((1, 1)), np.array([True]))


class SingleAttempt:
    """Min-sum, and ordered statistics for the shots that it does not settle."""

    def __init__(self, tanner: Tanner, scaling: float) -> None:
        self._tanner, self._attempt = tanner, _first_attempt(tanner, scaling)

    def __call__(self, shots: Packed) -> Packed:
        """From syndromes and flags to bits."""
        errors, hard = self._tanner.decode_easy(self._attempt, shots, _EASY_ITERATIONS, _FEW)
        self._tanner.run(self._attempt, shots, Jobs(hard, np.zeros_like(hard), hard), errors)
        return errors


class Retrying:
    """Min-sum over Paulis. A slow shot is retried until enough attempts agree on its cost.

    Ordered statistics costs as much as ten attempts, so on a graph that suits min-sum it ends only
    the first attempt and the last. The first cannot do without: for a few light errors, such as
    five qubits of a logical operator of the gross code, the retries all agree on the other seven.

    Args:
        scaling: The factor on messages.
        retries: The most attempts after the first; at least 1.
        patience: The iterations after which a shot is slow.
        has_stabilizers: Whether multiplying an error by a check keeps its class.
        searched: If given, an answer that is heavy for its syndrome is checked by a search.
    """

    def __init__(
        self, tanner: Tanner, scaling: float, retries: int, patience: int,
        *, has_stabilizers: bool, searched: Checks | None,
    ) -> None:  # fmt: skip
        self._searched = searched
        self._tanner, self._patience, self._has_stabilizers = tanner, patience, has_stabilizers
        self._agreement = min(max(_EFFORT // patience, _LEAST_AGREEMENT), _MOST_AGREEMENT)
        self._series = [_first_attempt(tanner, scaling)]
        rng = np.random.default_rng(0)
        for first in range(0, retries, _SERIES):
            numbers = np.arange(first, min(first + _SERIES, retries))
            order = tanner.shuffled_checks(rng, backwards=len(self._series) % 2 == 1)
            forced, jitter = numbers == retries - 1, np.full(len(numbers), _JITTER)
            if not tanner.suits_min_sum:
                forced |= numbers >= _PLAIN_RETRIES
                jitter = rng.uniform(*_VARIED_JITTER, len(numbers))
            factors = 1 + jitter[:, None] * rng.uniform(-1, 1, (len(numbers), tanner.qubits))
            self._series.append(
                tanner.attempts(order, scaling * _DAMPED_SCALING, factors, forced, is_damped=True)
            )

    def __call__(self, shots: Packed) -> Packed:
        """From syndromes and flags to bits."""
        errors = self._best_of_attempts(shots)
        if self._searched is not None:
            lighten(self._searched, shots, errors)
        return errors

    def _best_of_attempts(self, shots: Packed) -> Packed:
        errors, slow = self._tanner.decode_easy(self._series[0], shots, self._patience)
        scores, made = Scores.empty(len(slow)), 0
        waiting = np.arange(len(slow))
        for series in self._series:
            first = 0
            while first < len(series.priors):
                # Make the attempts that every shot is sure to need. If the shots are few, make
                # more ahead of need, to fill the lanes; scoring ignores the surplus.
                needed = self._agreement - scores.repeats[waiting].max(initial=0)
                filling = min(made, _JOBS_AT_ONCE // max(1, len(waiting)))
                variants = np.arange(first, min(first + max(needed, filling), len(series.priors)))
                self._try_and_score(series, variants, waiting, scores, shots, slow, errors)
                first, made = first + len(variants), made + len(variants)
                waiting = waiting[scores.repeats[waiting] < self._agreement]
                if not len(waiting):
                    return errors
        return errors

    def _try_and_score(
        self, series: Attempts, variants: Places, waiting: Places, scores: Scores,
        shots: Packed, slow: Places, errors: Packed,
    ) -> None:  # fmt: skip
        owners = np.tile(waiting, len(variants))
        jobs = Jobs(slow[owners], np.repeat(variants, len(waiting)), np.arange(len(owners)))
        found = np.zeros(((len(owners) + 63) // 64, errors.shape[1]), np.uint64)
        owners[self._tanner.run(series, shots, jobs, found)] = -1
        scoring = series.graph, self._tanner.priors, self._has_stabilizers
        keep_best(*scoring, found, owners, scores, self._agreement, shots, slow, errors)
