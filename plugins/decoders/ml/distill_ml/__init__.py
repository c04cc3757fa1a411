"""Coset maximum likelihood, by tabulating every syndrome and logical class."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from distill_core import Answer, Cosets, Decoder, Factories, Problem, hookimpl, remember
from distill_core.algebra import Bits, Packed, pack, unpack

_Group = tuple[bytes, NDArray[np.intp], NDArray[np.int64]]

_CACHED_ENTRIES = 1 << 24
_MAX_BITS_WITH_ERASURE = 20  # each pattern of loss needs a table of its own


class MaximumLikelihood(Decoder):
    """The likeliest logical class under the link's own noise. Any code with n + k up to 25."""

    priority = 100
    version = "1"
    reads_erasures = True  # so that it is asked, and refuses: without the flags it is not optimal

    def refusal(self, problem: Problem) -> str | None:
        if problem.has_erasure and problem.noise is None:
            return "it does not use erasure flags with noisy gates"
        cosets = Cosets.of(problem)
        if cosets is None:
            return "its table is limited to n + k = 25"
        if problem.has_erasure and len(cosets.errors) > _MAX_BITS_WITH_ERASURE:
            return f"with erasure, its table is limited to n + k = {_MAX_BITS_WITH_ERASURE}"
        return None

    def compile(self, problem: Problem) -> "_CosetTables":
        return _CosetTables(problem)


class _CosetTables:
    """One table for each pattern of loss, made when it is first met."""

    def __init__(self, problem: Problem) -> None:
        cosets = Cosets.of(problem)
        assert cosets is not None
        self._cosets, self._checks = cosets, problem.checks.shape[0]
        cached = lru_cache(maxsize=1 + (_CACHED_ENTRIES >> max(10, cosets.syndrome_bits)))
        self._best_classes = cached(self._tabulate)
        cached = lru_cache(maxsize=1 + (_CACHED_ENTRIES >> max(12, len(cosets.errors))))
        self._lightest: Callable[[bytes], Callable[[NDArray[np.int64]], Bits]]
        self._lightest = cached(lambda flags: cosets.lightest(_erased(flags)))
        inputs = self._checks + problem.flags
        self._flips: Callable[[Packed], Packed] = remember(
            self._find_flips, inputs, problem.observables.shape[0]
        )

    def _tabulate(self, flags: bytes) -> NDArray[np.int32]:
        table = self._cosets.probabilities(_erased(flags))
        best = np.empty(len(table), np.int32)
        step = 1 + (1 << 20) // table.shape[1]
        for first in range(0, len(table), step):
            rows = table[first : first + step]
            # Rounding differs between machines, so near ties go to the first class.
            is_top = rows >= rows.max(axis=1, keepdims=True) * (1 - 1e-12)
            best[first : first + step] = is_top.argmax(axis=1)
        return best

    def _likeliest(self, syndromes: Bits, erased: Bits | None) -> Iterator[_Group]:
        """The shots with each pattern of loss, and the numbers of their likeliest classes."""
        numbers = self._cosets.syndrome_numbers(syndromes)
        groups = [(b"", np.arange(len(numbers)))]
        if erased is not None:
            patterns, group, sizes = np.unique(erased, False, True, True, axis=0)
            members = np.split(np.argsort(group), np.cumsum(sizes))
            groups = [
                (each.tobytes(), shots) for each, shots in zip(patterns, members, strict=False)
            ]
        for flags, shots in groups:
            own = numbers[shots]
            yield flags, shots, own << self._cosets.class_bits | self._best_classes(flags)[own]

    def __call__(self, syndromes: Bits, erased: Bits | None = None) -> Bits:
        corrections = np.zeros((len(syndromes), self._cosets.errors.shape[1]), np.uint8)
        for flags, shots, numbers in self._likeliest(syndromes, erased):
            corrections[shots] = self._lightest(flags)(numbers)
        return corrections

    def _find_flips(self, rows: Packed) -> Packed:
        syndromes, erased = np.split(unpack(rows), [self._checks], axis=1)
        best = np.zeros(len(syndromes), np.int64)
        for _, shots, numbers in self._likeliest(syndromes, erased if erased.shape[1] else None):
            best[shots] = numbers
        return pack(self._cosets.flips(best))

    def decode_packed(self, syndromes: Packed, erased: Packed | None) -> Answer:
        """Sampling needs the class alone, and not its lightest member."""
        rows = syndromes if erased is None else np.vstack([syndromes, erased])
        return Answer(flips=self._flips(rows))


def _erased(flags: bytes) -> Bits | None:
    return np.frombuffer(flags, np.uint8) if flags else None


@hookimpl
def distill_decoders() -> Factories:
    return {"ml": MaximumLikelihood}
