"""The usual ways in which a process ends."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from distill_core import LogicalChannel, State, state_infidelity
from distill_machine.process import Delivered, Ending, Held
from distill_machine.tables import Floats, after_errors

MAX_TABLE_PARTIES = 8  # beyond these, a table for each delivery would be slow to make and to store
_PAULIS = np.array([[1, 0], [0, 1], [1, 1]], np.uint8)  # the patterns 1, 2 and 3, as [x|z]


@dataclass(frozen=True, eq=False)
class Untouched(Ending):
    """The one input is the state. Bit g of its pattern is the state's generator g."""

    duration: float = 0.0
    reply: float = 0.0

    def deliver(self, held: Sequence[Held]) -> Delivered:
        (tables,) = (each.aged() for each in held)
        is_small = tables.shape[1] <= 1 << MAX_TABLE_PARTIES
        return Delivered(tables[:, 1:].sum(axis=1), tables if is_small else None)


def _ghz_infidelity(state: State, channels: Sequence[Floats]) -> Floats:
    """An error is harmless if it flips all parties or none, and has the right parity of Z."""
    # `alike` has the columns of one qubit: whether all so far flip, and the parity of their Z.
    alike, unlike = channels[0], np.zeros(len(channels[0]))
    for own in channels[1:]:
        unlike += alike[:, ::2].sum(axis=1) * own[:, 1::2].sum(axis=1)
        unlike += alike[:, 1::2].sum(axis=1) * own[:, ::2].sum(axis=1)
        alike = alike * own[:, [0, 1, 0, 1]] + alike[:, [2, 3, 0, 1]] * own[:, [2, 3, 2, 3]]
    x, z = np.split(state.generators, 2, axis=1)
    has_odd_z = z[x[:, 0].argmax()].sum() % 2
    infidelity: Floats = unlike + alike[:, 2] + alike[:, 1 if has_odd_z else 3]
    return infidelity


@dataclass(frozen=True, eq=False)
class Teleportation(Ending):
    """The inputs are Bell pairs, whose errors land on the parties' qubits of a state.

    Attributes:
        paths: For each party, the numbers of the inputs that carry its qubit; none at the hub.
        added: Shape (parties, 3): the chance of X, Y and Z from all else, such as the source,
            the Bell measurements, and the wait for the correction.
    """

    state: State
    paths: Sequence[Sequence[int]]
    added: Floats
    duration: float = 0.0
    reply: float = 0.0

    def _channels(self, held: Sequence[Held]) -> list[Floats]:
        """For each party, a table of its qubit's errors in each delivery."""
        pairs, channels = [each.aged() for each in held], []
        for path, (x, y, z) in zip(self.paths, self.added.tolist(), strict=True):
            tables = np.tile([max(0.0, 1 - x - y - z), x, z, y], (len(held[0].seconds), 1))
            for number in path:
                tables = after_errors(tables, [(pairs[number][:, s], s) for s in (1, 2, 3)])
            channels.append(tables)
        return channels

    def deliver(self, held: Sequence[Held]) -> Delivered:
        channels, parties = self._channels(held), self.state.parties
        rates = np.column_stack([tables[:, 1:].sum(axis=1) for tables in channels])
        any_party = -np.expm1(np.log1p(-np.minimum(rates, 1 - 1e-16)).sum(axis=1))
        if parties > MAX_TABLE_PARTIES and self.state.is_ghz:
            return Delivered(_ghz_infidelity(self.state, channels), None, rates, any_party)
        if parties > MAX_TABLE_PARTIES:
            infidelities = [
                state_infidelity(self.state, [LogicalChannel.of(_PAULIS, own[1:]) for own in row])
                for row in np.stack(channels, axis=1)
            ]
            return Delivered(
                np.array([each.value for each in infidelities]), None, rates, any_party
            )
        flipped_by = (1 << np.arange(parties)) @ self.state.generators
        flips = np.zeros((len(rates), 1 << parties))
        flips[:, 0] = 1
        for party, tables in enumerate(channels):
            x, z = int(flipped_by[parties + party]), int(flipped_by[party])
            flips = after_errors(flips, zip(tables.T[1:], (x, z, x ^ z), strict=True))
        return Delivered(flips[:, 1:].sum(axis=1), flips, rates, any_party)
