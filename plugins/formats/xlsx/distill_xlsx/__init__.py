"""Excel workbooks. Each sheet is turned into text, and read as any other text is."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, BinaryIO, Literal

from distill_core import Factories, Format, InputError, Source, Table, hookimpl, read_tables
from distill_core.algebra import is_pauli

MAX_UNPACKED_BYTES = 256 << 20
MAX_CELLS = 10_000_000  # in all the sheets, counting empty cells and rows before filled ones


def _cell_text(cell: Any, as_written: Any) -> str:
    if cell.value is None and as_written.data_type == "f":
        raise InputError(
            f"the formula in {as_written.coordinate} has no saved value; "
            "open the workbook in a spreadsheet program and save it"
        )
    if cell.value is None:
        return ""
    if cell.data_type == "e":
        raise InputError(f"{cell.coordinate} holds the spreadsheet error {cell.value!r:.30}")
    if cell.is_date:
        raise InputError(f"{cell.coordinate} holds a date; if 1-2 was typed, use two cells")
    return " ".join(str(cell.value).split())


class _Workbook:
    """Reads sheets on demand, within one limit for them all."""

    def __init__(self, values: Any, formulas: Any) -> None:
        self._values, self._formulas = values, formulas
        self._cells_left = MAX_CELLS

    def _rows(self, sheet: Any) -> Iterator[tuple[int, Any]]:
        """The rows that have cells, with their numbers."""
        sheet.reset_dimensions()  # the stated size is often wrong, and would cut the data short
        for number, row in enumerate(sheet.iter_rows(), 1):
            self._cells_left -= len(row) or 1
            if self._cells_left < 0:
                raise InputError(
                    f"the workbook is past the limit of {MAX_CELLS:,} cells, with the empty ones; "
                    "delete far cells, or choose a sheet with FILE,matrix=NAME"
                )
            if row:
                yield number, row

    def content(self, name: str) -> Literal["data", "prose", "nothing"]:
        """What a sheet holds. It is read only as far as its first cell that could be data."""
        has_words = False
        for _, row in self._rows(self._formulas[name]):
            for cell in (cell for cell in row if cell.value is not None):
                text = str(cell.value).strip()
                is_computed = cell.data_type in ("f", "e")  # a formula, or its error
                if is_computed or re.match(r"[-+.(\[]*\d", text) or is_pauli(text):
                    return "data"
                has_words |= bool(text)
        return "prose" if has_words else "nothing"

    def text(self, name: str) -> str:
        """A sheet with semicolons between the cells, in which line n is row n."""
        self._cells_left = 2 * MAX_CELLS  # each cell is read as its value and as written
        rows = zip(self._rows(self._values[name]), self._rows(self._formulas[name]), strict=True)
        parts, last = [], 1
        for (number, row), (_, written) in rows:
            if line := ";".join(map(_cell_text, row, written)).rstrip(";"):
                parts.append("\n" * (number - last) + line)
                last = number
        return "".join(parts)


def _chosen_sheets(source: Source, stream: BinaryIO) -> tuple[dict[str, str], list[str]]:
    """The text of the sheets to read, and the names of those that hold only words."""
    import openpyxl

    with zipfile.ZipFile(stream) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(f"the workbook is past the limit of {MAX_UNPACKED_BYTES >> 20} MiB")
    with (
        closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as values,
        closing(openpyxl.load_workbook(stream, read_only=True)) as formulas,
    ):
        book = _Workbook(values, formulas)
        names, prose = [sheet.title for sheet in values.worksheets], []
        if source.matrix is None:
            contents = {name: book.content(name) for name in names}
            names = [name for name in contents if contents[name] == "data"]
            prose = [name for name in contents if contents[name] == "prose"]
            if not names:  # TRUE and FALSE, or Pauli strings with labels, pass for words
                names, prose = prose, []
        texts = {}
        for name in source.choose(names):
            with _naming_sheet(source, name):
                texts[name] = book.text(name)
    return texts, prose


@contextmanager
def _naming_sheet(source: Source, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        cause = str(error).removeprefix(f"{source.path}: ")
        raise InputError(f"sheet {name}: {cause}") from error


class Xlsx(Format):
    """An Excel workbook: one sheet, two named hx and hz, or the one that matrix=NAME chooses."""

    def recognises(self, source: Source) -> bool:
        return source.start.startswith(b"PK\3\4") and b"xl/" in source.start

    def read(self, source: Source) -> list[Table]:
        with source.open() as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which are not read
            try:
                sheets, prose = _chosen_sheets(source, stream)
            except InputError:
                raise
            except Exception as error:  # openpyxl raises many types on a damaged file
                raise InputError(f"the workbook is damaged: {error}") from error
        skipped = (f"Skipped the sheets with no data: {', '.join(prose)}.",) if prose else ()
        tables = []
        for name, text in sheets.items():
            with _naming_sheet(source, name):
                found = read_tables(replace(source, format="text", data=text.encode()))
            tables += found if len(found) > 1 else [replace(found[0], name=name)]
        return [replace(table, notes=table.notes + skipped) for table in tables]


@hookimpl
def distill_formats() -> Factories:
    return {"xlsx": Xlsx}
