"""The numbers in a result's specs, by name. Nothing is built, and no file is read."""

from __future__ import annotations

import dataclasses
import math
from contextlib import suppress
from functools import lru_cache

from distill_core.errors import InputError, PluginError, blamed_on
from distill_core.model.result import Result
from distill_core.registry import spec
from distill_core.registry.resolve import channel_specs, part_of
from distill_core.registry.units import get_timing

Numbers = dict[str, float]


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


@lru_cache(1024)
def _options(kind: str, text: str) -> Numbers:
    """With the defaults. A name that is no installed spec, such as a file's, has none."""
    with suppress(InputError, PluginError), blamed_on(kind):
        known = spec.options(part_of(kind, text).factory)
        _, given = spec.arguments(known, text.partition(":")[2], lambda _, text: text)
        values = {option.name: option.default for option in known} | given
        return {key: value for key, value in values.items() if _is_number(value)}
    return {}


def _noise(text: str) -> Numbers:
    """Where channels in a row have an option of the same name, each also has it under its own."""
    channels = [(spec.name_of(each), _options("noise", each)) for each in channel_specs(text)]
    numbers: Numbers = {}
    for family, options in channels:
        for key, value in options.items():
            numbers[key] = value
            if sum(key in others for _, others in channels) > 1:
                numbers[f"{family}_{key}"] = value
    if "p" not in numbers and {"px", "py", "pz"} <= numbers.keys():
        numbers["p"] = math.fsum(numbers[key] for key in ("px", "py", "pz"))
    return numbers


def numbers_of(result: Result) -> Numbers:
    """Each number under its part's and its option's name; the link noise's `p` under that alone."""
    parts = {
        "noise": _noise(result.noise),
        "code": _options("code", result.code["name"]),
        "state": _options("state", result.state["name"]),
        "decoder": {k: v for k, v in result.decoder_settings.items() if _is_number(v)},
        "topology": _options("topology", result.topology),
        "protocol": _options("protocol", result.protocol),
        **{f"link{party}": _noise(text) for party, text in result.link_noise.items()},
    }
    if result.source_noise is not None:
        parts["source_noise"] = _noise(result.source_noise)
    if result.gate_noise is not None:
        parts["gate_noise"] = _options("hardware", f"circuit:{result.gate_noise}")
    if result.timing is not None:
        stated = {item.partition("=")[0] for item in result.timing.split(",")}
        values = dataclasses.asdict(get_timing(result.timing))
        parts["timing"] = {name: value for name, value in values.items() if name in stated}
    return {
        "p" if (part, key) == ("noise", "p") else f"{part}_{key}": value
        for part, numbers in parts.items()
        for key, value in numbers.items()
    }


def has_gate_noise(result: Result) -> bool:
    """Hardware that is no spec of numbers is taken to be noisy."""
    rates = _options("hardware", f"circuit:{result.gate_noise}") if result.gate_noise else {"p": 0}
    return not rates or any(rates.values())


def has_decay(result: Result) -> bool:
    """Whether stored qubits lose anything."""
    timing = get_timing(result.timing or "")
    return min(timing.t1, timing.t2, timing.attempts) < math.inf
