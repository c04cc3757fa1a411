"""Reads whatever is sound in a damaged store."""

from __future__ import annotations

import sqlite3
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path

from distill_core.builtin.store import file, tables
from distill_core.builtin.store.tables import Row

_SMALLEST_ROW = 64  # bytes; each row has a key of 32 digits, which its index repeats


def sound_rows(path: Path, table: str) -> Generator[Row]:
    """The rows of a table that can still be read, some of them twice."""
    with closing(file.connect(path, may_be_new=False)) as db, file.reported(path):
        file.tolerate_missing_pages(db)
        db.text_factory = _text
        rows = _reachable_rows(path, db, table)
        yield from (row for row in rows if tables.is_sound(table, row))


def _text(data: bytes) -> str | None:
    return data.decode() if data.isascii() else None  # a store's own text is all ASCII


def _reachable_rows(path: Path, db: sqlite3.Connection, table: str) -> Iterator[Row]:
    with suppress(file.DamagedStore), file.reported(path):
        yield from db.execute(f"SELECT * FROM {table} ORDER BY rowid")
        return
    # A scan ends at the first damaged page. Rows are numbered in order, so ask for each by itself.
    for number in range(1, path.stat().st_size // _SMALLEST_ROW):
        with suppress(file.DamagedStore), file.reported(path):
            yield from db.execute(f"SELECT * FROM {table} WHERE rowid = ?", (number,)).fetchall()
