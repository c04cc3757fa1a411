"""A candidate as a recipe, to take to the lab."""

from __future__ import annotations

from distill_core import InputError, experiment
from distill_design.question import Question
from distill_design.runs import Trial

_OF_SAMPLING = ("shots", "rel_error", "seed", "method")


def circuit_of(question: Question, trial: Trial) -> str | None:
    """None if the protocol is too large, or cannot be written."""
    parts = {name: each for name, each in trial.options.items() if name not in _OF_SAMPLING}
    try:
        built = experiment(**{**question.setting, **parts})
        return str(built.protocol.variant(built).recipe(built))
    except InputError:
        return None
