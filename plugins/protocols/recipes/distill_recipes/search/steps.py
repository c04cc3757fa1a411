"""What each step of a plan does to the errors of a GHZ state, for many candidates at once.

Bit 0 of a pattern says that X...X is flipped, and bit i that Z on positions 0 and i is. A step is a
matrix from the chances of the patterns before it to those of passing with each pattern after it.
This is exact without decay and idle noise. With them, every wait is taken at its mean, and steps
are taken to run one after another.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import gammainc

from distill_core import GateRates, Timing
from distill_machine import Qubit, Supply, after_errors, decay_errors, decays, error_table
from distill_recipes.search.plans import HUB_NODE, Nodes

Floats = NDArray[np.float64]
Whole = NDArray[np.int64]

# The columns of what is spent. The first three are means, with failed tries; SIZE is the pairs of
# a run in which nothing fails, and LAYERS the gates and measurements that a waiting qubit sits out.
PAIRS, SECONDS, ATTEMPTS, SIZE, LAYERS = range(5)
_PHASE = 1
_INSTANT = 1e-30  # seconds
_LEAST_IN_TIME = 0.01  # so that a short cutoff leaves the smallest recipes for the clock to judge


@dataclass(frozen=True, eq=False)
class Lab:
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


class Candidates(NamedTuple):
    """States or steps, one in each row.

    Attributes:
        values: Of states, by pattern. Of steps, by the patterns after and before.
        spent: Of states, by column. Of steps, by the pattern before and the column, since a step
            that fails early spends less.
    """

    values: Floats
    spent: Floats

    def take(self, rows: Whole) -> Candidates:
        return Candidates(self.values[rows], self.spent[rows])


def joined(batches: Sequence[Candidates]) -> Candidates:
    return Candidates(*map(np.concatenate, zip(*batches, strict=True)))


def applied(steps: Candidates, states: Candidates) -> Candidates:
    """Each state after the step in its row, made again until it passes."""
    tables = np.einsum("noi,ni->no", steps.values, states.values)
    passing = tables.sum(axis=1, keepdims=True)
    spent = np.einsum("nic,ni->nc", steps.spent, states.values)
    spent[:, SIZE:] = steps.spent[:, 0, SIZE:]
    spent += states.spent
    spent[:, :SIZE] /= passing
    return Candidates(tables / passing, spent)


def chained(first: Candidates, second: Candidates) -> Candidates:
    """The steps that do one step and then another, row by row."""
    later = first.values.transpose(0, 2, 1) @ second.spent
    later[..., SIZE:] = second.spent[:, :1, SIZE:]
    return Candidates(second.values @ first.values, first.spent + later)


def _unfailing(matrices: Floats, spent: Floats) -> Candidates:
    """Steps that spend the same whatever the pattern."""
    return Candidates(matrices, np.repeat(spent[:, None], matrices.shape[-1], axis=1))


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


def _noise(size: int, errors: Sequence[Sequence[tuple[ArrayLike, int]]]) -> Floats:
    """The matrix of independent sources of error; one for each row, if their chances have rows."""
    table = np.eye(1, 1 << size)
    for source in errors:
        chances = np.broadcast_arrays(*(np.ravel(chance) for chance, _ in source))
        table = np.broadcast_to(table, (max(len(table), len(chances[0])), 1 << size))
        table = after_errors(table, zip(chances, (pattern for _, pattern in source), strict=True))
    patterns = np.arange(1 << size)
    return table[:, patterns[:, None] ^ patterns]


def _waited(lab: Lab, values: Floats, size: int, spent: Floats, busy: Nodes) -> Floats:
    """The patterns of the last axis after a wait, in which the positions `busy` make attempts."""
    seconds, attempts = spent[:, SECONDS], spent[:, ATTEMPTS]
    if (cutoff := lab.timing.cutoff) < math.inf:
        # Each pair's wait is taken as exponential, and a wait that ends in time as half the cutoff.
        means = np.where(attempts > 0, seconds, _INSTANT)
        pairs = np.maximum(spent[:, SIZE], 1)
        in_time = np.maximum(
            gammainc(pairs, pairs * cutoff / means), _LEAST_IN_TIME ** pairs.clip(1, 4)
        )
        values = values * np.where(attempts > 0, in_time, 1)[:, None, None]
        share = np.minimum(cutoff / 2 / means, 1)
        seconds, attempts = seconds * share, attempts * share
    if not (decays(lab.timing) and values.size):
        return values
    qubits = [Qubit("", flip("X", at, size), _PHASE) for at in range(size)]
    errors = [
        decay_errors(lab.timing, q, seconds, attempts * (at in busy)) for at, q in enumerate(qubits)
    ]
    return values @ _noise(size, errors)


def _idled(lab: Lab, values: Floats, size: int, layers: ArrayLike, busy: Nodes) -> Floats:
    """The patterns after one layer of gates on the positions `busy`, and then `layers` more."""
    if not (lab.gates.idle and values.size):
        return values
    counts = np.ravel(layers).astype(int).tolist()
    idled: Floats = values @ np.array([_idling(lab.gates.idle, size, n, busy) for n in counts])
    return idled


@lru_cache(4096)
def _idling(rate: float, size: int, layers: int, busy: Nodes) -> Floats:
    chances = [(1 - (1 - 4 * rate / 3) ** (layers + (at not in busy))) / 4 for at in range(size)]
    errors = [
        [(each, flip(letter, at, size)) for letter in "XYZ"] for at, each in enumerate(chances)
    ]
    matrix: Floats = _noise(size, errors)[0]
    return matrix


def raw_pair(link: Supply) -> Candidates:
    attempts = 1 / link.success
    seconds = attempts * max(link.period, link.lag if link.in_flight else 0.0)
    seconds += 0.0 if link.in_flight else link.lag
    return Candidates(link.table[None, [0, 2, 1, 3]], np.array([[1, seconds, attempts, 1, 0]]))


def turn(images: str) -> Candidates:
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


def reading(lab: Lab, nodes: Nodes) -> Candidates:
    """The step that measures X on each qubit of an ancilla, and passes if the parity is even."""
    even = error_table(1, [[(lab.gates.measure, 1)]] * len(nodes))
    matrix = np.tile(even, 1 << len(nodes) - 1)[None, None]
    return _unfailing(matrix, lab.step_time(nodes)[None])


def check_errors(
    lab: Lab, nodes: Nodes, at: Nodes, letters: str, ancillas: Candidates, readings: Candidates
) -> Candidates:
    """What a check adds to a state, and spends, by whether its stabilizer was flipped.

    The values are the chances of passing, by that and by the pattern that is added.
    """
    size, (count, width) = len(nodes), ancillas.values.shape
    touch = _touch(lab.gates.gate, at, letters, size)
    both = (ancillas.values[:, :, None] * readings.values).reshape(count, -1)
    touched = ancillas.values @ touch.reshape(width, width * 2, -1).sum(axis=2)
    spent = touched.reshape(count, width, 2).transpose(0, 2, 1) @ readings.spent
    spent[..., SIZE:] = readings.spent[:, :1, SIZE:]
    spent[..., :LAYERS] += ancillas.spent[:, None, :LAYERS]
    # An ancilla is measured in the same layer as that of its last recheck.
    spent[..., LAYERS] = np.maximum(spent[..., LAYERS], 2)
    return Candidates((both @ touch).reshape(count, 2, -1), spent)


def check(
    lab: Lab, nodes: Nodes, at: Nodes, letters: str, ancillas: Candidates, readings: Candidates
) -> Candidates:
    """The steps that measure a stabilizer, each with the ancilla and the reading of its row."""
    size, (errors, spent) = (
        len(nodes),
        check_errors(lab, nodes, at, letters, ancillas, readings),
    )
    errors = _idled(lab, errors, size, spent[:, 0, LAYERS] - 1, at)
    errors = _waited(lab, errors, size, readings.spent[:, 0], at)
    patterns, flipped = np.arange(1 << size), syndromes(at, letters, size)
    matrices = errors[:, flipped, patterns[:, None] ^ patterns]
    return Candidates(_waited(lab, matrices, size, ancillas.spent, at), spent[:, flipped])


def witnessed(
    lab: Lab, nodes: Nodes, letters: Sequence[str], ancilla: Candidates, readings: Candidates
) -> Candidates:
    """The steps of `Witnessed` for one ancilla, one with each reading of the witness.

    Meanwhile a pattern has the pair's bits above those of the witness.
    """
    both, patterns = (0, 1), np.arange(4)

    def waiting(spent: Floats, layers: ArrayLike) -> Floats:
        waited = _waited(lab, np.tile(np.eye(4), (len(spent), 1, 1)), 2, spent, both)
        return _idled(lab, waited, 2, layers, both)

    def touch(letter: str) -> Floats:
        """By the ancilla's pattern before and after, and the touched pair's after and before."""
        chances = _touch(lab.gates.gate, both, 2 * letter, 2).reshape(4, 4, 2, 4)
        return chances[:, :, syndromes(both, 2 * letter, 2), patterns[:, None] ^ patterns]

    even, own = reading(lab, nodes)
    each = ancilla.spent + own[0, 0]
    joint = waiting(ancilla.spent, 0)[:, :, None] * ancilla.values[..., None]
    made = _unfailing(joint.reshape(1, 16, 4), ancilla.spent)
    # The pair is touched in the first of three layers, and the witness in the second.
    before = np.kron(waiting(ancilla.spent, 0)[0], waiting(ancilla.spent, 1)[0])
    after = np.kron(waiting(own[0, :1], 2)[0], waiting(own[0, :1], 1)[0])
    for first, second in map(tuple, letters):
        touched = np.tensordot(ancilla.values[0], touch(first), 1)
        matrix = np.einsum("aoi,abpj,b->opij", touched, touch(second), even[0, 0]).reshape(16, 16)
        made = chained(made, _unfailing((after @ matrix @ before)[None], each))
    wait = waiting(readings.spent[:, 0], readings.spent[:, 0, LAYERS] - 1)
    last = (wait[..., None] * readings.values[:, :, None]).reshape(-1, 4, 16)
    made = chained(made, Candidates(last, np.tile(readings.spent, (1, 4, 1))))
    made.spent[..., LAYERS] = 3 * len(letters) + readings.spent[:, :1, LAYERS] - 1
    return made


def fusion(
    lab: Lab, nodes: Nodes, first_at: Nodes, second_at: Nodes, seconds: Candidates
) -> Candidates:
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
    errors = after_errors(errors, _depolarizing(lab.gates.gate, [kept, _PHASE, wrong_outcome, 0]))
    errors = after_errors(errors, [(lab.gates.measure, wrong_outcome)])
    own = lab.step_time(nodes)
    errors = _waited(lab, errors[:, None], size, own[None], ())
    errors = _idled(lab, errors, size, 1, (shared,))[:, 0]
    matrices = errors[:, np.arange(1 << size)[:, None] ^ images(first_at, kept ^ wrong_outcome)]
    busy = (first_at.index(shared),)
    matrices = _waited(lab, matrices, len(first_at), seconds.spent, busy)
    return _unfailing(matrices, seconds.spent + own)


def release(lab: Lab, nodes: Nodes, at: Nodes) -> Candidates:
    """The step in which the hub, at position 0 of its state, measures X."""
    size = len(nodes)
    own = lab.step_time((HUB_NODE, *nodes))[None]
    errors = error_table(size, [[(lab.gates.measure, _PHASE)]])[None, None]
    errors = _idled(lab, _waited(lab, errors, size, own, ()), size, 0, ())[:, 0]
    images = _span([_PHASE, *(flip("X", position, size) for position in at)])
    return _unfailing(errors[:, np.arange(1 << size)[:, None] ^ images], own)
