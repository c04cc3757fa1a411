"""A job's noise as independent sites, at each of which one fault or none happens.

A site is a qubit or, with noisy gates, a mechanism of the circuit's error model. A fault is any
outcome of a site but its likeliest. Annealing multiplies the odds of all faults by one `scale`.

An error is a row of fault numbers in rising order, padded with `FaultModel.none`. Faults are
numbered in the order of their sites.
"""

from __future__ import annotations

import copy
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_core import Network
from distill_core.algebra import Bits, Packed, multiply, pack_rows, unpack_rows
from distill_core.sampling import Batch, CompiledJob, block_size

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

Floats = NDArray[np.float64]
Numbers = NDArray[np.intp]
Errors = NDArray[np.int32]
Mask = NDArray[np.bool_]

_PLANES = 3  # an outcome is x + 2 z + 4 erased


class Decoded(NamedTuple):
    """Errors with the decoder's answer.

    Attributes:
        errors: A row for each.
        batch: What is left of them.
        corrections: Packed, a row for each column; None if the decoder does not tell them.
    """

    errors: Errors
    batch: Batch
    corrections: Packed | None


def failing(batch: Batch, with_discarded: bool = False) -> Mask:
    """Marks the shots that are kept, and end wrong.

    Args:
        with_discarded: Also mark the discarded shots that have a correction, and a wrong one.
    """
    flipped = np.bitwise_or.reduce(batch.residual, axis=0)
    marks = (flipped | batch.lost) & ~batch.discard
    if with_discarded:
        marks |= flipped & ~batch.lost
    return unpack_rows(marks, batch.shots).view(bool)


def odds_against_likeliest(outcomes: Floats) -> tuple[Numbers, Floats]:
    """Each site's likeliest outcome, and in column j the odds of the one that differs by j.

    Args:
        outcomes: Shape (sites, 8): the probability of each outcome.
    """
    likeliest = outcomes.argmax(axis=1)
    chances = np.take_along_axis(outcomes, likeliest[:, None] ^ np.arange(8), axis=1)
    odds = chances / chances[:, :1]
    odds[:, 0] = 0
    return likeliest, odds


class Choices:
    """Many weighted lists, from which members are drawn in one batch.

    Args:
        lists: The list of each member, in rising order.
        weights: Each member's weight, above 0.
        count: How many lists there are.

    Attributes:
        totals: The weight of each list.
    """

    def __init__(self, lists: Numbers, weights: Floats, count: int) -> None:
        self.totals = np.bincount(lists, weights, count)
        self._ends = np.cumsum(weights / self.totals[lists])
        self._first = np.searchsorted(lists, np.arange(count + 1))
        self._starts = np.append(0, self._ends)[self._first]

    def draw(self, lists: Numbers, rng: np.random.Generator) -> Numbers:
        """A member of each of the lists, by its place among all members.

        Args:
            lists: None of them may be empty.
        """
        marks = self._starts[lists] + rng.random(len(lists))
        members: Numbers = np.searchsorted(self._ends, marks)
        # Rounding must not reach into the next list.
        np.maximum(members, self._first[lists], out=members)
        np.minimum(members, self._first[lists + 1] - 1, out=members)
        return members


def _circuit_sites(network: Network) -> tuple[Floats, csr_matrix]:
    """The outcomes of a circuit's faults and then of its flags, and what their planes flip."""
    from scipy.sparse import csr_matrix, vstack

    problem, heralds = network.fault_problem(), network.fault_heralds()
    assert problem.fault_probabilities is not None
    faults = len(problem.fault_probabilities)
    sites = faults + problem.flags
    outcomes = np.zeros((sites, 8))
    outcomes[:faults, 1] = problem.fault_probabilities
    symptoms = vstack([problem.checks, problem.observables]).T.tocsr()
    # Each plane of a site is one of the problem's columns, a flag's detector, or nothing.
    parts = np.full((_PLANES, sites), problem.columns + problem.flags)
    parts[0, :faults] = np.arange(faults)
    if problem.erasures is not None and problem.flag_probabilities is not None:
        outcomes[faults:, 4:] = problem.flag_probabilities[:, None] / 4
        parts[2, faults:] = problem.columns + np.arange(problem.flags)
        for flag, columns in enumerate(problem.erasures.tolil().rows):
            parts[: len(columns), faults + flag] = columns
    outcomes[:, 0] = 1 - outcomes.sum(axis=1)
    raised = csr_matrix(
        (np.ones(len(heralds), np.uint8), (np.arange(len(heralds)), heralds)),
        (len(heralds) + 1, symptoms.shape[1]),
    )
    return outcomes, vstack([symptoms, raised]).tocsr()[parts.ravel()]


