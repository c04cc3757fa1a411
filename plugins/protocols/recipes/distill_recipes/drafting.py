"""Writing recipes in Python."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from distill_recipes.reading import IDEAL, declarations, raw_pair, read_script, stim_lines
from distill_recipes.steps import Kind, Script

Pair = tuple[int, int]  # two qubits


class RecipeDraft:
    """A recipe that is being written. It hands out qubits, and takes them back when measured.

    Attributes:
        nodes: The node of each qubit so far.
    """

    def __init__(self) -> None:
        self.nodes: list[int] = []
        self._free: list[int] = []
        self._lines: list[str] = []
        self._outcomes = 0

    def qubit(self, node: int) -> int:
        """The lowest free qubit of a node, or else a new one."""
        free = min((each for each in self._free if self.nodes[each] == node), default=None)
        if free is not None:
            self._free.remove(free)
            return free
        self.nodes.append(node)
        return len(self.nodes) - 1

    def reuse_none(self) -> None:
        """Set the free qubits aside, so that what follows can be made beside what went before."""
        self._free.clear()

    def pair(self, first: int, second: int) -> Pair:
        """A raw pair between two nodes."""
        qubits = self.qubit(first), self.qubit(second)
        self._lines.append(raw_pair(*qubits))
        return qubits

    def gate(self, name: str, *qubits: int, is_ideal: bool = False) -> None:
        """One of Stim's gates or resets."""
        self._lines.append(f"{name}{IDEAL * is_ideal} {' '.join(map(str, qubits))}")

    def measure(self, basis: str, *qubits: int, is_ideal: bool = False) -> list[int]:
        """The numbers of the outcomes."""
        self.gate(f"M{basis}".removesuffix("Z"), *qubits, is_ideal=is_ideal)
        self._free += qubits
        self._outcomes += len(qubits)
        return list(range(self._outcomes - len(qubits), self._outcomes))

    def check(self, outcomes: Iterable[int]) -> None:
        """Go on only if the sum of these outcomes is as it would be without noise."""
        records = (f"rec[{each - self._outcomes}]" for each in outcomes)
        self._lines.append(f"DETECTOR {' '.join(records)}")

    def correct(self, pauli: str, qubit: int, outcomes: Iterable[int]) -> None:
        """A Pauli on a qubit, if the sum of these outcomes is odd."""
        if targets := [f"rec[{each - self._outcomes}] {qubit}" for each in outcomes]:
            self._lines.append(f"C{pauli} {' '.join(targets)}")

    def include(self, text: str, nodes: Mapping[int, int]) -> list[int]:
        """Add another recipe, and return the qubits that it leaves, in the order of its nodes.

        Args:
            nodes: Which node here each of its nodes is.
        """
        script = read_script(text)
        own = {qubit: self.qubit(nodes[node]) for qubit, node in sorted(script.nodes.items())}
        steps = [step._replace(qubits=tuple(own[q] for q in step.qubits)) for step in script.steps]
        self._lines += stim_lines(Script({}, steps, []))
        self._outcomes += sum(step.kind is Kind.MEASURE for step in steps)
        self._free += [own[qubit] for qubit in own if qubit not in script.kept]
        return [own[qubit] for qubit in sorted(script.kept, key=script.nodes.__getitem__)]

    def text(self, first: Sequence[int] = ()) -> str:
        """The recipe in Stim's format, with its qubits numbered node by node.

        Args:
            first: Qubits that come first at their nodes, in this order, as several copies must.
        """
        order = sorted(dict.fromkeys([*first, *range(len(self.nodes))]), key=self.nodes.__getitem__)
        numbers = {str(qubit): str(number) for number, qubit in enumerate(order)}
        steps = re.sub(r"(?<=[ !])\d+", lambda found: numbers[found[0]], "\n".join(self._lines))
        nodes = {number: self.nodes[qubit] for number, qubit in enumerate(order)}
        return "\n".join([*declarations(nodes), steps]) + "\n"
