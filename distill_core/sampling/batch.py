"""Counts a batch of decoded shots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from distill_core.algebra import packed
from distill_core.algebra.packed import Packed
from distill_core.model.channel import Floats, distinct_rows
from distill_core.model.tally import Tally


@dataclass(frozen=True)
class Batch:
    """Decoded shots.

    Attributes:
        shots: How many. Bits past these are padding.
        residual: Packed, a row for each observable: those still flipped after the correction.
        discard: One packed row, which marks the shots that are thrown away.
        lost: One packed row, which marks the shots whose correction missed the syndrome.
        weights: What each shot counts for, such as its probability; by default 1.
    """

    shots: int
    residual: Packed
    discard: Packed
    lost: Packed
    weights: Floats | None = None

    def _total(self, marks: Packed) -> float:
        bits = packed.unpack_rows(marks & ~self.discard, self.shots).view(bool)
        if self.weights is None:
            return int(np.count_nonzero(bits))
        return float(self.weights[bits].sum())

    def _totals(self, wrong: Packed) -> Tally:
        everything = ~np.zeros_like(wrong)
        accepted, failed, lost = map(self._total, (everything, wrong | self.lost, self.lost))
        return Tally(self.shots, accepted, failed, lost)

    def _patterns(self, rows: Packed) -> dict[int, float]:
        """How often each pattern but 0 stands in the kept shots, in order of first appearance."""
        wrong = packed.any_row(rows) & ~(self.discard | self.lost)
        words = np.flatnonzero(wrong)
        if not len(words):
            return {}
        places = np.flatnonzero(packed.unpack_rows(wrong[words]))
        shots = 64 * words[places // 64] + places % 64
        places, shots = places[shots < self.shots], shots[shots < self.shots]
        patterns = packed.to_bytes(rows[:, words])[places]
        first, number = distinct_rows(patterns)
        totals = np.bincount(number, None if self.weights is None else self.weights[shots])
        order = np.argsort(first)
        data, size = patterns[first[order]].tobytes(), patterns.shape[1]
        return {
            int.from_bytes(data[i * size : (i + 1) * size], "little"): total
            for i, total in enumerate(totals[order].tolist())
            if total
        }

    def by_class(self) -> Tally:
        """Count one link's shots."""
        tally = self._totals(packed.any_row(self.residual))
        tally.counts = self._patterns(self.residual)
        return tally

    def by_copy_and_party(self, copies: int, parties: int) -> Tally:
        """Count a whole network's shots, whose observables are laid out as in `Network`."""
        target, logicals = np.split(self.residual, [copies * parties])
        tally = self._totals(packed.any_row(target))
        marks = []
        for rows in np.split(target, copies):
            marks.append(packed.any_row(rows) | self.lost)
            tally.add(Tally(flips=self._patterns(rows)))
        if len(logicals):
            marks += [packed.any_row(rows) for rows in np.split(logicals, parties)]
        tally.counts = dict(enumerate(map(self._total, marks)))
        return tally
