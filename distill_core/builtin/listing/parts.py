"""What is installed, for a tool that tries every part of a kind."""

from typing import NamedTuple

from distill_core.errors import InputError, PluginError, blamed_on
from distill_core.registry import spec
from distill_core.registry.discovery import HOOKS, installed


class InstalledPart(NamedTuple):
    """A name that a spec can start with.

    Attributes:
        name: The name.
        package: The distribution that gives it.
        needs_options: Whether the name alone is no spec.
        takes_size: Whether one whole number picks a member of a family, as in `toric:5`.
    """

    name: str
    package: str
    needs_options: bool
    takes_size: bool


def installed_parts(kind: str) -> list[InstalledPart]:
    """The parts of one kind, by name. A part whose options cannot be read is left out.

    Args:
        kind: Such as `code`, `decoder` or `protocol`.

    >>> "star" in [part.name for part in installed_parts("topology")]
    True
    """
    if kind not in HOOKS:
        raise InputError(f"there is no kind {kind!r}; {spec.nearest(kind, HOOKS)}")
    listed = []
    for part in (each for each in installed().parts if each.kind == kind):
        try:
            with blamed_on(part.owner):
                known = spec.options(part.factory)
        except (InputError, PluginError):
            continue
        required = [option for option in known if option.is_required]
        takes_size = [option.type for option in required or known] == [int]
        listed.append(InstalledPart(part.name, part.package, bool(required), takes_size))
    return sorted(listed)
