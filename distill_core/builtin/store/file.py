"""Opens a store's SQLite file, and tells other files and damaged stores from sound ones.

Only SQLite may open the file: closing any other handle on it drops all of this process's locks.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from distill_core.errors import InputError

FORMAT = 2
APPLICATION_ID = int.from_bytes(b"DSTL")
_LOCK_SECONDS = 120
_JOURNAL_MARK = bytes.fromhex("d9d505f920a163d7")


class DamagedStore(InputError):
    """A store, some of which cannot be read. The message is `fault`, and then the fix."""

    fault = ""


def damaged(path: Path, cause: object) -> DamagedStore:
    """The error for a damaged store."""
    fault = f"the store {path} is damaged ({cause})"
    error = DamagedStore(
        f"{fault}, and nothing was written. `distill export` gives what is sound in it, and "
        f"`distill merge --salvage {path} -o NEW` makes a store of that"
    )
    error.fault = fault
    return error


@contextmanager
def reported(path: Path) -> Iterator[None]:
    """Turn the faults of SQLite and of the disk into errors that name the store."""
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise damaged(path, error) from error
        raise InputError(
            f"the store {path} cannot be used: {error}; nothing committed was changed"
        ) from error


def number(db: sqlite3.Connection, pragma: str) -> int:
    """One of the numbers in the file's header."""
    return int(db.execute(f"PRAGMA {pragma}").fetchone()[0])


def _open(path: Path, options: str) -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?{options}"
    return sqlite3.connect(uri, _LOCK_SECONDS, isolation_level=None, uri=True)


def tolerate_missing_pages(db: sqlite3.Connection) -> None:
    """Let SQLite read a file that is shorter than its header says. This writes nothing."""
    db.execute("PRAGMA writable_schema = ON")


def require_known_format(path: Path, db: sqlite3.Connection) -> int:
    """The format of a store, unless it is too new or is another program's database."""
    if number(db, "application_id") != APPLICATION_ID:
        raise _not_a_store(path)
    if (found := number(db, "user_version")) > FORMAT:
        raise InputError(
            f"{path} has format {found}, from a newer distill; this one reads up to {FORMAT}"
        )
    return found


def _not_a_store(path: Path) -> InputError:
    return InputError(f"{path} is not a distill store; it was left as it is")


def _require_store(path: Path) -> None:
    # An ordinary connection would replay another program's journal, and so change its file.
    with closing(_open(path, "mode=ro&immutable=1")) as db:
        try:
            tolerate_missing_pages(db)
            require_known_format(path, db)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
                raise _not_a_store(path) from None
            raise


def _is_empty(path: Path) -> bool:
    """Whether a file is empty, or will be once SQLite has undone a first write that was killed."""
    journal = Path(f"{path.resolve()}-journal")
    if path.stat().st_size and journal.is_file():
        with suppress(FileNotFoundError), journal.open("rb") as stream:
            header = stream.read(20)
            return header.startswith(_JOURNAL_MARK) and header[16:] == bytes(4)  # pages before
    return not path.stat().st_size


def connect(path: Path, *, may_be_new: bool) -> sqlite3.Connection:
    """Open a store, or, if it may be new, a file that is missing or empty."""
    with reported(path):
        if not path.exists():
            if not may_be_new:
                raise InputError(f"there is no store {path}")
        elif not path.is_file():
            raise _not_a_store(path)
        elif not (may_be_new and _is_empty(path)):
            _require_store(path)
        return _open(path, "mode=rwc" if may_be_new else "mode=rw")


def require_intact(path: Path, db: sqlite3.Connection) -> None:
    """Check the file's length and SQLite's own structure. The rows are checked as they are read."""
    with reported(path), db:
        db.execute("BEGIN")  # so that no other writer changes the length meanwhile
        missing = number(db, "page_count") * number(db, "page_size") - path.stat().st_size
        if missing > 0 and db.execute("PRAGMA journal_mode").fetchone()[0] != "wal":
            raise damaged(path, f"its last {missing:,} bytes are missing")
        if (fault := db.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise damaged(path, fault.splitlines()[-1])
