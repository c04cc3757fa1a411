"""Batches of shots, 64 to a word.

A packed array has shape (rows, words): shot s is bit s % 64 of word s // 64 of every row.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from distill_core.algebra.gf2 import Bits

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

Packed = NDArray[np.uint64]

_CACHED_WORDS = 1 << 15


def zeros(rows: int, shots: int) -> Packed:
    """An empty batch."""
    return np.zeros((rows, (shots + 63) // 64), np.uint64)


def pack_rows(bits: NDArray[np.uint8 | np.bool_]) -> Packed:
    """Pack an array of shape (rows, shots); whatever is not 0 counts as 1.

    Args:
        bits: A column for each shot.
    """
    data = np.packbits(bits, 1, bitorder="little")
    if data.size and data.shape[1] % 8 == 0:
        return np.ascontiguousarray(data).view(np.uint64)
    out = zeros(*bits.shape)
    out.view(np.uint8)[:, : data.shape[1]] = data
    return out


def unpack_rows(batch: Packed, shots: int | None = None) -> Bits:
    """The inverse of `pack_rows`; also takes a single row.

    Args:
        shots: How many to keep; by default the padding too.
    """
    data = np.ascontiguousarray(batch).view(np.uint8)
    return np.unpackbits(data, axis=-1, count=shots, bitorder="little")


def to_bytes(batch: Packed, size: int | None = None) -> Bits:
    """Transpose to shape (shots, `size` bytes): row r becomes bit r % 8 of byte r // 8.

    Args:
        size: The bytes for each shot; by default as few as hold its rows.
    """
    groups, words = (len(batch) + 7) // 8, batch.shape[1] | 1  # an odd stride spares the cache
    squares = np.zeros((8 * groups, words), np.uint64)
    squares[: len(batch), : batch.shape[1]] = batch
    # Transpose each square of 8 rows by 8 shots, by swapping its halves, quarters and eighths.
    for shift, mask in ((4, 0x0F), (2, 0x33), (1, 0x55)):
        low, high = squares.reshape(4 * groups // shift, 2, shift * words).swapaxes(0, 1)
        swapped = (low >> np.uint64(shift) ^ high) & np.uint64(mask * 0x0101010101010101)
        high ^= swapped
        low ^= swapped << np.uint64(shift)
    out = np.zeros((8 * words, 8, size or groups), np.uint8)
    out[:, :, :groups] = squares.view(np.uint8).reshape(groups, 8, 8 * words).T
    return out.reshape(64 * words, size or groups)[: 64 * batch.shape[1]]


def from_bytes(data: Bits, rows: int) -> Packed:
    """The inverse of `to_bytes`.

    Args:
        data: uint8, shape (shots, bytes), as Stim packs its shots.
        rows: How many bits each shot has.
    """
    out = zeros(rows, len(data))
    masks = (1 << np.arange(8)).astype(np.uint8)[:, None]
    for first in range(0, rows, 8):
        column = np.ascontiguousarray(data[:, first // 8])
        out[first : first + 8] = pack_rows(column & masks[: rows - first])
    return out


def pack(bits: Bits) -> Packed:
    """Pack an array of shape (shots, rows)."""
    return from_bytes(np.packbits(bits, axis=1, bitorder="little"), bits.shape[1])


def unpack(batch: Packed, shots: int | None = None) -> Bits:
    """The inverse of `pack`.

    Args:
        shots: How many to keep; by default the padding too.
    """
    return np.unpackbits(to_bytes(batch)[:shots], axis=1, count=len(batch), bitorder="little")


def take(batch: Packed, start: int, stop: int) -> Packed:
    """The shots from `start` up to `stop`."""
    if start % 64 == stop % 64 == 0:
        return np.ascontiguousarray(batch[:, start // 64 : stop // 64])
    words = batch[:, start // 64 : (stop + 63) // 64]
    return pack_rows(unpack_rows(words)[:, start % 64 :][:, : stop - start])


def any_row(batch: Packed) -> Packed:
    """One row that marks the shots with a bit set."""
    marks: Packed = np.bitwise_or.reduce(batch, axis=0)
    return marks


def multiply(matrix: csr_matrix, batch: Packed) -> Packed:
    """A sparse 0/1 matrix times every shot.

    Args:
        matrix: CSR, with a column for each row of the batch.
    """
    out = np.zeros((matrix.shape[0], batch.shape[1]), np.uint64)
    weights = np.diff(matrix.indptr)
    # Rows of equal weight go together, as many at a time as the cache holds.
    for weight in set(weights.tolist()) - {0}:
        rows = np.flatnonzero(weights == weight)
        columns = matrix.indices[matrix.indptr[rows] + np.arange(weight)[:, None]]
        step = max(1, _CACHED_WORDS // max(1, weight * batch.shape[1]))
        for first in range(0, len(rows), step):
            terms = batch.take(columns[:, first : first + step], axis=0)
            out[rows[first : first + step]] = np.bitwise_xor.reduce(terms)
    return out
