"""A decoder with its name and identity, however the user supplied it."""

from __future__ import annotations

import dataclasses
import hashlib
import uuid
from collections.abc import Callable
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from types import MemberDescriptorType
from typing import Any

import numpy as np

from distill_core.activity import remark
from distill_core.decoding.compiled import CompiledDecoder, parameters
from distill_core.decoding.contents import captured, closure, describe
from distill_core.errors import InputError, PluginError, blamed_on
from distill_core.model.decoder import Decoder
from distill_core.model.problem import Problem

_TRAITS = vars(Decoder)["__annotations__"]  # attributes that are not settings


class _Function(Decoder):
    """A plain function of syndromes, which may also ask for `problem` and `erased` by name."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self.version = str(getattr(function, "version", ""))

    def compile(self, problem: Problem) -> Callable[..., Any]:
        names = parameters(self._function)
        if "problem" not in names:
            return self._function
        if names[0] == "problem":
            return partial(self._function, problem)
        return partial(self._function, problem=problem)


def plain(value: object) -> object:
    """A setting as JSON can hold it. Files and objects stand as digests of their content."""
    if isinstance(value, Decoder):
        return named(value).identity
    if isinstance(value, Path) and value.is_file():
        return f"{value.name} {hashlib.sha256(value.read_bytes()).hexdigest()[:16]}"
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, dict) and len(names := list(map(_key_name, value))) == len(set(names)):
        return dict(zip(names, map(plain, value.values()), strict=True))
    return value if isinstance(value, bool | int | float | str | None) else describe(value)


def _key_name(key: object) -> str:
    text = describe(key)
    return str(key) if text == repr(key) else text


def _hidden_state(decoder: Any) -> list[Any]:
    """What an object or function carries besides its settings."""
    names = ("__dict__", "__defaults__", "__kwdefaults__", "__self__", "func", "args", "keywords")
    state = [closure(decoder), *(getattr(decoder, name, None) for name in names)]
    extra = {key: each for key, each in captured(type(decoder)).items() if key not in _TRAITS}
    for base in type(decoder).__mro__:
        slots = (key for key, each in vars(base).items() if isinstance(each, MemberDescriptorType))
        if "__slots__" in vars(base) and not dataclasses.is_dataclass(base):
            extra |= {key: getattr(decoder, key, None) for key in slots}
    return [*state, describe(extra)] if extra else state


class NamedDecoder(Decoder):
    """Guards every call into a decoder, and says exactly which decoder it is.

    Args:
        decoder: A `Decoder` or a decoding function. `get_decoder` is the usual way to wrap one.
        name: What results call it; by default its class or function name.
        package: The distribution that it comes from.
        options: The options of its spec, if it was built from one.
        source: A digest of its plugin's source, which stands in for a missing version.

    Attributes:
        name: What results call it: its spec, or its class or function name.
        owner: Whom to name if it fails.
        settings: Its options, defaults included.
        versions: The versions of its package and libraries.
    """

    def __init__(
        self,
        decoder: Decoder | Callable[..., Any],
        name: str = "",
        package: str = "",
        options: dict[str, Any] | None = None,
        source: str = "",
    ) -> None:
        origin: Any = decoder if hasattr(decoder, "__qualname__") else type(decoder)
        self.name = name or getattr(decoder, "name", "") or origin.__name__
        self.owner = f"decoder {self.name}" + (f" of {package}" if package else "")
        if isinstance(decoder, type) or not (isinstance(decoder, Decoder) or callable(decoder)):
            raise InputError(f"{self.owner} must be an instance of Decoder, or a function")
        self._kind = f"{origin.__module__}.{origin.__qualname__}"
        self._decoder = decoder if isinstance(decoder, Decoder) else _Function(decoder)
        self.priority = self._decoder.priority
        self.discards = self._decoder.discards
        self.graphlike = self._decoder.graphlike
        self.reads_erasures = self._decoder.reads_erasures
        self.libraries = self._decoder.libraries
        self.version = self._decoder.version or source
        fields = {key: value for key, value in vars(self._decoder).items() if key[0] != "_"}
        if dataclasses.is_dataclass(decoder):
            fields = {f.name: getattr(decoder, f.name) for f in dataclasses.fields(decoder)}
        fields = (options or {}) | fields
        self.settings = {key: plain(value) for key, value in fields.items() if key not in _TRAITS}
        # A spec's options determine the rest, and a decoder with no version equals no other.
        needs_state = options is None and self.version
        self._hidden = plain(_hidden_state(decoder)) if needs_state else None
        self._token = uuid.uuid4().hex
        self.versions = {each: _version(each) for each in filter(None, (package, *self.libraries))}

    @property
    def identity(self) -> dict[str, Any]:
        """All that the answers depend on, besides the problem."""
        return {
            "kind": self._kind,
            "settings": self.settings,
            "hidden": self._hidden,
            "version": self.version or self._token,  # with none, it equals no other decoder
            "libraries": {each: self.versions[each] for each in self.libraries},
        }

    def compile(self, problem: Problem) -> CompiledDecoder:  # type: ignore[override]
        seen = self._as_seen(problem)
        with blamed_on(self.owner):
            function = self._decoder.compile(seen)
        if not callable(function):
            raise PluginError(f"{self.owner}: compile must return a function of syndromes")
        gets_flags = hasattr(function, "decode_packed") or "erased" in parameters(function)
        if problem.has_erasure and not (seen.has_erasure and gets_flags):
            remark(
                f"Decoder {self.name} is not told which qubits were lost; "
                "one that takes erasure flags can do far better."
            )
        return CompiledDecoder(function, seen, self.owner)

    def _as_seen(self, problem: Problem) -> Problem:
        return problem if self.reads_erasures else problem.without_flags

    def refusal(self, problem: Problem) -> str | None:
        if self.graphlike and (most := int(problem.checks.getnnz(axis=0).max(initial=0))) > 2:
            return f"matching needs each error in two checks at most, and here one is in {most}"
        with blamed_on(self.owner):
            return self._decoder.refusal(self._as_seen(problem))

    def noise_dependence(self, problem: Problem) -> list[float]:
        with blamed_on(self.owner):
            numbers = np.asarray(self._decoder.noise_dependence(problem), float)
        return [float(number) for number in numbers.ravel()]


def named(decoder: Decoder | Callable[..., Any]) -> NamedDecoder:
    """The decoder, wrapped once."""
    return decoder if isinstance(decoder, NamedDecoder) else NamedDecoder(decoder)


def compile_decoder(decoder: Decoder | Callable[..., Any], problem: Problem) -> CompiledDecoder:
    """Compile a `Decoder` or a decoding function, to call it yourself or to wrap it."""
    return named(decoder).compile(problem)


@cache  # reading a distribution's metadata takes longer than a small exact run
def _version(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "unknown"