def _flipped(sites: Numbers, outcomes: Numbers, planes: csr_matrix) -> csr_matrix:
    """A row for each outcome at its site: the sum of its planes."""
    from scipy.sparse import csr_matrix

    row, plane = np.nonzero(outcomes[:, None] >> np.arange(_PLANES) & 1)
    place = (row, plane * (planes.shape[0] // _PLANES) + sites[row])
    return odd(
        csr_matrix((np.ones(len(row), np.uint8), place), (len(sites), planes.shape[0])) @ planes
    )


def odd(matrix: csr_matrix) -> csr_matrix:
    """The matrix modulo 2, changed in place."""
    matrix.data &= 1
    matrix.eliminate_zeros()
    return matrix


class FaultModel:
    """The faults of one job.

    Attributes:
        job: The job that they are from.
        own_scale: The scale of the job's own noise.
        none: The number that pads an error. It is the number of faults.
        sites: How many there are.
        site: The site of each fault; for `none`, one past the last.
        change: How each fault's outcome differs from the likeliest of its site.
        odds: The odds of each fault at scale 1; for `none`, 1.
        site_odds: Their sum at each site.
        detectors: CSR, a row for each fault: the detectors that it flips.
        observables: The same for the observables.
        is_loss: Marks the faults that lose a qubit.
        batch_size: How many errors are best decoded at once.
    """

    def __init__(self, job: CompiledJob) -> None:
        from scipy.sparse import eye

        self._job, self.job = job, job.job
        problem, network = job.job.problem, job.job.network
        if problem is None:
            assert network is not None
            outcomes, planes = _circuit_sites(network)
            self._detector_rows = network.fault_problem().checks.shape[0]
        else:
            outcomes = problem.outcomes
            rows = problem.columns + problem.flags
            planes = eye(_PLANES * len(outcomes), rows, dtype=np.uint8, format="csr")
        likeliest, odds = odds_against_likeliest(outcomes)
        site, change = np.nonzero(odds)
        self.change = np.append(change, 0)
        self._likeliest_letters = (likeliest & 3).astype(np.uint8)
        self.sites, self.none = len(outcomes), len(site)
        # Pauli noise of any strength has the same odds at scale 1, so that a sweep shares them.
        self.own_scale = 1.0 if problem is None else float(odds.max()) or 1.0
        self.site = np.append(site, self.sites)
        self.odds = np.append(odds[site, change] / self.own_scale, 1.0)
        self._at_site = Choices(site, self.odds[:-1], self.sites)
        self.site_odds = self._at_site.totals
        self._effects = _flipped(site, change, planes)
        always = _flipped(np.arange(self.sites), likeliest, planes)
        self._always = np.flatnonzero(always.getnnz(axis=0) % 2)
        if problem is None:
            self.detectors = self._effects[:, : self._detector_rows]
            self.observables = self._effects[:, self._detector_rows :]
        else:
            self.detectors = odd(self._effects[:, : problem.columns] @ problem.checks.T)
            self.observables = odd(self._effects[:, : problem.columns] @ problem.observables.T)
        self.is_loss: Mask = (change & 4) > 0
        self.batch_size = block_size(16 * max(256, self.detectors.shape[1]))
        self._prints = np.append(np.random.PCG64(0).random_raw(self.none), np.uint64(0))

    def tilted(self, raised: Mask, factor: float) -> FaultModel:
        """The same faults, with the odds of the `raised` ones multiplied by a factor."""
        tilted = copy.copy(self)
        tilted.odds = self.odds * np.where(np.append(raised, False), factor, 1)
        tilted._at_site = Choices(self.site[:-1], tilted.odds[:-1], self.sites)
        tilted.site_odds = tilted._at_site.totals
        return tilted

    def chances(self, scale: float) -> Floats:
        """How often each site has a fault."""
        chances: Floats = scale * self.site_odds / (1 + scale * self.site_odds)
        return chances

    def hazards(self, scale: float) -> Floats:
        """Entry j: minus the log of the chance that the sites before j have no fault."""
        return np.append(0, np.cumsum(np.log1p(scale * self.site_odds)))

    def draw(
        self, hazards: Floats, first: Numbers, stop: Numbers, rng: np.random.Generator
    ) -> Errors:
        """Independent errors, each on its own range of sites.

        Args:
            hazards: Those of the scale to draw at.
            first: The first site of each error's range.
            stop: One past its last.
        """
        # A site has a fault if a Poisson process hits its stretch of the hazards, however often.
        lengths = hazards[stop] - hazards[first]
        counts = rng.poisson(lengths)
        shot = np.repeat(np.arange(len(counts)), counts)
        hits = hazards[first][shot] + lengths[shot] * rng.random(len(shot))
        hits = np.minimum(hits, np.nextafter(hazards[stop], 0)[shot])
        sites = np.full((len(counts), max(1, counts.max())), self.sites, np.int32)
        is_hit = np.arange(sites.shape[1]) < counts[:, None]
        sites[is_hit] = np.searchsorted(hazards, hits, side="right") - 1
        sites.sort(axis=1)
        is_hit[:, 1:] &= sites[:, 1:] != sites[:, :-1]
        errors = np.full(sites.shape, self.none, np.int32)
        errors[is_hit] = self._at_site.draw(sites[is_hit].astype(np.intp), rng)
        return self.tidy(errors)

    def with_noise(self, errors: Errors, hazards: Floats, rng: np.random.Generator) -> Errors:
        """The errors, with independent faults at these hazards on the sites that have none."""
        first = np.zeros(len(errors), np.intp)
        noise = self.draw(hazards, first, first + self.sites, rng)
        is_taken = (self.site[noise][:, :, None] == self.site[errors][:, None, :]).any(axis=2)
        return self.tidy(errors, np.where(is_taken, self.none, noise))

    def tidy(self, *parts: Errors) -> Errors:
        """The errors that hold the faults of all parts, in order and with the least padding.

        Args:
            parts: A row for each error, with padding anywhere.
        """
        errors = np.hstack(parts, dtype=np.int32, casting="same_kind")
        errors.sort(axis=1)
        return errors[:, : max(1, np.count_nonzero(errors.min(axis=0) < self.none))]

    def weights(self, errors: Errors) -> Numbers:
        """How many faults each error has."""
        weights: Numbers = (errors < self.none).sum(axis=1)
        return weights

    def padded(self, errors: Errors, width: int) -> Errors:
        """The same errors in rows of this width."""
        wide = np.full((len(errors), width), self.none, np.int32)
        wide[:, : errors.shape[1]] = errors
        return wide

    def log_odds(self, errors: Errors) -> Floats:
        """The log of each error's odds against no fault, at scale 1."""
        logs: Floats = np.log(self.odds)[errors].sum(axis=1)
        return logs

    def fingerprints(self, errors: NDArray[np.integer]) -> NDArray[np.uint64]:
        """A hash of each error. It is the sum of its faults' hashes."""
        prints: NDArray[np.uint64] = self._prints[errors].sum(axis=1)
        return prints

    def distinct(self, errors: Errors) -> Errors:
        """The errors without repeats."""
        return errors[np.unique(self.fingerprints(errors), return_index=True)[1]]

    def incidence(self, errors: Errors) -> csr_matrix:
        """A row for each error, which marks its faults."""
        from scipy.sparse import csr_matrix

        members = errors[errors < self.none]
        ends = np.append(0, np.cumsum(self.weights(errors))).astype(np.int32)
        ones = np.ones(len(members), np.uint8)
        return csr_matrix((ones, members, ends), (len(errors), self.none))

    def _rows(self, errors: Errors) -> Packed:
        flips = self.incidence(errors) @ self._effects
        bits = np.zeros((self._effects.shape[1], len(errors)), np.uint8)
        bits[flips.indices, np.repeat(np.arange(len(errors)), np.diff(flips.indptr))] = (
            flips.data & 1
        )
        bits[self._always] ^= 1
        return pack_rows(bits)

    def decode(self, errors: Errors) -> Decoded:
        """What is left of each error after its correction."""
        job, rows, shots = self._job, self._rows(errors), len(errors)
        if job.job.problem is None:
            return Decoded(errors, job.decode_events(rows, self._detector_rows, shots), None)
        columns, erased = np.split(rows, [job.problem.columns])
        answer = job.predict(multiply(job.problem.checks, columns), erased if len(erased) else None)
        residual = multiply(job.problem.observables, columns) ^ answer.flips
        batch = Batch(shots, residual, answer.discard, answer.failed)
        return Decoded(errors, batch, answer.corrections)

    def decode_in_batches(self, errors: Errors) -> Iterator[Decoded]:
        """As `decode`, for any number of errors."""
        for first in range(0, len(errors), self.batch_size):
            yield self.decode(errors[first : first + self.batch_size])

    def supports(self, errors: Errors, corrections: Bits) -> NDArray[np.bool_]:
        """Marks the qubits on which each error differs from its correction, and one unmarked more.

        Args:
            corrections: A row [x | z] for each.
        """
        letters = np.zeros((len(errors), self.sites + 1), np.uint8)
        letters[np.arange(len(errors))[:, None], self.site[errors]] = self.change[errors] & 3
        letters[:, :-1] ^= corrections[:, : self.sites] ^ 2 * corrections[:, self.sites :]
        letters[:, :-1] ^= self._likeliest_letters
        return letters.astype(bool)
