"""The codes to search: those installed, each family at sensible sizes, and the user's."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_core import Code, InputError, PluginError, get_code, installed_parts

LARGEST_FAMILY_CODE = 300  # qubits
_LARGEST_DENSE_CODE = 40  # if a family's distance has stopped growing
_LARGEST_SIZE = 40
_SIZES_WITHOUT_GAIN = 2
_SPACING = 1.3


class NamedCode(NamedTuple):
    """A code to search.

    Attributes:
        spec: What names it in a run; the `Code` itself if the user gave an object.
        family: The name of its family, or empty if it was named in its own right.
    """

    spec: str | Code
    code: Code
    family: str = ""


class InstalledCodes(NamedTuple):
    """The installed codes, and the names of those that could not be built."""

    entries: list[NamedCode]
    left_out: list[str]


def _members(family: str) -> Iterator[NamedCode]:
    """From the smallest up, until they are too large or stop getting better."""
    last: Code | None = None
    without_gain = 0
    for size in range(1, _LARGEST_SIZE + 1):
        try:
            code = get_code(f"{family}:{size}")
        except InputError:
            continue
        if last is not None and code.d == last.d:
            without_gain += code.k <= last.k
            if code.d is not None and code.n > _LARGEST_DENSE_CODE:
                return
        if code.n > LARGEST_FAMILY_CODE or without_gain > _SIZES_WITHOUT_GAIN:
            return
        last = code
        yield NamedCode(f"{family}:{size}", code, family)


@cache
def installed_codes() -> InstalledCodes:
    """Built once, since a study asks many questions."""
    entries, left_out = [], []
    for part in installed_parts("code"):
        if part.package == "distill-core":
            continue  # its codes are the user's files
        own: list[NamedCode] = []
        try:
            if not part.needs_options:
                own.append(NamedCode(part.name, get_code(part.name)))
            if part.takes_size:
                own += _members(part.name)
        except (InputError, PluginError) as error:
            left_out.append(f"{part.name} ({error})")
        else:
            if not own:
                left_out.append(part.name)
        entries += own
    return InstalledCodes(entries, left_out)


def built_code(spec: object) -> Code:
    """The object that the search already has, if the code is an installed one."""
    known = (each.code for each in installed_codes().entries if each.spec == spec)
    return next(known, None) or get_code(spec)


def check_weights(code: Code) -> NDArray[np.intp]:
    """How many qubits each check acts on."""
    weights: NDArray[np.intp] = (code.checks[:, : code.n] | code.checks[:, code.n :]).sum(axis=1)
    return weights


def given_codes(values: Iterable[object]) -> list[NamedCode]:
    """The user's codes. One that cannot be read is an error."""
    entries = []
    for value in values:
        code = get_code(value)
        is_text = isinstance(value, str) or hasattr(value, "__fspath__")
        entries.append(NamedCode(str(value) if is_text else code, code))
    return entries


def distinct(entries: Iterable[NamedCode]) -> list[NamedCode]:
    """The first of each set of codes with the same checks."""
    firsts: dict[tuple[int, bytes], NamedCode] = {}
    for entry in entries:
        firsts.setdefault((entry.code.n, entry.code.checks.tobytes()), entry)
    return list(firsts.values())


def undominated(entries: Sequence[NamedCode]) -> list[NamedCode]:
    """Without each member of a family that another code beats in qubits, outputs or distance."""
    sizes = {(each.code.n, each.code.k, each.code.d or 0) for each in entries}

    def is_beaten(code: Code) -> bool:
        own = (code.n, code.k, code.d or 0)
        better = (n <= own[0] and k >= own[1] and d >= own[2] for n, k, d in sizes - {own})
        return own[2] > 1 and any(better)

    return [each for each in entries if not (each.family and is_beaten(each.code))]


def spaced(entries: Sequence[NamedCode]) -> list[NamedCode]:
    """The smallest of each family, and then each that is a good deal larger than the last."""
    largest: dict[str, int] = {}
    kept = []
    for entry in sorted(entries, key=lambda each: each.code.n):
        if not entry.family or entry.code.n >= _SPACING * largest.get(entry.family, 0):
            largest[entry.family] = entry.code.n
            kept.append(entry)
    return kept
