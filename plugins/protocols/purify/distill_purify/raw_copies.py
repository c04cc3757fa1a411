"""How the raw copies of recurrence reach the parties: sent whole, or made from Bell pairs."""

from __future__ import annotations

import dataclasses
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from functools import reduce

from distill_core import HUB, Experiment, InputError, Noise
from distill_machine import Effect, Machine, Operation, Qubit, Supply, error_table
from distill_purify import describing
from distill_purify.clocked import Made, own_links
from distill_purify.devices import Devices
from distill_purify.fusion import on_qubit
from distill_purify.network import PairNetwork, yield_of
from distill_purify.paulis import Floats, arrival_probability, channel_of, in_turn
from distill_purify.stabilizer_basis import StabilizerBasis
from distill_purify.waits import Wait


class RawCopies(ABC):
    """Tables here are those of `StabilizerBasis`.

    Args:
        source: Each party's noise from the source.

    Attributes:
        qubits: Of a copy, for the clock.
        exchange: The seconds in which every party hears from every other, through the hub.
        yield_: Copies that arrive, for each copy sent or each pair on the neediest link.
        wait: From one copy to the next.
        lag: The further seconds until a copy can be used.
        in_flight: The further qubits that each node holds, for attempts not yet answered.
        is_overlapped: Whether a copy can be begun while the last one is under way.
    """

    yield_: float
    wait: Wait
    lag: float
    in_flight: Counter[str]
    is_overlapped: bool
    notes: list[str]

    def __init__(
        self, experiment: Experiment, basis: StabilizerBasis, source: Sequence[Floats]
    ) -> None:
        self._machine, self._devices = Machine(experiment), Devices.of(experiment)
        self._basis, self._source = basis, source
        placed = zip(self._machine.nodes, basis.masks, strict=True)
        self.qubits = [Qubit(node, x, z) for node, (x, z) in placed]
        lengths = [sum(hop.noise.km for hop in route) for route in experiment.routes]
        self._delays = list(map(self._devices.delay, lengths))
        self.exchange = sum(sorted(self._delays)[-2:])

    @abstractmethod
    def tables(self, waits: int) -> list[Floats]:
        """Those of the first step's two copies, with any random waits at one end of their range."""

    @abstractmethod
    def made(self, *, with_errors: bool) -> list[Made]:
        """The same two copies, for the clock."""

    @abstractmethod
    def needs(self, kept: int) -> Counter[str]:
        """The qubits at each node, while a copy is made and so many others are kept."""

    @abstractmethod
    def costs(self) -> Counter[str]:
        """Of one copy."""


class SentCopies(RawCopies):
    """A copy that loses a qubit is dropped, and sent again."""

    is_overlapped = True

    def __init__(
        self, experiment: Experiment, basis: StabilizerBasis, source: Sequence[Floats]
    ) -> None:
        super().__init__(experiment, basis, source)
        self._routes = [
            reduce(Noise.then, [hop.noise for hop in route], Noise()) for route in experiment.routes
        ]
        self.yield_ = math.prod(map(arrival_probability, self._routes))
        if self.yield_ == 0:
            raise InputError("no copy ever arrives whole")
        period, nodes = self._devices.period, self._machine.nodes
        self.wait = Wait(period, period).until_success(self.yield_)
        self.lag = max(self._delays) + (self.exchange if self.yield_ < 1 else 0)
        # A party holds each qubit that arrives until it knows that the others have theirs.
        early = math.ceil(self.lag / period - 1e-9) - 1 if period and self.yield_ < 1 else 0
        self.in_flight = Counter(dict.fromkeys(nodes, max(0, early)))
        self.notes = []
        if any(hop.corrects for route in experiment.routes for hop in route[:-1]):
            self.notes.append("The copies travel with no code, so relays pass them on uncorrected.")

    def tables(self, waits: int) -> list[Floats]:
        channels: tuple[list[Floats], list[Floats]] = [], []
        for source, route, delay in zip(self._source, self._routes, self._delays, strict=True):
            waiting = self._devices.decay(self.lag - delay)
            for copy, rates in zip(channels, route.rates(2)[0].tolist(), strict=True):
                copy.append(in_turn(source, channel_of(rates), waiting))
        return [self._basis.after_noise(self._basis.perfect(), each) for each in channels]

    def made(self, *, with_errors: bool) -> list[Made]:
        holders, parties = tuple(self.in_flight), self._basis.parties
        supply = Supply(
            (HUB, *holders),
            error_table(parties if with_errors else 0, []),
            self.qubits if with_errors else (),
            self.yield_,
            self._devices.period,
            lag=self.lag,
            in_flight=max(self.in_flight.values()),
            holders=holders,
        )
        if not with_errors:
            return [supply] * 2
        (first,), (second,) = self.tables(0)
        if (first == second).all():
            return [dataclasses.replace(supply, table=first)] * 2
        unchanged = [[1 << bit for bit in range(parties)]]
        return [
            Operation([supply], [Effect(unchanged, table)], parties, self.qubits)
            for table in (first, second)
        ]

    def needs(self, kept: int) -> Counter[str]:
        needs = Counter({HUB: self._basis.parties})
        for node in self._machine.nodes:
            needs[node] += kept + (node != HUB)
        return needs

    def costs(self) -> Counter[str]:
        return Counter(qubits_sent=sum(node != HUB for node in self._machine.nodes))


