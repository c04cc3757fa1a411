"""An exhaustive search for a light error, where min-sum's answer is heavy for its syndrome.

In a CSS code of even distance d, a wrong answer to an error of under d / 2 qubits has an X part, or
a Z part, at least two heavier than that error. So with this search after it, any decoder that meets
the syndrome corrects every such error of up to `MOST_WEIGHT` qubits.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from distill_bposd.jit import kernel, leaf, routine
from distill_bposd.lanes import bit_count, fill, larger, less, lowest_bit, minimum, select, store
from distill_bposd.min_sum import Indices
from distill_core.algebra import Packed, pack_rows, unpack_rows

MOST_WEIGHT = 5

_NONE, _ONE = np.uint64(0), np.uint64(1)


class Checks(NamedTuple):
    """The checks of a CSS code. As in min-sum, Pauli b sets all bits of its qubit but bit b.

    Attributes:
        starts: Check c sees the bits `bits[starts[c] : starts[c + 1]]`.
        syndromes: Shape (Paulis, words): the checks that each one flips.
        sees_z: A bit for each check that sees z, and not x.
        degree: The most checks that see one bit.
    """

    starts: Indices
    bits: Indices
    syndromes: Packed
    sees_z: Packed
    degree: int

    @staticmethod
    def of(edges: csr_matrix) -> "Checks":
        """From a row for each check, and a column for each bit x, then z, then x ^ z."""
        x, z, _ = np.split(edges.T.toarray() > 0, 3)
        return Checks(
            edges.indptr.astype(np.uint32),
            edges.indices.astype(np.uint32),
            pack_rows(np.vstack([z, x, x ^ z])),
            pack_rows(z.max(axis=0, keepdims=True))[0],
            int(edges.getnnz(axis=0).max()),
        )


@leaf
def _first_defect(syndrome: Packed) -> int:
    for word in range(len(syndrome)):
        if syndrome[word]:
            return int(64 * word + lowest_bit(syndrome[word]))
    return -1


@routine
def _search(checks: Checks, limit: int, left: Packed, stack: NDArray[np.int64]) -> int:
    """The weight of a lightest error with the syndrome `left[0]`, or 0 if that is over the limit.

    Depth first: one of the Paulis that flip the first defect must be in the error. The error's
    Paulis go to `stack[0]`.
    """
    paulis, weight, depth = len(checks.syndromes), 0, 0
    best, path, options, ends = stack[0], stack[1], stack[2], stack[3]
    check = _first_defect(left[0])
    options[0], ends[0] = 2 * checks.starts[check], 2 * checks.starts[check + 1]
    while check >= 0 and depth >= 0:
        option = options[depth]
        if option == ends[depth] or depth >= limit:
            depth -= 1
            continue
        options[depth] += 1
        pauli = checks.bits[option >> 1] + (paulis // 3 << (option & 1))
        path[depth] = pauli = pauli - paulis if pauli >= paulis else pauli
        of_x = of_z = 0
        for word in range(left.shape[1]):
            left[depth + 1, word] = rest = left[depth, word] ^ checks.syndromes[pauli, word]
            of_x += bit_count(rest & ~checks.sees_z[word])
            of_z += bit_count(rest & checks.sees_z[word])
        most = checks.degree * (limit - depth - 1)
        if not of_x + of_z:
            weight, limit = depth + 1, depth
            for index in range(weight):
                best[index] = path[index]
        elif of_x <= most and of_z <= most:
            depth += 1
            check = _first_defect(left[depth])
            options[depth], ends[depth] = 2 * checks.starts[check], 2 * checks.starts[check + 1]
    return weight


@leaf
def _count(rows: Packed) -> Any:
    """The set bits of each lane."""
    count, one = fill(0), fill(1)
    for row in range(len(rows)):
        count = select(rows[row], count + one, count)
    return count


@kernel
def _lighten(
    checks: Checks, shots: Packed, errors: Packed, kinds: Packed, left: Packed,
    stack: NDArray[np.int64], limits: NDArray[np.int16],
) -> None:  # fmt: skip
    qubits, one = errors.shape[1] // 3, fill(1)
    for word in range(len(shots)):
        shot, error = shots[word], errors[word]
        weight = larger(_count(error[:qubits]), _count(error[qubits : 2 * qubits]))
        limit, most, of_z = minimum(weight - fill(2), fill(MOST_WEIGHT)), one, fill(0)
        for check in range(len(shot)):
            of_z = select(shot[check] & kinds[check], of_z + one, of_z)
        for _ in range(checks.degree):
            most = most + limit
        lanes = less(larger(_count(shot) - of_z, of_z), most)
        store(limits, 0, limit)
        while lanes:
            lane = lowest_bit(lanes)
            shift = np.uint64(lane)
            mark = _ONE << shift
            lanes ^= mark
            for part in range(left.shape[1]):
                some, bits = shot[64 * part : 64 * part + 64], _NONE
                for check in range(len(some)):
                    bits |= (some[check] >> shift & _ONE) << np.uint64(check)
                left[0, part] = bits
            found = _search(checks, limits[0, lane], left, stack)
            for bit in range(len(error) if found else 0):
                error[bit] &= ~mark
            for pauli in stack[0, :found]:
                for bit in range(pauli % qubits, len(error), qubits):
                    error[bit] ^= _NONE if bit == pauli else mark


def lighten(checks: Checks, shots: Packed, errors: Packed) -> None:
    """Replace each error that is too heavy by a lightest one. Batches have shape (words, rows)."""
    kinds = -unpack_rows(checks.sees_z[None], shots.shape[1])[0].astype(np.uint64)
    _lighten(
        checks, shots, errors, kinds, np.empty((MOST_WEIGHT + 1, len(checks.sees_z)), np.uint64),
        np.empty((4, MOST_WEIGHT), np.int64), np.empty((1, 64), np.int16),
    )  # fmt: skip
