"""`distill breakeven`."""

from distill_core.builtin.breakeven.answer import Breakeven, breakeven_sheet
from distill_core.builtin.breakeven.search import breakeven as find_breakeven
from distill_core.cli.flags import FLAGS, Given, Json, with_options
from distill_core.cli.output import as_json
from distill_core.cli.run import print_even_if_interrupted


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

    print_even_if_interrupted(
        lambda progress: find_breakeven(**given, progress=progress),
        render,
        lambda stop: stop.breakeven,
    )
