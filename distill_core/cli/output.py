"""Standard output holds results alone. Progress and messages go to standard error."""

import json
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress

from distill_core import activity
from distill_core.engine.progress import Progress
from distill_core.features import feature
from distill_core.layout import wrapped

_SLOW_SECONDS = 2.0  # set-up that takes longer says what it is doing


def as_json(data: object) -> str:
    """Strict JSON."""
    return json.dumps(data, indent=2, allow_nan=False)


def say(message: str) -> None:
    """Print a warning or another message to standard error, folded to the terminal's width."""
    print(wrapped(message), file=sys.stderr)


@contextmanager
def _naming_slow_steps(name_step: Callable[[str], None]) -> Iterator[None]:
    """A timer and not a thread looks at what is going on, since workers may be forked meanwhile."""
    is_main = threading.current_thread() is threading.main_thread()
    if not (is_main and hasattr(signal, "setitimer")) or any(signal.getitimer(signal.ITIMER_REAL)):
        yield
        return
    said: set[str] = set()
    busy_since, previous = time.monotonic(), activity.current.get()

    def look(*_: object) -> None:
        nonlocal busy_since, previous
        step = activity.current.get()
        # The first word shows that the run is alive. Later ones are for steps that last.
        is_news = step not in said and (step == previous or not said)
        previous = step
        if not step:
            busy_since = time.monotonic()
        elif is_news and time.monotonic() - busy_since >= _SLOW_SECONDS:
            said.add(step)
            name_step(f"{step} ...")

    before = signal.signal(signal.SIGALRM, look)
    signal.setitimer(signal.ITIMER_REAL, _SLOW_SECONDS, _SLOW_SECONDS / 4)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


@contextmanager
def working() -> Iterator[Callable[[Progress], None]]:
    """Keeps what plugins print off standard output, and gives a function that shows progress."""
    bar = feature("progress_bar")()

    def name_step(text: str) -> None:
        # The signal may have come in the middle of a print, so this goes past Python's buffers.
        with suppress(OSError):
            os.write(2, f"{bar.eraser}{wrapped(text)}\n".encode(errors="replace"))

    try:
        with (
            redirect_stdout(sys.stderr),
            _naming_slow_steps(name_step),
            activity.busy_with("setting up"),
        ):
            yield bar
    finally:
        bar.erase()
