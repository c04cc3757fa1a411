"""The paper's protocol: the hub projects n raw copies onto a code, and each party corrects."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np

from distill_core import (
    Experiment,
    InputError,
    Interval,
    Outcome,
    Plan,
    Planner,
    Protocol,
    get_protocol,
)
from distill_core.builtin.hub import routing, timed, whole_network
from distill_core.builtin.hub.as_recipe import as_recipe
from distill_core.builtin.hub.channels import PartyChannels
from distill_core.builtin.hub.costs import costs, without_local_parties
from distill_core.builtin.hub.schedule import Schedule, qubits
from distill_core.protocol import Pairing
from distill_core.sampling import Estimate

_TELEPORTED = "teleported-hub"  # which distill-machine gives, as it does the pairs


class Hub(Protocol):
    """The hub projects n copies onto the code, and each party corrects its block on its own.

    Args:
        after: A protocol that first improves each link's Bell pairs, such as purify:ZZ/XX. The
            blocks are then teleported.
    """

    takes = frozenset(
        {"code", "decoder", "rounds", "party_rounds", "decoding", "output", "stages"}
        | {"source_noise", "gate_noise", "timing", "machine", "memory", "hub_memory"}
    )

    _fed: Protocol | None = None

    def __init__(self, after: str | None = None) -> None:
        if after is not None:
            teleported: Callable[[str], Protocol] = type(get_protocol(_TELEPORTED))
            self._fed = teleported(after)

    def variant(self, experiment: Experiment) -> Protocol:
        if self._fed is not None:
            return self._fed
        # With perfect gates and no clock, teleporting over a pair is just the pair's channel.
        has_noisy_gates = experiment.hardware is not None and not experiment.hardware.is_perfect
        if experiment.has_pair_links and (experiment.timing or has_noisy_gates):
            return get_protocol(_TELEPORTED)
        return self

    def plan(self, experiment: Experiment, planner: Planner) -> Plan:
        _require_honoured(experiment)
        schedule = Schedule(experiment, experiment.timing) if experiment.timing else None
        try:
            return self._plan(experiment, schedule, planner)
        except InputError as error:
            # Some decoders and methods take no noisy circuit, yet can give a rougher figure.
            if not (schedule and schedule.decaying_hardware):
                raise
            obstacle = str(error)
        return self._plan(experiment, dataclasses.replace(schedule, obstacle=obstacle), planner)

    def _plan(self, experiment: Experiment, schedule: Schedule | None, planner: Planner) -> Plan:
        pairing, needed = planner.pairing(experiment), qubits(experiment)
        noisy = timed.with_decay(schedule) if schedule else experiment
        is_literal = planner.needs_circuit or noisy.stages is not None
        if noisy.parties_are_independent and not is_literal:
            plan = routing.plan(noisy, pairing, planner)
        else:
            plan = whole_network.plan(noisy, pairing, planner)
        plan = dataclasses.replace(
            plan,
            data=plan.data | {"n": experiment.code.n, "k": experiment.code.k},
            costs=without_local_parties(
                costs(noisy, pairing) | dict(plan.costs), noisy, experiment
            ),
            qubits=needed,
            local_gates=pairing.gates,
            notes=[*_notes(noisy, pairing), *plan.notes],
        )
        return timed.with_times(plan, schedule, pairing, planner) if schedule else plan

    def recipe(self, experiment: Experiment) -> str:
        if self._fed is not None:
            raise InputError("the hub's protocol has no recipe if another protocol feeds it")
        return as_recipe(experiment)

    @classmethod
    def outcome(cls, plan: Plan, estimates: Sequence[Estimate]) -> Outcome:
        if plan.data["party_routes"]:
            outcome = PartyChannels(plan, estimates).outcome()
        else:
            outcome = whole_network.outcome(plan, estimates[plan.data.get("job", 0)])
        return timed.timed_outcome(outcome, plan, estimates) if "times" in plan.data else outcome

    @classmethod
    def infidelity(cls, plan: Plan, estimates: Sequence[Estimate]) -> Interval:
        if plan.data["party_routes"]:
            rate = PartyChannels(plan, estimates).sampled_infidelity()
        else:
            rate = estimates[plan.data.get("job", 0)].rate
        return timed.timed_infidelity(rate, plan, estimates) if "times" in plan.data else rate


def _require_honoured(experiment: Experiment) -> None:
    """Refuse what would otherwise be ignored without a word."""
    hardware, timing = experiment.hardware, experiment.timing
    asked = {"output": experiment.output == "bare", "party_rounds": experiment.party_rounds}
    for option in (name for name, value in asked.items() if value):
        if hardware and option not in hardware.takes and (timing or not hardware.is_perfect):
            raise InputError(f"hardware {hardware.name} does not take --{option.replace('_', '-')}")
    if timing and not experiment.has_pair_links:
        for name in ("attempts", "ports", "cutoff"):
            if getattr(timing, name) < math.inf:
                raise InputError(
                    f"the hub sends each qubit once over these links, so the timing's {name} does "
                    "not apply; it is for links of heralded pairs"
                )


def _notes(experiment: Experiment, pairing: Pairing) -> list[str]:
    code, hardware = experiment.code, experiment.hardware
    notes = []
    if len(idle := np.flatnonzero(~code.checks.reshape(-1, code.n).any(axis=0))):
        notes.append(f"Qubit {idle[0]} of the code, counting from 0, is in no check.")
    if max(experiment.rounds, experiment.rounds_at_party) > 1 and (
        hardware is None or hardware.is_perfect
    ):
        notes.append("Without gate noise, further rounds change nothing.")
    if hardware is not None and not hardware.is_perfect and experiment.output == "encoded":
        notes.append(
            "The copies stay encoded, and are judged after one more round with perfect gates. "
            "Un-encoding them would add errors, which `--output bare` counts."
        )
    if pairing.gates:
        notes.append("Local gates turn the state into a CSS state; `distill check` lists them.")
    if hardware is not None and experiment.parties_are_independent:
        notes.append(
            f"The hardware ({hardware.name}) says that it is perfect, so its network was not "
            "built: these are the figures of the ideal protocol."
        )
    return notes
