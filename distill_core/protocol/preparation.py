"""A circuit that prepares a stabilizer state: a graph state, then single-qubit gates."""

from typing import NamedTuple

import numpy as np
import stim

from distill_core.algebra import gf2
from distill_core.model.state import State
from distill_core.protocol.stabilizer_group import Pauli, StabilizerGroup, signed_paulis

# A circuit's text is a key of stored counts, so states up to this size keep Stim's own circuit.
# Stim needs quadratic time or worse to find it.
_MAX_PARTIES_FOR_STIM = 1024


class Gate(NamedTuple):
    """One instruction of a circuit: its name in Stim, and its targets."""

    name: str
    qubits: list[int]


def gates_of(circuit: stim.Circuit) -> list[Gate]:
    """The instructions of a circuit."""
    return [
        Gate(operation.name, [target.value for target in operation.targets_copy()])
        for operation in circuit.flattened()
    ]


def preparation(state: State) -> list[Gate]:
    """Gates that make one copy of a state."""
    if state.parties <= _MAX_PARTIES_FOR_STIM:
        return gates_of(state.tableau().to_circuit("graph_state"))
    return preparation_by_elimination(state)


def preparation_by_elimination(state: State) -> list[Gate]:
    """Gates that make one copy of a state, found by Gaussian elimination.

    Hadamards on the qubits without an X pivot make the X part of the generators invertible.
    Once that is the identity, the Z part is the adjacency matrix of a graph.
    """
    parties = state.parties

    def qubits_of(bits: int) -> list[int]:
        found: list[int] = np.flatnonzero(gf2.from_ints([bits], parties).view(bool)).tolist()
        return found

    generators = signed_paulis(state.generators, state.signs)
    pivots = StabilizerGroup(generators).x_pivots
    hadamards = sum(1 << bit for bit in range(parties) if bit + 1 not in pivots)
    rows = StabilizerGroup(_after_hadamards(each, hadamards) for each in generators).x_pivots
    for top in sorted(rows):
        while others := rows[top].x ^ (1 << (top - 1)):
            rows[top] = rows[top].times(rows[others.bit_length()])

    by_qubit = [rows[parties - qubit] for qubit in range(parties)]
    edges = [
        end
        for qubit, row in enumerate(by_qubit)
        for later_neighbour in qubits_of(row.z & (row.x - 1))
        for end in (qubit, later_neighbour)
    ]
    return [
        Gate("RX", list(range(parties))),
        Gate("CZ", edges),
        Gate("Z", [qubit for qubit, row in enumerate(by_qubit) if row.is_negative]),
        Gate("S", [qubit for qubit, row in enumerate(by_qubit) if row.x & row.z]),
        Gate("H", qubits_of(hadamards)),
    ]


def _after_hadamards(operator: Pauli, qubits: int) -> Pauli:
    swapped = (operator.x ^ operator.z) & qubits
    flipped_ys = (operator.x & operator.z & qubits).bit_count()
    return Pauli(operator.x ^ swapped, operator.z ^ swapped, (operator.phase + 2 * flipped_ys) % 4)
