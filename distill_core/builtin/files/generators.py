"""The code and the state `file`: from a file's tables to generators, with what was assumed."""

import re
from itertools import product
from typing import TypeVar

import numpy as np

from distill_core import Code, InputError, Source, State, Table, read_tables
from distill_core.algebra import Bits
from distill_core.builtin.files import layouts
from distill_core.builtin.files.reading import without_logicals
from distill_core.model.table import Layout

Value = TypeVar("Value", Code, State)

_PARAMETERS = re.compile(r"\[\[ *(\d{1,5}) *, *(\d{1,5}) *(?:, *(\d{1,5}) *)?\]\]")
_DISTANCE = re.compile(r"\b(?:[Dd]istance *[:=]?|d *[:=]) *(\d{1,5})\b(?![.,]\d)")
_LENGTH = re.compile(r"n *[:=] *([0-9]{1,9}) *")
_OTHER_LAYOUTS = (
    "If it is one half of a CSS pair, give css:hx=FILE,hz=FILE. "
    "If its columns run x1 z1 x2 z2 ..., give FILE,layout=interleaved."
)


def _parameters(tables: list[Table]) -> list[tuple[int, int, int]]:
    """Each [[n,k,d]] in the titles and comments, with 0 for a d that is left out."""
    remarks = "\n".join(remark for table in tables for remark in table.remarks)
    return [(int(n), int(k), int(d or 0)) for n, k, d in _PARAMETERS.findall(remarks)]


