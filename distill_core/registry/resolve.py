"""From a spec, or an object, to a part."""

from __future__ import annotations

import copy
import os
import re
from collections.abc import Callable
from functools import reduce
from typing import Any, TypeVar

from distill_core.algebra.operators import is_pauli
from distill_core.builtin.files.reading import read_code, read_state
from distill_core.builtin.hints import guesses
from distill_core.decoding.named import NamedDecoder, named
from distill_core.engine.protocol import Protocol
from distill_core.errors import InputError, PluginError, blamed_on
from distill_core.model.code import Code
from distill_core.model.decoder import Decoder
from distill_core.model.format import Format
from distill_core.model.hardware import Hardware
from distill_core.model.noise import Noise
from distill_core.model.paths import noted
from distill_core.model.source import Source
from distill_core.model.state import State
from distill_core.model.topology import Topology
from distill_core.registry import spec
from distill_core.registry.discovery import Part, installed
from distill_core.sampling.executor import Executor
from distill_core.sampling.method import Method

T = TypeVar("T")

_INTERFACES: dict[str, type] = {
    "code": Code,
    "state": State,
    "noise": Noise,
    "topology": Topology,
    "hardware": Hardware,
    "executor": Executor,
    "method": Method,
    "protocol": Protocol,
    "format": Format,
}
_NAME_IN_FULL = 40  # a longer list of Pauli strings is shortened in results


def _nested(kind: type, text: str) -> Any:
    builders = {Code: get_code, State: get_state, Noise: get_noise, Decoder: get_decoder}
    return builders[kind](text) if kind in builders else text


def _renamed(part: T, name: str) -> T:
    if getattr(part, "name", None) == "custom":
        part = copy.copy(part)
        object.__setattr__(part, "name", name)
    return part


def _call(part: Part, text: str, values: list[Any], keywords: dict[str, Any]) -> Any:
    with blamed_on(part.owner):
        made = part.factory(*values, **keywords)
    if part.kind == "decoder":
        if isinstance(made, type) or not (isinstance(made, Decoder) or callable(made)):
            raise PluginError(f"{part.owner} returned {type(made).__name__}, not a Decoder")
        known = spec.options(part.factory)
        defaults = {each.name: each.default for each in known if not each.is_required}
        settings = defaults | keywords | {o.name: values for o in known if o.repeats}
        source = "" if getattr(made, "version", "") else part.source_digest()
        return NamedDecoder(made, text, part.package, settings, source)
    if not isinstance(made, _INTERFACES[part.kind]):
        wanted = _INTERFACES[part.kind].__name__
        raise PluginError(f"{part.owner} returned {type(made).__name__}, not a {wanted}")
    return _renamed(made, text)


def from_spec(kind: str, text: str) -> Any:
    """Build the part that a spec names."""
    return noted(lambda: _built(kind, guesses.meant(kind, text.strip(), installed())))


def _built(kind: str, text: str) -> Any:
    name, _, rest = text.partition(":")
    name = name.strip()
    part = installed().part(kind, name if name in installed().names(kind) else name.lower())
    try:
        with blamed_on(part.owner):
            known = spec.options(part.factory)
        return _call(part, text, *spec.arguments(known, rest, _nested))
    except InputError as error:
        where = {"executor": "", "hardware": "gate noise: "}.get(kind, f"{kind} {text[:80]}: ")
        raise InputError(f"{where}{error}") from error


def _get(kind: str, value: Any) -> Any:
    if isinstance(value, _INTERFACES[kind]):
        return value
    if isinstance(value, str):
        return from_spec(kind, value)
    # A foreign object goes to the factory named after its library, such as `qldpc` or `dask`.
    libraries = [base.__module__.partition(".")[0] for base in type(value).__mro__]
    for library in libraries:
        name = {"distributed": "dask"}.get(library, library)
        if name in (*installed().names(kind), "dask", "qldpc"):
            return _call(installed().part(kind, name), type(value).__name__, [value], {})
    wanted = _INTERFACES[kind].__name__
    raise InputError(f"a {kind} is a spec or a {wanted}, not {type(value).__name__}")


