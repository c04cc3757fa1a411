"""JSON objects. A bare list is read as text, like any other language's."""

import json
import re
from dataclasses import replace
from itertools import chain

import numpy as np

from distill_core import Format, InputError, Line, Source, Table, read_tables
from distill_core.builtin.files.notes import SIZE_NAME, whole, with_scalars


def _supports(size: object, checks: dict[str, object]) -> list[Table]:
    n = whole(size)
    if n is None or n < 1:
        raise InputError('the JSON needs "n", a whole number, and "checks" with "X" and "Z"')
    by_letter = {key.upper(): value for key, value in checks.items()}
    is_data = [key for key, value in by_letter.items() if key == "Y" or isinstance(value, list)]
    if set(is_data) - {"X", "Z"} or not {"X", "Z"} & set(by_letter):
        raise InputError('"checks" holds lists under "X" and "Z", and no checks of another kind')
    tables = []
    for letter in "XZ":
        supports = by_letter.get(letter, [])
        if not isinstance(supports, list):
            raise InputError(f'"{letter}" must be a list of checks')
        Table.require_shape(len(supports), 2 * n)
        for index, qubits in enumerate(supports, 1):
            if not isinstance(qubits, list) or not all(
                whole(qubit) is not None and 0 <= qubit < n for qubit in qubits
            ):
                raise InputError(f"{letter} check {index} must list qubits from 0 to {n - 1}")
        rows = np.repeat(np.arange(len(supports)), [len(qubits) for qubits in supports] or 0)
        columns = list(chain.from_iterable(supports))
        tables.append(Table(Table.scatter((len(supports), n), rows, columns), name=letter))
    return tables


def _vertices(key: str, value: object) -> int:
    """How many vertices a graph has, from their number or their list."""
    if isinstance(value, str) and re.fullmatch("[0-9]{1,18}", value):
        return int(value)
    if (count := len(value) if isinstance(value, list) else whole(value)) is None:
        raise InputError(f"{key[:20]!r} must be the number of vertices, or their list")
    return count


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    data: dict[str, object] = {}
    for key, value in pairs:
        if isinstance(value, list) and data.get(key, value) != value:
            raise InputError(f"the key {key[:20]!r} is given twice")
        data[key] = value
    return data


class Json(Format):
    """Reads the format `json`."""

    def recognises(self, source: Source) -> bool:
        start = " ".join(line.raw[:200].strip() for line in source.head if line.text)
        return bool(re.match(r"""\{\s*(["'][^"']*["']\s*:|\})""", start))

    def read(self, source: Source) -> list[Table]:
        # Comments become blank lines, so that the line numbers in errors are the file's.
        lines = [
            raw if Line(0, raw).text or raw == "," else "" for raw in source.text().split("\n")
        ]
        try:
            data = json.loads("\n".join(lines), object_pairs_hook=_without_repeats)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not valid JSON: {error}") from None
        if not isinstance(data, dict):
            raise InputError("this JSON is no object; read it with FILE,format=text")
        for key in ("d", "distance"):
            if isinstance(data.get(key), dict):
                data[key] = data[key].get("d")
        if isinstance(data.get("checks"), dict):
            return with_scalars(_supports(data.get("n"), data["checks"]), data)
        if source.expects == "edges":
            data |= {key: _vertices(key, data[key]) for key in data if SIZE_NAME.fullmatch(key)}
        tables = []
        for name in source.choose(key for key, value in data.items() if isinstance(value, list)):
            inner = replace(source, format="text", data=json.dumps(data[name]).encode())
            tables += [replace(each, name=name, lines=()) for each in read_tables(inner)]
        return with_scalars(tables, data)
