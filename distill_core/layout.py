"""Fits text to the terminal. No word or number is broken: one that is too long sticks out."""

import itertools
import os
import re
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from distill_core.errors import printable

ROW_NUMBER = "#"
LONGEST_PROSE = 100  # for help, which is hard to read in longer lines
_USUAL_WIDTH = 80
_GAP = "  "
_NARROWEST_TEXT = 20  # beside a label; with less room, the text goes below it
# An interval such as [0.1, 0.2], a limit such as < 0.1 and a short aside each count as one word.
_WORD = re.compile(r"( *)(\[[\d.e+-]+, [\d.e+-]+\]\S*|< \d\S*|\([^()]{1,24}\)\S*|\S+)")
_BETWEEN_OPTIONS = re.compile(r"(?<=[,+])(?=[A-Za-z])|(?<=,)(?=[-+][A-Z])")


def terminal_width() -> int | None:
    """COLUMNS, or else the width of any standard stream that is a terminal."""
    with suppress(ValueError):
        if (columns := int(os.environ.get("COLUMNS", ""))) > 0:
            return columns
    for descriptor in (1, 2, 0):
        with suppress(OSError):
            if columns := os.get_terminal_size(descriptor).columns:
                return columns
    return None


def table_width() -> int:
    """The width to lay tables out for, with or without a terminal."""
    return terminal_width() or _USUAL_WIDTH


def _length(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _padded(text: str, width: int) -> str:
    return text + " " * (width - _length(text))


def _pieces(text: str, room: int) -> Iterator[tuple[str, str]]:
    """Each word with the spaces before it. A spec too long for a line parts between its options."""
    for spaces, word in _WORD.findall(text):
        first, *rest = [word] if _length(word) <= room else _BETWEEN_OPTIONS.split(word)
        yield spaces, first
        yield from (("", piece) for piece in rest)


def folded(text: str, width: int, indent: int = 0, hanging: int = 0) -> list[str]:
    """The lines of one paragraph. Those after the first are indented by `hanging` more."""
    lines = [" " * indent]
    for spaces, word in _pieces(printable(text), width - indent - hanging):
        if lines[-1].strip() and _length(lines[-1] + spaces + word) > width:
            lines.append(" " * (indent + hanging) + word)
        else:
            lines[-1] += spaces + word
    return lines


def wrapped(text: str) -> str:
    """Sentences, folded to the terminal's width. Without a terminal or COLUMNS they stay whole.

    Args:
        text: A paragraph on each line. Indented lines, such as commands, are left as they are.
    """
    text, width = printable(text), terminal_width()
    if width is None:
        return text
    paragraphs = ([line] if line[:1] == " " else folded(line, width) for line in text.split("\n"))
    return "\n".join(itertools.chain.from_iterable(paragraphs))


def shell_command(words: Sequence[str]) -> str:
    """A command to copy: indented, quoted, and continued with backslashes where it is too long."""
    width = terminal_width()
    first, *rest = (shlex.quote(printable(word)) for word in words)
    lines = [f"  {first}"]
    for word in rest:
        if width is not None and _length(f"{lines[-1]} {word} \\") > width:
            lines.append(f"    {word}")
        else:
            lines[-1] += f" {word}"
    return " \\\n".join(lines)


def labelled(rows: Sequence[Sequence[str]], width: int) -> list[str]:
    """The lines of labels, each with a text that is folded beside it, or else below it."""
    margin = max(_length(label) for label, _ in rows) + len(_GAP)
    lines = []
    for label, text in rows:
        beside = folded(text, width, margin)
        is_cramped = len(beside) > 1 and width - margin < _NARROWEST_TEXT
        if is_cramped or max(map(_length, beside)) > width:
            lines += [*folded(label, width), *(folded(text, width, 4) if text else ())]
        else:
            lines += [(_padded(label, margin) + beside[0][margin:]).rstrip(), *beside[1:]]
    return lines


def _span(columns: Sequence[Sequence[str]]) -> int:
    return sum(max(map(_length, column)) + len(_GAP) for column in columns) - len(_GAP)


def _side_by_side(columns: Sequence[Sequence[str]], width: int) -> str:
    """Only the last column may be too wide, and is then folded."""
    *others, last = columns
    widths = [_span([column]) for column in others]
    margin = sum(widths) + len(_GAP) * len(widths)
    lines = []
    for *cells, text in zip(*others, last, strict=True):
        first, *rest = folded(text, width, margin)
        lines += [_GAP.join([*map(_padded, cells, widths), first[margin:]]).rstrip(), *rest]
    return "\n".join(lines)


def _stacked(columns: list[Sequence[str]], keys: int, width: int) -> str:
    if any(_span([*columns[:keys], column]) > width for column in columns[keys:] or columns):
        # There is no room to repeat the columns that name a row, so a number stands for them.
        if columns[0][0] != ROW_NUMBER:
            columns.insert(0, [ROW_NUMBER, *map(str, range(1, len(columns[0])))])
        keys = 1
    tables = [columns[:keys]]
    for column in columns[keys:]:
        if len(tables[-1]) > keys and _span([*tables[-1], column]) > width:
            tables.append(columns[:keys])
        tables[-1].append(column)
    return "\n\n".join(_side_by_side(table, width) for table in tables)


def aligned(rows: Iterable[Sequence[str]], *, keys: int = 1) -> str:
    """Rows in columns that fit the terminal, or 80 characters if there is none.

    Of two columns, the second is folded. More columns than fit are split into tables one below
    another, and the first row is then taken for the header.

    Args:
        keys: How many of the first columns name a row, and so are repeated in each table.
    """
    rows, width = [list(map(printable, row)) for row in rows], table_width()
    columns: list[Sequence[str]] = list(zip(*rows, strict=True))
    if not columns:
        return ""
    if len(columns) == 2:
        return "\n".join(labelled(rows, width))
    if len(columns) == 1 or _span(columns) <= width:
        return _side_by_side(columns, width)
    return _stacked(columns, keys, width)
