"""What the protocols of this package share."""

import dataclasses

from distill_core import Experiment, Outcome, Planner, Protocol

TAKES = frozenset(
    {"source_noise", "gate_noise", "timing", "qubit_rates", "machine", "memory", "hub_memory"}
)


def figures_of(protocol: Protocol, experiment: Experiment) -> Outcome | None:
    """The outcome of a plan that decodes nothing, unless it may need the clock."""
    if experiment.timing is not None:
        return None
    plan = protocol.plan(experiment, Planner())
    outcome = protocol.outcome(plan, [])
    shared = ("state", "code", "decoder", "costs", "qubits", "local_gates")
    return dataclasses.replace(
        outcome,
        **{name: getattr(plan, name) for name in shared},
        notes=[*plan.notes, *outcome.notes],
    )
