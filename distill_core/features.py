"""How the kernel calls a built-in feature without importing it.

The package's `__init__.py` says which object of `builtin` serves each purpose. It is imported on
first use, so a run loads only the features that it uses. These are no hooks: they are private, and
a plugin cannot replace them.
"""

import pkgutil
from typing import Any

_PLACES: dict[str, str] = {}


def attach(**places: str) -> None:
    """Say where each purpose is served, as `module` or `module:name`."""
    _PLACES.update(places)


def feature(purpose: str) -> Any:
    """The module or the object that serves a purpose."""
    return pkgutil.resolve_name(_PLACES[purpose])
