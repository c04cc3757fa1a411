"""The points of a sweep: every combination of its axes."""

from __future__ import annotations

import dataclasses
import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

import numpy as np

from distill_core.engine.options import Options
from distill_core.errors import InputError
from distill_core.registry import spec
from distill_core.registry.discovery import installed

MAX_POINTS = 10_000

# Later axes vary faster, so a table reads as one curve after another.
AXES = (
    "protocol", "code", "decoder", "topology", "decoding", "output", "rounds", "party_rounds",
    "memory", "hub_memory", "timing", "gate_noise", "source_noise", "state", "noise",
)  # fmt: skip
_KINDS = {"code": "code", "state": "state", "noise": "noise", "source_noise": "noise"}
_NUMBER = r"(?:\d+(?:\.\d+)?|(?<!\.)\.\d+)(?:[eE][-+]?\d+)?"
_RANGE = re.compile(rf"({_NUMBER}%?)\.\.({_NUMBER}%?)(?:@(\d+)(log)?)?")
_LIST = re.compile(rf"\s*([\w-]+:)?\s*({_NUMBER}%?(?:\s*,\s*{_NUMBER}%?)+)\s*")


def _require_few(count: float) -> None:
    if count > MAX_POINTS:
        raise InputError(f"{count:,} points are past the limit of {MAX_POINTS:,} for one sweep")


def _values(found: re.Match[str], are_sizes: bool) -> list[str]:
    first, last, count, is_log = found.groups()
    if first.endswith("%") != last.endswith("%"):
        raise InputError(f"the range {found[0]} needs % at both ends, or at neither")
    unit = "%" if last.endswith("%") else ""
    first, last = first.removesuffix(unit), last.removesuffix(unit)
    are_whole = first.isdigit() and last.isdigit()
    if len(found[0]) > 100 or not math.isfinite(float(first) + float(last)):
        raise InputError(f"the numbers of the range {found[0][:40]} are too large")
    if count is None:
        if not are_whole:
            raise InputError(
                f"the range {found[0]} needs its number of points, as in {found[0]}@10"
            )
        _require_few(abs(int(last) - int(first)) + 1)
        step = 1 if int(first) <= int(last) else -1
        return [f"{value}{unit}" for value in range(int(first), int(last) + step, step)]
    _require_few(int(count))
    if int(count) < 2:
        raise InputError(f"the range {found[0]} needs at least 2 points")
    if is_log and min(float(first), float(last)) <= 0:
        raise InputError(f"the logarithmic range {found[0]} cannot reach 0")
    values = (np.geomspace if is_log else np.linspace)(float(first), float(last), int(count))
    if are_whole and are_sizes:
        values = values.round()  # sizes, as in ghz:3..100@8log
    return list(dict.fromkeys(f"{value:.10g}{unit}" for value in values))


def expand(value: Any, are_sizes: bool = False) -> list[Any]:
    """One axis: a value or a list of them, with the ranges in each spec written out.

    With `are_sizes`, a range between whole numbers keeps to whole numbers.

    >>> expand(["ghz:3..5", "bell"])
    ['ghz:3', 'ghz:4', 'ghz:5', 'bell']
    """
    if isinstance(value, list | tuple | range | np.ndarray):
        values = [point for each in value for point in expand(each, are_sizes)]
        _require_few(len(values))
        return values
    if not isinstance(value, str) or ".." not in value:
        return [value]
    specs, end = [""], 0
    for found in _RANGE.finditer(spec.without_paths(value)):  # r1..2.txt may be a file
        numbers = _values(found, are_sizes)
        _require_few(len(specs) * len(numbers))
        specs = [head + value[end : found.start()] + each for head in specs for each in numbers]
        end = found.end()
    return [head + value[end:] for head in specs]


def _takes_one_number(axis: str, family: str) -> bool:
    if not family:
        return axis.endswith(("rounds", "memory"))
    kind = _KINDS.get(axis, "")
    if family not in installed().names(kind):
        return False
    known = spec.options(installed().part(kind, family).factory)
    return len(known) == 1 and not known[0].repeats and known[0].type in (int, float)


def _axis(name: str, value: object) -> list[object]:
    """The values of an axis. Where a spec takes one number, several are a list of specs."""
    values: list[object] = []
    for each in expand(value, are_sizes=not name.endswith(("noise", "timing"))):
        found = _LIST.fullmatch(each) if isinstance(each, str) else None
        if found and _takes_one_number(name, (head := found[1] or "").rstrip(":")):
            values += [head + number.strip() for number in found[2].split(",")]
        else:
            values.append(each)
    if not values:
        raise InputError(f"a sweep needs a value on each of its axes, and {name} has none")
    return values


def points(asked: Options, without_unused: Callable[[Options], Options]) -> list[Options]:
    """The options of each experiment. Axes that a protocol has no use for add no points to it."""
    links = asked.links or {}
    if not isinstance(links, Mapping):
        raise InputError('links maps a party to its noise, as in {2: "depolarizing:0.1"}')
    axes = [_axis(name, getattr(asked, name)) for name in AXES]
    link_axes = [_axis("noise", each) for each in links.values()]
    _require_few(math.prod(map(len, axes + link_axes)))
    distinct: dict[tuple[int, ...], Options] = {}
    repeats: Counter[tuple[int, ...]] = Counter()  # a value given twice gives two results
    for values, own in product(product(*axes), product(*link_axes)):
        changes: dict[str, Any] = dict(zip(AXES, values, strict=True))
        changes["links"] = dict(zip(links, own, strict=True))
        point = without_unused(dataclasses.replace(asked, **changes))
        kept = [*(getattr(point, name) for name in AXES), *own]
        repeats[given := tuple(map(id, values + own))] += 1
        distinct.setdefault((repeats[given], *map(id, kept)), point)
    return list(distinct.values())
