"""NumPy's files. Sizes are read from the headers first, and nothing is unpickled."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from distill_core import Format, InputError, Source, Table
from distill_core.builtin.files.limits_and_lines import (
    DISTANCE_NAMES,
    require_entries,
    require_shape,
)

_CHUNK = 1 << 22
_MAX_ARRAYS = 64


@contextmanager
def _damage_reported() -> Iterator[None]:
    """The libraries raise errors of many types on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the file is damaged: {error}") from error


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    is_first = npy.read_magic(stream) == (1, 0)
    header = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(stream)
    if header[2].hasobject:
        raise InputError("the array holds pickled objects, which are never loaded; save numbers")
    return header


def _matrix(source: Source, stream: IO[bytes]) -> NDArray[Any]:
    shape, is_fortran, dtype = _header(stream)
    if len(shape) not in (1, 2) or dtype.kind not in "buif":
        raise InputError(f"an array of {dtype.name} with shape {shape} is not a matrix of numbers")
    are_bits = source.expects == "bits"
    # A vector is one generator, or else one number for each qubit.
    rows, columns = (1, *shape)[-2:] if are_bits else (*shape, 1)[:2]
    require_shape(source, rows, columns)
    entries = np.zeros(rows * columns, np.int8 if are_bits else float)
    for first in range(0, len(entries), _CHUNK):
        count = min(_CHUNK, len(entries) - first)
        chunk = np.frombuffer(stream.read(count * dtype.itemsize), dtype, count)
        entries[first : first + count] = Table.bits(chunk) if are_bits else chunk
    return entries.reshape((rows, columns), order="F" if is_fortran else "C")


def _sparse(archive: zipfile.ZipFile) -> Table:
    def member(name: str) -> NDArray[Any]:
        with archive.open(f"{name}.npy") as stream:
            shape, _, dtype = _header(stream)
            require_entries(math.prod(shape) * dtype.itemsize // 8)
            stream.seek(0)
            return npy.read_array(stream, allow_pickle=False)

    layout = member("format").astype(str).item()
    rows, columns = map(int, member("shape"))
    Table.require_shape(rows, columns)
    data = member("data")
    if layout == "coo":
        stacked = "coords.npy" in archive.namelist()
        i, j = member("coords") if stacked else (member("row"), member("col"))
    elif layout == "dia":
        j = np.broadcast_to(np.arange(data.shape[1]), data.shape)
        i = j - member("offsets")[:, None]
        inside = (i >= 0) & (i < rows) & (j < columns)
        i, j, data = i[inside], j[inside], data[inside]
    elif layout in ("csr", "csc", "bsr"):
        minor, lengths = member("indices"), np.diff(member("indptr"))
        if lengths.min(initial=0) < 0 or lengths.sum(dtype=float) != len(minor):
            raise InputError("the file is damaged: its row lengths do not add up")
        major = np.repeat(np.arange(len(lengths)), lengths)
        i, j = (minor, major) if layout == "csc" else (major, minor)
        if layout == "bsr":
            block, down, across = np.indices(data.shape).reshape(3, -1)
            i, j = i[block] * data.shape[1] + down, j[block] * data.shape[2] + across
    else:
        raise InputError(f"the sparse layout {layout[:10]!r} is not known; save it as csr")
    return Table(Table.scatter((rows, columns), i, j, data.ravel()))


def _shape(archive: zipfile.ZipFile, name: str) -> tuple[int, ...] | None:
    with archive.open(f"{name}.npy") as stream:
        try:
            return _header(stream)[0]
        except InputError:
            return None


def _distance(archive: zipfile.ZipFile, name: str) -> int | None:
    with archive.open(f"{name}.npy") as stream:
        dtype = _header(stream)[2]
        if dtype.kind not in "uif":
            return None
        value = float(np.frombuffer(stream.read(dtype.itemsize), dtype)[0])
    return int(value) if value.is_integer() else None


class Npy(Format):
    """Reads the format `npy`."""

    def recognises(self, source: Source) -> bool:
        return source.start.startswith(b"\x93NUMPY")

    def read(self, source: Source) -> list[Table]:
        with source.open() as stream, _damage_reported():
            return [Table(_matrix(source, stream))]


class Npz(Format):
    """Reads the format `npz`."""

    def recognises(self, source: Source) -> bool:
        return source.start.startswith(b"PK") and b".npy" in source.start

    def read(self, source: Source) -> list[Table]:
        with source.open() as stream, _damage_reported(), zipfile.ZipFile(stream) as archive:
            names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
            if {"format", "shape", "data"} <= set(names):
                return [_sparse(archive)]
            shapes = {name: _shape(archive, name) for name in names[:_MAX_ARRAYS]}
            stated = [name for name in DISTANCE_NAMES if shapes.get(name) in ((), (1,), (1, 1))]
            distance = _distance(archive, stated[0]) if stated else None
            matrices = [
                name
                for name, shape in shapes.items()
                if len(names) == 1 or Table.role(name) or name == source.matrix
                or (len(shape or ()) == 2 and name not in stated)
            ]  # fmt: skip
            tables = []
            for name in source.choose(matrices):
                with archive.open(f"{name}.npy") as member:
                    tables.append(Table(_matrix(source, member), name=name, distance=distance))
            return tables
