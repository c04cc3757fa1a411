"""Checks the options that are design's own, or that the search would use late or never."""

from __future__ import annotations

import dataclasses
import math
import os
import secrets
from decimal import Decimal

from distill_core import InputError
from distill_design.question import LEAST_TARGET, Options, Question

_SECONDS, _SECONDS_WITH_NOISY_GATES = 120, 600
_MOST_WORKERS, _MOST_MEMORY = 1024, 10**9


def _number(value: object, name: str) -> Decimal:
    """A decimal, since a float would round a seed."""
    try:
        number = Decimal(str(value))
    except ArithmeticError:
        number = Decimal("nan")
    if not number.is_finite() or not math.isfinite(number):
        raise InputError(f"{name} must be a number, not {value!r}")
    return number


def _whole_number(value: object, name: str, least: int, most: float = math.inf) -> int:
    number = _number(value, name)
    if number != int(number) or not least <= int(number) <= most:
        limit = f" to {most:,}" if most < math.inf else ""
        raise InputError(f"{name} = {value} is out of range: a whole number from {least}{limit}")
    return int(number)


def given(**options: object) -> dict[str, object]:
    """Those that are not None."""
    return {name: value for name, value in options.items() if value is not None}


def several(value: object) -> list[object]:
    """A list, from none, one or many."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple) else [value]


def _memory(value: object, name: str) -> int | None:
    return None if value is None else _whole_number(value, name, 1, _MOST_MEMORY)


def checked_question(
    target: object,
    setting: Options,
    output: str | None,
    only: str | None,
    seed: object,
    workers: object,
    store: os.PathLike[str] | str | None,
) -> Question:
    """The question, with a fresh seed if none is given. The setting holds the limits on memory."""
    infidelity = LEAST_TARGET if target is None else float(_number(target, "target"))
    if not LEAST_TARGET <= infidelity < 1:
        raise InputError(
            f"target = {infidelity:g} is out of range: it is an infidelity, from {LEAST_TARGET:g} "
            "to under 1"
        )
    if output not in (None, "bare", "encoded"):
        raise InputError(f"output is encoded or bare, not {output!r}; -o names a folder")
    if only not in (None, "hub", "rivals"):
        raise InputError(f"only is hub or rivals, not {only!r}")
    if (only, output) == ("rivals", "encoded"):
        raise InputError("the rivals deliver bare copies, so they have no encoded output")
    question = Question(
        infidelity,
        {name: part for name, part in setting.items() if name not in ("memory", "hub_memory")},
        # JSON readers keep 52 bits whole.
        secrets.randbits(52) if seed is None else _whole_number(seed, "seed", 0, 2**64 - 1),
        _memory(setting.get("memory"), "memory"),
        _memory(setting.get("hub_memory"), "hub-memory"),
        output,
        None if workers is None else _whole_number(workers, "workers", 1, _MOST_WORKERS),
        None if store is None else os.fspath(store),
        only,
    )
    for noise in {hop.noise for route in question.bare.routes for hop in route}:
        if len(noise.paulis) > 1:
            raise InputError(
                f"noise {noise.name} has rates for {len(noise.paulis)} qubits, but design compares "
                "blocks of every size, and needs one rate for a link"
            )
    return question


def checked_hub_options(question: Question, rounds: object, decoding: str | None) -> Options:
    """What the user fixes for the hub's protocol."""
    is_counted = rounds is not None and str(rounds).strip().lower() != "auto"
    count = _whole_number(rounds, "rounds", 1) if is_counted else 1
    # An experiment checks its own fields.
    dataclasses.replace(
        question.bare, rounds=count, decoding="local" if decoding is None else decoding
    )
    return given(rounds=rounds, decoding=decoding)


def checked_seconds(question: Question, max_seconds: object) -> float:
    """The time that the search may take."""
    if max_seconds is None:
        return _SECONDS_WITH_NOISY_GATES if question.has_gate_noise else _SECONDS
    if (seconds := float(_number(max_seconds, "max-seconds"))) <= 0:
        raise InputError(f"max-seconds = {seconds:g} is out of range: it must be above 0")
    return seconds
