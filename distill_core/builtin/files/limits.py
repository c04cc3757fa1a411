"""Limits on sizes, which are checked before anything is allocated."""

from distill_core import InputError, Source, Table

MAX_ENTRIES = 10_000_000


def require_entries(count: int) -> None:
    """Refuse a sparse matrix, or a table of numbers, that is past the limit."""
    if count > MAX_ENTRIES:
        raise InputError(f"the file is past the limit of {MAX_ENTRIES:,} entries")


def require_shape(source: Source, rows: int, columns: int) -> None:
    """Refuse a table past the limits for what it is to hold."""
    if source.expects == "bits" or min(rows, columns) < 0:
        Table.require_shape(*((columns, rows) if source.transposed else (rows, columns)))
    else:
        require_entries(max(rows, 1) * max(columns, 1))
