"""`distill list`."""

import typing
from typing import Annotated

import typer

from distill_core.cli import flags
from distill_core.cli.output import as_json
from distill_core.errors import InputError, PluginError, blamed_on
from distill_core.layout import LONGEST_PROSE, folded, table_width
from distill_core.model.tally import PlainData
from distill_core.registry import spec
from distill_core.registry.discovery import HOOKS, Part, installed


def _described(part: Part) -> PlainData:
    entry = {"kind": part.kind, "name": part.name, "package": part.package}
    try:
        with blamed_on(part.owner):
            options = [] if part.kind == "command" else spec.options(part.factory)
            text = spec.summary(part.factory)
    except PluginError as error:
        options, text = [], str(error)
    return entry | {
        "help": text,
        "options": [
            {
                "name": option.name,
                "required": option.is_required,
                "default": None if option.is_required or option.repeats else _shown(option.default),
                "choices": [str(choice) for choice in typing.get_args(option.type)],
                "help": option.help,
            }
            for option in options
        ],
    }


def _shown(default: object) -> object:
    return default if isinstance(default, bool | int | float | None) else str(default)


def _lines(entry: PlainData) -> list[str]:
    width = min(table_width(), LONGEST_PROSE)
    lines = folded(f"{entry['name']} ({entry['package']}): {entry['help']}", width, 2, 4)
    for option in entry["options"]:
        default = "" if option["default"] is None else f"={option['default']}".lower()
        choices = f" ({' or '.join(option['choices'])})" if option["choices"] else ""
        required = " (required)" if option["required"] else ""
        text = f"{option['name']}{default}{choices}{required}  {option['help']}"
        lines += folded(text, width, 8, 4)
    return lines


def list_parts(
    kind: Annotated[
        str | None,
        typer.Argument(help="Only this kind, such as decoder.", autocompletion=lambda: list(HOOKS)),
    ] = None,
    json: flags.Json = False,
) -> None:
    """Show every installed part, its options and its package."""
    plurals = {each: hook.removeprefix("distill_") for each, hook in HOOKS.items()}
    kinds = [each for each, plural in plurals.items() if kind in (None, each, plural)]
    if not kinds:
        raise InputError(f"there is no kind {kind!r}; {spec.nearest(kind or '', HOOKS)}")
    parts = sorted(installed().parts, key=lambda part: part.package)
    entries = [_described(part) for each in kinds for part in parts if part.kind == each]
    if json:
        print(as_json({"parts": entries, "failed": installed().failures}))
        return
    for each in kinds:
        if lines := [line for entry in entries if entry["kind"] == each for line in _lines(entry)]:
            print("\n".join([plurals[each].capitalize(), *lines, ""]))
