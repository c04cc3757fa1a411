"""The levels from which chains are built."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache

from distill_core import Code, Noise, experiment, get_code
from distill_design.codes import NamedCode, distinct
from distill_purify import Chain, Level

_ROTATIONS = ((), ("H",), ("SQRT_X",), ("S",), ("C_XYZ",), ("C_ZYX",))  # each order of X, Y and Z
_LARGEST_ROTATED = 10  # qubits; a larger code treats X, Y and Z much alike
_MOST_CORRECTED_CHECKS = 8
_SPACING = 1.3  # between the sizes of a family, if levels are costly


def _is_dominated(code: Code, others: Sequence[NamedCode]) -> bool:
    """Whether another has no more qubits, no fewer outputs and no less distance, and differs."""
    if code.d is None or code.d == 1:
        return False
    own = (code.n, code.k, code.d)
    sizes = ((each.code.n, each.code.k, each.code.d or 0) for each in others)
    return any(n <= own[0] and k >= own[1] and d >= own[2] for n, k, d in set(sizes) - {own})


def _spaced(entries: Sequence[NamedCode]) -> list[NamedCode]:
    """The largest of each family, and then each that is a good deal smaller than the last."""
    smallest: dict[str, int] = {}
    kept = []
    for entry in sorted(entries, key=lambda each: -each.code.n):
        if not entry.family or entry.code.n * _SPACING <= smallest.get(entry.family, 1 << 30):
            smallest[entry.family] = entry.code.n
            kept.append(entry)
    return kept


@cache
def _biased_pairs() -> Chain:
    noise = Noise([0.013, 0.037, 0.101])
    return Chain(experiment(protocol="bare", state="XX,ZZ", noise=noise))


@lru_cache(256)
def _variants(spec: str | Code) -> list[Level]:
    """The code's level after each Clifford that changes what it detects, and one that corrects."""
    plain = Level(spec)
    code, levels = plain.code, [plain]
    if not plain.is_exact:
        return []
    if code.n <= _LARGEST_ROTATED or (code.d or 1) == 1:
        by_acceptance: dict[float, Level] = {}
        for level in (Level(spec, cliffords=rotation) for rotation in _ROTATIONS):
            acceptance = _biased_pairs().estimate(level)[0].acceptance
            by_acceptance.setdefault(round(acceptance, 12), level)
        levels = list(by_acceptance.values())
    if (code.d or 3) >= 3 and code.n - code.k <= _MOST_CORRECTED_CHECKS and code.n >= 5:
        levels.append(Level(spec, decoder="lookup"))
    return levels


def levels_of(entries: Sequence[NamedCode], memory: int, *, is_costly: bool) -> list[Level]:
    """The levels worth trying, of at most `memory` qubits.

    With `is_costly`, gate noise or decay makes large levels slow, so fewer are tried.
    """
    pair = NamedCode("ZZ", get_code("ZZ"))
    small = [each for each in distinct([pair, *entries]) if each.code.n <= memory]
    small = [each for each in small if Level(each.code).is_exact]
    useful = [each for each in small if not (each.family and _is_dominated(each.code, small))]
    levels = []
    for entry in _spaced(useful) if is_costly else useful:
        # A user's file may have changed since the last question.
        variants = _variants if entry.family else _variants.__wrapped__
        levels += variants(entry.spec)
    return levels
