"""`distill run`."""

from collections.abc import Callable
from typing import TypeVar

import typer

from distill_core.cli.flags import FLAGS, Given, Json, with_options
from distill_core.cli.output import as_json, say, working
from distill_core.engine import session
from distill_core.engine.interrupts import Interrupted
from distill_core.engine.progress import Progress
from distill_core.features import feature
from distill_core.model.result import Result

T = TypeVar("T")


def print_even_if_interrupted(
    compute: Callable[[Callable[[Progress], None]], T],
    render: Callable[[T], str],
    so_far: Callable[[Interrupted], T | None],
) -> None:
    """Compute with a progress bar, and print. On Ctrl-C or SIGTERM, print what there is."""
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


@with_options(FLAGS)
def run(given: Given, json: Json = False) -> None:
    """Say how good the distilled states are, and what they cost."""

    def render(result: Result) -> str:
        return as_json(result.to_json()) if json else str(feature("display").result_table(result))

    print_even_if_interrupted(
        lambda progress: session.run(**given, progress=progress),
        render,
        lambda stop: next(iter(stop.results), None),
    )
