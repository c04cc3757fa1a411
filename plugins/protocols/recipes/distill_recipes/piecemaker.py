"""Piecemaker on the clock: the hub fuses its pairs in the order in which they arrive."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from distill_core import HUB, GateRates, InputError
from distill_machine import Delivered, Ending, Held, Process, Qubit, after_errors
from distill_recipes.clock import MAX_TABLE_PARTIES
from distill_recipes.faults import idle_error
from distill_recipes.setting import Setting
from distill_recipes.steps import Kind

Floats = NDArray[np.float64]

# A pattern has the state's phase, then whether the hub's kept qubit is flipped against the first
# party's, and then that for each later party in the order of arrival.
_PHASE, _FLIP = 1, 2
_KEPT = Qubit(HUB, _FLIP, _PHASE)


@dataclass(frozen=True, eq=False)
class Fusing(Ending):
    """The inputs are raw pairs from the hub. Their fusions are timed as if all came together.

    Attributes:
        phase: The generators that a Z on any party flips.
        flips: Those that an X flips on each input's party.
        has_party_at_hub: Whether the kept qubit stays in the state. If not, it is measured.
    """

    gates: GateRates
    phase: int
    flips: Sequence[int]
    has_party_at_hub: bool
    duration: float = 0.0
    reply: float = 0.0

    def _stored(
        self, tables: Floats, held: Held, qubit: Qubit, steps: int, *wait: ArrayLike
    ) -> Floats:
        """The tables after a qubit's idle steps, and after a wait of some seconds and attempts."""
        paulis = (qubit.x, qubit.z, qubit.x ^ qubit.z)
        tables = after_errors(tables, [(idle_error(self.gates.idle, steps), s) for s in paulis])
        return after_errors(tables, held.errors(qubit, *wait))

    def _fused(self, tables: Floats, held: Held, new: int) -> Floats:
        """The tables after the gate and the measurement that set the bit `new`."""
        paulis = itertools.product((0, _FLIP, _PHASE, _FLIP | _PHASE), (0, 0, new, new))
        tables = after_errors(tables, [(self.gates.gate / 15, a ^ b) for a, b in list(paulis)[1:]])
        tables = after_errors(tables, held.errors(Qubit(HUB, new, 0), held.timing.cycle))
        return after_errors(tables, [(self.gates.measure, new)])

    def deliver(self, held: Sequence[Held]) -> Delivered:
        order = np.argsort([-each.seconds for each in held], axis=0, kind="stable")
        rows, last, timing = np.arange(order.shape[1]), len(held) - 1, held[0].timing
        pairs, seconds, attempts = (
            np.array([getattr(each, name) for each in held])[order, rows]
            for name in ("tables", "seconds", "attempts")
        )
        is_small = len(held) + self.has_party_at_hub <= MAX_TABLE_PARTIES
        tables, failed = np.tile([1.0, 0, 0, 0], (len(rows), 1)), np.zeros(len(rows))
        for rank in range(len(held)):
            new = tables.shape[1] if rank else _FLIP
            if rank:
                gap = seconds[rank - 1] - seconds[rank], (attempts[rank - 1] - attempts[rank])[:, 0]
                tables = self._stored(tables, held[0], _KEPT, 0, gap[0], np.maximum(gap[1], 0))
                is_flipped = np.arange(new) & _FLIP > 0
                tables = np.hstack([tables * ~is_flipped, tables * is_flipped])
                tables = self._fused(tables, held[0], new)
                steps = rank < last or self.has_party_at_hub
                tables = self._stored(tables, held[0], _KEPT, steps, timing.cycle)
            patterns = (new, _PHASE, new | _PHASE)
            tables = after_errors(tables, zip(pairs[rank].T[1:], patterns, strict=True))
            wait = seconds[rank] + self.duration + self.reply, attempts[rank][:, 1]
            steps_left = 2 * (len(held) - max(rank, 1))
            tables = self._stored(tables, held[0], Qubit("", new, _PHASE), steps_left, *wait)
            if rank and not is_small:
                failed, tables = failed + tables[:, new:].sum(axis=1), tables[:, :new]
        if self.has_party_at_hub:
            rest = self.duration + self.reply - last * timing.cycle
            tables = self._stored(tables, held[0], _KEPT, 0, max(rest, 0.0))
        else:
            tables = after_errors(tables, [(self.gates.measure, _PHASE)])
        if not is_small:
            harmful = [1, 2, 3] if self.has_party_at_hub else [1, 3]
            return Delivered(failed + tables[:, harmful].sum(axis=1))
        flips = self._by_generator(tables, np.array(self.flips)[order])
        return Delivered(flips[:, 1:].sum(axis=1), flips)

    def _by_generator(self, tables: Floats, in_order: NDArray[np.int64]) -> Floats:
        # An X on every party is no error, so one on the hub's party is one on all the others.
        of_kept = np.bitwise_xor.reduce(in_order)
        images = np.zeros((len(tables), 1), np.int64)
        for column in [np.full(len(tables), self.phase), of_kept, *in_order[1:]]:
            images = np.hstack([images, images ^ column[:, None]])
        flips = np.zeros((len(tables), 1 << len(in_order) + self.has_party_at_hub))
        np.add.at(flips, (np.arange(len(tables))[:, None], images), tables)
        return flips


def piecemaker_process(setting: Setting) -> Process:
    """The process of a recipe that fuses one pair from the hub to each other party."""
    machine, script, timing = setting.machine, setting.script, setting.machine.timing
    if timing.cutoff < np.inf:
        raise InputError(
            "piecemaker fuses each pair as it arrives, so none is left for a cutoff to drop; "
            "--protocol fusion takes one"
        )
    pairs = {n: step for n, step in enumerate(script.steps) if step.kind is Kind.PAIR}
    supplies = [setting.supplies[script.ends(step)] for step in pairs.values()]
    flips, phases = zip(
        *(setting.symptoms.after[n][step.qubits[1]] for n, step in pairs.items()), strict=True
    )
    has_party_at_hub = HUB in machine.nodes
    measures = len(pairs) > 1 or not has_party_at_hub
    ending = Fusing(
        machine.gates,
        phases[0],
        flips,
        has_party_at_hub,
        duration=measures * ((len(pairs) - 1) * timing.cycle + timing.readout),
        reply=measures * max(machine.delay(link.noise) for link in setting.links.values()),
    )
    return Process(machine, supplies, ending, setting.needs)
