"""The levels from which chains are built."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, lru_cache

from distill_core import Code, Noise, experiment, get_code, installed_parts
from distill_design.codes import NamedCode, distinct, spaced, undominated
from distill_purify import Chain, Level

_ROTATIONS = ((), ("H",), ("SQRT_X",), ("S",), ("C_XYZ",), ("C_ZYX",))  # each order of X, Y and Z
_LARGEST_ROTATED = 10  # qubits; a larger code treats X, Y and Z much alike
_MOST_CORRECTED_CHECKS, _MOST_LIMITED_CHECKS = 8, 10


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


def limited_levels(entries: Sequence[NamedCode], memory: int) -> list[Level]:
    """Levels that correct one error and discard on more, as the hub's protocol may.

    They pay where errors are common, so they are tried on the raw pairs alone.
    """
    if "limit" not in {part.name for part in installed_parts("decoder")}:
        return []
    suited = (each for each in entries if (each.code.d or 0) >= 4 and each.code.n <= memory)
    return [
        Level(each.spec, decoder="limit:weight=1,decoder=lookup")
        for each in undominated([each for each in suited if Level(each.code).is_exact])
        if each.code.n - each.code.k <= _MOST_LIMITED_CHECKS
    ]


def levels_of(entries: Sequence[NamedCode], memory: int, *, is_costly: bool) -> list[Level]:
    """The levels worth trying, of at most `memory` qubits. More memory only adds to them.

    With `is_costly`, gate noise or decay makes large levels slow, so fewer are tried.
    """
    pair = NamedCode("ZZ", get_code("ZZ"))
    useful = undominated([each for each in distinct([pair, *entries]) if Level(each.code).is_exact])
    levels = []
    for entry in spaced(useful) if is_costly else useful:
        if entry.code.n <= memory:
            # A user's file may have changed since the last question.
            variants = _variants if entry.family else _variants.__wrapped__
            levels += variants(entry.spec)
    return levels
