"""Single-qubit Cliffords that turn a state into a CSS state.

A state is CSS if dropping the Z part on every qubit maps its group into itself. In another local
frame that projection is a matrix [[p, q], [r, p + 1]] with qr = 0 on each qubit, and keeping the
group is a linear condition on p, q and r.
"""

import numpy as np
import stim

from distill_core.algebra import gf2, pauli
from distill_core.model.state import State

# The gate that takes the image of the projection (p, q, r) to X, and its kernel to Z.
_GATES = {
    (1, 0, 0): "I",
    (0, 0, 0): "H",
    (1, 1, 0): "S",
    (1, 0, 1): "SQRT_X",
    (0, 1, 0): "C_XYZ",
    (0, 0, 1): "C_ZYX",
}


def gates_to_css(state: State) -> list[str] | None:
    """One Stim gate for each party, or None if no such gates exist."""
    n = state.parties
    xs, zs = map(gf2.to_ints, pauli.halves(state.generators))
    rows = [(x, z, x | z) for x, z in zip(xs, zs, strict=True)]
    # The projection of each generator must commute with every generator. That is one equation
    # for each pair, held as the bits [q | r | p | constant].
    equations = gf2.Span()
    for i, (ux, uz, support) in enumerate(rows):
        for vx, vz, other in rows[: i + 1]:
            if support & other:
                terms = ((ux & vx) << 2 * n) | ((uz & vz) << n) | ((ux & vz) ^ (uz & vx))
                equations.add((terms << 1) | ((uz & vx).bit_count() % 2))
        if 1 in equations.rows:  # the equation 0 = 1
            return None
    matrix = gf2.from_ints(list(equations.rows.values()), 3 * n + 1)
    *changes, solution = gf2.nullspace(matrix)[:, :-1].reshape(-1, 3, n)
    # qr is constant on each entangled part of the state, so each part can reach qr = 0 alone.
    for change in changes:
        changed = solution ^ change
        improved = (solution[0] & solution[1]) > (changed[0] & changed[1])
        solution[:, improved] = changed[:, improved]
    if (solution[0] & solution[1]).any():
        return None
    return [_GATES[p, q, r] for q, r, p in solution.T.tolist()]


def after_gates(state: State, gates: list[str]) -> State:
    """The state after one gate on each qubit, generator for generator.

    Args:
        state: The state before.
        gates: The Stim name of a single-qubit Clifford gate for each party.
    """
    circuit = stim.Circuit("\n".join(f"{gate} {qubit}" for qubit, gate in enumerate(gates)))
    stabilizers = map(pauli.to_stim, state.generators, np.asarray(state.signs))
    return State.from_stim([each.after(circuit) for each in stabilizers], state.name)
