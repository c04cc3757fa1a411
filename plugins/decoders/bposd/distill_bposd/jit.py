"""Compilation with Numba.

Compiled code allocates nothing and returns no array: its caller gives it room. Code that counts
references to arrays is slow to compile, and in a small function slow to run.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.types import unliteral

from distill_core import numba_kernel

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}
# For compiled code, in which an unsigned number would otherwise make a sum a float.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]


class _UnoptimisedLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """Numba would optimise a routine by itself, and again in each of its callers."""


class _RoutineCompiler(Compiler):  # type: ignore[misc]
    """Leaves the optimising to the kernel that takes the routine in."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _UnoptimisedLibrary(self.state.targetctx.codegen(), "routine")


def kernel(function: Function) -> Function:
    """A function that Python calls. It is compiled on first use, and cached."""
    return numba_kernel(function, **_OPTIONS)


def routine(function: Function, *, is_inlined: bool = False) -> Function:
    """A function that only compiled code may call."""
    options = {"forceinline": is_inlined, "pipeline_class": _RoutineCompiler, **_OPTIONS}
    compiled = numba.njit(no_cpython_wrapper=True, **options)(function)
    # Numba would compile it again for each constant that it is given.
    template = compiled.get_call_template
    compiled.get_call_template = lambda kinds, named: template(tuple(map(unliteral, kinds)), named)
    return cast(Function, compiled)


def leaf(function: Function) -> Function:
    """A routine that becomes part of its caller."""
    return routine(function, is_inlined=True)
