"""Text for plugins that make sense of it themselves."""

from pathlib import Path

from distill_core.model.paths import located
from distill_core.model.source import Line, Source


def read_text(path: str | Path) -> str:
    """A text file with its lines trimmed, whatever its encoding and line ends.

    Args:
        path: The file.
    """
    source = Source(located(path))
    with source.named_in_errors():
        return source.text()


def read_rows(path: str | Path) -> list[tuple[int, list[str]]]:
    """A small table's cells with their line numbers, less blank rows and comments.

    `read_table` also understands titles, headers, nested lists and every installed format.

    Args:
        path: The file.
    """
    lines = (Line(number, raw) for number, raw in enumerate(read_text(path).split("\n"), 1))
    return [
        (line.number, line.cells)
        for line in lines
        if line.text and not line.text.lower().startswith("sep=")
    ]
