"""Ctrl-C, and a batch scheduler's SIGTERM, end a search with the best so far."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from distill_core import Interrupted
from distill_design.results import Design


class SearchInterrupted(Interrupted):
    """Its `results` are the front so far, and its `design` the whole answer, if there is one."""

    def __init__(self, design: Design | None) -> None:
        super().__init__(list(design.front) if design else [])
        self.design = design


@contextmanager
def on_sigterm(handler: Callable[[int, Any], object] | signal.Handlers) -> Iterator[None]:
    """Handle SIGTERM so, unless the caller has set a handler of their own."""
    before = signal.getsignal(signal.SIGTERM)
    is_usual = before in (signal.SIG_DFL, signal.default_int_handler)
    if not is_usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGTERM, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
