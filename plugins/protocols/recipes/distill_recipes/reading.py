"""From a recipe's text to its steps. Stim parses each line, so that a fault has its line."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

import stim

from distill_core import InputError
from distill_recipes.steps import Kind, RecipeStep, Script, error_at, node_name

MAX_QUBITS = 1_000
MAX_STEPS = 20_000
IDEAL = "[ideal]"  # a tag, as Stim writes it after an instruction's name

_RESETS = {"R": "Z", "RX": "X", "RY": "Y"}
_MEASUREMENTS = {"M": "Z", "MX": "X", "MY": "Y", "MR": "Z", "MRX": "X", "MRY": "Y"}
# By the gate and the place of the outcome among its two targets.
_CORRECTIONS = {
    ("CX", 0): "X", ("CY", 0): "Y", ("CZ", 0): "Z", ("CZ", 1): "Z", ("XCZ", 1): "X",
    ("YCZ", 1): "Y",
}  # fmt: skip
_REPEAT = re.compile(r"REPEAT(?:\[[^]]*\])?\s+(\d{1,18})\s*\{", re.IGNORECASE)
_TOO_LONG = f"the recipe is past the limit of {MAX_STEPS:,} steps"

Line = tuple[int, stim.CircuitInstruction]


def instructions(text: str) -> list[Line]:
    """Each instruction with the number of its line. Loops are written out."""
    lines: list[Line] = []
    loops: list[tuple[int, int, int]] = []  # the line, the repetitions, and where the body starts
    for number, raw in enumerate(re.split(r"\r\n?|\n", text), 1):
        line = raw.partition("#")[0].replace("\xa0", " ").strip().lstrip("\ufeff")
        if loop := _REPEAT.fullmatch(line):
            loops.append((number, int(loop[1]), len(lines)))
        elif line == "}" and loops:
            opened, repetitions, start = loops.pop()
            if start + (len(lines) - start) * repetitions > 3 * MAX_STEPS:
                raise error_at(opened, _TOO_LONG)
            lines[start:] = lines[start:] * min(repetitions, 3 * MAX_STEPS)
        elif "{" in line or "}" in line:
            raise error_at(number, "a loop is `REPEAT N {` and `}`, each on a line of its own")
        elif line:
            try:
                lines += [(number, each) for each in stim.Circuit(line)]
            except (ValueError, IndexError, TypeError) as error:
                reason = str(error).partition("\n")[0][:200]
                raise error_at(number, f"Stim cannot read {line[:60]!r}: {reason}") from None
        if len(lines) > 3 * MAX_STEPS:  # a raw pair takes three lines
            raise error_at(number, _TOO_LONG)
    if loops:
        raise error_at(loops[-1][0], "this loop is never closed")
    return lines


class _Reader:
    """A reset becomes a step only when its qubit is used, since a raw pair needs none."""

    def __init__(self) -> None:
        self._nodes: dict[int, int] = {}
        self._steps: list[RecipeStep] = []
        self._fresh: dict[int, RecipeStep] = {}
        self._live: set[int] = set()
        self._measured_on: dict[int, int] = {}
        self._outcomes: list[int] = []
        self._line, self._is_ideal = 0, False

    def _fault(self, message: str) -> InputError:
        return error_at(self._line, message)

    def _add(self, step: RecipeStep) -> None:
        if len(self._steps) == MAX_STEPS:
            raise self._fault(_TOO_LONG)
        is_tagged = self._is_ideal and step.kind in (Kind.GATE, Kind.MEASURE)
        self._steps.append(step._replace(is_ideal=True) if is_tagged else step)

    def _qubit(self, target: stim.GateTarget) -> int:
        if not target.is_qubit_target:
            raise self._fault("only a Pauli can be controlled, and only by an outcome rec[...]")
        if target.value not in self._nodes:
            raise self._fault(
                f"qubit {target.value} has no node; give it one first, as in "
                f"QUBIT_COORDS(1) {target.value}"
            )
        return int(target.value)

    def _outcome(self, target: stim.GateTarget) -> int:
        if not 0 < -target.value <= len(self._outcomes):
            raise self._fault(f"rec[{target.value}] is before the first measurement")
        return self._outcomes[int(target.value)]

    def _use(self, *qubits: int) -> None:
        for qubit in qubits:
            if qubit in self._fresh:
                self._add(self._fresh.pop(qubit))
                self._live.add(qubit)
            elif qubit not in self._live:
                raise self._fault(
                    f"qubit {qubit} was measured on line {self._measured_on[qubit]}; reset it "
                    "before it is used again"
                )

    def _declare(self, coordinates: list[float], targets: list[stim.GateTarget]) -> None:
        if not coordinates or not 0 <= coordinates[0] <= MAX_QUBITS or coordinates[0] % 1:
            raise self._fault("a qubit's first coordinate is its node: 0 for a hub, or a party")
        node = int(coordinates[0])
        for qubit in (target.value for target in targets):
            if qubit not in self._nodes:
                self._nodes[qubit] = node
                self._reset("Z", qubit)  # as in Stim, every qubit starts in |0>
            if self._nodes[qubit] != node:
                raise self._fault(f"qubit {qubit} is already at {node_name(self._nodes[qubit])}")
            if len(self._nodes) > MAX_QUBITS:
                raise self._fault(f"the recipe is past the limit of {MAX_QUBITS:,} qubits")

    def _reset(self, basis: str, qubit: int) -> None:
        if qubit in self._live:
            self._live.remove(qubit)
            self._add(RecipeStep(Kind.DISCARD, self._line, qubits=(qubit,)))
        self._fresh[qubit] = RecipeStep(
            Kind.RESET, self._line, basis, (qubit,), is_ideal=self._is_ideal
        )

    def _measure(self, name: str, target: stim.GateTarget) -> None:
        qubit, basis = self._qubit(target), _MEASUREMENTS[name]
        self._use(qubit)
        self._outcomes.append(len(self._steps))
        is_inverted = target.is_inverted_result_target
        self._add(RecipeStep(Kind.MEASURE, self._line, basis, (qubit,), is_inverted=is_inverted))
        self._live.remove(qubit)
        self._measured_on[qubit] = self._line
        if name.startswith("MR"):
            self._reset(basis, qubit)

    def _fresh_basis(self, qubit: int) -> str | None:
        return self._fresh[qubit].name if qubit in self._fresh else None

    def _on_one(self, name: str, qubit: int) -> None:
        if name == "H" and (basis := self._fresh_basis(qubit)) in ("X", "Z"):
            self._fresh[qubit] = self._fresh[qubit]._replace(name="X" if basis == "Z" else "Z")
        else:
            self._use(qubit)
            self._add(RecipeStep(Kind.GATE, self._line, name, (qubit,)))

    def _on_two(self, name: str, targets: list[stim.GateTarget]) -> None:
        for place, target in enumerate(targets):
            if target.is_measurement_record_target and (name, place) in _CORRECTIONS:
                qubit, pauli = self._qubit(targets[1 - place]), _CORRECTIONS[name, place]
                self._use(qubit)
                self._add(
                    RecipeStep(Kind.CORRECT, self._line, pauli, (qubit,), (self._outcome(target),))
                )
                return
        a, b = map(self._qubit, targets)
        if self._nodes[a] == self._nodes[b]:
            self._use(a, b)
            self._add(RecipeStep(Kind.GATE, self._line, name, (a, b)))
        elif (name, self._fresh_basis(a), self._fresh_basis(b)) == ("CX", "X", "Z"):
            del self._fresh[a], self._fresh[b]
            self._live |= {a, b}
            self._add(RecipeStep(Kind.PAIR, self._line, qubits=(a, b)))
        else:
            raise self._fault(
                f"{name} {a} {b} joins {node_name(self._nodes[a])} and "
                f"{node_name(self._nodes[b])}; only a raw pair may, which is RX {a}, R {b} and "
                f"then CX {a} {b}"
            )

    def read(self, line: int, instruction: stim.CircuitInstruction) -> None:
        self._line, self._is_ideal = line, f"[{instruction.tag}]" == IDEAL
        name, targets = instruction.name, instruction.targets_copy()
        arguments, gate = instruction.gate_args_copy(), stim.gate_data(name)
        if name == "QUBIT_COORDS":
            self._declare(arguments, targets)
        elif name == "DETECTOR":
            if not targets:
                raise self._fault("this check compares no outcomes")
            self._add(RecipeStep(Kind.CHECK, line, outcomes=tuple(map(self._outcome, targets))))
        elif name in _RESETS:
            for target in targets:
                self._reset(_RESETS[name], self._qubit(target))
        elif name in _MEASUREMENTS and not any(arguments):
            for target in targets:
                self._measure(name, target)
        elif gate.is_unitary and gate.is_single_qubit_gate:
            for target in targets:
                self._on_one(name, self._qubit(target))
        elif gate.is_unitary and gate.is_two_qubit_gate:
            for group in instruction.target_groups():
                self._on_two(name, group)
        elif gate.is_noisy_gate and arguments:
            raise self._fault(
                f"{name} adds noise, and a recipe has none: it comes from --noise and --gate-noise"
            )
        elif name != "TICK":
            raise self._fault(
                f"a recipe has no {name}: it has resets, gates on one or two qubits, "
                "measurements of one qubit, corrections and detectors"
            )

    def script(self) -> Script:
        if not any(self._nodes.values()):
            raise InputError("the recipe has no party; QUBIT_COORDS(1) 0 puts qubit 0 at party 1")
        # A party that is entangled with no other may end on a qubit that was only reset.
        holding = {0} | {self._nodes[qubit] for qubit in self._live}
        for qubit in sorted(self._fresh):
            if self._nodes[qubit] not in holding:
                holding.add(self._nodes[qubit])
                self._use(qubit)
        return Script(self._nodes, self._steps, sorted(self._live))


def read_script(text: str) -> Script:
    reader = _Reader()
    for line, instruction in instructions(text):
        reader.read(line, instruction)
    return reader.script()


def declarations(nodes: Mapping[int, int]) -> list[str]:
    """The lines that give each qubit its node."""
    lines = []
    for node in sorted(set(nodes.values())):
        qubits = sorted(qubit for qubit, at in nodes.items() if at == node)
        lines.append(f"QUBIT_COORDS({node}) {' '.join(map(str, qubits))}")
    return lines


def raw_pair(first: int | str, second: int | str) -> str:
    return f"RX {first}\nR {second}\nCX {first} {second}"


def stim_lines(script: Script) -> Iterator[str]:
    """Each step as Stim writes it, so that a reader can put noise between them."""
    measured: dict[int, int] = {}
    for number, step in enumerate(script.steps):
        qubits = " ".join(map(str, step.qubits))
        records = " ".join(f"rec[{measured[each] - len(measured)}]" for each in step.outcomes)
        basis, tag = step.name.replace("Z", ""), IDEAL * step.is_ideal
        if step.kind is Kind.MEASURE:
            measured[number] = len(measured)
        if step.kind is Kind.PAIR:
            yield raw_pair(*step.qubits)
            continue
        yield {
            Kind.RESET: f"R{basis}{tag} {qubits}",
            Kind.GATE: f"{step.name}{tag} {qubits}",
            Kind.MEASURE: f"M{basis}{tag} {'!' * step.is_inverted}{qubits}",
            Kind.CORRECT: f"C{step.name} {records} {qubits}",
            Kind.CHECK: f"DETECTOR {records}",
            Kind.DISCARD: f"R {qubits}",
        }[step.kind]
