"""`bp4` on a circuit's problem: from packed syndromes to the search, and back to columns."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix, identity, vstack

from distill_bposd.circuits.attempts import Shots
from distill_bposd.circuits.graph import CircuitTables, Indices, Lists
from distill_bposd.circuits.min_sum import Marks
from distill_bposd.circuits.search import CircuitSearch
from distill_bposd.circuits.settings import CircuitSettings
from distill_bposd.circuits.splicing import add_effects
from distill_bposd.jit import kernel
from distill_bposd.lanes import lowest_bit
from distill_core import Answer, Problem
from distill_core.algebra import Bits, Packed, pack, pack_rows, unpack

_ONE = np.uint64(1)


@kernel
def _deal_out(batch: Packed, rows: Indices, ends: Indices, items: Indices) -> None:
    """Advance each shot's end by its set bits, and if there are `items`, write their places."""
    for word in range(len(batch)):
        for place in range(len(rows)):
            bits = batch[word, rows[place]]
            while bits:
                shot = 64 * word + lowest_bit(bits)
                if len(items):
                    items[ends[shot]] = place
                ends[shot] += 1
                bits &= bits - _ONE


def _by_shot(batch: Packed, rows: Indices) -> Lists:
    """For each shot of a batch of shape (words, any), the places in `rows` of its set bits."""
    counts = np.zeros(64 * len(batch) + 1, np.uint32)
    _deal_out(batch, rows, counts[1:], counts[:0])
    starts = np.cumsum(counts, dtype=np.uint32)
    items = np.empty(starts[-1], np.uint32)
    _deal_out(batch, rows, starts.copy(), items)
    return Lists(starts, items)


class CorrelatedMinSum:
    """Decodes the faults of a circuit, with the correlation between its sectors.

    Sampling gets flips, which take far less memory than corrections. A memory experiment has a
    sector that no observable depends on, and sampling does not wait for that one to settle.

    Args:
        problem: It has `faults` and `fault_probabilities`, and may have `erasures`.
    """

    def __init__(self, problem: Problem, settings: CircuitSettings) -> None:
        self._tables = tables = CircuitTables(problem)
        self._search = CircuitSearch(tables, settings)
        self._to_flips = self._effects(problem.observables.T.tocsr())
        self._usual_flips = (problem.observables @ tables.usual % 2).astype(np.uint64)
        self._usual_checks = np.flatnonzero(problem.checks @ tables.usual % 2)
        self._unused_checks = np.setdiff1d(np.arange(problem.checks.shape[0]), tables.rows)
        losses = csr_matrix((0, problem.columns)) if problem.erasures is None else problem.erasures
        flags, columns = losses.nonzero()
        is_seen = tables.column_variables[columns] >= 0
        self._loss_flags = flags[is_seen].astype(np.uint32)
        self._loss_columns = columns[is_seen].astype(np.uint32)
        self._is_observed = self._observed_sectors(problem)
        # Compile now, so that the time is not taken for that of sampling.
        self.decode_packed(np.zeros((problem.checks.shape[0], 0), np.uint64), None)
        self._search.compile_kernels()

    def _observed_sectors(self, problem: Problem) -> Marks:
        """The sectors that have a part in a fault, or a loss, that flips an observable."""
        tables, sectors = self._tables, self._tables.weights.sectors
        is_observed = np.zeros(len(tables.graph.first_checks) - 1, np.bool_)
        flips = problem.observables.getnnz(axis=0) > 0
        is_seen = tables.column_variables >= 0
        is_observed[sectors[tables.column_variables[flips & is_seen]]] = True
        singles, pairs = tables.causes[: len(sectors)], tables.causes[len(sectors) :]
        is_observed[sectors[singles @ flips.astype(int) > 0]] = True
        # A column that no check sees can be inferred from the rest of its fault.
        has_unseen = pairs @ (flips & ~is_seen).astype(int) > 0
        is_observed[sectors[tables.weights.partners.items[has_unseen]]] = True
        return is_observed

    def _shots(self, syndromes: Packed, erased: Packed | None) -> tuple[Shots, Indices]:
        """The batch as lists, and the column of each erased variable."""
        by_word = np.ascontiguousarray(syndromes.T)
        defects = _by_shot(by_word, self._tables.rows.astype(np.uint32))
        if erased is None:
            starts, losses = _by_shot(by_word, self._loss_flags[:0])
        else:
            starts, losses = _by_shot(np.ascontiguousarray(erased.T), self._loss_flags)
        columns = self._loss_columns[losses]
        variables = self._tables.column_variables[columns].astype(np.uint32)
        return Shots(defects, Lists(starts, variables)), columns

    def _effects(self, of_columns: csr_matrix) -> Lists:
        """As `add_effects` takes them, from a matrix with a row for each column."""
        effects = vstack([self._tables.causes @ of_columns, of_columns], format="csr")
        effects.data &= 1
        effects.eliminate_zeros()
        return Lists.of(effects)

    @cached_property
    def _to_columns(self) -> Lists:
        return self._effects(identity(len(self._tables.usual), np.uint8, "csr"))

    def _without_usual(self, syndromes: Packed) -> Packed:
        syndromes = syndromes.copy()
        syndromes[self._usual_checks] = ~syndromes[self._usual_checks]
        return syndromes

    def decode_packed(self, syndromes: Packed, erased: Packed | None) -> Answer:
        """The flips of a packed batch.

        Args:
            syndromes: Shape (checks, words).
            erased: Shape (flags, words), or None.
        """
        syndromes = self._without_usual(syndromes)
        shots, lost = self._shots(syndromes, erased)
        answers, is_met = self._search(shots, self._is_observed)
        flips = -self._usual_flips[:, None].repeat(syndromes.shape[1], axis=1)
        add_effects(self._tables.weights, self._to_flips, shots, lost, answers, flips)
        is_impossible = np.bitwise_or.reduce(syndromes[self._unused_checks], axis=0)
        return Answer(flips=flips, failed=pack_rows(~is_met[None])[0] | is_impossible)

    def __call__(self, syndromes: Bits, erased: Bits | None = None) -> Bits:
        weights, batch = self._tables.weights, self._without_usual(pack(syndromes))
        shots, lost = self._shots(batch, None if erased is None else pack(erased))
        answers = self._search(shots, self._is_observed)[0]
        columns = np.zeros((len(self._tables.usual), batch.shape[1]), np.uint64)
        add_effects(weights, self._to_columns, shots, lost, answers, columns)
        if not self._is_observed.all():
            # The other sectors are put right with columns that flip no observable.
            is_other = pack_rows(~self._is_observed[None, weights.sectors])
            changes = (answers ^ self._search(shots, ~self._is_observed)[0]) & is_other
            add_effects(weights, self._to_columns, shots, lost, changes, columns)
        columns[self._tables.usual == 1] ^= ~np.uint64(0)
        return unpack(columns, len(syndromes))
