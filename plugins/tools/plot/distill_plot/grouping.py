"""Sorts results into curves, by finding the number in their specs that varies."""

import re
from collections import Counter, defaultdict
from typing import NamedTuple

from distill_core import InputError, Result
from distill_plot.common import NUMBER, parts

AXES = ("p", "bare", "N", "yield", "rate", "speed")
OWN_AXES = ("yield", "rate", "speed")  # on which a bare copy has another place, or none
_SWEPT = ("noise", "gates", "source", "links", "timing", "memory")
_LETTERS = {
    "decoder": "w",
    "protocol": "r",
    "memory": "m",
}  # in place of the number that varies; otherwise p


class Curve(NamedTuple):
    """Results that differ in one number, sorted by it."""

    parts: dict[str, str]
    points: list[tuple[float, Result]]


def varying(texts: list[str], letter: str = "p") -> list[tuple[str, float | None]]:
    """Each text with a letter in place of its first number that varies, and that number."""
    families = defaultdict(list)
    for text in texts:
        families[NUMBER.sub("#", text)].append([float(n) for n in NUMBER.findall(text)])
    found: list[tuple[str, float | None]] = []
    for text in texts:
        pieces = NUMBER.split(text)
        columns = list(zip(*families[NUMBER.sub("#", text)], strict=True))
        place = 1 + 2 * next((i for i, column in enumerate(columns) if len(set(column)) > 1), 0)
        value = float(pieces[place]) if columns else None
        found.append(
            ("".join([*pieces[:place], letter * bool(columns), *pieces[place + 1 :]]), value)
        )
    return found


def _count(results: list[Result], name: str) -> int:
    return len(
        {value for _, value in varying([parts(result)[name] for result in results])} - {None}
    )


def default_axis(results: list[Result]) -> str:
    """Whichever of the noise and the number of parties takes more values."""
    parties = len({result.state["parties"] for result in results})
    return "N" if parties > max(1, *(_count(results, name) for name in _SWEPT)) else "p"


def swept_part(results: list[Result], x: str) -> str:
    """The part whose number runs along a curve."""
    if x == "N":
        return "state"
    has_limits = len({r.decoder for r in results if r.decoder.startswith("limit")}) > 1
    if x in ("yield", "rate") and has_limits:
        return "decoder"
    if x in ("yield", "rate") and _count(results, "protocol") > 1:
        return "protocol"
    return max(_SWEPT, key=lambda name: _count(results, name))


def curves(results: list[Result], x: str) -> list[Curve]:
    """The curves, in the order in which their results first come."""
    if x not in AXES:
        raise InputError(f"the x axis is one of {', '.join(AXES)}, not {x!r}")
    swept = swept_part(results, x)
    described = [parts(result) for result in results]
    values = varying([each[swept] for each in described], _LETTERS.get(swept, "p"))
    has_letter = x == "p" or _count(results, swept) > 1
    found: dict[tuple[str, ...], Curve] = {}
    taken: Counter[tuple[object, ...]] = Counter()
    for result, own, (template, rate) in zip(results, described, values, strict=True):
        if has_letter:
            own[swept] = template
        if x == "N":
            own[swept] = re.sub(
                r"\b\d+(x\d+)?\b", "N", result.state["name"].replace("bell", "ghz:2"), count=1
            )
        place = {
            "p": rate,
            "bare": result.bare_infidelity,
            "N": result.state["parties"],
            "yield": result.yield_,
            "rate": result.states_per_second and result.states_per_second.value,
            "speed": result.shots_per_second,
        }[x]
        if place is None:
            raise InputError(f"{result.noise} has no rate to put on the x axis; use --x bare")
        # Results can differ in what no name shows, such as their stages. No curve may join them.
        taken[spot := (*parts(result).values(), place)] += 1
        own["repeat"] = f"#{taken[spot]}" if taken[spot] > 1 else ""
        found.setdefault(tuple(own.values()), Curve(own, [])).points.append((place, result))
    for curve in found.values():
        curve.points.sort(key=lambda point: point[0])
    return list(found.values())
