"""From a point and its counts to a result."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence

from distill_core.activity import busy_with
from distill_core.engine.point import Point
from distill_core.engine.protocol import Outcome, Plan
from distill_core.model.interval import Interval
from distill_core.model.note import Note
from distill_core.model.result import Result
from distill_core.model.task import Tallies
from distill_core.sampling.estimate import Estimate
from distill_core.sampling.intervals import log_complement


def _caveats(outcome: Outcome, used: Sequence[Estimate], stopped: str) -> list[str]:
    infidelity, notes = outcome.infidelity, []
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
    return [note if isinstance(note, Note) else Note(note, "accuracy") for note in notes]


def _advice(point: Point) -> list[str]:
    recipes = (each for job in point.plan.uses for each in point.estimators[job].recipes.items())
    return [text for named, recipe in recipes if (text := named.method.advice(recipe))]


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
        names = [named.label for named in point.estimators[job].recipes]
        return estimates[job].has_shots, names.index(estimates[job].method)

    return estimates[max(point.plan.uses, key=lateness)].method if point.plan.uses else "exact"


def _speed(sampled: Sequence[Estimate]) -> float | None:
    """Of the decoder alone: on a short run, making the errors would hide how decoders differ."""
    tallies = [stratum.tally for each in sampled for stratum in each.strata]
    seconds = sum(tally.decoding_seconds for tally in tallies)
    return sum(tally.decoded for tally in tallies) / seconds if seconds else None


def result_of(point: Point, tallies: Tallies) -> Result:
    """The whole result."""
    with busy_with("working out the result"):
        estimates = point.estimates(tallies)
        outcome = point.outcome(estimates)
        limit = _assumption_free_limit(point, estimates)
    used = [estimates[job] for job in point.plan.uses]
    sampled = [estimate for estimate in used if estimate.has_shots]
    # Jobs can share counts, whose failures must count once.
    failures = {
        id(tally): tally.failed for each in used for _, tally, exact in each.strata if not exact
    }
    known, parties = point.result, point.result.state["parties"]
    share = Interval(*(-math.expm1(log_complement(end) / parties) for end in outcome.infidelity))
    notes = [*known.notes, *outcome.notes]
    if outcome.logical_error_rate is None:
        notes.append(
            "A failure cannot be laid on one party here: each logical error rate is an equal "
            "share of the infidelity, and `infidelity_bound` only repeats the infidelity."
        )
    notes += _caveats(outcome, used, known.stopped)
    notes += _advice(point) if outcome.infidelity.is_wide else []
    method = _method(point, estimates)
    costly = [link for link in outcome.links if link["cost"]]
    result = dataclasses.replace(
        known,
        notes=list(dict.fromkeys(notes)),
        method=outcome.method if method == "exact" and outcome.method else method,
        shots=max((estimate.shots for estimate in sampled), default=0),
        failures=int(sum(failures.values())) if any(e.counts_failures for e in sampled) else None,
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
        latency_median=outcome.latency_median,
        latency_99=outcome.latency_99,
        shots_per_second=_speed(sampled),
    )
    if outcome.channels is not None or outcome.flips is not None:
        # All that the copies' errors are worked out from, without the decoder or the counts.
        plan = Plan(point.plan.state, local_gates=point.plan.local_gates)
        is_seen = all(estimate.has_counts and estimate.acceptance.value for estimate in used)
        unit = max((estimate.unit for estimate in used), default=0.0) if is_seen else None
        object.__setattr__(result, "_delivered", (plan, outcome.channels, outcome.flips, unit))
    return result
