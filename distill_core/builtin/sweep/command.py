"""`distill sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from distill_core.builtin.display.sweep_sheet import sweep_sheet
from distill_core.builtin.sweep.sweep import sweep as run_sweep
from distill_core.cli.flags import FLAGS, Given, Json, with_options
from distill_core.cli.output import as_json
from distill_core.cli.run import print_even_if_interrupted
from distill_core.model.result import Result


@with_options(FLAGS, as_axes=True)
def sweep(
    given: Given,
    study: Annotated[Path | None, typer.Argument(help="A TOML file of these options.")] = None,
    json: Json = False,
) -> None:
    """Run every combination of the options.

    Repeat a part's option to add to its axis. Any number in a spec can be a range: ghz:3..10,
    depolarizing:0.01..0.1@10, depolarizing:1e-4..0.1@13log.
    """

    def render(results: list[Result]) -> str:
        if json:
            return as_json([each.to_json() for each in results])
        return sweep_sheet(results).text()

    print_even_if_interrupted(
        lambda progress: run_sweep(**given, study=study, progress=progress),
        render,
        lambda stop: stop.results,
    )
