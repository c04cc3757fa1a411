"""The commands on plugins."""

import re
import shutil
import typing
from importlib import resources
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from distill_core.builtin.hints.catalogue import PROJECTS
from distill_core.builtin.hints.installing import installer
from distill_core.cli import flags
from distill_core.cli.output import as_json
from distill_core.errors import InputError, PluginError, blamed_on
from distill_core.layout import LONGEST_PROSE, folded, shell_command, table_width, wrapped
from distill_core.model.tally import PlainData
from distill_core.registry import spec
from distill_core.registry.discovery import HOOKS, Part, installed

_TEMPLATES = ("decoder", "code", "state", "noise", "topology", "protocol", "method", "format")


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


def new(
    kind: Annotated[
        str,
        typer.Argument(help=f"One of {', '.join(_TEMPLATES)}.", autocompletion=lambda: _TEMPLATES),
    ],
    name: Annotated[str, typer.Argument(help="The name that specs will use.")],
) -> None:
    """Write ./distill-NAME, a working plugin to start from."""
    if kind not in _TEMPLATES:
        raise InputError(f"there is no template {kind!r}; {spec.nearest(kind, _TEMPLATES)}")
    if not re.fullmatch("[a-z][a-z0-9]*([-_][a-z0-9]+)*", name) or len(name) > 40:
        raise InputError("a name is up to 40 lower-case letters, digits and single dashes")
    package = f"distill-{name}"
    taken = {*installed().versions, *PROJECTS, "distill-core"}
    if package.replace("_", "-") in taken or name in installed().names(kind):
        raise InputError(f"the name {name} is taken by another plugin; choose another")
    module = package.replace("-", "_")
    files = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        f"{module}.py": f"{kind}.py",
        f"tests/test_{module}.py": f"test_{kind}.py",
    }
    folder = Path(package)
    try:
        folder.mkdir()
    except FileExistsError:
        raise InputError(f"{folder} is already there, and is never overwritten") from None
    try:
        (folder / "tests").mkdir()
        # Pauli strings, so that the example needs no other plugin.
        parts = {"code": "XZZXI,IXZZX,XIXZZ,ZXIXZ", "state": "XX,ZZ"}
        if kind != "format":  # a format is chosen by a file's content, and has no flag
            parts[kind] = name
        example = " ".join(f"--{option} {value}" for option, value in parts.items())
        for target, source in files.items():
            text = (
                resources.files("distill_core.builtin.scaffold") / "templates" / f"{source}.in"
            ).read_text("utf-8")
            filled = Template(text).substitute(name=name, kind=kind, module=module, example=example)
            (folder / target).write_text(filled, "utf-8")
    except OSError:
        shutil.rmtree(folder)
        raise
    print(wrapped(f"Wrote {folder}. Edit {folder}/{module}.py. To install, test and use it:\n"))
    print(shell_command([*installer(), "-e", f"./{folder}[test]"]))
    print(shell_command(["pytest", str(folder)]))
    print(shell_command(["distill", "run", *example.split()]))
