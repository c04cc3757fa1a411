"""Batches of shape (words, rows), in which the rows of a word of shots lie together."""

import numpy as np
from numpy.typing import NDArray

from distill_bposd.jit import kernel, leaf
from distill_core.algebra import Packed

Places = NDArray[np.intp]  # shot s is bit s % 64 of word s // 64

_ONE = np.uint64(1)
_TILE = 8  # words in a cache line


@leaf
def copy_shot(source: Packed, source_lane: int, target: Packed, target_lane: int) -> None:
    """Copy one shot from the rows of a word to those of another."""
    down, up = np.uint64(source_lane), np.uint64(target_lane)
    for row in range(len(target)):
        target[row] = target[row] & ~(_ONE << up) | (source[row] >> down & _ONE) << up


def marked(marks: Packed) -> Places:
    """The shots whose bit is set in one packed row."""
    return np.flatnonzero(np.unpackbits(marks.view(np.uint8), bitorder="little").view(np.bool_))


@kernel
def _transpose(batch: Packed, rows: Places, shots: Packed, is_taking: bool) -> None:
    for first in range(0, len(shots), _TILE):
        last = first + _TILE if first + _TILE < len(shots) else len(shots)
        for index in range(len(rows)):
            row = np.uint64(rows[index])
            for word in range(np.uint64(first), np.uint64(last)):
                if is_taking:
                    shots[word, index] = batch[row, word]
                else:
                    batch[row, word] = shots[word, index]


def take_rows(batch: Packed, rows: Places) -> Packed:
    """`batch[rows].T`, for a batch of shape (rows, words)."""
    shots = np.empty((batch.shape[1], len(rows)), np.uint64)
    _transpose(batch, rows, shots, is_taking=True)
    return shots


def put_rows(batch: Packed, rows: Places, shots: Packed) -> None:
    """`batch[rows] = shots.T[: len(rows)]`."""
    _transpose(batch, rows, shots, is_taking=False)
