"""Numba for plugins, with a cache that never stops a run. The core itself does not need it."""

import gc
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


class _OptionalCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache, except that a kernel runs uncached where Numba would raise."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged file, or an earlier release's, can fail in any way
            self._drop_index()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception:  # such as a full disk
            # The index is written first, and could now point at an earlier source's code.
            self._drop_index()

    def _drop_index(self) -> None:
        with suppress(OSError):
            os.unlink(self._cache_file._index_path)


@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes so many objects that collecting garbage would take a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def numba_kernel(function: Function, **options: Any) -> Function:
    """Compile a function with Numba on its first use. Your plugin must depend on `numba`.

    The cache is beside the source, or in the user's cache folder. If neither can be used, as on a
    full disk, the function runs uncached. `options` go to `numba.njit`.
    """
    compiled = numba.njit(nogil=True, **options)(function)
    compiled.compile = _without_collection()(compiled.compile)
    with suppress(RuntimeError):  # neither can be written to
        compiled._cache = _OptionalCache(function)  # as `cache=True` does with Numba's own
    return cast(Function, compiled)