class CopiesFromPairs(RawCopies):
    """Each link tries until it has a pair, and the hub makes a copy of them as `bare` does."""

    is_overlapped = False

    def __init__(
        self, experiment: Experiment, basis: StabilizerBasis, source: Sequence[Floats]
    ) -> None:
        super().__init__(experiment, basis, source)
        self._network = network = PairNetwork.of(dataclasses.replace(experiment, source_noise=None))
        if any(len(link.noise.paulis) > 1 for link in network.kinds):
            raise InputError("recurrence takes no rates for each qubit if it makes copies of pairs")
        raw = network.raw
        self.yield_, self.lag, self.in_flight = yield_of(raw), 0.0, network.in_flight
        self._joining = network.duration + network.reply(raw)
        least = max(pairs.wait.least + pairs.lag for pairs in raw)
        spread = sum(raw[kind].wait.variance * count for kind, count in network.uses.items())
        mean = network.all_ready(raw)
        self.wait = Wait(least, max(least, mean), spread).plus(self._joining)
        self.notes = describing.route_notes(experiment)

    def _table(self, channels: Sequence[Floats]) -> Floats:
        """Of the source, a channel on each path, and the faults of a fusion."""
        basis, network = self._basis, self._network
        own = zip(self._source, network.party_paths, basis.masks, strict=True)
        faults = [on_qubit(in_turn(source, channels[path]), *masks) for source, path, masks in own]
        for fault in network.fusion_faults:
            faults.append([(chance, basis.of_generators(pattern)) for chance, pattern in fault])
        return error_table(basis.parties, faults)

    def tables(self, waits: int) -> list[Floats]:
        network = dataclasses.replace(self._network, waits=waits)
        return [self._table(network.channels(network.raw))[None]] * 2

    def made(self, *, with_errors: bool) -> list[Made]:
        network = self._network
        links, places = own_links(network)
        pairs = [self._machine.pair(link) for link, _ in links]
        if not with_errors:
            return [Operation.timed_alone(pairs, 1.0, duration=self._joining)] * 2
        maps = [masks for masks, own in zip(self._basis.masks, places, strict=True) for _ in own]
        effect = Effect(maps, self._table(network.joining_noise(network.raw)))
        bits = self._basis.parties
        return [Operation(pairs, [effect], bits, self.qubits, duration=self._joining)] * 2

    def needs(self, kept: int) -> Counter[str]:
        needs = self._network.needs(self._network.raw)
        for node in self._machine.nodes:
            needs[node] += kept
        return needs

    def costs(self) -> Counter[str]:
        return Counter(describing.costs(self._network, self._network.raw, [], []))
