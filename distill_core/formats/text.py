"""The one place where files are opened and text is decoded."""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from distill_core.errors import InputError

MAX_FILE_BYTES = 4 << 30
MAX_TEXT_CHARACTERS = 32 << 20  # of one line, or of a file that is read whole

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))
_COMMENT = re.compile(r"#|//|^%|(?<=\s)%(?=\s*[^\W\d])")  # but 0.5% is a percentage
_CELL_ERROR = re.compile(r"#(N/A|DIV/0!|NAME\?|REF!|VALUE!|NUM!|NULL!)")


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """An ordinary file within the size limit. Errors from within get its name."""
    try:
        if not path.is_file():
            raise InputError("this is not a file" if path.exists() else "there is no such file")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"the file is past the limit of {MAX_FILE_BYTES >> 30} GiB")
        with path.open("rb") as stream:
            yield stream
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _encoding(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decoded_lines(stream: BinaryIO) -> Iterator[tuple[int, str]]:
    """Each line with its number, trimmed, in whatever encoding the file has."""
    encoding = _encoding(stream.read(1 << 16))
    stream.seek(0)
    reader = io.TextIOWrapper(stream, encoding, errors="replace")
    for number, line in enumerate(iter(lambda: reader.readline(MAX_TEXT_CHARACTERS), ""), 1):
        if len(line) >= MAX_TEXT_CHARACTERS:
            raise InputError(
                f"line {number} is past the limit of {MAX_TEXT_CHARACTERS:,} characters"
            )
        if "#" in line and (found := _CELL_ERROR.search(line)):
            raise InputError(f"line {number} holds the spreadsheet error {found[0]}")
        plain = line.isascii() and "\x1a" not in line
        yield number, (line if plain else line.translate(_INVISIBLE)).strip()


def without_comment(line: str) -> str:
    """The line up to `#`, `//` or `%`; empty if only separators are left."""
    if "#" in line or "/" in line or "%" in line:
        line = _COMMENT.split(line, maxsplit=1)[0]
    return line.strip() if line.strip(",;\"' \t\xa0") else ""


def joined(lines: Iterator[tuple[int, str]]) -> str:
    """All the lines as one text, within the limit."""
    parts, size = [], 0
    for _, line in lines:
        parts.append(line)
        size += len(line) + 1
        if size > MAX_TEXT_CHARACTERS:
            raise InputError(f"the text is past the limit of {MAX_TEXT_CHARACTERS:,} characters")
    return "\n".join(parts)


def read_text(path: str | Path) -> str:
    """A text file with its lines trimmed, whatever its encoding and line ends."""
    with opened(Path(path)) as stream:
        return joined(decoded_lines(stream))


def cells(line: str) -> list[str]:
    """The cells of a row, between semicolons, tabs, commas or else spaces.

    Beside semicolons or tabs, a comma between digits is a decimal point.
    """
    line = line.replace('"', "").replace("'", "")
    for separator in ";\t":
        if separator in line.rstrip(";, \t"):
            decimal = separator == ";" or not re.search(r",\s|,\d+,", line)
            if decimal:
                return [cell.strip().replace(",", ".") for cell in line.split(separator)]
    if "," in line:
        return [cell.strip() for cell in line.rstrip(";").split(",")]
    return line.rstrip(";").split()


def read_rows(path: str | Path) -> list[tuple[int, list[str]]]:
    """A small table's rows with their line numbers, less blank rows and comments."""
    rows = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if (content := without_comment(line)) and not content.lower().startswith("sep="):
            row = cells(content)
            while row and not row[-1]:
                row.pop()
            rows.append((number, row))
    return rows
