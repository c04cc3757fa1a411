"""Linear algebra over GF(2) on uint8 matrices.

Elimination holds each row as one Python integer, with column 0 as the highest bit.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]
_BLOCK_SIZE = 1 << 14  # of a table that is convolved, so that a few blocks fit the cache

_TILE = 2048  # rows a side of one float product, which bounds its memory


def to_ints(matrix: Bits) -> list[int]:
    """Each row as an integer."""
    padding = -matrix.shape[1] % 8
    return [int.from_bytes(row.tobytes()) >> padding for row in np.packbits(matrix, axis=1)]


def from_ints(rows: Sequence[int], width: int) -> Bits:
    """The inverse of `to_ints`."""
    size = (width + 7) // 8
    data = b"".join((row << (-width % 8)).to_bytes(size) for row in rows)
    packed = np.frombuffer(data, np.uint8).reshape(len(rows), size)
    return np.unpackbits(packed, axis=1, count=width)


class Span:
    """A subspace that grows a vector at a time, in echelon form."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self.rows: dict[int, int] = {}
        for vector in vectors:
            self.add(vector)

    def __len__(self) -> int:
        return len(self.rows)

    def reduce(self, vector: int) -> int:
        """Clear leading bits while that is possible: 0 for a vector of the subspace."""
        rows = self.rows
        while row := rows.get(vector.bit_length()):
            vector ^= row
        return vector

    def add(self, vector: int) -> bool:
        """Add a vector, and say whether it was new."""
        if vector := self.reduce(vector):
            self.rows[vector.bit_length()] = vector
        return vector != 0

    def reduced_rows(self) -> list[int]:
        """The reduced echelon basis, highest pivot first."""
        pivots = 0
        for top in sorted(self.rows):
            row = self.rows[top]
            while clash := row & pivots:
                row ^= self.rows[clash.bit_length()]
            self.rows[top] = row
            pivots |= 1 << (top - 1)
        return [self.rows[top] for top in sorted(self.rows, reverse=True)]


def row_reduce(matrix: Bits) -> tuple[Bits, list[int]]:
    """The reduced echelon form without its zero rows, and its pivot columns."""
    width = matrix.shape[1]
    rows = Span(to_ints(matrix)).reduced_rows()
    return from_ints(rows, width), [width - row.bit_length() for row in rows]


def rank(matrix: Bits) -> int:
    """The number of independent rows."""
    return len(Span(to_ints(matrix)))


def independent_rows(matrix: Bits, modulo: Bits | None = None) -> list[int]:
    """The rows that the rows before them, and those of `modulo`, do not span.

    Args:
        matrix: 0/1, whose row numbers are returned.
        modulo: Further rows that count as coming first.
    """
    span = Span(() if modulo is None else to_ints(modulo))
    return [index for index, row in enumerate(to_ints(matrix)) if span.add(row)]


def nullspace(matrix: Bits) -> Bits:
    """A basis, as rows, of the vectors v with `matrix @ v = 0`."""
    reduced, pivots = row_reduce(matrix)
    free = np.setdiff1d(np.arange(matrix.shape[1]), pivots)
    basis = np.zeros((len(free), matrix.shape[1]), np.uint8)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = reduced.take(free, axis=1).T
    return basis


def express(targets: Bits, rows: Bits) -> tuple[Bits, NDArray[np.bool_]]:
    """Coefficients c with `c @ rows = targets`, and which targets have any."""
    count = len(rows)
    span = Span()
    for index, row in enumerate(to_ints(rows)):
        tagged = span.reduce(row << count | 1 << (count - 1 - index))
        if tagged >> count:
            span.add(tagged)
    rests = [span.reduce(target << count) for target in to_ints(targets)]
    solved = np.array([rest >> count == 0 for rest in rests], dtype=bool)
    return from_ints([rest & ((1 << count) - 1) for rest in rests], count), solved


def matmul(left: Bits, right: Bits) -> Bits:
    """The matrix product."""
    product = np.zeros((left.shape[0], right.shape[1]), np.uint8)
    if left.size * right.shape[1] > 1e9 and np.count_nonzero(left) < left.size / 100:
        packed = np.packbits(np.ascontiguousarray(right), axis=1)
        for out, row in zip(product, left, strict=True):
            total = np.bitwise_xor.reduce(packed[np.flatnonzero(row)])
            out[:] = np.unpackbits(total, count=len(out))
        return product
    for j in range(0, right.shape[1], _TILE):
        tile = right[:, j : j + _TILE].astype(np.float32)
        for i in range(0, left.shape[0], _TILE):
            sums = left[i : i + _TILE].astype(np.float32) @ tile
            product[i : i + _TILE, j : j + _TILE] = sums.astype(np.int32) & 1
    return product


def walsh_hadamard(table: NDArray[np.float64]) -> NDArray[np.float64]:
    """The transform along the first axis of a contiguous array, in place and without scaling.

    Args:
        table: Its first axis has a length that is a power of two.
    """
    for bit in range(len(table).bit_length() - 1):
        low, high = table.reshape(-1, 2, table[0].size << bit).swapaxes(0, 1)
        low[:], high[:] = low + high, low - high
    return table


def xor_convolve(table: NDArray[np.float64], outcomes: list[tuple[float, int]]) -> None:
    """XOR a random number, given as (chance, number) pairs, into a distribution over numbers.

    It works in place, a few blocks at a time, and only adds positive terms.
    """
    blocks = table.reshape(-1, min(len(table), _BLOCK_SIZE))
    size = blocks.shape[1]
    moves = [(p, number // size, np.arange(size) ^ number % size) for p, number in outcomes]
    closure = {0}
    for _, shift, _ in moves:
        closure |= {other ^ shift for other in closure}
    for first in range(len(blocks)):
        group = [first ^ shift for shift in closure]
        if first == min(group) and any(blocks[block].any() for block in group):
            blocks[group] = [
                sum(chance * blocks[block ^ shift].take(order) for chance, shift, order in moves)
                for block in group
            ]
