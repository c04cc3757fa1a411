"""Writing recipes in Python."""

from __future__ import annotations

from collections.abc import Iterable

from distill_recipes.reading import raw_pair

Pair = tuple[int, int]  # two qubits


class Draft:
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

    def gate(self, name: str, *qubits: int) -> None:
        self._lines.append(f"{name} {' '.join(map(str, qubits))}")

    def measure(self, basis: str, *qubits: int) -> list[int]:
        """The numbers of the outcomes."""
        self.gate(f"M{basis}".removesuffix("Z"), *qubits)
        self._free += qubits
        self._outcomes += len(qubits)
        return list(range(self._outcomes - len(qubits), self._outcomes))

    def check(self, outcomes: Iterable[int]) -> None:
        records = (f"rec[{each - self._outcomes}]" for each in outcomes)
        self._lines.append(f"DETECTOR {' '.join(records)}")

    def correct(self, pauli: str, qubit: int, outcomes: Iterable[int]) -> None:
        """A Pauli on a qubit, if the sum of these outcomes is odd."""
        if targets := [f"rec[{each - self._outcomes}] {qubit}" for each in outcomes]:
            self._lines.append(f"C{pauli} {' '.join(targets)}")

    def text(self) -> str:
        declared = []
        for node in sorted(set(self.nodes)):
            qubits = (str(qubit) for qubit, at in enumerate(self.nodes) if at == node)
            declared.append(f"QUBIT_COORDS({node}) {' '.join(qubits)}")
        return "\n".join([*declared, *self._lines]) + "\n"
