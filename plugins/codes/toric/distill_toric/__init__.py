"""Kitaev's toric code and the rotated surface code.

A check is a site of the plane, and its schedule lists its neighbours in the order of their gates.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from distill_core import Code, Factories, InputError, hookimpl, require_size

Site = tuple[int, int]


def _code(
    d: int,
    n: int,
    sites: tuple[list[Site], list[Site]],
    orders: tuple[list[Site], list[Site]],
    qubit_at: Callable[[int, int], int],
) -> Code:
    """`sites` and `orders` are those of the X checks, then those of the Z checks."""
    schedule = np.array(
        [
            [qubit_at(row + down, column + right) for down, right in order]
            for centres, order in zip(sites, orders, strict=True)
            for row, column in centres
        ]
    )
    supports = np.zeros((len(schedule), n + 1), np.uint8)  # -1, no qubit, lands in the last column
    np.put_along_axis(supports, schedule, 1, axis=1)
    hx, hz = np.split(supports[:, :n], [len(sites[0])])
    return Code.css(hx, hz, d=d, decoders=("mwpm",), schedule=schedule)


def _require(d: int, n: int) -> None:
    if d < 2:
        raise InputError(f"d must be at least 2, not {d}")
    require_size(n)


def toric(d: int) -> Code:
    """The [[2d^2,2,d]] toric code.

    Args:
        d: The distance, at least 2.
    """
    _require(d, 2 * d * d)
    vertices = [(2 * row, 2 * column) for row, column in product(range(d), repeat=2)]
    faces = [(row + 1, column + 1) for row, column in vertices]
    # The north, west, east, south order of Dennis, Kitaev, Landahl and Preskill (2002).
    order = [(-1, 0), (0, -1), (0, 1), (1, 0)]

    def qubit_at(row: int, column: int) -> int:
        return row % (2 * d) * d + column % (2 * d) // 2

    return _code(d, 2 * d * d, (vertices, faces), (order, order), qubit_at)


def surface(d: int) -> Code:
    """The [[d^2,1,d]] rotated surface code.

    Args:
        d: The distance, at least 2.
    """
    _require(d, d * d)
    corners = list(product(range(-1, d), repeat=2))
    x_sites = [(r, c) for r, c in corners if (r + c) % 2 == 0 and 0 <= c < d - 1]
    z_sites = [(r, c) for r, c in corners if (r + c) % 2 == 1 and 0 <= r < d - 1]
    # The last two gates of a check lie across the logical operator that their faults could shorten.
    orders = ([(0, 0), (0, 1), (1, 0), (1, 1)], [(0, 0), (1, 0), (0, 1), (1, 1)])

    def qubit_at(row: int, column: int) -> int:
        return row * d + column if 0 <= row < d and 0 <= column < d else -1

    return _code(d, d * d, (x_sites, z_sites), orders, qubit_at)


@hookimpl
def distill_codes() -> Factories:
    return {"toric": toric, "surface": surface}
