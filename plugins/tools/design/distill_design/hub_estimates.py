"""Optimistic figures for one large code, from a code's size and distance alone.

An error that the distance does not cover is taken to fare as in a random code: it is mistaken for
another if any error as light has the same syndrome, which each has with probability 2**-(n - k).
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_core import Code, Noise, state_infidelity
from distill_design.codes import check_weights
from distill_design.feeds import Feed
from distill_design.hub_decoders import DecoderOption
from distill_design.question import Question

Floats = NDArray[np.float64]

_MARGIN = 3  # by which the infidelity is lowered, to stay optimistic
_SHARE_OF_COPIES = 0.25  # the share of a block's copies that a failure makes wrong, at least
_UNPROTECTED = 0.25  # of a gate's noise, for each step of the distance, at least
_SHARE_OF_WAITING = 0.75  # of the state's decay, as the code may deliver it in another basis
_TAIL = 32  # errors or losses, beyond twice their mean
_LEAST_STEPS = 4  # of a round of measurement
_LARGEST = 1000  # qubits; a larger code gets no estimate, and is always run


class _LinkRates(NamedTuple):
    """A qubit's chance of an error, of how many kinds in effect (1 to 3), and of loss."""

    error: float
    kinds: float
    loss: float


class OptimisticFigures(NamedTuple):
    """Figures that a run is unlikely to beat. The rate is of one attempt at a time."""

    yield_: float
    rate: float
    infidelity: float
    acceptance: float


def _link_of(noise: Noise, from_gates: float, *, sees_loss: bool) -> _LinkRates:
    paulis, losses = noise.rates(1)
    errors, loss = paulis[0] + from_gates / 3, float(losses[0])
    if not sees_loss:
        errors, loss = errors * (1 - loss) + loss / 4, 0.0
    total = float(errors.sum())
    shares = errors[errors > 0] / total
    return _LinkRates(min(total, 0.75), math.exp(-float(shares @ np.log(shares))), loss)


@cache
def _choices(n: int) -> Floats:
    """Entry (j, w) is the number of ways to choose w among n - j."""
    pascal = np.zeros((n + 1, n + 1))
    pascal[:, 0] = 1
    for row in range(1, n + 1):
        pascal[row, 1:] = pascal[row - 1, 1:] + pascal[row - 1, :-1]
    return pascal[::-1]


def _share_of_checks(code: Code, link: _LinkRates) -> float:
    """Errors of one kind are seen by only the X or only the Z checks of a CSS code."""
    if not code.is_css or not len(code.checks) or link.loss > link.error:
        return 1.0
    x_share = float(code.checks[:, : code.n].any(axis=1).mean())
    least = max(x_share, 1 - x_share)
    return least + (1 - least) * (link.kinds - 1) / 2


def _one_link(code: Code, link: _LinkRates, kept_weight: int | None) -> tuple[float, float]:
    """The chances that a block is kept, and that it is kept with a wrong correction."""
    n, choices = code.n, _choices(code.n)
    checks = (n - code.k) * _share_of_checks(code, link)
    # Leaving out the far tails saves much time, and only makes the figures more optimistic.
    most_lost, most_errors = (min(n, int(2 * n * p) + _TAIL) for p in (link.loss, link.error))
    lost, errors = np.arange(most_lost + 1 if link.loss else 1)[:, None], np.arange(most_errors + 1)
    losing, choices = choices[0, lost], choices[: len(lost), : len(errors)]
    with np.errstate(over="ignore", invalid="ignore"):
        chances = losing * link.loss**lost * (1 - link.loss) ** (n - lost)
        chances = chances * choices * link.error**errors
        chances *= (1 - link.error) ** np.maximum(n - lost - errors, 0)
        # An error competes with those as light, with anything on the lost qubits.
        lighter = np.cumsum(choices * link.kinds**errors, axis=1) * 4.0**lost
        corrected = errors if kept_weight is None else np.minimum(errors, kept_weight)
        collisions = np.nan_to_num(lighter[:, corrected] / 2.0**checks, nan=1e30).clip(max=1e30)
    d = code.d or 0
    if not d or link.kinds < 2:
        # If it is not known, or the noise is biased, it may be the most that the syndromes allow.
        d = max(d, 2 * int((lighter[0] <= 2.0**checks * (1 + 1e-9)).sum()))
    mistaken = np.where(errors + corrected + lost >= d, collisions / (1 + collisions), 0)
    is_light = errors == corrected
    kept = np.where(is_light, 1, np.minimum(1, 2 * mistaken) if code.d != 1 else 1)
    return min(1.0, float((chances * kept).sum())), float((chances * mistaken).sum())


