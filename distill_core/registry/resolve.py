"""From a spec, or an object, to a part."""

from __future__ import annotations

import copy
import os
import re
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeVar

from distill_core.algebra.operators import is_pauli
from distill_core.decoding.named import NamedDecoder, named
from distill_core.errors import InputError, PluginError, blamed_on
from distill_core.features import feature
from distill_core.model.code import Code
from distill_core.model.decoder import Decoder
from distill_core.model.noise import Noise
from distill_core.model.paths import noted
from distill_core.model.source import Source
from distill_core.model.state import State
from distill_core.model.topology import Topology
from distill_core.protocol.experiment import Hardware
from distill_core.registry import spec
from distill_core.registry.discovery import Part, installed
from distill_core.sampling.executor import Executor
from distill_core.sampling.method import Method

T = TypeVar("T")
G = TypeVar("G", Code, State)

_NAME_IN_FULL = 40  # a longer list of Pauli strings is shortened in results


def _nested(kind: type, text: str) -> Any:
    builders = {Code: get_code, State: get_state, Noise: get_noise, Decoder: get_decoder}
    return builders[kind](text) if kind in builders else text


def _renamed(part: T, name: str) -> T:
    if getattr(part, "name", None) == "custom":
        part = copy.copy(part)
        object.__setattr__(part, "name", name)
    return part


def _call(
    part: Part, interface: type[T], text: str, values: list[Any], keywords: dict[str, Any]
) -> T:
    with blamed_on(part.owner):
        made = part.factory(*values, **keywords)
    if part.kind == "decoder":
        if isinstance(made, type) or not (isinstance(made, Decoder) or callable(made)):
            raise PluginError(f"{part.owner} returned {type(made).__name__}, not a Decoder")
        known = spec.options(part.factory)
        defaults = {each.name: each.default for each in known if not each.is_required}
        settings = defaults | keywords | {o.name: values for o in known if o.repeats}
        source = "" if getattr(made, "version", "") else part.source_digest()
        made = NamedDecoder(made, text, part.package, settings, source)
    if not isinstance(made, interface):
        wanted = interface.__name__
        raise PluginError(f"{part.owner} returned {type(made).__name__}, not a {wanted}")
    return _renamed(made, text)


def from_spec(kind: str, interface: type[T], text: str) -> T:
    """Build the part that a spec names."""
    return noted(lambda: _built(kind, interface, text.strip()))


def _built(kind: str, interface: type[T], text: str) -> T:
    if spec.name_of(text) not in installed().names(kind):
        text = feature("spec_that_is_meant")(kind, text, installed())
    part = part_of(kind, text)
    try:
        with blamed_on(part.owner):
            known = spec.options(part.factory)
        arguments = spec.arguments(known, text.partition(":")[2], _nested)
        return _call(part, interface, text, *arguments)
    except InputError as error:
        where = {"executor": "", "hardware": "gate noise: "}.get(kind, f"{kind} {text[:80]}: ")
        raise InputError(f"{where}{error}") from error


def part_of(kind: str, text: str) -> Part:
    """The installed part that a spec names, in any case of letters."""
    name = spec.name_of(text)
    return installed().part(kind, name if name in installed().names(kind) else name.lower())


def get_part(kind: str, interface: type[T], value: object) -> T:
    """A part from a spec or an object."""
    if isinstance(value, interface):
        return value
    if isinstance(value, str):
        return from_spec(kind, interface, value)
    # A foreign object goes to the factory named after its library, such as `qldpc` or `dask`.
    libraries = [base.__module__.partition(".")[0] for base in type(value).__mro__]
    for library in libraries:
        name = {"distributed": "dask"}.get(library, library)
        if name in (*installed().names(kind), "dask", "qldpc"):
            return _call(installed().part(kind, name), interface, type(value).__name__, [value], {})
    raise InputError(f"a {kind} is a spec or a {interface.__name__}, not {type(value).__name__}")


