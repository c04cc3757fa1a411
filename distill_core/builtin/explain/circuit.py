"""The functions behind the commands. Each takes specs, as the command line does, or objects."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from distill_core.builtin.display.results import Results
from distill_core.builtin.explain import trace as tracing
from distill_core.builtin.sweep import axes
from distill_core.builtin.sweep.study_file import read_study
from distill_core.engine.experiments import ExperimentBuilder, options_from
from distill_core.engine.options import DECLARED, PARTS, SETTINGS, Options, takes_options
from distill_core.engine.planner import Planner
from distill_core.engine.session import run_all
from distill_core.engine.settings import seed_of
from distill_core.errors import InputError
from distill_core.model.noise import Noise
from distill_core.model.paths import looking_in
from distill_core.model.result import FORMAT, Result
from distill_core.model.tally import PlainData
from distill_core.model.topology import segments
from distill_core.protocol.circuit import build, network_of, standard_stages
from distill_core.protocol.experiment import Experiment


@takes_options(PARTS)
def experiment(code: object = None, **parts: Any) -> Experiment:
    """The parts of a run, built and checked against each other.

    Args:
        code: As for `run`.
        options: As declared.
    """
    options = options_from(parts | {"code": code})
    if any(getattr(options, name) != getattr(Options, name) for name in SETTINGS):
        raise InputError("an experiment takes no sampling options; those go to run")
    return ExperimentBuilder().build(options)


@takes_options(DECLARED, in_signature=True)
def run(code: object = None, **options: Any) -> Result:
    """How good the distilled states are. The arguments are the options of `distill run`.

    Args:
        code: A spec, Pauli strings, a file, a `Code`, or a code object of qLDPC. Some protocols
            need none.
        options: As declared.

    Raises:
        InputError: The question cannot be answered as asked.
        PluginError: A plugin or a worker failed.
        Interrupted: Ctrl-C or SIGTERM; its `results` hold the result so far.

    >>> result = run("XZZXI,IXZZX,XIXZZ,ZXIXZ", state="XXX,ZZI,IZZ", noise="depolarizing:0.1")
    >>> round(result.infidelity.value, 6)
    0.218048
    """
    asked = options_from(options | {"code": code})
    return run_all([ExperimentBuilder().build(asked)], asked)[0]


@takes_options(DECLARED)
def sweep(code: object = None, *, study: str | Path | None = None, **options: Any) -> Results:
    """`run` for every combination. A part may be a list, and a number in a spec a range.

    Args:
        code: As for `run`, or a list of codes.
        study: A TOML file of options, which those given here override. Files that are not in the
            working folder are looked for beside it.
        options: As declared.
    """
    given = {name: value for name, value in (options | {"code": code}).items() if value is not None}
    asked = options_from((read_study(study) if study else {}) | given)
    builder = ExperimentBuilder()
    with looking_in(".", Path(study or ".").parent):
        points = axes.points(asked, builder.without_unused)
        experiments = [builder.build(point) for point in points]
    return run_all(experiments, asked)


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
    if unencode and built.stages is not None:
        raise InputError("give stages or unencode, not both; Unencode is a stage")
    if built.stages is not None:
        return network_of(built, built.stages, watched=False).text
    if built.parties_are_independent:
        return build(built, standard_stages(unencode=unencode)).network().text
    if unencode:
        raise InputError("un-encoding is offered with a perfect source and perfect gates only")
    assert built.hardware is not None
    return built.hardware.network(built).text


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
