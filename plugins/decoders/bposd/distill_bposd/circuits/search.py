"""Stages of decoding: one attempt at every shot, more at the doubtful ones, ordered statistics.

Each sector of a shot is in doubt, or not, by itself. Which stages it meets depends on that shot's
own results alone.
"""

from typing import NamedTuple

import numpy as np

from distill_bposd.circuits.graph import TYPICAL, CircuitTables, Lists
from distill_bposd.circuits.min_sum import Integers, Marks, Shots, Space, propagate
from distill_bposd.circuits.pruning import pruned, spread
from distill_bposd.circuits.splicing import splice
from distill_bposd.lanes import WIDTH
from distill_bposd.osd import Columns, ordered_statistics
from distill_bposd.shots import marked
from distill_core.algebra import Packed, pack_rows, unpack_rows

# These were tuned on memory circuits of bicycle and surface codes.
_PATIENCE = 0.8  # times the root of a sector's defects: the sweeps after which it is in doubt
_FIRST_RETRIES = 2  # each later wave has twice as many
_NOTABLE_SAVING = TYPICAL // 2
_CONFIRMATIONS = 4  # settled attempts that, with a wave that saves nothing notable, end a doubt
_FRUITLESS_WAVES = 4  # in a row, after which missed checks are left to ordered statistics
_FORCED_ATTEMPTS = 4  # that end in ordered statistics
_FORCED_SWEEPS = 10

# On a large graph, the first attempt ends at the first doubt, and retries take its suspects alone.
_PRUNED_FROM = 12_000  # variables
_MOST_SUSPECTS = 1 / 6  # of the variables
_LEAST_SWEEPS, _PRUNED_SWEEPS = 3, 16
_QUORUM = (
    16  # of a word of retries: if so many settle, the shot is easy, and the others are dropped
)

_WORDS_AT_ONCE = 1 << 21  # of decisions


class CircuitSettings(NamedTuple):
    """The options of `bp4` that bear on circuits."""

    iterations: int
    order: int
    retries: int
    patience: int | None


