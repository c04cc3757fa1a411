"""One iteration of layered min-sum, on 64 shots at a time.

A bit's belief is the cost of its being set. Paulis are decoded as bits too. Qubit q of n has
three: x at q, z at n + q and x ^ z at 2n + q, and a check sees one of them. Any costs of X, Y and
Z are sums of costs of these bits, so min-sum over Paulis is min-sum over bits with one more check
for each qubit, which says that its three bits are even. That check is exact, and is not scaled.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_bposd.jit import leaf, routine
from distill_bposd.lanes import (
    empty_rows,
    equal,
    fill_like,
    in_registers,
    larger,
    less,
    load,
    magnitude,
    minimum,
    negated_where,
    quarter,
    scaled,
    select,
    smaller,
    store,
    unvectorised,
)
from distill_core.algebra import Packed

Rows = NDArray[np.signedinteger[Any]]
Indices = NDArray[np.uint32]

_USUAL_DEGREE = 6  # checks of this weight get a copy of the loop that is unrolled into registers


class TannerGraph(NamedTuple):
    """Check c sees the bits `bits[starts[c] : starts[c + 1]]`.

    Attributes:
        qubits: 0 if the bits are independent of each other.
        scaling: The factor on messages, in 32nds.
        largest: The limit on messages, before that factor.
        is_damped: Whether a quarter of each old message is added to the new one.
        sweeps: How often an iteration goes over the checks before it decides.
    """

    starts: Indices
    bits: Indices
    qubits: int
    scaling: int
    largest: int
    is_damped: bool
    sweeps: int


class Messages(NamedTuple):
    """What 64 shots hold between iterations.

    Attributes:
        beliefs: A row for each bit.
        couplings: For each bit of a qubit, the part of its belief that is from the other two.
        messages: A row for each edge, from its check to its bit.
        incoming: Room for the messages to one check.
        kept: Room for one row, which is 0 in lanes that start afresh and otherwise -1.
        decided: A word for each bit.
    """

    beliefs: Rows
    couplings: Rows
    messages: Rows
    incoming: Rows
    kept: Rows
    decided: Packed

    @staticmethod
    def of(starts: Indices, bits: int, qubits: int, dtype: np.dtype[Any]) -> "Messages":
        """Room for a graph with these `starts` and `qubits`, and so many bits."""
        counts = bits, 3 * qubits, int(starts[-1]), int(np.diff(starts).max(initial=0))
        beliefs, couplings, messages, incoming = (empty_rows(count, dtype) for count in counts)
        kept, decided = empty_rows(1, dtype), np.zeros(bits, np.uint64)
        return Messages(beliefs, couplings, messages, incoming, kept, decided)


def steps_of(graph: TannerGraph, order: NDArray[np.intp]) -> Indices:
    """An iteration that takes the checks in this order. Step `checks + b` couples bit b.

    A bit is coupled only if its qubit was last seen in another way. An order that keeps the X
    checks together, and the Z checks, therefore couples each bit once, ahead of them all.
    """
    if not graph.qubits:
        return order.astype(np.uint32)
    starts = graph.starts.astype(np.intp)
    sizes = np.diff(starts)[order]
    turns = np.repeat(np.arange(len(order)), sizes)
    bits = graph.bits[np.arange(len(turns)) + (starts[order + 1] - np.cumsum(sizes))[turns]]
    by_qubit = np.argsort(bits % graph.qubits, kind="stable")
    bits, turns = bits[by_qubit].astype(np.intp), turns[by_qubit]
    is_stale = np.diff(bits, prepend=-1) != 0
    # Couplings are made in as few runs as can be, since a run is much quicker than its parts.
    follows = np.diff(bits % graph.qubits, prepend=-1) == 0
    earliest, latest = np.where(follows, np.roll(turns, 1) + 1, 0)[is_stale], turns[is_stale]
    needed = np.full(len(order), -1)
    np.maximum.at(needed, latest, earliest)
    runs = [-1]
    for turn, since in enumerate(needed.tolist()):
        if since > runs[-1]:
            runs.append(turn)
    places = np.array(runs)[np.searchsorted(runs, latest, side="right") - 1]
    return np.insert(order, places, len(order) + bits[is_stale]).astype(np.uint32)


@leaf
def _own_belief(state: Messages, bit: int) -> Any:
    """A qubit's bit as its prior and its checks see it."""
    return load(state.beliefs, bit) - load(state.couplings, bit)


