"""Further attempts at one shot of a large code, 64 at a time, on a part of the graph.

The first part holds the suspects of the first attempt. Each later one holds the best answer, and
the variables that the last attempts vote for. So a settled cluster shrinks to its answer, and the
part grows where there is trouble.
"""

import numpy as np

from distill_bposd.circuits.attempts import Attempts, Runner, Shots
from distill_bposd.circuits.forcing import force
from distill_bposd.circuits.graph import TYPICAL, CircuitTables, Integers
from distill_bposd.circuits.min_sum import Marks
from distill_bposd.circuits.pruning import Part, Pruner
from distill_bposd.circuits.settings import CircuitSettings
from distill_bposd.circuits.splicing import Spliced, splice
from distill_bposd.lanes import WIDTH
from distill_bposd.shots import marked
from distill_core.algebra import Packed, pack_rows

_RETRIES_A_WAVE = 8  # of `retries`: a word of attempts on a part costs about as much
_QUORUM = 16  # if so many attempts settle, the shot is easy, and the others are dropped
_CONFIRMATIONS = 4  # if fewer settle, the true error may lie outside the part
_FINISHED = 4  # attempts that elimination finishes, in each wave but the first
_LEAST_VOTES = 2
_SAFE_MARGIN = 2 * TYPICAL  # over a rival answer, after the first wave; each later one halves it
_NOTABLE_SAVING = TYPICAL // 2  # a wave that saves less is fruitless
_FRUITLESS_WAVES = 3  # in a row, after which nothing more is tried


class PrunedRetries:
    """Improves the answer to one shot."""

    def __init__(self, tables: CircuitTables, runner: Runner, settings: CircuitSettings) -> None:
        self._pruner, self._runner = Pruner(tables.graph, tables.weights), runner
        self._settings, self._waves = settings, -(-settings.retries // _RETRIES_A_WAVE)
        self._variables = len(tables.graph.keys)

    def __call__(
        self, shots: Shots, shot: int, suspects: Integers, is_needed: Marks, answer: Packed
    ) -> Marks:
        """Change the answer in place, and say for each sector whether it meets the checks.

        Args:
            suspects: In order, and with the variables of the answer among them.
        """
        part, chosen, fruitless = self._pruner.part(shots, shot, suspects), marked(answer), 0
        for wave in range(self._waves):
            if wave:
                votes = self._pruner.votes(shots, shot, part, self._runner.space, chosen)
                votes[chosen] = _LEAST_VOTES
                part = self._pruner.part(shots, shot, np.flatnonzero(votes >= _LEAST_VOTES))
            chosen, found, settled = self._wave(part, wave, is_needed, chosen)
            is_met: Marks = found.is_met[0] | ~is_needed
            fruitless = 0 if found.savings[0, is_needed].max() >= _NOTABLE_SAVING else fruitless + 1
            is_clear = found.margins[0, is_needed].min() >= _SAFE_MARGIN / 2**wave
            is_confirmed = is_met.all() and is_clear and (fruitless or settled >= _CONFIRMATIONS)
            if is_confirmed or fruitless == _FRUITLESS_WAVES:
                break
        if not is_met.all():
            chosen, is_met = self._force_nearby(shots, shot, chosen, ~is_met)
            is_met |= ~is_needed
        answer[:] = _as_bits(chosen, self._variables)[0]
        return is_met

    def compile_kernels(self, quiet: Shots) -> None:
        """Run the kernels of pruning on a batch with no defect."""
        nothing = np.zeros(0, np.int64)
        part = self._pruner.part(quiet, 0, nothing)
        self._pruner.votes(quiet, 0, part, self._runner.space, nothing)

    def _force_nearby(
        self, shots: Shots, shot: int, chosen: Integers, is_open: Marks
    ) -> tuple[Integers, Marks]:
        """Ordered statistics around the missed checks. On the whole graph it takes far longer."""
        nearby = self._pruner.near_missed(shots, shot, chosen, is_open)
        part = self._pruner.part(shots, shot, np.union1d(nearby, chosen))
        answers = _as_bits(np.searchsorted(part.variables, chosen), len(part.variables))
        is_met = ~is_open[None]
        force(
            part.graph, part.weights, self._runner, self._settings.order, part.shots,
            is_open[None], answers, is_met,
        )  # fmt: skip
        return part.variables[marked(answers[0])], is_met[0]

    def _wave(
        self, part: Part, wave: int, is_needed: Marks, chosen: Integers
    ) -> tuple[Integers, Spliced, int]:
        """The new answer's variables, what splicing found, and how many attempts settled."""
        only, numbers = np.zeros(1, np.int64), 1 + wave * WIDTH + np.arange(WIDTH)
        attempts = Attempts.at(only, is_needed[None], numbers, self._settings.iterations)
        attempts.is_finished[:_FINISHED] = wave > 0
        decisions, sweeps = self._runner(part.graph, part.shots, attempts, quorum=_QUORUM)
        has_settled = sweeps[:, is_needed] > 0
        if has_settled.all(axis=1).sum() >= _QUORUM:
            decisions = decisions[has_settled.all(axis=1)][:_QUORUM]
        answers = _as_bits(np.searchsorted(part.variables, chosen), len(part.variables))
        found = splice(part.weights, part.graph.first_checks, part.shots, only, decisions, answers)
        return part.variables[marked(answers[0])], found, int(has_settled.sum(axis=0).min())


def _as_bits(chosen: Integers, count: int) -> Packed:
    """One packed row."""
    is_chosen = np.zeros((1, count), np.bool_)
    is_chosen[0, chosen] = True
    return pack_rows(is_chosen)
