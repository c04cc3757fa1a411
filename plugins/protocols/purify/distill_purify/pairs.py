"""The Bell pairs of one link, level by level."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from distill_core import InputError
from distill_machine import Purified, Supply
from distill_purify.devices import Devices
from distill_purify.paulis import Errors, Floats, errors_of, in_turn
from distill_purify.waits import Wait

MIN_YIELD = 1e-100  # so that times and their squares stay finite


class Pairs(NamedTuple):
    """The pairs that one link holds after some levels. Times are 0 without timing.

    Attributes:
        errors: (px, py, pz) on a pair that is kept: the mean over a block's outputs.
        yield_: Pairs out for each pair sent.
        acceptance: The product of the levels' chances to keep a block.
        batch: How many pairs come out together: the product of the levels' k.
        memory: The most qubits that each end holds at once.
        wait: The seconds from one batch to the next, as (least, mean, variance).
        lag: For raw pairs, the seconds from sending one until both ends know that it is there.
            After a level that only corrects, those until the far end has its correction.
        delay: The seconds that a signal takes along the link.
        levels: How many levels the pairs have been through.
    """

    errors: Errors
    yield_: float
    acceptance: float
    batch: int
    memory: int
    wait: Wait
    lag: float
    delay: float
    levels: int = 0

    @property
    def infidelity(self) -> float:
        """Of one pair."""
        return sum(self.errors)


class LevelCost(NamedTuple):
    """What a level costs.

    Attributes:
        n: The pairs that go into a block.
        k: The pairs that come out.
        steps: The depth of its circuit.
        is_two_way: Whether it may discard, so that each end waits for the other's outcomes.
        overtime: The seconds that its readouts add to so many cycles.
    """

    n: int
    k: int
    steps: int
    is_two_way: bool
    overtime: float = 0.0

    def duration(self, devices: Devices) -> float:
        """The seconds of its circuit."""
        return max(0.0, self.steps * devices.cycle + self.overtime)


def pairs_from_data(data: Sequence[Any]) -> Pairs:
    """Pairs whose tuples a store has turned into lists."""
    pairs = Pairs(*data)
    px, py, pz = pairs.errors
    return pairs._replace(errors=(px, py, pz), wait=Wait(*pairs.wait))


def raw_pairs(supply: Supply, delay: float, devices: Devices) -> Pairs:
    """The pairs that arrive over a link."""
    wait = Wait(devices.period, devices.period).until_success(supply.success)
    yield_ = supply.success if supply.counts_failures else 1.0
    return Pairs(errors_of(supply.table), yield_, 1.0, 1, 1, wait, supply.lag, delay)


def as_pairs(purified: Purified, raw: Pairs) -> Pairs:
    """Another protocol's pairs. Their wait has one herald and no gates, so it is only a guide."""
    used = purified.batch * raw.yield_ / purified.yield_
    return Pairs(
        purified.errors, purified.yield_, 1.0, purified.batch, purified.memory,
        raw.wait.times(used).plus(raw.lag), 0.0, raw.delay, levels=1,
    )  # fmt: skip


def aged_inputs(inputs: list[Floats], pairs: Pairs, devices: Devices, end: int) -> list[Floats]:
    """A block's inputs, once both halves of each have waited for the later ones."""
    if devices.memory_time == math.inf:
        return inputs
    return [
        in_turn(channel, devices.decay(2 * pairs.wait.times(len(inputs) - number).at(end)))
        for number, channel in enumerate(inputs, 1)
    ]


def herald_wait(pairs: Pairs) -> float:
    """The seconds before a pair that has been made can be used. A correction can come later."""
    return 0.0 if pairs.levels else pairs.lag


def reply_wait(pairs: Pairs, cost: LevelCost) -> float:
    """The seconds until each end has the other's outcomes, if it must wait for them."""
    return pairs.delay if cost.is_two_way else 0.0


def after_level(pairs: Pairs, cost: LevelCost, kept: Floats, devices: Devices) -> Pairs:
    """The next pairs, given the chance that a block is kept with each error on an output."""
    total = float(kept.sum())
    chance = min(1.0, total) if cost.is_two_way else 1.0
    yield_ = pairs.yield_ * chance * cost.k / cost.n
    if yield_ < MIN_YIELD:
        raise InputError(f"no block is ever kept on a link: its yield is below {MIN_YIELD:g}")
    reply = reply_wait(pairs, cost)
    attempt = pairs.wait.times(cost.n).plus(herald_wait(pairs) + cost.duration(devices) + reply)
    return Pairs(
        errors_of(in_turn(kept / total, devices.decay(2 * reply))),
        yield_,
        pairs.acceptance * chance,
        pairs.batch * cost.k,
        max(cost.n * pairs.batch, (cost.n - 1) * pairs.batch + pairs.memory),
        attempt.until_success(chance, pairs.batch),
        pairs.delay - reply,
        pairs.delay,
        pairs.levels + 1,
    )
