"""Reads one noise rate off the populations, which each hold the whole curve."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Container, Sequence
from typing import NamedTuple

from distill_core import Tally
from distill_rare.record import Record, Snapshot, Term, terms

NEAREST_SNAPSHOTS = 4
_NEGLIGIBLE = 1e-9  # of a population's estimate


class Rung(NamedTuple):
    """A job's own noise, in the terms of `Snapshot`."""

    scale: float
    hazard: float


def _nearest(term: Term, rung: Rung) -> list[Snapshot]:
    stages = sorted(term["stages"], key=lambda stage: abs(math.log(stage["scale"] / rung.scale)))
    return stages[:NEAREST_SNAPSHOTS]


def _term_by_weight(term: Term, rung: Rung) -> dict[int, float]:
    nearest = _nearest(term, rung)
    chances: dict[int, float] = defaultdict(float)
    for stage in nearest:
        log_rate = stage["log_rate"] + stage["hazard"] - rung.hazard
        for weight, share in enumerate(stage["shares"], stage["lightest"]):
            if share:
                log_step = weight * math.log(rung.scale / stage["scale"])
                chances[weight] += share * math.exp(log_rate + log_step) / len(nearest)
    # Chains may also hold errors that are discarded, or that do the state no harm.
    failed = {kinds["weight"]: kinds["failed"] for kinds in term["kinds"]}
    return {weight: chance * failed[weight] for weight, chance in chances.items()}


def relative_variance(record: Record, rung: Rung) -> float:
    """What its family trees predict for one population's estimate; 0 if it is empty."""
    values = [sum(_term_by_weight(term, rung).values()) for term in terms(record)]
    return sum(
        (value / sum(values)) ** 2 * next(s["kinship"] for s in _nearest(term, rung) if s["shares"])
        for term, value in zip(terms(record), values, strict=True)
        if value
    )


def by_weight(record: Record, rung: Rung) -> dict[int, float]:
    """One population's unbiased estimate of the chance of a failing error of each weight."""
    chances: dict[int, float] = defaultdict(float)
    for term in terms(record):
        for weight, chance in _term_by_weight(term, rung).items():
            chances[weight] += chance
    return dict(chances)


def floors(records: Sequence[Record], rung: Rung) -> dict[int, float]:
    """By weight, the chance of the distinct failing errors that one population met, at the most."""
    chances: dict[int, float] = defaultdict(float)
    for record in records:
        for weight, log_odds in record.get("found", []):
            log_chance = log_odds + weight * math.log(rung.scale) - rung.hazard
            chances[weight] = max(chances[weight], math.exp(log_chance))
    return dict(chances)


def add_scaled(total: Tally, part: Tally, factor: float) -> None:
    """Add a multiple of a tally's failures. All of them were kept."""
    total.accepted += factor * part.failed
    total.failed += factor * part.failed
    total.lost += factor * part.lost
    for mine, theirs in ((total.counts, part.counts), (total.flips, part.flips)):
        for key, count in theirs.items():
            mine[key] = mine.get(key, 0) + factor * count


def failures(record: Record, rung: Rung, counted: Container[int]) -> Tally:
    """One population's failures by class, as probabilities, without the `counted` weights."""
    total = Tally(shots=1)
    for term in terms(record):
        chances = {w: each for w, each in _term_by_weight(term, rung).items() if w not in counted}
        least = _NEGLIGIBLE * sum(chances.values())
        for kinds in term["kinds"]:
            if (chance := chances.get(kinds["weight"], 0)) > least:
                counts, flips = dict(kinds["counts"]), dict(kinds["flips"])
                part = Tally(failed=kinds["failed"], lost=kinds["lost"], counts=counts, flips=flips)
                add_scaled(total, part, chance / part.failed)
    return total
