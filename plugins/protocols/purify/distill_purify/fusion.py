"""How the hub joins Bell pairs into a GHZ state, with fewer gates than teleporting it takes.

A fusion is a CNOT between the hub's qubits of two GHZ states, and a Z measurement of its target.
States are fused two at a time, in rounds. One qubit is left at the hub: it goes to the party
there, or else is measured in X.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from distill_core import State
from distill_purify.devices import Devices
from distill_purify.paulis import Floats, X, Y, Z, in_turn

Fault = list[tuple[float, int]]  # errors that exclude each other, as (chance, pattern)


def party_masks(state: State) -> list[tuple[int, int]]:
    """For each party, the generators that X flips and those that Z flips, as patterns."""
    masks = ((1 << np.arange(state.parties)) @ state.generators).tolist()
    return list(zip(masks[state.parties :], masks[: state.parties], strict=True))


def on_qubit(channel: Floats, x: int, z: int) -> Fault:
    """A channel on a qubit whose X and Z flip these patterns."""
    return [(float(channel[X]), x), (float(channel[Z]), z), (float(channel[Y]), x ^ z)]


def rounds_to_fuse(pairs: int) -> int:
    """The steps of gates."""
    return (pairs - 1).bit_length()


def fusion_faults(
    masks: Sequence[tuple[int, int]], devices: Devices, *, keeps_last: bool
) -> Iterator[Fault]:
    """All that happens to the hub's qubits, until the last measurements begin.

    Args:
        masks: Those of the parties at the pairs' far ends.
        keeps_last: Whether a party at the hub takes the qubit that is left.
    """
    # X on the hub's qubit of a state is X on all its other qubits, and Z is Z on any one.
    states, z = [x for x, _ in masks], masks[0][1]
    step = devices.decay(devices.cycle)
    while len(states) > 1:
        controls, targets = states[::2], states[1::2]
        is_read_next = len(states) == 2 and not keeps_last
        for control, target in zip(controls, targets, strict=False):
            fused = control ^ target
            # Z on the target, which is about to be measured, does nothing.
            parts = itertools.product((0, fused), (0, z), (0, target), (0, 0))
            yield [(devices.gate / 15, a ^ b ^ c) for a, b, c, _ in parts][1:]
            yield [(devices.misreading("Z"), target)]
            yield [(devices.misreading("X"), z)] if is_read_next else on_qubit(step, fused, z)
        if len(states) % 2:
            yield on_qubit(in_turn(step, devices.idling(1)), states[-1], z)
        states = [a ^ b for a, b in itertools.zip_longest(controls, targets, fillvalue=0)]
