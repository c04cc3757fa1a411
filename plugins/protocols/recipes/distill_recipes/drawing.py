"""A recipe as an SVG picture: a line for each qubit while it is live, in a band for each node."""

from __future__ import annotations

from collections.abc import Iterator
from xml.sax.saxutils import escape

from distill_core import InputError
from distill_recipes.steps import Kind, Script, node_name
from distill_recipes.telling import odd_checks, outcome_names

MAX_CELLS = 100_000  # qubits times columns
_COLUMNS_IN_A_ROW = 26
_WIDTH, _HEIGHT, _GAP, _MARGIN = 42, 30, 12, 104  # of a cell, between nodes, and for the names
_PAIR, _CHECK, _MESSAGE = "#0b62c4", "#b3261e", "#7a4a00"
_STATES = {"X": "|+>", "Y": "|i>", "Z": "|0>"}
_CONTROLLED = {"CX": "ZX", "CY": "ZY", "CZ": "ZZ"}


def _text(x: float, y: float, words: str, size: int = 11, colour: str = "black") -> str:
    place = f'x="{x:g}" y="{y + size / 3:g}" font-size="{size}" fill="{colour}"'
    return f'<text {place} text-anchor="middle">{escape(words)}</text>'


def _line(
    x1: float, y1: float, x2: float, y2: float, colour: str = "black", style: str = ""
) -> str:
    return f'<path d="M{x1:g} {y1:g}L{x2:g} {y2:g}" stroke="{colour}" {style}/>'


def _dot(x: float, y: float, radius: int, fill: str, stroke: str = "none") -> str:
    return f'<circle cx="{x:g}" cy="{y:g}" r="{radius}" fill="{fill}" stroke="{stroke}"/>'


def _box(x: float, y: float, top: str, bottom: str = "", colour: str = "black") -> str:
    frame = f'x="{x - 17:g}" y="{y - 12:g}" width="34" height="24" rx="3"'
    if bottom:
        words = _text(x, y - 5, top, 10, colour) + _text(x, y + 6, bottom, 9, colour)
    else:
        words = _text(x, y, top, 11 if len(top) < 5 else 8, colour)
    return f'<rect {frame} fill="white" stroke="{colour}"/>{words}'


def _gate_box(x: float, y: float, name: str) -> str:
    name = name.replace("SQRT_", "\N{SQUARE ROOT}").replace("_DAG", "\N{DAGGER}")
    return _box(x, y, *name.split("_", 1))


