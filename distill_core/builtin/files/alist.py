"""Formats that list each column's rows and then each row's columns."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from distill_core import Format, InputError, Source, Table
from distill_core.builtin.files.integer_rows import integer_rows, integers
from distill_core.builtin.files.notes import remarks_note

Place = tuple[int, int]  # row and column, from 0


def _first_rows(source: Source) -> list[list[int]]:
    if source.expects != "bits":
        return []  # a list of edges can look like either format
    rows = filter(None, map(integers, source.head))
    sizes = next(rows, [])
    return [sizes, *rows] if len(sizes) == 2 else []


def _table(
    shape: tuple[int, int], places: list[Place], skipped: dict[int, str], letters: list[int]
) -> Table:
    rows, columns = np.array(places, np.int64).reshape(-1, 2).T
    if shape[0] > shape[1]:  # the limits are for the way round that makes sense
        entries = Table.scatter((shape[1], shape[0]), columns, rows).T
    else:
        entries = Table.scatter(shape, rows, columns)
    if letters:
        entries[rows, columns] = letters
    return Table(
        entries,
        layout="gf4" if letters else None,
        remarks=tuple(skipped.values()),
        notes=remarks_note(skipped),
        may_be_transposed=True,
    )


def _take(numbers: Iterator[tuple[int, int]], count: int, limit: int, what: str) -> list[int]:
    taken = list(islice(numbers, count))
    if len(taken) < count:
        raise InputError("the alist ends early")
    for line, value in taken:
        if not 0 <= value <= limit:
            raise InputError(f"line {line}: the {what} {value} is negative or above {limit}")
    return [value for _, value in taken]


def _letters(
    rest: Iterator[tuple[int, int]], by_column: list[Place], by_row: list[Place]
) -> list[int]:
    """The Pauli of each entry by rows, if any follow. A second list, by columns, must agree."""
    count = len(by_row)
    extra = list(islice(rest, 2 * count + 1))
    if len(extra) not in (0, count, 2 * count):
        raise InputError(
            f"line {extra[0][0]}: the alist has more entries than its weights say, "
            "and they are not a Pauli for each"
        )
    values = _take(iter(extra), len(extra), 3, "Pauli")
    first, second = values[:count], values[count:]
    if not second:
        return first
    for of_rows, of_columns in ((first, second), (second, first)):
        if sorted(zip(by_row, of_rows, strict=True)) == sorted(
            zip(by_column, of_columns, strict=True)
        ):
            return of_rows
    raise InputError("the alist's Paulis by rows and its Paulis by columns disagree")


class Alist(Format):
    """Reads the format `alist`."""

    def recognises(self, source: Source) -> bool:
        rows = _first_rows(source)
        if source.path.suffix.lower() == ".alist" and source.data is None:
            return bool(source.head)
        return len(rows) > 3 and len(rows[0]) == len(rows[1]) == 2 and len(rows[2]) == rows[0][0]

    def read(self, source: Source) -> list[Table]:
        skipped: dict[int, str] = {}
        body = integer_rows(source.lines(), skipped)
        numbers = ((line, value) for line, row in body for value in row)
        columns, rows, _, _ = _take(numbers, 4, 2**62, "size")
        Table.require_shape(min(rows, columns), max(rows, columns))
        column_weights = _take(numbers, columns, rows, "weight")
        row_weights = _take(numbers, rows, columns, "weight")
        unpadded = (pair for pair in numbers if pair[1])
        by_column = [
            (row - 1, column)
            for column, weight in enumerate(column_weights)
            for row in _take(unpadded, weight, rows, "index")
        ]
        by_row = [
            (row, column - 1)
            for row, weight in enumerate(row_weights)
            for column in _take(unpadded, weight, columns, "index")
        ]
        if sorted(by_column) != sorted(by_row):
            raise InputError("the alist's list by columns and its list by rows disagree")
        letters = _letters(unpadded, by_column, by_row)
        return [_table((rows, columns), by_row, skipped, letters)]


class DegreeLists(Format):
    """Reads the format `degree-lists`."""

    def recognises(self, source: Source) -> bool:
        sizes, *lists = _first_rows(source) or [[]]
        fitting = [row for row in lists if row[0] == len(row) - 1]
        # One typo is allowed, for a better message, unless the file could be an alist.
        typos = 0 if Alist().recognises(source) else 1
        is_more_than_bits = any(max(row) > 1 for row in fitting)
        return len(sizes) == 2 and len(fitting) >= max(3, len(lists) - typos) and is_more_than_bits

    def read(self, source: Source) -> list[Table]:
        skipped: dict[int, str] = {}
        body = integer_rows(source.lines(), skipped)
        line, sizes = next(body, (1, []))
        Table.require_shape(min(sizes, default=0), max(sizes, default=0))
        lists = list(islice(body, sum(sizes) + 1))
        if len(sizes) != 2 or len(lists) != sum(sizes):
            raise InputError(
                f"line {line} must give the numbers of columns and rows, each of which has a list"
            )
        for line, row in lists:
            if row[0] != len(row) - 1:
                raise InputError(f"line {line}: the degree is {row[0]}, but {len(row) - 1} follow")
        columns, rows = sizes
        first = 0 if any(0 in row[1:] for _, row in lists) else 1
        indices = [[index - first for index in row[1:]] for _, row in lists]
        by_column = [(row, column) for column in range(columns) for row in indices[column]]
        by_row = [(row, column) for row in range(rows) for column in indices[columns + row]]
        if sorted(by_column) != sorted(by_row):
            raise InputError("the lists of the columns and the lists of the rows disagree")
        return [_table((rows, columns), by_row, skipped, [])]