class HubEstimates:
    """Lower limits on waits and noise, for pruning. No reported figure comes from them.

    Gate noise and decay are put on the inputs, where the code corrects them best.

    Args:
        feed: What the block is sent over.
    """

    def __init__(self, question: Question, feed: Feed) -> None:
        bare, self._feed = question.bare, feed
        self._timing, self._parties = bare.timing, bare.state.parties
        self._gate, self._is_bare = question.gates.gate, question.output == "bare"
        source = bare.source_noise or Noise()
        self._source = Noise(source.paulis.mean(axis=0))
        farthest = sorted(sum(hop.noise.km for hop in route) for route in bare.routes)[-2:]
        self._waiting, self._delays = Noise(), [0.0]
        if bare.timing is not None:
            self._delays = [km / bare.timing.speed for km in farthest]
            self._waiting = bare.timing.decay(sum(self._delays))
        channels = [self._waiting.on_bare_qubit()] * self._parties
        self._bare_waiting = state_infidelity(bare.state, channels).low

    def _channels(self, n: int) -> list[tuple[Noise, int]]:
        """The links and the source, each with its number, and with the decay of a block of n."""
        channels, source = list(self._feed.noises), self._source
        if self._timing is not None:
            sending = (n - 1) * self._feed.seconds
            measuring = _LEAST_STEPS * self._timing.cycle
            at_party = self._timing.decay(sending + measuring)
            channels = [(noise.then(at_party), count) for noise, count in channels]
            source = source.then(self._timing.decay(sending / 2 + measuring))
        return channels if source.is_perfect else [*channels, (source, self._parties)]

    def _messages(self, *, discards: bool, is_hub: bool) -> float:
        """The seconds for which a block that is made of pairs waits for messages."""
        if self._feed.lag is None:
            return 0.0
        return self._feed.lag + is_hub * (self._delays[-1] + discards * sum(self._delays))

    def optimistic(
        self, code: Code, decoding: DecoderOption, *, is_hub: bool = True
    ) -> OptimisticFigures:
        """What the code could reach with the decoder, at the hub or as a chain's last level."""
        n, k, discards, weight = code.n, code.k, decoding.discards, decoding.weight
        acceptance, failures = 1.0, 0.0
        weights = check_weights(code)
        from_gates = self._gate * float(weights.sum()) / n
        is_unknown = discards and weight is None
        for noise, count in self._channels(n) if n <= _LARGEST and not is_unknown else ():
            link = _link_of(noise, from_gates, sees_loss=weight != 0)
            kept, wrong = _one_link(code, link, weight)
            acceptance *= kept**count
            failures += count * wrong / kept if kept else 1.0
        if discards and not self._waiting.is_perfect and n <= _LARGEST:
            # What decays while the parties wait for each other's outcomes can only be corrected.
            link = _link_of(self._waiting, 0, sees_loss=True)
            failures += self._parties * _one_link(code, link, None)[1]
        if code.schedule is None and weights.max(initial=0) > (code.d or n):
            # One fault halfway through a heavy check spreads further than the distance covers.
            gates = float(weights.sum())
            is_confused = min(1.0, 3 * gates * 2.0 ** (k - n)) / (8 if discards else 2)
            failures += self._parties * gates * self._gate * is_confused
        seconds = n * self._feed.seconds
        if self._timing is not None:
            measuring = int(weights.max(initial=0)) * self._timing.cycle  # one qubit a step
            messages = self._messages(discards=discards, is_hub=is_hub)
            seconds += (measuring + messages) / self._feed.batch
        infidelity = min(1.0, failures) * _SHARE_OF_COPIES / _MARGIN
        if self._is_bare:
            # The gates that free a qubit from its code act on it when it has no protection left.
            infidelity += self._parties * self._gate * _UNPROTECTED * ((code.d or 2) - 1)
            infidelity += _SHARE_OF_WAITING * discards * self._bare_waiting
        rate = acceptance * k / seconds if seconds else math.inf
        return OptimisticFigures(
            acceptance * self._feed.yield_ * k / n, rate, infidelity, acceptance
        )
