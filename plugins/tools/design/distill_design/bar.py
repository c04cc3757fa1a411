"""Shows how far a search is: as a bar in a terminal, and as a line now and then in a log."""

from __future__ import annotations

import os
import shutil
import sys

from distill_core.commands import printable, say

_WIDTH = 12
_ERASE = "\r\x1b[K"
_PAUSE, _PAUSE_IN_A_LOG = 0.1, 3.0  # seconds


class Bar:
    """It fills as the time that is allowed goes by, so most searches end before it is full."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._drawn, self._text = 0.0, ""

    def draw(self, elapsed: float, allowed: float, step: str, best: str) -> None:
        if elapsed - self._drawn < (_PAUSE if self._is_terminal else _PAUSE_IN_A_LOG):
            return
        text = printable(f"{step}; {best}" if best else step)
        if self._is_terminal:
            filled = ("#" * round(_WIDTH * min(1, elapsed / allowed))).ljust(_WIDTH, "-")
            # The best comes first, since a narrow terminal cuts the end off.
            line = f"[{filled}] {elapsed:.0f} s, {printable(f'{best}; {step}' if best else step)}"
            room = shutil.get_terminal_size().columns - 1
            print(_ERASE + line[:room], end="", file=sys.stderr, flush=True)
        elif text == self._text:
            return
        else:
            say(f"{elapsed:.0f} s: {text}")
        self._drawn, self._text = elapsed, text

    def say(self, message: str) -> None:
        self.erase()
        say(message)

    def erase(self) -> None:
        if self._is_terminal:
            print(_ERASE, end="", file=sys.stderr, flush=True)
