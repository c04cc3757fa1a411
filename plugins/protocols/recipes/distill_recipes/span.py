"""Coordinates for symptoms, so that a table need cover only those that can occur."""

from __future__ import annotations

from collections.abc import Iterable


class SymptomSpan:
    """All the sums of some symptoms. Bit j of a pattern stands for `basis[j]`."""

    def __init__(self, symptoms: Iterable[int] = ()) -> None:
        self.basis: list[int] = []
        self._by_top_bit: dict[int, tuple[int, int]] = {}  # a sum of the basis, and its pattern
        for symptom in symptoms:
            self.pattern(symptom)

    def pattern(self, symptom: int) -> int:
        """The pattern of a symptom. One that is no sum of the basis joins it."""
        rest, pattern = symptom, 0
        while known := self._by_top_bit.get(rest.bit_length()):
            rest, pattern = rest ^ known[0], pattern ^ known[1]
        if not rest:
            return pattern
        new = 1 << len(self.basis)
        self._by_top_bit[rest.bit_length()] = rest, pattern ^ new
        self.basis.append(symptom)
        return new


def passing(basis: Iterable[int], checks: int) -> list[int]:
    """A basis of those sums of a basis that flip none of the checks in this mask."""
    pivots: dict[int, int] = {}
    kept = []
    for symptom in basis:
        while (top := (symptom & checks).bit_length()) in pivots:
            symptom ^= pivots[top]
        if top:
            pivots[top] = symptom
        else:
            kept.append(symptom)
    return kept
