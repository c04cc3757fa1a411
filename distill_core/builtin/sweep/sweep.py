"""Builds the experiment of each point, and runs them together."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from distill_core.builtin.display.results import Results
from distill_core.builtin.sweep import axes
from distill_core.builtin.sweep.study_file import read_study
from distill_core.engine.experiments import ExperimentBuilder, options_from
from distill_core.engine.interrupts import Interrupted
from distill_core.engine.options import DECLARED, takes_options
from distill_core.engine.session import run_all
from distill_core.model.paths import looking_in


@takes_options(DECLARED)
def sweep(code: object = None, *, study: str | Path | None = None, **options: Any) -> Results:
    """`run` for every combination. A part may be a list, and a number in a spec a range.

    Args:
        code: As for `run`, or a list of codes.
        study: A TOML file of options, which those given here override. Files that are not in the
            working folder are looked for beside it.
        options: As declared.
    """
    given = {name: value for name, value in (options | {"code": code}).items() if value is not None}
    builder = ExperimentBuilder()
    with looking_in(".", Path(study or ".").parent):
        asked = options_from((read_study(study) if study else {}) | given)
        points = axes.points(asked, builder.without_unused)
        experiments = [builder.build(point) for point in points]
    try:
        return Results(run_all(experiments, asked))
    except Interrupted as stop:
        stop.results = Results(stop.results)
        raise
