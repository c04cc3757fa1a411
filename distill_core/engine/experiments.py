"""From the options of a run to an `Experiment`."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from distill_core.activity import busy_with
from distill_core.engine.options import DECLARED, PARTS, SETTINGS, Options, takes_options
from distill_core.engine.protocol import Protocol, get_protocol
from distill_core.errors import InputError, blamed_on
from distill_core.model.code import Code
from distill_core.model.noise import Noise
from distill_core.model.result import Result
from distill_core.model.timing import Timing
from distill_core.protocol.experiment import Experiment
from distill_core.registry import resolve
from distill_core.registry.spec import nearest, whole_number
from distill_core.registry.units import get_timing

T = TypeVar("T")

# A protocol may have no use for these. The others describe the hardware, and none may be ignored.
_CHOICES = ("code", "decoder", "rounds", "decoding", "output", "party_rounds")
_HARDWARE = ("source_noise", "gate_noise", "timing", "stages", "memory", "hub_memory")


def options_from(given: Mapping[str, Any]) -> Options:
    """Options from keyword arguments, among which None stands for the default."""
    for name in given:
        if name not in DECLARED:
            raise InputError(f"there is no option {name!r}; {nearest(name, DECLARED)}")
    return Options(**with_device(given))


def with_device(options: Mapping[str, Any]) -> dict[str, Any]:
    """Keyword arguments of `run`, with what their `device` states in place of it.

    Args:
        options: They override the device's values. Any that is None is left out.
    """
    stated = {name: value for name, value in options.items() if value is not None}
    if "device" not in stated:
        return stated
    device = resolve.get_device(stated.pop("device"))
    return device | {name: _over(device.get(name), name, own) for name, own in stated.items()}


def _over(of_device: Any, name: str, own: Any) -> Any:
    """An option that a device states too. Where both name their parts, it keeps the others."""
    if of_device is None or name not in ("timing", "gate_noise", "links"):
        return own
    if isinstance(own, list | tuple):
        return [_over(of_device, name, each) for each in own]
    if isinstance(own, Mapping):
        return {str(party): spec for party, spec in (*of_device.items(), *own.items())}
    if not isinstance(own, str) or not all("=" in item for item in own.split(",")):
        return own
    named = {item.partition("=")[0].strip().lower() for item in own.split(",")}
    # A readout's error for both outcomes replaces the device's for each.
    named |= {f"{key}{outcome}" for key in named for outcome in "01"}
    kept = [item for item in of_device.split(",") if item.partition("=")[0] not in named]
    return ",".join([*kept, own])


def _is_given(options: Options, name: str) -> bool:
    value, default = getattr(options, name), getattr(Options, name)
    return value is not None and (default is None or str(value) != str(default))


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}" if DECLARED[name].metavar else name


def _source_noise(value: Result | Noise | str) -> Noise:
    return value.to_noise() if isinstance(value, Result) else resolve.get_noise(value)


def _count(value: int | str | None, what: str) -> int | None:
    return None if value is None else whole_number(value, what)


def _require_machine(built: Experiment) -> None:
    """Refuse what a protocol that knows nothing of the machine would ignore without a word."""
    if "machine" in built.protocol.takes:
        return
    timing, hardware = built.timing, built.hardware
    unknown = [f"timing's {name}" for name, _, _ in timing._machine_values] if timing else []
    # With perfect gates and no clock, teleporting over a pair is just the pair's channel.
    if built.has_pair_links and (timing or (hardware and not hardware.is_perfect)):
        unknown.append("links of heralded pairs, except with perfect gates and no timing")
    if unknown:
        raise InputError(f"protocol {built.protocol.name} does not take {unknown[0]}")


class ExperimentBuilder:
    """Builds each spec once, so that the experiments of a sweep share their parts."""

    def __init__(self) -> None:
        self._built: dict[tuple[object, object], tuple[object, Any]] = {}
        self._no_code = Code(np.zeros((0, 2), np.uint8), name="none", d=1)

    def _get(self, build: Callable[[Any], T], value: object) -> T:
        key = (build, value if isinstance(value, str) else id(value))
        if key not in self._built:
            with busy_with(f"building {value[:60] if isinstance(value, str) else 'the parts'}"):
                self._built[key] = (value, build(value))  # holding the value keeps its id its own
        part: T = self._built[key][1]
        return part

    def _optional(self, build: Callable[[Any], T], value: object) -> T | None:
        return None if value is None else self._get(build, value)

    def _protocol(self, options: Options) -> Protocol:
        return self._get(get_protocol, options.protocol)

    def without_unused(self, options: Options) -> Options:
        """The options, less the choices that their protocol has no use for."""
        takes = self._protocol(options).takes
        unused = {name: getattr(Options, name) for name in _CHOICES if name not in takes}
        return dataclasses.replace(options, **unused)

    def build(self, options: Options) -> Experiment:
        """Build and check the parts. The decoder stays None if none is named."""
        protocol = self._protocol(options)
        ignored = [
            name
            for name in (*_CHOICES, *_HARDWARE)
            if name not in protocol.takes and _is_given(options, name)
        ]
        for name in ignored:
            if name in _HARDWARE:
                raise InputError(f"protocol {protocol.name} does not take {_flag(name)}")
        if "code" in protocol.takes and options.code is None:
            raise InputError("--code is missing; `distill list` shows the installed codes")
        if options.links is not None and not isinstance(options.links, Mapping):
            raise InputError('links maps a party to its noise, as in {2: "depolarizing:0.1"}')
        notes = [f"Protocol {protocol.name} has no use for {_flag(name)}." for name in ignored]
        if isinstance(options.gate_noise, str) and re.fullmatch("[^=]+,[^=]+", options.gate_noise):
            notes.append(
                f"The gate noise {options.gate_noise} is one setting, read as p, gate, measure, "
                "reset and idle in turn. To sweep several, give --gate-noise once for each."
            )
        built = self._experiment(self.without_unused(options), protocol, notes)
        _require_machine(built)
        decays = built.timing is not None and built.timing.t2 < math.inf
        if not built.auto_rounds or (built.hardware is None and not decays):
            return built
        hardware = resolve.get_hardware(built.hardware)
        with blamed_on(f"hardware {hardware.name}"), busy_with("choosing the rounds"):
            if built.timing and decays:  # Decay makes even perfect gates noisy.
                hardware = hardware.with_decay(built.timing) or hardware
            return dataclasses.replace(built, rounds=hardware.rounds(built))

    def _experiment(self, options: Options, protocol: Protocol, notes: list[str]) -> Experiment:
        auto_rounds = str(options.rounds).strip().lower() == "auto"
        # Only the hub's protocol leaves a noisy source to the hardware's network.
        needs_hardware = options.gate_noise is not None or (
            "decoding" in protocol.takes
            and (options.source_noise is not None or options.decoding == "joint")
        )
        built = Experiment(
            code=self._optional(resolve.get_code, options.code) or self._no_code,
            noise=self._get(resolve.get_noise, options.noise),
            state=self._get(resolve.get_state, options.state),
            topology=self._get(resolve.get_topology, options.topology),
            decoder=self._optional(resolve.get_decoder, options.decoder),
            links={
                whole_number(party, "a link's party"): self._get(resolve.get_noise, spec)
                for party, spec in (options.links or {}).items()
            },
            source_noise=self._optional(_source_noise, options.source_noise),
            hardware=self._get(resolve.get_hardware, options.gate_noise)
            if needs_hardware
            else None,
            rounds=1 if auto_rounds else whole_number(options.rounds, "rounds, unless it is auto,"),
            decoding=options.decoding,
            auto_rounds=auto_rounds,
            protocol=protocol,
            timing=self._optional(get_timing, options.timing),
            stages=options.stages,
            notes=tuple(notes),
            memory=_count(options.memory, "memory"),
            hub_memory=_count(options.hub_memory, "hub-memory"),
            output=options.output,
            party_rounds=_count(options.party_rounds, "party-rounds"),
        )
        # A link that states its rate asks for times, whether or not the other times are given.
        pairs = (link.noise.pairs for route in built.routes for link in route)
        if (
            built.timing is None
            and "machine" in protocol.takes
            and any(p and p.rate for p in pairs)
        ):
            return dataclasses.replace(built, timing=Timing())
        return built


@takes_options(PARTS)
def experiment(code: object = None, **parts: Any) -> Experiment:
    """The parts of a run, built and checked against each other.

    Args:
        code: As for `run`.
        options: As declared.
    """
    options = options_from(parts | {"code": code})
    if any(getattr(options, name) != getattr(Options, name) for name in SETTINGS):
        raise InputError("an experiment takes no sampling options; those go to run")
    return ExperimentBuilder().build(options)
