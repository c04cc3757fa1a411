"""Rates for each qubit of a block, from a table."""

import re
from dataclasses import replace

import numpy as np

from distill_core import InputError, Noise, Source, Table, probability, read_table, require_size

_USUAL_COLUMNS = {1: ["p"], 3: ["px", "py", "pz"], 4: ["px", "py", "pz", "erasure"]}
_RATES = ("p", "px", "py", "pz", "erasure")
_OTHER_NAMES = {
    "x": "px", "y": "py", "z": "pz", "bitflip": "px", "dephasing": "pz", "depolarizing": "p",
    "depolarising": "p", "index": "qubit",
}  # fmt: skip
# Words that say that a column may be something else than the usual one.
_OTHER_CHANNEL = re.compile(r"(?i)\b(eras|los[st]|dephas|(bit|phase).?flip|fidelit|p_?[xyz]\b)")
_HOW_TO_NAME = (
    "name the columns in a header (px, py, pz, p, erasure, qubit), or give FILE,columns=px/pz"
)


def _name(cell: str) -> str:
    plain = re.sub(r"[\s_]", "", cell.lower())
    return _OTHER_NAMES.get(plain, plain)


def _columns(table: Table, width: int) -> tuple[list[str], str]:
    """What each column is, and a note that says how that is known."""
    # np.savetxt writes its header as a comment.
    # The name of a list or a sheet counts as one too, unless it is as common as x.
    remarks = [table.name, *table.remarks] if len(table.name) > 1 else table.remarks
    commented = (re.split(r"[\s,;]+", remark.strip(",; ")) for remark in reversed(remarks))
    for header in [table.columns] if table.columns else commented:
        names = [_name(cell) for cell in header]
        are_known = set(names) <= {*_RATES, "qubit", ""} and set(names) & set(_RATES)
        if are_known and len(names) == len(set(names)) == width:
            return names, f"Its columns are {', '.join(filter(None, names))}."
        if are_known and len(names) == width + 1 and names[0] == "qubit":  # skipped as an index
            return names[1:], f"Its columns are {', '.join(names[1:])}."
    if table.columns:
        raise InputError(f"{', '.join(table.columns)[:60]!r} is not understood; {_HOW_TO_NAME}")
    if width not in _USUAL_COLUMNS:
        raise InputError(f"{width} columns could mean several things; {_HOW_TO_NAME}")
    usual = _USUAL_COLUMNS[width]
    for remark in remarks:
        words = [_name(word) for word in re.findall(r"\w+", remark)]
        named = [word for word in words if word in _RATES]
        if width == 1:
            is_unusual = bool(_OTHER_CHANNEL.search(remark)) and "p" not in named
        else:
            is_like_header = len(words) <= width + 2 or words[:2] == named[:2]
            is_unusual = len(named) > 1 and is_like_header and named != usual[: len(named)]
        if is_unusual:
            raise InputError(f"the file says {remark[:60]!r}; {_HOW_TO_NAME}")
    assumed = "p, the depolarizing rate" if width == 1 else ", ".join(usual)
    return usual, f"Each row was assumed to be a qubit's {assumed}; FILE,columns=... names others."


def _noise(table: Table) -> Noise:
    values = table.entries
    if len(values) == 1 and values.shape[1] > 4 and not table.columns:
        values = values.T  # so long a row can only hold a rate for each qubit
        table = replace(table, lines=list(table.lines) * len(values))
    require_size(len(values))
    if not values.size:
        raise InputError("the file holds no rates")
    names, note = _columns(table, values.shape[1])
    columns = {name: np.zeros(len(values)) for name in _RATES} | dict(
        zip(names, values.T.astype(float), strict=True)
    )
    for name in _RATES:
        for row, value in enumerate(columns[name]):
            probability(value, f"{table.place(row)}: {name}")
    if "qubit" in names and (np.diff(columns["qubit"]) != 1).any():
        raise InputError("the qubits must be listed in order")
    paulis = [columns[name] + columns["p"] / 3 for name in ("px", "py", "pz")]
    return Noise(np.transpose(paulis), columns["erasure"], notes=(*table.notes, note))


def rates(file: Source) -> Noise:
    """Rates for each qubit of a block.

    Args:
        file: A row for each qubit: p (depolarizing); or px, py, pz; or those and erasure. A
            header may name the columns, in any order, and a column qubit. These may follow the
            file: columns=px/pz, header=true, transposed=true.
    """
    source = Source.of(file)
    table = read_table(source, "numbers")
    with source.named_in_errors():
        return _noise(table)
