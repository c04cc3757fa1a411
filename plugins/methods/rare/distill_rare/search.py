"""The search for light errors that the decoder fails on, such as those that trap it.

Errors are grown a fault at a time, up to half the distance. All errors of a weight are tried while
they are few. After that only connected ones are, and of those the ones with the lightest syndromes.
The growing also finds the lightest logical operators, whose parts are tried next. Nothing here is
random.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from distill_rare.fault_model import Errors, FaultModel, Mask, Numbers, failing, odd
from distill_rare.light_failures import LightFailures
from distill_rare.logicals import logicals_among, parts_of, with_products
from distill_rare.sectors import find_sectors

DEFAULT_EFFORT = 1 << 15

_MOST_WEIGHT = 8
_MOST_FAILURES = 1 << 15  # of each sector; more would slow every test of what an error contains
_CANDIDATES_A_TRY = 12  # how many errors are ranked for each that is decoded
_USUAL_DETECTORS = 1024  # a larger job gets fewer tries, since each takes longer
_DEEP = 64  # how many times as many parts of logical operators a deep search tries
_PILOT, _COMMON = 1024, 0.05  # failures are common if this share of a weight's first errors fail
_MIXED_SHARE = 1 / 8  # of the effort, for the errors that lie in several sectors


def _ranges(starts: Numbers, sizes: Numbers) -> tuple[Numbers, Numbers]:
    """The members of many ranges in one list, after the number of the range that each is from."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (starts - (np.cumsum(sizes) - sizes))[owner]


