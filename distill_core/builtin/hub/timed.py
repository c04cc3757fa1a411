"""The hub's protocol with timing: decay becomes noise, and the schedule gives the rate."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from functools import cache
from typing import NotRequired, TypedDict

import numpy as np

from distill_core import (
    HUB,
    Experiment,
    InputError,
    Interval,
    Link,
    Noise,
    Note,
    Outcome,
    Plan,
    Planner,
    Route,
    Topology,
    get_hardware,
    state_infidelity,
)
from distill_core.builtin.hub.channels import PartyChannels
from distill_core.builtin.hub.routing import Routing
from distill_core.builtin.hub.schedule import Schedule
from distill_core.protocol import Pairing
from distill_core.sampling import Estimate, Factor, Job, any_fails


class Times(TypedDict):
    """The `times` in the data of a plan.

    Attributes:
        interval: The seconds from one attempt to the next.
        latency: The seconds that one takes.
        waiting: The job of a block's decay while it waits for an answer, if there is any.
        bare_waiting: With bare output, the infidelity that this wait gives one copy.
        decay_is_moved: Whether the decay during the circuits had to be put before them.
    """

    interval: float
    latency: float
    waiting: Routing | None
    bare_waiting: NotRequired[float]
    decay_is_moved: NotRequired[bool]


class _Routes(Topology):
    """Routes that are already worked out."""

    def __init__(self, routes: Sequence[Route], name: str) -> None:
        self._routes, self.name = routes, name

    def routes(self, parties: int, noise: Noise) -> Sequence[Route]:
        return self._routes


class _ByParty(Noise):
    """Source noise with a channel for each party. Its own `paulis` are their mean."""

    channels: Sequence[Noise]

    def __init__(self, channels: Sequence[Noise]) -> None:
        super().__init__(np.mean([channel.paulis for channel in channels], axis=0))
        object.__setattr__(self, "channels", channels)

    def for_party(self, party: int) -> Noise:
        return self.channels[party]


def _aged_source(schedule: Schedule, measuring: float) -> Noise:
    """The source's noise, and then the decay of each copy until the block is projected."""
    asked, timing = schedule.asked, schedule.timing
    waits = measuring + schedule.period * np.arange(asked.code.n)[::-1]
    decay = Noise([timing.decay(wait).paulis[0] for wait in waits.tolist()], name="memory")
    source = asked.source_noise or Noise()
    own = [source.for_party(party) for party in range(len(asked.routes))]
    aged = {channel: channel.then(decay) for channel in set(own)}
    return aged[own[0]] if len(aged) == 1 else _ByParty([aged[channel] for channel in own])


def with_decay(schedule: Schedule) -> Experiment:
    """The experiment in which every wait up to the end of the parties' circuits is noise."""
    asked, timing = schedule.asked, schedule.timing
    if not schedule.decays:
        return asked
    if asked.stages is not None:
        raise InputError(
            "stages of your own cannot be combined with a finite t1 or t2, since decay at the hub "
            "is source noise; add the decay in a stage, as `idle` noise"
        )

    @cache
    def aged(noise: Noise, seconds: float) -> Noise:
        return noise.then(timing.decay(seconds))

    # A code would correct errors that were moved ahead of its circuit, so that is a last resort.
    hardware = schedule.decaying_hardware
    measuring, at_party = (0.0, 0.0) if hardware else (schedule.measuring, schedule.at_party)
    perfect, routes = Noise(name="none"), []
    for party, (route, slack) in enumerate(zip(asked.routes, schedule.slack, strict=True)):
        sending = schedule.sending if route else 0.0
        *relays, last = route or [Link(HUB, str(party + 1), perfect)]
        hops = [
            hop._replace(noise=aged(hop.noise, sending + measuring)) if hop.corrects else hop
            for hop in relays
        ]
        routes.append((*hops, last._replace(noise=aged(last.noise, sending + at_party + slack))))
    source = _aged_source(schedule, measuring)
    if hardware is None and (asked.hardware is not None or not source.is_perfect):
        hardware = get_hardware(asked.hardware)
    return dataclasses.replace(
        asked,
        topology=_Routes(routes, asked.topology.name),
        links={},
        source_noise=source,
        hardware=hardware,
    )


