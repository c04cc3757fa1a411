"""The search over the steps of recurrence."""

from __future__ import annotations

import dataclasses

from distill_core import InputError, get_protocol
from distill_design.contest import Contest
from distill_design.proposals import Proposal, with_cutoffs, with_estimate

_WIDTH = 4  # sequences that are kept at each length
_MAX_STEPS = 20
_PATIENCE = 3  # further steps without a gain, after which a floor has been reached
_GAIN = 0.98
_OVERTAKEN = 3  # times the lowest run so far; then decay outgrows what further steps remove
_MOST_WITH_CUTOFF = 2  # steps
_MOST_CLOSE = 4  # steps; past them, the figure without decay is no estimate of the one with it


def _proposal(contest: Contest, steps: str) -> Proposal:
    """From the exact figures without timing, which waits can only make worse."""
    question, spec = contest.question, f"recurrence:{'/'.join(steps)}"
    protocol = get_protocol(spec)
    outcome = protocol.figures(dataclasses.replace(question.bare, protocol=protocol, timing=None))
    assert outcome is not None
    infidelity = outcome.infidelity.value
    proposal = Proposal(
        {"protocol": spec}, infidelity * (1 - 1e-9), outcome.yield_.value, len(steps) + 1
    )
    if not question.has_decay:
        return with_estimate(question, proposal, infidelity)
    if len(steps) <= _MOST_WITH_CUTOFF:
        proposal = with_cutoffs(question, proposal, infidelity)
    is_close = len(steps) <= _MOST_CLOSE
    return dataclasses.replace(proposal, estimate=infidelity if is_close else None)


def search_recurrences(contest: Contest) -> int:
    """Extend the best few sequences a step at a time, and return how many were worked out.

    Raises:
        InputError: Recurrence does not suit the state or the network.
    """
    sequences, lowest, since_gain, tried = [""], 1.0, 0, 0
    lowest_run = 1.0
    while len(sequences[0]) < _MAX_STEPS and since_gain < _PATIENCE:
        infidelities: dict[str, float] = {}
        is_of_use, of_runs = False, []
        for steps in [each + step for each in sequences for step in "XZ"]:
            contest.budget.check()
            try:
                proposal = _proposal(contest, steps)
            except InputError:
                if not tried:
                    raise
                continue
            tried += 1
            infidelities[steps] = proposal.infidelity
            if (trial := contest.offer(proposal)) is not None:
                of_runs.append(trial.result.infidelity_per_copy.value)
            longer = dataclasses.replace(
                proposal, yield_=proposal.yield_ / 2, memory=len(steps) + 2
            )
            is_of_use |= not contest.is_of_no_use(contest.ceiling.within(longer), longer.memory)
        if not is_of_use or min(of_runs, default=0) > _OVERTAKEN * lowest_run:
            break
        lowest_run = min([lowest_run, *of_runs])
        sequences = sorted(infidelities, key=infidelities.__getitem__)[:_WIDTH]
        reached = infidelities[sequences[0]]
        since_gain = 0 if reached < _GAIN * lowest else since_gain + 1
        lowest = min(lowest, reached)
    return tried
