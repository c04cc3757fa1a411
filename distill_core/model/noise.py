"""The noise interface."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from distill_core.errors import InputError
from distill_core.model.channel import Floats, LogicalChannel
from distill_core.model.state import State

X, Z, ERASED = 1, 2, 4  # the bits of an outcome; Y is X | Z
_XYZ = [X, X | Z, Z]
MAX_KM = 1e20  # so that no delay overflows


def probability(value: float, what: str) -> float:
    """The value, if it lies between 0 and 1.

    Args:
        what: Its name, for the `InputError`.
    """
    if not 0 <= value <= 1:
        raise InputError(f"{what} = {value:g} is out of range: a probability is between 0 and 1")
    return value


def outcome_table(paulis: Floats, erasure: Floats) -> Floats:
    """Shape (qubits, 8): the probability of each outcome. An erased qubit gets a random Pauli."""
    table = np.zeros((len(paulis), 8))
    table[:, _XYZ] = paulis
    table[:, 0] = 1 - paulis.sum(axis=1)
    table[table[:, 0] < 1e-15, 0] = 0  # rounding must not make a certain error uncertain
    table *= 1 - erasure[:, None]
    table[:, ERASED:] = erasure[:, None] / 4
    return table


def composed(first: Floats, second: Floats) -> Floats:
    """One Pauli channel after another. Each has a row of (px, py, pz) for each qubit."""
    one, other = (outcome_table(rates, np.zeros(len(rates))) for rates in (first, second))
    paulis = [(one[:, :4] * other[:, np.arange(4) ^ each]).sum(axis=1) for each in _XYZ]
    rates: Floats = np.minimum(np.transpose(paulis), 1)
    return rates


class Heralding(NamedTuple):
    """How often a link that delivers Bell pairs succeeds.

    Attributes:
        success: The chance of each attempt, of which there is one every `period`.
        rate: Or else the pairs a second, of which the share `success` is left after any loss.
    """

    success: float = 1.0
    rate: float | None = None


@dataclass(frozen=True, eq=False, init=False)
class Noise:
    """Pauli errors and heralded loss, independent from qubit to qubit.

    Args:
        paulis: (px, py, pz) for a qubit that arrives, or one such row for each qubit of a block.
        erasure: The probability that a qubit is lost, or one for each qubit.
        name: What results call the noise.
        km: The length of fibre that the channel stands for, which sets its delay.
        notes: What results should say of it, such as how its file was read.
        pairs: If the link delivers heralded Bell pairs, how often. `paulis` are then the errors of
            a pair, and nothing is erased: loss lowers the success instead.

    >>> Noise([0.1, 0, 0]).then(Noise([0.1, 0, 0])).paulis.round(3).tolist()
    [[0.18, 0.0, 0.0]]
    """

    paulis: Floats
    erasure: Floats
    name: str
    km: float
    notes: tuple[str, ...]
    pairs: Heralding | None = None

    def __init__(
        self,
        paulis: ArrayLike = (0, 0, 0),
        erasure: ArrayLike = 0,
        *,
        name: str = "custom",
        km: float = 0.0,
        notes: tuple[str, ...] = (),
        pairs: Heralding | None = None,
    ) -> None:
        rates = np.atleast_2d(np.asarray(paulis, float))
        loss = np.atleast_1d(np.asarray(erasure, float))
        rows = max(len(rates), len(loss))
        if rates.shape[1:] != (3,) or loss.ndim != 1 or {len(rates), len(loss)} - {1, rows}:
            raise InputError("noise takes (px, py, pz) and an erasure rate, once or for each qubit")
        for what, values in zip(("px", "py", "pz", "erasure"), (*rates.T, loss), strict=True):
            probability(values.min(), what)
            probability(values.max(), what)
        probability(round(rates.sum(axis=1).max(), 12), "px + py + pz")
        if not 0 <= km <= MAX_KM:
            raise InputError(f"km = {km:g} is out of range: 0 to {MAX_KM:g}")
        if pairs is not None:
            if loss.min() < loss.max():
                raise InputError("a link of heralded pairs has one rate of loss, not one a qubit")
            pairs = pairs._replace(success=pairs.success * float(1 - loss[0]))
            loss = np.zeros(1)
        object.__setattr__(self, "pairs", pairs)
        object.__setattr__(self, "paulis", np.broadcast_to(rates + 0.0, (rows, 3)))
        object.__setattr__(self, "erasure", np.broadcast_to(loss + 0.0, (rows,)))
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "km", km)
        object.__setattr__(self, "notes", notes)

    @property
    def is_perfect(self) -> bool:
        """Whether nothing ever happens."""
        return not (self.paulis.any() or self.erasure.any())

    def rates(self, n: int) -> tuple[Floats, Floats]:
        """`paulis` and `erasure` with a row for each of n qubits."""
        if len(self.paulis) not in (1, n):
            raise InputError(
                f"noise {self.name} has rates for {len(self.paulis)} qubits, but {n} are needed"
            )
        return np.broadcast_to(self.paulis, (n, 3)), np.broadcast_to(self.erasure, (n,))

    def for_party(self, party: int) -> Noise:
        """As source noise, the channel on one party's qubits. Only a result's differs by party.

        Args:
            party: Counting from 0.
        """
        return self

    def _require_state(self, state: State) -> None:
        """As source noise, refuse a state that it does not describe."""

    def then(self, other: Noise) -> Noise:
        """This channel followed by another."""
        if self.for_party(0) is not self or other.for_party(0) is not other:
            raise InputError("a result cannot be joined with another channel")
        rows = max(len(self.paulis), len(other.paulis))
        (mine, my_loss), (theirs, their_loss) = self.rates(rows), other.rates(rows)
        loss = my_loss + their_loss * (1 - my_loss)
        return Noise(
            composed(mine, theirs),
            loss,
            name=f"{self.name}+{other.name}",
            km=self.km + other.km,
            notes=tuple(dict.fromkeys(self.notes + other.notes)),
            pairs=self.pairs or other.pairs,
        )

    def on_bare_qubit(self) -> LogicalChannel:
        """What an unprotected qubit suffers: the block's mean rates, a lost one fully mixed."""
        mean = outcome_table(self.paulis, self.erasure).mean(axis=0)
        errors = np.array([[1, 0], [1, 1], [0, 1]], np.uint8)
        return LogicalChannel.of(errors, mean[_XYZ] + mean[ERASED])


class NoLink(Noise):
    """The noise `none`. As a party's link it means that there is none: the party is at the hub.

    Any other channel is a link even if it is perfect, so that a sweep has no jump at a rate of 0.
    """

    def then(self, other: Noise) -> Noise:
        joined = super().then(other)
        return NoLink(name=joined.name) if isinstance(other, NoLink) else joined
