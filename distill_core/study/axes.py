"""The points of a sweep: every combination of its axes."""

from __future__ import annotations

import math
import os
import re
import tomllib
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from distill_core.errors import InputError
from distill_core.formats.text import read_text
from distill_core.registry.spec import nearest

MAX_POINTS = 10_000

# Later axes vary faster, so a table reads as one curve after another.
AXES = (
    "code", "decoder", "topology", "decoding", "rounds", "gate_noise", "source_noise",
    "state", "noise",
)  # fmt: skip
SETTINGS = ("method", "shots", "rel_error", "max_seconds", "seed", "workers", "store", "cluster")
_NUMBER = r"(?:\d+(?:\.\d+)?|(?<!\.)\.\d+)(?:[eE][-+]?\d+)?"
_RANGE = re.compile(rf"({_NUMBER})\.\.({_NUMBER})(?:@(\d+)(log)?)?")


def _require_few(count: float) -> None:
    if count > MAX_POINTS:
        raise InputError(f"{count:,} points are past the limit of {MAX_POINTS:,} for one sweep")


def _values(found: re.Match[str], are_sizes: bool) -> list[str]:
    first, last, count, is_log = found.groups()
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
        return [str(value) for value in range(int(first), int(last) + step, step)]
    _require_few(int(count))
    if int(count) < 2:
        raise InputError(f"the range {found[0]} needs at least 2 points")
    if is_log and min(float(first), float(last)) <= 0:
        raise InputError(f"the logarithmic range {found[0]} cannot reach 0")
    values = (np.geomspace if is_log else np.linspace)(float(first), float(last), int(count))
    if are_whole and are_sizes:
        values = values.round()  # sizes, as in ghz:3..100@8log
    return list(dict.fromkeys(f"{value:.10g}" for value in values))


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
    found = _RANGE.search(value) if isinstance(value, str) else None
    if found is None or os.path.isfile(value):
        return [value]
    heads, tails = _values(found, are_sizes), expand(value[found.end() :], are_sizes)
    _require_few(len(heads) * len(tails))
    return [value[: found.start()] + head + tail for head in heads for tail in tails]


def points(options: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The arguments of each experiment."""
    links = options.get("links") or {}
    if not isinstance(links, Mapping):
        raise InputError('links maps a party to its noise, as in {2: "depolarizing:0.1"}')
    names = [name for name in AXES if options.get(name) is not None]
    axes = [expand(options[name], not name.endswith("noise")) for name in names] + [
        expand(each) for each in links.values()
    ]
    if "code" not in names or not all(axes):
        raise InputError("a sweep needs a code, and a value on each of its axes")
    _require_few(math.prod(map(len, axes)))
    return [
        dict(zip(names, values, strict=False))
        | {"links": dict(zip(links, values[len(names) :], strict=True))}
        for values in product(*axes)
    ]


def link_axes(items: list[str]) -> dict[str, list[str]]:
    """`PARTY=SPEC` items, by party."""
    links: dict[str, list[str]] = {}
    for item in items:
        party, equals, spec = str(item).partition("=")
        if not equals or not party.strip().isdecimal():
            raise InputError(f"a link is PARTY=SPEC, as in 2=depolarizing:0.1, not {item!r}")
        links.setdefault(party.strip().lstrip("0") or "0", []).append(spec)
    return links


def read_study(path: str | Path) -> dict[str, Any]:
    """The options in a TOML file, which has the names of the command line's."""
    try:
        data = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    options: dict[str, Any] = {}
    for key, value in data.items():
        name, items = key.replace("-", "_"), value if isinstance(value, list) else [value]
        if name in ("link", "links"):
            options["links"] = value if isinstance(value, dict) else link_axes(items)
        elif name not in AXES + SETTINGS:
            known = nearest(name, (*AXES, *SETTINGS, "link"))
            raise InputError(f"{path}: there is no option {key!r}; {known}")
        elif not all(isinstance(item, str | int | float) for item in items):
            raise InputError(f"{path}: {key} takes text or numbers")
        elif name in AXES:
            options[name] = [str(item) for item in items]
        elif isinstance(value, list):
            raise InputError(f"{path}: {key} takes one value, not a list")
        else:
            options[name] = str(value)
    return options
