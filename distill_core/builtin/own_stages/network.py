"""Checks a user's own stages, applies them, and notes which stage wrote which lines."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from distill_core.builtin.own_stages.decoding import custom_network
from distill_core.builtin.own_stages.instructions import Passage
from distill_core.errors import InputError, blamed_on
from distill_core.model.network import Network
from distill_core.protocol.circuit import apply_stage, standard_stages, with_watches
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
    perfect_readout,
)

_STANDARD = (Prepare, Project, Distribute, MeasureSyndrome, Recover, Watch, Unencode, Verify)
_COMPARISON_NOTE = (
    "The bare copy and the costs are those of the standard stages: "
    "they do not count the noise or the work that other stages add."
)


def network_of_own_stages(
    experiment: Experiment, stages: Iterable[Stage], *, watched: bool
) -> Network:
    """What `network_of` gives for a user's own list of stages."""
    if not experiment.parties_are_independent:
        raise InputError(
            "stages of your own cannot be combined with source noise, gate noise or joint "
            "decoding, since the hardware then chooses the stages"
        )
    listed = _checked(stages)
    draft = Draft(experiment)
    passages, watches = [], []
    for stage in with_watches(listed) if watched else listed:
        name, start, rounds = type(stage).__name__, len(draft.lines), _rounds_so_far(draft)
        is_unencoded = Unencode.__name__ in draft.stages_done
        with blamed_on(f"the stage {name}"):
            apply_stage(stage, draft)
        if is_unencoded and _rounds_so_far(draft) > rounds:
            raise InputError(f"the stage {name} measures the checks, so it cannot follow Unencode")
        passages.append(Passage(name, range(start, len(draft.lines)), _is_standard(stage)))
        if isinstance(stage, Watch):
            watches.append(passages[-1])
    network = custom_network(draft, passages, watches)
    if listed in (standard_stages(), standard_stages(unencode=True)):
        return network
    return replace(network, notes=(*network.notes, _COMPARISON_NOTE))


def _checked(stages: Iterable[Stage]) -> list[Stage]:
    """A user's stages as a list that ends in `Verify`. `follows` is checked as they are applied."""
    if isinstance(stages, str) or not isinstance(stages, Iterable):
        raise InputError(f"stages must be a list of Stage objects, not a {type(stages).__name__}")
    listed = list(stages)
    for position, stage in enumerate(listed, 1):
        if isinstance(stage, type) and issubclass(stage, Stage):
            raise InputError(f"stage {position} is a class; write {stage.__name__}() to make one")
        if not isinstance(stage, Stage):
            raise InputError(
                f"stage {position} is a {type(stage).__name__}, not a distill_core.protocol.Stage"
            )
    if not any(isinstance(stage, Project) for stage in listed):
        raise InputError("the stages must include Prepare and then Project, which make the copies")
    for kind in (Prepare, Unencode, Verify):
        if sum(isinstance(stage, kind) for stage in listed) > 1:
            raise InputError(f"the stage {kind.__name__} can come only once")
    if any(isinstance(stage, Verify) for stage in listed[:-1]):
        raise InputError("the stage Verify judges the final state, so it must come last")
    return listed if isinstance(listed[-1], Verify) else [*listed, Verify()]


def _is_standard(stage: Stage) -> bool:
    readout = getattr(stage, "readout", perfect_readout)
    return readout is perfect_readout and any(type(stage).apply is k.apply for k in _STANDARD)


def _rounds_so_far(draft: Draft) -> int:
    return sum(map(len, draft.rounds.values()))
