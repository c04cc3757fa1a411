"""Bivariate bicycle codes, from Bravyi, Cross, Gambetta, Maslov, Rall and Yoder (2024).

H_X = [A | B] and H_Z = [B^T | A^T], where A and B are polynomials in two cyclic shifts.
"""

import re
from collections.abc import Callable

import numpy as np

from distill_core import Code, Factories, InputError, hookimpl, require_size

# name: (k, d, l, m, A, B)
_PUBLISHED = {
    "bb72": (12, 6, 6, 6, "x^3+y+y^2", "y^3+x+x^2"),
    "bb90": (8, 10, 15, 3, "x^9+y+y^2", "1+x^2+x^7"),
    "bb108": (8, 10, 9, 6, "x^3+y+y^2", "y^3+x+x^2"),
    "bb144": (12, 12, 12, 6, "x^3+y+y^2", "y^3+x+x^2"),
    "bb288": (12, 18, 12, 12, "x^3+y^2+y^7", "y^3+x+x^2"),
}
# The depth-7 cycle of that paper: which of a check's six terms it meets at each step, or none.
_X_STEPS = [-1, 1, 4, 3, 5, 0, 2]
_Z_STEPS = [3, 5, 0, 1, 2, 4, -1]
_FACTOR = re.compile(r"([xy])(?:\^(-?[0-9]{1,9}))?")


def _monomials(polynomial: str, orders: tuple[int, int]) -> list[tuple[int, int]]:
    """The powers of x and y in each term. Equal terms cancel."""
    found: list[tuple[int, int]] = []
    for term in "".join(polynomial.lower().split()).replace("**", "^").split("+"):
        if term != "1" and not re.fullmatch(rf"{_FACTOR.pattern}(\*?{_FACTOR.pattern})*", term):
            raise InputError(f"{term!r} is not a term such as 1, x, y^2 or x^3*y")
        factors = _FACTOR.findall(term)
        x, y = (sum(int(power or 1) for name, power in factors if name == v) for v in "xy")
        if (powers := (x % orders[0], y % orders[1])) in found:
            found.remove(powers)
        else:
            found.append(powers)
    return found


def _bicycle(orders: tuple[int, int], a: str, b: str, d: int | None = None) -> Code:
    if min(orders) < 1:
        raise InputError("l and m must be at least 1")
    half = orders[0] * orders[1]
    require_size(2 * half)
    i, j = np.divmod(np.arange(half), orders[1])
    terms = (_monomials(a, orders), _monomials(b, orders))

    def neighbours(
        sides: tuple[list[tuple[int, int]], ...], sign: int
    ) -> np.typing.NDArray[np.int64]:
        columns = [
            side * half + (i + sign * x) % orders[0] * orders[1] + (j + sign * y) % orders[1]
            for side, monomials in enumerate(sides)
            for x, y in monomials
        ]
        return np.array(columns, np.int64).reshape(-1, half).T

    of_x, of_z = neighbours(terms, 1), neighbours(terms[::-1], -1)
    supports = np.zeros((2 * half, 2 * half), np.uint8)
    np.put_along_axis(supports, np.vstack([of_x, of_z]), 1, axis=1)
    schedule = None
    if len(terms[0]) == len(terms[1]) == 3:
        idle = np.full((half, 1), -1)
        pairs = ((of_x, _X_STEPS), (of_z, _Z_STEPS))
        schedule = np.vstack([np.hstack([qubits, idle])[:, steps] for qubits, steps in pairs])
    return Code.css(*np.split(supports, 2), d=d, decoders=("bp4",), schedule=schedule)


def bb(l: int, m: int, a: str, b: str) -> Code:  # noqa: E741
    """Any bivariate bicycle code, on 2lm qubits.

    Args:
        l: The order of x.
        m: The order of y.
        a: A polynomial such as x^3+y+y^2.
        b: Another.
    """
    return _bicycle((l, m), a, b)


def _published(name: str) -> Callable[[], Code]:
    k, d, *orders, a, b = _PUBLISHED[name]

    def factory() -> Code:
        return _bicycle((orders[0], orders[1]), a, b, d)

    factory.__doc__ = f"The [[{name[2:]},{k},{d}]] bivariate bicycle code."
    return factory


@hookimpl
def distill_codes() -> Factories:
    return {name: _published(name) for name in _PUBLISHED} | {"bb": bb}