def _interpretations(table: Table) -> list[tuple[str, layouts.Entries]]:
    """The matrices that a table may stand for, each after what it assumes."""
    entries = table.entries
    if table.may_count_from_one:
        without_zero = np.delete(entries, [0, entries.shape[1] // 2], axis=1)
        return [("with qubits from 0", entries), ("with qubits from 1", without_zero)]
    if table.may_be_transposed:
        return [("as it is", entries), ("transposed", entries.T)]
    return [("as it is", entries)]


def _has_anticommuting_column(rows: Bits) -> bool:
    """Whether some qubit meets two different Paulis, as in any code that detects both X and Z."""
    x, z = np.split(rows, 2, axis=1)
    return bool((x.any(axis=0) & z.any(axis=0) & (x != z).any(axis=0)).any())


def _only_valid(
    make: type[Value], tables: list[Table], layout: Layout | None, signs: Bits | None
) -> tuple[Value, list[str]]:
    """The one interpretation that is valid, of a matrix with a layout or else of hx and hz."""
    found: list[tuple[Bits, Value, str]] = []
    errors = []
    candidates = list(product(*map(_interpretations, tables)))
    for candidate in candidates:
        ways, matrices = zip(*candidate, strict=True)
        try:
            if layout:
                rows, own_signs = layouts.as_xz(matrices[0], layout)
            else:
                rows, own_signs = layouts.css_as_xz(*matrices), None
            if not any(np.array_equal(rows, other) for other, _, _ in found):
                value = make(rows, signs if own_signs is None else own_signs)  # type: ignore[arg-type]
                found.append((rows, value, ways[0] if layout else "hx {}, hz {}".format(*ways)))
        except InputError as error:
            errors.append(error)
    stated_sizes = {n for n, _, _ in _parameters(tables)}
    found = [each for each in found if each[0].shape[1] // 2 in stated_sizes] or found
    if layout == "gf4":
        # The transpose of a CSS code always commutes, because each of its qubits meets one Pauli.
        found = [each for each in found if _has_anticommuting_column(each[0])] or found
    if not found:
        is_either = any(table.may_be_transposed for table in tables)
        raise InputError(f"{errors[0]}{' (transposing does not help)' if is_either else ''}")
    if len(found) > 1 and tables[0].may_count_from_one:
        raise InputError(
            "no generator names qubit 0. Do the qubits count from 1? "
            "Say so with FILE,first=1, or else give FILE,first=0"
        )
    if len(found) > 1:
        raise InputError(
            "the matrix makes sense both as it is and transposed; "
            "say which with FILE,transposed=false or FILE,transposed=true"
        )
    _, value, way = found[0]
    return value, [f"Only one reading fits: {way}."] if len(candidates) > 1 else []


def _from_one_matrix(
    make: type[Value], source: Source, table: Table, signs: Bits | None
) -> tuple[Value, list[str]]:
    if table.layout:
        value, notes = _only_valid(make, [table], table.layout, signs)
        if table.layout == "gf4":
            notes.append(f"Its entries were taken as {layouts.DESCRIPTIONS['gf4']}.")
        return value, notes
    ordered = None if source.layout else layouts.in_header_order(table)
    stated = "xz" if ordered else source.layout or layouts.stated_layout(table)
    columns = layouts.DESCRIPTIONS[stated or "xz"]
    if table.entries.shape[1] % 2:
        columns += " with signs in the last column"
    try:
        value, notes = _only_valid(make, [ordered or table], stated or "xz", signs)
    except InputError as error:
        advice = _OTHER_LAYOUTS if stated in (None, "xz") else "FILE,layout=xz is the usual."
        raise InputError(f"{error}\nThe matrix was read as {columns}. {advice}") from error
    if ordered:
        notes.append(f"Its columns were put in the order {columns}, by the names in its header.")
    elif stated:
        why = "as asked" if source.layout else "as the file says"
        notes.append(f"Its columns were taken as {columns}, {why}.")
    else:
        notes.append(f"Its columns were assumed to be {columns}. {_OTHER_LAYOUTS}")
    return value, notes


def _by_role(make: type[Value], source: Source) -> dict[str, Table]:
    """A logical operator is no check of a code, but it is one of the generators of a state."""
    tables = read_tables(source)
    if make is Code:
        tables = list(map(without_logicals, tables))
    return {Table.role(table.name) or "": table for table in tables}


def _half(make: type[Value], source: Source, role: str) -> Table:
    tables = _by_role(make, source)
    table = tables.get(role) or tables.get("")
    if table is None and len(tables) == 1:
        (table,) = tables.values()  # a self-dual code's one matrix, under the other name
    if table is None or table.layout:
        raise InputError(
            f"{source.path} holds no matrix {role}; give a file of whole generators alone"
        )
    return table


def _read(
    make: type[Value], source: Source, hz: Source | None
) -> tuple[Value, list[str], list[Table]]:
    """The code or state, notes, and the tables that it was made from."""
    signs, where = None, str(source.path)
    if hz is not None:
        used, where = [_half(make, source, "hx"), _half(make, hz, "hz")], f"{where} and {hz.path}"
    else:
        tables = _by_role(make, source)
        if "signs" in tables:
            signs = layouts.sign_bits(np.ravel(tables.pop("signs").entries))
        used = [tables[role] for role in sorted(tables)]
        if len(used) == 1 and "" not in tables and not (source.layout or used[0].layout):
            raise InputError(f"{where} holds only one of hx and hz; give css:hx=FILE,hz=FILE")
    try:
        if len(used) == 1:
            value, notes = _from_one_matrix(make, source, used[0], signs)
        elif any(table.layout for table in used):
            raise InputError("hx and hz must be matrices of 0 and 1, not whole generators")
        else:
            value, notes = _only_valid(make, used, None, signs)
    except InputError as error:
        raise InputError(f"{where}: {error}") from error
    return value, notes, used


def _stated_distance(code: Code, tables: list[Table]) -> tuple[int | None, list[str]]:
    """The distance that the file gives for this code, and a note that labels it as stated."""
    parameters = _parameters(tables)
    fitting = [d for n, k, d in parameters if (n, k) == (code.n, code.k)]
    if parameters and not fitting:
        n, k, _ = parameters[0]
        return None, [f"The file speaks of [[{n},{k}]], but was read as [[{code.n},{code.k}]]."]
    remarks = "\n".join(remark for table in tables for remark in table.remarks)
    stated = {table.distance for table in tables if table.distance is not None}
    stated = stated or {d for d in fitting if d} or set(map(int, _DISTANCE.findall(remarks)))
    if not stated:
        return None, []
    d = min(stated)
    if len(stated) > 1 or not 1 <= d <= (code.n - code.k) / 2 + 1:  # the Singleton bound
        listed = " and ".join(map(str, sorted(stated)))
        return None, [f"The file states distance {listed}, which cannot be right and is left out."]
    return d, [f"The distance {d} is as stated in the file, and has not been checked."]


def code_in(path: Source, hz: Source | None) -> Code:
    """The code that one file holds, or that two hold together."""
    code, notes, tables = _read(Code, path, hz)
    distance, stated = _stated_distance(code, tables)
    remarks = (remark for table in tables for remark in table.remarks)
    if sizes := {int(n[1]) for n in map(_LENGTH.fullmatch, remarks) if n} - {code.n}:
        stated.append(f"The file states n = {min(sizes)}, but was read as {code.n} qubits.")
    # Set in place, since building a large code again would repeat its elimination.
    object.__setattr__(code, "d", distance)
    object.__setattr__(code, "notes", (*notes, *stated))
    return code


def state_in(path: Source, hz: Source | None) -> State:
    """The state that one file holds, or that two hold together."""
    state, notes, _ = _read(State, path, hz)
    is_dashed = sum(bool(re.match(r"-\s+\w", line.text)) for line in path.head) > 1
    if is_dashed and state.signs.all() and path.format is None:
        raise InputError(
            f"{path.path}: every generator follows a dash and a space. If these are minus signs, "
            "give FILE,format=text; if they mark a list, give FILE,format=yaml"
        )
    state.notes = tuple(notes)
    return state
