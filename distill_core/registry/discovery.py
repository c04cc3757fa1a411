"""Finds the installed plugins, on first use."""

from __future__ import annotations

import hashlib
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property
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
    "device": "distill_devices",
    "protocol": "distill_protocols",
    "method": "distill_methods",
    "format": "distill_formats",
    "executor": "distill_executors",
    "command": "distill_commands",
}


class Plugin:
    """One entry point. Its module is imported when its factories are first needed.

    Attributes:
        failure: Why it did not load, or is refused.
    """

    def __init__(self, entry: metadata.EntryPoint) -> None:
        about = entry.dist.metadata if entry.dist else {"Name": entry.name, "Version": ""}
        self.entry, self.package, self.version = entry, about["Name"], about["Version"]
        self.failure: str | None = None

    @cached_property
    def factories(self) -> dict[tuple[str, str], Callable[..., Any]]:
        """By kind and name; none if the plugin fails to load."""
        # A manager for each plugin keeps one plugin's fault, and its names, apart from the others'.
        manager = pluggy.PluginManager("distill")
        manager.add_hookspecs(hooks)
        try:
            with blamed_on(self.package):
                manager.register(self.entry.load(), self.package)
                manager.check_pending()
                return {
                    (kind, str(name)): factory
                    for kind, hook in HOOKS.items()
                    for factories in getattr(manager.hook, hook)()
                    for name, factory in factories.items()
                }
        except (InputError, PluginError) as error:
            self.failure = str(error).removeprefix(f"{self.package} failed: ")
            return {}


@dataclass(frozen=True)
class Part:
    """A named factory, and the plugin that it comes from."""

    kind: str
    name: str
    plugin: Plugin

    @property
    def package(self) -> str:
        return self.plugin.package

    @property
    def factory(self) -> Callable[..., Any]:
        if (factory := self.plugin.factories.get((self.kind, self.name))) is None:
            cause = self.plugin.failure or f"it has no {self.kind} {self.name}"
            raise PluginError(f"{self.package} failed to load: {cause}")
        return factory

    @property
    def owner(self) -> str:
        """Whom to name if it fails."""
        return f"{self.kind} {self.name} of {self.package}"

    def source_digest(self) -> str:
        """Changes whenever the plugin's Python source does."""
        file = Path(getattr(sys.modules.get(self.plugin.entry.module), "__file__", None) or "")
        files = sorted(file.parent.rglob("*.py")) if file.stem == "__init__" else [file]
        content = b"".join(each.read_bytes() for each in files if each.is_file())
        return hashlib.sha256(content).hexdigest()[:16] if content else ""


class OutdatedPluginWarning(UserWarning):
    """Some installed plugins are refused."""


class Registry:
    """The parts of all plugins.

    The names that the project's own plugins give are known, so a run imports only those that it
    uses. Any other plugin is imported at once, to learn its names.

    Attributes:
        refused: The distributions that are never imported, since they are known to be wrong.
        versions: The version of each distribution.
    """

    def __init__(self, entry_points: Iterable[metadata.EntryPoint]) -> None:
        self.plugins = [Plugin(entry) for entry in entry_points]
        self.versions = {plugin.package: plugin.version for plugin in self.plugins}
        self.parts: list[Part] = []
        self.refused: list[str] = []
        catalogue = feature("catalogue")
        for plugin in self.plugins:
            plugin.failure = catalogue.known_fault(plugin.package, plugin.version)
            if plugin.failure:
                self.refused.append(plugin.package)
                continue
            is_in_step = plugin.version == self.versions.get("distill-core")
            known = catalogue.names_of(plugin.package) if is_in_step else []
            self.parts += [Part(kind, name, plugin) for kind, name in known or plugin.factories]

    @property
    def failures(self) -> dict[str, str]:
        """Why each distribution is refused, or failed to load, of those that were tried."""
        return {plugin.package: plugin.failure for plugin in self.plugins if plugin.failure}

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


@cache
def installed() -> Registry:
    """The registry of this environment."""
    registry = Registry(metadata.entry_points(group="distill"))
    if registry.refused:  # or a default would change, and a direct import go on, without a word
        warnings.warn(registry.refusal(registry.refused), OutdatedPluginWarning, stacklevel=2)
    return registry
