"""A chain as a process for the clock, which draws the real waits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distill_core import InputError, Link
from distill_machine import (
    Delivered,
    Effect,
    Ending,
    Held,
    Machine,
    Operation,
    Process,
    Supply,
    Teleportation,
    after_errors,
)
from distill_purify.chain import ExactLevel
from distill_purify.exact import sums_for
from distill_purify.fusion import Fault
from distill_purify.levels import rotated_letters
from distill_purify.network import PairNetwork, without_errors
from distill_purify.pairs import LevelCost, Pairs, reply_wait
from distill_purify.paulis import X, Z, channel_of, errors_of

Made = Supply | Operation
MAX_LINKS = 256  # the clock looks at every link after each event
MAX_PAIRS = 1e6  # that one delivery uses up, on average


class TooLargeError(InputError):
    """The clock cannot carry this, so that closed forms must stand in."""


@dataclass(frozen=True, eq=False)
class FusionEnding(Teleportation):
    """The pairs' errors land on the parties as in teleportation, and the hub's are shared.

    Attributes:
        faults: Those of the hub's qubits.
    """

    faults: Sequence[Fault] = ()

    def deliver(self, held: Sequence[Held]) -> Delivered:
        flips = super().deliver(held).flips
        assert flips is not None
        for fault in self.faults:
            flips = after_errors(flips, fault)
        return Delivered(flips[:, 1:].sum(axis=1), flips)


@dataclass(frozen=True, eq=False)
class TimedEnding(Ending):
    """It takes its time and reports no errors, for a run whose infidelity is known without it."""

    duration: float = 0.0
    reply: float = 0.0

    def deliver(self, held: Sequence[Held]) -> Delivered:
        return Delivered(np.zeros(len(held[0].seconds)))


def _raw_inputs(machine: Machine, link: Link, n: int) -> list[Made]:
    """The pairs of a first block, which follow any rates for each qubit."""
    if len(link.noise.paulis) == 1:
        return [machine.pair(link)] * n
    supply = machine.pair(without_errors(link))
    return [
        Operation([supply], [Effect([[X, Z]], channel_of(rates))], 2, supply.qubits)
        for rates in link.noise.rates(n)[0].tolist()
    ]


def _turns(inputs: Sequence[Made], is_raw: bool) -> list[int] | None:
    """Raw pairs are sent back to back. Later inputs need the same qubits, one after another."""
    return None if is_raw else [0] * len(inputs)


def made_by(
    levels: Sequence[ExactLevel], machine: Machine, link: Link, first: Made | None = None
) -> Made:
    """The pairs of one link after some levels, with their errors.

    Args:
        first: What feeds the first level, if not the link's raw pairs.
    """
    made = first
    for each in levels:
        code, corrections = each.level.code, each.corrections
        if corrections is not None and (corrections.kept & corrections.failed).any():
            raise TooLargeError(f"the decoder of level {each.level.spec} can find no correction")
        inputs = _raw_inputs(machine, link, code.n) if made is None else [made] * code.n
        letters = rotated_letters(each.level)
        made = Operation(
            inputs,
            sums_for(code).effects(letters or [X, Z], each.devices, corrections),
            2,
            inputs[0].qubits,
            duration=each.cost.duration(each.devices),
            reply=reply_wait(each.pairs, each.cost),
            turns=_turns(inputs, made is None),
            twirls=letters is None,
        )
    return made or machine.pair(link)


def _timed_by(
    levels: Sequence[tuple[LevelCost, Pairs, Pairs]], network: PairNetwork, made: Made
) -> Made:
    """The same without errors, from each level's cost and the pairs before and after it."""
    for cost, before, after in levels:
        inputs = [made] * cost.n
        made = Operation.timed_alone(
            inputs,
            after.acceptance / before.acceptance,
            cost.k,
            duration=cost.duration(network.devices),
            reply=reply_wait(before, cost),
            turns=_turns(inputs, not before.levels),
        )
    return made


def own_links(network: PairNetwork) -> tuple[list[tuple[Link, int]], list[list[int]]]:
    """Every party's links with their kinds, and for each party their places in that list."""
    links: list[tuple[Link, int]] = []
    places = []
    for route, path in zip(network.routes, network.party_paths, strict=True):
        places.append(list(range(len(links), len(links) + len(route))))
        links += zip(route, network.paths[path].links, strict=True)
    return links, places


def require_room(links: int, pairs: float) -> None:
    """Refuse a process that has so many links, or uses up so many pairs for each delivery."""
    if links > MAX_LINKS:
        raise TooLargeError(f"it has {links:,} links, past the clock's {MAX_LINKS}")
    if pairs > MAX_PAIRS:
        raise TooLargeError(f"one delivery takes {pairs:.2g} pairs, past the clock's {MAX_PAIRS:g}")


def _process(
    network: PairNetwork, links: Sequence[Pairs], inputs: Sequence[Made], ending: Ending
) -> Process:
    assert network.machine is not None
    if (reason := Process.refusal(inputs)) is not None:
        raise TooLargeError(reason)
    return Process(network.machine, inputs, ending, network.needs(links))


def _require_room_for(network: PairNetwork, links: Sequence[Pairs]) -> None:
    used = (
        count * links[kind].batch * network.raw[kind].yield_ / links[kind].yield_
        for kind, count in network.uses.items()
    )
    require_room(network.uses.total(), sum(used))


def full_process(
    network: PairNetwork,
    links: Sequence[Pairs],
    applied: Sequence[Sequence[ExactLevel]],
    firsts: Sequence[Made | None],
) -> Process:
    """The chain with all its errors.

    Args:
        links: The pairs of each kind of link at the end, by the closed forms.
        applied: Each level, on each kind of link.
        firsts: What feeds the first level, on each of `own_links`.
    """
    assert network.machine is not None
    _require_room_for(network, links)
    own, places = own_links(network)
    inputs = [
        made_by([level[kind] for level in applied], network.machine, link, first)
        for (link, kind), first in zip(own, firsts, strict=True)
    ]
    added = np.array(list(map(errors_of, network.joining_noise(links))))[network.party_paths]
    parts = network.state, places, added, network.duration, network.reply(links)
    faults = network.fusion_faults
    return _process(
        network, links, inputs, FusionEnding(*parts, faults) if faults else Teleportation(*parts)
    )


def timed_process(
    network: PairNetwork,
    links: Sequence[Pairs],
    levels: Sequence[Sequence[tuple[LevelCost, Pairs, Pairs]]],
    firsts: Sequence[Made | None],
) -> Process:
    """The chain's times alone. `levels` has those of `_timed_by`, for each kind of link."""
    assert network.machine is not None
    _require_room_for(network, links)
    inputs = [
        _timed_by(levels[kind], network, first or network.machine.pair(link))
        for (link, kind), first in zip(own_links(network)[0], firsts, strict=True)
    ]
    return _process(network, links, inputs, TimedEnding(network.duration, network.reply(links)))
