"""A CSS code's failure rate at low noise, counted with no help from `distill-rare`.

X errors and Z errors are counted apart, weight by weight. A weight is listed whole if it is small
enough, and sampled otherwise. That is unbiased for a decoder that takes X and Z apart. Two things
make other counts lower limits:

- Under half the distance, failures are too few to sample. If such a weight is too large to list,
  only the parts of the lightest logical operators are tried.
- For a decoder that takes X and Z together, only errors whose X or Z part fails alone are counted.
"""

import itertools
import math
import random
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from distill_core import Noise, Problem, get_code, get_decoder
from distill_core.algebra import pack_rows, unpack_rows
from distill_core.sampling import Batch, CompiledJob, Job, Strata

MOST_LISTED = 6_000_000
MOST_SHOTS = 6_000_000
ENOUGH_FAILURES = 150
BLOCK = 1 << 16
DRESSED, Y_SHARE, OTHER_ERRORS = 4096, 0.2, 0.3  # the importance sample of the other sector


class CountedRate(NamedTuple):
    value: float
    standard_error: float


def _failed(batch: Batch) -> Any:
    marks = np.bitwise_or.reduce(batch.residual, axis=0) | batch.lost
    return unpack_rows(marks, batch.shots).view(bool)


def lightest_logicals(checks: Any, observables: Any, trials: int = 2000) -> list[list[int]]:
    """By random information sets: each row of a reduced basis, and each sum of two, is tried."""
    n, rng, best = checks.shape[1], random.Random(1), set[int]()
    rows, tests = (
        [sum(1 << int(q) for q in np.flatnonzero(r)) for r in m] for m in (checks, observables)
    )
    basis = [1 << q for q in range(n)]
    for row in rows:
        if odd := [each for each in basis if (each & row).bit_count() % 2]:
            basis = [each ^ odd[0] if each in odd else each for each in basis if each != odd[0]]
    least = n
    for _ in range(trials):
        free = list(range(len(basis)))
        for q in rng.sample(range(n), n):
            pivot = next((i for i in free if basis[i] >> q & 1), None)
            if pivot is not None:
                free.remove(pivot)
                word = basis[pivot]
                basis = [b ^ word if b >> q & 1 and b != word else b for b in basis]
        for one, other in itertools.combinations([0, *basis], 2):
            size = (word := one ^ other).bit_count()
            if size <= least and any((word & test).bit_count() % 2 for test in tests):
                best, least = (best if size == least else set()), size
                best.add(word)
    return [[q for q in range(n) if word >> q & 1] for word in sorted(best)]


class Counter:
    """Counts once, for all noises at which the decoder is the same function.

    Args:
        noises: Those noises, the strongest first.
        halves: Half the distance against X errors and against Z errors, rounded up.
    """

    def __init__(
        self, code: str, decoder: str, noises: list[Noise], halves: tuple[int, int]
    ) -> None:
        jobs = [Job(get_decoder(decoder), Problem.of(get_code(code), noise)) for noise in noises]
        assert len({job.shared_key(np.zeros(1)) for job in jobs}) == 1
        self._job, self._halves = CompiledJob(jobs[0]), halves
        self._outcomes = np.array([job.problem.outcomes[:, :4] for job in jobs if job.problem])
        self._n, self._rng = self._outcomes.shape[1], np.random.default_rng(1)

    def rates(self, *, is_joint: bool, has_traps: bool) -> list[CountedRate]:
        """The rate at each noise."""
        values, variances = np.zeros((2, len(self._outcomes)))
        for sector, half in enumerate(self._halves):
            for weight in range(1 if has_traps else half, half + 3):
                patterns, stands_for = self._patterns(sector, weight, weight < half, values[0])
                if len(patterns):
                    terms = stands_for * self._chances(patterns, sector, is_joint)
                    values += terms.sum(axis=1)
                    variances += (stands_for > 1) * terms.sum(axis=1) ** 2 / len(patterns)
                    variances += is_joint * (terms**2).sum(axis=1)
        return [CountedRate(*each) for each in zip(values, np.sqrt(variances), strict=True)]

    def _failing(self, rows: Any, shots: int, sector: int) -> Any:
        fails = _failed(self._job.decode_errors(rows, shots))
        own = rows[sector * self._n : (sector + 1) * self._n]
        return unpack_rows(own, shots).T[fails] if fails.any() else np.zeros((0, self._n), np.uint8)

    def _patterns(
        self, sector: int, weight: int, is_light: bool, total: float
    ) -> tuple[Any, float]:
        """Failing errors of one sector and weight, and how many each stands for."""
        uniform = np.zeros((self._n, 8))
        uniform[:, [0, 1 + sector]] = 0.5
        strata, size, found = Strata(uniform), math.comb(self._n, weight), []
        if size <= (MOST_LISTED if is_light else MOST_LISTED // 5):
            for start in range(0, size, BLOCK):
                stop = min(size, start + BLOCK)
                found.append(
                    self._failing(strata.listed(weight, start, stop)[0], stop - start, sector)
                )
            return np.vstack(found), 1
        if is_light:
            return np.vstack(list(self._failing_parts(sector, weight))), 1
        rate = self._outcomes[0][:, [1 + sector, 3]].sum(axis=1).max()
        seed = np.random.SeedSequence([sector, weight])
        for start in range(0, MOST_SHOTS, BLOCK):
            found.append(
                self._failing(strata.sample(weight, start, start + BLOCK, seed), BLOCK, sector)
            )
            stands_for = size / (start + BLOCK)
            if sum(map(len, found)) >= ENOUGH_FAILURES or stands_for * rate**weight < 1e-4 * total:
                break
        return np.vstack(found), stands_for

    def _failing_parts(self, sector: int, weight: int) -> Iterator[Any]:
        problem, own = self._job.problem, slice(sector * self._n, (sector + 1) * self._n)
        checks, observables = problem.checks[:, own], problem.observables[:, own]
        logicals = np.array(lightest_logicals(checks.toarray(), observables.toarray()))
        places = list(itertools.combinations(range(logicals.shape[1]), weight))
        parts = logicals[:, places].reshape(-1, weight)
        parts = parts[np.unique(parts @ self._n ** np.arange(weight), return_index=True)[1]]
        for start in range(0, len(parts), BLOCK):
            block = parts[start : start + BLOCK]
            bits = np.zeros((2 * self._n, len(block)), np.uint8)
            bits[sector * self._n + block.T, np.arange(len(block))] = 1
            yield self._failing(pack_rows(bits), len(block), sector)

    def _chances(self, patterns: Any, sector: int, is_joint: bool) -> Any:
        """Terms that add up to the chance of a failing error with one of these parts, by noise."""
        if not is_joint:
            rates = self._outcomes[:, :, [1 + sector, 3]].sum(axis=2)
            odds = np.log(rates / (1 - rates)) @ patterns.T
            return np.exp(odds + np.log1p(-rates).sum(axis=1)[:, None])
        times = -(-DRESSED // len(patterns))
        own = np.repeat(patterns, times, axis=0)
        rates = np.where(own, Y_SHARE, OTHER_ERRORS / self._n)
        other = (self._rng.random(own.shape) < rates).astype(np.uint8)
        x, z = (own, other) if sector == 0 else (other, own)
        fails = _failed(self._job.decode_errors(pack_rows(np.hstack([x, z]).T.copy()), len(own)))
        drawn = np.log(np.where(other, rates, 1 - rates)[fails]).sum(axis=1)
        logs = np.log(self._outcomes)[:, np.arange(self._n), (x + 2 * z)[fails]].sum(axis=2)
        return np.exp(logs - drawn) / times
