"""`distill plot`."""

import io
import warnings
from pathlib import Path
from typing import Annotated

import typer

from distill_core import InputError, Result
from distill_core.commands import say, write_file
from distill_plot.common import LeftOut, all_results, results_of
from distill_plot.curves import plot
from distill_plot.network import plot_network
from distill_plot.plane import plot_plane

_FORMATS = (".png", ".svg", ".pdf")

Only = Annotated[list[str] | None, typer.Option(metavar="SPEC", help="Only these. Repeatable.")]


def _chosen(results: list[Result], wanted: dict[str, list[str] | None]) -> list[Result]:
    for name, specs in wanted.items():
        values = [getattr(result, name) for result in results]
        names = [value["name"] if isinstance(value, dict) else str(value) for value in values]
        for spec in sorted(set(specs or ()) - set(names)):
            there = ", ".join(list(dict.fromkeys(names))[:12])
            raise InputError(f"no result has the {name} {spec}; there are: {there}")
        results = [r for r, own in zip(results, names, strict=True) if not specs or own in specs]
    return results


def plot_command(
    store: Annotated[Path, typer.Argument(help="The store to read.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
    ] = Path("figure.png"),
    x: Annotated[
        str | None,
        typer.Option(
            "--x", metavar="AXIS", help="p, bare, N, yield, rate or speed. Default: p or N."
        ),
    ] = None,
    network: Annotated[
        bool, typer.Option("--network", help="Draw the last result's network instead.")
    ] = False,
    plane: Annotated[
        bool, typer.Option("--plane", help="Draw link noise against gate noise instead.")
    ] = False,
    code: Only = None, state: Only = None, decoder: Only = None, noise: Only = None,
    topology: Only = None, decoding: Only = None, protocol: Only = None,
) -> None:  # fmt: skip
    """Draw the results in a store."""
    if output.suffix.lower() not in _FORMATS:
        raise InputError(f"{output} must end in {', '.join(_FORMATS)}")
    if network + plane + (x is not None) > 1:
        raise InputError("give only one of --x, --network and --plane")
    wanted = {"code": code, "state": state, "decoder": decoder, "noise": noise}
    wanted |= {"topology": topology, "decoding": decoding, "protocol": protocol}
    results = _chosen(all_results(store), wanted)
    if output.exists() and output.samefile(store):
        raise InputError(f"{output} is the store itself")

    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.6, 4.0))
    ax = figure.subplots()
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", LeftOut)
        if network:
            last = results_of(results)[-1]
            width, height = 2.0 * max(map(len, last.routes)), 0.9 * len(last.routes)
            figure.set_size_inches(max(5.6, width), max(3.0, height))
            plot_network(last, ax)
        elif plane:
            plot_plane(results, ax)
        else:
            plot(results, ax, x=x)
    for warning in heard:
        say(f"warning: {warning.message}")
    drawn = io.BytesIO()
    with rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
        figure.savefig(drawn, format=output.suffix[1:].lower(), dpi=200, bbox_inches="tight")
    write_file(drawn.getvalue(), output)
    say(f"wrote {output}")
