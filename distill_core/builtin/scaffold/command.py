"""`distill new`."""

import re
import shutil
from importlib import resources
from pathlib import Path
from string import Template
from typing import Annotated

import typer

from distill_core.builtin.hints.catalogue import PROJECTS
from distill_core.builtin.hints.installing import installer
from distill_core.errors import InputError
from distill_core.layout import shell_command, wrapped
from distill_core.registry import spec
from distill_core.registry.discovery import installed

_TEMPLATES = ("decoder", "code", "state", "noise", "topology", "protocol", "method", "format")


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
        if kind == "protocol":
            del parts["code"]
        if kind != "format":  # a format is chosen by a file's content, and has no flag
            parts[kind] = name
        example = " ".join(f"--{option} {value}" for option, value in parts.items())
        for target, source in files.items():
            text = (resources.files(__package__) / "templates" / f"{source}.in").read_text("utf-8")
            filled = Template(text).substitute(name=name, kind=kind, module=module, example=example)
            (folder / target).write_text(filled, "utf-8")
    except OSError:
        shutil.rmtree(folder)
        raise
    print(wrapped(f"Wrote {folder}. Edit {folder}/{module}.py. To install, test and use it:\n"))
    print(shell_command([*installer(), "-e", f"./{folder}[test]"]))
    print(shell_command(["pytest", str(folder)]))
    print(shell_command(["distill", "run", *example.split()]))
