"""The options of a run, declared once for the functions, the commands and study files."""

from __future__ import annotations

import dataclasses
import inspect
import os
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple, ParamSpec, TypeVar

from distill_core.errors import InputError

if TYPE_CHECKING:
    from distill_core.engine.progress import Progress
    from distill_core.engine.protocol import Protocol
    from distill_core.model.decoder import Decoder
    from distill_core.model.noise import Noise
    from distill_core.model.result import Result
    from distill_core.model.timing import Timing
    from distill_core.model.topology import Topology
    from distill_core.protocol.experiment import Hardware
    from distill_core.protocol.stages import Stage
    from distill_core.sampling.executor import Executor
    from distill_core.sampling.method import Method

P = ParamSpec("P")
T = TypeVar("T")

Number = float | str
"""A number, or what the user typed for one."""


class Declaration(NamedTuple):
    """How one option is offered.

    Attributes:
        role: An `axis` is a part of the experiment that a sweep can vary, and a `part` one that
            it cannot, or not in the same way. A `setting` says how to sample.
        metavar: What stands for the value in a command's help; empty if only Python has it.
        help: The command's help.
        in_python: What the functions take besides.
    """

    role: Literal["axis", "part", "setting"]
    metavar: str
    help: str
    in_python: str = ""


def _option(
    default: T,
    role: Literal["axis", "part", "setting"],
    metavar: str,
    help: str,
    in_python: str = "",
) -> T:
    return field(default=default, metadata={"is": Declaration(role, metavar, help, in_python)})


@dataclass(frozen=True)
class Options:
    """What was asked for, as it was given: each part is a spec or an object."""

    code: object = _option(
        None, "axis", "SPEC", "A spec, Pauli strings or a file. See `distill list`.",
        "A `Code`, or a code object of qLDPC, will do too.",
    )  # fmt: skip
    state: object = _option(
        "ghz:3", "axis", "SPEC", "The state to share: a spec, Pauli strings or a file.",
        "A `State` will do too.",
    )  # fmt: skip
    decoder: Decoder | Callable[..., object] | str | None = _option(
        None, "axis", "SPEC", "By default, the best installed one for the code.",
        "A `Decoder`, or a function from syndromes to corrections, will do too.",
    )  # fmt: skip
    noise: Noise | str = _option("depolarizing:0.03", "axis", "SPEC", "Every link's channel.")
    links: Mapping[int, Noise | str] | None = _option(
        None, "part", "PARTY=SPEC", "One party's own channel; parties count from 1.",
        "A mapping from parties to channels.",
    )  # fmt: skip
    topology: Topology | str = _option(
        "star", "axis", "SPEC", "The routes from the hub to the parties."
    )
    source_noise: Noise | Result | str | None = _option(
        None,
        "axis",
        "SPEC",
        "Pauli noise on the raw copies, at the hub.",
        "The `Result` of another run will do too.",
    )
    gate_noise: Hardware | Number | None = _option(
        None, "axis", "P", "Noise of local operations: P, or gate=,measure=,reset=,idle= after it.",
        "A `Hardware` will do too.",
    )  # fmt: skip
    rounds: int | str = _option(
        1, "axis", "R", "How often noisy gates measure the checks at each place, or auto."
    )
    decoding: str = _option("local", "axis", "KIND", "local (each party alone) or joint.")
    method: Method | str = _option(
        "auto", "setting", "SPEC", "How to estimate: auto, or one of `distill list methods`."
    )
    shots: Number | None = _option(
        None, "setting", "N", "Shots for each distinct link; alone, exactly that many."
    )
    rel_error: Number | None = _option(
        None, "setting", "X", "Stop when the 95% interval is within this share. Default: 0.1."
    )
    max_seconds: Number | None = _option(
        None, "setting", "S", "Stop sampling a point after this long. Default: 60."
    )
    seed: int | str | None = _option(
        None, "setting", "N", "Fixes the shots. By default a fresh one, which is reported."
    )
    workers: int | str | None = _option(
        None, "setting", "N", "How many processes. By default, one for each core."
    )
    store: os.PathLike[str] | str | None = _option(
        None, "setting", "FILE", "Keep the counts in this file, and resume from it."
    )
    cluster: object = _option(
        None, "setting", "ADDRESS", "A Dask scheduler to work on.", "A client will do too."
    )
    executor: Executor | str | None = _option(
        None, "setting", "", 'Where tasks run; "inline" runs everything in this process.'
    )
    progress: Callable[[Progress], None] | bool | None = _option(
        None, "setting", "", "True shows a bar. A function is called often with a `Progress`."
    )
    protocol: Protocol | str = _option(
        "hub", "axis", "SPEC", "One of `distill list protocols`. Some need no code."
    )
    timing: Timing | str | None = _option(
        None, "axis", "SPEC",
        "The hardware's speed and memory, as in period=1us,cycle=10us,t1=inf,t2=1s,speed=2e5km/s."
        " It also has measure, attempts, ports and cutoff.",
    )  # fmt: skip
    stages: Sequence[Stage] | None = _option(
        None, "part", "", "Your own list of stages, to run in place of the standard ones."
    )
    device: os.PathLike[str] | str | None = _option(
        None, "part", "FILE",
        "The hardware, stated once: a TOML file, or one of `distill list devices`. Flags win.",
    )  # fmt: skip
    memory: int | str | None = _option(
        None, "axis", "M", "The qubits of each party. As many attempts run at once as fit."
    )
    hub_memory: int | str | None = _option(
        None, "axis", "M", "The qubits of the hub, which a party that sits there shares."
    )
    output: str = _option(
        "encoded", "axis", "KIND", "Whether the hub's copies stay encoded, or are made bare."
    )
    party_rounds: int | str | None = _option(
        None, "axis", "R", "The rounds at each party, if they are not those of --rounds."
    )


