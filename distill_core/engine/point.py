"""One point of a study: an experiment, as its protocol has planned it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib import metadata
from typing import Any

from distill_core.activity import busy_with
from distill_core.engine import baselines
from distill_core.engine.planner import Planner, take_jobs
from distill_core.engine.protocol import Outcome, Plan, Protocol
from distill_core.errors import PluginError, blamed_on
from distill_core.keys import digest
from distill_core.model.interval import Interval
from distill_core.model.result import CodeSummary, Result, StateSummary
from distill_core.model.task import Key, Tallies
from distill_core.model.topology import HUB
from distill_core.protocol.experiment import Experiment
from distill_core.registry.discovery import installed
from distill_core.sampling.estimate import Estimate
from distill_core.sampling.estimator import Estimator
from distill_core.sampling.intervals import log_complement

_USUAL_COSTS = (
    "raw_copies", "hub_measurements", "hub_measurements_saved", "classical_bits", "qubits_sent",
)  # fmt: skip


@dataclass(eq=False)
class Point:
    """All that turns counts into one result. A store keeps it.

    Attributes:
        result: The result without its figures: what was asked, and how the sampling went.
        protocol: The class that works the figures out from the estimates, or else the figures
            themselves, if the protocol gave them at once.
        estimators: One for each job, by the job's number.
    """

    result: Result
    plan: Plan
    protocol: type[Protocol] | Outcome
    estimators: Sequence[Estimator] = ()

    @property
    def owner(self) -> str:
        """Whom to name if the protocol fails."""
        return f"protocol {self.result.protocol}"

    @property
    def keys(self) -> set[Key]:
        """The keys of all the counts that bear on the point."""
        recipes = (recipe for each in self.estimators for recipe in each.recipes.values())
        return {key for recipe in recipes for key in recipe.keys}

    def estimates(self, tallies: Tallies) -> list[Estimate]:
        """What the counts say of each job."""
        return [estimator.estimate(tallies) for estimator in self.estimators]

    def has_counts(self, tallies: Tallies) -> bool:
        """Whether something is known of every job that an attempt uses."""
        return all(self.estimators[job].estimate(tallies).has_counts for job in self.plan.uses)

    def infidelity(self, estimates: Sequence[Estimate]) -> Interval:
        """The infidelity, with only the uncertainty that more shots can remove."""
        if isinstance(self.protocol, Outcome):
            return self.protocol.infidelity
        with blamed_on(self.owner):
            return self.protocol.infidelity(self.plan, estimates)

    def outcome(self, estimates: Sequence[Estimate]) -> Outcome:
        """What the protocol delivers."""
        if isinstance(self.protocol, Outcome):
            return self.protocol
        with blamed_on(self.owner):
            return _checked(self.protocol.outcome(self.plan, estimates), self.owner)


def plan_point(planner: Planner, experiment: Experiment, seed: int = 0) -> Point:
    """Ask an experiment's protocol for its figures, or else for a plan."""
    owner = f"protocol {experiment.protocol.name}"
    with blamed_on(owner), busy_with("planning the protocol"):
        protocol: Protocol = experiment.protocol.variant(experiment)
        if (exact := protocol.figures(experiment)) is not None:
            plan, jobs = _plan_of(_checked(exact, owner), experiment), []
        else:
            plan, jobs = protocol.plan(experiment, planner), take_jobs(planner)
        if not isinstance(plan, Plan) or not set(plan.uses) <= set(range(len(jobs))):
            raise PluginError(f"{owner} must return a Plan, whose `uses` are jobs that it added")
        digest(plan.data)  # fails now, and not in the store, if it is not plain data
    result = _known_before_sampling(experiment, plan, seed)
    if not jobs:
        result = replace(result, stopped="exact")
    return Point(result, plan, exact or type(protocol), jobs)


