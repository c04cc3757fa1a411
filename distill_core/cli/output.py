"""Standard output holds results alone. Progress and messages go to standard error."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from datetime import timedelta
from pathlib import Path
from typing import Any

from distill_core.errors import InputError
from distill_core.study.runner import Progress

_LINE_SECONDS = 10  # between progress lines in a log


def as_json(data: Any) -> str:
    """Strict JSON."""
    return json.dumps(data, indent=2, allow_nan=False)


def aligned(rows: Iterable[Sequence[str]]) -> str:
    """Rows in columns."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def write(text: str, path: Path | None) -> None:
    """To standard output, or to a file that is replaced whole or not at all."""
    if path is None:
        sys.stdout.write(text)
        return
    if path.is_file():
        with path.open("rb") as stream:
            if stream.read(15) == b"SQLite format 3":
                raise InputError(f"{path} is a store, and is not overwritten")
    elif path.exists():
        path.write_text(text, "utf-8")  # a pipe or a device
        return
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_text(text, "utf-8")
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)


def _status(progress: Progress, seconds: float) -> str:
    text = f"{progress.shots:,} shots"
    if progress.points > 1:
        text = f"{int(progress.done)} of {progress.points} points, {text}"
    if progress.done > 0.01:
        left = seconds * (progress.points - progress.done) / progress.done
        text += f", about {timedelta(seconds=round(left))} left"
    return text


@contextmanager
def working() -> Iterator[Callable[[Progress], None]]:
    """Keeps what plugins print off standard output, and gives a function that shows progress."""
    start = shown = time.monotonic()
    bar = None
    if sys.stderr.isatty():
        from rich import progress as rich
        from rich.console import Console

        columns = (rich.BarColumn(20), rich.TextColumn("{task.description}", markup=False))
        # No refreshing thread, since workers are forked while the bar is up.
        bar = rich.Progress(
            *columns, console=Console(stderr=True), auto_refresh=False, transient=True,
            redirect_stdout=False, redirect_stderr=False,
        )  # fmt: skip
        task = bar.add_task("starting", total=1)
        bar.start()

    def show(progress: Progress) -> None:
        nonlocal shown
        now = time.monotonic()
        text = _status(progress, now - start)
        if bar is not None and now - shown > 0.1:
            share = progress.done / progress.points
            bar.update(task, completed=share, description=text, refresh=True)
            shown = now
        elif progress.points > 1 and now - shown > _LINE_SECONDS:
            print(text, file=sys.stderr)
            shown = now

    try:
        with redirect_stdout(sys.stderr):
            yield show
    finally:
        if bar is not None:
            bar.stop()
