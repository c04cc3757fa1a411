"""The search over the steps of recurrence."""

from __future__ import annotations

from distill_core import InputError
from distill_design.pareto import ParetoArchive, Trial
from distill_design.question import Question, TimeBudget

_WIDTH = 4  # sequences that are kept at each length
_MAX_STEPS = 20
_PATIENCE = 3  # further steps without a gain, after which a floor has been reached
_GAIN = 0.98


def search_recurrences(
    question: Question, archive: ParetoArchive, budget: TimeBudget, share: float
) -> int:
    """Extend the best few sequences a step at a time, and return how many were run."""
    sequences: list[tuple[str, ...]] = [()]
    lowest, since_gain, tried = 1.0, 0, 0
    for _ in range(_MAX_STEPS):
        trials: dict[tuple[str, ...], Trial] = {}
        for steps in [(*each, step) for each in sequences for step in "XZ"]:
            if budget.is_past(share):
                archive.notes.append("Time ran out in the search over recurrences.")
                return tried
            options = {"protocol": f"recurrence:{'/'.join(steps)}"}
            try:
                trials[steps] = Trial.of(options, question.run(options))
            except InputError as error:
                if not tried:
                    archive.notes.append(f"Recurrence was not searched: {error}.")
                    return 0
                continue
            tried += 1
            archive.add(trials[steps])
        promising = [
            steps
            for steps, trial in trials.items()
            if trial.infidelity > question.target
            and not archive.is_dominated(trial.throughput / 2, trial.memory + 1)
        ]
        sequences = sorted(promising, key=lambda steps: trials[steps].infidelity)[:_WIDTH]
        if not sequences:
            break
        reached = trials[sequences[0]].infidelity
        since_gain = 0 if reached < _GAIN * lowest else since_gain + 1
        lowest = min(lowest, reached)
        if since_gain == _PATIENCE:
            break
    return tried
