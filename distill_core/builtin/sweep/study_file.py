"""A sweep's options in a TOML file, under the names of the command line."""

import tomllib
from pathlib import Path

from distill_core.builtin.files.text import read_text
from distill_core.engine.options import DECLARED, link_axes
from distill_core.errors import InputError
from distill_core.registry.spec import nearest


def read_study(path: str | Path) -> dict[str, object]:
    """The options in a file, as keyword arguments of `sweep`."""
    try:
        data = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    known = [name for name, declared in DECLARED.items() if declared.metavar]
    options: dict[str, object] = {}
    for key, value in data.items():
        name, items = key.replace("-", "_"), value if isinstance(value, list) else [value]
        if name in ("link", "links"):
            options["links"] = value if isinstance(value, dict) else link_axes(items)
        elif name not in known:
            raise InputError(f"{path}: there is no option {key!r}; {nearest(name, known)}")
        elif not all(isinstance(item, str | int | float) for item in items):
            raise InputError(f"{path}: {key} takes text or numbers")
        elif DECLARED[name].role == "axis":
            options[name] = [str(item) for item in items]
        elif isinstance(value, list):
            raise InputError(f"{path}: {key} takes one value, not a list")
        else:
            options[name] = str(value)
    return options
