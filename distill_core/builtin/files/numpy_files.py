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
from distill_core.builtin.files.limits import require_entries, require_shape
from distill_core.builtin.files.notes import with_scalars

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


def _sparse(archive: zipfile.ZipFile, stream: IO[bytes]) -> Table:
    import scipy.sparse

    for name in archive.namelist():
        with archive.open(name) as member:
            shape, _, dtype = _header(member)
        require_entries(math.prod(shape) * dtype.itemsize // 8)
    stream.seek(0)
    matrix: Any = scipy.sparse.load_npz(stream)
    Table.require_shape(*matrix.shape)
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # or damaged indices would reach compiled code
    listed = matrix.tocoo()
    return Table(Table.scatter(listed.shape, listed.row, listed.col, listed.data))


def _shape_and_scalar(archive: zipfile.ZipFile, name: str) -> tuple[tuple[int, ...], object]:
    """An array's shape, and its value if it is a single number."""
    with archive.open(f"{name}.npy") as stream:
        try:
            shape, _, dtype = _header(stream)
        except InputError:
            return (), None
        if math.prod(shape) != 1 or dtype.kind not in "uif":
            return shape, None
        return shape, np.frombuffer(stream.read(dtype.itemsize), dtype).item()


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
                return [_sparse(archive, stream)]
            arrays = {name: _shape_and_scalar(archive, name) for name in names[:_MAX_ARRAYS]}
            matrices = [
                name
                for name, (shape, scalar) in arrays.items()
                if len(names) == 1 or Table.role(name) or name == source.matrix
                or (len(shape) == 2 and scalar is None)
            ]  # fmt: skip
            tables = []
            for name in source.choose(matrices):
                with archive.open(f"{name}.npy") as member:
                    tables.append(Table(_matrix(source, member), name=name))
            return with_scalars(tables, {name: scalar for name, (_, scalar) in arrays.items()})
