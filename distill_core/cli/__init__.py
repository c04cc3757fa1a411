"""The `distill` command: parse, call the library, print."""

import os
import signal
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from typing import Annotated

import typer

from distill_core.builtin.explain import commands as explain
from distill_core.builtin.hints.catalogue import PACKAGES
from distill_core.builtin.listing import command as plugins
from distill_core.builtin.store import commands as stores
from distill_core.cli import run as sample
from distill_core.cli.crashes import report_crashes
from distill_core.cli.help_pages import FittedCommand, FittedGroup
from distill_core.cli.output import say
from distill_core.cli.pipes import closed_pipes_forgiven
from distill_core.errors import InputError, PluginError
from distill_core.registry.discovery import OutdatedPluginWarning, Part, installed

_COMMANDS: dict[str, Callable[..., None]] = {
    "run": sample.run,
    "sweep": sample.sweep,
    "breakeven": sample.breakeven,
    "check": explain.check,
    "trace": explain.trace,
    "circuit": explain.circuit,
    "export": stores.export,
    "merge": stores.merge,
    "list": plugins.list_parts,
    "new": plugins.new,
}


def _show_version(is_asked: bool) -> None:
    if is_asked:
        print(f"distill {installed().versions.get('distill-core', 'unknown')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks.")] = False,
) -> None:
    """How good are the stabilizer states that a code distils over a noisy network?"""


def _app(*, completes: bool) -> typer.Typer:
    # No markup: help and errors hold brackets and the user's own text.
    return typer.Typer(
        rich_markup_mode=None,
        cls=FittedGroup,
        add_completion=completes,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def _plugin_commands(arguments: list[str]) -> list[Part]:
    """The plugins' commands that work. The one being called must work."""
    registry, parts = installed(), []
    known = {name for kind, name in PACKAGES if kind == "command"}
    for name in sorted({*registry.names("command"), *known}):
        try:
            part = registry.part("command", name)
            if name in _COMMANDS:
                raise InputError(f"distill-core and {part.package} both claim the command {name}")
            try:
                probe = _app(completes=False)
                probe.command(name)(part.factory)
                typer.main.get_command(probe)
            except Exception as error:
                raise PluginError(f"{part.owner} failed: {error}") from error
            parts.append(part)
        except (InputError, PluginError):
            if arguments[0] == name:
                raise
    return parts


def _dispatch(arguments: list[str]) -> int:
    # A plugin may print as it is imported.
    quietly = warnings.catch_warnings(action="ignore", category=OutdatedPluginWarning)
    with redirect_stdout(sys.stderr), quietly:
        registry = installed()
    if "_DISTILL_COMPLETE" not in os.environ:  # a warning would land in the line being typed
        for package, cause in registry.failures.items():
            if package not in registry.refused:
                say(f"warning: {package} failed to load: {cause}")
        if registry.refused:
            say(f"warning: {registry.refusal(registry.refused)}")
    app = _app(completes=True)
    app.callback()(_root)
    for name, function in _COMMANDS.items():
        app.command(name, cls=FittedCommand)(function)
    parts = _plugin_commands(arguments)
    for part in parts:
        app.command(part.name, cls=FittedCommand)(part.factory)
    try:
        status = app(arguments, prog_name="distill", standalone_mode=False)
    except (InputError, PluginError, typer.TyperException, OSError, MemoryError):
        raise
    except SystemExit as stop:
        if not isinstance(stop.__context__, BrokenPipeError):
            raise
        status = 0  # Typer exits with 1 when a pipe closes, as one given to --output may
    except Exception as error:
        owner = next((part.owner for part in parts if part.name == arguments[0]), "distill")
        raise PluginError(f"{owner} failed: {error!r}; --debug shows where") from error
    sys.stdout.flush()
    return status if isinstance(status, int) else 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if arguments is None:  # the process is ours alone
        report_crashes()
        if signal.getsignal(signal.SIGTERM) is signal.SIG_DFL:
            signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch job's Ctrl-C
    with closed_pipes_forgiven():
        return _status_of(list(sys.argv[1:] if arguments is None else arguments))


def _status_of(given: list[str]) -> int:
    try:
        return _dispatch([each for each in given if each != "--debug"] or ["--help"])
    except KeyboardInterrupt:
        return 130
    except (InputError, PluginError, typer.TyperException, OSError, MemoryError) as error:
        if "--debug" in given:
            traceback.print_exc()
        is_usage = isinstance(error, typer.TyperException)
        message = error.format_message() if is_usage else str(error) or "out of memory"  # type: ignore[union-attr]
        say(f"error: {message}")
        return 3 if isinstance(error, PluginError) else 2
