"""A party's recovery as a `Step`: what is decoded, and which observables the answer flips."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from distill_core.algebra import gf2, logicals, pauli
from distill_core.algebra.gf2 import Bits
from distill_core.model.network import Step
from distill_core.model.noise import Noise
from distill_core.model.problem import Problem, sparse
from distill_core.protocol.pairing import Pairing

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class Recoveries:
    """Makes the steps of one network. Equal blocks share a problem, and so a compiled decoder."""

    def __init__(self, pairing: Pairing) -> None:
        self._pairing, self._code = pairing, pairing.code
        self._problems: dict[tuple[bytes, bytes], Problem] = {}
        self._effects: dict[tuple[bytes, bool], csr_matrix] = {}

    @cached_property
    def known_of_recovery(self) -> Bits:
        """Shape (2k + checks, 2n): takes a recovery to its logical class and its syndrome."""
        return np.vstack([logicals.class_map(self._code.basis), pauli.swapped(self._code.checks)])

    @cached_property
    def _class_in_pairing(self) -> Bits:
        # The copies' logical operators are the code's own ones times checks, so a recovery acts
        # on them through its syndrome too.
        return gf2.express(logicals.class_map(self._pairing.basis), self.known_of_recovery)[0]

    @cached_property
    def _generators_on(self) -> list[list[int]]:
        """For each party, the generators of the state that act on its qubit."""
        found: list[list[int]] = [[] for _ in range(self._pairing.state.parties)]
        for index, generator in enumerate(self._pairing.encoded.generators):
            x, z = pauli.halves(generator)
            for party in np.flatnonzero((x | z).astype(bool)).tolist():
                found[party].append(index)
        return found

    def problem(self, noise: Noise) -> Problem:
        """The decoding problem of one block."""
        key = (noise.paulis.tobytes(), noise.erasure.tobytes())
        if key not in self._problems:
            self._problems[key] = Problem.of(self._code, noise)
        return self._problems[key]

    def step(
        self, party: int, noise: Noise, detectors: list[int], heralds: list[int], *, watched: bool
    ) -> Step:
        """One use of the decoder. Its targets are observables, numbered from 0.

        Args:
            party: Whose block is corrected, from 0.
            noise: What the decoder is told of.
            detectors: The detector of each check.
            heralds: The detector that flags the loss of each qubit; empty without loss.
            watched: Whether the circuit has observables for each party's own logical error.
        """
        k, parties = self._code.k, self._pairing.state.parties
        generators = self._generators_on[party]
        targets = [copy * parties + generator for copy in range(k) for generator in generators]
        if watched:
            targets += [k * (parties + 2 * party) + bit for bit in range(2 * k)]
        letters = self._pairing.encoded.generators[np.ix_(generators, [party, parties + party])]
        key = (letters.tobytes(), watched)
        if key not in self._effects:
            copies = np.eye(k, dtype=np.uint8)
            x, z = pauli.halves(letters)
            flipped_by = np.hstack([np.kron(copies, z), np.kron(copies, x)]).astype(np.uint8)
            effects = gf2.matmul(flipped_by, self._class_in_pairing)
            if watched:
                effects = np.vstack([effects, np.eye(2 * k, effects.shape[1], dtype=np.uint8)])
            self._effects[key] = sparse(effects)
        return Step(self.problem(noise), detectors, heralds, targets, self._effects[key])
