"""Runs a decoder and trusts nothing that it returns."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from distill_core.algebra import gf2, packed
from distill_core.algebra.gf2 import Bits
from distill_core.algebra.packed import Packed
from distill_core.decoding.memo import remember
from distill_core.errors import PluginError, blamed_on
from distill_core.model.decoder import Answer
from distill_core.model.problem import Problem

_MAX_UNPACKED_BYTES = 1 << 24


class Prediction(NamedTuple):
    """A checked answer, packed. `failed` includes corrections that miss their syndrome."""

    flips: Packed
    discard: Packed
    failed: Packed
    corrections: Packed | None = None


class CompiledDecoder:
    """A decoder for one problem, behind one interface whichever way it was written."""

    def __init__(self, function: Callable[..., Any], problem: Problem, owner: str) -> None:
        self.problem = problem
        self._function = function
        self._owner = owner
        self._takes_flags = "erased" in parameters(function)
        self._may_pack_corrections = hasattr(function, "decode_packed")

    def decode(self, syndromes: Bits, erased: Bits | None = None) -> Answer:
        """The decoder's own answer for syndromes of shape (shots, checks), with shapes checked."""
        with blamed_on(self._owner):
            flags = {"erased": erased} if self._takes_flags else {}
            answer = self._function(syndromes.copy(), **flags)
        shots = len(syndromes)
        shapes = [(shots, self.problem.columns), (shots, self.problem.observables.shape[0])]
        return self._checked(answer, [*shapes, (shots,), (shots,)], np.uint8)

    def correct(self, syndromes: Packed, erased: Packed | None = None) -> Prediction:
        """Decode a packed batch, with `corrections` if the decoder gives any."""
        if self._may_pack_corrections:
            prediction = self._decode_packed(syndromes, erased)
            if prediction.corrections is not None:
                return prediction
            self._may_pack_corrections = False  # or each batch would be decoded twice
        return self._decode_unpacked(syndromes, erased)

    def predict(self, syndromes: Packed, erased: Packed | None = None) -> Prediction:
        """Decode a packed batch by the fastest way."""
        if hasattr(self._function, "decode_packed"):
            return self._decode_packed(syndromes, erased)
        flagged = erased is not None and self._takes_flags
        rows = self._remembered(np.vstack([syndromes, *[erased] * flagged]))  # type: ignore[list-item]
        return Prediction(rows[:-2], rows[-2], rows[-1])

    def recovery(self, syndrome: Bits, erased: Bits | None = None) -> tuple[Bits, bool]:
        """One shot's correction, and whether it is discarded. Flips become a matching error."""
        flags = None if erased is None else packed.pack(erased[None])
        answer = self.correct(packed.pack(syndrome[None]), flags)
        discard = bool(answer.discard[0] & np.uint64(1))
        if answer.corrections is not None:
            return packed.unpack(answer.corrections, 1)[0], discard
        effects = np.vstack([self.problem.checks.toarray(), self.problem.observables.toarray()])
        wanted = np.hstack([syndrome[None], packed.unpack(answer.flips, 1)])
        found = gf2.express(wanted, np.ascontiguousarray(effects.T))[0][0]
        return found * np.uint8(not answer.failed[0] & np.uint64(1)), discard

    @cached_property
    def _remembered(self) -> Callable[[Packed], Packed]:
        checks = self.problem.checks.shape[0]
        flags = self.problem.flags if self._takes_flags else 0

        def decode(rows: Packed) -> Packed:
            erased = rows[checks:] if len(rows) > checks else None
            return np.vstack(self._decode_unpacked(rows[:checks], erased)[:3])

        return remember(decode, checks + flags, self.problem.observables.shape[0] + 2)

    def _decode_packed(self, syndromes: Packed, erased: Packed | None) -> Prediction:
        with blamed_on(self._owner):
            flags = None if erased is None else erased.copy()
            answer = self._function.decode_packed(syndromes.copy(), flags)  # type: ignore[attr-defined]
        words = syndromes.shape[1]
        shapes = [(self.problem.columns, words), (self.problem.observables.shape[0], words)]
        return self._as_prediction(
            self._checked(answer, [*shapes, (words,), (words,)], np.uint64), syndromes
        )

    def _decode_unpacked(self, syndromes: Packed, erased: Packed | None) -> Prediction:
        step = max(1, _MAX_UNPACKED_BYTES // (64 * max(1, self.problem.columns)))
        parts = []
        for first in range(0, max(1, syndromes.shape[1]), step):
            part = syndromes[:, first : first + step]
            flags = None if erased is None else packed.unpack(erased[:, first : first + step])
            fields = self.decode(packed.unpack(part), flags)
            answer = Answer(*(None if field is None else _pack(field) for field in fields))
            parts.append(self._as_prediction(answer, part))
        joined: list[Any] = [
            None if field[0] is None else np.hstack(field) for field in zip(*parts, strict=True)
        ]
        return Prediction(*joined)

    def _as_prediction(self, answer: Answer, syndromes: Packed) -> Prediction:
        nothing = np.zeros(syndromes.shape[1], np.uint64)
        discard = nothing if answer.discard is None else answer.discard
        failed = nothing if answer.failed is None else answer.failed
        if answer.corrections is None:
            assert answer.flips is not None
            return Prediction(answer.flips, discard, failed)
        missed = packed.multiply(self.problem.checks, answer.corrections)
        missed ^= syndromes
        flips = packed.multiply(self.problem.observables, answer.corrections)
        return Prediction(flips, discard, failed | packed.any_row(missed), answer.corrections)

    def _checked(self, answer: Any, shapes: list[tuple[int, ...]], dtype: type) -> Answer:
        if not isinstance(answer, Answer):
            answer = Answer(answer)
        if answer.corrections is None and answer.flips is None:
            raise PluginError(f"{self._owner} returned neither corrections nor flips")
        fields: dict[str, Any] = {}
        for (name, field), shape in zip(answer._asdict().items(), shapes, strict=True):
            if field is None:
                continue
            with blamed_on(self._owner):
                array = np.asarray(field)
            if array.shape != shape and (array.size or 0 not in shape):
                raise PluginError(
                    f"{self._owner} returned {name} of shape {array.shape}; it must be {shape}"
                )
            if dtype is np.uint64 and array.dtype != np.uint64:
                raise PluginError(f"{self._owner} returned packed {name} that are not uint64")
            if dtype is np.uint8 and not ((array == 0) | (array == 1)).all():
                raise PluginError(f"{self._owner} returned {name} with values other than 0 and 1")
            fields[name] = array.astype(dtype, copy=False).reshape(shape)
        return Answer(**fields)


def parameters(function: Callable[..., Any]) -> list[str]:
    """A function's parameter names; none for a compiled one that does not tell."""
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []


def _pack(field: Bits) -> Packed:
    return packed.pack(field) if field.ndim == 2 else packed.pack_rows(field[None])[0]
