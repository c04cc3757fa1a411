"""Matrix Market files, with the extensions of QDistRnd (Pryadko, Shabashov and Kozin)."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from distill_core import Format, InputError, Line, Source, Table
from distill_core.builtin.files.integer_rows import integer_rows
from distill_core.builtin.files.notes import remarks_note

_VALUES = {"pattern": 0, "integer": 1, "unsigned-integer": 1, "real": 1, "complex": 2}


def _is_banner(line: Line) -> bool:
    return "%matrixmarket" in line.raw[:40].lower()


def _over_gf2(lines: Iterable[Line]) -> Iterator[Line]:
    for line in lines:
        named = re.search(r"(?i)\b(field|ring)\s*[:=]\s*(\S+)", line.comment)
        if named and not re.match(r"(?i)(GF|Z)\(2(\^1)?\)|GF2\b", named[2]):
            raise InputError(
                f"line {line.number}: the field is {named[2][:20]}; only GF(2) is read"
            )
        yield line


class MatrixMarket(Format):
    """Reads the format `matrix-market`."""

    def recognises(self, source: Source) -> bool:
        return any(map(_is_banner, source.head))

    def read(self, source: Source) -> list[Table]:
        banner = next(filter(_is_banner, source.head), Line(1, ""))
        storage, kind, symmetry = [*banner.raw.lower().split()[2:], "", "", ""][:3]
        if storage not in ("coordinate", "array") or kind not in _VALUES:
            raise InputError(
                f"the banner must say coordinate or array, then {' or '.join(_VALUES)}"
            )
        is_array, is_symmetric = storage == "array", symmetry == "symmetric"
        if symmetry != "general" and not is_symmetric:
            raise InputError("the banner must end in general or symmetric")
        skipped: dict[int, str] = {}
        body = (line for line in source.lines() if line.number > banner.number)
        numbered = integer_rows(_over_gf2(body), skipped)
        line, sizes = next(numbered, (banner.number + 1, []))
        if len(sizes) != (2 if is_array else 3):
            raise InputError(f"line {line}: the line of sizes needs {2 if is_array else 3} numbers")
        rows, columns = sizes[:2]
        Table.require_shape(rows, 2 * columns if kind == "complex" else columns)
        places = (
            (i + 1, j + 1) for j in range(columns) for i in range(j if is_symmetric else 0, rows)
        )
        entries = []
        for line, row in numbered if is_array else islice(numbered, max(0, sizes[2]) + 1):
            entry = [*next(places, (0, 0)), *row] if is_array else row
            if len(entry) != 2 + _VALUES[kind] or any(abs(value) > 1 for value in entry[2:]):
                raise InputError(f"line {line}: this is not a {kind} entry of 0, 1 or -1")
            if not (1 <= entry[0] <= rows and 1 <= entry[1] <= columns):
                raise InputError(f"line {line}: the entry lies outside {rows} by {columns}")
            entries.append([*entry, 1] if kind == "pattern" else entry)
        if next(places, None) if is_array else len(entries) != sizes[2]:
            raise InputError("the number of entries is not what its sizes say")
        if is_symmetric:
            entries += [[j, i, *values] for i, j, *values in entries if i != j]
        i, j, *parts = np.array(entries, np.int64).reshape(-1, 2 + max(1, _VALUES[kind])).T
        halves = [Table.scatter((rows, columns), i - 1, j - 1, abs(part)) for part in parts]
        table = Table(
            np.hstack(halves),
            layout="xz" if kind == "complex" else None,
            remarks=tuple(skipped.values()),
            notes=remarks_note(skipped),
        )
        return [table]
