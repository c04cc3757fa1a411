"""Shows how far a study is: as a bar in a terminal or a notebook, and as lines in a log."""

from __future__ import annotations

import os
import sys
import time
from datetime import timedelta

from distill_core.engine.progress import Progress
from distill_core.layout import table_width, wrapped

_BAR_WIDTH = 20


class ProgressLines:
    """Progress for a log. The bars differ from it in how they draw, and how often."""

    eraser = ""  # what to write before a message, so that it does not land on the bar
    _pause = 10.0

    def __init__(self) -> None:
        self._start = self._drawn = time.monotonic()
        self._latest = Progress(0, 1, 0)

    def __call__(self, progress: Progress) -> None:
        now = time.monotonic()
        if int(progress.done) < int(self._latest.done) or progress.shots < self._latest.shots:
            self._start = now  # a search has begun its next batch of points
        self._latest = progress
        if now - self._drawn > self._pause:
            self._drawn = now
            self._update()

    @property
    def _share(self) -> float:
        return self._latest.done / max(1, self._latest.points)

    def _clauses(self, *, is_over: bool = False) -> list[str]:
        done, points, shots = self._latest
        clauses = [f"{int(done)} of {points} points"] if points > 1 else []
        clauses.append(f"{shots:,} shots")
        if 0.01 < done < points and not is_over:
            left = (time.monotonic() - self._start) * (points - done) / done
            clauses.append(f"about {timedelta(seconds=round(left))} left")
        return clauses

    def _update(self) -> None:
        if self._latest.points > 1:
            self._draw(self._clauses())

    def _draw(self, clauses: list[str]) -> None:
        print(wrapped(", ".join(clauses)), file=sys.stderr)

    def erase(self) -> None:
        """End, and leave no bar."""
        print(self.eraser, end="", file=sys.stderr, flush=True)

    def finish(self) -> None:
        """End, and leave the last state on show."""
        self._draw(self._clauses(is_over=True))


class _TerminalBar(ProgressLines):
    """No thread redraws it, since workers are forked while it is up."""

    eraser = "\r\x1b[K"
    _pause = 0.1

    def _update(self) -> None:
        self._draw(self._clauses())

    def _draw(self, clauses: list[str]) -> None:
        room = table_width() - 1  # a full line would move the cursor down
        while len(", ".join(clauses)) > room:
            clauses.pop()
        text = ", ".join(clauses)
        length = min(_BAR_WIDTH, room - len(text) - len("[] "))
        if length > 0:
            text = f"[{('#' * round(length * self._share)).ljust(length, '-')}] {text}"
        print(self.eraser + text, end="", file=sys.stderr, flush=True)

    def finish(self) -> None:
        super().finish()
        print(file=sys.stderr)


class _NotebookBar(ProgressLines):
    """One output of the cell, replaced as the study goes on. It needs no widgets."""

    _pause = 0.25

    def __init__(self) -> None:
        super().__init__()
        display = sys.modules["IPython.display"].display
        self._output = display(self._forms(["starting"]), raw=True, display_id=True)

    def _forms(self, clauses: list[str]) -> dict[str, str]:
        text = ", ".join(clauses)
        bar = f'<progress max="1" value="{self._share:.3f}"></progress>'
        return {"text/plain": text, "text/html": f"{bar} {text}"}

    def _update(self) -> None:
        self._draw(self._clauses())

    def _draw(self, clauses: list[str]) -> None:
        self._output.update(self._forms(clauses), raw=True)


def _is_in_notebook() -> bool:
    if "IPython.display" not in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def progress_bar() -> ProgressLines:
    """The display that suits where the program runs."""
    if _is_in_notebook():
        return _NotebookBar()
    if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        return _TerminalBar()
    return ProgressLines()
