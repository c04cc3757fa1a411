"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from distill_core.errors import InputError
from distill_core.study.axes import SETTINGS, link_axes
from distill_core.study.parts import DEFAULT_NOISE, DEFAULT_STATE


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


CODE = _option("--code", "SPEC", "A spec, Pauli strings or a file. See `distill list`.")
STATE = _option("--state", "SPEC", f"A spec, Pauli strings or a file. Default: {DEFAULT_STATE}.")
DECODER = _option("--decoder", "SPEC", "Default: the best installed one for the code.")
NOISE = _option("--noise", "SPEC", f"Every link's channel. Default: {DEFAULT_NOISE}.")
TOPOLOGY = _option("--topology", "SPEC", "Default: star.")
SOURCE_NOISE = _option("--source-noise", "SPEC", "Pauli noise on the raw copies, at the hub.")
GATE_NOISE = _option(
    "--gate-noise", "P", "Noise of local operations: P, or gate=,measure=,reset=,idle= after it."
)
ROUNDS = _option("--rounds", "R", "Rounds of each noisy measurement of the checks. Default: 1.")
DECODING = _option("--decoding", "KIND", "local (each party alone, the default) or joint.")

# A command that takes one value gets a list too, so that a repeat is refused and not dropped.
Values = list[str] | None
Code = Annotated[Values, CODE]
State = Annotated[Values, STATE]
Decoder = Annotated[Values, DECODER]
Noise = Annotated[Values, NOISE]
Topology = Annotated[Values, TOPOLOGY]
SourceNoise = Annotated[Values, SOURCE_NOISE]
GateNoise = Annotated[Values, GATE_NOISE]
Rounds = Annotated[Values, ROUNDS]
Decoding = Annotated[Values, DECODING]
Link = Annotated[
    Values,
    _option("--link", "PARTY=SPEC", "One party's channel; parties count from 1. Repeatable."),
]
Method = Annotated[
    Values,
    _option("--method", "NAME", "auto (the default), exact, direct, stratified, circuit."),
]
Shots = Annotated[
    Values, _option("--shots", "N", "Shots for each distinct link; alone, exactly that many.")
]
RelError = Annotated[
    Values,
    _option("--rel-error", "X", "Stop when the 95% interval is within this share. Default: 0.1."),
]
MaxSeconds = Annotated[
    Values, _option("--max-seconds", "S", "Stop a point after this long. Default: 60.")
]
Seed = Annotated[Values, _option("--seed", "N", "Default: a fresh one, which is reported.")]
Workers = Annotated[Values, _option("--workers", "N", "Default: one for each core.")]
Store = Annotated[Path | None, _option("--store", "FILE", "Keep the counts here, and resume.")]
Cluster = Annotated[str | None, _option("--cluster", "ADDRESS", "A Dask scheduler to work on.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")
]


def axes(given: dict[str, Any]) -> dict[str, Any]:
    """A command's arguments as those of `sweep`."""
    options = {name: value for name, value in given.items() if value is not None}
    options.pop("json", None)
    for name in SETTINGS:
        if isinstance(options.get(name), list):
            if len(options[name]) > 1:
                raise InputError(f"--{name.replace('_', '-')} is given twice; it takes one value")
            options[name] = options[name][0]
    if "link" in options:
        options["links"] = link_axes(options.pop("link"))
    return options


def single(given: dict[str, Any]) -> dict[str, Any]:
    """A command's arguments as those of `run`."""

    def only(flag: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {int(key): only(f"{flag} {key}", each) for key, each in value.items()}
        if isinstance(value, list) and len(value) > 1:
            raise InputError(f"--{flag} is given twice; `distill sweep` takes several values")
        return value[0] if isinstance(value, list) else value

    if given["code"] is None:
        raise InputError("--code is missing; `distill list` shows the installed codes")
    flags = {"links": "link", "errors": "error"}
    return {
        name: only(flags.get(name, name).replace("_", "-"), value)
        for name, value in axes(given).items()
    }
