"""The one place where files are opened and text is decoded."""

from __future__ import annotations

import codecs
import io
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO, Literal

from distill_core.errors import InputError
from distill_core.model.paths import is_file, located, record
from distill_core.model.table import Table

MAX_FILE_BYTES = 4 << 30
MAX_TEXT_CHARACTERS = 32 << 20  # of one line, or of a file that is read whole

Expected = Literal["bits", "edges", "numbers"]

TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_CHOICES: dict[str, Mapping[str, object]] = {
    "layout": {name: name for name in ("xz", "zx", "interleaved")},
    "first": {"0": 0, "1": 1},
    "header": TRUTH,
    "transposed": TRUTH,
}
OPTIONS = ("format", "matrix", "columns", *_CHOICES)

_LAST_OPTION = re.compile(r"(.+),\s*(\w+)\s*=([^,=]*)", re.DOTALL)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))
_COMMENT = re.compile(r"#|//|^%|(?<=\s)%(?=\s*[^\W\d])")  # but 0.5% is a percentage
# A spreadsheet's errors look like comments. Other languages have other names, so the shape of one
# is enough where it fills a cell beside others.
_CELL_ERROR = re.compile(
    r"#(N/A|DIV/0!|NAME\?|GETTING_DATA|(REF|VALUE|NUM|NULL|SPILL|CALC|FIELD|BLOCKED|CONNECT|BUSY"
    r"|UNKNOWN|PYTHON|EXTERNAL|TIMEOUT|ERROR)!)|#([^\sa-z,;#]{2,12}[!?]|NV|N/[BD])(?=[,;\t])"
)


class Line:
    """A line of text.

    Attributes:
        number: From 1.
        raw: All of it.
        text: What stands before any `#`, `//` or `%`, trimmed; empty if that is only separators.
        comment: What stands after.
    """

    def __init__(self, number: int, raw: str) -> None:
        self.number, self.raw = number, raw
        text, comment = raw.strip(), ""
        if "#" in text or "/" in text or "%" in text:
            text, comment = [*_COMMENT.split(text, maxsplit=1), ""][:2]
        self.text = text.strip() if text.strip(",;\"' \t\xa0") else ""
        self.comment = comment.strip("#%/ \t")

    @property
    def cells(self) -> list[str]:
        """The text between semicolons, tabs, commas or else spaces, less empty cells at the end.

        Beside semicolons or tabs, a comma between digits is a decimal point.
        """
        text = self.text.replace('"', "").replace("'", "")
        inner = text.rstrip(";, \t")
        if ";" in inner or ("\t" in inner and not re.search(r",\s|,\d+,", text)):
            cells = text.replace(",", ".").split(";" if ";" in inner else "\t")
        else:
            cells = text.rstrip(";").split("," if "," in text else None)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells


