"""From a point and its counts to a result."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from distill_core.activity import busy_with
from distill_core.builtin.output_state.errors import Delivery
from distill_core.builtin.output_state.forms import OutputState
from distill_core.engine.point import Point
from distill_core.engine.protocol import Outcome
from distill_core.errors import PluginError
from distill_core.model.result import Interval, Result
from distill_core.sampling.estimate import Estimate
from distill_core.sampling.intervals import log_complement
from distill_core.sampling.method import Tallies


class Run(NamedTuple):
    """How the sampling of one point went. The fields are those of `Result`."""

    seed: int
    seconds: float = 0.0
    stopped: str = "interrupt"


def _checked(point: Point, estimates: Sequence[Estimate]) -> Outcome:
    outcome = point.outcome(estimates)
    if not isinstance(outcome, Outcome):
        raise PluginError(f"{point.owner} returned {type(outcome).__name__}, not an Outcome")
    for name in ("infidelity", "yield_", "acceptance"):
        figure = getattr(outcome, name)
        if not (
            isinstance(figure, Interval) and 0 <= figure.low <= figure.value <= figure.high <= 1
        ):
            raise PluginError(f"{point.owner} gave {name} = {figure}, not an Interval in 0 to 1")
    return outcome


def _caveats(outcome: Outcome, used: Sequence[Estimate], stopped: str) -> list[str]:
    infidelity, notes = outcome.infidelity, []
    if outcome.logical_error_rate is None:
        notes.append(
            "A failure cannot be laid on one party here: each logical error rate is an equal "
            "share of the infidelity, and `infidelity_bound` only repeats the infidelity."
        )
    if not all(estimate.has_counts for estimate in used):
        notes.append("Nothing was counted in the time allowed, so the infidelity is not known.")
    elif any(estimate.acceptance.value == 0 for estimate in used):
        notes.append("No attempt was kept, so nothing is known of the infidelity.")
    elif infidelity.value == 0 < infidelity.high:
        notes.append("No harmful failure was seen: only the upper limit is meaningful.")
    elif infidelity.is_wide:
        notes.append("The interval is too wide for its value to mean anything: quote its ends.")
    if stopped == "time":
        notes.append("Time ran out before the precision was reached; raise --max-seconds.")
    if infidelity.value and any(each.unseen > 0.1 * each.rate.value > 0 for each in used):
        notes.append("Some error weights are not yet sampled, so the value is too low.")
    for estimate in used:
        notes += [*filter(None, [estimate.assumption]), *estimate.notes]
        notes += [note for stratum in estimate.strata for note in stratum.tally.notes]
    return notes


def _assumption_free_limit(point: Point, estimates: Sequence[Estimate]) -> float | None:
    """The upper end of the infidelity if no method's assumption is granted."""
    if not any(estimates[job].assumption for job in point.plan.uses):
        return None
    nothing_known = Estimate([], unseen=1.0)
    free = [(e.assumption_free or nothing_known) if e.assumption else e for e in estimates]
    return point.infidelity(free).high


def _method(point: Point, estimates: Sequence[Estimate]) -> str:
    """Of the methods that sampled, the one that `auto` tries last; else any that was used."""

    def lateness(job: int) -> tuple[bool, int]:
        names = [named.label for named, _ in point.estimators[job].candidates]
        return estimates[job].has_shots, names.index(estimates[job].method)

    return estimates[max(point.plan.uses, key=lateness)].method if point.plan.uses else "exact"


def _speed(sampled: Sequence[Estimate]) -> float | None:
    """Of the decoder alone: on a short run, making the errors would hide how decoders differ."""
    tallies = [stratum.tally for each in sampled for stratum in each.strata]
    seconds = sum(tally.decoding_seconds for tally in tallies)
    return sum(tally.decoded for tally in tallies) / seconds if seconds else None


def _output_state(
    point: Point, used: Sequence[Estimate], outcome: Outcome, result: Result
) -> OutputState | None:
    plan = point.plan
    if outcome.channels is None and outcome.flips is None:
        return None
    if not plan.local_gates and any(note.startswith("Local gates") for note in result.notes):
        return None  # a store of format 1 says that there were gates, but not which
    unit = max((estimate.unit for estimate in used), default=0.0)
    delivery = Delivery(
        plan.state,
        plan.local_gates,
        result.code["k"],
        result.infidelity_per_copy,
        result.logical_error_rate,
        [unit * (len(route) - 1) for route in result.routes],  # each hop may use the same count
        outcome.channels,
        outcome.flips,
    )
    what = result.code["name"] if result.protocol == "hub" else result.protocol
    is_known = all(estimate.has_counts and estimate.acceptance.value for estimate in used)
    return OutputState(delivery if is_known else None, f"{what} ({result.noise})")


def result_of(point: Point, tallies: Tallies, run: Run) -> Result:
    """The whole result."""
    with busy_with("working out the result"):
        estimates = point.estimates(tallies)
        outcome = _checked(point, estimates)
        limit = _assumption_free_limit(point, estimates)
    used = [estimates[job] for job in point.plan.uses]
    sampled = [estimate for estimate in used if estimate.has_shots]
    # Jobs can share counts, whose failures must count once.
    failures = {
        id(tally): tally.failed for each in used for _, tally, exact in each.strata if not exact
    }
    parties = point.facts["state"]["parties"]
    share = Interval(*(-math.expm1(log_complement(end) / parties) for end in outcome.infidelity))
    notes = [*point.facts["notes"], *outcome.notes, *_caveats(outcome, used, run.stopped)]
    facts = point.facts.copy()
    facts["notes"] = list(dict.fromkeys(notes))
    costly = [link for link in outcome.links if link["cost"]]
    result = Result(
        **facts,
        method=_method(point, estimates),
        shots=max((estimate.shots for estimate in sampled), default=0),
        failures=int(sum(failures.values())) if sampled else None,
        stopped=run.stopped,
        seconds=run.seconds,
        seed=run.seed,
        infidelity=outcome.infidelity,
        infidelity_per_copy=outcome.infidelity_per_copy or outcome.infidelity,
        logical_error_rate=list(outcome.logical_error_rate or [share] * parties),
        infidelity_bound=(outcome.infidelity_bound or outcome.infidelity).value,
        infidelity_bound_interval=outcome.infidelity_bound,
        assumption_free_limit=limit,
        acceptance=outcome.acceptance,
        yield_=outcome.yield_.value,
        yield_interval=outcome.yield_,
        links=list(outcome.links),
        costliest_link=max(costly, key=lambda link: link["cost"] or 0, default=None),
        states_per_second=outcome.states_per_second,
        latency=outcome.latency,
        shots_per_second=_speed(sampled),
    )
    object.__setattr__(result, "_output", _output_state(point, used, outcome, result))
    return result