def _get_generators(kind: str, interface: type[G], value: Any) -> G:
    def read(file: Source | str) -> G:
        factory = installed().part(kind, "file").factory
        made: G = noted(lambda: factory(Source.of(file)))
        return made

    if isinstance(value, list | tuple):
        value = ",".join(map(str, value))
    names = {name.lower() for name in installed().names(kind)}
    is_named = isinstance(value, str) and spec.name_of(value).lower() in names
    is_spec = is_named and value != "file"  # which alone is no spec, and may be a file's name
    if isinstance(value, Source):
        return _renamed(read(value), str(value.path))
    if isinstance(value, os.PathLike | str) and not is_spec:
        text = os.fspath(value)
        source = Source.of(text)
        strings = text.strip(", ").split(",")
        is_path = re.fullmatch(r"[^:]*(/.*|\.[A-Za-z]+(,\w+=.*)?)", text) or not isinstance(
            value, str
        )
        if os.path.isfile(source.path) or is_path:
            if source.path.suffix == ".stim" and kind == "state":
                return from_spec(kind, interface, f"circuit:{text}")
            return _renamed(read(text), text)
        if (any(map(is_pauli, strings)) and ":" not in text) or re.fullmatch("[-+A-Z_, ]+", text):
            short = text if len(text) <= _NAME_IN_FULL else text[: _NAME_IN_FULL - 3] + "..."
            return _renamed(interface.from_paulis(strings), short)
    return get_part(kind, interface, value)


def get_code(value: Any) -> Code:
    """A code from a spec, Pauli strings, a file, or an object.

    Args:
        value: Such as bb144, XZZXI,IXZZX or a path; a `Code` is returned as it is.
    """
    return _get_generators("code", Code, value)


def get_state(value: Any) -> State:
    """A state from a spec, Pauli strings, a file, or an object.

    Args:
        value: Such as ghz:4, XX,ZZ or a path; a `State` is returned as it is.
    """
    return _get_generators("state", State, value)


def channel_specs(text: str) -> list[str]:
    """The specs that `+` joins in a spec of noise."""
    names = "|".join(map(re.escape, installed().names("noise")))
    then = rf"\+(?=\s*(?:[A-Za-z][\w-]*:|(?:{names})\s*(?:$|\+)))"
    return spec.split(text, then, starts_with_name=True)


def get_noise(value: Noise | str) -> Noise:
    """Noise from a spec, or from several joined by `+`, which act one after another."""
    channels = channel_specs(value) if isinstance(value, str) else [value]
    built = [get_part("noise", Noise, channel) for channel in channels]
    if sum(channel.pairs is not None for channel in built) > 1:
        raise InputError("a link has one source of pairs; for relays, use a topology")
    return reduce(lambda first, second: first.then(second), built)


def get_decoder(value: Decoder | Callable[..., Any] | str) -> NamedDecoder:
    """A decoder from a spec, an object or a plain function.

    Args:
        value: Such as bposd:order=0. An object may also be a decoder written for sinter.
    """
    decoder: NamedDecoder
    if isinstance(value, str):
        decoder = from_spec("decoder", NamedDecoder, value)
    elif hasattr(value, "compile_decoder_for_dem") or hasattr(value, "decode_via_files"):
        decoder = _call(
            installed().part("decoder", "sinter"), NamedDecoder, type(value).__name__, [value], {}
        )
        decoder.settings["decoder"] = repr(getattr(value, "__dict__", value))
        decoder.version = str(getattr(value, "version", ""))
    else:
        decoder = named(value)
    return decoder


def get_topology(value: Topology | str) -> Topology:
    """A topology from a spec or an object."""
    return get_part("topology", Topology, value)  # type: ignore[type-abstract]


def get_hardware(gate_noise: Hardware | str | float | None) -> Hardware:
    """The hardware that `gate_noise` stands for in a run; with None, perfect gates."""
    if isinstance(gate_noise, Hardware):
        return gate_noise
    return get_part("hardware", Hardware, f"circuit:{gate_noise or 0}")  # type: ignore[type-abstract]


def get_device(value: str | os.PathLike[str]) -> dict[str, Any]:
    """The options that a device states: one that is installed by name, or else a file."""
    text = os.fspath(value)
    is_named = isinstance(value, str) and spec.name_of(text) in installed().names("device")
    return from_spec("device", dict, text if is_named else f"file:{text}")


def get_executor(value: Any) -> Executor:
    """An executor from a spec, an object or a Dask client."""
    return get_part("executor", Executor, value)  # type: ignore[type-abstract]


def get_method(value: Method | str) -> Method:
    """An estimation method from a spec or an object."""
    return get_part("method", Method, value)  # type: ignore[type-abstract]
