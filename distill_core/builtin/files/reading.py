"""Reads a file with whichever installed format recognises it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from distill_core.algebra.gf2 import Bits
from distill_core.builtin.files import code_file, state_file
from distill_core.builtin.files.notes import line_list
from distill_core.errors import InputError, PluginError, blamed_on
from distill_core.model.code import Code
from distill_core.model.format import Format
from distill_core.model.paths import noted, record
from distill_core.model.source import Expected, Source
from distill_core.model.state import State
from distill_core.model.table import Table
from distill_core.registry.discovery import Part, installed

File = str | os.PathLike[str] | Source


# Plugins' formats, by suffix and by a mark in the first bytes, so that none is misread as text.
_PLUGIN_FORMATS = {
    "xlsx": ((), rb"(?s)\APK\x03\x04.*xl/"),
    "graph6": ((".g6", ".s6"), rb"\A>>(graph|sparse)6<<"),
    "adjacency-list": ((".adjlist",), rb"\A#.*\n# GMT "),
    "node-link": ((), rb'"nodes"\s*:\s*\[\s*\{[^{}]*"id"'),
    "yaml": ((".yaml", ".yml"), rb"\A%YAML"),
}
_YAML_ITEM = re.compile(
    r"""(-\s+)+([\[{].*[\]},]|(["'])[-+]?\w+\3|[-+][IXYZ_]+|[01]+|\d*\.[\d.e-]+)"""
)


def _plugin_format(source: Source) -> str | None:
    start = source.start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")  # in any encoding
    for name, (suffixes, mark) in _PLUGIN_FORMATS.items():
        has_suffix = source.data is None and source.path.suffix.lower() in suffixes
        if has_suffix or re.search(mark, start):
            return name
    items = [line for line in source.head if _YAML_ITEM.fullmatch(line.text[:100_000])]
    has_plus_sign = any(line.text.startswith("+") for line in source.head)
    return "yaml" if items and not has_plus_sign else None


def _parts_to_ask(source: Source) -> Iterator[tuple[Part, bool]]:
    """Formats in order, each with whether it must read the file."""
    if source.format is not None:
        yield installed().part("format", source.format.lower()), True
    parts = [part for part in installed().parts if part.kind == "format"]
    yield from ((part, False) for part in parts if part.package != "distill-core")
    if name := _plugin_format(source):
        yield installed().part("format", name), True  # names the package, if it is missing
    yield from ((part, False) for part in parts if part.package == "distill-core")


def _recognised(source: Source) -> tuple[Part, Format]:
    for part, is_chosen in _parts_to_ask(source):
        with blamed_on(part.owner):
            reader = part.factory()
            if not isinstance(reader, Format):
                raise PluginError(f"{part.owner} returned {type(reader).__name__}, not a Format")
            if is_chosen or reader.recognises(source):
                return part, reader
    known = ", ".join(installed().names("format"))
    raise InputError(f"the file holds none of the installed formats ({known}); save it as CSV")


def without_logicals(table: Table) -> Table:
    """The table less the rows that the file calls logical operators, with a note on them."""
    is_check = [line not in table.logical_lines for line in table.lines]
    # With no other rows, the name is a title, or the user chose this very matrix.
    if all(is_check) or not any(is_check):
        return table
    record(f"Left out the logical operators on {line_list(table.logical_lines)}.")
    lines = list(compress(table.lines, is_check))
    return replace(table, entries=table.entries[is_check], lines=lines)


def _prepared(table: Table, source: Source, format_name: str) -> Table:
    """The table with the user's options applied, and with one note on how it was read."""
    entries = table.entries
    if source.expects == "bits" and table.layout != "gf4":
        entries = Table.bits(entries)
    rows, columns = entries.shape
    shape = f"{rows} generators" if table.layout == "xz" else f"{rows} by {columns}"
    if source.transposed and Table.role(table.name) != "signs":
        if table.layout == "xz":
            raise InputError("the file holds whole generators, which cannot be transposed")
        table = without_logicals(replace(table, entries=entries))
        table, entries = replace(table, columns=(), lines=()), table.entries.T
        shape += ", then transposed"
    named = f"{table.name[:40]} in " if table.name else ""
    note = " ".join([f"Read {named}{source.path} as {format_name}: {shape}.", *table.notes])
    record(note)
    return replace(
        table,
        entries=entries,
        columns=source.columns or table.columns,
        notes=(note,),
        may_be_transposed=table.may_be_transposed and source.transposed is None,
    )


def read_tables(file: File) -> list[Table]:
    """The tables to use from a file in any format: one, or hx and hz, and any signs.

    How they were read goes into the notes of the part that is being built.

    Args:
        file: A path, which options may follow, or a `Source`. One with `data` is a piece of a file
            that a format is unpacking, so all its tables come back untouched.
    """
    source = Source.of(file)
    with source.named_in_errors():
        part, reader = _recognised(source)
        with blamed_on(part.owner):
            tables = list(reader.read(source))
            if not all(isinstance(each, Table) and each.entries.ndim == 2 for each in tables):
                raise PluginError(f"{part.owner} must give Tables of two dimensions")
        if source.data is not None:
            return tables
        names = source.choose(table.name for table in tables)
        return [_prepared(table, source, part.name) for table in tables if table.name in names]


def read_table(file: File, expects: Expected = "numbers") -> Table:
    """The one table of numbers in a file of any format.

    Args:
        file: A path, which options may follow, or a `Source`.
        expects: `numbers`, `edges` or `bits`, as in `Source`.
    """
    source = replace(Source.of(file), expects=expects)
    table, *others = read_tables(source)
    if others:
        raise InputError(f"{source.path} holds several tables; choose with FILE,matrix=NAME")
    return table


def read_matrix(path: File) -> Bits:
    """One 0/1 matrix from a file in any format. An alist is taken as MacKay defined it.

    Args:
        path: A path, which options may follow, or a `Source`. Of hx and hz, hx is taken.
    """
    source = Source.of(path)
    tables = read_tables(source)
    table = next((each for each in tables if Table.role(each.name) == "hx"), tables[0])
    table = without_logicals(table)
    if table.layout:
        raise InputError(f"{source.path} holds whole generators, not a matrix of 0 and 1")
    if len(tables) > 1:
        record(f"Of the matrices in {source.path}, only {table.name[:40]} was used.")
    if table.may_be_transposed:
        checks, columns = table.entries.shape
        record(
            f"It was assumed to have {checks} checks on {columns} bits. "
            "If it was written the other way round, give FILE,transposed=true."
        )
    bits: Bits = np.not_equal(table.entries, 0).view(np.uint8)
    return bits


def read_code(path: File, hz: File | None = None) -> Code:
    """A code from a file in any format. Its `notes` say how the file was read.

    Args:
        path: The file of the checks, or of the X checks alone. Options may follow it.
        hz: The file of the Z checks, if they are apart.
    """
    return noted(lambda: code_file(Source.of(path), None if hz is None else Source.of(hz)))


def read_state(path: File, hz: File | None = None) -> State:
    """A state from a file in any format. Its `notes` say how the file was read.

    Args:
        path: The file of the generators, or of the X generators alone. Options may follow it.
        hz: The file of the Z generators, if they are apart.
    """
    return noted(lambda: state_file(Source.of(path), None if hz is None else Source.of(hz)))
