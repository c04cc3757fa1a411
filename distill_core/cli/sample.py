"""The commands that sample."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from distill_core.cli import options as o
from distill_core.cli.output import aligned, as_json, working
from distill_core.cli.tables import code_name, figure, result_table, sweep_table
from distill_core.model.result import Result
from distill_core.study import api
from distill_core.study.breakeven import breakeven as find_breakeven
from distill_core.study.runner import Interrupted


def _print_even_if_interrupted(
    compute: Callable[[Any], list[Result]], render: Callable[[list[Result]], str]
) -> None:
    try:
        with working() as progress:
            results = compute(progress)
    except Interrupted as stop:
        print("interrupted" + " before any shot was counted" * (not stop.results), file=sys.stderr)
        if stop.results:
            print(render(stop.results))
        raise typer.Exit(130) from None
    print(render(results))


def run(
    code: o.Code = None, state: o.State = None, decoder: o.Decoder = None, noise: o.Noise = None,
    link: o.Link = None, topology: o.Topology = None, source_noise: o.SourceNoise = None,
    gate_noise: o.GateNoise = None, rounds: o.Rounds = None, decoding: o.Decoding = None,
    method: o.Method = None, shots: o.Shots = None, rel_error: o.RelError = None,
    max_seconds: o.MaxSeconds = None, seed: o.Seed = None, workers: o.Workers = None,
    store: o.Store = None, cluster: o.Cluster = None, json: o.Json = False,
) -> None:  # fmt: skip
    """Say how good the distilled states are, and what they cost."""
    given = o.single(locals())
    _print_even_if_interrupted(
        lambda progress: [api.run(**given, progress=progress)],
        lambda results: as_json(results[0].to_json()) if json else result_table(results[0]),
    )


def sweep(
    study: Annotated[Path | None, typer.Argument(help="A TOML file of these options.")] = None,
    code: o.Code = None, state: o.State = None, decoder: o.Decoder = None, noise: o.Noise = None,
    link: o.Link = None, topology: o.Topology = None, source_noise: o.SourceNoise = None,
    gate_noise: o.GateNoise = None, rounds: o.Rounds = None, decoding: o.Decoding = None,
    method: o.Method = None, shots: o.Shots = None, rel_error: o.RelError = None,
    max_seconds: o.MaxSeconds = None, seed: o.Seed = None, workers: o.Workers = None,
    store: o.Store = None, cluster: o.Cluster = None, json: o.Json = False,
) -> None:  # fmt: skip
    """Run every combination of the options.

    Repeat a part's option to add to its axis. Any number in a spec can be a range: ghz:3..10,
    depolarizing:0.01..0.1@10, depolarizing:1e-4..0.1@13log.
    """
    given = o.axes(locals())
    _print_even_if_interrupted(
        lambda progress: api.sweep(**given, progress=progress),
        lambda results: as_json([r.to_json() for r in results]) if json else sweep_table(results),
    )


def breakeven(
    code: o.Code = None, state: o.State = None, decoder: o.Decoder = None,
    noise: Annotated[
        o.Values,
        typer.Option(metavar="SPEC", help="A channel without its rate. Default: depolarizing."),
    ] = None,
    link: o.Link = None, topology: o.Topology = None, source_noise: o.SourceNoise = None,
    gate_noise: o.GateNoise = None, rounds: o.Rounds = None, decoding: o.Decoding = None,
    method: o.Method = None,
    rel_error: Annotated[
        str | None, typer.Option(metavar="X", help="The precision of the rate. Default: 0.01.")
    ] = None,
    max_seconds: o.MaxSeconds = None, seed: o.Seed = None, workers: o.Workers = None,
    store: o.Store = None, cluster: o.Cluster = None, json: o.Json = False,
) -> None:  # fmt: skip
    """Find the noise rate at which distilling stops paying."""
    given = o.single(locals())
    with working() as progress:
        found = find_breakeven(**given, progress=progress)
    if json:
        print(as_json(found.to_json()))
        return
    about = found.details
    k = about["code"]["k"]
    points = {"one bare copy": found.breakeven, f"{k} bare copies": found.breakeven_k}
    rows = [("code", code_name(about["code"])), ("state", about["state"]["name"])]
    rows += [("decoder", about["decoder"]), ("noise", about["noise"]), ("", "")]
    notes = about["notes"].values()
    for (rival, point), note in list(zip(points.items(), notes, strict=True))[: 1 + (k > 1)]:
        rows.append((f"break-even with {rival}", f"{figure(point) if point else 'none.'}  {note}"))
    print(aligned(rows))
