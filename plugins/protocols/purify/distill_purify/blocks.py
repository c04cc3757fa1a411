"""The figures of all k copies that are teleported over one block of each link."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from distill_core import Interval, LogicalChannel, state_infidelity
from distill_core.sampling import Factor, any_fails, around
from distill_machine import error_table
from distill_purify.exact import MAX_LISTED, Block
from distill_purify.network import PairNetwork
from distill_purify.pairs import Pairs
from distill_purify.paulis import Floats, as_logical, entangled_parties, in_turn


class Copies(NamedTuple):
    """All k copies.

    Attributes:
        infidelity: Of all together.
        bound: The chance that any party's qubits have an error.
        channels: For each path, the channel on its k qubits. None if it is too large to list, or
            if the parties' errors are not independent.
    """

    infidelity: Interval
    bound: Interval
    channels: list[LogicalChannel] | None


def _any(rates: Sequence[tuple[float, int]]) -> float:
    """The chance of one or more among independent failures, each given with its number."""
    factors = [Factor(count, Interval.exact(rate), "") for rate, count in rates if count]
    return any_fails(None, factors).value


def _from_channels(network: PairNetwork, channels: list[LogicalChannel]) -> Copies:
    """The figures, given the channel of each path."""
    parties = Counter(network.party_paths)
    bound = _any([(channels[path].rate, count) for path, count in parties.items()])
    infidelity = state_infidelity(network.state, [channels[path] for path in network.party_paths])
    return Copies(infidelity, Interval.exact(bound), channels)


def one_copy(network: PairNetwork, links: Sequence[Pairs]) -> Copies:
    """The figures of a single copy."""
    if network.shared_faults(links):
        infidelity = network.infidelity(links)
        return Copies(infidelity, infidelity, None)
    channels = network.channels(links)
    return _from_channels(network, [as_logical(channel) for channel in channels])


def _bounded(
    network: PairNetwork, blocks: Sequence[Block], added: Sequence[Floats], k: int
) -> Copies:
    """Bounds: the copies are wrong only if some part fails, and certainly if exactly one does."""
    parts: Counter[tuple[Interval, bool]] = Counter()
    for path, is_entangled in zip(
        network.party_paths, entangled_parties(network.state), strict=True
    ):
        on_any_copy = Interval.exact(_any([(float(added[path][1:].sum()), k)]))
        for rate in (on_any_copy, *[blocks[link].rate for link in network.paths[path].links]):
            parts[rate, is_entangled] += 1
    if network.fusion_faults:
        in_one = float(error_table(network.state.parties, network.fusion_faults)[1:].sum())
        parts[Interval.exact(_any([(in_one, k)])), True] += 1
    bound = around(*[_any([(rate[end], n) for (rate, _), n in parts.items()]) for end in range(3)])
    alone = 0.0
    for part, count in parts.items():
        others = [(each[0].high, n - (each == part)) for each, n in parts.items()]
        if part[1]:
            alone += count * part[0].low * (1 - _any(others))
    return Copies(around(bound.value, alone, bound.high), bound, None)


def all_copies(
    network: PairNetwork,
    links: Sequence[Pairs],
    blocks: Sequence[Block],
    k: int,
    replies: Sequence[float],
) -> Copies:
    """The figures, given each link's last block and its wait for the classical reply."""
    added = [
        in_turn(noise, *[network.devices.decay(2 * replies[link]) for link in path.links])
        for path, noise in zip(network.paths, network.added_noise(links), strict=True)
    ]
    is_plain = not any(noise[1:].any() for noise in added)
    is_listed = (k <= MAX_LISTED or is_plain) and all(each.channel is not None for each in blocks)
    if network.fusion_faults or not is_listed:
        return _bounded(network, blocks, added, k)
    channels = []
    for path, noise in zip(network.paths, added, strict=True):
        parts = [channel for link in path.links if (channel := blocks[link].channel)]
        if noise[1:].any():
            parts += [as_logical(noise, copy, k) for copy in range(k)]
        channels.append(reduce(LogicalChannel.then, parts or [LogicalChannel.perfect(k)]))
    return _from_channels(network, channels)
