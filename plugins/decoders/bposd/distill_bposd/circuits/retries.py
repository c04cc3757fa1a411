"""Further attempts on the whole graph, in ever larger waves, for the shots that are in doubt.

The first two have noise on their priors. Each later one gets a hint instead: it assumes a variable
that min-sum suspected, and that the answer lacks. That finds rival answers far sooner than noise.
"""

import numpy as np

from distill_bposd.circuits.attempts import Attempts, Runner, Shots
from distill_bposd.circuits.graph import TYPICAL, CircuitTables, Floats, Integers
from distill_bposd.circuits.min_sum import Marks
from distill_bposd.circuits.settings import CircuitSettings
from distill_bposd.circuits.splicing import splice
from distill_bposd.lanes import WIDTH
from distill_core.algebra import Packed, unpack_rows

_FIRST_WAVE = 2  # attempts; each later wave has twice as many
_LEAST_SWEEPS = 8  # of a retry, before elimination finishes it
_SAFE_MARGIN = 4 * TYPICAL  # over a rival answer, after the first wave; each later one halves it
# After each wave, the share of unsettled attempts above which a shot gets another.
_HARD_SHARES = (0, 0.5, 0.9, 1)
_WORDS_AT_ONCE = 1 << 21  # of decisions


class Retries:
    """Improves the answers to a batch."""

    def __init__(self, tables: CircuitTables, runner: Runner, settings: CircuitSettings) -> None:
        self._graph, self._weights, self._runner = tables.graph, tables.weights, runner
        self._most, self._iterations = settings.retries, settings.iterations

    def __call__(
        self, shots: Shots, is_poor: Marks, is_slow: Marks, patience: Floats, answers: Packed,
        is_met: Marks,
    ) -> None:  # fmt: skip
        """Change `answers` and `is_met` in place. The marks have the shape (shots, sectors).

        Args:
            is_poor: Whether the first attempt counts as unsettled.
            is_slow: Whether it settled later than its `patience`.
        """
        graph, in_doubt = self._graph, is_poor | is_slow
        lengths = np.maximum(_LEAST_SWEEPS, 2 * patience.max(axis=1, initial=0)).astype(np.int64)
        lengths = np.minimum(lengths, self._iterations)
        unsettled, margins = is_poor.astype(np.int64), np.full(is_met.shape, np.inf)
        # A sector that is in no doubt, or not needed, informs the others best once it settles.
        made, wave, is_open = 0, 0, np.ones_like(is_met)
        while in_doubt.any() and (left := self._most - made):
            size = _FIRST_WAVE << wave
            size = size if left >= 2 * size else left
            pending = np.flatnonzero(in_doubt.any(axis=1))
            if wave == 1:
                ranked, hints = pending, self._hints(shots, pending, answers, left)
            step = max(WIDTH, _WORDS_AT_ONCE // (size * answers.shape[1]))
            for chosen in np.split(pending, range(step, len(pending), step)):
                numbers = np.zeros(size, np.int64) if wave else 1 + np.arange(size)
                attempts = Attempts.at(chosen, is_open[chosen], numbers, lengths[chosen])
                attempts.is_finished[:] = True
                if wave:
                    own = hints[np.searchsorted(ranked, chosen), made - _FIRST_WAVE :][:, :size]
                    own = np.where(in_doubt[chosen, None], own, -1)
                    attempts = attempts._replace(hints=own.reshape(-1, own.shape[2]))
                decisions, sweeps = self._runner(graph, shots, attempts)
                found = splice(self._weights, graph.first_checks, shots, chosen, decisions, answers)
                unsettled[chosen] += (sweeps == 0).reshape(len(chosen), size, -1).sum(axis=1)
                margins[chosen] = np.minimum(margins[chosen], found.margins)
                is_met[chosen] = found.is_met
            made += size
            is_hard = unsettled > _HARD_SHARES[min(wave, len(_HARD_SHARES) - 1)] * (made + 1)
            in_doubt = in_doubt & (is_hard | (margins < _SAFE_MARGIN / 2**wave))
            wave += 1

    def _hints(self, shots: Shots, chosen: Integers, answers: Packed, count: int) -> Integers:
        """Shape (chosen, count, sectors): the likeliest variables outside the answer, or -1."""
        graph, variables = self._graph, len(self._graph.keys)
        hints = np.full((len(chosen), count, len(graph.is_informed)), -1)
        for first in range(0, len(chosen), WIDTH):
            some = chosen[first : first + WIDTH]
            beliefs = self._runner.early_beliefs(graph, shots, some).astype(np.int64, order="C")
            beliefs[unpack_rows(answers[some], variables).view(np.bool_)] = np.iinfo(np.int8).max
            # With no two keys equal, the order is the same on every processor.
            keys = beliefs << 32 | np.arange(variables)
            for sector, own in enumerate(np.split(keys, graph.first_variables[1:-1], axis=1)):
                best = np.partition(own, count)[:, :count] if own.shape[1] > count else own
                hints[first : first + WIDTH, : best.shape[1], sector] = np.sort(best) & 0xFFFFFFFF
        return hints
