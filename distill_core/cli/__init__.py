"""The `distill` command: parse, call the library, print."""

import atexit
import gc
import os
import pkgutil
import signal
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from typing import Annotated

import typer

from distill_core.cli.crashes import report_crashes
from distill_core.cli.help_pages import FittedCommand, FittedGroup
from distill_core.cli.output import say
from distill_core.cli.pipes import closed_pipes_forgiven
from distill_core.errors import InputError, PluginError
from distill_core.features import feature
from distill_core.registry.discovery import OutdatedPluginWarning, installed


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


def _command_named(name: str) -> tuple[Callable[..., None], str]:
    """A command's function, and whom to name if it fails."""
    own = feature("commands").FUNCTIONS
    if name not in own:
        part = installed().part("command", name)
        return part.factory, part.owner
    if name in installed().names("command"):
        package = installed().part("command", name).package
        raise InputError(f"distill-core and {package} both claim the command {name}")
    return pkgutil.resolve_name(own[name]), "distill"


def _summaries_alone(app: typer.Typer) -> None:
    """Add every command that works, without its flags, which are slow to build."""
    for name in dict.fromkeys([*feature("commands").FUNCTIONS, *installed().names("command")]):
        with suppress(InputError, PluginError):
            summary = feature("commands").SUMMARIES.get(name) or _command_named(name)[0].__doc__
            app.command(name, help=summary)(lambda: None)


def _called(arguments: list[str]) -> str:
    """The command that is being run, or whose flags a shell is completing; empty if none."""
    if "_DISTILL_COMPLETE" in os.environ:
        line = os.environ.get("COMP_WORDS") or os.environ.get("_TYPER_COMPLETE_ARGS", "")
        typed = line.split()[1:]
        arguments = typed if len(typed) > 1 or line[-1:].isspace() else []
    return next((each for each in arguments if not each.startswith("-")), "")


def _dispatch(arguments: list[str]) -> int:
    # A plugin may print as it is imported.
    quietly = warnings.catch_warnings(action="ignore", category=OutdatedPluginWarning)
    with redirect_stdout(sys.stderr), quietly:
        registry = installed()
    if registry.refused:
        _warn(registry.refusal(registry.refused))
    try:
        return _run_command(arguments)
    finally:  # only now is it known which plugins were needed
        for package, cause in registry.failures.items():
            if package not in registry.refused:
                _warn(f"{package} failed to load: {cause}")


def _warn(message: str) -> None:
    if "_DISTILL_COMPLETE" not in os.environ:  # a warning would land in the line being typed
        say(f"warning: {message}")


def _run_command(arguments: list[str]) -> int:
    # No markup: help and errors hold brackets and the user's own text.
    app = typer.Typer(
        rich_markup_mode=None,
        cls=FittedGroup,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    name, owner = _called(arguments), "distill"
    if name in (*feature("commands").FUNCTIONS, *installed().names("command")):
        function, owner = _command_named(name)
        app.command(name, cls=FittedCommand)(function)
    else:
        if name:
            feature("refuse_if_known")(installed(), "command", name)
        _summaries_alone(app)
    try:
        status = app(arguments, prog_name="distill", standalone_mode=False)
    except (InputError, PluginError, typer.TyperException, OSError, MemoryError):
        raise
    except SystemExit as stop:
        if not isinstance(stop.__context__, BrokenPipeError):
            raise
        status = 0  # Typer exits with 1 when a pipe closes, as one given to --output may
    except Exception as error:
        raise PluginError(f"{owner} failed: {error!r}; --debug shows where") from error
    sys.stdout.flush()
    return status if isinstance(status, int) else 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if arguments is None:  # the process is ours alone
        report_crashes()
        # Imports make many objects and no garbage. Searching them takes a tenth of a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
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
