"""The grammar of a spec: `name`, `name:value`, `name:key=value,key=value`.

A value that holds commas, such as another spec, goes in parentheses. The path of a file that exists
is taken whole, whatever it holds.
"""

from __future__ import annotations

import difflib
import inspect
import math
import re
import typing
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from distill_core.errors import InputError
from distill_core.model.paths import is_file, located
from distill_core.model.source import OPTIONS, TRUTH, Source

_KEY = re.compile(r"\s*([A-Za-z_][\w-]*)\s*=(.*)", re.DOTALL)
_OTHER_NAMES = {"gross": "bb144", "pymatching": "mwpm", "matching": "mwpm"}
_LONGEST_PATH = 4096
_MARKS_IN_PATH = 16  # commas, plus signs and closing parentheses


def _path_length(text: str) -> int:
    """The length of the longest path of a file that the text starts with; 0 if there is none."""
    marks = islice(re.finditer("[,+)]|$", text[:_LONGEST_PATH]), _MARKS_IN_PATH)
    ends = reversed([mark.start() for mark in marks])
    return next((end for end in ends if is_file(text[:end].strip())), 0)


def without_paths(text: str, starts_with_name: bool = False) -> str:
    """A spec of the same length with its files' paths blanked, in which to search for syntax.

    With `starts_with_name`, a file that happens to be named as the whole spec is not taken.
    """
    marks = islice(re.finditer("[:=,(]", text), 2 * _MARKS_IN_PATH)
    starts = [mark.end() for mark in marks]
    for start in starts if starts_with_name else [0, *starts]:
        if length := _path_length(text[start:]):
            text = text[:start] + "_" * length + text[start + length :]
    return text


def split(text: str, separator: str, starts_with_name: bool = False) -> list[str]:
    """Split wherever the pattern `separator` matches outside parentheses and paths."""
    parts, depth, first = [], 0, 0
    for match in re.finditer(f"[()]|{separator}", without_paths(text, starts_with_name)):
        if match[0] in "()":
            depth += 1 if match[0] == "(" else -1
        elif depth == 0:
            parts.append(text[first : match.start()])
            first = match.end()
    return [*parts, text[first:]]


def name_of(text: str) -> str:
    """What stands before a spec's colon."""
    return text.partition(":")[0].strip()


def nearest(word: str, choices: Iterable[str]) -> str:
    """A suggestion for a mistyped word, or else the list of choices."""
    choices = sorted(choices)
    if close := difflib.get_close_matches(_OTHER_NAMES.get(word.lower(), word.lower()), choices, 1):
        return f"did you mean {close[0]}?"
    return f"there are: {', '.join(choices)}" if choices else "there are none"


def sweep_hint(text: object) -> str:
    """Advice for a range or a list of numbers that stands where one value is wanted."""
    if re.fullmatch(r"[-+.\d][-+.\deE% ]*(\.\.|,)[-+.,\deE% ]+(@\d+(log)?)?", str(text)[:200]):
        return "; for several values, use `distill sweep`"
    return ""


def _decimal(text: object) -> Decimal | None:
    """The value of 0.02, 2e-2 or 2%, if it is finite."""
    typed = str(text).strip()
    try:
        number = Decimal(typed[:-1]).scaleb(-2) if typed.endswith("%") else Decimal(typed)
    except ArithmeticError:
        return None
    return number if number.is_finite() else None


def whole_number(text: object, what: str) -> int:
    """An integer, which may be written as 1e6."""
    number = _decimal(text)
    if number is None or number.adjusted() >= 40 or number != int(number):
        raise InputError(f"{what} must be a whole number, not {text!r}{sweep_hint(text)}")
    return int(number)


def real_number(text: object, what: str) -> float:
    """A finite float, which may be written as 2%."""
    number = _decimal(text)
    if number is None or not math.isfinite(number):
        raise InputError(f"{what} must be a number, not {text!r}{sweep_hint(text)}")
    return float(number)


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

    @property
    def may_name_file(self) -> bool:
        """Whether its value can be a path, or a spec that holds one."""
        return self.type not in (int, float, bool) and typing.get_origin(self.type) is not Literal

    def convert(self, text: str, nested: Callable[[type, str], Any]) -> Any:
        """The value of what the user typed. `nested` builds parts named inside a spec."""
        text = text.strip()
        is_wrapped = text.startswith("(") and text.endswith(")") and not is_file(text)
        if is_wrapped and len(split(text, "(?<=[)]).")) == 1:
            text = text[1:-1]
        if self.type is bool or typing.get_origin(self.type) is Literal:
            choices = {str(each).lower(): each for each in typing.get_args(self.type)} or TRUTH
            if text.lower() not in choices:
                raise InputError(f"{self.name} cannot be {text!r}; {nearest(text, choices)}")
            return choices[text.lower()]
        if self.type in (int, float):
            return (whole_number if self.type is int else real_number)(text, self.name)
        if self.type is Path:
            return located(text)
        if self.type is Source:
            return Source.of(text)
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


def _named(key: str, known: list[Option]) -> Option | None:
    by_name = {option.name: option for option in known}
    name = key.replace("-", "_")
    guesses = (name, name.lower(), "parties" if name in ("n", "N") else "")
    return next((by_name[guess] for guess in guesses if guess in by_name), None)


def _value(text: str, option: Option, known: list[Option]) -> str:
    """The start of the text, as far as it is this option's value."""
    if not option.may_name_file:
        return text.partition(",")[0]
    if len(known) == 1 and not option.repeats:
        return text  # an only option takes the rest, commas and all
    value, *following = split(text, ",")
    if is_file(value.strip()):  # a file's own options follow it
        for item in following:
            keyed = _KEY.fullmatch(item)
            if not keyed or keyed[1] not in OPTIONS or _named(keyed[1], known):
                break
            value += f",{item}"
    return value


def _option_for(text: str, known: list[Option], free: list[Option]) -> tuple[Option, str]:
    """The option that the start of the text is for, and the text without any `key=`."""
    names = [option.name for option in known]
    if keyed := _KEY.fullmatch(text):
        if option := _named(keyed[1], known):
            return option, keyed[2]
        if not (free and free[0].may_name_file and _path_length(text)):
            key = keyed[1].replace("-", "_")
            is_path = free and free[0].type in (Path, Source)
            no_file = f", and no file {text.strip()[:80]!r}" if is_path else ""
            raise InputError(f"there is no option {key!r}{no_file}; {nearest(key, names)}")
    if not free:
        item = split(text, ",")[0].strip()
        hint = sweep_hint(f"0,{item}") if known else ""
        takes = ", ".join(names) or "no options"
        raise InputError(f"{item!r} is one value too many: it takes {takes}{hint}")
    return free[0], text


def arguments(
    known: list[Option], text: str, nested: Callable[[type, str], Any]
) -> tuple[list[Any], dict[str, Any]]:
    """The repeated values and the named ones in what follows a spec's colon."""
    values: list[Any] = []
    named: dict[str, Any] = {}
    rest = f",{text}" if text.strip() else ""
    while rest:
        free = [option for option in known if option.name not in named]
        option, rest = _option_for(rest[1:], known, free)
        item = _value(rest, option, known)
        rest = rest[len(item) :]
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
