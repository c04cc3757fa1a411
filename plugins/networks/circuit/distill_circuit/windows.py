"""Turns a window, some layers of some blocks, into a step of the decoder.

A window explains all its detectors, but commits only the faults of its early layers. What those do
to later detectors is passed on, and the next window decodes the rest again with more to go by.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix, hstack, vstack

from distill_circuit import faults
from distill_circuit.faults import BlockFaults
from distill_circuit.layout import DetectorLayout
from distill_circuit.matrices import (
    Indices,
    distinct_rows,
    fingerprint,
    masked,
    modulo_two,
    ones_at,
    row_hashes,
    selection,
    widened,
)
from distill_circuit.operations import Operations
from distill_circuit.schedule import check_sectors
from distill_core import Noise, Problem, Step

# Parties that get the same wrong outcome do best to explain it by data errors, if they can: their
# corrections then cancel. So this prior is not its true rate, but far below any other.
_NEGLIGIBLE_PRIOR = 1e-15


@dataclass(frozen=True)
class Window:
    """What one use of the decoder sees, and what it decides.

    A fault is in layer 0 if it flips a relation, and otherwise in the first layer that it flips.

    Attributes:
        parties: Whose blocks it sees.
        first: The first layer that it sees.
        committed: The last layer whose faults it commits; None for all that it sees.
        last: The last layer that it sees, counted from each block's end if negative.
        relations: The detectors of layer 0 that it sees.
        sector: 0 for X errors alone, 1 for Z errors alone; None for both.
        sources: The source noise to expect on each block; empty for none.
        follows: Whether its first detectors rest on an earlier decision. If that was wrong, they
            can show a syndrome that no fault makes, so each gets a fault that flips it alone.
        pooled_blocks: How many blocks' faults in layer 0 alone these detectors cannot tell apart.
        is_partial: Whether it leaves those faults, and so the relations, to a later window.
        reports: If given, its answer is passed on to just these rows of the network.
        votes: If given, it passes on only the first block's source errors, a qubit to each row.
    """

    parties: tuple[int, ...]
    first: int
    committed: int | None
    last: int
    relations: Sequence[int] = ()
    sector: int | None = None
    sources: Sequence[Noise] = ()
    follows: bool = False
    pooled_blocks: int = 1
    is_partial: bool = False
    reports: Sequence[int] | None = None
    votes: Sequence[int] = ()


class _WindowBlock(NamedTuple):
    """One block's share of a window. The arrays have an entry for each column of `faults`."""

    faults: BlockFaults
    effects: csr_matrix
    is_seen: NDArray[np.bool_]
    is_committed: NDArray[np.bool_]
    layers: Indices
    finished: Indices
    heralds: list[int]