class CircuitSearch:
    """Finds a light set of variables with a given syndrome."""

    def __init__(self, tables: CircuitTables, settings: CircuitSettings) -> None:
        self._graph, self._weights, self._settings = tables.graph, tables.weights, settings
        self._space = Space.of(tables.graph)
        self._words = (len(tables.weights.costs) + 63) // 64
        is_large = len(tables.weights.costs) >= _PRUNED_FROM
        self._prunes = settings.retries > 0 and is_large and tables.is_large_code

    def __call__(self, shots: Shots, is_needed: Marks) -> tuple[Packed, Marks]:
        """Decode a batch.

        Args:
            is_needed: For each sector, whether its checks have to be met. The others still
                inform those that do.

        Returns:
            Shape (shots, words): a bit for each variable.
            Shape (shots,): whether that meets the checks that are needed.
        """
        defects, settings = self._defects_by_sector(shots) * is_needed, self._settings
        patience = np.maximum(1, _PATIENCE * np.sqrt(defects))
        if settings.patience:
            patience[:] = settings.patience
        chosen = np.flatnonzero(np.diff(shots.defects.starts))
        most_sweeps, suspects = np.full(len(chosen), settings.iterations), None
        if self._prunes:
            longest = np.maximum(patience[chosen].max(axis=1), _LEAST_SWEEPS).astype(np.int64)
            most_sweeps = np.minimum(most_sweeps, longest)
            suspects = np.zeros((len(chosen), self._words), np.uint64)
        answers = np.zeros((len(defects), self._words), np.uint64)
        sweeps, is_open = np.ones(defects.shape, np.int64), np.tile(is_needed, (len(chosen), 1))
        answers[chosen], sweeps[chosen] = propagate(
            self._graph, self._space, shots, chosen, is_open, 0, 1, most_sweeps, suspects
        )
        is_met = (sweeps > 0) | ~is_needed
        if suspects is None:
            in_doubt = ~is_met | (sweeps > patience)
        else:
            in_doubt = ~is_met
            for place in np.flatnonzero(in_doubt[chosen].any(axis=1)).tolist():
                shot = chosen[place]
                variables = marked(suspects[place] | answers[shot])
                if len(variables) <= _MOST_SUSPECTS * len(self._graph.keys):
                    is_met[shot], settled = self._retry_pruned(
                        shots, shot, variables, is_needed, answers
                    )
                    # If few attempts settle, the true error may lie outside the suspects.
                    in_doubt[shot] = is_needed & (~is_met[shot] | (settled < _CONFIRMATIONS))
        self._retry(shots, in_doubt, answers, is_met)
        self._force(shots, ~is_met & is_needed, answers, is_met)
        return answers, np.logical_and.reduce(is_met | ~is_needed, axis=1)

    def compile_kernels(self) -> None:
        """Run the later stages on no shots, so that no shot has to wait for the compiler."""
        nothing = Lists(np.zeros(1, np.uint32), np.zeros(0, np.uint32))
        shots, words = Shots(nothing, nothing), np.zeros((0, self._words), np.uint64)
        splice(self._weights, self._graph.first_checks, shots, np.zeros(0, np.int64), words, words)
        if self._prunes:
            no_variables = np.zeros(0, np.int64)
            empty = Lists(np.zeros(2, np.uint32), nothing.items)
            pruned(self._graph, Shots(empty, empty), 0, no_variables)
            spread(words, no_variables, words)
        if len(self._graph.first_checks) > 1:
            self._eliminate(0, np.zeros(1, np.uint64), np.zeros_like(self._space.best))

    def _defects_by_sector(self, shots: Shots) -> Integers:
        starts, checks = shots.defects
        first_checks = self._graph.first_checks
        count, sectors = len(starts) - 1, len(first_checks) - 1
        sector_of = np.repeat(np.arange(sectors), np.diff(first_checks))
        cells = np.repeat(np.arange(count) * sectors, np.diff(starts)) + sector_of[checks]
        return np.bincount(cells, minlength=count * sectors).reshape(count, sectors)

    def _retry_pruned(
        self, shots: Shots, shot: int, variables: Integers, is_needed: Marks, answers: Packed
    ) -> tuple[Marks, Integers]:
        """Splice in a word of attempts on some variables alone.

        Returns:
            For each sector, whether its checks are met, and in how many attempts it settled.
        """
        graph, alone = pruned(self._graph, shots, shot, variables)
        found, sweeps = propagate(
            graph, self._space, alone, np.zeros(1, np.int64), is_needed[None], 1,
            min(WIDTH, self._settings.retries), _PRUNED_SWEEPS, quorum=_QUORUM,
        )  # fmt: skip
        has_settled = (sweeps[:, is_needed] > 0).all(axis=1)
        if has_settled.sum() >= _QUORUM:
            found = found[has_settled][:_QUORUM]
        decisions = np.zeros((len(found), self._words), np.uint64)
        spread(found, variables, decisions)
        first_checks, only = self._graph.first_checks, np.array([shot])
        is_met = splice(self._weights, first_checks, shots, only, decisions, answers)[1]
        return is_met.ravel(), np.count_nonzero(sweeps, axis=0)

    def _retry(self, shots: Shots, in_doubt: Marks, answers: Packed, is_met: Marks) -> None:
        """Splice in ever larger waves of attempts, until they bring nothing new."""
        settled = is_met.astype(np.int64)
        fruitless = np.zeros_like(settled)
        # A sector that is in no doubt, or not needed, informs the others best once it settles.
        made, wave, is_open = 0, _FIRST_RETRIES, np.ones_like(in_doubt)
        while in_doubt.any() and (left := self._settings.retries - made):
            attempts = wave if left >= 2 * wave else left
            pending = np.flatnonzero(in_doubt.any(axis=1))
            step = max(WIDTH, _WORDS_AT_ONCE // (attempts * self._words))
            for chosen in np.split(pending, range(step, len(pending), step)):
                decisions, sweeps = propagate(
                    self._graph, self._space, shots, chosen, is_open[chosen],
                    made + 1, attempts, self._settings.iterations,
                )  # fmt: skip
                savings, is_met[chosen] = splice(
                    self._weights, self._graph.first_checks, shots, chosen, decisions, answers
                )
                settled[chosen] += (sweeps.reshape(len(chosen), attempts, -1) > 0).sum(axis=1)
                fruitless[chosen] = np.where(savings < _NOTABLE_SAVING, fruitless[chosen] + 1, 0)
            is_confirmed = (fruitless > 0) & (settled >= _CONFIRMATIONS)
            in_doubt &= ~np.where(is_met, is_confirmed, fruitless >= _FRUITLESS_WAVES)
            made, wave = made + attempts, 2 * wave

    def _force(self, shots: Shots, is_open: Marks, answers: Packed, is_met: Marks) -> None:
        """Splice in a few decisions by ordered statistics, which meet the checks if any can."""
        graph, space = self._graph, self._space
        pending, step = np.flatnonzero(is_open.any(axis=1)), WIDTH // _FORCED_ATTEMPTS
        for first in range(0, len(pending), step):
            chosen = pending[first : first + step]
            decisions, sweeps = propagate(
                graph, space, shots, chosen, is_open[chosen], 0, _FORCED_ATTEMPTS, _FORCED_SWEEPS
            )
            # Attempts that do not settle end together, so their beliefs are still in place.
            is_left = (sweeps == 0) & np.repeat(is_open[chosen], _FORCED_ATTEMPTS, axis=0)
            errors = pack_rows(unpack_rows(decisions, len(space.best)).T)[:, 0]
            for sector in np.flatnonzero(is_left.any(axis=0)).tolist():
                self._eliminate(sector, pack_rows(is_left[None, :, sector])[0], errors)
            decisions = pack_rows(unpack_rows(errors[:, None], len(sweeps)).T)
            _, is_met[chosen] = splice(
                self._weights, graph.first_checks, shots, chosen, decisions, answers
            )

    def _eliminate(self, sector: int, lanes: Packed, errors: Packed) -> None:
        """In the marked lanes, replace one sector's decision by that of ordered statistics."""
        checks = slice(*self._graph.first_checks[sector : sector + 2])
        variables = slice(*self._graph.first_variables[sector : sector + 2])
        syndrome = self._space.syndrome[None, checks]
        errors[variables] &= ~lanes
        ordered_statistics(
            self._columns_of(sector),
            syndrome.shape[1],
            self._graph.marginal_costs[variables].astype(np.int16),
            self._settings.order,
            np.hstack([syndrome, self._space.erased[None, variables]]),
            lanes,
            self._space.beliefs[variables].astype(np.int16),
            errors[None, variables],
        )

    def _columns_of(self, sector: int) -> Columns:
        first, last = self._graph.first_variables[sector : sector + 2]
        lowest, end = self._graph.first_checks[sector : sector + 2]
        starts = self._weights.checks.starts[first : last + 1]
        checks = self._weights.checks.items[starts[0] : starts[-1]] - lowest
        # The rank only ends the elimination early, so a bound will do.
        return Columns(starts - starts[0], checks, int(end - lowest))
