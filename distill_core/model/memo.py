"""Decode each syndrome once."""

from collections.abc import Callable

import numpy as np

from distill_core.algebra import packed
from distill_core.algebra.packed import Packed

_SLOT_BITS = 20
_SPREAD = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing
_EMPTY = np.uint64(2**64 - 1)


def remember(
    function: Callable[[Packed], Packed], inputs: int, outputs: int
) -> Callable[[Packed], Packed]:
    """Put a bounded cache before a map from `inputs` packed rows to `outputs` packed rows.

    With 64 rows or more, repeats are rare, and the function is returned as it is.
    """
    if inputs >= 64 or outputs > 256:
        return function
    bits = min(_SLOT_BITS, inputs + 4)
    known = np.full(1 << bits, _EMPTY)
    values = np.zeros((1 << bits, (outputs + 7) // 8), np.uint8)

    def cached(batch: Packed) -> Packed:
        keys = packed.to_bytes(batch, 8).view(np.uint64)[:, 0]
        slots = (keys * _SPREAD >> np.uint64(64 - bits)).view(np.int64)
        found = values.take(slots, axis=0)
        missing = np.flatnonzero(known.take(slots) != keys)
        if len(missing):
            new, first, number = np.unique(keys[missing], return_index=True, return_inverse=True)
            questions = packed.from_bytes(new.view(np.uint8).reshape(-1, 8), inputs)
            answers = packed.to_bytes(function(questions))[: len(new)]
            found[missing] = answers[number]
            # Keys can share a slot: each slot must get its key and its value from the same one.
            free, owner = np.unique(slots[missing[first]], return_index=True)
            known[free], values[free] = new[owner], answers[owner]
        return packed.from_bytes(found, outputs)

    return cached