class Windows:
    """Makes the steps of one network. Equal windows share a problem, and so a compiled decoder.

    Args:
        rounds: The rounds at the hub and at each relay.
    """

    def __init__(self, layout: DetectorLayout, operations: Operations, rounds: int) -> None:
        self.layout, self.operations, self.rounds = layout, operations, rounds
        self._checks, self._logicals = len(layout.code.checks), len(layout.basis)
        self._sectors = check_sectors(layout.code)
        self._round = faults.of_round(layout.code, layout.basis, operations)
        self._ending = layout.unencoder and faults.of_unencoder(layout.unencoder, operations)
        self._noises: dict[tuple[bytes, bytes], BlockFaults] = {}
        self._stacks: dict[tuple[object, ...], BlockFaults] = {}
        self._problems: dict[tuple[object, ...], Problem] = {}

    def steps(self, window: Window) -> list[Step]:
        """The window's step; none if it has nothing to decode."""
        layout = self.layout
        blocks = [
            self._block(window, *each) for each in zip_longest(window.parties, window.sources)
        ]
        detectors = np.concatenate([window.relations, *(b.layers.ravel() for b in blocks)])
        detectors = detectors[detectors >= 0].astype(np.intp)
        effects = vstack([block.effects for block in blocks], format="csr")
        seen = _rows_kept(effects[:, detectors], [block.is_seen for block in blocks])
        if window.votes:  # The first columns are those of the source.
            shape = (effects.shape[0], max(window.votes) + 1)
            passed = ones_at(range(len(window.votes)), window.votes, shape)
        else:
            passed = _rows_kept(effects, [block.is_committed for block in blocks])
            passed = masked(passed, self._is_passed_on(window, blocks))
        firsts, labels = distinct_rows(hstack([seen, passed], format="csr"))
        checks = seen[firsts]
        lone = _without_single_fault(checks, self._inherited_detectors(window, blocks))
        if not (checks.nnz or len(lone)):
            return []
        targets, effects, observables = _distinct_columns(passed[firsts])
        key = (
            *(block.faults for block in blocks),
            *fingerprint([checks, observables]),
            labels.tobytes(),
            lone.tobytes(),
        )
        if key not in self._problems:
            together = faults.side_by_side([block.faults for block in blocks])
            self._problems[key] = _problem(together, labels, checks, observables, lone)
        heralds = [herald for block in blocks for herald in block.heralds]
        is_judging = layout.unencoder is None and any(
            self._last(window, party) == layout.judging_layer(party) for party in window.parties
        )
        problem = self._problems[key]
        return [Step(problem, detectors.tolist(), heralds, targets, effects, is_judging=is_judging)]

    def _last(self, window: Window, party: int) -> int:
        return window.last % (self.layout.judging_layer(party) + 1)

    def _is_passed_on(self, window: Window, blocks: list[_WindowBlock]) -> NDArray[np.bool_]:
        """Marks the rows of the network that a later step, or the result, still reads."""
        if window.reports is not None:
            is_reported = np.zeros(self.layout.width, bool)
            is_reported[list(window.reports)] = True
            return is_reported
        is_passed = np.ones(self.layout.width, bool)
        is_passed[list(window.relations)] = window.is_partial
        for block in blocks:
            is_passed[block.finished[block.finished >= 0]] = False
        return is_passed

    def _inherited_detectors(self, window: Window, blocks: list[_WindowBlock]) -> int:
        """How many of the window's first detectors rest on an earlier decision."""
        if not window.follows:
            return 0
        return len(window.relations) or int((blocks[0].layers[:1] >= 0).sum())

    def _block(self, window: Window, party: int, source: Noise | None) -> _WindowBlock:
        layout, last = self.layout, self._last(window, party)
        # Faults in the first round that flip no relation count as in layer 1.
        start = 0 if window.first <= 1 else window.first
        rounds = range(max(start - 1, 0), min(last + 1, layout.judging_layer(party)))
        placed = [(self._round, layer - start) for layer in rounds]
        if self._ending and last == layout.judging_layer(party):
            placed.append((self._ending, last - start))
        if source is not None:
            placed.insert(0, (self._of_noise(source), 0))
        heralds = []
        for station in range(max(1, -(-start // self.rounds)), last // self.rounds + 1):
            if station <= len(layout.segments[party]):
                segment = layout.segments[party][station - 1]
                placed.append((self._of_noise(segment.noise), station * self.rounds - start))
                heralds += segment.heralds
        depth = last - start + 1
        stack = self._stack(tuple(placed), depth, window.sector, window.pooled_blocks)
        effects = modulo_two(stack.effects @ layout.rows(party, start, depth + 1))
        is_related = masked(effects, layout.is_relation).getnnz(axis=1) > 0
        layers = np.where(is_related, 0, np.maximum(start + stack.layers, 1))
        committed = last if window.committed is None else window.committed
        is_seen = layers >= window.first
        is_committed = is_seen & (layers <= committed)
        if window.is_partial:
            is_committed &= stack.effects[:, self._logicals + self._checks :].getnnz(axis=1) > 0
        own = layout.layers[party]
        if window.sector is not None:
            own = own[:, self._sectors == window.sector]
        own = own[max(window.first, 1) - 1 : last]
        finished = own[: max(0, committed - max(window.first, 1) + 1)].ravel()
        return _WindowBlock(stack, effects, is_seen, is_committed, own, finished, heralds)

    def _of_noise(self, noise: Noise) -> BlockFaults:
        key = (noise.paulis.tobytes(), noise.erasure.tobytes())
        if key not in self._noises:
            self._noises[key] = faults.of_noise(self.layout.code, self.layout.basis, noise)
        return self._noises[key]

    def _stack(
        self,
        placed: tuple[tuple[BlockFaults, int], ...],
        depth: int,
        sector: int | None,
        pooled_blocks: int,
    ) -> BlockFaults:
        """The faults that begin in `depth` layers, from pieces that are each put at a layer."""
        key = (placed, depth, sector, pooled_blocks)
        if key not in self._stacks:
            trimmed: dict[tuple[BlockFaults, bool, bool], BlockFaults] = {}
            pieces = []
            for piece, layer in placed:
                if (kind := (piece, layer < 0, layer == depth - 1)) not in trimmed:
                    is_kept = (piece.layers + layer >= 0) & (piece.layers + layer < depth)
                    is_kept &= sector is None or piece.sectors == sector
                    trimmed[kind] = piece.only(is_kept)
                own = trimmed[kind]
                if pooled_blocks > 1 and layer == 0 and piece is self._round:
                    own = own.pooled(pooled_blocks, self._logicals + self._checks)
                pieces.append(self._moved(own, layer, depth))
            self._stacks[key] = faults.side_by_side(pieces)
        return self._stacks[key]

    def _moved(self, piece: BlockFaults, layer: int, depth: int) -> BlockFaults:
        columns, rows = piece.effects.nonzero()
        rows = np.where(rows < self._logicals, rows, rows + layer * self._checks)
        shape = (len(piece.layers), self._logicals + (depth + 1) * self._checks)
        return replace(piece, effects=ones_at(columns, rows, shape), layers=piece.layers + layer)


def _rows_kept(matrix: csr_matrix, marks: list[NDArray[np.bool_]]) -> csr_matrix:
    """The matrix with zeros in the rows that are not marked."""
    kept = matrix.copy()
    kept.data[~np.repeat(np.concatenate(marks), np.diff(kept.indptr))] = 0
    return modulo_two(kept)


def _without_single_fault(columns: csr_matrix, count: int) -> Indices:
    """Those of the first `count` detectors that no column flips alone."""
    return np.setdiff1d(np.arange(count), columns[columns.getnnz(axis=1) == 1].indices)


def _distinct_columns(passed: csr_matrix) -> tuple[list[int], csr_matrix, csr_matrix]:
    """The rows of the network that are flipped, each one's observable, and the observables.

    Rows that the same columns flip share an observable. The order depends on those columns alone.
    """
    targets = np.unique(passed.indices)
    rows = passed[:, targets].T.tocsr()
    _, firsts, which = np.unique(row_hashes(rows), return_index=True, return_inverse=True)
    return targets.tolist(), selection(which, len(firsts)), rows[firsts]


def _pairs(parts: Indices, width: int) -> csr_matrix:
    rows, places = np.nonzero(parts >= 0)
    return ones_at(rows, parts[rows, places], (len(parts), width))


def _problem(
    found: BlockFaults, labels: Indices, columns: csr_matrix, observables: csr_matrix, lone: Indices
) -> Problem:
    """The faults under their columns' new labels, and one that flips each of `lone` alone."""
    count = columns.shape[0]
    width = count + len(lone)
    parts, chances = faults.merged(faults.relabelled(found.parts, labels), found.chances)
    lone_parts = np.column_stack([np.arange(count, width), np.full(len(lone), -1)])
    erasures = faults.relabelled(found.erasures, labels)
    erasures[erasures[:, 0] == erasures[:, 1], 1] = -1
    return Problem(
        vstack([columns, selection(lone, columns.shape[1])]).T.tocsr(),
        widened(observables, width),
        faults=_pairs(np.vstack([parts, lone_parts]), width),
        fault_probabilities=np.append(chances, np.full(len(lone), _NEGLIGIBLE_PRIOR)),
        erasures=_pairs(erasures, width) if len(erasures) else None,
        flag_probabilities=found.loss if len(erasures) else None,
    )
