"""Gives a command the options of a run, from their one declaration."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from distill_core.engine.options import DECLARED, help_of, link_axes
from distill_core.errors import InputError
from distill_core.registry.discovery import HOOKS, installed

Command = Callable[..., None]
Given = dict[str, Any]
"""The options that were given, as keyword arguments of `run` or `sweep`."""

Json = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
Output = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")
]

FLAGS = tuple(name for name, declared in DECLARED.items() if declared.metavar)
# A plugin's command gets later flags only if it names them, since they may clash with its own.
_USUAL_FLAGS = FLAGS[: FLAGS.index("timing") + 1]
# A shortcut's name, with the option that it sets, the family that it names, and its help.
_SHORTCUTS = {
    "p": ("noise", "depolarizing", "P", "Short for --noise depolarizing:P."),
    "parties": ("state", "ghz", "N", "Short for --state ghz:N, or for the size of another family."),
}
_KEYWORDS = {
    "method": ("auto",),
    "rounds": ("auto",),
    "decoding": ("local", "joint"),
    "output": ("encoded", "bare"),
}


def _flag(name: str) -> str:
    return "--link" if name == "links" else f"--{name.replace('_', '-')}"


def _choices(name: str) -> list[str]:
    """What the shell offers as an option's value. With nothing to offer, it completes files."""
    kind = "noise" if name == "source_noise" else name
    names = installed().names(kind) if kind in HOOKS else []
    return [*_KEYWORDS.get(name, ()), *names]


def _parameter(name: str, metavar: str, text: str, *, hidden: bool = False) -> inspect.Parameter:
    # A flag that takes one value gets a list too, so that a repeat is refused and not dropped.
    option = typer.Option(
        _flag(name),
        metavar=metavar,
        help=text,
        show_default=False,
        hidden=hidden,
        autocompletion=lambda: _choices(name),
    )
    kind = Annotated[list[str] | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)


def _only(flag: str, values: list[str], advice: str) -> str:
    if len(values) > 1:
        raise InputError(f"{flag} is given twice; {advice}")
    return values[0]


def _expand_shortcuts(typed: dict[str, list[str]]) -> None:
    for shortcut, (name, usual, *_) in _SHORTCUTS.items():
        if values := typed.pop(shortcut, None):
            families = typed.get(name, [usual])
            for family in families:
                if ":" in family:
                    raise InputError(f"give --{shortcut} or {_flag(name)} {family}, not both")
            typed[name] = [f"{family}:{value}" for family in families for value in values]


def _given(typed: dict[str, list[str]], *, as_axes: bool) -> Given:
    _expand_shortcuts(typed)
    given: Given = {}
    several = "`distill sweep` takes several values"
    for name, values in typed.items():
        if name == "links":
            given[name] = {
                int(party): specs if as_axes else _only(f"--link {party}", specs, several)
                for party, specs in link_axes(values).items()
            }
        elif DECLARED[name].role != "axis":
            given[name] = _only(_flag(name), values, "it takes one value")
        else:
            given[name] = values if as_axes else _only(_flag(name), values, several)
    return given


def with_options(
    names: Iterable[str] = _USUAL_FLAGS,
    *,
    as_axes: bool = False,
    helps: Mapping[str, str] | None = None,
) -> Callable[[Command], Command]:
    """Decorate a command, so that it has flags of `distill run`.

    The command's first parameter gets those that were given, as keyword arguments for `run`.

    Args:
        names: The options to offer, by their names in Python. By default all but `device`,
            `memory`, `hub_memory`, `output` and `party_rounds`.
        as_axes: Whether a part's flag may be repeated, and so gives a list, as in `sweep`.
        helps: Other help for some options. Their shortcuts, such as `--p`, are not listed.
    """
    offered, helps = [name for name in FLAGS if name in set(names)], helps or {}
    flags = [
        _parameter(name, DECLARED[name].metavar, helps.get(name) or help_of(name))
        for name in offered
    ]
    shortcuts = [
        _parameter(shortcut, metavar, text, hidden=name in helps)
        for shortcut, (name, _, metavar, text) in _SHORTCUTS.items()
        if name in offered
    ]

    def decorate(command: Command) -> Command:
        _, *own = inspect.signature(command, eval_str=True).parameters.values()
        # A command's own parameter, such as `output`, takes the place of one of these.
        added = [each for each in flags + shortcuts if each.name not in {o.name for o in own}]

        @functools.wraps(command)
        def with_flags(**arguments: Any) -> None:
            typed = {each.name: arguments.pop(each.name) for each in added}
            typed = {name: values for name, values in typed.items() if values}
            command(_given(typed, as_axes=as_axes), **arguments)

        parameters = [*added, *(each.replace(kind=each.KEYWORD_ONLY) for each in own)]
        with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return decorate
