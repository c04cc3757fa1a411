"""Text formats that list a matrix's entries: alist, Matrix Market and JSON."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from distill_core.errors import InputError
from distill_core.formats.table import Table, from_coordinates, require_shape
from distill_core.formats.text import without_comment

Lines = Iterator[tuple[int, str]]

MAX_ENTRIES = 10_000_000


def _integers(number: int, line: str) -> list[int]:
    try:
        values = [float(token) for token in re.split(r"[\s,;]+", line.strip(",; \t"))]
        if all(value.is_integer() and abs(value) < 2**62 for value in values):
            return [int(value) for value in values]
    except ValueError:
        pass
    raise InputError(f"line {number}: {line[:40]!r} is not a row of whole numbers")


def _numbered_rows(lines: Lines) -> Iterator[tuple[int, list[int]]]:
    total = 0
    for number, line in lines:
        if text := without_comment(line):
            row = _integers(number, text)
            total += len(row)
            if total > 4 * MAX_ENTRIES:
                raise InputError(f"the file is past the limit of {MAX_ENTRIES:,} entries")
            yield number, row


def resembles_alist(head: list[tuple[int, str]]) -> bool:
    """Whether the first lines are two sizes, two largest weights, and a row of weights."""
    rows = [text.split() for _, line in head if (text := without_comment(line))]
    rows = [row for row in rows if all(token.isdecimal() for token in row)]
    return len(rows) > 3 and len(rows[0]) == len(rows[1]) == 2 and str(len(rows[2])) == rows[0][0]


def read_alist(lines: Lines) -> Table:
    """MacKay's format, padded with zeros or not. Its two lists must agree."""
    for number, line in lines:
        if without_comment(line) and not re.search("[A-Za-z]", without_comment(line)):
            lines = chain([(number, line)], lines)
            break
    numbers = (
        (number, value) for number, row in _numbered_rows(lines) for value in row
    )  # fmt: skip

    def take(count: int, source: Iterator[tuple[int, int]]) -> list[tuple[int, int]]:
        taken = [pair for _, pair in zip(range(count), source, strict=False)]
        if len(taken) < count:
            raise InputError("the alist ends early")
        return taken

    columns, rows = (value for _, value in take(4, numbers)[:2])
    require_shape(min(rows, columns), max(rows, columns))
    weights = [[value for _, value in take(count, numbers)] for count in (columns, rows)]
    indices = (pair for pair in numbers if pair[1])
    lists = []
    for own, limit in zip(weights, (rows, columns), strict=True):
        if not all(0 <= weight <= limit for weight in own):
            raise InputError(f"the alist gives a weight outside 0 to {limit}")
        entries = take(sum(own), indices)
        for number, index in entries:
            if not 1 <= index <= limit:
                raise InputError(f"line {number}: the index {index} is outside 1 to {limit}")
        owners = np.repeat(np.arange(len(own)), own).tolist()
        lists.append(list(zip(owners, (index - 1 for _, index in entries), strict=True)))
    if extra := next(indices, None):
        raise InputError(f"line {extra[0]}: the alist has more entries than its weights say")
    if sorted(lists[0]) != sorted((column, row) for row, column in lists[1]):
        raise InputError("the alist's list by columns and its list by rows disagree")
    by_column, by_row = np.array(lists[0], np.int64).reshape(-1, 2).T
    if rows > columns:
        return Table(from_coordinates((columns, rows), by_column, by_row).T, may_be_transposed=True)
    return Table(from_coordinates((rows, columns), by_row, by_column), may_be_transposed=True)


def _over_gf2(lines: Lines) -> Lines:
    for number, line in lines:
        if (
            line.startswith("%")
            and (named := re.search(r"(?i)\b(field|ring)\s*[:=]\s*(\S+)", line))
            and not re.match(r"(?i)(GF|Z)\(2(\^1)?\)|GF2\b", named[2])
        ):
            raise InputError(f"line {number}: the field is {named[2][:20]}; only GF(2) is read")
        yield number, line


