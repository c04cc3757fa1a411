"""The faults of one block, worked out once for a round or a link and then laid side by side.

A block's *layer* t is the change of its outcomes from round t to round t + 1. Layer 0 is the error
of its first outcomes, which only the hub's relations can show. A block's rows are its 2k logical
operators, and then the checks of each layer in turn.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix, hstack, vstack

from distill_circuit.matrices import (
    Indices,
    distinct_rows,
    masked,
    modulo_two,
    selection,
    widened,
    zeros,
)
from distill_circuit.operations import Operations
from distill_circuit.readout import isolated_round, isolated_unencoder
from distill_circuit.schedule import check_sectors
from distill_circuit.unencoder import Unencoder
from distill_core import Code, Network, Noise, Problem
from distill_core.algebra import Bits

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class BlockFaults:
    """Independent faults. In a CSS code each has a column for its X part and one for its Z part.

    Attributes:
        effects: A row for each column: the block's rows that it flips.
        layers: The first layer that each column flips.
        sectors: 0 for a column of X errors, 1 for one of Z errors; all 0 if the code is not CSS.
        parts: Shape (faults, 2): each fault's columns, or -1.
        chances: Each fault's probability.
        erasures: Shape (flags, 2): the columns of each qubit that can be lost, or -1.
        loss: The probability of each flag.
    """

    effects: csr_matrix
    layers: Indices
    sectors: Indices
    parts: Indices
    chances: Floats
    erasures: Indices = field(default_factory=lambda: np.zeros((0, 2), np.intp))
    loss: Floats = field(default_factory=lambda: np.zeros(0))

    def only(self, is_kept: NDArray[np.bool_]) -> BlockFaults:
        """What is left if the other columns are dropped. Flags all stay."""
        labels = np.where(is_kept, np.cumsum(is_kept) - 1, -1)
        return BlockFaults(
            self.effects[is_kept],
            self.layers[is_kept],
            self.sectors[is_kept],
            *merged(relabelled(self.parts, labels), self.chances),
            relabelled(self.erasures, labels),
            self.loss,
        )

    def pooled(self, blocks: int, next_layer: int) -> BlockFaults:
        """The faults that flip layer 0 alone get the combined rate of so many blocks.

        Args:
            next_layer: The first row of layer 1.
        """
        is_later = np.append(self.effects[:, next_layer:].getnnz(axis=1) > 0, False)
        is_shared = ~is_later[self.parts].any(axis=1)
        odd = (1 - (1 - 2 * self.chances) ** blocks) / 2
        return replace(
            self, chances=np.where(is_shared, np.maximum(odd, self.chances), self.chances)
        )


def relabelled(parts: Indices, labels: Indices) -> Indices:
    """Pairs of columns under new numbers. -1 stays."""
    return np.append(labels, -1)[parts]


def merged(parts: Indices, chances: Floats) -> tuple[Indices, Floats]:
    """Faults with equal columns made one, which happens when an odd number of them do."""
    low, high = parts.min(axis=1), parts.max(axis=1)
    is_real = (low != high) & (chances > 0)
    base = high.max(initial=0) + 2
    keys, which = np.unique((high * base + low + 1)[is_real], return_inverse=True)
    # With a column for each set of equal faults, a column's prior is the set's probability.
    no_rows, sets = zeros(0, len(keys)), selection(which, len(keys))
    problem = Problem(no_rows, no_rows, faults=sets, fault_probabilities=chances[is_real])
    return np.column_stack([keys // base, keys % base - 1]), problem.priors


def side_by_side(pieces: Sequence[BlockFaults]) -> BlockFaults:
    """All the faults of pieces whose rows are numbered alike."""
    starts = np.cumsum([0, *(len(piece.layers) for piece in pieces)])

    def renumbered(lists: list[Indices]) -> Indices:
        pairs = zip(lists, starts, strict=False)
        return np.vstack([np.where(each >= 0, each + start, -1) for each, start in pairs])

    return BlockFaults(
        vstack([piece.effects for piece in pieces], format="csr"),
        np.concatenate([piece.layers for piece in pieces]),
        np.concatenate([piece.sectors for piece in pieces]),
        renumbered([piece.parts for piece in pieces]),
        np.concatenate([piece.chances for piece in pieces]),
        renumbered([piece.erasures for piece in pieces]),
        np.concatenate([piece.loss for piece in pieces]),
    )


def data_effects(code: Code, basis: Bits) -> csr_matrix:
    """For an X on each qubit, then a Z: the logical operators and the checks that it flips."""
    return csr_matrix(np.roll(np.vstack([basis, code.checks]), code.n, axis=1).T)


def of_round(code: Code, basis: Bits, operations: Operations) -> BlockFaults:
    """The faults of a noisy round, which lies between layers 0 and 1. Stim finds their effects.

    Args:
        basis: The logical operators to follow.
    """
    return _of_circuit(code, basis, partial(isolated_round, code, operations))


def of_unencoder(unencoder: Unencoder, operations: Operations) -> BlockFaults:
    """The faults of an un-encoder, which show in layer 0 if they flip any check."""
    circuit = partial(isolated_unencoder, unencoder, operations)
    return _of_circuit(unencoder.code, unencoder.basis, circuit)


def _of_circuit(code: Code, basis: Bits, circuit_watching: Callable[[Bits], str]) -> BlockFaults:
    # In a CSS code, the Z half of a logical operator sees a fault's X part, and the reverse.
    is_z_half = np.arange(2 * code.n) >= code.n
    is_split = is_z_half if code.is_css else np.ones_like(is_z_half)
    watched = np.vstack([basis * is_split, basis * ~is_split])
    found = Network(circuit_watching(watched), [], 1, code.k).fault_problem()
    assert found.fault_probabilities is not None
    seen, flipped = found.checks.T.tocsr(), found.observables.T.tocsr()
    sectors, logicals = np.tile(check_sectors(code), 2), len(basis)
    halves = [
        hstack([flipped[:, sector * logicals :][:, :logicals], masked(seen, sectors == sector)])
        for sector in (0, 1)
    ]
    effects = modulo_two(vstack(halves))
    firsts, labels = distinct_rows(effects)
    effects = effects[firsts]
    is_early = effects[:, logicals : logicals + len(code.checks)].getnnz(axis=1) > 0
    return BlockFaults(
        effects,
        np.where(is_early, 0, 1),
        firsts // max(1, found.columns),
        *merged(labels.reshape(2, -1).T, found.fault_probabilities),
    )


def _as_independent(paulis: Floats) -> Floats:
    """Rates of independent X, Y and Z that make the same channel, or are near it if none do."""
    flipping = 2 * (paulis.sum(axis=1, keepdims=True) - paulis)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log1p(-flipping)
        rates = -np.expm1(logs.sum(axis=1, keepdims=True) / 2 - logs) / 2
    is_exact = (rates >= 0).all(axis=1) & (flipping < 1).all(axis=1)
    return np.where(is_exact[:, None], rates, paulis)


def of_noise(code: Code, basis: Bits, noise: Noise) -> BlockFaults:
    """Noise on the data between two rounds, which shows in layer 0.

    Args:
        basis: The logical operators to follow.
        noise: Pauli errors and heralded loss.
    """
    paulis, loss = noise.rates(code.n)
    effects, n = data_effects(code, basis), code.n
    x, z, none = np.arange(n), n + np.arange(n), np.full(n, -1)
    if code.is_css:
        y, sectors = (x, z), np.repeat([0, 1], n)
    else:
        y, sectors = (n + z, none), np.zeros(3 * n, np.intp)
        effects = modulo_two(vstack([effects, effects[:n] + effects[n:]]))
    effects = widened(effects, len(basis) + 2 * len(code.checks))
    flags = n if loss.any() else 0
    return BlockFaults(
        effects,
        np.zeros_like(sectors),
        sectors,
        *merged(np.hstack([(x, none), y, (z, none)]).T, _as_independent(paulis).T.ravel()),
        np.column_stack([x, z])[:flags],
        np.array(loss[:flags]),
    )
