"""A matrix as a file gives it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from distill_core.algebra.operators import MAX_GENERATORS, MAX_QUBITS
from distill_core.errors import InputError

Layout = Literal["xz", "zx", "interleaved", "gf4"]

_HALF = re.compile(r"[hs]?([xz])(type)?(checks?|stabili[sz]ers?|generators?)?\d*")


@dataclass(frozen=True, eq=False)
class Table:
    """A matrix from a file, with what the file says of it.

    Attributes:
        entries: Shape (rows, columns). Generators have 0, 1 and -1, best as int8.
        name: What the file calls it. `hx`, `hz` and `signs` go together to make one code.
        layout: The order of a generator's columns, if the format fixes it: `xz` is [X|Z], `zx` is
            [Z|X], and `interleaved` is x1 z1 x2 z2. In `gf4`, 1 is X, 2 is Z and 3 is Y.
        columns: The names in the header.
        lines: The line of the file that each row is on, for errors.
        logical_lines: Those of the lines that the file calls logical operators.
        distance: The code's distance, if the file states it.
        remarks: The file's titles and comments, which may state a layout or [[n,k,d]].
        notes: Sentences that tell the user what was skipped or assumed.
        may_be_transposed: People write the format both ways round.
        may_count_from_one: No generator names qubit 0, so it may not be meant to exist.
    """

    entries: NDArray[Any]
    _: KW_ONLY
    name: str = ""
    layout: Layout | None = None
    columns: tuple[str, ...] = ()
    lines: Sequence[int] = ()
    logical_lines: frozenset[int] = frozenset()
    distance: int | None = None
    remarks: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    may_be_transposed: bool = False
    may_count_from_one: bool = False

    def place(self, row: int) -> str:
        """Where to tell the user to look.

        Args:
            row: Counted from 0.
        """
        return f"line {self.lines[row]}" if self.lines else f"row {row + 1}"

    @staticmethod
    def role(name: str) -> str | None:
        """What a matrix is for: hx, hz, signs, or None if its name does not say."""
        # An inner dot is kept, since s.x is a field of a struct.
        plain = re.sub(r"[^\w.]|_", "", name.lower()).strip(".")
        if half := _HALF.fullmatch(plain):
            return f"h{half[1]}"
        return plain if plain == "signs" else None

    @staticmethod
    def require_shape(rows: int, columns: int) -> None:
        """Refuse a matrix of generators past the limits, before it is allocated."""
        if rows < 0 or columns < 0:
            raise InputError(f"a matrix cannot be {rows} by {columns}")
        if rows > MAX_GENERATORS or columns > 2 * MAX_QUBITS + 1:
            raise InputError(
                f"a matrix of {rows:,} by {columns:,} is past the limit of "
                f"{MAX_GENERATORS:,} generators on {MAX_QUBITS:,} qubits"
            )

    @staticmethod
    def bits(values: ArrayLike) -> NDArray[np.int8]:
        """Numbers as the entries of generators. Refuses all but 0, 1 and -1."""
        array = np.asarray(values)
        if array.dtype.kind not in "buif":
            raise InputError(f"the array holds {array.dtype.name}, not 0 and 1")
        if array.dtype == np.int8 and array.min(initial=0) >= -1 and array.max(initial=0) <= 1:
            return array
        wrong = (array != 0) & (array != 1) & (array != -1)
        if wrong.any():
            raise InputError(f"the entry {array[wrong][0]} is not 0 or 1")
        return array.astype(np.int8)

    @staticmethod
    def scatter(
        shape: tuple[int, int], rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1
    ) -> NDArray[np.int8]:
        """The entries of a sparse matrix. Refuses any that lie outside it, or are given twice.

        Args:
            shape: Rows and columns.
            rows: The row of each entry, from 0.
            columns: The column of each entry, from 0.
            values: 0, 1 or -1 for each.
        """
        Table.require_shape(*shape)
        bits, entries = Table.bits(values), np.zeros(shape, np.int8)
        try:
            indices = [np.asarray(each, np.int64) for each in (rows, columns)]
            places = np.ravel_multi_index(indices, (shape[0] or 1, shape[1] or 1))
            entries.reshape(-1)[places] = bits
        except (ValueError, IndexError, OverflowError):
            raise InputError(f"an entry lies outside the {shape[0]} by {shape[1]} matrix") from None
        distinct, counts = np.unique(places, return_counts=True)
        if len(distinct) < len(places):
            row, column = divmod(int(distinct[counts.argmax()]), shape[1])
            raise InputError(f"the entry in row {row + 1}, column {column + 1} is given twice")
        return entries
