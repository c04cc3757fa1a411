"""Decode each syndrome once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distill_core.algebra import packed
from distill_core.algebra.gf2 import Bits
from distill_core.algebra.packed import Packed

Keys = NDArray[np.unsignedinteger[Any]]

_MAX_TABLE_BYTES = 1 << 25
_SLOT_BITS = 20
_SPREAD = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing


class _DenseCache:
    """A place for every key. The top bit of its last byte says that it is filled."""

    def __init__(self, inputs: int, width: int) -> None:
        self._values = np.zeros((1 << inputs, width), np.uint8)

    def get(self, keys: Keys) -> tuple[Bits, NDArray[np.bool_]]:
        found = self._values.take(keys, axis=0)
        return found, found[:, -1] < 128

    def put(self, keys: Keys, values: Bits) -> None:
        self._values[keys] = values
        self._values[keys, -1] |= 128


class _HashedCache:
    """A slot for the latest key with each hash."""

    def __init__(self, width: int) -> None:
        self._keys = np.full(1 << _SLOT_BITS, 2**64 - 1, np.uint64)
        self._values = np.zeros((1 << _SLOT_BITS, width), np.uint8)

    def _slots(self, keys: Keys) -> NDArray[np.int64]:
        return (keys * _SPREAD >> np.uint64(64 - _SLOT_BITS)).view(np.int64)

    def get(self, keys: Keys) -> tuple[Bits, NDArray[np.bool_]]:
        slots = self._slots(keys)
        return self._values.take(slots, axis=0), self._keys.take(slots) != keys

    def put(self, keys: Keys, values: Bits) -> None:
        # Keys can share a slot, which must get its key and its value from the same one.
        slots, owners = np.unique(self._slots(keys), return_index=True)
        self._keys[slots], self._values[slots] = keys[owners], values[owners]


def remember(
    function: Callable[[Packed], Packed], inputs: int, outputs: int
) -> Callable[[Packed], Packed]:
    """Put a bounded cache before a map from `inputs` packed rows to `outputs` packed rows.

    With 64 rows or more, repeats are rare, and the function is returned as it is.

    Args:
        function: Its answer for a shot must depend on that shot alone.
    """
    width, key_bytes = outputs // 8 + 1, 4 if inputs <= 32 else 8
    if inputs >= 64 or width << _SLOT_BITS > _MAX_TABLE_BYTES:
        return function
    memory = (
        _DenseCache(inputs, width) if width << inputs <= _MAX_TABLE_BYTES else _HashedCache(width)
    )

    def cached(batch: Packed) -> Packed:
        keys = packed.to_bytes(batch, key_bytes).view(f"<u{key_bytes}")[:, 0]
        found, is_missing = memory.get(keys)
        if len(missing := np.flatnonzero(is_missing)):
            new, number = np.unique(keys[missing], return_inverse=True)
            questions = packed.from_bytes(new.view(np.uint8).reshape(-1, key_bytes), inputs)
            answers = packed.to_bytes(function(questions), width)[: len(new)]
            found[missing] = answers[number]
            memory.put(new, answers)
        return packed.from_bytes(found, outputs)

    return cached
