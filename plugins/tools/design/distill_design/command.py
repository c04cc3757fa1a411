"""`distill design`."""

import io
import os
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from distill_core import InputError
from distill_core.commands import Given, Json, as_json, say, with_options, write_file
from distill_design.files import check_folder, save_winner
from distill_design.results import Design, SearchInterrupted
from distill_design.search import design

_FORMATS = (".png", ".svg", ".pdf")
_OPTIONS = (
    "state", "noise", "links", "topology", "source_noise", "gate_noise", "timing", "rounds",
    "decoding", "seed", "workers", "max_seconds", "store", "device", "memory", "hub_memory",
    "output",
)  # fmt: skip
_HELPS = {
    "rounds": "Fixes the rounds of the hub's protocol, which are otherwise searched.",
    "decoding": "For the hub's protocol: local (each party alone) or joint. Default: local.",
    "max_seconds": "Stop searching after this long. Default: 120, or 600 with noisy gates.",
    "memory": "The most qubits that a party may hold. By default the device's.",
    "output": "Rank only the protocols that deliver bare copies, or only encoded ones.",
}

Target = Annotated[
    str | None,
    typer.Option(
        metavar="EPS", help="The infidelity that each copy may have. Default: the lowest."
    ),
]
Protocols = Annotated[
    list[str] | None, typer.Option(metavar="SPEC", help="A further protocol to run. Repeatable.")
]
Folder = Annotated[
    Path | None,
    typer.Option("-o", metavar="FOLDER", help="Save the winner's files in this folder."),
]
Codes = Annotated[
    list[str] | None,
    typer.Option(metavar="SPEC", help="A further code or file to search. Repeatable."),
]
Decoders = Annotated[
    list[str] | None,
    typer.Option(metavar="SPEC", help="A decoder to try with each code of the hub. Repeatable."),
]
Only = Annotated[
    str | None,
    typer.Option(metavar="hub|rivals", help="Search the hub's protocol alone, or all but that."),
]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the front in a .png, .svg or .pdf file.")
]


def _check_output(path: Path) -> None:
    """Before the search, so that none is wasted."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path} must end in {', '.join(_FORMATS)}")
    if path.is_dir() or not os.access(path.resolve().parent, os.W_OK):
        raise InputError(f"{path} cannot be written")


def _save(found: Design, path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure, drawn = Figure(figsize=(5.6, 4.0)), io.BytesIO()
    found.plot(figure.subplots())
    with rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        figure.savefig(drawn, format=path.suffix[1:].lower(), dpi=200, bbox_inches="tight")
    write_file(drawn.getvalue(), path)
    say(f"wrote {path}")


@with_options(_OPTIONS, helps=_HELPS)
def design_command(
    given: Given,
    target: Target = None,
    protocol: Protocols = None,
    code: Codes = None,
    decoder: Decoders = None,
    plot: Plot = None,
    folder: Folder = None,
    json: Json = False,
    only: Only = None,
) -> None:
    """Find the protocol that reaches a target infidelity with the best yield or rate."""
    if plot is not None:
        _check_output(plot)
    if folder is not None:
        check_folder(folder)

    def report(found: Design) -> None:
        print(as_json(found.to_json()) if json else found, flush=True)
        if plot is not None:
            _save(found, plot)
        if folder is not None:
            save_winner(found, folder)

    try:
        with redirect_stdout(sys.stderr):  # whatever plugins print
            found = design(
                target,
                protocol=protocol,
                code=code,
                decoder=decoder,
                only=only,
                progress=True,
                **given,
            )
    except SearchInterrupted as stop:
        say("interrupted" if stop.design else "interrupted before any protocol was tried")
        if stop.design is not None:
            report(stop.design)
        raise typer.Exit(130) from None
    report(found)
