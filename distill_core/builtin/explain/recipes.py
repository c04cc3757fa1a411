"""Any protocol as a recipe. The plugin of recipes checks it, adds its noise, and tells it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from distill_core.engine.experiments import experiment
from distill_core.errors import blamed_on
from distill_core.layout import wrapped
from distill_core.registry.discovery import installed


def recipe_of(options: Mapping[str, Any]) -> tuple[str, Any]:
    """The recipe of the options' protocol, and the plugin's `Explained` of it."""
    runs_recipes: Any = installed().part("protocol", "recipe").factory
    built = experiment(**options)
    with blamed_on(f"protocol {built.protocol.name}"):
        text = built.protocol.recipe(built)
    return text, runs_recipes.explained(text, built)


def recipe_text(told: Mapping[str, Any]) -> str:
    width = len(str(len(told["steps"])))
    steps = [f"{n:>{width}}. {step['text']}" for n, step in enumerate(told["steps"], 1)]
    return "\n".join([wrapped(told["start"]), "", *steps, "", wrapped(told["end"])])
