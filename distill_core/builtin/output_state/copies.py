"""The errors of the copies that a protocol delivers, with their uncertainty."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import stim

from distill_core.algebra import pauli
from distill_core.algebra.gf2 import Bits
from distill_core.builtin.output_state.patterns import MAX_TABLE_PARTIES, Patterns
from distill_core.errors import InputError
from distill_core.fidelity.infidelity import state_infidelity
from distill_core.model.channel import Floats, LogicalChannel
from distill_core.model.error_table import LOST, ErrorTable
from distill_core.model.interval import Interval, figure
from distill_core.model.result import Result
from distill_core.model.state import State
from distill_core.protocol.local_gates import after_gates
from distill_core.sampling.intervals import around, shares_of

_SHARED = (
    "The parties' errors are not independent here, or were not counted apart. This is the channel "
    "on one copy that lays each error on the fewest parties, and shares it equally where several "
    "explain it alike."
)


def _complement(chance: Interval) -> Interval:
    return Interval(1 - chance.value, 1 - chance.high, 1 - chance.low)


def _letters(channel: LogicalChannel, copies: Sequence[int]) -> Floats:
    """The mean chance of X, Z and Y on these copies. A lost block counts as each, in thirds."""
    x, z = pauli.halves(channel.errors)
    letters = (x + 2 * z)[:, copies]
    chances = [channel.probabilities @ (letters == letter).mean(axis=1) for letter in (1, 2, 3)]
    return np.array([chance + channel.lost / 3 for chance in chances])


class OutputState:
    """What a result says of the errors of its copies.

    Attributes:
        encoded: The state that `channels` and `flips` refer to.
        local_gates: The gates that made it from the state asked for, which the parties undo.
        infidelity: The mean over the copies.
        units: For each party, the most probability that one sampled failure stands for.
        channels: Each party's channel, if they are independent: on all k copies, or on one
            taken at random.
        flips: Otherwise, the chance of each pattern of flipped generators on a copy.
    """

    channels: Sequence[LogicalChannel] | None
    flips: Mapping[int, Interval] | None

    def __init__(self, result: Result) -> None:
        if result.withdrawn:
            raise InputError(f"this result is withdrawn: {result.withdrawn}")
        if (delivered := getattr(result, "_delivered", None)) is None:
            raise InputError(
                "this result does not hold its copies' errors: its protocol gives none for these "
                "options, as when blocks decay while they wait for an answer; or it was rebuilt "
                "from its fields, or stored by an earlier release, so run it again"
            )
        plan, self.channels, self.flips, unit = delivered
        if unit is None:
            raise InputError("no attempt was counted and kept, so nothing is known of the copies")
        self.encoded: State = plan.state
        self.local_gates: Sequence[str] = plan.local_gates
        self.copies, self.infidelity = result.code["k"], result.infidelity_per_copy
        self.rates = result.logical_error_rate
        # Each hop of a route may use the same count.
        self.units: list[float] = [unit * (len(route) - 1) for route in result.routes]

    @property
    def doubts(self) -> list[str]:
        """A warning, if the errors that were seen are too few to go by."""
        if not self.infidelity.is_wide:
            return []
        return [f"Too few failures were seen: a copy's infidelity is {figure(self.infidelity)}."]

    @cached_property
    def state(self) -> State:
        """The state that the parties end with, generator for generator."""
        if not self.local_gates:
            return self.encoded
        undone = [stim.gate_data(gate).inverse.name for gate in self.local_gates]
        return after_gates(self.encoded, undone)

    def _delivered_channel(self, party: int) -> LogicalChannel:
        assert self.channels is not None
        channel = self.channels[party]
        if not self.local_gates:
            return channel
        undo = stim.Tableau.from_named_gate(self.local_gates[party]).inverse()
        images = pauli.from_stim([undo.x_output(0), undo.z_output(0)])[0]
        return channel.mapped(np.kron(images, np.eye(channel.k)).astype(np.uint8))

    def _chosen(self, copy: int | None) -> Sequence[int]:
        told_apart = self.channels[0].k if self.channels else 1
        if copy is None:
            return range(told_apart)
        if not 1 <= copy <= self.copies:
            raise InputError(f"there is no copy {copy}: they count from 1 to {self.copies}")
        if told_apart < self.copies:
            raise InputError("the copies were counted together here, so leave `copy` out")
        return [copy - 1]

    def logical_channel(self, party: int) -> ErrorTable:
        """One party's channel; parties count from 1."""
        if not 1 <= party <= self.encoded.parties:
            raise InputError(f"there is no party {party}: they count from 1 to {len(self.rates)}")
        if self.channels is None:
            blamed = self._blamed[party - 1]
            rows = blamed.tolist()
            errors = {pauli.LETTERS[i]: around(*rows[i]) for i in (1, 2, 3) if rows[i][0]}
            no_error = _complement(around(*blamed[1:].sum(axis=0).tolist()))
            return ErrorTable(errors | {"I": no_error}, [_SHARED, *self.doubts])
        channel, rate = self._delivered_channel(party - 1), self.rates[party - 1]
        *weights, lost = shares_of(
            rate, [*channel.probabilities, channel.lost], self.units[party - 1]
        )
        table = dict(zip(map(pauli.to_text, channel.errors), weights, strict=True))
        table["I" * channel.k] = _complement(rate)
        notes = []
        if channel.k < self.copies:
            notes.append(
                f"This is the channel on one of the {self.copies} copies, taken at random."
            )
        if channel.lost:
            table[LOST] = lost
            notes.append(
                f"`{LOST}` is a block that ends outside the code space, and spoils all its copies."
            )
        return ErrorTable(table, notes + self.doubts)

    @cached_property
    def _patterns(self) -> Patterns:
        return Patterns(self.state)

    @cached_property
    def _blamed(self) -> Floats:
        flips = self._flips(None)
        return self._patterns.blame(list(flips), np.array(list(flips.values())).reshape(-1, 3))

    def party_letters(self, copy: int | None = None) -> Floats:
        """Shape (parties, 3): the chance of X, Z and Y on each party's qubit of a copy."""
        copies = self._chosen(copy)
        if self.channels is None:
            return self._blamed[:, 1:, 0]
        return self._letters_on(copies)

    def _letters_on(self, copies: Sequence[int]) -> Floats:
        assert self.channels is not None
        known: dict[object, Floats] = {}
        keys = list(zip(self.channels, self.local_gates or "I" * len(self.channels), strict=True))
        for party, key in enumerate(keys):
            if key not in known:
                known[key] = _letters(self._delivered_channel(party), copies)
        return np.array([known[key] for key in keys])

    def _flips_of_channels(self, copy: int) -> Floats:
        """Shape (3, patterns). Every term is positive, so the parties' ends give the sum's."""
        letters = []
        for rate, unit, chances in zip(
            self.rates, self.units, self._letters_on([copy]), strict=True
        ):
            *errors, any_error = shares_of(rate, [*chances, chances.sum()], unit)
            letters.append(np.array([_complement(any_error), *errors]))
        return np.array([self._patterns.distribution([e[:, i] for e in letters]) for i in range(3)])

    def _infidelity(self, copy: int | None) -> Interval:
        if copy is None or self.channels is None or self.copies == 1:
            return self.infidelity
        channels = [channel.on_copy(copy - 1) for channel in self.channels]
        return Interval.exact(state_infidelity(self.encoded, channels).value)

    def _flips(self, copy: int | None) -> dict[int, Interval]:
        """The patterns but 0. They add up to the infidelity, lost blocks and all."""
        copies = self._chosen(copy)
        if self.channels is None:
            assert self.flips is not None
            flips = dict(self.flips)
        elif self.encoded.parties > MAX_TABLE_PARTIES:
            raise InputError(
                f"a copy's errors can be listed for up to {MAX_TABLE_PARTIES} parties; "
                "these fail independently, so each one's logical channel says it all"
            )
        else:
            table = np.mean([self._flips_of_channels(each) for each in copies], axis=0).T.tolist()
            flips = {
                pattern: around(*row) for pattern, row in enumerate(table) if pattern and row[0]
            }
        listed = math.fsum(weight.value for weight in flips.values())
        total = self._infidelity(copy).value
        if total and not listed:
            raise InputError(
                "these counts do not say which errors the copies had: the decoder missed every "
                "syndrome on which it failed, or a release that did not keep them stored them"
            )
        return {
            pattern: around(*weight.scaled(total / listed)) for pattern, weight in flips.items()
        }

    def errors(self, copy: int | None) -> tuple[Bits, list[Interval]]:
        """A lightest error for each state that a copy can be in, with its chance; none is first."""
        flips = self._flips(copy)
        spoiled = self.infidelity
        if copy is not None and self.copies > 1:
            spoiled = around(*np.array(list(flips.values())).reshape(-1, 3).sum(axis=0).tolist())
            if not flips and self.infidelity.low < self.infidelity.high:
                # None was seen on this copy. At worst it has all the errors of the mean.
                spoiled = around(0.0, 0.0, self.copies * self.infidelity.high)
        return self._patterns.errors([0, *flips]), [_complement(spoiled), *flips.values()]

    @property
    def has_lost_blocks(self) -> bool:
        """Whether some failures have no Pauli error of their own."""
        if self.channels is not None:
            return any(channel.lost for channel in self.channels)
        assert self.flips is not None
        listed = math.fsum(weight.value for weight in self.flips.values())
        return listed < self.infidelity.value * (1 - 1e-9)