def _checked(outcome: Outcome, owner: str) -> Outcome:
    if not isinstance(outcome, Outcome):
        raise PluginError(f"{owner} returned {type(outcome).__name__}, not an Outcome")
    for name in ("infidelity", "yield_", "acceptance"):
        figure = getattr(outcome, name)
        if not (
            isinstance(figure, Interval) and 0 <= figure.low <= figure.value <= figure.high <= 1
        ):
            raise PluginError(f"{owner} gave {name} = {figure}, not an Interval in 0 to 1")
    return outcome


def _plan_of(exact: Outcome, experiment: Experiment) -> Plan:
    return Plan(
        exact.state or experiment.state,
        code=exact.code,
        decoder=exact.decoder,
        costs=exact.costs,
        qubits=exact.qubits,
        local_gates=exact.local_gates,
    )


def without_figures(**known: Any) -> Result:
    """A result with these fields, and nothing yet known of its figures."""
    unknown = Interval(0.0, 0.0, 1.0)
    blank: dict[str, Any] = {
        "method": "", "shots": 0, "failures": None, "stopped": "interrupt", "seconds": 0.0,
        "infidelity": unknown, "infidelity_per_copy": unknown, "logical_error_rate": [],
        "infidelity_bound": 1.0, "acceptance": unknown, "yield_": 0.0, "links": [],
        "costliest_link": None,
    }  # fmt: skip
    return Result(**blank | known)


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "stim")}
    return dict(sorted(installed().versions.items())) | libraries


def _notes_of_parts(experiment: Experiment) -> list[str]:
    channels = {link.noise: None for route in experiment.routes for link in route}
    channels |= dict.fromkeys(filter(None, [experiment.noise, experiment.source_noise]))
    notes = [*experiment.code.notes, *experiment.state.notes, *experiment.topology.notes]
    return [*notes, *(note for noise in channels for note in noise.notes), *experiment.notes]


def _known_before_sampling(experiment: Experiment, plan: Plan, seed: int) -> Result:
    """What was asked, what the protocol settled, and what doing nothing would give."""
    code, state, decoder = experiment.code, experiment.state, plan.decoder
    source, hardware = experiment.source_noise, experiment.hardware
    summary = plan.code or CodeSummary(name=code.name, n=code.n, k=code.k, d=code.d)
    with busy_with("working out the figures of bare states"):
        channels = baselines.bare_channels(experiment)
        bare = baselines.bare_infidelity(state, channels)
        heralded = baselines.bare_heralded(state, channels)
    copies = summary["k"]
    return without_figures(
        seed=seed,
        code=summary,
        state=StateSummary(name=state.name, parties=state.parties),
        decoder=decoder.name if decoder else "none",
        decoder_settings=decoder.settings if decoder else {},
        noise=experiment.noise.name,
        link_noise={str(party): each.name for party, each in experiment.links.items()},
        topology=experiment.topology.name,
        source_noise=source.name if source else None,
        gate_noise=hardware.name.removeprefix("circuit:") if hardware else None,
        rounds=experiment.rounds,
        decoding=experiment.decoding,
        versions=_versions() | (decoder.versions if decoder else {}),
        bare_infidelity=bare,
        bare_infidelity_k=bare if copies == 1 else -math.expm1(copies * log_complement(bare)),
        costs=dict.fromkeys(_USUAL_COSTS, 0) | dict(plan.costs),
        routes=[
            [route[0].start if route else HUB, *[link.end for link in route]]
            for route in experiment.routes
        ],
        notes=list(dict.fromkeys([*_notes_of_parts(experiment), *plan.notes])),
        protocol=experiment.protocol.name,
        timing=experiment.timing.name if experiment.timing else None,
        bare_heralded=heralded,
        hashing_yield=baselines.hashing_yield(experiment),
        qubits=plan.qubits,
        memory_limit=experiment.memory,
        hub_memory_limit=experiment.hub_memory,
        output=experiment.output if "output" in experiment.protocol.takes else None,
        party_rounds=experiment.party_rounds,
        has_pair_links=experiment.has_pair_links,
        distills=experiment.protocol.distills,
    )