DECLARED: dict[str, Declaration] = {
    each.name: each.metadata["is"] for each in dataclasses.fields(Options)
}
SETTINGS = tuple(name for name, declared in DECLARED.items() if declared.role == "setting")
PARTS = tuple(name for name in DECLARED if name not in SETTINGS)


def help_of(name: str) -> str:
    """An option's help, with its default."""
    default = getattr(Options, name)
    return DECLARED[name].help + ("" if default is None else f" Default: {default}.")


def takes_options(
    names: Iterable[str], *, in_signature: bool = False
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Document a function's `**options` from the declarations, in place of its `options:` line.

    Args:
        names: The options that it takes.
        in_signature: Whether `help` and `inspect` should show each as a parameter.
    """

    def documented(function: Callable[P, T]) -> Callable[P, T]:
        signature = inspect.signature(function)
        own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        added = [each for each in dataclasses.fields(Options) if each.name in names]
        added = [each for each in added if each.name not in signature.parameters]
        lines = [
            textwrap.fill(
                f"{each.name}: {help_of(each.name)} {DECLARED[each.name].in_python}",
                width=96,
                initial_indent=" " * 4,
                subsequent_indent=" " * 8,
            )
            for each in added
        ]
        text = inspect.cleandoc(function.__doc__ or "")
        function.__doc__ = text.replace("    options: As declared.", "\n".join(lines))
        if in_signature:
            keyword = inspect.Parameter.KEYWORD_ONLY
            own += [inspect.Parameter(each.name, keyword, default=each.default) for each in added]
            function.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
        return function

    return documented


def link_axes(items: Iterable[object]) -> dict[str, list[str]]:
    """`PARTY=SPEC` items, by party."""
    links: dict[str, list[str]] = {}
    for item in items:
        party, equals, spec = str(item).partition("=")
        if not equals or not party.strip().isdecimal():
            raise InputError(f"a link is PARTY=SPEC, as in 2=depolarizing:0.1, not {item!r}")
        links.setdefault(party.strip().lstrip("0") or "0", []).append(spec)
    return links
