"""Ctrl-C, and a batch scheduler's SIGTERM, end a study with the results so far."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from distill_core.model.result import Result


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM during sampling.

    Attributes:
        results: The same.
        breakeven: From `breakeven`, the `Breakeven` that was known by then, or None.
    """

    def __init__(self, results: list[Result]) -> None:
        super().__init__()
        self.results = results
        self.breakeven: Any = None


@contextmanager
def interrupt_flag() -> Iterator[threading.Event]:
    """Turn the first signal into a flag, so that it never lands in the middle of counting.

    A second Ctrl-C acts at once. Handlers that the caller has set are left alone.
    """
    flag = threading.Event()
    usual = (signal.default_int_handler, signal.SIG_DFL)
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    if threading.current_thread() is not threading.main_thread():
        before = {}
    before = {number: handler for number, handler in before.items() if handler in usual}

    def raise_flag(*_: object) -> None:
        flag.set()
        if signal.SIGINT in before:
            signal.signal(signal.SIGINT, before[signal.SIGINT])

    for number in before:
        signal.signal(number, raise_flag)
    try:
        yield flag
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
