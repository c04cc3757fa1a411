"""Where files are looked for, and the notes that say how they were found and read."""

import copy
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_FOLDERS: ContextVar[tuple[Path, ...]] = ContextVar("folders", default=(Path(),))
_GATHERERS: ContextVar[tuple[list[str], ...]] = ContextVar("gatherers", default=())


@contextmanager
def looking_in(*folders: str | Path) -> Iterator[None]:
    """Within the block, relative paths in specs are looked for in these folders.

    If two hold a file of that name, the notes of the part that is built say which was taken.

    Args:
        folders: In order of preference; "." is the working folder.
    """
    token = _FOLDERS.set(tuple(map(Path, folders)))
    try:
        yield
    finally:
        _FOLDERS.reset(token)


def _matches(path: str | Path) -> list[Path]:
    expanded = os.path.expanduser(path)
    return [folder / expanded for folder in _FOLDERS.get() if os.path.isfile(folder / expanded)]


def is_file(path: str | Path) -> bool:
    """Whether any of the folders holds this file."""
    return bool(_matches(path))


def located(path: str | Path) -> Path:
    """The file that a path means, or the path itself if there is none."""
    expanded = Path(os.path.expanduser(path))
    taken, *others = _matches(path) or [expanded]
    for other in others:
        if not other.samefile(taken):
            record(f"Two files are named {path}: took {taken.resolve()}, not {other.resolve()}.")
    # A path from another folder is made absolute, so that locating it again changes nothing.
    return taken if taken == expanded else taken.resolve()


def noted(build: Callable[[], T]) -> T:
    """A part, with all that was recorded while it was built, however deep, among its notes."""
    gathered: list[str] = []
    token = _GATHERERS.set((*_GATHERERS.get(), gathered))
    try:
        part = build()
    finally:
        _GATHERERS.reset(token)
    own = getattr(part, "notes", None)
    if isinstance(own, tuple):
        record(*own)  # for a part that is being built from this one
        if gathered:
            part = copy.copy(part)
            object.__setattr__(part, "notes", tuple(dict.fromkeys([*gathered, *own])))
    return part


def record(*notes: str) -> None:
    """Add to the notes of every part that is being built."""
    for gathered in _GATHERERS.get():
        gathered.extend(notes)
