"""Why a name is not installed, if that is known."""

from distill_core.builtin.hints.catalogue import PACKAGES
from distill_core.builtin.hints.installing import how_to_install
from distill_core.errors import InputError, PluginError
from distill_core.registry.discovery import Registry


def refuse_if_known(registry: Registry, kind: str, name: str) -> None:
    """Raise if the name is that of a package that is missing, or that failed to load."""
    package = PACKAGES.get((kind, name))
    for suspect in filter(None, (package, f"distill-{name}")):
        if suspect in registry.refused:
            raise PluginError(registry.refusal([suspect]))
        if suspect in registry.failures:
            raise PluginError(f"{suspect} failed to load: {registry.failures[suspect]}")
    if package and package not in registry.versions:
        raise InputError(f"the {kind} {name!r} comes with {package}. {how_to_install(package)}")
