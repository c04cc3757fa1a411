"""Proposals for Metropolis-Hastings moves. Each leaves the noise's own distribution as it is.

None looks at the decoder. A chain takes a proposal only if the new error fails too.
"""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_core import Problem
from distill_rare.fault_model import Choices, Errors, FaultModel, Floats, Numbers, odd

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_HANDLES = 6  # the detectors through which a fault has neighbours
_SHIFTED_SHARE = 0.04  # of an error's faults, besides the one that is always shifted
_RANGE_SPAN = 6  # the longest range of sites over the shortest


class Proposal(NamedTuple):
    """New errors for some of the chains.

    Attributes:
        chains: Which chains. The others keep their errors.
        errors: A row for each of those.
    """

    chains: Numbers
    errors: Errors


def _cycled(matrix: csr_matrix, width: int) -> Numbers:
    """Exactly `width` columns of each row, repeated or thinned evenly; -1 for an empty row."""
    sizes = np.diff(matrix.indptr)[:, None]
    places = matrix.indptr[:-1, None] + np.arange(width) * sizes // width
    return np.where(sizes > 0, np.append(matrix.indices, 0)[places], -1)


def _padded(matrix: csr_matrix, values: NDArray[np.integer], padding: int) -> Numbers:
    """The values of each row's entries."""
    sizes = np.diff(matrix.indptr)
    table = np.full((len(sizes), max(1, sizes.max(initial=0))), padding)
    table[np.arange(table.shape[1]) < sizes[:, None]] = values
    return table


def _any_fault(errors: Errors, weights: Numbers, rng: np.random.Generator) -> Numbers:
    """The place of one fault in each error."""
    return (rng.random(len(errors)) * weights).astype(np.intp)


def redraw(
    faults: FaultModel, errors: Errors, hazards: Floats, longest: float, rng: np.random.Generator
) -> Proposal:
    """Draw a range of sites afresh. This adds and removes faults, many at once.

    Args:
        hazards: Those of the present scale.
        longest: The largest share of the sites that a range may have.
    """
    length = longest / _RANGE_SPAN ** rng.random(len(errors))
    start = rng.uniform(-length, 1)
    first = (np.maximum(start, 0) * faults.sites).astype(np.intp)
    stop = np.ceil(np.minimum(start + length, 1) * faults.sites).astype(np.intp)
    sites = faults.site[errors]
    is_inside = (first[:, None] <= sites) & (sites < stop[:, None])
    fresh = faults.draw(hazards, first, stop, rng)
    proposed = faults.tidy(np.where(is_inside, faults.none, errors), fresh)
    chains = np.flatnonzero(is_inside.any(axis=1) | (fresh[:, 0] < faults.none))
    return Proposal(chains, proposed[chains])


def redraw_around(
    faults: FaultModel,
    errors: Errors,
    supports: NDArray[np.bool_],
    hazards: Floats,
    rng: np.random.Generator,
) -> Proposal:
    """Draw all sites afresh but those that make an error fail, which renews the rest at one go.

    The move can be undone only from an error with the same support, so no other may be taken.

    Args:
        supports: Those of the errors, which are left as they are.
        hazards: Those of the present scale.
    """
    first, rows = np.zeros(len(errors), np.intp), np.arange(len(errors))[:, None]
    fresh = faults.draw(hazards, first, first + faults.sites, rng)
    fresh[supports[rows, faults.site[fresh]]] = faults.none
    kept = np.where(supports[rows, faults.site[errors]], errors, faults.none)
    chains = np.flatnonzero((kept != errors).any(axis=1) | (fresh < faults.none).any(axis=1))
    return Proposal(chains, faults.tidy(kept, fresh)[chains])


