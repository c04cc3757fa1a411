"""Names and numbers as the answer has them."""

from __future__ import annotations

import re
from collections.abc import Sequence

from distill_core import Interval, Result
from distill_core.commands import figure

_NARROW = 0.005
_INLINE_RECIPE = re.compile(r"recipe:node\d+-\d[\w.-]*")


def _recipe_in_words(spec: re.Match[str]) -> str:
    """A recipe's spec holds its whole circuit, which is too long for a name."""
    return f"{spec[0].count('.pair')}-pair recipe"


def name_of(result: Result) -> str:
    """The protocol, with the choices that its spec leaves open."""
    name = _INLINE_RECIPE.sub(_recipe_in_words, result.protocol)
    parts = [name]
    if name.partition(":")[0] == "hub":
        parts += [result.code["name"], result.decoder]
        parts += [f"{result.rounds} rounds"] * (result.rounds > 1)
    if (cutoff := (result.timing or "").partition("cutoff=")[2]) and cutoff != "inf":
        parts.append(f"cutoff {cutoff}")
    return ", ".join(parts)


def number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= value < 1e9 else f"{value:.4g}"


def interval_text(interval: Interval) -> str:
    """The core's `figure` without its padding, or three digits alone if those are sure."""
    if interval.half_width <= _NARROW * interval.value:
        return f"{interval.value:.3g}"
    return " ".join(figure(interval).split())


def listed(names: Sequence[str], word: str) -> str:
    """`a, b and c`."""
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
