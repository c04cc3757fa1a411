"""Moving shots between packed batches of shape (words, rows)."""

import numpy as np
from numpy.typing import NDArray

from distill_bposd.jit import kernel
from distill_bposd.lanes import lowest_bit
from distill_core.algebra import Packed

_ONE = np.uint64(1)


@kernel
def gather(batch: Packed, marks: Packed) -> tuple[Packed, NDArray[np.intp]]:
    """The marked shots, packed close, and where each came from."""
    places, count = np.empty(64 * len(marks), np.intp), 0
    for word, mark in enumerate(marks):
        while mark:
            places[count] = 64 * word + lowest_bit(mark)
            count += 1
            mark &= mark - _ONE
    close = np.zeros(((count + 63) // 64, batch.shape[1]), np.uint64)
    for shot in range(count):
        rows, out = batch[places[shot] >> 6], close[shot >> 6]
        down, up = np.uint64(places[shot] & 63), np.uint64(shot & 63)
        for row in range(len(rows)):
            out[row] |= (rows[row] >> down & _ONE) << up
    return close, places[:count]


@kernel
def scatter(close: Packed, places: NDArray[np.intp], batch: Packed) -> None:
    """Put gathered shots back, where the batch has zeros. Errors are sparse: go by bit."""
    for word in range(len(close)):
        filled = ~np.uint64(0) >> np.uint64(max(0, 64 * (word + 1) - len(places)))
        for row in range(close.shape[1]):
            bits = close[word, row] & filled
            while bits:
                place = places[64 * word + lowest_bit(bits)]
                batch[place >> 6, row] |= _ONE << np.uint64(place & 63)
                bits &= bits - _ONE
