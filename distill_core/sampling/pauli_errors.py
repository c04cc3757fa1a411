"""Sources of Pauli errors. Each is an endless, or a finite, sequence with random access.

A source returns packed rows: the X part, the Z part and, if qubits can be lost, their flags.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from distill_core.algebra import packed
from distill_core.algebra.gf2 import Bits
from distill_core.algebra.packed import Packed
from distill_core.model.channel import Floats
from distill_core.model.noise import ERASED, X, Z

MAX_ENUMERATION = 1 << 40
_CANVAS_BYTES = 1 << 20  # fits the second-level cache
_DENSE_RATE = 0.4  # above this, a draw for every qubit is cheaper than one for every error


def block_size(rows: int) -> int:
    """How many shots are made at once: a power of two that keeps `rows` within a few MB.

    Args:
        rows: How many bits each shot has.
    """
    return 1 << max(8, min(16, 26 - rows.bit_length()))


def _planes(outcomes: Floats) -> tuple[int, ...]:
    return (X, Z, ERASED) if outcomes[:, ERASED:].any() else (X, Z)


def sample_block(outcomes: Floats, shots: int, rng: np.random.Generator) -> Packed:
    """Independent shots, a power of two up to 2**16 of them, at a cost that follows the errors.

    Each outcome is painted over the earlier ones at a Poisson number of places, with the rate
    at which exactly its share stays visible. This is about 1.5 times as fast as Stim's sampler,
    and its seeds do not depend on the processor.

    Args:
        outcomes: Shape (qubits, 8), as `Problem.outcomes`.
        shots: A power of two, from 64 to 65,536.
    """
    planes = _planes(outcomes)
    out = np.empty((len(planes), len(outcomes), shots // 8), np.uint8)
    below = np.cumsum(outcomes, axis=1)
    dense = outcomes[:, 0] < 1 - _DENSE_RATE
    shares = np.where(dense[:, None], 0, outcomes[:, 1:] / np.maximum(below[:, 1:], 1e-300))
    hits = rng.poisson(-np.log1p(-shares) * shots)
    step = max(1, _CANVAS_BYTES // 4 // shots)
    space, masked = np.empty((2, min(step, len(outcomes)) * shots), np.uint8)
    for first in range(0, len(outcomes), step):
        group = hits[first : first + step]
        canvas, row_starts = space[: len(group) * shots], np.arange(len(group)) * shots
        canvas.fill(0)
        for kind, total in enumerate(group.sum(axis=0).tolist()):
            if total:
                draws = rng.bit_generator.random_raw((total + 3) // 4).view(np.uint16)[:total]
                places = row_starts.repeat(group[:, kind])
                places += draws & np.uint16(shots - 1)
                canvas[places] = kind + 1
        for row in dense[first : first + step].nonzero()[0]:
            cumulative = below[first + row] / below[first + row, -1]
            canvas.reshape(-1, shots)[row] = _pick(cumulative, rng.random(shots))
        for plane, bit in zip(out, planes, strict=True):
            bits = np.bitwise_and(canvas, np.uint8(bit), out=masked[: len(canvas)])
            plane[first : first + step] = np.packbits(bits, bitorder="little").reshape(
                len(group), -1
            )
    return out.view(np.uint64).reshape(-1, shots // 64)


def _pick(cumulative: Floats, draws: Floats) -> Bits:
    """The outcome of each uniform draw, from cumulative probabilities along the first axis."""
    outcome = np.zeros(draws.shape, np.uint8)
    for bound in cumulative[:-1]:
        outcome += draws >= bound
    return outcome


class Strata:
    """Errors sorted by weight: the number of qubits on which something happens.

    Args:
        outcomes: Shape (qubits, 8), as `Problem.outcomes`.

    Attributes:
        odds: Shape (qubits, 7): each outcome against none, up to a common factor. Noise with
            equal odds has the same errors in each stratum.
    """

    def __init__(self, outcomes: Floats) -> None:
        self._outcomes = outcomes
        self._planes = _planes(outcomes)
        odds = outcomes[:, 1:] / np.maximum(outcomes[:, :1], 1e-30)
        self.odds = odds / (odds.max() or 1)
        self._qubits = np.flatnonzero(odds.any(axis=1))
        self._kinds = np.flatnonzero(odds.any(axis=0))
        self._odds = self.odds[np.ix_(self._qubits, self._kinds)]
        self._tails = [np.zeros(len(self._qubits) + 1)]

    def probabilities(self) -> Floats:
        """The probability of each weight, from 0 up to the last that a float can hold."""
        weights = np.ones(1)
        for row in self._outcomes[self._qubits]:
            weights = np.convolve(weights, [row[0], row[1:].sum()])
        return np.trim_zeros(weights, "b")

    def size(self, weight: int) -> int:
        """How many errors have this weight; 0 if they are too many to list."""
        if weight > 40:
            return 0
        size = math.comb(len(self._qubits), weight) * len(self._kinds) ** weight
        return size if size <= MAX_ENUMERATION else 0

    def _tail(self, weight: int) -> Floats:
        """Entry j: the log of the summed odds of all sets of `weight` qubits from j on."""
        logs = np.log(self._odds.sum(axis=1))
        while len(self._tails) <= weight:
            sums = np.logaddexp.accumulate((logs + self._tails[-1][1:])[::-1])[::-1]
            self._tails.append(np.append(sums, -np.inf))
        return self._tails[weight]

    def sample(self, weight: int, start: int, stop: int, seed: np.random.SeedSequence) -> Packed:
        """Shots `start` to `stop` of the random sequence of errors of one weight."""
        generator = np.random.PCG64(seed).advance(2 * weight * start)
        draws = np.random.Generator(generator).random((stop - start, 2 * weight)).T
        places = np.zeros((weight, stop - start), np.intp)
        if (self._odds == self._odds[:1]).all():
            # Floyd's method for a uniform subset needs no search.
            for i, last in enumerate(range(len(self._qubits) - weight, len(self._qubits))):
                choice = (draws[i] * (last + 1)).astype(np.intp)
                places[i] = np.where((places[:i] == choice).any(axis=0), last, choice)
            cumulative = np.cumsum(self._odds[0])
        else:
            after = np.zeros(stop - start, np.intp)
            for i in range(weight):
                tail = self._tail(weight - i)
                level = tail[after] + np.log1p(-draws[i])
                after = np.searchsorted(-tail, -level, side="right")
                places[i] = after - 1
            cumulative = np.cumsum(self._odds, axis=1).T[:, places]
        return self._paint(places, _pick(cumulative / cumulative[-1], draws[weight:]))

    def listed(self, weight: int, start: int, stop: int) -> tuple[Packed, Floats]:
        """Errors `start` to `stop` of all those of one weight, and their share of the stratum."""
        rank = np.arange(start, stop)
        places, kinds = np.zeros((2, weight, stop - start), np.intp)
        for i in range(weight):
            rank, kinds[i] = np.divmod(rank, len(self._kinds))
        for i in range(weight):
            sizes = np.array([math.comb(j, weight - i) for j in range(len(self._qubits) - i)])
            places[i] = np.searchsorted(sizes, rank, side="right") - 1
            rank = rank - sizes[places[i]]
        with np.errstate(divide="ignore"):
            logs = np.log(self._odds)[places, kinds].sum(axis=0)
        return self._paint(places, kinds), np.exp(logs - self._tail(weight)[0])

    def _paint(self, places: NDArray[np.intp], kinds: NDArray[np.intp] | Bits) -> Packed:
        qubits, shots = len(self._outcomes), places.shape[1]
        out = packed.zeros(len(self._planes) * qubits, shots).reshape(len(self._planes), qubits, -1)
        rows, outcomes = self._qubits[places], (self._kinds + 1).astype(np.uint8)[kinds]
        step = 64 * max(1, _CANVAS_BYTES // 2 // (64 * qubits))
        for first in range(0, shots, step):
            part = slice(first, first + step)
            width = min(step, shots - first)
            canvas = np.zeros((qubits, width), np.uint8)
            canvas.reshape(-1)[rows[:, part] * width + np.arange(width)] = outcomes[:, part]
            for plane, bit in zip(out, self._planes, strict=True):
                words = slice(first // 64, (first + step) // 64)
                plane[:, words] = packed.pack_rows(canvas & np.uint8(bit))
        return out.reshape(len(self._planes) * qubits, -1)
