"""The ways to take a file's tables as generators, and what the file says to settle them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from distill_core import Code, InputError, State, Table, require_size
from distill_core.algebra import Bits, matmul

Entries = NDArray[np.int8]
Layout = Literal["xz", "zx", "interleaved", "gf4"]
Value = TypeVar("Value", Code, State)

_LAYOUTS: dict[Layout, str] = {
    "xz": "[X|Z]",
    "zx": "[Z|X]",
    "interleaved": "x1 z1 x2 z2 ...",
    "gf4": "1 for X, 2 for Z and 3 for Y",
}
_SAYS_LAYOUT: dict[Layout, str] = {
    "xz": r"\b(h_?)?x ?\| ?(h_?)?z\b|pair ?= ?2|^x_?\d+\W+x_?\d.*\bz_?\d",
    "zx": r"\b(h_?)?z ?\| ?(h_?)?x\b|^z_?\d+\W+z_?\d.*\bx_?\d",
    "interleaved": r"(?<!not )(?<!non-)\binter(leav|calat)ed|pair ?= ?1|\bx_?(\d)\W+z_?\2\W+x_?\d",
}
_PARAMETERS = re.compile(r"\[\[ *(\d{1,5}) *, *(\d{1,5}) *(?:, *(\d{1,5}) *)?\]\]")
_DISTANCE = re.compile(r"\b(?:[Dd]istance *[:=]?|d *[:=]) *(\d{1,5})\b(?![.,]\d)")
_SMALL = 1 << 20  # entries; above this, other layouts are not tried just for a note


@dataclass(frozen=True)
class Reading:
    """One way to take a file's tables.

    Attributes:
        generators: Gives their rows as [X|Z], and their signs.
        choice: The assumption that sets it apart from the other readings.
    """

    generators: Callable[[], tuple[Bits, Bits | None]]
    choice: str


def as_bits(entries: Entries) -> Bits:
    """1 for 1 and -1."""
    return np.not_equal(entries, 0).view(np.uint8)


def sign_bits(column: Entries) -> Bits:
    """1 is minus, as in the paper, unless the column is written as 1 and -1."""
    return (column < 0).view(np.uint8) if (column < 0).any() else as_bits(column)


def in_header_order(table: Table) -> Table | None:
    """The table as [X|Z], if its header names each column, such as z3 or sign, in any order."""
    names = [name.lower().replace("_", "") for name in table.columns]
    n = len(names) // 2
    for first in (0, 1):
        wanted = [f"{letter}{qubit}" for letter in "xz" for qubit in range(first, first + n)]
        wanted += list(set(names) - set(wanted))[: len(names) % 2]  # the signs
        if n and sorted(wanted) == sorted(names) and len(names) == table.entries.shape[1]:
            places = {name: column for column, name in enumerate(names)}
            return replace(table, entries=table.entries[:, [places[name] for name in wanted]])
    return None


def stated_layout(table: Table) -> Layout | None:
    """The layout that the format, a title or a comment gives, if they agree."""
    texts = [text[:100_000].lower() for text in table.remarks]
    said = [key for key, form in _SAYS_LAYOUT.items() if any(re.search(form, t) for t in texts)]
    return table.layout or (said[0] if len(said) == 1 else None)


def _orientations(table: Table) -> list[tuple[Entries, str]]:
    if table.may_be_transposed:
        return [(table.entries, "as it is"), (table.entries.T, "transposed")]
    return [(table.entries, "")]


def _generators(entries: Entries, layout: Layout, signs: Bits | None) -> tuple[Bits, Bits | None]:
    if layout == "gf4":
        return as_bits(np.hstack([entries % 2, entries // 2])), signs
    if entries.shape[1] % 2:
        entries, signs = entries[:, :-1], sign_bits(entries[:, -1])
    rows = as_bits(entries)
    if layout == "interleaved":
        return np.hstack([rows[:, ::2], rows[:, 1::2]]), signs
    return np.roll(rows, rows.shape[1] // 2, axis=1) if layout == "zx" else rows, signs


def whole_readings(table: Table, layout: Layout, signs: Bits | None) -> list[Reading]:
    """The ways to take a matrix whose rows are whole generators."""

    def reading(entries: Entries, choice: str) -> Reading:
        return Reading(lambda: _generators(entries, layout, signs), choice)

    if table.may_count_from_one:
        without_zero = np.delete(table.entries, [0, table.entries.shape[1] // 2], axis=1)
        return [
            reading(entries, f"with qubits from {first}")
            for first, entries in enumerate((table.entries, without_zero))
        ]
    return [reading(*each) for each in _orientations(table)]


def _css_rows(x: Entries, z: Entries) -> Bits:
    n = x.shape[1]
    if z.shape[1] != n:
        raise InputError(
            f"hx has {n} columns and hz has {z.shape[1]}: both need one for each qubit"
        )
    require_size(n, len(x) + len(z))
    rows = np.zeros((len(x) + len(z), 2 * n), np.uint8)
    rows[: len(x), :n], rows[len(x) :, n:] = as_bits(x), as_bits(z)
    return rows


def pair_readings(hx: Table, hz: Table, signs: Bits | None) -> list[Reading]:
    """The ways to take a matrix of X checks and one of Z checks."""

    def reading(x: Entries, z: Entries, choice: str) -> Reading:
        # MATLAB and NumPy save a missing half as 0 by 0.
        x, z = (a if a.size else np.zeros((0, b.shape[1]), np.int8) for a, b in ((x, z), (z, x)))
        return Reading(lambda: (_css_rows(x, z), signs), choice)

    return [
        reading(x, z, ", ".join(f"h{k} {way}" for k, way in (("x", x_way), ("z", z_way)) if way))
        for (x, x_way), (z, z_way) in product(_orientations(hx), _orientations(hz))
    ]


def settle(
    readings: list[Reading], make: Callable[[Bits, Bits | None], Value], tables: list[Table]
) -> tuple[Value, list[str]]:
    """The one reading that makes sense, or has the stated size, with a note if it had rivals."""
    found: list[tuple[Bits, Value, str]] = []
    errors = []
    for reading in readings:
        try:
            rows, signs = reading.generators()
            if not any(np.array_equal(rows, other) for other, _, _ in found):
                found.append((rows, make(rows, signs), reading.choice))
        except InputError as error:
            errors.append(error)
    stated_sizes = {n for n, _, _ in _parameters(tables)}
    found = [each for each in found if each[0].shape[1] // 2 in stated_sizes] or found
    if len(found) > 1 and tables[0].may_count_from_one:
        raise InputError(
            "no generator names qubit 0. Do the qubits count from 1? "
            "Say so with FILE,first=1, or else give FILE,first=0"
        )
    if len(found) > 1:
        raise InputError(
            "the matrix makes sense both as it is and transposed; "
            "say which with FILE,transposed=false or FILE,transposed=true"
        )
    if not found:
        is_either = any(table.may_be_transposed for table in tables)
        raise InputError(f"{errors[0]}{' (transposing does not help)' if is_either else ''}")
    _, value, choice = found[0]
    return value, [f"Only one reading fits: {choice}."] if len(readings) > 1 else []


def describe_layout(table: Table, layout: Layout) -> str:
    """How the columns were taken."""
    has_signs = layout != "gf4" and table.entries.shape[1] % 2
    with_signs = " with signs in the last column" if has_signs and not table.layout else ""
    return f"{_LAYOUTS[layout]}{with_signs}"


def other_layouts(table: Table) -> str:
    """What else a matrix that says nothing of its layout could be."""
    advice = "If it is one half of a CSS pair, give css:hx=FILE,hz=FILE."
    if 1 < table.entries.size <= _SMALL:
        rows, usual = (_generators(table.entries, each, None)[0] for each in ("interleaved", "xz"))
        x, z = np.split(rows, 2, axis=1)
        if np.array_equal(rows, usual) or ((overlaps := matmul(x, z.T)) != overlaps.T).any():
            return advice
    return f"{advice} If its columns run x1 z1 x2 z2 ..., give FILE,layout=interleaved."


def _parameters(tables: list[Table]) -> list[tuple[int, int, int]]:
    """Each [[n,k,d]] in the titles and comments, with 0 for a d that is left out."""
    remarks = (remark for table in tables for remark in table.remarks)
    found = (each for remark in remarks for each in _PARAMETERS.findall(remark))
    return [(int(n), int(k), int(d or 0)) for n, k, d in found]


def stated_distance(code: Code, tables: list[Table]) -> tuple[int | None, list[str]]:
    """The distance that the file gives for this code, and a note that labels it as stated."""
    parameters = _parameters(tables)
    fitting = [d for n, k, d in parameters if (n, k) == (code.n, code.k)]
    if parameters and not fitting:
        n, k, _ = parameters[0]
        return None, [f"The file speaks of [[{n},{k}]], but was read as [[{code.n},{code.k}]]."]
    remarks = "\n".join(remark for table in tables for remark in table.remarks)
    stated = {table.distance for table in tables if table.distance is not None}
    stated = stated or {d for d in fitting if d} or set(map(int, _DISTANCE.findall(remarks)))
    if not stated:
        return None, []
    d = min(stated)
    if len(stated) > 1 or not 1 <= d <= (code.n - code.k) / 2 + 1:  # the Singleton bound
        listed = " and ".join(map(str, sorted(stated)))
        return None, [f"The file states distance {listed}, which cannot be right and is left out."]
    return d, [f"The distance {d} is as stated in the file, and has not been checked."]