@dataclass(frozen=True)
class Source:
    """A file, and what the user says of it: in a spec, `FILE,layout=interleaved,header=true`.

    Attributes:
        path: Where it is.
        format: The format's name, if the content is not to decide.
        matrix: Which of several matrices or sheets to read.
        columns: Names for the columns, in place of a header's; in a spec, with / between them.
        layout: The order of a generator's columns, as in `Table`.
        first: Whether qubits or vertices count from 0 or from 1.
        header: Whether a first row of numbers is a header.
        transposed: Whether rows and columns are to be exchanged.
        expects: What the caller wants: `bits`, where 0110 is four entries; `edges`, where 1-2 is
            two; or any `numbers`.
        data: Content that stands in for the file's, as when a format has unpacked it.
    """

    path: Path
    _: KW_ONLY
    format: str | None = None
    matrix: str | None = None
    columns: tuple[str, ...] = ()
    layout: Literal["xz", "zx", "interleaved"] | None = None
    first: int | None = None
    header: bool | None = None
    transposed: bool | None = None
    expects: Expected = "bits"
    data: bytes | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", Path(self.path))
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices.values()):
                raise InputError(f"{name} cannot be {value!r}; there are: {', '.join(choices)}")

    @classmethod
    def of(cls, file: str | os.PathLike[str] | Source) -> Source:
        """The file that a spec means.

        Args:
            file: A path, which options may follow.
        """
        if isinstance(file, Source):
            return file
        path = os.fspath(file)
        options: dict[str, Any] = {}
        while not is_file(path) and (found := _LAST_OPTION.fullmatch(path)):
            name, value = found[2].lower(), found[3].strip()
            if name not in OPTIONS:
                if is_file(found[1]):
                    raise InputError(f"a file has no option {name!r}; it has {', '.join(OPTIONS)}")
                break
            if name in options:
                raise InputError(f"{name} is given twice")
            if name == "columns":
                options[name] = tuple(value.split("/"))
            else:
                options[name] = _CHOICES.get(name, {}).get(value.lower(), value)
            path = found[1].rstrip()
        return cls(located(path), **options)

    @contextmanager
    def named_in_errors(self) -> Iterator[None]:
        """Errors from within the block start with the file's name."""
        try:
            yield
        except InputError as error:
            if str(error).startswith(f"{self.path}: "):
                raise
            raise InputError(f"{self.path}: {error}") from error

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """The bytes of an ordinary file within the size limit."""
        if self.data is not None:
            yield io.BytesIO(self.data)
            return
        try:
            if not self.path.is_file():
                exists = self.path.exists()
                raise InputError("this is not a file" if exists else "there is no such file")
            if self.path.stat().st_size > MAX_FILE_BYTES:
                raise InputError(f"the file is past the limit of {MAX_FILE_BYTES >> 30} GiB")
            with self.path.open("rb") as stream:
                yield stream
        except OSError as error:
            raise InputError(str(error.strerror or error)) from error

    @cached_property
    def start(self) -> bytes:
        """The first 64 KiB."""
        with self.open() as stream:
            return stream.read(1 << 16)

    @cached_property
    def head(self) -> list[Line]:
        """The first 30 lines that are not blank; none if the file is not text."""
        if "\0" in self.start[:1000].decode(_encoding(self.start), "replace").rstrip("\0"):
            return []
        return list(islice((line for line in self.lines() if line.text or line.comment), 30))

    def lines(self) -> Iterator[Line]:
        """Each line, in whatever encoding and with whatever line ends the file has."""
        with self.open() as stream:
            reader = io.TextIOWrapper(stream, _encoding(self.start), errors="replace")
            for number, raw in enumerate(iter(lambda: reader.readline(MAX_TEXT_CHARACTERS), ""), 1):
                _require_short(len(raw), f"line {number}")
                if "#" in raw and (found := _CELL_ERROR.search(raw)):
                    raise InputError(f"line {number} holds the spreadsheet error {found[0]}")
                is_plain = raw.isascii() and "\x1a" not in raw
                yield Line(number, raw if is_plain else raw.translate(_INVISIBLE))

    def text(self) -> str:
        """All the lines, trimmed."""
        parts, size = [], 0
        for line in self.lines():
            parts.append(line.raw.strip())
            size += len(parts[-1]) + 1
            _require_short(size, "the text")
        return "\n".join(parts)

    def choose(self, names: Iterable[str]) -> list[str]:
        """Which matrices to read: the one that the user named, hx and hz, or the only one.

        Any signs come too, and the notes say which were passed over.
        """
        names = list(names)
        matrices = [name for name in names if Table.role(name) != "signs"]
        listed = ", ".join(name[:20] or "one with no name" for name in names[:8]) or "none"
        if self.matrix is None:
            chosen = [name for name in matrices if Table.role(name)] or matrices
        elif not (chosen := [name for name in matrices if name.lower() == self.matrix.lower()]):
            raise InputError(f"there is no matrix {self.matrix!r}; the file has: {listed}")
        if len(chosen) != 1 and sorted(Table.role(name) or "" for name in chosen) != ["hx", "hz"]:
            advice = "; choose with FILE,matrix=NAME" if any(chosen) else ""
            raise InputError(
                f"the file needs one matrix, or two named hx and hz; it has: {listed}{advice}"
            )
        if passed := [name[:20] or "one with no name" for name in matrices if name not in chosen]:
            record(f"Not read from {self.path}: {', '.join(passed[:8])}.")
        return chosen + [name for name in names if name not in matrices]


def _require_short(size: int, what: str) -> None:
    if size >= MAX_TEXT_CHARACTERS:
        raise InputError(f"{what} is past the limit of {MAX_TEXT_CHARACTERS:,} characters")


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
