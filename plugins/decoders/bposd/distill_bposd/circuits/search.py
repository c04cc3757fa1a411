"""Stages of decoding: one attempt at every shot, more at the doubtful ones, ordered statistics.

Each sector of a shot is in doubt, or not, by itself. Which stages it meets depends on that shot's
own results alone.
"""

import numpy as np

from distill_bposd.circuits.attempts import Attempts, Runner, Shots
from distill_bposd.circuits.forcing import compile_elimination, force
from distill_bposd.circuits.graph import CircuitTables, Floats, Indices, Integers, Lists
from distill_bposd.circuits.min_sum import Marks
from distill_bposd.circuits.pruned_retries import PrunedRetries
from distill_bposd.circuits.retries import Retries
from distill_bposd.circuits.settings import CircuitSettings
from distill_bposd.circuits.splicing import splice
from distill_bposd.jit import kernel
from distill_bposd.lanes import lowest_bit
from distill_bposd.shots import marked
from distill_core.algebra import Packed

# The constants of the stages were tuned on networks and memory circuits with uniform noise, of
# bicycle and surface codes and of Stim's colour code.
_PRUNED_FROM = 8000  # variables, of a large code
# Times the root of a sector's defects, these give the sweeps after which it is in doubt.
_PATIENCE, _SHORT_PATIENCE = 0.8, 0.5
_LEAST_PRUNED_SWEEPS = 3
_FEW_DEFECTS = 6


@kernel
def _count_by_sector(answers: Packed, sectors: Indices, sizes: Integers) -> None:
    for shot in range(len(answers)):
        for word in range(answers.shape[1]):
            bits = answers[shot, word]
            while bits:
                sizes[shot, sectors[64 * word + lowest_bit(bits)]] += 1
                bits &= bits - np.uint64(1)


class CircuitSearch:
    """Finds a light set of variables with a given syndrome."""

    def __init__(self, tables: CircuitTables, settings: CircuitSettings) -> None:
        self._graph, self._weights, self._settings = tables.graph, tables.weights, settings
        self._runner = Runner(tables.graph)
        self._words = (len(tables.graph.keys) + 63) // 64
        self._retries = Retries(tables, self._runner, settings)
        self._pruned = None
        if settings.retries and tables.is_large_code and len(tables.graph.keys) >= _PRUNED_FROM:
            self._pruned = PrunedRetries(tables, self._runner, settings)

    def __call__(self, shots: Shots, is_needed: Marks) -> tuple[Packed, Marks]:
        """Decode a batch.

        Args:
            is_needed: For each sector, whether its checks have to be met. The others still
                inform those that do.

        Returns:
            Shape (shots, words): a bit for each variable.
            Shape (shots,): whether that meets the checks that are needed.
        """
        defects = self._defects_by_sector(shots) * is_needed
        patience = self._patience(defects)
        chosen, is_open = np.arange(len(patience)), np.tile(is_needed, (len(patience), 1))
        most_sweeps = np.full(len(chosen), self._settings.iterations)
        suspects = None
        if self._pruned:  # the first attempt then ends at the first doubt
            most_sweeps = np.minimum(most_sweeps, patience.max(axis=1).astype(np.int64))
            suspects = np.zeros((len(chosen), self._words), np.uint64)
        is_open &= (np.diff(shots.defects.starts) > 0)[:, None]
        attempts = Attempts.at(chosen, is_open, np.arange(1), most_sweeps)
        answers, sweeps = self._runner(self._graph, shots, attempts, suspects=suspects)
        is_met = (sweeps > 0) | ~is_open
        if self._pruned and suspects is not None:
            for shot in np.flatnonzero(~is_met.all(axis=1)).tolist():
                variables = marked(suspects[shot] | answers[shot])
                is_met[shot] = self._pruned(shots, shot, variables, is_needed, answers[shot])
        else:
            is_poor = ~is_met | self._is_heavy(answers, defects)
            self._retries(shots, is_poor, sweeps > patience, patience, answers, is_met)
        force(
            self._graph, self._weights, self._runner, self._settings.order, shots,
            ~is_met & is_needed, answers, is_met,
        )  # fmt: skip
        return answers, np.logical_and.reduce(is_met | ~is_needed, axis=1)

    def compile_kernels(self) -> None:
        """Run the later stages on a quiet shot, so that no other has to wait for the compiler."""
        nothing = Lists(np.zeros(2, np.uint32), np.zeros(0, np.uint32))
        shots, answers = Shots(nothing, nothing), np.zeros((1, self._words), np.uint64)
        splice(self._weights, self._graph.first_checks, shots, np.arange(1), answers, answers)
        compile_elimination()
        if self._pruned:
            self._pruned.compile_kernels(shots)

    def _patience(self, defects: Integers) -> Floats:
        """Shape (shots, sectors): the sweeps after which each is in doubt."""
        if self._settings.patience:
            return np.full(defects.shape, float(self._settings.patience))
        roots = np.sqrt(defects)
        if self._pruned:
            return np.maximum(_PATIENCE * roots, _LEAST_PRUNED_SWEEPS)
        # Retries are cheaper here. But only a very few defects should settle in one sweep.
        return np.maximum(_SHORT_PATIENCE * roots, np.clip(_PATIENCE * roots, 1, 2))

    def _is_heavy(self, answers: Packed, defects: Integers) -> Marks:
        """Marks the sectors of a few defects whose answer has several variables, and no fewer.

        Min-sum lets each partner of a set variable count on the saving that only one can have. So
        it can quickly settle on two partners where one would do: three variables in all.
        """
        sizes = np.zeros_like(defects)
        _count_by_sector(answers, self._weights.sectors, sizes)
        is_few = (defects > 0) & (defects <= _FEW_DEFECTS)
        is_heavy: Marks = is_few & (sizes >= np.maximum(defects, 2))
        is_heavy[sizes.sum(axis=1) <= 2] = False
        return is_heavy

    def _defects_by_sector(self, shots: Shots) -> Integers:
        starts, checks = shots.defects
        first_checks = self._graph.first_checks
        count, sectors = len(starts) - 1, len(first_checks) - 1
        sector_of = np.repeat(np.arange(sectors), np.diff(first_checks))
        cells = np.repeat(np.arange(count) * sectors, np.diff(starts)) + sector_of[checks]
        return np.bincount(cells, minlength=count * sectors).reshape(count, sectors)
