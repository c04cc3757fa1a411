"""The hooks of a plugin: a module named by an entry point in the group `distill`.

Each hook returns factories by name. A factory's parameters are the options of its spec, their
annotations convert what the user typed, and its docstring is its help.
"""

from collections.abc import Callable, Mapping
from typing import Any

import pluggy

hookimpl = pluggy.HookimplMarker("distill")
_hookspec = pluggy.HookspecMarker("distill")

Factories = Mapping[str, Callable[..., Any]]


@_hookspec
def distill_codes() -> Factories:
    """Factories of a `Code`, for `--code`."""


@_hookspec
def distill_states() -> Factories:
    """Factories of a `State`, for `--state`."""


@_hookspec
def distill_noise() -> Factories:
    """Factories of a `Noise`, for `--noise`, `--link` and `--source-noise`."""


@_hookspec
def distill_decoders() -> Factories:
    """Factories of a `Decoder`, or of a decoding function, for `--decoder`."""


@_hookspec
def distill_topologies() -> Factories:
    """Factories of a `Topology`, for `--topology`."""


@_hookspec
def distill_hardware() -> Factories:
    """Factories of a `Hardware`. The one named `circuit` takes `--gate-noise` as its options."""


@_hookspec
def distill_devices() -> Factories:
    """Factories of a dict of options, for `--device`. The one named `file` takes any path."""


@_hookspec
def distill_protocols() -> Factories:
    """Factories of a `Protocol`, for `--protocol`."""


@_hookspec
def distill_methods() -> Factories:
    """Factories of a `Method`, for `--method`."""


@_hookspec
def distill_formats() -> Factories:
    """Factories of a `Format`, which reads users' files."""


@_hookspec
def distill_executors() -> Factories:
    """Factories of an `Executor`. The one named `dask` takes `--cluster`."""


@_hookspec
def distill_commands() -> Factories:
    """Typer command functions, added to `distill`."""
