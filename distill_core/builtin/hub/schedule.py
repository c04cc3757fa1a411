"""How long an attempt takes, and how many qubits it holds. docs/timing.md has the model."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from distill_core import (
    Experiment,
    Hardware,
    InputError,
    Qubits,
    Route,
    Timing,
    blamed_on,
    get_hardware,
)

_RESET_AND_MEASUREMENT = 2  # steps of a round, besides its gates


def hardware_of(asked: Experiment) -> Hardware:
    """The experiment's hardware, or else the usual one with perfect gates."""
    return get_hardware(asked.hardware)


def qubits(asked: Experiment, blocks: list[int] | None = None) -> Qubits:
    """Each station holds its blocks, and an ancilla for each check.

    Args:
        blocks: How many blocks of its own each party holds at once; by default one.
    """
    n, station = asked.code.n, asked.code.n + len(asked.code.checks)
    relayed = Counter(hop.end for route in asked.routes for hop in route[:-1] if hop.corrects)
    parties = (
        station * (1 + relayed[str(party + 1)]) + n * (own - 1)
        for party, own in enumerate(blocks or [1] * len(asked.routes))
    )
    return Qubits(party=max(parties), hub=station * len(asked.routes))


@dataclass(frozen=True)
class Schedule:
    """The times of one attempt, in seconds. Attempts overlap, so the hub never waits."""

    asked: Experiment
    timing: Timing

    @cached_property
    def measuring(self) -> float:
        """All the rounds at one station."""
        if not self.timing.cycle:
            return 0.0
        hardware = hardware_of(self.asked)
        with blamed_on(f"hardware {hardware.name}"):
            steps = hardware.steps(self.asked.code)
        if steps is None:
            raise InputError(f"hardware {hardware.name} does not give the steps that timing needs")
        rounds = 1 if hardware.is_perfect else self.asked.rounds
        return rounds * (steps + _RESET_AND_MEASUREMENT) * self.timing.cycle

    @property
    def interval(self) -> float:
        """From one attempt to the next. New copies fill the hub as the last block leaves it."""
        return self.asked.code.n * self.timing.period + self.measuring

    @property
    def sending(self) -> float:
        """From a block's first qubit to its last. Each spends that long at one end or the other."""
        return (self.asked.code.n - 1) * self.timing.period

    def _delay(self, route: Route) -> float:
        return sum(hop.noise.km for hop in route) / self.timing.speed

    @cached_property
    def arrivals(self) -> list[float]:
        """From the end of the projection until each party has its whole block."""
        times = []
        for route in self.asked.routes:
            relays = sum(hop.corrects for hop in route[:-1])
            at_relays = relays * (self.sending + self.measuring)
            times.append(self.sending + at_relays + self._delay(route) if route else 0.0)
        return times

    @cached_property
    def slack(self) -> list[float]:
        """How long each party waits for the slowest."""
        last = max(self.arrivals)
        return [last - own for own in self.arrivals]

    @property
    def exchange(self) -> float:
        """Until every party has heard from every other, through the hub."""
        return sum(sorted(map(self._delay, self.asked.routes))[-2:])

    def latency(self, answer: float) -> float:
        """From the start of an attempt to its end, given the wait for any answer."""
        return self.interval + max(self.arrivals) + self.measuring + answer

    def qubits(self, answer: float) -> Qubits:
        """Later blocks arrive while a party still holds earlier ones."""
        held = (
            (self.sending if route else 0.0) + slack + self.measuring + answer
            for route, slack in zip(self.asked.routes, self.slack, strict=True)
        )
        return qubits(self.asked, [max(1, math.ceil(each / self.interval - 1e-9)) for each in held])
