"""Pauli channels on one qubit, as arrays of four chances indexed by x + 2 z: I, X, Z, Y."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, reduce

import numpy as np
import stim
from numpy.typing import NDArray

from distill_core import InputError, LogicalChannel, Noise, State

Floats = NDArray[np.float64]
Errors = tuple[float, float, float]  # px, py, pz

X, Z, Y = 1, 2, 3
TWIRL = "twirl"
_PRODUCTS = np.arange(4)[:, None] ^ np.arange(4)


def channel_of(errors: Sequence[float]) -> Floats:
    """The four chances, from (px, py, pz)."""
    px, py, pz = errors
    return np.array([max(0.0, 1 - px - py - pz), px, pz, py])


def errors_of(channel: Floats) -> Errors:
    """(px, py, pz), from the four chances."""
    return float(channel[X]), float(channel[Y]), float(channel[Z])


def depolarizing(rate: float) -> Floats:
    """X, Y and Z each with a third of the rate."""
    return channel_of([rate / 3] * 3)


def on_arrival(noise: Noise) -> Floats:
    """The channel on a qubit that is not lost. Of rates for each qubit, it takes the mean."""
    return channel_of(noise.paulis.mean(axis=0).tolist())


def arrival_probability(noise: Noise) -> float:
    """The chance that a qubit is not lost."""
    if np.ptp(noise.erasure):
        raise InputError(
            f"noise {noise.name} has a loss that differs from qubit to qubit. This protocol sends "
            "a lost qubit again, and needs one rate of loss for a link"
        )
    return 1 - float(noise.erasure[0])


def in_turn(*channels: Floats) -> Floats:
    """Independent channels in turn: `Noise.then`, without checks that would slow a search."""
    return reduce(lambda first, second: second[_PRODUCTS] @ first, channels)


def anticommute(first: int, second: int) -> bool:
    """Whether two letters anticommute."""
    return first != 0 and second != 0 and first != second


def entangled_parties(state: State) -> list[bool]:
    """For each party, whether every Pauli error on its qubit changes the state."""
    if state.is_ghz:
        return [state.parties > 1] * state.parties
    x, z = np.split(state.generators, 2, axis=1)
    return [len(set(letters) - {0}) > 1 for letters in (x + 2 * z).T.tolist()]


@cache
def clifford(name: str) -> Floats | None:
    """What `twirl` or a Stim gate on one qubit does to a channel, as a matrix; else None."""
    matrix = np.zeros((4, 4))
    matrix[0, 0] = 1
    if name.lower() == TWIRL:
        matrix[1:, 1:] = 1 / 3
        return matrix
    try:
        gate = stim.gate_data(name)
    except (IndexError, TypeError):
        return None
    if not (gate.is_unitary and gate.is_single_qubit_gate):
        return None
    for letter in "XZY":
        image = gate.tableau(stim.PauliString(letter))[0]
        matrix["IXZY".index("IXYZ"[image]), "IXZY".index(letter)] = 1
    return matrix


def as_logical(channel: Floats, copy: int = 0, k: int = 1) -> LogicalChannel:
    """The channel on one of k copies."""
    errors = np.zeros((3, 2 * k), np.uint8)
    errors[:, [copy, k + copy]] = [[1, 0], [0, 1], [1, 1]]
    possible = channel[1:] > 0
    return LogicalChannel(errors[possible], channel[1:][possible])
