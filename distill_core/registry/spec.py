"""The grammar of a spec: `name`, `name:value`, `name:key=value,key=value`.

A value that holds commas, such as another spec, goes in parentheses.
"""

from __future__ import annotations

import difflib
import inspect
import math
import re
import typing
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, Literal

from distill_core.errors import InputError

_KEY = re.compile(r"\s*([A-Za-z_][\w-]*)\s*=(.*)", re.DOTALL)
_OTHER_NAMES = {"gross": "bb144", "pymatching": "mwpm", "matching": "mwpm"}
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def split(text: str, separator: str) -> list[str]:
    """Split wherever the pattern `separator` matches outside parentheses."""
    parts, depth, start = [], 0, 0
    for match in re.finditer(f"[()]|{separator}", text):
        if match[0] in "()":
            depth += 1 if match[0] == "(" else -1
        elif depth == 0:
            parts.append(text[start : match.start()])
            start = match.end()
    return [*parts, text[start:]]


def nearest(word: str, choices: Iterable[str]) -> str:
    """A suggestion for a mistyped word, or else the list of choices."""
    choices = sorted(choices)
    if close := difflib.get_close_matches(_OTHER_NAMES.get(word.lower(), word.lower()), choices, 1):
        return f"did you mean {close[0]}?"
    return f"there are: {', '.join(choices)}" if choices else "there are none"


def whole_number(text: object, what: str) -> int:
    """An integer, which may be written as 1e6."""
    try:
        number = Decimal(str(text).strip())
        if number.is_finite() and number.adjusted() < 40 and number == int(number):
            return int(number)
    except InvalidOperation:
        pass
    raise InputError(f"{what} must be a whole number, not {text!r}")


def real_number(text: object, what: str) -> float:
    """A finite float."""
    try:
        if math.isfinite(number := float(str(text))):
            return number
    except ValueError:
        pass
    raise InputError(f"{what} must be a number, not {text!r}")


@dataclass(frozen=True)
class Option:
    """One parameter of a factory."""

    name: str
    type: Any
    default: Any
    help: str
    repeats: bool

    @property
    def is_required(self) -> bool:
        """Whether the user must give it."""
        return self.default is inspect.Parameter.empty and not self.repeats

    def convert(self, text: str, nested: Callable[[type, str], Any]) -> Any:
        """The value of what the user typed. `nested` builds parts named inside a spec."""
        text = text.strip()
        if text.startswith("(") and text.endswith(")") and len(split(text, "(?<=[)]).")) == 1:
            text = text[1:-1]
        if self.type is bool or typing.get_origin(self.type) is Literal:
            choices = {str(each).lower(): each for each in typing.get_args(self.type)} or _TRUTH
            if text.lower() not in choices:
                raise InputError(f"{self.name} cannot be {text!r}; {nearest(text, choices)}")
            return choices[text.lower()]
        if self.type in (int, float):
            return (whole_number if self.type is int else real_number)(text, self.name)
        if self.type is Path:
            return Path(text).expanduser()
        return nested(self.type, text)


def options(factory: Callable[..., Any]) -> list[Option]:
    """A factory's options, from its signature and the `Args:` of its docstring."""
    doc = inspect.getdoc(factory) or ""
    helps = dict(re.findall(r"^ {4}(\w+): (.+(?:\n {8}.+)*)", doc, re.MULTILINE))
    found = []
    for name, parameter in inspect.signature(factory, eval_str=True).parameters.items():
        kind, default = parameter.annotation, parameter.default
        if kind is parameter.empty and isinstance(default, bool | int | float):
            kind = type(default)
        if typing.get_origin(kind) is not Literal and typing.get_args(kind):
            kind = typing.get_args(kind)[0]  # `int | None` is typed as an int
        if parameter.kind is not parameter.VAR_KEYWORD:
            repeats = parameter.kind is parameter.VAR_POSITIONAL
            found.append(
                Option(name, kind, default, " ".join(helps.get(name, "").split()), repeats)
            )
    return found


def summary(factory: Callable[..., Any]) -> str:
    """The first paragraph of a factory's docstring."""
    return " ".join((factory.__doc__ or "").strip().split("\n\n")[0].split())


def arguments(
    known: list[Option], text: str, nested: Callable[[type, str], Any]
) -> tuple[list[Any], dict[str, Any]]:
    """The repeated values and the named ones in what follows a spec's colon."""
    by_name = {option.name: option for option in known}
    items = split(text, ",") if text.strip() else []
    if len(known) == 1 and not known[0].repeats and known[0].type not in (int, float, bool):
        items = [text] * bool(items)  # an only option takes the rest, commas and all
    values: list[Any] = []
    named: dict[str, Any] = {}
    for item in items:
        if keyed := _KEY.fullmatch(item):
            key, item = keyed[1].replace("-", "_"), keyed[2]
            if key in ("n", "N") and key not in by_name and "parties" in by_name:
                key = "parties"
            if key not in by_name:
                raise InputError(f"there is no option {key!r}; {nearest(key, by_name)}")
            option = by_name[key]
        elif free := [option for option in known if option.name not in named]:
            option = free[0]
        else:
            takes = ", ".join(by_name) or "no options"
            raise InputError(f"{item.strip()!r} is one value too many: it takes {takes}")
        if option.name in named:
            raise InputError(f"{option.name} is given twice")
        if option.repeats:
            values.append(option.convert(item, nested))
        else:
            named[option.name] = option.convert(item, nested)
    for option in known:
        if option.is_required and option.name not in named:
            raise InputError(f"{option.name} is missing. {option.help}".strip())
    return values, named
