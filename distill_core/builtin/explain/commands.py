"""The commands that look inside the protocol."""

from pathlib import Path
from typing import Annotated

import typer

from distill_core.builtin.explain import circuit as api
from distill_core.builtin.explain.check import check as check_code
from distill_core.builtin.explain.check_text import check_text
from distill_core.builtin.explain.recipes import recipe_of, recipe_text
from distill_core.builtin.explain.trace_text import trace_text
from distill_core.builtin.files.writing import write
from distill_core.cli import flags
from distill_core.cli.output import as_json, working
from distill_core.errors import InputError
from distill_core.model.result import FORMAT

_OF_THE_NETWORK = ("code", "state", "noise", "links", "topology")
_OF_A_RECIPE = ("protocol", "device", "timing", "memory", "hub_memory")


def _require_protocol(**given: object) -> None:
    for name, value in given.items():
        if value:
            raise InputError(f"--{name.replace('_', '-')} is for a recipe, so it needs --protocol")


def _for_a_recipe(given: flags.Given, *others: str) -> dict[str, object]:
    return {name: given.get(name) for name in (*_OF_A_RECIPE, *others)}


@flags.with_options(
    ("code", "state", "gate_noise", "rounds", "decoding"),
    helps={
        "state": "A state to try. With --gate-noise, the default is ghz:3.",
        "gate_noise": "Also find the distance of the circuit that a run with this noise would use.",
    },
)
def check(
    given: flags.Given,
    all_states: Annotated[
        int | None, typer.Option(metavar="N", help="Try every state of N parties, up to 4.")
    ] = None,
    json: flags.Json = False,
) -> None:
    """Say which states a code distils. Exit status 1 is a "no"."""
    with working():
        answer = check_code(given.pop("code", None), **given, all_states=all_states)
    print(as_json(answer) if json else check_text(answer))
    raise typer.Exit(0 if answer.get("distills", True) else 1)


@flags.with_options(
    (*_OF_THE_NETWORK, *_OF_A_RECIPE, "decoder", "gate_noise", "seed"),
    helps={"protocol": "Tell this protocol's recipe in words, in place of one shot of the hub's."},
)
def trace(
    given: flags.Given,
    error: Annotated[
        list[str] | None,
        typer.Option(metavar="PARTY=PAULI", help="Such as 2=IXXII, in place of noise. Repeatable."),
    ] = None,
    json: flags.Json = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.svg", help="Draw the recipe.")
    ] = None,
) -> None:
    """Walk through one shot, or through a protocol's recipe."""
    if "protocol" in given:
        if error or "seed" in given:
            raise InputError("--error and --seed are for one shot of the hub's, with no --protocol")
        if output is not None and output.suffix.lower() != ".svg":
            raise InputError(
                f"the picture is an SVG file, so its name ends in .svg, unlike {output}"
            )
        with working():
            explained = recipe_of(given)[1]
            told = explained.in_words()
            if output is not None:
                write(explained.svg(), output)
        print(as_json({"format": FORMAT, **told}) if json else recipe_text(told))
        return
    _require_protocol(**_for_a_recipe(given, "gate_noise"), output=output)
    errors: dict[int, str] = {}
    for item in error or ():
        party, equals, operator = item.partition("=")
        if not equals or not party.isdecimal():
            raise InputError(f"an error is PARTY=PAULI, as in 2=IXXII, not {item!r}")
        if int(party) in errors:
            raise InputError(f"--error {party} is given twice")
        errors[int(party)] = operator
    with working():
        shot = api.trace(given.pop("code", None), **given, errors=errors)
    print(as_json(shot) if json else trace_text(shot))


@flags.with_options(
    (*_OF_THE_NETWORK, *_OF_A_RECIPE, "decoder", "source_noise", "gate_noise", "rounds"),
    helps={"protocol": "Write this protocol as a recipe, in place of the hub's whole network."},
)
def circuit(
    given: flags.Given,
    unencode: Annotated[bool, typer.Option("--unencode", help="End on k physical copies.")] = False,
    with_noise: Annotated[
        bool, typer.Option("--with-noise", help="Put the links' and gates' noise in a recipe.")
    ] = False,
    output: flags.Output = None,
) -> None:
    """Write the whole network, or a recipe, as a Stim circuit."""
    if unencode and "protocol" in given:
        raise InputError("a recipe always ends on bare qubits, so it takes no --unencode")
    with working():
        if "protocol" in given:
            text, explained = recipe_of(given)
            text = explained.with_noise() if with_noise else text
        else:
            _require_protocol(**_for_a_recipe(given, "decoder"), with_noise=with_noise)
            text = api.circuit(given.pop("code", None), **given, unencode=unencode)
    write(text, output)
