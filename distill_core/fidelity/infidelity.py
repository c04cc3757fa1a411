"""The infidelity of k copies of a state, from one logical channel for each party."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from distill_core.algebra import pauli
from distill_core.algebra.gf2 import Bits
from distill_core.errors import PluginError, blamed_on
from distill_core.fidelity.trellis import exact_infidelity, shortest_generators
from distill_core.model.channel import Floats, LogicalChannel
from distill_core.model.interval import Interval
from distill_core.model.state import State
from distill_core.sampling import intervals

_SIGN_BYTES = 2e7  # of all samples together


@lru_cache(4)
def _shortest(state: State) -> Bits:
    return shortest_generators(state.generators)


def state_infidelity(state: State, channels: Sequence[LogicalChannel]) -> Interval:
    """The probability that the parties' errors together flip a stabilizer of any copy.

    It comes from the state's closed form, from an exact sweep, or else from sampling.

    Args:
        channels: One for each party. Give parties with equal channels the same object.
    """
    owner = f"state {state.name}"
    with blamed_on(owner):
        value = state.infidelity(channels)
        if value is not None and not 0 <= value <= 1:
            raise PluginError(f"{owner} gave the infidelity {value}")
    if value is None:
        value = exact_infidelity(_shortest(state), channels)
    if value is None:
        return sampled_infidelity(state.generators, channels)
    return Interval.exact(float(value))


def sampled_infidelity(generators: Bits, channels: Sequence[LogicalChannel]) -> Interval:
    """Attempts in which at most one party fails are summed exactly, and only the rest are sampled.

    The rest is of second order, so the interval narrows as the noise falls.
    """
    x, z = pauli.halves(generators)
    rates = np.array([channel.rate for channel in channels])
    # at_least[i, m]: the chance that m or more of the parties from i on fail.
    at_least = np.tile([1.0, 0, 0], (len(rates) + 1, 1))
    for i, rate in reversed(list(enumerate(rates))):
        at_least[i, 1:] = rate * at_least[i + 1, :2] + (1 - rate) * at_least[i + 1, 1:]
    before = np.cumprod([1, *(1 - rates[:-1])])
    after = np.cumprod([1, *(1 - rates[:0:-1])])[::-1]
    alone = math.fsum(
        before[i] * after[i] * _harm_alone(x[:, i], z[:, i], channel)
        for i, channel in enumerate(channels)
    )
    several = float(at_least[0, 2])
    harm = _harm_together(x, z, channels, at_least) if several else Interval.exact(0)
    return intervals.around(*(alone + several * share for share in harm))


def _harm_alone(x: Bits, z: Bits, channel: LogicalChannel) -> float:
    """Every error does harm, unless the party's qubit is not entangled."""
    a, b = pauli.halves(channel.errors)
    seen = np.zeros(len(a), bool)
    for letter in set((x + 2 * z).tolist()):
        seen |= (a * (letter >> 1) ^ b * (letter & 1)).any(axis=1)
    return float(channel.probabilities[seen].sum()) + channel.lost


def _harm_together(
    x: Bits, z: Bits, channels: Sequence[LogicalChannel], at_least: Floats
) -> Interval:
    """Of attempts with two or more failed parties, the share whose errors do not cancel."""
    rng = np.random.default_rng(0)
    width = (channels[0].k + 7) // 8
    samples = int(np.clip(_SIGN_BYTES / (len(x) * width), 2000, 200_000))
    signs = np.zeros((len(x), samples, width), np.uint8)
    harmed, needed = np.zeros(samples, bool), np.full(samples, 2)
    for i, channel in enumerate(channels):
        chance = channel.rate * at_least[i + 1, [0, 0, 1]] / np.maximum(at_least[i], 1e-308)
        attempts = np.flatnonzero(rng.random(samples) < chance[needed])
        if not len(attempts):
            continue
        needed[attempts] = np.maximum(needed[attempts] - 1, 0)
        weights = np.append(channel.probabilities, channel.lost)
        classes = rng.choice(len(weights), len(attempts), p=weights / weights.sum())
        lost = classes == len(channel.errors)
        harmed[attempts[lost]] = True
        for part, seen_by in zip(pauli.halves(channel.errors[classes[~lost]]), (z, x), strict=True):
            signs[np.ix_(np.flatnonzero(seen_by[:, i]), attempts[~lost])] ^= np.packbits(
                part, axis=1
            )
    return intervals.binomial(int((harmed | signs.any(axis=(0, 2))).sum()), samples)
