"""Light logical operators, as sets of faults, and their parts.

The errors that trap a decoder are nearly always parts of such operators, and need not be connected.
"""

from __future__ import annotations

import itertools
import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from distill_rare.fault_model import Errors, FaultModel

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_PARTNERS = 3  # how many other errors with its syndrome each error is paired with
_PRODUCT_ROUNDS, _MOST_FACTORS = 3, 3000


def _hashes(flips: csr_matrix, errors: Errors) -> NDArray[np.uint64]:
    """A hash of what each error flips, given what each fault flips."""
    # A large circuit has millions of faults, of which the errors hold few.
    used, places = np.unique(errors, return_inverse=True)
    own = flips[used[used < flips.shape[0]]]
    words = np.random.PCG64(1).random_raw(flips.shape[1])
    running = np.bitwise_xor.accumulate(np.append(np.uint64(0), words[own.indices]))
    by_fault = np.append(running[own.indptr[1:]] ^ running[own.indptr[:-1]], np.uint64(0))
    hashes: NDArray[np.uint64] = np.bitwise_xor.reduce(
        by_fault[places.reshape(errors.shape)], axis=1
    )
    return hashes


def logicals_among(faults: FaultModel, halves: Errors) -> Errors:
    """The unions of two errors that flip the same detectors and different observables.

    They come lightest first.
    """
    syndromes, classes = _hashes(faults.detectors, halves), _hashes(faults.observables, halves)
    order = np.lexsort((faults.fingerprints(halves), syndromes))
    unions = []
    for gap in range(1, _PARTNERS + 1):
        one, other = order[:-gap], order[gap:]
        match = (syndromes[one] == syndromes[other]) & (classes[one] != classes[other])
        unions.append(np.hstack([halves[one[match]], halves[other[match]]]))
    return _lightest_first(faults, np.sort(np.vstack(unions)))


def with_products(faults: FaultModel, logicals: Errors) -> Errors:
    """Adds the products of two logicals that overlap so far that they are as light.

    Growing connected errors misses the logicals that do not split into two connected halves.
    """
    logicals = _lightest_first(faults, logicals)
    heaviest = faults.weights(logicals).min() + 2
    for _ in range(_PRODUCT_ROUNDS):
        factors = logicals[:_MOST_FACTORS]
        members, sizes = faults.incidence(factors), faults.weights(factors)
        shared = (members @ members.T).tocoo()
        is_light = sizes[shared.row] + sizes[shared.col] - 2 * shared.data <= heaviest
        one, other = shared.row[is_light], shared.col[is_light]
        classes = _hashes(faults.observables, factors)
        is_new = (one < other) & (classes[one] != classes[other])
        both = np.sort(np.hstack([factors[one[is_new]], factors[other[is_new]]]))
        is_twice = both[:, 1:] == both[:, :-1]
        both[:, 1:][is_twice] = both[:, :-1][is_twice] = faults.none
        products = faults.padded(
            np.sort(both)[:, : min(heaviest, logicals.shape[1])], logicals.shape[1]
        )
        logicals = _lightest_first(faults, np.vstack([logicals, products]))
    return logicals


def _lightest_first(faults: FaultModel, logicals: Errors) -> Errors:
    """Without repeats, and without those that have two faults on one site."""
    sites = faults.site[logicals]
    collides = ((sites[:, 1:] == sites[:, :-1]) & (sites[:, 1:] < faults.sites)).any(axis=1)
    logicals = faults.distinct(logicals[~collides])
    return logicals[np.argsort(faults.weights(logicals), kind="stable")]


def parts_of(faults: FaultModel, logicals: Errors, weight: int, most: int) -> Errors:
    """The distinct parts of one weight, of as many of the lightest logicals as `most` allows."""
    sizes, parts = faults.weights(logicals), [np.zeros((0, weight), np.int32)]
    for size in np.unique(sizes[sizes >= weight]).tolist():
        chosen = logicals[sizes == size][: most // math.comb(size, weight)]
        if len(chosen):
            places = np.array(list(itertools.combinations(range(size), weight)))
            parts.append(chosen[:, places].reshape(-1, weight))
            most -= len(parts[-1])
    return faults.distinct(np.vstack(parts))