@leaf
def _couple(state: Messages, bit: int, qubits: int) -> None:
    after = bit + qubits if bit < 2 * qubits else bit - 2 * qubits
    before = bit - qubits if bit >= qubits else bit + 2 * qubits
    first, second = _own_belief(state, after), _own_belief(state, before)
    message = negated_where(first ^ second, smaller(magnitude(first), magnitude(second)))
    store(state.beliefs, bit, _own_belief(state, bit) + message)
    store(state.couplings, bit, message)


@leaf
def _update(
    graph: TannerGraph, state: Messages, first: int, degree: int, signs: Any, incoming: Rows
) -> None:
    """Send new messages along the edges of one check, from `first` on."""
    beliefs, messages, keep = state.beliefs, state.messages, load(state.kept, 0)
    least = second = fill_like(beliefs, graph.largest)
    for index in range(degree):
        edge = np.uint64(first + index)
        value = store(
            incoming, index, load(beliefs, graph.bits[edge]) - (load(messages, edge) & keep)
        )
        signs = signs ^ value
        second = smaller(second, larger(least, magnitude(value)))
        least = smaller(least, magnitude(value))
    factor = fill_like(beliefs, graph.scaling)
    to_others, to_least = scaled(least, factor), scaled(second, factor)
    for index in range(degree):
        edge, value = np.uint64(first + index), load(incoming, index)
        size = select(equal(magnitude(value), least), to_least, to_others)
        message = negated_where(signs ^ value, size)
        if graph.is_damped:
            message = message + quarter(load(messages, edge) & keep)
        store(beliefs, graph.bits[edge], value + message)
        store(messages, edge, message)


@leaf
def _sweep(
    graph: TannerGraph, steps: Indices, syndrome: Packed, state: Messages, fresh: np.uint64
) -> None:
    """Update each check in turn; the next one sees its messages at once."""
    zero, ones = fill_like(state.beliefs, 0), fill_like(state.beliefs, -1)
    checks, held = len(graph.starts) - 1, in_registers(state.incoming)
    store(state.kept, 0, select(fresh, zero, ones))
    for step in steps:
        if step >= checks:
            _couple(state, step - checks, graph.qubits)
            continue
        first: Any = np.intp(graph.starts[step])
        degree, signs = graph.starts[step + 1] - first, select(syndrome[step], ones, zero)
        if degree == _USUAL_DEGREE:
            _update(graph, state, first, _USUAL_DEGREE, signs, held)
        else:
            _update(graph, state, first, degree, signs, state.incoming)


@leaf
def _parity(graph: TannerGraph, decided: Packed, first: int, degree: int) -> np.uint64:
    parity = np.uint64(0)
    for index in range(degree):
        parity = unvectorised(parity ^ decided[graph.bits[np.uint64(first + index)]])
    return parity


@leaf
def _decide(graph: TannerGraph, syndrome: Packed, state: Messages) -> np.uint64:
    """Decide each bit, and mark the shots in which that misses the syndrome."""
    decided, qubits, zero = state.decided, graph.qubits, fill_like(state.beliefs, 0)
    for qubit in range(qubits):
        x, z = _own_belief(state, qubit), _own_belief(state, qubits + qubit)
        either = _own_belief(state, 2 * qubits + qubit)
        of_x, of_z, of_y = x + either, z + either, x + z
        has_x = less(minimum(of_x, of_y), minimum(of_z, zero))
        has_z = has_x & less(of_y, of_x) | ~has_x & less(of_z, zero)
        decided[qubit], decided[qubits + qubit] = has_x, has_z
        decided[2 * qubits + qubit] = has_x ^ has_z
    for bit in range(0 if qubits else len(decided)):
        decided[bit] = less(load(state.beliefs, bit), zero)
    missed = np.uint64(0)
    for check in range(len(graph.starts) - 1):
        first: Any = np.intp(graph.starts[check])
        degree = graph.starts[check + 1] - first
        if degree == _USUAL_DEGREE:
            missed |= syndrome[check] ^ _parity(graph, decided, first, _USUAL_DEGREE)
        else:
            missed |= syndrome[check] ^ _parity(graph, decided, first, degree)
    return missed


@routine
def iterate(
    graph: TannerGraph, steps: Indices, syndrome: Packed, state: Messages, fresh: np.uint64
) -> np.uint64:
    """One iteration, in which `fresh` lanes have no messages yet. Marks the unsettled lanes."""
    for _ in range(graph.sweeps):
        _sweep(graph, steps, syndrome, state, fresh)
        fresh = np.uint64(0)
    return _decide(graph, syndrome, state)
