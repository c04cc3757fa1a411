"""Distributions over patterns of errors. Entry s of a table is the chance of the pattern s.

Patterns add by XOR. Only positive terms are added, so the smallest chances keep their digits.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def after_errors(tables: Floats, errors: Iterable[tuple[ArrayLike, int]]) -> Floats:
    """Tables, along the last axis, after at most one of some errors.

    Args:
        errors: The chance of each, which may differ from table to table, and its pattern.
    """
    # With the patterns first, each step works on long rows, which is several times as quick.
    rows = np.ascontiguousarray(tables.transpose(-1, *range(tables.ndim - 1)))
    patterns, changed, total = np.arange(len(rows)), np.zeros(rows.shape), np.zeros(rows.shape[1:])
    for chance, pattern in errors:
        changed += np.multiply(chance, rows[patterns ^ pattern])
        total += np.asarray(chance)
    changed += np.maximum(1 - total, 0) * rows
    return changed.transpose(*range(1, tables.ndim), 0)


def error_table(bits: int, sources: Iterable[Iterable[tuple[float, int]]]) -> Floats:
    """The table of independent sources of error, each of which lists (chance, pattern).

    >>> error_table(1, [[(0.1, 1)], [(0.1, 1)]]).round(3).tolist()
    [0.82, 0.18]
    """
    table = np.zeros(1 << bits)
    table[0] = 1
    for source in sources:
        table = after_errors(table, source)
    return table
