"""The network as Bell pairs see it, and what teleporting over their links delivers."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypedDict

from distill_core import HUB, Experiment, Interval, Noise, Qubits, State, segments, state_infidelity
from distill_purify.devices import TELEPORT_STEPS, Devices
from distill_purify.pairs import Pairs, pairs_from_data, raw_pairs
from distill_purify.paulis import (
    Errors,
    Floats,
    as_logical,
    channel_of,
    errors_of,
    in_turn,
    on_arrival,
)
from distill_purify.waits import Wait, slowest, slowest_arrival


class PartyPath(NamedTuple):
    """The path from the hub to one party.

    Attributes:
        source: The source's noise on its qubit.
        direct: All that its qubit suffers if it is sent, and not teleported.
        links: The number of each link.
    """

    source: Errors
    direct: Errors
    links: tuple[int, ...]


class PairNetworkData(TypedDict):
    """A `PairNetwork` without its state, as a store keeps it. Its `arms` are the paths."""

    devices: list[str]
    raw: Sequence[Pairs]
    arms: Sequence[PartyPath]
    party_arms: Sequence[int]
    nodes: Sequence[tuple[Sequence[int], Sequence[int]]]


class Delivery(NamedTuple):
    """What a chain delivers. Each field is the one of `Result` with the same name.

    Attributes:
        infidelity_per_copy: Of one copy of the state.
        yield_: Copies out for each pair sent on the link of lowest yield.
        states_per_second: None without timing.
        latency: Likewise.
        qubits: For the party that needs most, and for the hub.
    """

    infidelity_per_copy: Interval
    yield_: float
    states_per_second: float | None
    latency: float | None
    qubits: Qubits


def is_direct(links: Sequence[Pairs]) -> bool:
    """Whether the state's own qubits are sent, since nothing is distilled and nothing lost."""
    return all(pairs.levels == 0 and pairs.yield_ == 1 for pairs in links)


