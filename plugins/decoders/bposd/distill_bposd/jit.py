"""Compilation with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use. The cache is beside the source, or in the user's cache folder."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # neither can be written to
        return cast(Function, numba.njit(nogil=True)(function))


def leaf(function: Function) -> Function:
    """A helper that allocates nothing. Counting its references would cost more than its work."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False)(function))
