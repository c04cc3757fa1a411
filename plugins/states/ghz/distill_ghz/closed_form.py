"""The paper's formula for GHZ states, rearranged so that tiny infidelities keep their digits.

The copies survive if all parties have the same X part a, and their Z parts b sum to zero. For each
a that every party can have, a Walsh-Hadamard transform over b gives the chance of the latter.
"""

import copy
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from distill_core import LogicalChannel
from distill_core.algebra import row_reduce, walsh_hadamard

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

_MAX_ENTRIES = 1 << 26  # transformed in all
_ENTRIES_AT_ONCE = 1 << 18
_MOST_SHARED_BITS = 13  # past this, each a is transformed alone, over the b that go with it
_NEGLIGIBLE = 1e-13


class _ChannelTable:
    """One distinct channel: each class's row a, column b and probability, the identity first."""

    def __init__(self, channel: LogicalChannel, uses: int, a: Indices, b: Indices) -> None:
        self.uses, self.a, self.b = uses, a, b
        self.chances = np.append(1 - channel.rate, channel.probabilities)
        self.lost = channel.lost

    def odd(self, rows: Indices, bits: int) -> Floats:
        """Shape (2**bits, rows): given a, the chance that b has odd overlap with each s."""
        column = np.minimum(np.searchsorted(rows, self.a), len(rows) - 1)
        inside = rows[column] == self.a
        table = np.zeros((1 << bits, len(rows)))
        table[self.b[inside], column[inside]] = self.chances[inside]
        mass = table.sum(axis=0)
        table[0] = 0  # b = 0 is never odd, and would drown the small terms
        spectrum = walsh_hadamard(table)
        odd: Floats = np.clip((spectrum[0] - spectrum) / (2 * mass), 0, 1)
        return odd


def _within_row(links: list[_ChannelTable], row: int, bits: int) -> tuple[list[_ChannelTable], int]:
    """The channels with only the bits of b that tell this a's classes apart, and how many."""
    parts = np.concatenate([link.b[link.a == row] for link in links])
    pivots = np.array(row_reduce((parts[:, None] >> np.arange(bits) & 1).astype(np.uint8))[1], int)
    narrower = [copy.copy(link) for link in links]
    for link in narrower:
        inside = link.a == row
        link.a, link.chances = link.a[inside], link.chances[inside]
        link.b = (link.b[inside, None] >> pivots & 1) @ (1 << np.arange(len(pivots)))
    return narrower, len(pivots)


def _parity_fails(links: list[_ChannelTable], rows: Indices, bits: int) -> Floats:
    """For each a in `rows`, the chance that the Z parts do not sum to zero."""
    if bits > _MOST_SHARED_BITS:
        links, bits = _within_row(links, rows.item(), bits)
    logs, is_negative = np.zeros((1 << bits, len(rows))), np.zeros((1 << bits, len(rows)), bool)
    for link in links:
        odd = link.odd(rows, bits)
        logs += link.uses * np.log1p(-2 * np.minimum(odd, 1 - odd))
        if link.uses % 2:
            is_negative ^= odd > 0.5
    shortfall = -np.expm1(logs)
    fails: Floats = np.where(is_negative, 2 - shortfall, shortfall).mean(axis=0)
    return fails


@np.errstate(divide="ignore")
def ghz_infidelity(channels: Sequence[LogicalChannel]) -> float | None:
    """The infidelity of k GHZ states; None if the Z parts span too large a space."""
    uses, k = Counter(channels), channels[0].k
    errors = np.vstack([row for c in uses for row in (np.zeros(2 * k, np.uint8), c.errors)])
    pivots = list(range(k)) if k <= 12 else row_reduce(errors[:, k:])[1]
    bits = len(pivots)
    if 1 << bits > _MAX_ENTRIES >> 4:
        return None
    x_parts = np.ascontiguousarray(np.packbits(errors[:, :k], axis=1))
    a = np.unique(x_parts.view(f"V{x_parts.shape[1]}")[:, 0], return_inverse=True)[1]
    b = errors[:, k:][:, pivots] @ (1 << np.arange(bits))
    ends = np.cumsum([len(channel.errors) + 1 for channel in uses])
    parts = zip(uses.items(), np.split(a, ends), np.split(b, ends), strict=False)
    links = [
        _ChannelTable(channel, count, own_a, own_b) for (channel, count), own_a, own_b in parts
    ]

    logs = np.zeros(a.max() + 1)
    for link in links:
        logs += link.uses * np.log(np.bincount(link.a, link.chances, len(logs)))
    best = int(logs.argmax())
    if logs[best] < -745:
        return 1.0
    # All is measured from the likeliest a, whose complement is summed rather than subtracted.
    others = [min(1, link.lost + link.chances[link.a != best].sum()) for link in links]
    log_best = sum(link.uses * np.log1p(-other) for link, other in zip(links, others, strict=True))
    infidelity = -math.expm1(log_best)
    infidelity += math.exp(log_best) * _parity_fails(links, np.array([best]), bits)[0]

    logs[best] = -np.inf
    rows = np.flatnonzero(np.exp(logs) > _NEGLIGIBLE * infidelity / len(logs))
    if len(rows) * len(links) << bits > _MAX_ENTRIES:
        return None
    step = 1 if bits > _MOST_SHARED_BITS else _ENTRIES_AT_ONCE >> bits
    for first in range(0, len(rows), step):
        some = rows[first : first + step]
        infidelity -= np.exp(logs[some]) @ (1 - _parity_fails(links, some, bits))
    return min(1.0, max(0.0, float(infidelity)))
