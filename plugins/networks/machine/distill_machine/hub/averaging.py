"""The figures of a result, from those of the hub's protocol at a few waits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from distill_core import Interval, Outcome, State
from distill_core.sampling import around
from distill_machine.endings import MAX_TABLE_PARTIES
from distill_machine.tables import error_table

_GRID = 1 << 16
_MEANS_ON_GRID = 40  # so that next to nothing wraps around


def mean(weights: Sequence[float], figures: Sequence[Interval], error: float = 0.0) -> Interval:
    """A weighted mean, widened by a relative error. Jobs may share samples, so the ends add."""
    value, low, high = (np.array(weights) @ np.array(figures) / sum(weights)).tolist()
    return around(value, low * (1 - error), high * (1 + error))


def product(first: Interval, second: Interval) -> Interval:
    """Of two positive figures."""
    return Interval(*(one * other for one, other in zip(first, second, strict=True)))


def _flips_of(outcome: Outcome, state: State) -> Mapping[int, Interval] | None:
    """The patterns of a copy. Parties that are independent at one wait are not over all waits."""
    channels, parties = outcome.channels, state.parties
    if channels is None:
        return outcome.flips
    if parties > MAX_TABLE_PARTIES or any(channel.lost for channel in channels):
        return None
    flipped_by = ((1 << np.arange(parties)) @ state.generators).tolist()
    tables = []
    for copy in range(channels[0].k):
        sources = []
        for party, channel in enumerate(channels):
            own = channel.on_copy(copy)
            patterns = [
                x * flipped_by[parties + party] ^ z * flipped_by[party]
                for x, z in own.errors.tolist()
            ]
            sources.append(zip(own.probabilities.tolist(), patterns, strict=True))
        tables.append(error_table(parties, sources))
    whole = outcome.infidelity_per_copy or outcome.infidelity
    return {
        pattern: around(*whole.scaled(chance / whole.value))
        for pattern, chance in enumerate(np.mean(tables, axis=0).tolist())
        if pattern and chance
    }


def averaged(
    outcomes: Sequence[Outcome], weights: Sequence[float], error: float, state: State
) -> Outcome:
    """The outcome over all waits. Its infidelity is that of the attempts that are kept."""
    if len(outcomes) == 1 and not error:
        return outcomes[0]
    kept = [w * each.acceptance.value for w, each in zip(weights, outcomes, strict=True)]
    kept = kept if any(kept) else list(weights)

    def among_kept(figures: Sequence[Interval | None]) -> Interval | None:
        known = [each for each in figures if each is not None]
        return mean(kept, known, error) if len(known) == len(kept) else None

    def among_all(figures: Sequence[Interval]) -> Interval:
        return figures[0] if len(set(figures)) == 1 else mean(weights, figures, error)

    rates = [each.logical_error_rate for each in outcomes if each.logical_error_rate]
    tables = [table for each in outcomes if (table := _flips_of(each, state)) is not None]
    flips = {
        pattern: mean(kept, [table.get(pattern, Interval.exact(0.0)) for table in tables], error)
        for pattern in (set().union(*tables) if len(tables) == len(kept) else ())
    }
    by_party = zip(*rates, strict=True) if len(rates) == len(kept) else ()
    return Outcome(
        mean(kept, [each.infidelity for each in outcomes], error),
        among_all([each.yield_ for each in outcomes]),
        infidelity_per_copy=among_kept([each.infidelity_per_copy for each in outcomes]),
        logical_error_rate=[mean(kept, own, error) for own in by_party] or None,
        infidelity_bound=among_kept([each.infidelity_bound for each in outcomes]),
        acceptance=among_all([each.acceptance for each in outcomes]),
        flips=flips if len(tables) == len(kept) else None,
    )


def latencies_with_retries(
    latency: Sequence[float], quantiles: Sequence[float], overlap: float, kept: float
) -> Sequence[float]:
    """The mean, the median and the 99th percentile until an attempt is kept.

    Args:
        latency: Those of one attempt.
        quantiles: Evenly spaced ones of one attempt.
        overlap: The seconds by which the next attempt begins before one has ended.
    """
    average = (latency[0] - overlap) / kept + overlap
    if kept > 0.9999:
        return [average, *latency[1:]]
    step = (_MEANS_ON_GRID * average + quantiles[-1]) / _GRID
    # Each time is split between two points of the grid, which keeps the mean however coarse it is.
    above, below = np.modf(np.maximum(np.array(quantiles) - overlap, 0) / step)
    places = below.astype(int)
    table = np.bincount(places, 1 - above, _GRID + 2) + np.bincount(places + 1, above, _GRID + 2)
    one = np.fft.rfft(table / len(quantiles))
    within = np.cumsum(np.fft.irfft(kept * one / (1 - (1 - kept) * one)))
    return [average, *(overlap + step * np.searchsorted(within, [0.5, 0.99])).tolist()]
