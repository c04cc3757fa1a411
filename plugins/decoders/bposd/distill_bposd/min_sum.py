"""Layered min-sum on 64 shots at a time, for bits or for Paulis.

A variable is one way in which a site can be wrong, and its belief is the cost of that against
the site being right. A bit has one variable. A qubit has three, X, Z and Y, and a check sees two
of them alike, so one number on each edge is still enough.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_bposd.costs import LARGEST, Costs
from distill_bposd.jit import kernel, leaf
from distill_bposd.lanes import (
    bit_count,
    equal,
    fill,
    larger,
    less,
    load,
    magnitude,
    minimum,
    scaled,
    select,
    smaller,
    store,
)
from distill_core.algebra import Packed

Rows = NDArray[np.int16]
Indices = NDArray[np.uint32]

_FEW = 20  # waiting shots in a word: with more, an iteration costs less than packing them close


class Graph(NamedTuple):
    """The edges of check c are `starts[c]` up to `starts[c + 1]`.

    Attributes:
        seen: Each edge's variable, or for a qubit the first that the check sees.
        also_seen: The second that it sees. Empty for bits.
        unseen: The one that commutes with the check. Empty for bits.
    """

    starts: Indices
    seen: Indices
    also_seen: Indices
    unseen: Indices


@leaf
def _as_bit(seen: Any, also_seen: Any, unseen: Any) -> Any:
    """The cost of a qubit flipping a check, against its not flipping it."""
    return minimum(seen, also_seen) - minimum(fill(0), unseen)


@kernel
def _sweep(
    graph: Graph, order: Indices, syndrome: Packed, scaling: int,
    beliefs: Rows, messages: Rows, is_first: bool,
) -> None:  # fmt: skip
    """Update each check in turn; the next one sees its messages at once."""
    starts, seen, also_seen, unseen = graph
    has_paulis, zero, factor = len(unseen) > 0, fill(0), fill(scaling)
    for check in order:
        first, last = starts[check], starts[check + 1]
        signs = select(syndrome[check], fill(-1), zero)
        least = second = fill(LARGEST)
        for edge in range(first, last):
            old = zero if is_first else load(messages, edge)
            belief = load(beliefs, seen[edge])
            if has_paulis:
                belief = _as_bit(
                    belief, load(beliefs, also_seen[edge]), load(beliefs, unseen[edge])
                )
            value = belief - old
            signs = signs ^ value
            second = smaller(second, larger(least, magnitude(value)))
            least = smaller(least, magnitude(value))
        to_others, to_least = scaled(least, factor), scaled(second, factor)
        for edge in range(first, last):
            old = zero if is_first else load(messages, edge)
            belief = load(beliefs, seen[edge])
            if has_paulis:
                belief = _as_bit(
                    belief, load(beliefs, also_seen[edge]), load(beliefs, unseen[edge])
                )
            value = belief - old
            size = select(equal(magnitude(value), least), to_least, to_others)
            message = select(less(signs ^ value, zero), zero - size, size)
            store(beliefs, seen[edge], load(beliefs, seen[edge]) + (message - old))
            if has_paulis:
                store(beliefs, also_seen[edge], load(beliefs, also_seen[edge]) + (message - old))
            store(messages, edge, message)


@kernel
def _unsatisfied(graph: Graph, syndrome: Packed, beliefs: Rows, decided: Packed) -> np.uint64:
    """Decide each site, and mark the shots in which that misses the syndrome."""
    starts, seen, also_seen, unseen = graph
    has_paulis, zero = len(unseen) > 0, fill(0)
    if has_paulis:
        for x in range(0, len(beliefs), 3):
            of_x, of_z = load(beliefs, x), load(beliefs, x + 1)
            best = minimum(minimum(of_x, of_z), load(beliefs, x + 2))
            is_wrong = less(best, zero)
            decided[x] = is_wrong & equal(of_x, best)
            decided[x + 1] = is_wrong & equal(of_z, best) & ~decided[x]
            decided[x + 2] = is_wrong & ~(decided[x] | decided[x + 1])
    else:
        for variable in range(len(beliefs)):
            decided[variable] = less(load(beliefs, variable), zero)
    missed = np.uint64(0)
    for check in range(len(syndrome)):
        parity = syndrome[check]
        for edge in range(starts[check], starts[check + 1]):
            parity ^= decided[seen[edge]]
            if has_paulis:
                parity ^= decided[also_seen[edge]]
        missed |= parity
    return missed


@kernel
def propagate(
    graph: Graph, orders: Indices, costs: Costs, scaling: int, fewest: int, most: int,
    shots: Packed, space: Rows, final: Rows,
) -> tuple[Packed, Packed]:  # fmt: skip
    """Each shot's first decision that meets its syndrome, and the shots that reach none.

    Args:
        orders: Shape (any, checks): the order of the checks in each iteration, in a cycle.
        fewest: After this many iterations, a word in which few shots still wait is left.
        most: After this many, any word is.
        shots: Shape (words, checks + flags): syndromes, then any erasure flags by site.
        space: Room for a row for each variable and each edge.
        final: Empty, or shape (words * variables, 64), to get the last beliefs.

    Returns:
        Shapes (words, variables) and (words,).
    """
    checks, count = orders.shape[1], len(costs)
    beliefs, messages = space[:count], space[count:]
    flags, zero = shots.shape[1] - checks, fill(0)
    errors = np.zeros((len(shots), count), np.uint64)
    unsettled, decided = np.empty(len(shots), np.uint64), np.empty(count, np.uint64)
    for word in range(len(shots)):
        syndrome, error = shots[word, :checks], errors[word]
        for variable in range(count):
            erased = shots[word, checks + variable * flags // count] if flags else np.uint64(0)
            store(beliefs, variable, select(erased, zero, fill(costs[variable])))
        waiting = ~np.uint64(0)
        for iteration in range(most):
            order = orders[iteration % len(orders)]
            _sweep(graph, order, syndrome, scaling, beliefs, messages, iteration == 0)
            settled = waiting & ~_unsatisfied(graph, syndrome, beliefs, decided)
            for variable in range(count):
                error[variable] |= decided[variable] & settled
            waiting &= ~settled
            if not waiting or (iteration + 1 >= fewest and bit_count(waiting) <= _FEW):
                break
        unsettled[word] = waiting
        for variable in range(count if len(final) else 0):
            store(final, word * count + variable, load(beliefs, variable))
    return errors, unsettled
