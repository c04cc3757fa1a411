"""The hub's protocol as a circuit, and one shot of it step by step."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from distill_core.builtin.explain import trace as tracing
from distill_core.engine.experiments import experiment
from distill_core.engine.options import PARTS, Options, takes_options
from distill_core.engine.planner import Planner
from distill_core.engine.settings import seed_of
from distill_core.errors import InputError
from distill_core.model.noise import Noise
from distill_core.model.result import FORMAT
from distill_core.model.tally import PlainData
from distill_core.model.topology import segments
from distill_core.protocol.circuit import build, network_of, standard_stages
from distill_core.protocol.experiment import Experiment


def _of_the_hub(code: object, parts: Mapping[str, object], what: str) -> Experiment:
    for name in ("protocol", "timing"):
        if parts.get(name) not in (None, getattr(Options, name)):
            raise InputError(f"{what} is of the hub's protocol alone, and takes no {name}")
    return experiment(code, **parts)


@takes_options(set(PARTS) - {"protocol", "timing"})
def circuit(code: object, *, unencode: bool = False, **parts: Any) -> str:
    """The whole network in Stim's format, with the state's stabilizers as observables.

    Args:
        code: As for `run`.
        unencode: Whether to end on k physical copies.
        options: As declared.
    """
    built = _of_the_hub(code, parts, "a circuit")
    Planner().pairing(built)
    if built.protocol.variant(built) is not built.protocol:
        raise InputError("a circuit has no teleportation or times, which these pairs would need")
    if unencode and built.stages is not None:
        raise InputError("give stages or unencode, not both; Unencode is a stage")
    if built.stages is not None:
        return network_of(built, built.stages, watched=False).text
    unencode = unencode or built.output == "bare"
    if built.parties_are_independent:
        return build(built, standard_stages(unencode=unencode)).network().text
    hardware = built.hardware
    assert hardware is not None
    if unencode:
        if hardware.is_perfect or "output" not in hardware.takes:
            raise InputError("un-encoding is offered with noisy gates, or with a perfect source")
        built = dataclasses.replace(built, output="bare")
    return hardware.network(built).text


@takes_options(("state", "decoder", "noise", "links", "topology"))
def trace(
    code: object, *, errors: Mapping[int, str] | None = None, seed: int | None = None, **parts: Any
) -> PlainData:
    """One shot, step by step, as `distill trace --json` prints it.

    Args:
        code: As for `run`.
        errors: A Pauli string by party, in place of the noise.
        seed: Fixes the shot.
        options: As declared.
    """
    built, planner = _of_the_hub(code, parts, "a trace"), Planner()
    if errors is not None and not isinstance(errors, Mapping):
        raise InputError('errors maps a party to a Pauli string, as in {2: "IXXII"}')
    if not built.parties_are_independent or built.stages is not None:
        raise InputError("a trace follows the paper: a perfect source and gates, local decoding")
    planner.pairing(built)
    channels = {noise for route in built.routes for noise in segments(route)} or {Noise()}
    problems = [planner.problem(built.code, noise) for noise in channels]
    decoder = planner.choose_decoder(built.code, lambda _: problems, built.decoder)
    built = dataclasses.replace(built, decoder=decoder)
    return {"format": FORMAT, **tracing.trace(built, errors, seed_of(Options(seed=seed)))}
