"""From a list of stages to a network that can be sampled."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from distill_core.errors import InputError
from distill_core.features import feature
from distill_core.model.network import Network
from distill_core.protocol.draft import Draft
from distill_core.protocol.experiment import Experiment
from distill_core.protocol.stages import (
    Distribute,
    MeasureSyndrome,
    Prepare,
    Project,
    Recover,
    Stage,
    Unencode,
    Verify,
    Watch,
)


def standard_stages(*, unencode: bool = False) -> list[Stage]:
    """The paper's algorithm, and the final test of its output.

    Args:
        unencode: Whether the parties turn their blocks into plain qubits before the test.
    """
    stages: list[Stage] = [Prepare(), Project(), Distribute(), MeasureSyndrome(), Recover()]
    if unencode:
        stages.append(Unencode())
    return [*stages, Verify()]


def build(experiment: Experiment, stages: Iterable[Stage] | None = None) -> Draft:
    """Apply stages, in order, to a new draft."""
    draft = Draft(experiment)
    for stage in standard_stages() if stages is None else stages:
        apply_stage(stage, draft)
    return draft


def network_of(
    experiment: Experiment, stages: Iterable[Stage] | None = None, *, watched: bool = True
) -> Network:
    """The circuit of an experiment with a perfect source and perfect gates, and its decoding.

    The decoder is told of the noise between each two rounds on a block, and the network's notes
    say what it could not be told. Each party's logical error has observables if all noise is
    corrected and no stage adds gates.

    Args:
        stages: A user's own list, or None for the paper's protocol. A missing `Verify` is added.
        watched: False leaves out the observables of each party's logical error.

    Raises:
        InputError: If the stages cannot work in this order, or in this experiment.
        PluginError: If a stage raises anything else.
    """
    if stages is not None:
        network: Network = feature("network_of_own_stages")(experiment, stages, watched=watched)
        return network
    if not watched:
        return build(experiment).network()
    network = build(experiment, with_watches(standard_stages())).network()
    return replace(network, has_right_signs=True)


def apply_stage(stage: Stage, draft: Draft) -> None:
    """Add one stage to a draft, if the stage that it follows is there."""
    name = type(stage).__name__
    if stage.follows and stage.follows not in draft.stages_done:
        raise InputError(f"the stage {name} needs {stage.follows} before it")
    draft.lines.append(f"# {name}")
    stage.apply(draft)
    draft.lines.append("TICK")
    draft.stages_done += [kind.__name__ for kind in type(stage).__mro__]


def with_watches(stages: list[Stage]) -> list[Stage]:
    """The stages, with a `Watch` at each end of the time in which the blocks are encoded."""
    start = next(i for i, stage in enumerate(stages) if isinstance(stage, Project)) + 1
    end = next(i for i in range(start, len(stages)) if isinstance(stages[i], Unencode | Verify))
    return [*stages[:start], Watch(), *stages[start:end], Watch(), *stages[end:]]
