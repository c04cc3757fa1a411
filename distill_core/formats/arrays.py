"""NumPy and MATLAB files. Sizes are read from the headers first, and nothing is unpickled."""

import io
import math
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from distill_core.errors import InputError
from distill_core.formats.listed import MAX_ENTRIES
from distill_core.formats.table import Table, as_entries, from_coordinates, require_shape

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


def _matrix(stream: IO[bytes]) -> Table:
    shape, is_fortran, dtype = _header(stream)
    if len(shape) not in (1, 2) or dtype.kind not in "buif":
        raise InputError(f"an array of {dtype.name} with shape {shape} is not a matrix of 0 and 1")
    rows, columns = (1, *shape)[-2:]
    require_shape(rows, columns)
    entries = np.zeros(rows * columns, np.int8)
    for first in range(0, len(entries), _CHUNK):
        count = min(_CHUNK, len(entries) - first)
        chunk = np.frombuffer(stream.read(count * dtype.itemsize), dtype, count)
        entries[first : first + count] = as_entries(chunk)
    return Table(entries.reshape((rows, columns), order="F" if is_fortran else "C"))


def read_npy(stream: IO[bytes]) -> Table:
    """One dense matrix."""
    with _damage_reported():
        return _matrix(stream)


def _sparse(archive: zipfile.ZipFile) -> Table:
    def member(name: str) -> NDArray[Any]:
        with archive.open(f"{name}.npy") as stream:
            shape, _, dtype = _header(stream)
            if math.prod(shape) * dtype.itemsize > 8 * MAX_ENTRIES:
                raise InputError(f"the matrix is past the limit of {MAX_ENTRIES:,} entries")
            stream.seek(0)
            return npy.read_array(stream, allow_pickle=False)

    layout = member("format").astype(str).item()
    rows, columns = map(int, member("shape"))
    require_shape(rows, columns)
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
    return Table(from_coordinates((rows, columns), i, j, data.ravel()))


def read_npz(stream: IO[bytes]) -> dict[str, Table]:
    """One SciPy sparse matrix, or dense ones by name. Other arrays are passed over."""
    with _damage_reported(), zipfile.ZipFile(stream) as archive:
        names = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InputError("this archive holds no NumPy arrays; save a spreadsheet as CSV")
        if {"format", "shape", "data"} <= set(names):
            return {"": _sparse(archive)}
        matrices = []
        for name in names[:_MAX_ARRAYS]:
            with archive.open(f"{name}.npy") as member:
                if len(names) == 1 or role(name) or len(_safe_shape(member)) == 2:
                    matrices.append(name)
        tables = {}
        for name in wanted(matrices):
            with archive.open(f"{name}.npy") as member:
                tables[name] = _matrix(member)
        return tables


def _safe_shape(stream: IO[bytes]) -> tuple[int, ...]:
    try:
        return _header(stream)[0]
    except InputError:
        return ()


def role(name: str) -> str | None:
    """What a matrix of this name is for."""
    plain = name.lower().replace("_", "")
    return {"x": "hx", "z": "hz", "hx": "hx", "hz": "hz", "signs": "signs"}.get(plain)


def wanted(names: list[str]) -> list[str]:
    """Which of a file's matrices to read: hx and hz, or the only one, and any signs."""
    chosen = [name for name in names if role(name) in ("hx", "hz")]
    others = [name for name in names if role(name) is None]
    if not chosen and len(others) != 1:
        listed = ", ".join(name[:20] for name in others[:8]) or "none"
        raise InputError(f"the file needs one matrix, or two named hx and hz; it has: {listed}")
    if len({role(name) for name in chosen}) < len(chosen):
        raise InputError(f"it is not clear which of {', '.join(chosen)} to read")
    return (chosen or others) + [name for name in names if role(name) == "signs"]


def read_mat(path: Path) -> dict[str, Table]:
    """A MATLAB file. SciPy's reader can crash on a damaged one, so it gets its own process."""
    command = [sys.executable, "-P", "-m", "distill_core.formats.matlab", str(path.resolve())]
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode:
        lines = done.stderr.decode(errors="replace").strip().splitlines()
        raise InputError(lines[-1] if lines else "the file is damaged")
    return read_npz(io.BytesIO(done.stdout))