class _Search:
    """Searches the errors that are made of some of the faults, with `tries` at each weight."""

    def __init__(self, faults: FaultModel, allowed: Mask, tries: int) -> None:
        self._faults, self._tries = faults, tries
        self._allowed = np.flatnonzero(allowed)
        self._by_detector = faults.detectors[self._allowed].T.tocsr()
        self._degrees = faults.detectors.getnnz(axis=1)
        self._tried: list[NDArray[np.uint64]] = []

    def run(self, most_parts: int, *, tries_every_fault: bool) -> Errors:
        """The failures that were found, padded to one width.

        Args:
            most_parts: How many parts of logical operators may be tried at one weight, and how
                many relatives of the failures.
            tries_every_fault: As in `find_light_failures`.
        """
        faults = self._faults
        rare = common = np.zeros((0, _MOST_WEIGHT), np.int32)
        errors, lighter, listed = self._allowed[:, None].astype(np.int32), rare[:, :1], 1
        if not tries_every_fault and len(errors) > self._tries:
            # The likeliest, and among equals an order that favours no place.
            order = np.lexsort((faults.fingerprints(errors), -faults.log_odds(errors).round(3)))
            errors, listed = errors[np.sort(order[: self._tries])], 0
        for weight in range(1, _MOST_WEIGHT + 1):
            logicals = self._logicals(lighter, errors)
            pilot = self._failures(errors[:_PILOT])
            if len(logicals) or len(pilot) > _COMMON * min(len(errors), _PILOT):
                # Annealing reaches the failures of this weight, and a decoder is slow on them.
                common = pilot
                break
            rare = np.vstack([rare, pilot, self._failures(errors[_PILOT:])])
            if weight == _MOST_WEIGHT or len(rare) >= _MOST_FAILURES:
                break
            complete = self._all_extensions(errors) if listed == weight else None
            listed += complete is not None
            lighter = errors
            errors = self._connected_extensions(errors) if complete is None else complete
            if not len(errors):
                break
        if len(logicals) and listed + 1 < weight:
            heavier = self._logicals(errors, self._connected_extensions(errors))
            logicals = np.vstack([faults.padded(logicals, heavier.shape[1]), heavier])
            logicals = with_products(faults, logicals)
            for part_weight in range(listed + 1, weight):
                share = 8 ** (weight - 1 - part_weight)  # the lighter parts are far fewer
                parts = parts_of(faults, logicals, part_weight, most_parts // share)
                rare = np.vstack([rare, self._failures(self._untried(parts))])
        return np.vstack([self._with_relatives(rare, most_parts), common])

    def _logicals(self, lighter: Errors, errors: Errors) -> Errors:
        halves = np.vstack([self._faults.padded(lighter, errors.shape[1]), errors])
        return logicals_among(self._faults, halves)

    def _failures(self, errors: Errors) -> Errors:
        self._tried.append(self._faults.fingerprints(errors))
        found = [
            each.errors[failing(each.batch)] for each in self._faults.decode_in_batches(errors)
        ]
        return self._faults.padded(np.vstack([errors[:0], *found]), _MOST_WEIGHT)

    def _untried(self, errors: Errors) -> Errors:
        tried, prints = np.sort(np.concatenate(self._tried)), self._faults.fingerprints(errors)
        is_new: Mask = tried[np.searchsorted(tried, prints) % len(tried)] != prints
        return errors[is_new]

    def _all_extensions(self, errors: Errors) -> Errors | None:
        """Each error with each fault of a later site; None if those are too many."""
        sites = self._faults.site
        starts = np.searchsorted(sites[self._allowed], sites[errors[:, -1]], side="right")
        sizes = len(self._allowed) - starts
        if sizes.sum() > self._tries:
            return None
        parent, place = _ranges(starts, sizes)
        return np.column_stack([errors[parent], self._allowed[place]]).astype(np.int32)

    def _connected_extensions(self, errors: Errors) -> Errors:
        """The best errors with one fault more, which shares a flipped detector with the rest."""
        faults = self._faults
        syndromes = odd(faults.incidence(errors) @ faults.detectors)
        # A decoder leans against unlikely faults, but they also matter less. Rounding keeps the
        # ranking equal along a curve.
        costs = -np.round(np.log(faults.odds), 3) / 2
        scores, prints = (
            syndromes.getnnz(axis=1) + costs[errors].sum(axis=1),
            faults.fingerprints(errors),
        )
        order = np.lexsort((prints, scores))
        neighbours = (syndromes @ self._by_detector.getnnz(axis=1))[order]
        order = order[: 1 + np.searchsorted(np.cumsum(neighbours), _CANDIDATES_A_TRY * self._tries)]

        shared = (syndromes[order] @ self._by_detector).tocoo()
        parent, added = order[shared.row], self._allowed[shared.col]
        scores = scores[parent] + costs[added] + self._degrees[added] - 2.0 * shared.data
        is_free = (faults.site[errors][parent] != faults.site[added, None]).all(axis=1)
        parent, added, scores = parent[is_free], added[is_free], scores[is_free]
        # The order of the fingerprints breaks ties, and favours no place.
        _, distinct = np.unique(
            prints[parent] + faults.fingerprints(added[:, None]), return_index=True
        )
        best = distinct[np.argsort(scores[distinct].round(6), kind="stable")[: self._tries]]
        return np.sort(np.column_stack([errors[parent[best]], added[best]])).astype(np.int32)

    def _with_relatives(self, found: Errors, most: int) -> Errors:
        """Failures come in families, so try each with a fault left out or with another letter."""
        faults, fresh, left = self._faults, found, most
        while len(fresh) and left:
            errors = self._untried(faults.distinct(self._relatives(fresh)))
            errors = errors[np.argsort(faults.weights(errors), kind="stable")[:left]]
            fresh, left = self._failures(errors), left - len(errors)
            found = np.vstack([found, fresh])
        return found

    def _relatives(self, errors: Errors) -> Errors:
        faults = self._faults
        row, column = np.nonzero(errors < faults.none)
        rest, sites = errors[row], faults.site[errors[row, column]]
        rest[np.arange(len(rest)), column] = faults.none
        starts = np.searchsorted(faults.site, sites)
        parent, other = _ranges(starts, np.searchsorted(faults.site, sites, "right") - starts)
        changed = rest[parent]
        changed[np.arange(len(parent)), column[parent]] = other
        return np.sort(np.vstack([rest[faults.weights(rest) > 0], changed]))


def _minimal(faults: FaultModel, errors: Errors) -> Errors:
    """The lightest and likeliest of the errors, without those that contain another."""
    weights, kept = faults.weights(errors), errors[:0]
    for weight in np.unique(weights):
        own = errors[weights == weight]
        own = own[LightFailures(faults, kept).count_within(own) == 0]
        order = np.argsort(-faults.log_odds(own).round(3), kind="stable")
        kept = np.vstack([kept, own[order[: _MOST_FAILURES - len(kept)]]])
    return kept


def find_light_failures(
    faults: FaultModel,
    effort: int = DEFAULT_EFFORT,
    *,
    is_deep: bool = False,
    tries_every_fault: bool = True,
) -> LightFailures:
    """Search each sector alone, and then all faults together.

    Args:
        faults: The job's faults.
        effort: How many errors of each weight are decoded in a sector.
        is_deep: Whether to try far more parts of logical operators. At low noise a handful of
            traps can outweigh all other failures.
        tries_every_fault: Whether all single faults are tried, even if they exceed the effort.
    """
    sectors = find_sectors(faults)
    tries = effort * min(1, _USUAL_DETECTORS / max(1, faults.detectors.shape[1]))
    depth = _DEEP if is_deep else 1
    searches = [(sector.pure, tries * min(1, 2 / len(sectors)), depth) for sector in sectors]
    everything = np.ones(faults.none, bool)
    if not sectors:
        searches.append((everything, tries, depth))
    elif not any(sector.pure.all() for sector in sectors):
        searches.append((everything, tries * _MIXED_SHARE, 1))
    found = [
        _Search(faults, allowed, math.ceil(own)).run(
            math.ceil(own) * times, tries_every_fault=tries_every_fault
        )
        for allowed, own, times in searches
    ]
    errors = faults.distinct(np.vstack([_minimal(faults, each) for each in found]))
    return LightFailures(faults, faults.tidy(errors) if len(errors) else errors)
