"""The time that a search may take, and the signals that end it early."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from distill_design.bar import Bar

_GRACE_SECONDS = 1.5  # for a run to end by itself, before the alarm ends it
_LONGEST_ALARM = 1e8  # seconds


class OutOfTime(BaseException):
    """A part's time is gone. It is no `Exception`, which a run would blame on a plugin."""


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def on_sigterm(handler: Callable[[int, Any], object] | signal.Handlers) -> Iterator[None]:
    """Handle SIGTERM so, unless the caller has set a handler of their own."""
    before = signal.getsignal(signal.SIGTERM)
    if before not in (signal.SIG_DFL, signal.default_int_handler) or not _is_main_thread():
        yield
        return
    signal.signal(signal.SIGTERM, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Building a circuit or compiling a decoder never looks at the time, so a signal ends it."""
    can_ring = _is_main_thread() and hasattr(signal, "setitimer")
    theirs, interval = signal.getitimer(signal.ITIMER_REAL) if can_ring else (0.0, 0.0)
    if not can_ring or 0 < theirs <= seconds:  # the caller's own alarm comes first
        yield
        return

    def ring(*_: object) -> None:
        raise OutOfTime

    start, before = time.monotonic(), signal.signal(signal.SIGALRM, ring)
    signal.setitimer(signal.ITIMER_REAL, min(seconds, _LONGEST_ALARM))
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
        if theirs:
            rest = max(theirs - (time.monotonic() - start), 1e-3)
            signal.setitimer(signal.ITIMER_REAL, rest, interval)


class TimeBudget:
    """Shares the time among the parts of a search, and tells whoever is waiting how far it is.

    Attributes:
        step: What the search is doing, in a few words.
        ranking: Which one that is for, unless it goes without saying.
        best: The best so far, in a few words.
        cut_short: The steps in which time ran out.
    """

    def __init__(
        self, seconds: float, on_step: Callable[[str], None] | None = None, bar: Bar | None = None
    ) -> None:
        self.seconds, self._on_step, self._bar = seconds, on_step, bar
        self._start = time.monotonic()
        self._end = seconds  # of the part that is under way
        self.step = self.ranking = self.best = ""
        self.cut_short: list[str] = []

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    @property
    def left(self) -> float:
        """The seconds that the present part still has."""
        return self._end - self.elapsed

    def starts(self, step: str) -> None:
        """Name what comes next."""
        self.step = f"{step}, for {self.ranking}" if self.ranking else step
        if self._on_step is not None:
            self._on_step(self.step)
        self.show()

    def show(self) -> None:
        if self._bar is not None:
            self._bar.draw(self.elapsed, self.seconds, self.step, self.best)

    def warn(self, message: str) -> None:
        """Say something that should not wait for the answer."""
        if self._on_step is not None:
            self._on_step(message)
        if self._bar is not None:
            self._bar.say(message)

    def check(self) -> None:
        """Raise `OutOfTime` if the present part's time is gone."""
        self.show()
        if self.left <= 0:
            raise OutOfTime

    def ran_out(self) -> None:
        if self.step not in self.cut_short:
            self.cut_short.append(self.step)

    def share(self, share: float) -> AbstractContextManager[None]:
        """Give a part this share of the time that is left."""
        return self.part(share * max(0.0, self.left))

    @contextmanager
    def part(self, seconds: float) -> Iterator[None]:
        """If its time runs out, the part ends, and the search goes on after it."""
        outer, self._end = self._end, self.elapsed + seconds
        try:
            yield
        except OutOfTime:
            self.ran_out()
        finally:
            self._end = outer

    @contextmanager
    def strictly(self) -> Iterator[None]:
        """For work that may not look at the time."""
        self.check()
        with _alarm(max(0.0, self.left) + _GRACE_SECONDS):
            yield