class Shifts:
    """Replaces a few faults by their neighbours, which changes the shape of what fails.

    Each draws one of its handles, and then a fault from all that have that handle, by their odds.
    That is a Gibbs step, so nothing is left to test but that no two faults share a site.
    """

    def __init__(self, faults: FaultModel) -> None:
        self._faults = faults
        detectors = faults.detectors.shape[1]
        # One handle is the site itself, so that a fault can become another letter.
        own = detectors + faults.site[:-1, None]
        handles = _cycled(faults.detectors, _HANDLES)
        self._handles = np.hstack([np.where(handles < 0, own, handles), own])
        order = np.argsort(self._handles, axis=None, kind="stable")
        self._holders = order // self._handles.shape[1]
        self._lists = self._handles.ravel()[order]
        self._near = self._choices(faults)

    def _choices(self, faults: FaultModel) -> Choices:
        handles = faults.detectors.shape[1] + faults.sites
        return Choices(self._lists, faults.odds[self._holders], handles)

    def with_odds_of(self, faults: FaultModel) -> Shifts:
        """The same move for the same faults, tilted."""
        if faults is self._faults:
            return self
        tilted = copy.copy(self)
        tilted._faults, tilted._near = faults, self._choices(faults)
        return tilted

    def propose(self, errors: Errors, rng: np.random.Generator) -> Proposal:
        """New errors of the same weights. The move is the same at every scale."""
        faults = self._faults
        is_shifted = rng.random(errors.shape) < _SHIFTED_SHARE
        is_shifted[np.arange(len(errors)), _any_fault(errors, faults.weights(errors), rng)] = True
        is_shifted &= errors < faults.none
        old, proposed = errors[is_shifted], errors.copy()
        handles = self._handles[old, rng.integers(self._handles.shape[1], size=len(old))]
        proposed[is_shifted] = self._holders[self._near.draw(handles, rng)]
        proposed.sort(axis=1)
        sites = faults.site[proposed]
        collides = ((sites[:, 1:] == sites[:, :-1]) & (sites[:, 1:] < faults.sites)).any(axis=1)
        chains = np.flatnonzero((proposed != errors).any(axis=1) & ~collides)
        return Proposal(chains, proposed[chains])


class Stabilizers:
    """Multiplies an error by a check that it touches. That needs no decoding.

    Args:
        problem: The job's problem, with Pauli noise.
    """

    def __init__(self, faults: FaultModel, problem: Problem) -> None:
        from scipy.sparse import hstack, vstack

        qubits = faults.sites
        z_part, x_part = problem.checks[:, :qubits], problem.checks[:, qubits:]
        seen = vstack([problem.checks, problem.observables])
        # A whole network's detectors need not be operators that leave everything alone.
        is_silent = odd((hstack([x_part, z_part]) @ seen.T).tocsr()).getnnz(axis=1) == 0
        letters = (x_part + 2 * z_part).tocsr()[is_silent]
        self._sites = _padded(letters, letters.indices, qubits + 1)
        self._letters = _padded(letters, letters.data, 0)
        by_site = letters.T.tocsr()
        self._checks = _padded(by_site, by_site.indices, 0)
        self._degree = np.append(np.diff(by_site.indptr), [0, 0])
        # A change that the noise never makes is marked by -1.
        self._fault = np.full((qubits + 2, 8), -1, np.int32)
        self._fault[:, 0] = faults.none
        self._fault[faults.site[:-1], faults.change[:-1]] = np.arange(faults.none)

    def propose(
        self, faults: FaultModel, errors: Errors, scale: float, rng: np.random.Generator
    ) -> Proposal:
        """The products that pass the Metropolis-Hastings test."""
        weights = faults.weights(errors)
        site = faults.site[errors[np.arange(len(errors)), _any_fault(errors, weights, rng)]]
        chains = np.flatnonzero(self._degree[site])
        errors, weights, site = errors[chains], weights[chains], site[chains]
        if not len(chains):
            return Proposal(chains, errors)
        check = self._checks[site, (rng.random(len(site)) * self._degree[site]).astype(np.intp)]
        sites, rows = self._sites[check], np.arange(len(chains))[:, None]
        meets = sites[:, :, None] == faults.site[errors][:, None, :]
        old = np.where(meets.any(axis=2), errors[rows, meets.argmax(axis=2)], faults.none)
        new = self._fault[sites, faults.change[old] ^ self._letters[check]]
        was, now = old < faults.none, new < faults.none
        gained = now.sum(axis=1) - was.sum(axis=1)
        share = 1 / np.maximum(self._degree[sites], 1)
        there = (share * was).sum(axis=1) / weights
        back = (share * now).sum(axis=1) / np.maximum(weights + gained, 1)
        logs = np.log(faults.odds[new] / faults.odds[old]).sum(axis=1) + gained * np.log(scale)
        is_taken = rng.random(len(chains)) * there < back * np.exp(np.minimum(logs, 100))
        is_taken &= (new >= 0).all(axis=1)
        if not is_taken.any():
            return Proposal(chains[is_taken], errors[is_taken])
        kept = np.where(meets[is_taken].any(axis=1), faults.none, errors[is_taken])
        return Proposal(chains[is_taken], faults.tidy(kept, new[is_taken]))
