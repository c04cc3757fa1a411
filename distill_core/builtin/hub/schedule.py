"""How long an attempt takes, and how many qubits it holds. docs/timing.md has the model."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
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

_BISECTIONS = 100


def _has_limits(asked: Experiment) -> bool:
    return asked.memory is not None or asked.hub_memory is not None


def _together(asked: Experiment, at_hub: int, at_parties: Sequence[int]) -> Qubits:
    """Where memory is limited, a party at the hub is counted with all that the hub holds."""
    if not _has_limits(asked):
        return Qubits(party=max(at_parties), hub=at_hub)
    own = (each if route else at_hub for each, route in zip(at_parties, asked.routes, strict=True))
    return Qubits(party=max(own), hub=at_hub)


def _shortage(asked: Experiment, at_hub: int, at_parties: Sequence[int]) -> str | None:
    """Which node lacks the memory for so many qubits, in words."""
    is_shared = not all(asked.routes)
    hub = "the hub, which a party shares" if is_shared else "the hub"
    nodes = [(hub, at_hub, asked.hub_memory or (asked.memory if is_shared else None))]
    for party, (qubits, route) in enumerate(zip(at_parties, asked.routes, strict=True), 1):
        nodes.append((f"party {party}", qubits, asked.memory if route else None))
    for name, qubits, memory in nodes:
        if memory is not None and qubits > memory:
            return f"one attempt needs {qubits:,} qubits at {name}, and its memory is {memory:,}"
    return None


def _relayed(asked: Experiment) -> list[int]:
    """How many blocks of others each party corrects as a relay."""
    relayed = Counter(hop.end for route in asked.routes for hop in route[:-1] if hop.corrects)
    return [relayed[str(party + 1)] for party in range(len(asked.routes))]


def qubits(asked: Experiment) -> Qubits:
    """Those of one attempt: each station holds its blocks, and an ancilla for each check."""
    station = asked.code.n + len(asked.code.checks)
    needs = station * len(asked.routes), [station * (1 + each) for each in _relayed(asked)]
    if (shortage := _shortage(asked, *needs)) is not None:
        raise InputError(shortage)
    return _together(asked, *needs)


@dataclass(frozen=True)
class Schedule:
    """The times of one attempt, in seconds. Attempts overlap, so the hub never waits.

    Attributes:
        obstacle: Why decay cannot be put inside the circuits, if the hardware would allow it.
    """

    asked: Experiment
    timing: Timing
    obstacle: str = ""

    @property
    def decays(self) -> bool:
        """Whether stored qubits decay."""
        return self.timing.t2 < math.inf

    @property
    def has_circuit_time(self) -> bool:
        """Whether gates or measurements take any time."""
        return bool(self.timing.cycle or self.timing.readout)

    @cached_property
    def decaying_hardware(self) -> Hardware | None:
        """The hardware with decay inside its circuits, if there is any and it can have that."""
        if self.obstacle or not (self.decays and self.has_circuit_time):
            return None
        hardware = get_hardware(self.asked.hardware)
        with blamed_on(f"hardware {hardware.name}"):
            return hardware.with_decay(self.timing)

    @cached_property
    def _seconds(self) -> tuple[float, float]:
        if not self.has_circuit_time:
            return 0.0, 0.0
        hardware = self.decaying_hardware or get_hardware(self.asked.hardware)
        with blamed_on(f"hardware {hardware.name}"):
            return hardware.seconds(self.asked, self.timing)

    @property
    def measuring(self) -> float:
        """All the rounds at the hub, or at a relay."""
        return self._seconds[0]

    @property
    def at_party(self) -> float:
        """A party's rounds, and any un-encoding."""
        return self._seconds[1]

    @property
    def period(self) -> float:
        """Between a block's qubits. Over heralded pairs, whoever teleports them counts the time."""
        return 0.0 if self.asked.has_pair_links else self.timing.period

    @property
    def projecting(self) -> float:
        """From a block's first raw copy until it can leave the hub."""
        return self.asked.code.n * self.period + self.measuring

    @property
    def sending(self) -> float:
        """From a block's first qubit to its last. Each spends that long at one end or the other."""
        return (self.asked.code.n - 1) * self.period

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
        return self.projecting + max(self.arrivals) + self.at_party + answer

    def _needs(self, answer: float, interval: float) -> tuple[int, list[int]]:
        """The qubits of the hub and of each party, if an attempt begins every `interval`."""

        def at_once(seconds: float) -> int:
            return max(1, math.ceil(seconds / interval - 1e-12))

        asked, n, checks = self.asked, self.asked.code.n, len(self.asked.code.checks)
        at_hub, at_parties = 0, []
        for route, slack, relayed in zip(asked.routes, self.slack, _relayed(asked), strict=True):
            held = (self.sending if route else 0.0) + slack + self.at_party + answer
            stays = held if _has_limits(asked) and not route else 0.0
            at_hub += (n + checks) * at_once(self.projecting + stays)
            as_relay = (n + checks) * relayed * at_once(self.sending + self.measuring)
            at_parties.append(n * at_once(held) + checks * at_once(self.at_party) + as_relay)
        return at_hub, at_parties

    def interval(self, answer: float) -> float:
        """From one attempt to the next: as short as the source and the memories allow.

        If no memory is given, new copies fill the hub as the last block leaves it.
        """
        if not (_has_limits(self.asked) and self.period):
            return self.projecting

        def fits(interval: float) -> bool:
            return _shortage(self.asked, *self._needs(answer, interval)) is None

        short, long = self.asked.code.n * self.period, self.latency(answer)
        if fits(short):
            return short
        for _ in range(_BISECTIONS):
            middle = math.sqrt(short * long)
            short, long = (short, middle) if fits(middle) else (middle, long)
        return long

    def qubits(self, answer: float, interval: float) -> Qubits:
        """Later blocks arrive while a party still holds earlier ones."""
        return _together(self.asked, *self._needs(answer, interval))
