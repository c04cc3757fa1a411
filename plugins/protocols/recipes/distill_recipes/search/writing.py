"""A plan as the text of a recipe."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import count
from typing import NamedTuple

import stim

from distill_core import State
from distill_recipes.search.plans import (
    Check,
    Fuse,
    Nodes,
    Plan,
    Release,
    Step,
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
    """The text of a recipe, and the qubits of each node."""

    text: str
    memory: Counter[int]


class _Writer:
    def __init__(self) -> None:
        self.lines: list[tuple[str | _Qubit, ...]] = []
        self._held: dict[int, set[int]] = defaultdict(set)

    def add(self, *words: str | _Qubit) -> None:
        self.lines.append(words)

    def _fresh(self, node: int) -> _Qubit:
        place = next(place for place in count() if place not in self._held[node])
        self._held[node].add(place)
        return _Qubit(node, place)

    def _measure(self, gate: str, qubits: Iterable[_Qubit]) -> None:
        self.add(gate, *qubits)
        for node, place in qubits:
            self._held[node].remove(place)

    def make(self, plan: Plan, nodes: Nodes) -> list[_Qubit]:
        """The qubits of the state, in the order of the nodes."""
        if plan:
            return self._do(plan[-1], self.make(plan[:-1], nodes_before(plan[-1], nodes)), nodes)
        pair = list(map(self._fresh, nodes))
        self.add("RX", pair[0])
        self.add("R", pair[1])
        self.add("CX", *pair)
        return pair

    def _do(self, step: Step, state: list[_Qubit], nodes: Nodes) -> list[_Qubit]:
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


def written(plan: Plan, nodes: Nodes, state: State) -> Written:
    """The recipe that makes a GHZ state of any signs on the parties `nodes`."""
    writer = _Writer()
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
    return Written("\n".join(lines) + "\n", memory)
