"""GHZ states and Bell pairs."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import stim

from distill_core import Factories, InputError, LogicalChannel, State, hookimpl, require_size
from distill_core.algebra import Bits
from distill_ghz.closed_form import ghz_infidelity

__all__ = ["ghz_map"]

MAX_PARTIES = 100_000


class GHZ(State):
    """The GHZ state |0...0> + |1...1>.

    Args:
        parties: From 2 to 100,000.
    """

    is_css = True
    is_ghz = True

    def __init__(self, parties: int = 3) -> None:
        # The closed form needs no generators, so they are made only when something asks.
        if not 2 <= parties <= MAX_PARTIES:
            raise InputError(
                f"{parties:,} parties is out of range: 2 to the limit of {MAX_PARTIES:,}"
            )
        self._parties = parties
        self.name = f"ghz:{parties}"

    @property
    def parties(self) -> int:
        return self._parties

    @cached_property
    def generators(self) -> Bits:
        n = self.parties
        require_size(n)
        rows = np.zeros((n, 2 * n), np.uint8)
        rows[0, :n] = 1
        later = np.arange(1, n)
        rows[later, n + later - 1] = rows[later, n + later] = 1
        return rows

    @property
    def signs(self) -> Bits:
        return np.zeros(self.parties, np.uint8)

    def infidelity(self, channels: Sequence[LogicalChannel]) -> float | None:
        return ghz_infidelity(channels)


def bell() -> State:
    """The Bell pair |00> + |11>."""
    state = GHZ(2)
    state.name = "bell"
    return state


def ghz_map(
    measured: str | stim.PauliString,
    parties: int,
    outcome: int = 1,
    z_parts: Sequence[Sequence[int]] | None = None,
) -> stim.PauliString:
    """The stabilizer that a measurement by party 1 of n GHZ states leaves on the others.

    Args:
        measured: The Pauli operator E(a,b) on party 1's n qubits.
        outcome: What the measurement gave: 1 or -1.
        z_parts: The vectors b_2, ..., b_N, which must sum to b. By default party 2 has all of b.

    Returns:
        The signed operator on the n qubits of party 2, then those of party 3, and so on.

    >>> ghz_map("YII", 3)
    stim.PauliString("-Y__X__")
    """
    try:
        operator = stim.PauliString(measured)
    except ValueError as error:
        raise InputError(f"{measured!r} is not a Pauli string") from error
    if parties < 2 or outcome not in (1, -1) or operator.sign.imag:
        raise InputError(
            "it takes 2 or more parties, a Hermitian operator and an outcome of 1 or -1"
        )
    a, b = (part.astype(int) for part in operator.to_numpy())
    parts = [b, *[0 * b] * (parties - 2)] if z_parts is None else [np.array(z) for z in z_parts]
    if [part.shape for part in parts] != [b.shape] * (parties - 1) or (sum(parts) % 2 != b).any():
        raise InputError(f"z_parts must be {parties - 1} vectors that sum to {b.tolist()} mod 2")
    # X on every party stabilizes a copy, and turning two of those X into Y costs a sign.
    pairs_of_y = int(a @ (b + sum(parts))) // 2
    return stim.PauliString.from_numpy(
        xs=np.tile(a, parties - 1).astype(bool),
        zs=np.concatenate(parts).astype(bool),
        sign=outcome * operator.sign * (-1) ** pairs_of_y,
    )


@hookimpl
def distill_states() -> Factories:
    return {"ghz": GHZ, "bell": bell}