def read_matrix_market(lines: Lines) -> Table:
    """Matrix Market, QDistRnd's dialect too: a complex entry is an X part and a Z part."""
    banner = next(line for _, line in lines if "%matrixmarket" in line.lower()).lower().split()
    layout, kind, symmetry = [*banner[2:], "", "", ""][:3]
    widths = {"pattern": 0, "integer": 1, "real": 1, "complex": 2}
    if layout not in ("coordinate", "array") or kind not in widths:
        raise InputError("the banner must say coordinate or array, then " + " or ".join(widths))
    is_array, is_symmetric = layout == "array", symmetry == "symmetric"
    if symmetry != "general" and not is_symmetric:
        raise InputError("the banner must end in general or symmetric")
    body = _numbered_rows(_over_gf2(lines))
    number, sizes = next(body, (0, []))
    if len(sizes) != 3 - is_array:
        raise InputError(f"line {number}: the line of sizes needs {3 - is_array} numbers")
    rows, columns = sizes[:2]
    require_shape(rows, columns * (1 + (kind == "complex")))
    places = ((i + 1, j + 1) for j in range(columns) for i in range(j * is_symmetric, rows))
    entries = []
    for number, row in body:
        entry = [*next(places, (0, 0)), *row] if is_array else row
        if len(entry) != 2 + widths[kind] or not all(abs(value) <= 1 for value in entry[2:]):
            raise InputError(f"line {number}: this is not a {kind} entry of 0, 1 or -1")
        if not (1 <= entry[0] <= rows and 1 <= entry[1] <= columns):
            raise InputError(f"line {number}: the entry lies outside {rows} by {columns}")
        entries.append([*entry, 1] if kind == "pattern" else entry)
    if next(places, None) if is_array else len(entries) != sizes[2]:
        raise InputError(f"the file has {len(entries)} entries, which is not what its sizes say")
    if is_symmetric:
        entries += [[j, i, *values] for i, j, *values in entries if i != j]
    i, j, *parts = np.array(entries, np.int64).reshape(-1, 2 + max(1, widths[kind])).T
    halves = [from_coordinates((rows, columns), i - 1, j - 1, abs(part)) for part in parts]
    return Table(np.hstack(halves), is_symplectic=kind == "complex")


def _is_index(value: Any) -> bool:
    return type(value) is int or (type(value) is float and value.is_integer())


def read_json(text: str) -> dict[str, Table]:
    """`{"n": 7, "checks": {"X": [[0, 1, 2, 3], ...], "Z": [...]}}`, with qubits from 0."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON: {error}") from None
    n, checks = data.get("n"), data.get("checks")
    if not _is_index(n) or n < 1 or not isinstance(checks, dict):
        raise InputError('the JSON needs "n", a whole number, and "checks" with "X" and "Z"')
    by_letter = {key.upper(): value for key, value in checks.items()}
    if "Y" in by_letter or not {"X", "Z"} & set(by_letter):
        raise InputError('"checks" holds lists under "X" and "Z", and no checks of another kind')
    tables = {}
    for letter in "XZ":
        supports = by_letter.get(letter, [])
        if not isinstance(supports, list):
            raise InputError(f'"{letter}" must be a list of checks')
        require_shape(len(supports), 2 * int(n))
        for index, qubits in enumerate(supports, 1):
            if not isinstance(qubits, list) or not all(_is_index(q) and 0 <= q < n for q in qubits):
                raise InputError(f"{letter} check {index} must list qubits from 0 to {int(n) - 1}")
        rows = np.repeat(np.arange(len(supports)), [len(qubits) for qubits in supports] or 0)
        columns = list(chain.from_iterable(supports))
        tables[f"h{letter}"] = Table(from_coordinates((len(supports), int(n)), rows, columns))
    return tables
