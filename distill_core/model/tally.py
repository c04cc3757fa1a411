"""Raw counts, which add up across tasks, runs and machines."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

MAX_CLASSES = 1 << 20
_MAX_CLASS_BITS = 1 << 26  # of all classes together, which binds when k is large

PlainData = dict[str, Any]
"""An object that JSON can hold, and so a store can keep."""


def _add_counts(counts: dict[int, float], more: dict[int, float]) -> None:
    """A full table admits no new class, however the shots were split."""
    for key, count in more.items():
        if key in counts:
            counts[key] += count
        elif len(counts) < MAX_CLASSES and len(counts) * key.bit_length() < _MAX_CLASS_BITS:
            counts[key] = count


@dataclass
class Tally:
    """Counts of shots; for an enumeration, probabilities in their place.

    Attributes:
        shots: How many were run.
        accepted: Those not discarded.
        failed: The accepted ones that failed.
        lost: The failed ones whose correction missed the syndrome.
        counts: For one link, failures by logical class, bit j being observable j. For a whole
            network, failures by copy (0 to k - 1) and then by party.
        seconds: The workers' time.
        flips: For a whole network, how often a copy had each pattern of flipped generators, bit
            g being generator g. All k copies are counted together.
        records: Whatever else a method keeps of each shot, in the order of the shots.
        notes: What the workers noticed, for the result.
        decoded: How many shots the decoder was timed on.
        decoding_seconds: The time that it took over them.
    """

    shots: int = 0
    accepted: float = 0
    failed: float = 0
    lost: float = 0
    counts: dict[int, float] = field(default_factory=dict)
    seconds: float = 0
    flips: dict[int, float] = field(default_factory=dict)
    records: list[PlainData] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    decoded: int = 0
    decoding_seconds: float = 0

    def add(self, other: Tally) -> None:
        """Add later shots."""
        self.shots += other.shots
        self.accepted += other.accepted
        self.failed += other.failed
        self.lost += other.lost
        self.seconds += other.seconds
        self.decoded += other.decoded
        self.decoding_seconds += other.decoding_seconds
        _add_counts(self.counts, other.counts)
        _add_counts(self.flips, other.flips)
        self.records += other.records
        self.notes += [note for note in other.notes if note not in self.notes]
