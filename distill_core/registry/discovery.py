"""Finds the installed plugins, on first use."""

from __future__ import annotations

import hashlib
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import pluggy

from distill_core.errors import InputError, PluginError, blamed_on
from distill_core.features import feature
from distill_core.registry import hooks, spec

HOOKS = {
    "code": "distill_codes",
    "state": "distill_states",
    "noise": "distill_noise",
    "decoder": "distill_decoders",
    "topology": "distill_topologies",
    "hardware": "distill_hardware",
    "protocol": "distill_protocols",
    "method": "distill_methods",
    "format": "distill_formats",
    "executor": "distill_executors",
    "command": "distill_commands",
}


@dataclass(frozen=True)
class Part:
    """A named factory, and the distribution that it comes from."""

    kind: str
    name: str
    factory: Callable[..., Any]
    package: str
    module: str

    @property
    def owner(self) -> str:
        """Whom to name if it fails."""
        return f"{self.kind} {self.name} of {self.package}"

    def source_digest(self) -> str:
        """Changes whenever the plugin's Python source does."""
        file = Path(getattr(sys.modules.get(self.module), "__file__", None) or "")
        files = sorted(file.parent.rglob("*.py")) if file.stem == "__init__" else [file]
        content = b"".join(each.read_bytes() for each in files if each.is_file())
        return hashlib.sha256(content).hexdigest()[:16] if content else ""


class OutdatedPluginWarning(UserWarning):
    """Some installed plugins are refused."""


class Registry:
    """The parts of all plugins that load.

    Attributes:
        failures: Why each of the others did not, by distribution.
        refused: Those of them that were not imported, since their versions are known to be wrong.
        versions: The version of each distribution.
    """

    def __init__(self, entry_points: Iterable[metadata.EntryPoint]) -> None:
        self.parts: list[Part] = []
        self.failures: dict[str, str] = {}
        self.refused: list[str] = []
        self.versions: dict[str, str] = {}
        for entry in entry_points:
            about = entry.dist.metadata if entry.dist else {"Name": entry.name, "Version": ""}
            package = about["Name"]
            self.versions[package] = about["Version"]
            if fault := feature("known_fault")(package, self.versions[package]):
                self.failures[package] = fault
                self.refused.append(package)
                continue
            try:
                with blamed_on(package):
                    self.parts += _parts(entry, package)
            except (InputError, PluginError) as error:
                self.failures[package] = str(error).removeprefix(f"{package} failed: ")

    def refusal(self, packages: Iterable[str]) -> str:
        """Why these refused plugins are, and the command that upgrades them."""
        causes = [f"{each} is refused: {self.failures[each]}." for each in sorted(packages)]
        return "\n".join([*causes, feature("how_to_upgrade")()])

    def names(self, kind: str) -> list[str]:
        """The names of one kind."""
        return sorted({part.name for part in self.parts if part.kind == kind})

    def part(self, kind: str, name: str) -> Part:
        """The one part with this name."""
        found = [part for part in self.parts if (part.kind, part.name) == (kind, name)]
        if len(found) == 1:
            return found[0]
        if found:
            packages = " and ".join(sorted(part.package for part in found))
            raise InputError(f"{packages} both claim the {kind} {name!r}; uninstall one of them")
        feature("refuse_if_known")(self, kind, name)
        raise InputError(f"there is no {kind} {name!r}; {spec.nearest(name, self.names(kind))}")


def _parts(entry: metadata.EntryPoint, package: str) -> list[Part]:
    # A manager for each plugin keeps one plugin's fault, and its names, apart from the others'.
    manager = pluggy.PluginManager("distill")
    manager.add_hookspecs(hooks)
    manager.register(entry.load(), package)
    manager.check_pending()
    return [
        Part(kind, str(name), factory, package, entry.module)
        for kind, hook in HOOKS.items()
        for factories in getattr(manager.hook, hook)()
        for name, factory in factories.items()
    ]


@cache
def installed() -> Registry:
    """The registry of this environment."""
    registry = Registry(metadata.entry_points(group="distill"))
    if registry.refused:  # or a default would change, and a direct import go on, without a word
        warnings.warn(registry.refusal(registry.refused), OutdatedPluginWarning, stacklevel=2)
    return registry
