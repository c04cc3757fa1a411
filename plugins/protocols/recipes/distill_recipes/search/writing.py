"""A plan as the text of a recipe."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import stim

from distill_core import State
from distill_recipes.search.plans import (
    Check,
    Fuse,
    Nodes,
    Plan,
    RecipeStep,
    Release,
    Turn,
    Witnessed,
    nodes_before,
    pick,
)

# A gate on one half of a pair and its conjugate on the other leave the pair as it is.
_H, _S, _ROOT_X = ("H", "H"), ("S", "S_DAG"), ("SQRT_X", "SQRT_X_DAG")
_TURN_GATES = {"ZYX": [_H], "YXZ": [_S], "XZY": [_ROOT_X], "YZX": [_S, _H], "ZXY": [_H, _S]}


class _Qubit(NamedTuple):
    node: int
    place: int


class Written(NamedTuple):
    """The text of a recipe, the qubits of each node, and the most that are live at once."""

    text: str
    memory: Counter[int]
    live: int

    @property
    def size(self) -> int:
        return self.text.count("RX ")


class _Writer:
    def __init__(self, spread: Mapping[int, int]) -> None:
        self.lines: list[tuple[str | _Qubit, ...]] = []
        self.most_live = 0
        self._spread, self._begun = spread, Counter[int]()
        self._free: dict[int, list[int]] = defaultdict(list)  # in the order of their last use

    def add(self, *words: str | _Qubit) -> None:
        self.lines.append(words)

    def _fresh(self, node: int) -> _Qubit:
        free = self._free[node]
        if free and self._begun[node] >= self._spread.get(node, 0):
            return _Qubit(node, free.pop(0 if self._spread else free.index(min(free))))
        self._begun[node] += 1
        return _Qubit(node, self._begun[node] - 1)

    def _measure(self, gate: str, qubits: Iterable[_Qubit]) -> None:
        self.add(gate, *qubits)
        for node, place in qubits:
            self._free[node].append(place)

    def make(self, plan: Plan, nodes: Nodes) -> list[_Qubit]:
        """The qubits of the state, in the order of the nodes."""
        if plan:
            return self._do(plan[-1], self.make(plan[:-1], nodes_before(plan[-1], nodes)), nodes)
        pair = list(map(self._fresh, nodes))
        live = self._begun.total() - sum(map(len, self._free.values()))
        self.most_live = max(self.most_live, live)
        self.add("RX", pair[0])
        self.add("R", pair[1])
        self.add("CX", *pair)
        return pair

    def _do(self, step: RecipeStep, state: list[_Qubit], nodes: Nodes) -> list[_Qubit]:
        match step:
            case Turn():
                for gates in _TURN_GATES[step.images]:
                    for gate, qubit in zip(gates, state, strict=True):
                        self.add(gate, qubit)
            case Release():
                self._measure("MX", [state.pop(0)])
                self.add("CZ", "rec[-1]", state[0])
            case Fuse():
                second = self.make(step.second, pick(nodes, step.second_at))
                ((kept, spent),) = [(a, b) for a in state for b in second if a.node == b.node]
                second.remove(spent)
                self.add("CX", kept, spent)
                self._measure("M", [spent])
                self.add("CX", *(word for qubit in second for word in ("rec[-1]", qubit)))
                state += second
            case Check():
                own = pick(nodes, step.at)
                ancilla = self.make(step.ancilla, own)
                self._touch(ancilla, step.letters, [state[at] for at in step.at])
                self._read(ancilla, step.rechecks, own)
            case Witnessed():
                witness = self.make(step.ancilla, nodes)
                for letters in step.letters:
                    ancilla = self.make(step.ancilla, nodes)
                    for letter, touched in zip(letters, (state, witness), strict=True):
                        self._touch(ancilla, 2 * letter, touched)
                    self._read(ancilla, (), nodes)
                self._read(witness, step.rechecks, nodes)
        return sorted(state, key=lambda qubit: nodes.index(qubit.node))

    def _touch(self, ancilla: list[_Qubit], letters: str, touched: list[_Qubit]) -> None:
        if letters.count("Y") % 4:  # two Ys give the stabilizer a minus sign
            self.add("Z", ancilla[0])
        for letter in dict.fromkeys(letters):
            gates = zip(letters, ancilla, touched, strict=True)
            self.add(f"C{letter}", *(q for own, *qubits in gates if own == letter for q in qubits))

    def _read(self, ancilla: list[_Qubit], rechecks: Plan, nodes: Nodes) -> None:
        for recheck in rechecks:
            self._do(recheck, ancilla, nodes)
        self._measure("MX", ancilla)
        self.add("DETECTOR", *(f"rec[-{back}]" for back in range(1, len(ancilla) + 1)))


def _signing_gates(state: State) -> list[tuple[str, int]]:
    """The gates, each with its party from 0, that turn the usual GHZ state into this one."""
    simulator, parties = stim.TableauSimulator(), state.parties
    simulator.do_tableau(state.tableau(), list(range(parties)))
    flipped = [
        party
        for party in range(1, parties)
        if simulator.peek_observable_expectation(stim.PauliString(f"Z0*Z{party}")) < 0
    ]
    simulator.x(*flipped)
    simulator.cx(*(qubit for party in range(1, parties) for qubit in (0, party)))
    phase = {"+X": [], "-X": ["Z"], "+Y": ["S"], "-Y": ["S_DAG"]}[str(simulator.peek_bloch(0))]
    return [(gate, 0) for gate in phase] + [("X", party) for party in flipped]


def written(
    plan: Plan, nodes: Nodes, state: State, spread: Mapping[int, int] | None = None
) -> Written:
    """The recipe that makes a GHZ state of any signs on the parties `nodes`.

    Args:
        spread: For each node, how many qubits take turns, so that pairs can be made side by side.
            By default as few are used as can be.
    """
    writer = _Writer(spread or {})
    kept = sorted(writer.make(plan, nodes))
    for gate, party in _signing_gates(state):
        writer.add(gate, kept[party])
    qubits = sorted({word for line in writer.lines for word in line if isinstance(word, _Qubit)})
    numbers: dict[str | _Qubit, str] = {qubit: str(number) for number, qubit in enumerate(qubits)}
    memory = Counter(qubit.node for qubit in qubits)
    heads: list[tuple[str | _Qubit, ...]] = [
        (f"QUBIT_COORDS({node})", *(q for q in qubits if q.node == node)) for node in memory
    ]
    lines = (
        " ".join(numbers.get(word, str(word)) for word in line) for line in heads + writer.lines
    )
    return Written("\n".join(lines) + "\n", memory, writer.most_live)