def _get_generators(
    kind: str, value: Any, parse: Callable[[Any], T], read: Callable[[Source | str], T]
) -> T:
    if isinstance(value, list | tuple):
        value = ",".join(map(str, value))
    names = {name.lower() for name in installed().names(kind)}
    is_named = isinstance(value, str) and value.partition(":")[0].strip().lower() in names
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
                return from_spec(kind, f"circuit:{text}")  # type: ignore[no-any-return]
            return _renamed(read(text), text)
        if (any(map(is_pauli, strings)) and ":" not in text) or re.fullmatch("[-+A-Z_, ]+", text):
            short = text if len(text) <= _NAME_IN_FULL else text[: _NAME_IN_FULL - 3] + "..."
            return _renamed(parse(strings), short)
    made: T = _get(kind, value)
    return made


def get_code(value: Any) -> Code:
    """A code from a spec, Pauli strings, a file, or an object.

    Args:
        value: Such as bb144, XZZXI,IXZZX or a path; a `Code` is returned as it is.
    """
    return _get_generators("code", value, Code.from_paulis, read_code)


def get_state(value: Any) -> State:
    """A state from a spec, Pauli strings, a file, or an object.

    Args:
        value: Such as ghz:4, XX,ZZ or a path; a `State` is returned as it is.
    """
    return _get_generators("state", value, State.from_paulis, read_state)


def get_noise(value: Noise | str) -> Noise:
    """Noise from a spec, or from several joined by `+`, which act one after another.

    Args:
        value: The spec; a `Noise` is returned as it is.
    """
    names = "|".join(map(re.escape, installed().names("noise")))
    then = rf"\+(?=\s*(?:[A-Za-z][\w-]*:|(?:{names})\s*(?:$|\+)))"
    channels = spec.split(value, then, starts_with_name=True) if isinstance(value, str) else [value]
    built: list[Noise] = [_get("noise", channel) for channel in channels]
    return reduce(lambda first, second: first.then(second), built)


def get_decoder(value: Decoder | Callable[..., Any] | str) -> NamedDecoder:
    """A decoder from a spec, an object or a plain function.

    Args:
        value: Such as bposd:order=0. An object may also be a decoder written for sinter.
    """
    decoder: NamedDecoder
    if isinstance(value, str):
        decoder = from_spec("decoder", value)
    elif hasattr(value, "compile_decoder_for_dem") or hasattr(value, "decode_via_files"):
        decoder = _call(installed().part("decoder", "sinter"), type(value).__name__, [value], {})
        decoder.settings["decoder"] = repr(getattr(value, "__dict__", value))
        decoder.version = str(getattr(value, "version", ""))
    else:
        decoder = named(value)
    return decoder


def get_topology(value: Topology | str) -> Topology:
    """A topology from a spec or an object."""
    return _get("topology", value)  # type: ignore[no-any-return]


def get_hardware(gate_noise: Hardware | str | float | None) -> Hardware:
    """The hardware whose options are `gate_noise`."""
    if isinstance(gate_noise, Hardware):
        return gate_noise
    return _get("hardware", f"circuit:{gate_noise or 0}")  # type: ignore[no-any-return]


def get_executor(value: Any) -> Executor:
    """An executor from a spec, an object or a Dask client."""
    return _get("executor", value)  # type: ignore[no-any-return]


def get_method(value: Method | str) -> Method:
    """An estimation method from a spec or an object.

    Args:
        value: Such as stratified; a `Method` is returned as it is.
    """
    return _get("method", value)  # type: ignore[no-any-return]


def get_protocol(value: Protocol | str) -> Protocol:
    """A protocol from a spec or an object."""
    return _get("protocol", value)  # type: ignore[no-any-return]
