"""Reads a file with whichever installed format recognises it."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

import numpy as np

from distill_core.algebra.gf2 import Bits
from distill_core.errors import InputError, PluginError, blamed_on
from distill_core.model.code import Code
from distill_core.model.format import Format
from distill_core.model.paths import noted, record
from distill_core.model.source import Expected, Source
from distill_core.model.state import State
from distill_core.model.table import Table
from distill_core.registry.discovery import Part, installed

File = str | os.PathLike[str] | Source


def _recognised(source: Source) -> tuple[Part, Format]:
    parts = [part for part in installed().parts if part.kind == "format"]
    if source.format is not None:
        parts = [installed().part("format", source.format.lower())]
    for part in sorted(parts, key=lambda each: each.package == "distill-core"):
        with blamed_on(part.owner):
            reader = part.factory()
            if not isinstance(reader, Format):
                raise PluginError(f"{part.owner} returned {type(reader).__name__}, not a Format")
            if source.format is not None or reader.recognises(source):
                return part, reader
    if source.start.startswith(b"PK") and b"xl/" in source.start:
        installed().part("format", "xlsx")  # names the package, if it is missing
    known = ", ".join(installed().names("format"))
    raise InputError(f"the file holds none of the installed formats ({known}); save it as CSV")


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
        table, entries = replace(table, columns=(), lines=()), entries.T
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


def _generators(kind: str, path: File, hz: File | None) -> Any:
    """Making sense of the tables is the work of the built-in part `file`."""
    factory = installed().part(kind, "file").factory
    return noted(lambda: factory(Source.of(path), None if hz is None else Source.of(hz)))


def read_code(path: File, hz: File | None = None) -> Code:
    """A code from a file in any format. Its `notes` say how the file was read.

    Args:
        path: The file of the checks, or of the X checks alone. Options may follow it.
        hz: The file of the Z checks, if they are apart.
    """
    return _generators("code", path, hz)  # type: ignore[no-any-return]


def read_state(path: File, hz: File | None = None) -> State:
    """A state from a file in any format. Its `notes` say how the file was read.

    Args:
        path: The file of the generators, or of the X generators alone. Options may follow it.
        hz: The file of the Z generators, if they are apart.
    """
    return _generators("state", path, hz)  # type: ignore[no-any-return]
