"""The commands that look inside the protocol."""

from typing import Annotated

import typer

from distill_core.builtin.explain import circuit as api
from distill_core.builtin.explain.check import check as check_code
from distill_core.builtin.explain.check_text import check_text
from distill_core.builtin.explain.trace_text import trace_text
from distill_core.builtin.files.writing import write
from distill_core.cli import flags
from distill_core.cli.output import as_json, working
from distill_core.errors import InputError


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


@flags.with_options(("code", "state", "decoder", "noise", "links", "topology", "seed"))
def trace(
    given: flags.Given,
    error: Annotated[
        list[str] | None,
        typer.Option(metavar="PARTY=PAULI", help="Such as 2=IXXII, in place of noise. Repeatable."),
    ] = None,
    json: flags.Json = False,
) -> None:
    """Walk through one shot, stage by stage."""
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
    ("code", "state", "noise", "links", "topology", "source_noise", "gate_noise", "rounds")
)
def circuit(
    given: flags.Given,
    unencode: Annotated[bool, typer.Option("--unencode", help="End on k physical copies.")] = False,
    output: flags.Output = None,
) -> None:
    """Write the whole network as a Stim circuit."""
    with working():
        text = api.circuit(given.pop("code", None), **given, unencode=unencode)
    write(text, output)
