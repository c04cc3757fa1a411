"""The noise scales that a population passes through, and where it starts."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from distill_core.algebra import unpack_rows
from distill_core.sampling import Batch
from distill_rare.fault_model import Decoded, FaultModel, Mask, failing
from distill_rare.sectors import FailureKind, failure_kinds, find_sectors

_LEAST_MEAN_WEIGHT = 0.02  # below it, nearly every failing error is one of the lightest
_STEP = 0.2  # in standard deviations of the weight
_LEAST_DEVIATION = 0.3
_MOST_MEAN_WEIGHT = 2000
_MOST_RUNGS = 1000
# The shots at each scale, and `with_discarded`. High noise makes a strict decoder discard nearly
# all that it gets wrong, and then the kept failures are reached by way of the discarded ones.
_SEARCHES = ((1 << 10, False), (1 << 14, False), (1 << 10, True), (1 << 17, False))
_SEARCH_FAILURES = 8
_SEARCH_STRIDE = 2
_PILOT_FAILURES_A_KIND, _MOST_PILOT_FAILURES = 32, 256
_SCARCE = 0.1  # a kind of failure with less than this share of the commonest gets its own chains
_MOST_LADDERS = 3
_NEVER = 1e-100  # a factor on odds that takes faults out, and keeps their numbers


class Ladder(NamedTuple):
    """The plan of the populations that seek one kind of failure, or any.

    Attributes:
        scales: Falling.
        rate: Roughly how often it fails at the first.
        with_discarded: Whether chains may hold discarded errors too, as in `failing`.
        kind: The failures that are sought, if not all.
        ceiling: Above this scale, only the causes of that kind grow likelier.
    """

    scales: list[float]
    rate: float
    with_discarded: bool = False
    kind: FailureKind | None = None
    ceiling: float = math.inf

    def noise_at(self, faults: FaultModel, scale: float) -> tuple[FaultModel, float]:
        """The faults and the scale that make the noise of one rung."""
        if self.kind is None or scale <= self.ceiling:
            return faults, scale
        return faults.tilted(self.kind.causes, scale / self.ceiling), self.ceiling

    def holds(self, batch: Batch) -> Mask:
        """Marks the shots that a chain may hold."""
        marks = failing(batch, self.with_discarded)
        return marks if self.kind is None else marks & _is_of(self.kind, batch)


def _is_of(kind: FailureKind, batch: Batch) -> Mask:
    flipped = np.bitwise_or.reduce(batch.residual[kind.observables], axis=0)
    return unpack_rows(flipped, batch.shots).view(bool)


def sample(
    faults: FaultModel, scale: float, shots: int, rng: np.random.Generator
) -> Iterator[Decoded]:
    """Independent errors, decoded a batch at a time."""
    hazards, size = faults.hazards(scale), faults.batch_size
    for done in range(0, shots, size):
        first = np.zeros(min(size, shots - done), np.intp)
        yield faults.decode(faults.draw(hazards, first, first + faults.sites, rng))


def _rungs(faults: FaultModel, lowest: float, sites: int) -> Iterator[float]:
    """Rising scales, up to where most of that many sites have a fault."""
    scale, most = lowest, min(0.75 * sites, _MOST_MEAN_WEIGHT)
    for _ in range(_MOST_RUNGS):
        yield scale
        chances = faults.chances(scale)
        if chances.sum() >= most:
            return
        scale *= math.exp(_STEP / (math.sqrt((chances * (1 - chances)).sum()) + _LEAST_DEVIATION))


def _first_ladder(faults: FaultModel, *, is_whole_curve: bool) -> Ladder | None:
    """Raise the noise until failures can be sampled directly."""
    if not faults.none:
        return None
    lowest = _LEAST_MEAN_WEIGHT / faults.site_odds.sum() if is_whole_curve else faults.own_scale
    # Any start gives an unbiased estimate, so a fixed seed does no harm.
    rng = np.random.default_rng(0)
    discards = False
    for shots, with_discarded in _SEARCHES:
        scales = []
        for rung, scale in enumerate(
            _rungs(faults, lowest, int(np.count_nonzero(faults.site_odds)))
        ):
            scales.append(scale)
            if rung % _SEARCH_STRIDE:
                continue
            failures = discarded = 0
            for _, batch, _ in sample(faults, scale, shots, rng):
                failures += int(failing(batch, with_discarded).sum())
                discarded += int(unpack_rows(batch.discard, batch.shots).sum())
            if failures >= _SEARCH_FAILURES:
                return Ladder(scales[::-1], failures / shots, with_discarded)
            discards = discards or discarded > 0
            if discarded == shots and not with_discarded:
                break
        if not discards:
            break  # nothing else keeps failures rare when most sites have a fault
    return None


def _scarce(
    faults: FaultModel, ladder: Ladder, kinds: list[FailureKind], rng: np.random.Generator
) -> list[FailureKind]:
    """The kinds of failure that too few of a ladder's first chains would hold."""
    shots = round(min(_PILOT_FAILURES_A_KIND * len(kinds), _MOST_PILOT_FAILURES) / ladder.rate)
    counts = np.zeros(len(kinds))
    for _, batch, _ in sample(*ladder.noise_at(faults, ladder.scales[0]), shots, rng):
        held = ladder.holds(batch)
        counts += [(held & _is_of(kind, batch)).sum() for kind in kinds]
    return [kind for kind, n in zip(kinds, counts, strict=True) if n < _SCARCE * counts.max()]


def _ladder_for(
    faults: FaultModel, first: Ladder, kind: FailureKind, rng: np.random.Generator
) -> Ladder | None:
    """The first ladder, continued upwards for the causes of one kind until that can be sampled."""
    ladder = first._replace(kind=kind, ceiling=first.scales[0])
    shots = max(_SEARCHES[0][0], round(_SEARCH_FAILURES / first.rate))
    scales = first.scales[:0:-1]
    causes, sites = faults.tilted(~kind.causes, _NEVER), np.unique(faults.site[:-1][kind.causes])
    for rung, scale in enumerate(_rungs(causes, ladder.ceiling, len(sites))):
        scales.append(scale)
        if rung % _SEARCH_STRIDE == 0:
            batches = sample(*ladder.noise_at(faults, scale), shots, rng)
            failures = sum(int(ladder.holds(each.batch).sum()) for each in batches)
            if failures >= _SEARCH_FAILURES:
                return ladder._replace(scales=scales[::-1], rate=failures / shots)
    return None


def find_ladders(faults: FaultModel, *, is_whole_curve: bool) -> list[Ladder]:
    """A ladder for any failure, then some for the kinds that it would hardly start with.

    A kind that is scarce at high noise can be the main one at low noise. Every worker finds the
    same ladders, and there are none if the decoder was never seen to fail.

    Args:
        is_whole_curve: Whether populations go on to the lowest noise, or end at the job's own.
    """
    first = _first_ladder(faults, is_whole_curve=is_whole_curve)
    if first is None:
        return []
    ladders, kinds, rng = [first], failure_kinds(find_sectors(faults)), np.random.default_rng(1)
    while len(kinds) > 1 and len(ladders) < _MOST_LADDERS:
        kinds = _scarce(faults, ladders[-1], kinds, rng)
        if not kinds:
            break
        union = FailureKind(*(np.any(masks, axis=0) for masks in zip(*kinds, strict=True)))
        if (ladder := _ladder_for(faults, first, union, rng)) is None:
            break
        ladders.append(ladder)
    return ladders
