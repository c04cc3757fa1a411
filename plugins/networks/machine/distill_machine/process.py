"""What a protocol does, as the clock needs it: a tree of operations with supplies at its leaves.

Each supply or operation gives an entangled state. The clock knows such a state by the exact
distribution of its **pattern**: a number whose bits say which of its stabilizers are flipped.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from distill_core import Timing
from distill_machine.tables import Floats, after_errors


class Qubit(NamedTuple):
    """One qubit of a state.

    Attributes:
        node: Where it is stored: `HUB`, or a name such as "2" for party 2.
        x: The bits of the pattern that an X error on it flips.
        z: Those that a Z error flips.
    """

    node: str
    x: int
    z: int


@dataclass(frozen=True, eq=False)
class Supply:
    """A link that tries until it succeeds. All uses of one object take turns on the one link.

    `Machine.pair` makes the usual one, whose pattern is 1 for X, 2 for Z and 3 for Y.

    Attributes:
        ends: The nodes that make the attempts. The first is the sender.
        table: The chance of each pattern, once both ends know of the success.
        success: The chance of each attempt.
        period: The seconds from one attempt to the next.
        lag: The seconds from a successful attempt until both ends know of it.
        in_flight: The sender's further qubits, for attempts that are not yet answered. With
            fewer to spare, the attempts slow down.
        holders: The nodes that each need those qubits, if that is not the sender.
        counts_failures: Whether the yield counts every attempt, or the successes alone.
    """

    ends: tuple[str, ...]
    table: Floats
    qubits: Sequence[Qubit]
    success: float
    period: float
    _: KW_ONLY
    lag: float = 0.0
    in_flight: int = 0
    holders: tuple[str, ...] = ()
    counts_failures: bool = True


class Effect(NamedTuple):
    """What an operation does to the errors of one output.

    Its patterns have the output's bits, and above them a bit for each check.

    Attributes:
        maps: For each input, and each bit of that input's pattern, the bits that it flips here.
        faults: The table of all that the operation adds: its gates, its measurements, and the
            decay during its `duration`. The length is 2 ** (output bits + checks).
        corrections: For each value of the checks, the pattern that is undone on the output, or -1
            to discard. By default the output is kept only if every check passes.
    """

    maps: Sequence[Sequence[int]]
    faults: Floats
    corrections: Sequence[int] | None = None


@dataclass(frozen=True, eq=False)
class Operation:
    """Waits for all its inputs, and turns them into one state. If a check fails, all are remade.

    With k effects, it gives k states together, as a block of a code does. They stay together as a
    batch. A later operation runs side by side on the batches, taking one state from each, so that
    its inputs never share a block. States that then find no partners are dropped.

    Attributes:
        inputs: One object may stand here several times.
        effects: One for each output.
        bits: Of an output's pattern.
        qubits: Of an output.
        duration: The seconds of its gates and measurements.
        reply: The further seconds until all know the outcome. The outputs decay meanwhile.
        turns: A label for each input. Those with one label need the same qubits, so they are made
            one after another. By default all are made at once, as far as the links allow.
        twirls: Whether it first gives all errors of an input the same chance, as a random Clifford
            on both halves of a Bell pair does.
    """

    inputs: Sequence[Supply | Operation]
    effects: Sequence[Effect]
    bits: int
    qubits: Sequence[Qubit]
    _: KW_ONLY
    duration: float = 0.0
    reply: float = 0.0
    turns: Sequence[int] | None = None
    twirls: bool = False

    @staticmethod
    def timed_alone(
        inputs: Sequence[Supply | Operation],
        success: float,
        outputs: int = 1,
        *,
        duration: float = 0.0,
        reply: float = 0.0,
        turns: Sequence[int] | None = None,
    ) -> Operation:
        """One that passes with a known chance and carries no errors, for perfect memories."""
        maps = [[0] * bits_of(each) for each in inputs]
        effect = Effect(maps, np.array([success, 1 - success]))
        return Operation(
            inputs, [effect] * outputs, 0, (), duration=duration, reply=reply, turns=turns
        )


def bits_of(made: Supply | Operation) -> int:
    """How many bits the pattern of its state has."""
    return made.bits if isinstance(made, Operation) else len(made.table).bit_length() - 1


def decay_errors(
    timing: Timing, qubit: Qubit, seconds: ArrayLike, attempts: ArrayLike = 0.0
) -> list[tuple[Floats, int]]:
    """The errors of a stored qubit, as `Timing.decay` has them, with its node's attempts too."""
    flip = -np.expm1(-np.divide(seconds, timing.t1)) / 4
    exponent = np.divide(seconds, timing.t2) + np.divide(attempts, timing.attempts)
    dephase = np.maximum(-np.expm1(-exponent) / 2 - flip, 0)
    return [(flip, qubit.x), (flip, qubit.x ^ qubit.z), (dephase, qubit.z)]


def decays(timing: Timing) -> bool:
    """Whether a wait can cost any fidelity."""
    return min(timing.t1, timing.t2, timing.attempts) < math.inf


@dataclass(frozen=True, eq=False)
class Held:
    """One input of the ending, over many deliveries, at the moment when the last input is ready.

    Attributes:
        tables: Shape (deliveries, patterns), as they were when the input was made.
        seconds: Shape (deliveries,): how long it has waited since.
        attempts: Shape (deliveries, qubits): the attempts that each qubit's node made meanwhile.
    """

    tables: Floats
    qubits: Sequence[Qubit]
    seconds: Floats
    attempts: Floats
    timing: Timing

    def errors(
        self, qubit: Qubit, seconds: ArrayLike, attempts: ArrayLike = 0.0
    ) -> list[tuple[Floats, int]]:
        """The chance and the pattern of X, Y and Z on a qubit that is stored for so long."""
        return decay_errors(self.timing, qubit, seconds, attempts)

    def aged(self) -> Floats:
        """The tables after the wait."""
        tables = self.tables
        for qubit, attempts in zip(self.qubits, self.attempts.T, strict=True):
            tables = after_errors(tables, self.errors(qubit, self.seconds, attempts))
        return tables


class Delivered(NamedTuple):
    """The errors of the delivered state, in each of many deliveries.

    Attributes:
        infidelity: Shape (deliveries,), of one copy.
        flips: Shape (deliveries, 2 ** parties): the chance of each pattern of flipped generators.
            Leave it out beyond about 8 parties.
        party_rates: Shape (deliveries, parties): each one's chance of an error, if it has its own.
        any_party: Shape (deliveries,): the chance that any party has an error, likewise.
    """

    infidelity: Floats
    flips: Floats | None = None
    party_rates: Floats | None = None
    any_party: Floats | None = None


class Ending(ABC):
    """The last operation, which delivers the state and checks nothing.

    A subclass is a dataclass of numbers, arrays and states, since its fields are part of the key
    under which counts are stored.

    Attributes:
        duration: The seconds until the next attempt can begin.
        reply: The further seconds until the last party has its correction.
    """

    duration: float = 0.0
    reply: float = 0.0

    @abstractmethod
    def deliver(self, held: Sequence[Held]) -> Delivered:
        """The errors of the state that these inputs give."""
