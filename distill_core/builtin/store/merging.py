"""Joins stores."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import ExitStack, closing
from pathlib import Path

from distill_core.builtin.store import file, tables
from distill_core.builtin.store.database import Store
from distill_core.builtin.store.salvage import sound_rows
from distill_core.errors import InputError


def _checked_format(path: Path, *, may_be_new: bool = False) -> int:
    with closing(Store(path, create=may_be_new)) as store:
        store.require_sound_rows()
        return store.format


def _copy(path: Path, merged: Store, *, is_damaged: bool) -> None:
    with ExitStack() as stack:
        source = None if is_damaged else stack.enter_context(closing(Store(path)))
        for table in tables.COLUMNS:
            # If writing fails, the reading must end before its file is closed.
            with closing(source.rows(table) if source else sound_rows(path, table)) as rows:
                merged.add_rows(table, rows)


def merge(
    target: str | Path, sources: Iterable[str | Path] | str | Path, *, salvage: bool = False
) -> None:
    """Add the sources to the target store, all of them or none. No shot is counted twice.

    Args:
        target: The store to add to, which is made if need be.
        sources: The stores to read. They are not changed.
        salvage: Whether to take the sound rows of a damaged source, and not refuse it.

    Raises:
        InputError: A file is missing, damaged or not a store. Nothing has been written.
    """
    listed = [sources] if isinstance(sources, str | os.PathLike) else sources
    paths, target = [Path(each).expanduser() for each in listed], Path(target).expanduser()
    formats, damaged = [], set()
    for path in paths:
        try:
            formats.append(_checked_format(path))
        except file.DamagedStore:
            if not salvage:
                raise
            formats.append(file.FORMAT)
            damaged.add(path)
    is_new = not target.exists()
    if not is_new:
        _checked_format(target, may_be_new=True)
    try:
        with closing(Store(target, create=True)) as merged, merged.writing(max(formats, default=1)):
            for path in paths:
                if path in damaged or not path.samefile(target):
                    _copy(path, merged, is_damaged=path in damaged)
    except (InputError, KeyboardInterrupt):
        if is_new and target.is_file() and not target.stat().st_size:
            target.unlink()
        raise
