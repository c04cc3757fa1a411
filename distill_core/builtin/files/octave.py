"""The text that Octave saves by default."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distill_core import Format, InputError, Line, Source, Table
from distill_core.builtin.files.limits import require_entries, require_shape
from distill_core.builtin.files.notes import with_scalars

_KEYWORD = re.compile(r"(name|type|rows|columns|ndims|nnz|length): *(.+)")
_MATRIX = re.compile(r"(global )?(sparse |diagonal )?(bool |float |u?int\d+ )?matrix")


@dataclass
class _Variable:
    """A variable, a field of a struct, or an element of a cell array."""

    parent: str
    name: str
    keywords: dict[str, str] = field(default_factory=dict)
    sizes: list[int] = field(default_factory=list)
    values: "array[float]" = field(default_factory=lambda: array("d"))
    count: int = 0

    @property
    def kind(self) -> str:
        return self.keywords.get("type", "")

    def size(self, keyword: str) -> int:
        if not re.fullmatch("[0-9]{1,12}", value := self.keywords.get(keyword, "")):
            raise InputError(f"{self.name[:20]} needs a line such as '# {keyword}: 2'")
        return int(value)

    @property
    def shape(self) -> list[int]:
        return self.sizes or [self.size("rows"), self.size("columns")]

    @property
    def members(self) -> int:
        """How many of the variables that follow lie directly inside this one."""
        if self.kind.endswith(("struct", "class")):
            return self.size("length")
        return math.prod(self.shape) if self.kind.endswith("cell") else 0

    @property
    def declared(self) -> int:
        """How many numbers a matrix has, by its sizes."""
        if "sparse" in self.kind:
            return 3 * self.size("nnz")
        return min(self.shape) if "diagonal" in self.kind else math.prod(self.shape)

    def add(self, line: Line, keep: bool) -> None:
        """Take a line of data. A matrix is refused as soon as it outgrows its sizes."""
        if "ndims" in self.keywords and not self.sizes:
            if not re.fullmatch(r"[0-9]{1,12}(\s+[0-9]{1,12}){1,31}", line.text):
                raise InputError(f"line {line.number} must give the sizes of {self.name[:20]}")
            self.sizes = list(map(int, line.text.split()))
        elif (is_scalar := self.kind.endswith("scalar")) or _MATRIX.fullmatch(self.kind):
            most = 1 if is_scalar else self.declared
            words = line.text.split(maxsplit=min(most, len(line.text)))
            self.count += len(words)
            if self.count > most:
                name = self.name[:20]
                raise InputError(f"line {line.number}: {name} has more than its {most} numbers")
            try:
                if keep or (is_scalar and "complex" not in self.kind):
                    self.values.extend(map(float, words))
            except ValueError:
                shown = line.text[:40]
                raise InputError(f"line {line.number}: {shown!r} is not a row of numbers") from None

    def entries(self) -> NDArray[Any]:
        name, values, (rows, columns) = self.name[:20], np.array(self.values), self.shape
        if (count := len(values)) != self.declared:
            raise InputError(f"{name} has {count} numbers, and its sizes call for {self.declared}")
        if "sparse" in self.kind:
            if not ((abs(values) < 2**40) & (values == values.round())).all():
                raise InputError(f"{name} is sparse, and must hold whole numbers")
            return Table.scatter((rows, columns), values[::3] - 1, values[1::3] - 1, values[2::3])
        if "diagonal" in self.kind:
            return Table.scatter((rows, columns), range(count), range(count), values)
        return values.reshape((rows, columns), order="F" if self.sizes else "C")


def _variables(source: Source, keep: list[str]) -> Iterator[_Variable]:
    """All that the file holds, with the numbers only of scalars and of the paths in `keep`."""
    variable = None
    around: list[tuple[str, Iterator[int]]] = []  # structs and cells, with their members to come
    for line in source.lines():
        keyword = None if line.text else _KEYWORD.fullmatch(line.comment)
        if keyword and keyword[1] == "name":
            if variable:
                yield variable
                around.append((variable.parent + variable.name, iter(range(variable.members))))
            while around and (index := next(around[-1][1], None)) is None:
                around.pop()
            name = str((index or 0) + 1) if around and keyword[2][0] == "<" else keyword[2]
            variable = _Variable(f"{around[-1][0][-200:]}." if around else "", name)
        elif keyword and variable:
            variable.keywords.setdefault(keyword[1], keyword[2])
        elif line.text and variable:
            variable.add(line, variable.parent + variable.name in keep)
        elif line.text:
            raise InputError(f"line {line.number} stands before the first '# name:'")
    if variable:
        yield variable


class Octave(Format):
    """Reads the format `octave`."""

    def recognises(self, source: Source) -> bool:
        found = (_KEYWORD.fullmatch(line.comment) for line in source.head if not line.text)
        keywords = {each[1] for each in found if each}
        is_signed = any("Created by Octave" in line.comment for line in source.head)
        return {"name", "type"} <= keywords and (bool({"rows", "ndims"} & keywords) or is_signed)

    def read(self, source: Source) -> list[Table]:
        variables = list(_variables(source, keep=[]))
        matrices = [each for each in variables if _MATRIX.fullmatch(each.kind)]
        # A field goes by its path, such as old.hx, unless one struct holds all the matrices.
        parents = {each.parent for each in matrices}
        scope = parents.pop() if len(parents) == 1 and "." not in (source.matrix or "") else ""
        names = source.choose((each.parent + each.name).removeprefix(scope) for each in matrices)
        paths = [scope + name for name in names]
        chosen = [each for each in matrices if each.parent + each.name in paths]
        for each in chosen:
            if len(each.shape) != 2:
                raise InputError(f"{each.name[:20]} is not a matrix of two dimensions")
            require_shape(source, *each.shape)
            require_entries(each.declared // 4)
        tables = [
            Table(each.entries(), name=(each.parent + each.name).removeprefix(scope))
            for each in _variables(source, keep=paths)
            if each.parent + each.name in paths and _MATRIX.fullmatch(each.kind)
        ]
        beside = (each for each in variables if each.values and each.parent == chosen[0].parent)
        return with_scalars(tables, {each.name: each.values[0] for each in beside})