@dataclass(frozen=True, eq=False)
class PairNetwork:
    """Who is joined by which link. A link here runs from one correcting node to the next.

    Attributes:
        state: What is teleported.
        raw: The pairs that each distinct link gives before any level.
        paths: Each distinct path to a party.
        party_paths: The number of each party's path.
        nodes: For the hub and then each distinct party, the links that it sends on and receives.
        noises: The channel of each distinct link. A store does not keep them.
    """

    state: State
    devices: Devices
    raw: Sequence[Pairs]
    paths: Sequence[PartyPath]
    party_paths: Sequence[int]
    nodes: Sequence[tuple[Sequence[int], Sequence[int]]]
    noises: Sequence[Noise] = ()

    @staticmethod
    def of(experiment: Experiment) -> PairNetwork:
        devices, source = Devices.of(experiment), experiment.source_noise or Noise()
        links: dict[Noise, int] = {}
        paths: dict[PartyPath, int] = {}
        known: dict[tuple[Noise, ...], PartyPath] = {}
        party_paths = []
        names = [HUB, *[str(party + 1) for party in range(len(experiment.routes))]]
        nodes: dict[str, tuple[list[int], list[int]]] = {name: ([], []) for name in names}
        for party, route in enumerate(experiment.routes):
            noises = (source.for_party(party), *segments(route))
            own = tuple([links.setdefault(noise, len(links)) for noise in noises[1:]])
            if noises not in known:
                channels = list(map(on_arrival, noises))
                known[noises] = PartyPath(
                    errors_of(channels[0]), errors_of(in_turn(*channels)), own
                )
            party_paths.append(paths.setdefault(known[noises], len(paths)))
            stops = [HUB, *[hop.end for hop in route[:-1] if hop.corrects], str(party + 1)]
            for link, start, end in zip(own, stops, stops[1:], strict=False):
                nodes.setdefault(start, ([], []))[0].append(link)
                nodes.setdefault(end, ([], []))[1].append(link)
        parties = {(tuple(nodes[name][0]), tuple(nodes[name][1])): None for name in names[1:]}
        raw = [raw_pairs(noise, devices) for noise in links]
        ends = [nodes[HUB], *parties]
        return PairNetwork(
            experiment.state, devices, raw, list(paths), party_paths, ends, list(links)
        )

    def to_data(self) -> PairNetworkData:
        return PairNetworkData(
            devices=self.devices.to_data(),
            raw=self.raw,
            arms=self.paths,
            party_arms=self.party_paths,
            nodes=self.nodes,
        )

    @staticmethod
    def from_data(state: State, data: PairNetworkData) -> PairNetwork:
        raw, paths = map(pairs_from_data, data["raw"]), [PartyPath(*path) for path in data["arms"]]
        devices = Devices.from_data(data["devices"])
        return PairNetwork(state, devices, list(raw), paths, data["party_arms"], data["nodes"])

    @cached_property
    def uses(self) -> Counter[int]:
        """How many links there are of each kind."""
        return Counter(link for path in self.party_paths for link in self.paths[path].links)

    def block_inputs(self, link: int, pairs: Pairs, n: int) -> list[Floats]:
        """The channels of n of a link's pairs. Raw ones follow any rates for each qubit."""
        if pairs.levels or len((noise := self.noises[link]).paulis) == 1:
            return [channel_of(pairs.errors)] * n
        each = [Noise(*rates, km=noise.km) for rates in zip(*noise.rates(n), strict=True)]
        return [channel_of(raw_pairs(own, self.devices).errors) for own in each]

    def _delay(self, path: PartyPath) -> float:
        return sum(self.raw[link].delay for link in path.links)

    def all_ready(self, links: Sequence[Pairs]) -> float:
        """The mean seconds until the slowest link has its batch."""
        if self.devices.timing is None or is_direct(links):
            return self.devices.period
        arrivals: Counter[tuple[float, float]] = Counter()
        waits: Counter[Wait] = Counter()
        for link, count in self.uses.items():
            arrivals[links[link].yield_, links[link].lag] += count
            waits[links[link].wait] += count
        if links[0].levels == 0:
            return slowest_arrival(arrivals, self.devices.period)
        return slowest(waits)

    def added_noise(self, links: Sequence[Pairs], ready: float) -> list[Floats]:
        """For each path, all that a delivered qubit suffers besides the errors of its pairs."""
        devices, farthest = self.devices, max(map(self._delay, self.paths))
        teleportation, channels = devices.teleportation(), []
        for path in self.paths:
            if is_direct(links):
                wait = devices.decay(farthest - self._delay(path))
                channels.append(in_turn(channel_of(path.direct), wait))
                continue
            own = [links[link] for link in path.links]
            waited = farthest + TELEPORT_STEPS * devices.cycle
            waited += sum(2 * max(0.0, ready - pairs.wait.mean - pairs.lag) for pairs in own)
            steps = [teleportation] * len(own)
            channels.append(in_turn(channel_of(path.source), devices.decay(waited), *steps))
        return channels

    def channels(self, links: Sequence[Pairs], ready: float) -> list[Floats]:
        """For each path, the channel on a delivered qubit."""
        if is_direct(links):
            return self.added_noise(links, ready)
        return [
            in_turn(added, *[channel_of(links[link].errors) for link in path.links])
            for path, added in zip(self.paths, self.added_noise(links, ready), strict=True)
        ]

    def qubits(self, links: Sequence[Pairs]) -> Qubits:
        """Each end of a link needs its memory, and the sender also the pairs under way."""
        if is_direct(links):
            return Qubits(party=1, hub=self.state.parties)
        period, batch = self.devices.period, links[0].batch
        under_way = [math.ceil(raw.lag / period - 1e-9) if period else 0 for raw in self.raw]
        hub, *parties = (
            sum(links[link].memory + under_way[link] for link in sent)
            + sum(links[link].memory for link in received)
            for sent, received in self.nodes
        )
        return Qubits(party=max(batch, *parties), hub=hub + batch * self.state.parties)

    def delivery(self, links: Sequence[Pairs]) -> Delivery:
        """The figures of one copy."""
        ready = self.all_ready(links)
        channels = [as_logical(channel) for channel in self.channels(links, ready)]
        infidelity = state_infidelity(self.state, [channels[path] for path in self.party_paths])
        yield_ = min((pairs.yield_ for pairs in links), default=1.0)
        if self.devices.timing is None:
            return Delivery(infidelity, yield_, None, None, self.qubits(links))
        attempt = ready if is_direct(links) else ready + TELEPORT_STEPS * self.devices.cycle
        rate = (links[0].batch if links else 1) / attempt
        latency = attempt + max(map(self._delay, self.paths))
        return Delivery(infidelity, yield_, rate, latency, self.qubits(links))