class _Picture:
    def __init__(self, script: Script) -> None:
        self._script, self._names, self._odd = script, outcome_names(script), odd_checks(script)
        self._nodes = sorted(set(script.nodes.values()))
        self._qubits = sorted(script.nodes, key=lambda qubit: (script.nodes[qubit], qubit))
        self._lanes = {
            qubit: (lane + 0.5) * _HEIGHT + _GAP * self._nodes.index(script.nodes[qubit])
            for lane, qubit in enumerate(self._qubits)
        }
        longest = max((len(script.steps[n].outcomes) for n in script.checks), default=0)
        self._bottom = max(self._lanes.values()) + _HEIGHT / 2
        self._row_height = self._bottom + 40 + 11 * longest
        self._columns = self._in_columns()
        self._rows = self._columns[-1] // _COLUMNS_IN_A_ROW + 1
        if len(self._qubits) * self._columns[-1] > MAX_CELLS:
            raise InputError(f"a picture has room for {MAX_CELLS:,} qubits times columns of steps")

    def _in_columns(self) -> list[int]:
        """Steps stay in order, and share a column where they do not overlap."""
        columns, column, taken = list[int](), 0, set[int]()
        for step in self._script.steps:
            lanes = [self._qubits.index(qubit) for qubit in step.qubits]
            covered = set(range(min(lanes), max(lanes) + 1) if lanes else range(len(self._qubits)))
            if covered & taken or any(columns[each] == column for each in step.outcomes):
                column, taken = column + 1, set()
            columns.append(column)
            taken |= covered
        return columns

    def _place(self, column: int) -> tuple[float, float]:
        """The middle of a column, and the top of its row."""
        row, within = divmod(column, _COLUMNS_IN_A_ROW)
        return _MARGIN + (within + 0.5) * _WIDTH, _GAP + row * self._row_height

    def _bands(self, width: float) -> Iterator[str]:
        for top in (_GAP + row * self._row_height for row in range(self._rows)):
            for node in self._nodes:
                own = [top + y for q, y in self._lanes.items() if self._script.nodes[q] == node]
                frame = f'y="{own[0] - _HEIGHT / 2:g}" height="{len(own) * _HEIGHT}"'
                yield f'<rect x="6" {frame} width="{width - 12:g}" rx="5" fill="#eef1f5"/>'
                yield _text(40, (own[0] + own[-1]) / 2, node_name(node), 12)
            yield from (_text(86, top + y, f"q{q}", 10, "#555") for q, y in self._lanes.items())

    def _wire(self, qubit: int, start: int, end: int) -> Iterator[str]:
        for column in range(start, end):
            (x, top), (next_x, next_top) = self._place(column), self._place(column + 1)
            y, next_y = top + self._lanes[qubit], next_top + self._lanes[qubit]
            yield _line(x, y, next_x if y == next_y else x + _WIDTH / 2, y)
            if y != next_y:
                yield _line(_MARGIN, next_y, next_x, next_y)

    def _two_qubit_gate(self, name: str, x: float, ends: list[float]) -> Iterator[str]:
        yield _line(x, ends[0], x, ends[1])
        letters = _CONTROLLED.get(name) or (name[::2] if name[1:2] == "C" else "")
        for y, letter in zip(ends, letters or [name] * 2, strict=True):
            if letter == "Z":
                yield _dot(x, y, 4, "black")
            elif letter == "X":
                yield _dot(x, y, 8, "white", "black")
                yield _line(x - 8, y, x + 8, y) + _line(x, y - 8, x, y + 8)
            else:
                yield _gate_box(x, y, letter)

    def _step(self, number: int) -> Iterator[str]:
        step, (x, top) = self._script.steps[number], self._place(self._columns[number])
        ys = [top + self._lanes[qubit] for qubit in step.qubits]
        names = [self._names[each] for each in sorted(step.outcomes)]
        if step.kind is Kind.PAIR:
            yield _line(x, ys[0], x, ys[1], _PAIR, 'stroke-width="2.5"')
            yield from (_dot(x, y, 6, _PAIR) for y in ys)
        elif step.kind is Kind.CHECK:
            yield _line(x, top, x, top + self._bottom + 4, _CHECK, 'stroke-dasharray="4 3"')
            rule = [names[0], *(f"+{name}" for name in names[1:])]
            for row, words in enumerate([*rule, "odd" if number in self._odd else "even"]):
                yield _text(x, top + self._bottom + 12 + 11 * row, words, 10, _CHECK)
        elif step.kind is Kind.MEASURE:
            yield _box(x, ys[0], f"M{step.name}", "!" * step.is_inverted + self._names[number])
        elif step.kind is Kind.CORRECT:
            yield _box(x, ys[0], step.name, f"if {names[0]}", _MESSAGE)
        elif step.kind is not Kind.GATE:
            yield _box(x, ys[0], _STATES.get(step.name, "drop"))
        elif len(ys) == 1:
            yield _gate_box(x, ys[0], step.name)
        else:
            yield from self._two_qubit_gate(step.name, x, ys)

    def svg(self) -> str:
        script, end = self._script, self._columns[-1]
        wires, last = list[str](), dict[int, int]()
        for step, column in zip(script.steps, self._columns, strict=True):
            for qubit in step.qubits:
                if step.kind not in (Kind.PAIR, Kind.RESET):
                    wires += self._wire(qubit, last[qubit], column)
                last[qubit] = column
        for qubit in script.kept:
            x, top = self._place(end)
            y = top + self._lanes[qubit]
            wires += [*self._wire(qubit, last[qubit], end), _line(x, y, x + 26, y)]
            wires.append(_text(x + 42, y, "state", 10))
        width = max(_MARGIN + _WIDTH * min(end + 1, _COLUMNS_IN_A_ROW) + 46, 460)
        height = _GAP + self._rows * self._row_height + 14
        key = _text(54, height - 14, "blue: a raw pair", 11, _PAIR) + _text(
            280, height - 14, "red: a check; if it fails, redo all that met its qubits", 11, _CHECK
        )
        steps = (part for number in range(len(script.steps)) for part in self._step(number))
        size = f'width="{width:g}" height="{height:g}"'
        parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif">',
            f'<rect {size} fill="white"/>',
            *self._bands(width), *wires, *steps, key, "</svg>\n",
        ]  # fmt: skip
        return "\n".join(parts)


def drawn(script: Script) -> str:
    return _Picture(script).svg()
