"""What each step of a plan does to the errors of a GHZ state, for many candidates at once.

Bit 0 of a pattern says that X...X is flipped, and bit i that Z on positions 0 and i is. A step is a
matrix from the chances of the patterns before it to those of passing with each pattern after it.
This is exact without decay and idle noise. With them, every wait is taken at its mean, and steps
are taken to run one after another.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from distill_core import GateRates, Timing
from distill_machine import Qubit, Supply, after_errors, decay_errors, decays, error_table
from distill_recipes.search.plans import HUB_NODE, Nodes

Floats = NDArray[np.float64]
Whole = NDArray[np.int64]

# The columns of what is spent. The first three are means, with failed tries; SIZE is the pairs of
# a run in which nothing fails, and LAYERS the gates and measurements that a waiting qubit sits out.
PAIRS, SECONDS, ATTEMPTS, SIZE, LAYERS = range(5)
_PHASE = 1


@dataclass(frozen=True, eq=False)
class Setting:
    """The hardware, with nodes numbered as in a recipe.

    Attributes:
        links: For two nodes, the lower one first.
        hub: The node that has the hub's memory.
        reply: The seconds that a message takes between two nodes, the lower one first.
    """

    links: Mapping[Nodes, Supply]
    gates: GateRates
    timing: Timing
    hub: int = HUB_NODE
    reply: Mapping[Nodes, float] = field(default_factory=dict)

    def link(self, nodes: Nodes) -> Supply | None:
        return self.links.get(tuple(sorted(nodes)))

    def step_time(self, nodes: Nodes) -> Floats:
        """What a gate, a measurement and the telling of its outcome to these nodes spend."""
        reply = max(self.reply.get((a, b), 0.0) for a in nodes for b in nodes)
        return np.array([0, self.timing.cycle + self.timing.readout + reply, 0, 0, 1])


class Batch(NamedTuple):
    """States or steps, one in each row.

    Attributes:
        values: Of states, by pattern. Of steps, by the patterns after and before.
        spent: Of states, by column. Of steps, by the pattern before and the column, since a step
            that fails early spends less.
    """

    values: Floats
    spent: Floats

    def take(self, rows: Whole) -> Batch:
        return Batch(self.values[rows], self.spent[rows])


def joined(batches: Sequence[Batch]) -> Batch:
    return Batch(*map(np.concatenate, zip(*batches, strict=True)))


def applied(steps: Batch, states: Batch) -> Batch:
    """Each state after the step in its row, made again until it passes."""
    tables = np.einsum("noi,ni->no", steps.values, states.values)
    passing = tables.sum(axis=1, keepdims=True)
    spent = np.einsum("nic,ni->nc", steps.spent, states.values)
    spent[:, SIZE:] = steps.spent[:, 0, SIZE:]
    spent += states.spent
    spent[:, :SIZE] /= passing
    return Batch(tables / passing, spent)


def chained(first: Batch, second: Batch) -> Batch:
    """The steps that do one step and then another, row by row."""
    later = first.values.transpose(0, 2, 1) @ second.spent
    later[..., SIZE:] = second.spent[:, :1, SIZE:]
    return Batch(second.values @ first.values, first.spent + later)


def _unfailing(matrices: Floats, spent: Floats) -> Batch:
    """Steps that spend the same whatever the pattern."""
    return Batch(matrices, np.repeat(spent[:, None], matrices.shape[-1], axis=1))


def flip(letter: str, position: int, size: int) -> int:
    """The pattern of one Pauli error on a state of `size` qubits."""
    x = 1 << position if position else (1 << size) - 2
    return {"X": x, "Y": x ^ _PHASE, "Z": _PHASE}[letter]


def _span(columns: Sequence[int]) -> Whole:
    """What each pattern becomes, from what each of its bits does."""
    images = np.zeros(1, np.int64)
    for column in columns:
        images = np.concatenate([images, images ^ column])
    return images


def _depolarizing(rate: float, flips: Sequence[int]) -> list[tuple[float, int]]:
    errors = _span(flips)[1:].tolist()
    return [(rate / len(errors), error) for error in errors]


def syndromes(at: Nodes, letters: str, size: int) -> Whole:
    """For each pattern, whether it flips this stabilizer."""
    paulis = dict(zip(at, letters, strict=True))
    has_x = letters[0] != "Z"
    return _span([has_x, *(paulis.get(i, "X") != "X" for i in range(1, size))])


def _waited(setting: Setting, values: Floats, size: int, spent: Floats, busy: Nodes) -> Floats:
    """The patterns of the last axis after a wait, in which the positions `busy` make attempts."""
    if decays(setting.timing):
        spent = spent.reshape(len(spent), *[1] * (values.ndim - 2), -1)
        for position in range(size):
            qubit = Qubit("", flip("X", position, size), _PHASE)
            attempts = spent[..., ATTEMPTS] * (position in busy)
            errors = decay_errors(setting.timing, qubit, spent[..., SECONDS], attempts)
            values = after_errors(values, errors)
    return values


def _idled(setting: Setting, values: Floats, size: int, layers: ArrayLike, busy: Nodes) -> Floats:
    """The patterns after one layer of gates on the positions `busy`, and then `layers` more."""
    for position in range(size) if setting.gates.idle else ():
        each = (1 - (1 - 4 * setting.gates.idle / 3) ** np.add(layers, position not in busy)) / 4
        values = after_errors(values, [(each, flip(letter, position, size)) for letter in "XYZ"])
    return values


def raw_pair(link: Supply) -> Batch:
    attempts = 1 / link.success
    seconds = attempts * max(link.period, link.lag if link.in_flight else 0.0)
    seconds += 0.0 if link.in_flight else link.lag
    return Batch(link.table[None, [0, 2, 1, 3]], np.array([[1, seconds, attempts, 1, 0]]))


def turn(images: str) -> Batch:
    matrix = np.zeros((1, 4, 4))
    matrix[0, 0, 0] = 1
    for letter, image in zip("XYZ", images, strict=True):
        matrix[0, flip(image, 1, 2), flip(letter, 1, 2)] = 1
    return _unfailing(matrix, np.zeros((1, LAYERS + 1)))


@lru_cache(256)
def _touch(gate: float, at: Nodes, letters: str, size: int) -> Floats:
    """The chance of each (ancilla after, error put on the state), by (ancilla before, syndrome).

    The rows are (ancilla before, ancilla after), and the columns (syndrome, error).
    """
    width = len(at)
    kicks = [flip(letter, position, size) for position, letter in zip(at, letters, strict=True)]
    gates = [
        [flip("X", position, size), _PHASE, flip("X", own, width) << size, _PHASE << size]
        for own, position in enumerate(at)
    ]
    faults = error_table(size + width, [_depolarizing(gate, flips) for flips in gates])
    before, after, syndrome, error = np.ix_(*map(range, (1 << width, 1 << width, 2, 1 << size)))
    spread = _span([0, *kicks[1:]])[before]
    chances: Floats = faults[(before ^ after ^ syndrome) << size | (error ^ spread)]
    return chances.reshape(1 << 2 * width, -1)


def reading(setting: Setting, nodes: Nodes) -> Batch:
    """The step that measures X on each qubit of an ancilla, and passes if the parity is even."""
    even = error_table(1, [[(setting.gates.measure, 1)]] * len(nodes))
    matrix = np.tile(even, 1 << len(nodes) - 1)[None, None]
    return _unfailing(matrix, setting.step_time(nodes)[None])


def check(
    setting: Setting, nodes: Nodes, at: Nodes, letters: str, ancillas: Batch, readings: Batch
) -> Batch:
    """The steps that measure a stabilizer, each with the ancilla and the reading of its row."""
    size, (count, width) = len(nodes), ancillas.values.shape
    touch = _touch(setting.gates.gate, at, letters, size)
    both = (ancillas.values[:, :, None] * readings.values).reshape(count, -1)
    errors = (both @ touch).reshape(count, 2, -1)
    touched = ancillas.values @ touch.reshape(width, width * 2, -1).sum(axis=2)
    later = touched.reshape(count, width, 2).transpose(0, 2, 1) @ readings.spent
    later[..., SIZE:] = readings.spent[:, :1, SIZE:]
    errors = _idled(setting, errors, size, readings.spent[:, :1, LAYERS], at)
    errors = _waited(setting, errors, size, readings.spent[:, 0], at)
    patterns, flipped = np.arange(1 << size), syndromes(at, letters, size)
    matrices = errors[:, flipped, patterns[:, None] ^ patterns]
    matrices = _waited(setting, matrices, size, ancillas.spent, at)
    spent = ancillas.spent[:, None] + later[:, flipped]
    spent[..., LAYERS] = 1 + later[:, :1, LAYERS]
    return Batch(matrices, spent)


def fusion(
    setting: Setting, nodes: Nodes, first_at: Nodes, second_at: Nodes, seconds: Batch
) -> Batch:
    """The steps that make each of `seconds` and join it to a state, by a CX and a Z measurement."""
    size = len(nodes)
    (shared,) = set(first_at) & set(second_at)
    kept = flip("X", shared, size)
    wrong_outcome = 0
    for position in set(second_at) - {shared}:
        wrong_outcome ^= flip("X", position, size)

    def images(at: Nodes, of_shared: int) -> Whole:
        return _span([_PHASE, *(of_shared if p == shared else flip("X", p, size) for p in at[1:])])

    errors = np.zeros((len(seconds.values), 1 << size))
    errors[:, images(second_at, wrong_outcome)] = seconds.values
    errors = after_errors(
        errors, _depolarizing(setting.gates.gate, [kept, _PHASE, wrong_outcome, 0])
    )
    errors = after_errors(errors, [(setting.gates.measure, wrong_outcome)])
    own = setting.step_time(nodes)
    errors = _idled(setting, _waited(setting, errors, size, own[None], ()), size, 1, (shared,))
    matrices = errors[:, np.arange(1 << size)[:, None] ^ images(first_at, kept ^ wrong_outcome)]
    busy = (first_at.index(shared),)
    matrices = _waited(setting, matrices, len(first_at), seconds.spent, busy)
    return _unfailing(matrices, seconds.spent + own)


def release(setting: Setting, nodes: Nodes, at: Nodes) -> Batch:
    """The step in which the hub, at position 0 of its state, measures X."""
    size = len(nodes)
    own = setting.step_time((HUB_NODE, *nodes))[None]
    errors = error_table(size, [[(setting.gates.measure, _PHASE)]])[None]
    errors = _idled(setting, _waited(setting, errors, size, own, ()), size, 0, ())
    images = _span([_PHASE, *(flip("X", position, size) for position in at)])
    return _unfailing(errors[:, np.arange(1 << size)[:, None] ^ images], own)
