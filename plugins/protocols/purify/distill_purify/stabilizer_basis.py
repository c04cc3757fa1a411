"""One noisy copy of a CSS state, as the chance of each pattern of flipped generators."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from distill_core import State
from distill_core.algebra import matmul, nullspace, row_reduce
from distill_machine import Effect
from distill_purify import tables
from distill_purify.devices import Devices
from distill_purify.paulis import Floats, channel_of, in_turn
from distill_purify.tables import Masks


class StabilizerBasis:
    """Works on tables of shape (1, 2**N), whose bits are the X generators and then the Z ones.

    Attributes:
        counts: The number of generators of each kind, under "X" and "Z".
    """

    def __init__(self, state: State) -> None:
        self.parties = state.parties
        x, z = np.split(state.generators, 2, axis=1)
        # Each pure generator, as a product of the state's own.
        products = [nullspace(np.ascontiguousarray(other.T)) for other in (z, x)]
        self._products = np.vstack(products)
        self._supports = {"X": matmul(products[0], x), "Z": matmul(products[1], z)}
        self.counts = {kind: len(rows) for kind, rows in self._supports.items()}
        own = {kind: (1 << np.arange(len(rows))) @ rows for kind, rows in self._supports.items()}
        self._own: dict[str, Masks] = own
        self._x_masks, self._z_masks = own["Z"] << self.counts["X"], own["X"]

    def perfect(self) -> Floats:
        """The table of a copy with no error."""
        return tables.certain(1, self.parties)

    def after_noise(self, table: Floats, channels: Sequence[Floats]) -> Floats:
        """The table after a channel on each party's qubit."""
        for channel, x_mask, z_mask in zip(channels, self._x_masks, self._z_masks, strict=True):
            table = tables.after_pauli(table, channel, x_mask, z_mask)
        return table

    def _by_kind(self, table: Floats, kind: str) -> Floats:
        """Shape (signs of this kind, signs of the other)."""
        square = table.reshape(1 << self.counts["Z"], -1)
        return square if kind == "Z" else square.T

    def compared(self, kept: Floats, measured: Floats, kind: str, devices: Devices) -> Floats:
        """The chance that two copies agree on one kind of generator, with each pattern left.

        Every party applies a CNOT between its two qubits, and measures that of the second copy.
        The first keeps its signs of that kind, and gains the second's of the other kind.
        """
        # As with gate noise, the CNOT's decay follows it, where on the measured qubit it can only
        # flip the outcome. That flip commutes with the CNOT, so it is applied to the smaller table.
        chance = devices._replace(measure=0.0).misreading(kind)
        flip = channel_of([chance, 0, 0] if kind == "Z" else [0, 0, chance])
        measured = self.after_noise(measured, [flip] * self.parties)
        first, second = self._by_kind(kept, kind), self._by_kind(measured, kind)
        compared, other = np.arange(first.shape[0]), np.arange(first.shape[1])
        # With perfect gates, copies that differ are always discarded.
        differences = compared if devices.gate or devices.measure else compared[:1]
        second = second[differences[:, None] ^ compared]
        joint = np.zeros(second.shape)
        for pattern in other:
            joint += first[:, pattern, None] * second[:, :, other ^ pattern]
        joint = (joint if kind == "Z" else joint.swapaxes(1, 2)).reshape(1, -1)
        for party, outcome in enumerate(self._own[kind] << self.parties):
            if devices.gate:
                # One of the measured qubit's two letters leaves its outcome alone.
                masks = [self._x_masks[party], self._z_masks[party], outcome, 0 * outcome]
                joint = tables.after_gate(joint, devices.gate, masks)
            joint = tables.after_flip(joint, devices.measure, outcome)
        while_measuring = devices.idling(1)
        return self.after_noise(joint[:, : 1 << self.parties], [while_measuring] * self.parties)

    def effect(self, kind: str, devices: Devices) -> Effect:
        """The same step for the clock, with the decay of the kept copy while it lasts."""
        parties, low = self.parties, self.counts["X"] if kind == "Z" else 0
        compared = range(low, low + self.counts[kind])
        checks = [1 << parties + bit - low if bit in compared else 0 for bit in range(parties)]
        kept = [1 << bit | check for bit, check in enumerate(checks)]
        measured = [check or 1 << bit for bit, check in enumerate(checks)]
        table = tables.certain(1, parties + len(compared))
        for (x, z), outcome in zip(self.masks, self._own[kind] << parties, strict=True):
            table = tables.after_gate(table, devices.gate, np.array([x, z, outcome, 0]))
            table = tables.after_flip(table, devices.misreading(kind), outcome)
        waiting = in_turn(devices.idling(1), devices.decay(devices.cycle + devices.readout))
        return Effect([kept, measured], self.after_noise(table, [waiting] * parties)[0])

    @property
    def masks(self) -> list[tuple[int, int]]:
        """For each party, the bits that X flips and those that Z flips."""
        return list(zip(self._x_masks.tolist(), self._z_masks.tolist(), strict=True))

    def of_generators(self, pattern: int) -> int:
        """The bits that are flipped, given which of the state's own generators are."""
        flipped = pattern >> np.arange(self.parties) & 1
        return int((self._products @ flipped % 2) @ (1 << np.arange(self.parties)))

    def as_generators(self, patterns: Masks) -> list[int]:
        """The reverse, for many patterns."""
        parties = self.parties
        inverse = row_reduce(np.hstack([self._products, np.eye(parties, dtype=np.uint8)]))[0]
        bits = (patterns[:, None] >> np.arange(parties) & 1).astype(np.uint8)
        own: list[int] = (matmul(bits, inverse[:, parties:].T) @ (1 << np.arange(parties))).tolist()
        return own

    def flips(self, table: Floats) -> list[tuple[int, float]]:
        """The possible patterns but 0, with bit g for the state's own generator g."""
        patterns = np.flatnonzero(table[0, 1:]) + 1
        return list(zip(self.as_generators(patterns), table[0, patterns].tolist(), strict=True))
