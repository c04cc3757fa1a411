"""The order of a generator's columns: what a file says of it, and how to reach [X|Z]."""

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from distill_core import InputError, Table, require_size
from distill_core.algebra import Bits
from distill_core.model.table import Layout

Entries = NDArray[np.int8]

DESCRIPTIONS: dict[Layout, str] = {
    "xz": "[X|Z]",
    "zx": "[Z|X]",
    "interleaved": "x1 z1 x2 z2 ...",
    "gf4": "1 for X, 2 for Z and 3 for Y",
}
_STATEMENTS: dict[Layout, str] = {
    "xz": r"\b(h_?)?x ?\| ?(h_?)?z\b|pair ?= ?2|^x_?\d+\W+x_?\d.*\bz_?\d",
    "zx": r"\b(h_?)?z ?\| ?(h_?)?x\b|^z_?\d+\W+z_?\d.*\bx_?\d",
    "interleaved": r"(?<!not )(?<!non-)\binter(leav|calat)ed|pair ?= ?1|\bx_?(\d)\W+z_?\2\W+x_?\d",
}


def _as_bits(entries: Entries) -> Bits:
    return np.not_equal(entries, 0).view(np.uint8)


def sign_bits(column: Entries) -> Bits:
    """1 is minus, as in the paper, unless the column is written as 1 and -1."""
    return (column < 0).view(np.uint8) if (column < 0).any() else _as_bits(column)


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
    """The layout that the titles and comments give, if they agree."""
    texts = [text[:100_000].lower() for text in table.remarks]
    said = [key for key, form in _STATEMENTS.items() if any(re.search(form, t) for t in texts)]
    return said[0] if len(said) == 1 else None


def as_xz(entries: Entries, layout: Layout) -> tuple[Bits, Bits | None]:
    """Whole generators as [X|Z], and their signs if a last column holds them."""
    if layout == "gf4":
        return _as_bits(np.hstack([entries % 2, entries // 2])), None
    signs = None
    if entries.shape[1] % 2:
        if entries[:, 0].min(initial=0) < 0 <= entries[:, 1:].min(initial=0):
            raise InputError(
                "the signs seem to be in the first column; put them last, "
                "or name the columns in a header such as sign,x1,x2,z1,z2"
            )
        entries, signs = entries[:, :-1], sign_bits(entries[:, -1])
    rows = _as_bits(entries)
    if layout == "interleaved":
        return np.hstack([rows[:, ::2], rows[:, 1::2]]), signs
    return np.roll(rows, rows.shape[1] // 2, axis=1) if layout == "zx" else rows, signs


def css_as_xz(x: Entries, z: Entries) -> Bits:
    """X checks and Z checks as [X|Z]. MATLAB and NumPy save a missing half as 0 by 0."""
    n = x.shape[1] if x.size else z.shape[1]
    if z.size and z.shape[1] != n:
        raise InputError(
            f"hx has {n} columns and hz has {z.shape[1]}: both need one for each qubit"
        )
    x, z = (half if half.size else np.zeros((0, n), np.int8) for half in (x, z))
    require_size(n, len(x) + len(z))
    rows = np.zeros((len(x) + len(z), 2 * n), np.uint8)
    rows[: len(x), :n], rows[len(x) :, n:] = _as_bits(x), _as_bits(z)
    return rows