def with_times(plan: Plan, schedule: Schedule, pairing: Pairing, planner: Planner) -> Plan:
    """The plan with its times, its memory, and the decay that follows the parties' measurement."""
    asked, timing, notes = schedule.asked, schedule.timing, list(plan.notes)
    assert plan.decoder is not None
    is_two_way = plan.decoder.discards or asked.decoding == "joint"
    answer, uses, waiting = schedule.exchange if is_two_way else 0.0, dict(plan.uses), None
    if schedule.decays:
        notes.append(
            "The rows labelled bare leave out decay in memory; a run of protocol bare has it."
        )
    is_moved = schedule.decays and schedule.has_circuit_time and schedule.decaying_hardware is None
    if is_moved:
        notes.append(
            Note(
                "The infidelity has no upper limit, since its estimate may be far too low: decay "
                "during the circuits is put before them, where the code corrects it. It cannot be "
                "put inside them, since "
                f"{schedule.obstacle or 'the hardware does not allow that'}.",
                "accuracy",
            )
        )
    if schedule.decays and answer and asked.output == "encoded":
        problem = planner.problem(asked.code, timing.decay(answer))
        own = None if plan.decoder.discards else plan.decoder
        decoder = planner.choose_decoder(asked.code, lambda _: [problem], own)
        job, change = planner.add(Job(decoder, problem)), pairing.change_of_basis
        uses[job] = uses.get(job, 0) + len(asked.routes)
        waiting = Routing(
            change_of_basis=None if change is None else change.tolist(),
            routes=[[job]],
            party_routes=[0] * len(asked.routes),
            links=[],
        )
        notes.append(
            f"The blocks decay for {answer:.3g} s while they wait for the other parties' outcomes. "
            f"That is judged by one more correction, by {decoder.name} with perfect gates."
        )
    if asked.stages is not None:
        notes.append("The times are those of the standard stages, whatever stages were given.")
    interval = schedule.interval(answer)
    times = Times(interval=interval, latency=schedule.latency(answer), waiting=waiting)
    if is_moved:
        times["decay_is_moved"] = True
    if schedule.decays and answer and asked.output == "bare":
        channels = [timing.decay(answer).on_bare_qubit()] * len(asked.routes)
        times["bare_waiting"] = state_infidelity(pairing.encoded, channels).value
        notes.append(f"The bare copies decay for {answer:.3g} s, until all outcomes are known.")
    return dataclasses.replace(
        plan,
        data=plan.data | {"times": times},
        uses=uses,
        qubits=schedule.qubits(answer, interval) if interval else plan.qubits,
        notes=notes,
    )


def _waiting_part(plan: Plan, estimates: Sequence[Estimate]) -> PartyChannels | None:
    """The errors of encoded blocks that wait for an answer, as if they were the only ones."""
    if (waiting := plan.data["times"]["waiting"]) is None:
        return None
    uses = {waiting["routes"][0][0]: plan.state.parties}
    return PartyChannels(Plan(plan.state, plan.data | waiting, uses), estimates)


def _bare_waiting(plan: Plan) -> Outcome | None:
    """The same for bare copies, which decay independently."""
    if (rate := plan.data["times"].get("bare_waiting")) is None:
        return None
    one, k = Interval.exact(rate), plan.data["k"]
    every = any_fails(None, [Factor(k, one, "wait")])
    return Outcome(every, Interval.exact(1.0), infidelity_per_copy=one if k > 1 else None)


def timed_infidelity(before: Interval, plan: Plan, estimates: Sequence[Estimate]) -> Interval:
    """The infidelity after any wait for an answer."""
    if (wait := _waiting_part(plan, estimates)) is not None:
        return _either(before, wait.sampled_infidelity())
    return _either(before, bare.infidelity) if (bare := _bare_waiting(plan)) else before


def _either(first: Interval, second: Interval) -> Interval:
    """The chance of one or both of two independent failures."""
    return any_fails(None, [Factor(1, first, "first"), Factor(1, second, "second")])


def _after_waiting(before: Outcome, wait: Outcome) -> Outcome:
    def both(first: Interval | None, second: Interval | None) -> Interval | None:
        return None if first is None or second is None else _either(first, second)

    rates, more = before.logical_error_rate, wait.logical_error_rate
    return Outcome(
        _either(before.infidelity, wait.infidelity),
        before.yield_,
        infidelity_per_copy=both(before.infidelity_per_copy, wait.infidelity_per_copy),
        logical_error_rate=list(map(_either, rates, more)) if rates and more else None,
        infidelity_bound=both(before.infidelity_bound, wait.infidelity_bound),
        acceptance=before.acceptance,
        notes=before.notes,
    )


def _without_upper_limits(outcome: Outcome) -> Outcome:
    per_copy, rates = outcome.infidelity_per_copy, outcome.logical_error_rate
    return dataclasses.replace(
        outcome,
        infidelity=outcome.infidelity._replace(high=1.0),
        infidelity_per_copy=per_copy and per_copy._replace(high=1.0),
        logical_error_rate=rates and [rate._replace(high=1.0) for rate in rates],
        infidelity_bound=None,
    )


def timed_outcome(outcome: Outcome, plan: Plan, estimates: Sequence[Estimate]) -> Outcome:
    """The outcome with its rate and latency. An attempt that is discarded costs one interval."""
    times: Times = plan.data["times"]
    encoded = _waiting_part(plan, estimates)
    if (wait := encoded.outcome() if encoded else _bare_waiting(plan)) is not None:
        outcome = _after_waiting(outcome, wait)
    if times.get("decay_is_moved"):
        outcome = _without_upper_limits(outcome)
    kept, interval = outcome.acceptance.value, times["interval"]
    if not interval:
        return outcome
    outcome = dataclasses.replace(
        outcome, states_per_second=outcome.acceptance.scaled(plan.data["k"] / interval)
    )
    if not kept:
        return outcome

    def within(share: float) -> float:
        attempts = math.ceil(math.log1p(-share) / math.log1p(-kept)) if kept < 1 else 1
        return times["latency"] + (attempts - 1) * interval

    mean = times["latency"] + (1 / kept - 1) * interval
    return dataclasses.replace(
        outcome, latency=mean, latency_median=within(0.5), latency_99=within(0.99)
    )
