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
    patterns = np.arange(tables.shape[-1])
    changed, total = np.zeros_like(tables), np.zeros((*tables.shape[:-1], 1))
    for chance, pattern in errors:
        column = np.asarray(chance, float)[..., None]
        changed += column * tables[..., patterns ^ pattern]
        total += column
    result: Floats = changed + np.maximum(1 - total, 0) * tables
    return result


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
