"""The code and the state `file`: from a file's tables to generators, with what was assumed."""

from collections.abc import Callable

import numpy as np

from distill_core import Code, InputError, Source, State, Table, read_tables
from distill_core.algebra import Bits
from distill_core.builtin.files import readings
from distill_core.builtin.files.readings import Value

Make = Callable[[Bits, Bits | None], Value]


def _by_role(source: Source) -> dict[str, Table]:
    return {Table.role(table.name) or "": table for table in read_tables(source)}


def _half(source: Source, role: str) -> Table:
    tables = _by_role(source)
    table = tables.get(role) or tables.get("")
    if table is None and len(tables) == 1:
        (table,) = tables.values()  # a self-dual code's one matrix, under the other name
    if table is None or table.layout:
        raise InputError(
            f"{source.path} holds no matrix {role}; give a file of whole generators alone"
        )
    return table


def _whole(
    source: Source, table: Table, signs: Bits | None, make: Make[Value]
) -> tuple[Value, list[str]]:
    ordered = None if table.layout or source.layout else readings.in_header_order(table)
    stated = "xz" if ordered else table.layout or source.layout or readings.stated_layout(table)
    table = ordered or table
    layout = stated or "xz"
    columns = readings.describe_layout(table, layout)
    try:
        value, notes = readings.settle(readings.whole_readings(table, layout, signs), make, [table])
    except InputError as error:
        if table.layout:
            raise
        advice = readings.other_layouts(table) if layout == "xz" else "FILE,layout=xz is the usual."
        raise InputError(f"{error}\nThe matrix was read as {columns}. {advice}") from error
    if not stated:
        notes.append(f"Its columns were assumed to be {columns}. {readings.other_layouts(table)}")
    elif ordered:
        notes.append(f"Its columns were put in the order {columns}, by the names in its header.")
    elif table.layout == "gf4":
        notes.append(f"Its entries were taken as {columns}.")
    elif not table.layout:
        why = "as asked" if source.layout else "as the file says"
        notes.append(f"Its columns were taken as {columns}, {why}.")
    return value, notes


def _read(
    source: Source, hz: Source | None, make: Make[Value]
) -> tuple[Value, list[Table], list[str]]:
    """The code or state, the tables that it was made from, and notes."""
    signs, where = None, str(source.path)
    if hz is not None:
        used, where = [_half(source, "hx"), _half(hz, "hz")], f"{where} and {hz.path}"
    else:
        tables = _by_role(source)
        if "signs" in tables:
            signs = readings.sign_bits(np.ravel(tables.pop("signs").entries))
        used = [tables[role] for role in sorted(tables)]
        if len(used) == 1 and "" not in tables and not (source.layout or used[0].layout):
            raise InputError(f"{where} holds only one of hx and hz; give css:hx=FILE,hz=FILE")
    try:
        if len(used) == 1:
            value, notes = _whole(source, used[0], signs, make)
        elif any(table.layout for table in used):
            raise InputError("hx and hz must be matrices of 0 and 1, not whole generators")
        else:
            value, notes = readings.settle(
                readings.pair_readings(used[0], used[1], signs), make, used
            )
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    return value, used, notes


def code_in(path: Source, hz: Source | None) -> Code:
    """The code that one file holds, or that two hold together."""
    code, tables, notes = _read(path, hz, Code)  # type: ignore[arg-type]
    distance, stated = readings.stated_distance(code, tables)
    # Set in place, since building a large code again would repeat its elimination.
    object.__setattr__(code, "d", distance)
    object.__setattr__(code, "notes", (*notes, *stated))
    return code


def state_in(path: Source, hz: Source | None) -> State:
    """The state that one file holds, or that two hold together."""
    state, _, notes = _read(path, hz, State)
    state.notes = tuple(notes)
    return state
