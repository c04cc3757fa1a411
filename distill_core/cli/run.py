"""The commands that sample."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from distill_core.builtin.breakeven.search import Breakeven
from distill_core.builtin.breakeven.search import breakeven as find_breakeven
from distill_core.builtin.display.progress import Progress
from distill_core.builtin.display.result_sheet import breakeven_sheet
from distill_core.builtin.display.results import result_table
from distill_core.builtin.display.sweep_sheet import sweep_sheet
from distill_core.builtin.explain import circuit as api
from distill_core.cli.flags import FLAGS, Given, Json, with_options
from distill_core.cli.output import as_json, say, working
from distill_core.engine.interrupts import Interrupted
from distill_core.model.result import Result

T = TypeVar("T")


def _print_even_if_interrupted(
    compute: Callable[[Callable[[Progress], None]], T],
    render: Callable[[T], str],
    so_far: Callable[[Interrupted], T | None],
) -> None:
    try:
        with working() as progress:
            answer = compute(progress)
    except Interrupted as stop:
        partial = so_far(stop)
        message = "interrupted" if partial else "interrupted before any shot was counted"
        say(message)
        if partial:
            print(render(partial))
        raise typer.Exit(130) from None
    print(render(answer))


@with_options()
def run(given: Given, json: Json = False) -> None:
    """Say how good the distilled states are, and what they cost."""

    def render(result: Result) -> str:
        return as_json(result.to_json()) if json else result_table(result)

    _print_even_if_interrupted(
        lambda progress: api.run(**given, progress=progress),
        render,
        lambda stop: next(iter(stop.results), None),
    )


@with_options(as_axes=True)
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

    _print_even_if_interrupted(
        lambda progress: api.sweep(**given, study=study, progress=progress),
        render,
        lambda stop: stop.results,
    )


@with_options(
    set(FLAGS) - {"shots"},
    helps={
        "noise": "A channel without its rate. Default: depolarizing.",
        "rel_error": "The precision of the rate. Default: 0.01.",
    },
)
def breakeven(given: Given, json: Json = False) -> None:
    """Find the noise rate at which distilling stops paying."""

    def render(found: Breakeven) -> str:
        return as_json(found.to_json()) if json else breakeven_sheet(found).text()

    _print_even_if_interrupted(
        lambda progress: find_breakeven(**given, progress=progress),
        render,
        lambda stop: stop.breakeven,
    )
