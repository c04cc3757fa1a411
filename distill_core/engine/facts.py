"""The fields of a result that no sampling changes."""

from __future__ import annotations

import math
from functools import cache
from importlib import metadata
from typing import NotRequired, TypedDict

from distill_core.activity import busy_with
from distill_core.engine import baselines
from distill_core.engine.protocol import Plan
from distill_core.model.result import BareHeralded, CodeSummary, Qubits, StateSummary
from distill_core.model.tally import PlainData
from distill_core.model.topology import HUB
from distill_core.protocol.experiment import Experiment
from distill_core.registry.discovery import installed
from distill_core.sampling.intervals import log_complement

_USUAL_COSTS = (
    "raw_copies", "hub_measurements", "hub_measurements_saved", "classical_bits", "qubits_sent",
)  # fmt: skip


class Facts(TypedDict):
    """Each is the field of `Result` with the same name. A store of format 1 lacks the last few."""

    code: CodeSummary
    state: StateSummary
    decoder: str
    decoder_settings: PlainData
    noise: str
    link_noise: dict[str, str]
    topology: str
    source_noise: str | None
    gate_noise: str | None
    rounds: int
    decoding: str
    versions: dict[str, str]
    bare_infidelity: float
    bare_infidelity_k: float
    costs: dict[str, int]
    routes: list[list[str]]
    notes: list[str]
    protocol: NotRequired[str]
    timing: NotRequired[str | None]
    bare_heralded: NotRequired[BareHeralded | None]
    hashing_yield: NotRequired[float | None]
    qubits: NotRequired[Qubits | None]
    withdrawn: NotRequired[str | None]


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "stim")}
    return dict(sorted(installed().versions.items())) | libraries


def _notes_of_parts(experiment: Experiment) -> list[str]:
    channels = {link.noise: None for route in experiment.routes for link in route}
    channels |= dict.fromkeys(filter(None, [experiment.noise, experiment.source_noise]))
    notes = [*experiment.code.notes, *experiment.state.notes, *experiment.topology.notes]
    return [*notes, *(note for noise in channels for note in noise.notes), *experiment.notes]


def facts_of(experiment: Experiment, plan: Plan) -> Facts:
    """What was asked, what the protocol settled, and what doing nothing would give."""
    code, state, decoder = experiment.code, experiment.state, plan.decoder
    source, hardware = experiment.source_noise, experiment.hardware
    summary = plan.code or CodeSummary(name=code.name, n=code.n, k=code.k, d=code.d)
    with busy_with("working out the figures of bare states"):
        channels = baselines.bare_channels(experiment)
        bare = baselines.bare_infidelity(state, channels)
        heralded = baselines.bare_heralded(state, channels)
    copies = summary["k"]
    assert experiment.protocol is not None
    return Facts(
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
    )
