"""The two kinds of .mat file: MATLAB's binary one, and the text that Octave saves by default."""

import json
import re
import subprocess
import sys
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from distill_core import Format, InputError, Line, Source, Table
from distill_core.builtin.files.limits_and_lines import (
    DISTANCE_NAMES,
    require_entries,
    require_shape,
)
from distill_core.builtin.files.numpy_files import Npz

_KEYWORD = re.compile(r"(name|type|rows|columns|ndims|nnz): *(.+)")
_MATRIX = re.compile(r"(global )?(sparse |diagonal )?(bool |float |u?int\d+ )?matrix")


class Matlab(Format):
    """Reads the format `matlab`."""

    def recognises(self, source: Source) -> bool:
        if source.start.startswith(b"MATLAB "):
            return b"\0" in source.start[:256]
        # Version 4 has no mark of its own.
        return source.path.suffix.lower() == ".mat" and b"\0\0\0" in source.start[:8]

    def read(self, source: Source) -> list[Table]:
        # SciPy's reader can crash on a damaged file, so it gets its own process.
        options = {name: getattr(source, name) for name in ("matrix", "transposed", "expects")}
        request = json.dumps({"path": str(source.path.resolve()), **options})
        command = [sys.executable, "-P", "-m", f"{__name__}_worker", request]
        done = subprocess.run(command, capture_output=True, check=False)
        if done.returncode:
            lines = done.stderr.decode(errors="replace").strip().splitlines()
            raise InputError(lines[-1] if lines else "the file is damaged")
        return Npz().read(replace(source, data=done.stdout))


@dataclass
class _Variable:
    keywords: dict[str, str] = field(default_factory=dict)
    lines: list[Line] = field(default_factory=list)

    def size(self, keyword: str) -> int:
        if not re.fullmatch("[0-9]{1,12}", value := self.keywords.get(keyword, "")):
            raise InputError(f"{self.keywords['name'][:20]} needs a line such as '# {keyword}: 2'")
        return int(value)

    def numbers(self) -> NDArray[np.float64]:
        values: list[float] = []
        for line in self.lines:
            try:
                values += map(float, line.text.split())
            except ValueError:
                shown = line.text[:40]
                raise InputError(f"line {line.number}: {shown!r} is not a row of numbers") from None
            require_entries(len(values) // 4)
        return np.array(values)

    def entries(self, source: Source) -> NDArray[np.int8] | NDArray[np.float64]:
        name, kind, values = self.keywords["name"][:20], self.keywords["type"], self.numbers()
        by_columns = "ndims" in self.keywords  # then the sizes come first, and one entry a line
        if by_columns:
            sizes, values = values[:2], values[2:]
            if self.size("ndims") != 2 or len(sizes) < 2 or not _are_whole(sizes):
                raise InputError(f"{name} is not a matrix of two dimensions")
            rows, columns = map(int, sizes)
        else:
            rows, columns = self.size("rows"), self.size("columns")
        require_shape(source, rows, columns)
        if "sparse" in kind:
            count = 3 * self.size("nnz")
        else:
            count = min(rows, columns) if "diagonal" in kind else rows * columns
        if len(values) != count:
            raise InputError(f"{name} has {len(values)} numbers, and its sizes call for {count}")
        if "sparse" in kind:
            if not _are_whole(values):
                raise InputError(f"{name} is sparse, and must hold whole numbers")
            return Table.scatter((rows, columns), values[::3] - 1, values[1::3] - 1, values[2::3])
        if "diagonal" in kind:
            return Table.scatter((rows, columns), range(count), range(count), values)
        return values.reshape((rows, columns), order="F" if by_columns else "C")


def _are_whole(values: NDArray[np.float64]) -> bool:
    return bool((abs(values) < 2**40).all() and (values == values.round()).all())


class Octave(Format):
    """Reads the format `octave`."""

    def recognises(self, source: Source) -> bool:
        found = (_KEYWORD.fullmatch(line.comment) for line in source.head if not line.text)
        keywords = {each[1]: each[2] for each in found if each}
        has_sizes = bool({"rows", "ndims"} & set(keywords))
        is_signed = any("Created by Octave" in line.comment for line in source.head)
        return "name" in keywords and "type" in keywords and (has_sizes or is_signed)

    def read(self, source: Source) -> list[Table]:
        variables: list[_Variable] = []
        for line in source.lines():
            keyword = None if line.text else _KEYWORD.fullmatch(line.comment)
            if keyword and keyword[1] == "name":
                variables.append(_Variable())
            if keyword and variables:
                variables[-1].keywords.setdefault(keyword[1], keyword[2])
            elif line.text and variables:
                variables[-1].lines.append(line)
            elif line.text:
                raise InputError(f"line {line.number} stands before the first '# name:'")
        matrices, names, distance = {}, [], None
        for variable in variables:
            name, kind = variable.keywords["name"], variable.keywords.get("type", "")
            if _MATRIX.fullmatch(kind):
                matrices[name] = variable
                names.append(name)
            elif name in DISTANCE_NAMES and kind.endswith("scalar"):
                values = variable.numbers()
                distance = int(values[0]) if len(values) == 1 and _are_whole(values) else None
        return [
            Table(matrices[name].entries(source), name=name, distance=distance)
            for name in source.choose(names)
        ]
