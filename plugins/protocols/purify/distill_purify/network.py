"""The network as Bell pairs see it, and the state that is made from the pairs of its links."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, NotRequired, TypedDict

from distill_core import (
    HUB,
    Experiment,
    InputError,
    Interval,
    Link,
    Noise,
    Qubits,
    State,
    state_infidelity,
)
from distill_machine import Machine, error_table
from distill_purify.devices import Devices
from distill_purify.fusion import Fault, fusion_faults, on_qubit, party_masks, rounds_to_fuse
from distill_purify.pairs import Pairs, herald_wait, pairs_from_data, raw_pairs
from distill_purify.paulis import (
    Errors,
    Floats,
    arrival_probability,
    as_logical,
    channel_of,
    entangled_parties,
    errors_of,
    in_turn,
    on_arrival,
)
from distill_purify.slowest_link import SlowestLink
from distill_purify.waits import VALUE

MAX_FUSED_PARTIES = 8  # the faults of a fusion are shared, and so need a table of all parties


class PartyPath(NamedTuple):
    """The path from the hub to one party.

    Attributes:
        source: The source's noise on its qubit.
        direct: All that its qubit suffers if it is sent, and not teleported.
        links: The number of each link.
        is_swapped: Whether the hub's Bell measurement on two parties' pairs is laid on this one.
    """

    source: Errors
    direct: Errors
    links: tuple[int, ...]
    is_swapped: bool = False


class PairNetworkData(TypedDict):
    """A `PairNetwork` without its state, as a store keeps it. Its `arms` are the paths."""

    devices: list[str]
    raw: Sequence[Pairs]
    arms: Sequence[PartyPath]
    party_arms: Sequence[int]
    joining: NotRequired[Literal["teleport", "fuse"]]
    can_send: NotRequired[bool]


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


def can_send_copies(experiment: Experiment) -> bool:
    """Whether the hub can send all qubits of a copy at once, with no need of pairs."""
    ports = experiment.timing.ports if experiment.timing else math.inf
    return not experiment.has_pair_links and ports >= sum(map(bool, experiment.routes))


def _can_fuse(state: State, remote: int) -> bool:
    if not 1 < state.parties <= MAX_FUSED_PARTIES or remote < state.parties - 1:
        return False
    # Any entangled state of two qubits is a Bell pair, after a gate on either one.
    return state.is_ghz or (state.parties == 2 and all(entangled_parties(state)))


@dataclass(frozen=True, eq=False)
class PairNetwork:
    """Who is joined by which link. A link here is one that makes Bell pairs of its own.

    Attributes:
        state: What is delivered.
        raw: The pairs that each distinct link gives before any level.
        paths: Each distinct path to a party.
        party_paths: The number of each party's path.
        fuses: Whether the pairs themselves become the state. Otherwise it is teleported.
        can_send: Whether the state's own qubits could be sent.
        waits: Which end of its range every random wait is given; see `Wait.at`.
        machine: A store keeps neither this, nor the two that follow.
        kinds: One of each distinct link.
        routes: Each party's own links.
    """

    state: State
    devices: Devices
    raw: Sequence[Pairs]
    paths: Sequence[PartyPath]
    party_paths: Sequence[int]
    fuses: bool
    can_send: bool
    waits: int = VALUE
    machine: Machine | None = None
    kinds: Sequence[Link] = ()
    routes: Sequence[Sequence[Link]] = ()

    @staticmethod
    def of(experiment: Experiment) -> PairNetwork:
        machine, devices, state = Machine(experiment), Devices.of(experiment), experiment.state
        routes = [machine.links_to(party) for party in range(state.parties)]
        kinds = {link.noise: link for route in routes for link in route}
        numbers = {noise: number for number, noise in enumerate(kinds)}
        fuses = _can_fuse(state, sum(map(bool, routes)))
        source, party_paths = experiment.source_noise or Noise(), []
        paths: dict[PartyPath, int] = {}
        known: dict[tuple[Noise, ...], PartyPath] = {}
        for party, route in enumerate(routes):
            noises = (source.for_party(party), *[link.noise for link in route])
            if noises not in known:
                channels = list(map(on_arrival, noises))
                own = tuple([numbers[noise] for noise in noises[1:]])
                direct = errors_of(in_turn(*channels))
                known[noises] = PartyPath(errors_of(channels[0]), direct, own)
            is_swapped = fuses and state.parties == 2 and party == 1 and all(routes)
            path = known[noises]._replace(is_swapped=is_swapped)
            party_paths.append(paths.setdefault(path, len(paths)))
        raw = [arriving_pairs(machine, link, devices) for link in kinds.values()]
        return PairNetwork(
            state, devices, raw, list(paths), party_paths, fuses, can_send_copies(experiment),
            machine=machine, kinds=list(kinds.values()), routes=routes,
        )  # fmt: skip

    def to_data(self) -> PairNetworkData:
        return PairNetworkData(
            devices=self.devices.to_data(),
            raw=self.raw,
            arms=self.paths,
            party_arms=self.party_paths,
            joining="fuse" if self.fuses else "teleport",
            can_send=self.can_send,
        )

    @staticmethod
    def from_data(state: State, data: PairNetworkData) -> PairNetwork:
        raw, paths = map(pairs_from_data, data["raw"]), [PartyPath(*path) for path in data["arms"]]
        devices, fuses = Devices.from_data(data["devices"]), data.get("joining") == "fuse"
        return PairNetwork(
            state, devices, list(raw), paths, data["party_arms"], fuses, data.get("can_send", True)
        )

    @cached_property
    def uses(self) -> Counter[int]:
        """How many links there are of each kind."""
        return Counter(link for path in self.party_paths for link in self.paths[path].links)

    @cached_property
    def remote(self) -> list[int]:
        """The parties that are not at the hub."""
        return [party for party, path in enumerate(self.party_paths) if self.paths[path].links]

    def is_direct(self, links: Sequence[Pairs]) -> bool:
        """Whether the state's own qubits are sent, since nothing is distilled and nothing lost."""
        return self.can_send and all(pairs.levels == 0 and pairs.yield_ == 1 for pairs in links)

    def block_inputs(self, link: int, pairs: Pairs, n: int) -> list[Floats]:
        """The channels of n of a link's pairs. Raw ones follow any rates for each qubit."""
        if pairs.levels or len((kind := self.kinds[link]).noise.paulis) == 1:
            return [channel_of(pairs.errors)] * n
        assert self.machine is not None
        waiting = self.machine.pair(without_errors(kind)).table
        return [in_turn(waiting, channel_of(rates)) for rates in kind.noise.rates(n)[0].tolist()]

    # What is done once every link has its pairs.

    @cached_property
    def _gate_steps(self) -> int:
        """Relays swap in the first."""
        has_relays = any(len(path.links) > 1 for path in self.paths)
        return max(has_relays, rounds_to_fuse(len(self.remote)) if self.fuses else 1)

    @property
    def duration(self) -> float:
        """The seconds of the gates and measurements; 0 if a pair is already the state."""
        return self._gate_steps and self._gate_steps * self.devices.cycle + self.devices.readout

    def _delay(self, path: PartyPath) -> float:
        return sum(self.raw[link].delay for link in path.links)

    def reply(self, links: Sequence[Pairs]) -> float:
        """The further seconds until the last party has its correction, or its own qubit."""
        if self._gate_steps or self.is_direct(links):
            return max(map(self._delay, self.paths))
        return links[0].lag - herald_wait(links[0])

    @cached_property
    def fusion_faults(self) -> list[Fault]:
        """Those that cannot be laid on one party."""
        if not self.fuses or self.state.parties == 2:
            return []
        masks, keeps_last = party_masks(self.state), len(self.remote) < self.state.parties
        far_ends = [masks[party] for party in self.remote]
        faults = fusion_faults(far_ends, self.devices, keeps_last=keeps_last)
        return [fault for fault in faults if any(chance for chance, _ in fault)]

    def shared_faults(self, links: Sequence[Pairs]) -> list[Fault]:
        """The same, unless the state is sent."""
        return [] if self.is_direct(links) else self.fusion_faults

    def joining_noise(self, links: Sequence[Pairs]) -> list[Floats]:
        """For each path, what its party's qubit suffers from the source, and from then on."""
        devices, steps, channels = self.devices, self._gate_steps, []
        for path in self.paths:
            seconds, idle = self.duration + self.reply(links), steps and steps + 1
            measurements = len(path.links) - self.fuses + path.is_swapped
            if not path.links and self.fuses and steps:
                # Until then, its qubit is one of those that are being fused.
                fusing = rounds_to_fuse(len(self.remote))
                seconds, idle = seconds - fusing * devices.cycle, idle - fusing
            elif not path.links:
                idle = 0
            waits = devices.decay(max(0.0, seconds)), devices.idling(idle)
            swaps = [devices.bell_measurement()] * measurements
            channels.append(in_turn(channel_of(path.source), *waits, *swaps))
        return channels

    # Closed forms, which give each qubit one wait in place of a random one.

    def slowest(self, links: Sequence[Pairs]) -> SlowestLink:
        """The wait for all links. It needs timing."""
        return SlowestLink(links, self.uses, self.devices.period)

    def all_ready(self, links: Sequence[Pairs]) -> float:
        """The mean seconds until the slowest link has its batch."""
        if self.devices.timing is None or self.is_direct(links):
            return self.devices.period
        return self.slowest(links).mean()

    def latency_within(self, links: Sequence[Pairs], share: float) -> float:
        """The latency within which a share of the deliveries come."""
        if self.is_direct(links):
            return self.devices.period + self.reply(links)
        return self.slowest(links).quantile(share) + self.duration + self.reply(links)

    def speed_limits(self, links: Sequence[Pairs]) -> list[float]:
        """Of the states a second, unless that is exact."""
        return [links[0].batch / (ready + self.duration) for ready in self.slowest(links).limits()]

    def added_noise(self, links: Sequence[Pairs]) -> list[Floats]:
        """For each path, all that a delivered qubit suffers besides the errors of its pairs."""
        decay = self.devices.decay
        if self.is_direct(links):
            farthest = self.reply(links)
            return [
                in_turn(channel_of(path.direct), decay(farthest - self._delay(path)))
                for path in self.paths
            ]
        if self.devices.memory_time == math.inf:
            return self.joining_noise(links)
        waits = self.slowest(links).storage_times(self.waits)
        return [
            in_turn(noise, decay(2 * sum(waits[link] for link in path.links)))
            for path, noise in zip(self.paths, self.joining_noise(links), strict=True)
        ]

    def channels(self, links: Sequence[Pairs]) -> list[Floats]:
        """For each path, the channel on a delivered qubit, without the `shared_faults`."""
        if self.is_direct(links):
            return self.added_noise(links)
        return [
            in_turn(added, *[channel_of(links[link].errors) for link in path.links])
            for path, added in zip(self.paths, self.added_noise(links), strict=True)
        ]

    def flips(self, links: Sequence[Pairs]) -> Floats:
        """The chance of each pattern of flipped generators on one copy."""
        channels, masks = self.channels(links), party_masks(self.state)
        own = [
            on_qubit(channels[p], *each) for p, each in zip(self.party_paths, masks, strict=True)
        ]
        return error_table(self.state.parties, [*own, *self.shared_faults(links)])

    def infidelity(self, links: Sequence[Pairs]) -> Interval:
        """Of one copy."""
        if self.shared_faults(links):
            return Interval.exact(min(1.0, float(self.flips(links)[1:].sum())))
        channels = [as_logical(channel) for channel in self.channels(links)]
        return state_infidelity(self.state, [channels[path] for path in self.party_paths])

    def times(self, links: Sequence[Pairs]) -> tuple[float, float] | tuple[None, None]:
        """The states a second and the mean latency."""
        if self.devices.timing is None:
            return None, None
        attempt = self.all_ready(links) + (0 if self.is_direct(links) else self.duration)
        return (links[0].batch if links else 1) / attempt, attempt + self.reply(links)

    # Memory, which needs the machine.

    @cached_property
    def _link_ends(self) -> dict[str, Counter[int]]:
        """For each node, how many links of each kind end there."""
        ends: dict[str, Counter[int]] = {HUB: Counter()}
        for route, path in zip(self.routes, self.party_paths, strict=True):
            for link, kind in zip(route, self.paths[path].links, strict=True):
                for node in (link.start, link.end):
                    ends.setdefault(node, Counter())[kind] += 1
        return ends

    @cached_property
    def in_flight(self) -> Counter[str]:
        """The qubits that each sender holds for attempts that are not yet answered."""
        assert self.machine is not None
        each = {kind.noise: self.machine.pair(kind).in_flight for kind in self.kinds}
        qubits: Counter[str] = Counter()
        for route in self.routes:
            for link in route:
                qubits[link.start] += each[link.noise]
        return qubits

    def needs(self, links: Sequence[Pairs]) -> Counter[str]:
        """The most qubits that one attempt holds at each node."""
        if self.is_direct(links):
            return Counter({HUB: self.state.parties, **{str(p + 1): 1 for p in self.remote}})
        needs: Counter[str] = Counter()
        for node, kinds in self._link_ends.items():
            needs[node] = sum(count * links[kind].memory for kind, count in kinds.items())
        if not self.fuses:
            needs[HUB] += links[0].batch * self.state.parties
        return needs

    def period_within(self, links: Sequence[Pairs], memory: int) -> float | None:
        """A longer period, if that is what it takes for every party to fit in a memory."""
        assert self.machine is not None
        needs, periods = self.needs(links), []
        senders = Counter(link.start for route in self.routes for link in route)
        for node in set(self.machine.nodes) if not self.is_direct(links) else ():
            if needs[node] <= memory < needs[node] + self.in_flight[node]:
                lag = max(self.raw[kind].lag for kind in self._link_ends[node])
                periods.append(lag / ((memory - needs[node]) // senders[node] + 1))
        return max(periods, default=None)

    def qubits(self, links: Sequence[Pairs]) -> Qubits:
        """For one attempt at a time, with the links at their full speed."""
        assert self.machine is not None
        held = self.needs(links) + (Counter() if self.is_direct(links) else self.in_flight)
        return Qubits(party=max(held[node] for node in self.machine.nodes), hub=held[HUB])

    def delivery(self, links: Sequence[Pairs]) -> Delivery:
        """The figures of one copy."""
        speed, latency = self.times(links)
        return Delivery(self.infidelity(links), yield_of(links), speed, latency, self.qubits(links))


def yield_of(links: Sequence[Pairs]) -> float:
    """That of the link on which it is lowest."""
    return min((pairs.yield_ for pairs in links), default=1.0)


def without_errors(link: Link) -> Link:
    """The link with its loss and its length alone."""
    noise = link.noise
    return link._replace(noise=Noise(erasure=noise.erasure[0], km=noise.km, pairs=noise.pairs))


def arriving_pairs(machine: Machine, link: Link, devices: Devices) -> Pairs:
    """A link's raw pairs."""
    if arrival_probability(link.noise) == 0:
        raise InputError(f"no pair ever arrives over {link.noise.name}")
    return raw_pairs(machine.pair(link), machine.delay(link.noise), devices)
