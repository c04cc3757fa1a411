"""The tables of a store, and what their rows hold. This is the format.

The SQLite header's application id is `DSTL`, and its user version is the format. Blobs are JSON
under zlib.

A row of `counts` has the shots from `start` to `stop` of one stream and seed. A row of `points` is
one question: the `plan` that turns counts into its result, and the latest `run`'s seed and time.
The plan also keeps the last result, for a reader that lacks its plugins. A row of `versions` has
the packages that counts came from. Format 1 has the same tables, with plans of the hub alone.
"""

from __future__ import annotations

import json
import zlib
from typing import Any

from distill_core.model.tally import PlainData, Tally

COLUMNS = {
    "counts": """errors TEXT, decoder TEXT, kind TEXT, weight INTEGER, seed TEXT, start INTEGER,
        stop INTEGER, versions TEXT, tally BLOB,
        PRIMARY KEY (errors, decoder, kind, weight, seed, start, stop)""",
    "points": "question TEXT, methods TEXT, plan BLOB, run TEXT, PRIMARY KEY (question, methods)",
    "versions": "key TEXT PRIMARY KEY, packages TEXT",
}
_TYPES = {
    "counts": (str, str, str, int, str, int, int, str, bytes),
    "points": (str, str, bytes, str),
    "versions": (str, str),
}
_HEXADECIMAL = ("counts", "flips")  # the tables of a tally, whose keys are long integers
# What reading a damaged row may raise. The checksum of zlib finds any damage within a blob.
ROW_FAULTS = (zlib.error, ValueError, TypeError, KeyError, AttributeError)

Row = tuple[Any, ...]


def pack(data: PlainData) -> bytes:
    """A blob."""
    return zlib.compress(json.dumps(data).encode(), 1)


def unpack(blob: bytes) -> PlainData:
    """The inverse of `pack`."""
    return dict(json.loads(zlib.decompress(blob)))


def pack_tally(tally: Tally) -> bytes:
    """A tally as a blob."""
    data = dict(vars(tally))
    for name in _HEXADECIMAL:
        data[name] = {f"{key:x}": count for key, count in data[name].items()}
    return pack(data)


def unpack_tally(blob: bytes, shots: int) -> Tally:
    """The inverse of `pack_tally`, for a row whose range holds this many shots."""
    data = unpack(blob)
    for name in _HEXADECIMAL:
        data[name] = {int(key, 16): count for key, count in data.get(name, {}).items()}
    if data["shots"] != shots:
        raise ValueError(f"a range of {shots:,} shots holds {data['shots']:,}")
    return Tally(**data)


def is_sound(table: str, row: Row) -> bool:
    """Whether all of a row can be read."""
    if tuple(map(type, row)) != _TYPES[table]:
        return False
    if not all(value.isprintable() for value in row if isinstance(value, str)):
        return False  # text has no checksum, but what a disk has lost reads as zeros
    try:
        if table == "counts":
            *_, seed, start, stop, _, blob = row
            unpack_tally(blob, stop - start)
            return bool(seed.isdecimal())
        if table == "points":
            unpack(row[2])
        return isinstance(json.loads(row[-1]), dict)
    except ROW_FAULTS:
        return False
