"""How the clock's figures replace those of the closed forms, and what is said where they cannot."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import TypedDict

from distill_core import InputError, Interval, Note, Outcome
from distill_core.sampling import Estimate, around
from distill_machine import Machine, clock_outcome

MEAN_WAITS = Note(
    "Waits are not drawn here, so the figures with time in them are estimates. Each value gives "
    "every qubit its mean wait. With decay, the interval runs from the shortest waits to ones that "
    "are four standard deviations long.",
    "accuracy",
)
METHOD = "mean waits"


class ClockData(TypedDict):
    """The clock's part in a plan.

    Attributes:
        job: The number of the process.
        gives_errors: Whether waits matter. Otherwise it gives the times alone.
        gives_yield: Whether anything can be discarded, so that the yield depends on them too.
    """

    job: int
    gives_errors: bool
    gives_yield: bool


def without_the_clock(machine: Machine, held: Mapping[str, int], reason: str) -> list[str]:
    """Refuse what only the clock can honour, or else give the notes for the closed forms.

    Args:
        held: The qubits of one attempt at each node, with its links at full speed.
    """
    for name in ("attempts", "ports", "cutoff"):
        if getattr(machine.timing, name) < math.inf:
            raise InputError(
                f"the timing's {name} needs the clock, which cannot carry this protocol: {reason}"
            )
    notes = [f"The clock cannot carry this protocol: {reason}."]
    if machine.attempts_that_fit(held) > 1:
        notes.append(Note("So one attempt runs at a time, though more would fit.", "accuracy"))
    return notes


def _at_most_one(figure: Interval, factor: float) -> Interval:
    return Interval(*(min(1.0, factor * end) for end in figure))


def on_the_clock(closed: Outcome, data: ClockData, estimate: Estimate, k: int = 1) -> Outcome:
    """The outcome with real waits, from the one with mean waits, for k copies."""
    drawn = clock_outcome(estimate)
    if not data["gives_errors"]:
        times = ("states_per_second", "latency", "latency_median", "latency_99")
        return dataclasses.replace(closed, **{name: getattr(drawn, name) for name in times})
    yield_, acceptance = closed.yield_, closed.acceptance
    if data["gives_yield"]:
        acceptance = _at_most_one(drawn.yield_, acceptance.value / yield_.value)
        yield_ = drawn.yield_
    bound = drawn.infidelity_bound or (closed.infidelity_bound and drawn.infidelity)
    drawn = dataclasses.replace(drawn, yield_=yield_, acceptance=acceptance, infidelity_bound=bound)
    if k == 1:
        return drawn
    guide = closed.infidelity_per_copy
    ratio = min(k, closed.infidelity.value / guide.value) if guide and guide.value else k
    note = (
        f"The clock follows one copy, so the logical error rates are those of one. The infidelity "
        f"of all {k} is an estimate, from the ratio that mean waits give. Its interval is safe: "
        f"from that of one copy to {k} times that."
    )

    def of_all(one: Interval) -> Interval:
        """One copy's errors spoil all, and all are spoilt only by those of some copy."""
        return around(min(1.0, max(1, ratio) * one.value), one.low, min(1.0, k * one.high))

    return dataclasses.replace(
        drawn,
        infidelity=of_all(drawn.infidelity),
        infidelity_per_copy=drawn.infidelity,
        infidelity_bound=bound and of_all(bound),
        notes=[note],
    )
