"""The commands on stores."""

from pathlib import Path
from typing import Annotated, Literal, NoReturn

import typer

from distill_core.builtin.display.rows import rows, to_csv
from distill_core.builtin.files.writing import write
from distill_core.builtin.output_state.rows import error_rows
from distill_core.builtin.store import merging
from distill_core.builtin.store.file import DamagedStore
from distill_core.builtin.store.results import load
from distill_core.cli import flags
from distill_core.cli.output import as_json, say
from distill_core.errors import InputError
from distill_core.model.result import Result

Table = Literal["results", "channels", "copy errors"]


def _write(results: list[Result], output: Path | None, table: Table, *, json: bool) -> None:
    json = json or (output is not None and output.suffix.lower() == ".json")
    if not results and not json:
        raise InputError("the store holds no results yet")
    if table == "results":
        text = as_json([each.to_json() for each in results]) if json else to_csv(rows(results))
    else:
        found, left_out = error_rows(results, by_party=table == "channels")
        if left_out and not found:
            raise InputError(left_out[0])
        for reason in left_out:
            say(f"warning: {reason}")
        text = as_json(found) if json else to_csv(found)
    write(text + "\n" if json else text, output)
    if count := sum(result.withdrawn is not None for result in results):
        say(f"warning: {count} of these results are withdrawn; `withdrawn` says why")


def _export_what_is_sound(
    store: Path, output: Path | None, table: Table, damage: DamagedStore, *, json: bool
) -> NoReturn:
    if output is not None and output.is_file():
        raise InputError(f"{damage.fault}, and {output} is there already; export to a new file")
    if not (results := load(store, salvage=True)):
        raise InputError(f"{damage.fault}, and no result can be had from it")
    _write(results, output, table, json=json)
    raise InputError(
        f"{damage.fault}; these results come from its sound rows, so points or shots may be "
        f"missing. `distill merge --salvage {store} -o NEW` makes a store of those rows"
    )


def export(
    store: Annotated[Path, typer.Argument(help="The store to read.")],
    output: flags.Output = None,
    json: Annotated[
        bool, typer.Option("--json", help="JSON in place of CSV, as for a name ending in .json.")
    ] = False,
    channels: Annotated[
        bool, typer.Option("--channels", help="Each party's logical channel, a row an error.")
    ] = False,
    copy_errors: Annotated[
        bool, typer.Option("--copy-errors", help="The errors of a delivered copy, a row each.")
    ] = False,
) -> None:
    """Write the results in a store as CSV or JSON."""
    if channels and copy_errors:
        raise InputError("give --channels or --copy-errors, not both")
    table: Table = "channels" if channels else "copy errors" if copy_errors else "results"
    if output is not None and output.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{output} would hold CSV; name it .csv, which spreadsheets open")
    try:
        results = load(store)
    except DamagedStore as damage:
        _export_what_is_sound(store, output, table, damage, json=json)
    _write(results, output, table, json=json)


def merge(
    sources: Annotated[list[Path], typer.Argument(help="The stores to read.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The store to make or add to.")
    ],
    salvage: Annotated[
        bool, typer.Option("--salvage", help="Take the sound rows of a damaged source.")
    ] = False,
) -> None:
    """Join stores, all of them or none, counting no shot twice."""
    merging.merge(output, sources, salvage=salvage)
    say(f"merged into {output}")
