"""Compilation with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from distill_core import numba_kernel

kernel = numba_kernel
Function = TypeVar("Function", bound=Callable[..., Any])


def leaf(function: Function) -> Function:
    """A helper that allocates nothing. Counting its references would cost more than its work."""
    return cast(Function, numba.njit(forceinline=True, _nrt=False)(function))
