"""Which estimation methods work on a job."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

from distill_core.decoding.named import plain
from distill_core.errors import InputError, PluginError, blamed_on
from distill_core.keys import digest
from distill_core.registry.discovery import installed
from distill_core.registry.resolve import get_method, part_of
from distill_core.registry.spec import name_of, nearest
from distill_core.sampling.estimator import Estimator, NamedMethod
from distill_core.sampling.job import Job
from distill_core.sampling.method import Method
from distill_core.sampling.simulation import Simulation

AUTO = "auto"


def named_method(value: Method | str) -> NamedMethod:
    """A method from a spec or an object, with its identity."""
    method = get_method(value)
    owner, version, versions = f"method {method.name}", method.version, {}
    if isinstance(value, str):
        part = part_of("method", value)
        owner, version = part.owner, version or part.source_digest()
        versions = {part.package: installed().versions[part.package]}
    settings = {key: each for key, each in vars(method).items() if key != "name"}
    kind = f"{type(method).__module__}.{type(method).__qualname__}"
    identity = digest(kind, plain(settings), version) if version else ""
    return NamedMethod(method, owner, identity, versions)


def _installed_methods() -> list[NamedMethod]:
    methods = []
    for name in installed().names("method"):
        with suppress(InputError, PluginError):  # in need of options, or broken: no candidate
            methods.append(named_method(name))
    return methods


class MethodChoice:
    """The user's method, or for `auto` the installed ones in the order of their priority.

    Args:
        method: A spec, a `Method`, or `auto`.
        fixed_shots: Whether a number of shots is all that was asked for, so that `auto` must
            keep to its first method.
    """

    def __init__(self, method: Method | str, *, fixed_shots: bool) -> None:
        is_auto = isinstance(method, str) and method.strip().lower() == AUTO
        if isinstance(method, str) and not is_auto:
            name, known = name_of(method), installed().names("method")
            if name not in known and nearest(name, [*known, AUTO]) == nearest(AUTO, [AUTO]):
                raise InputError(f"there is no method {name!r}; did you mean {AUTO}?")
        self._chosen = None if is_auto else named_method(method)
        self._fixed_shots = fixed_shots

    @cached_property
    def _installed(self) -> list[NamedMethod]:
        return _installed_methods()

    @property
    def needs_circuit(self) -> bool:
        """Whether every job must be a whole network's circuit."""
        return self._chosen is not None and self._chosen.method.needs_circuit

    def estimator(self, job: Job | Simulation) -> Estimator:
        """Settle the methods for a job, or refuse it."""
        if isinstance(job, Simulation):
            recipe = job.recipe()
            return Estimator(recipe.keys[0], {named_method(job.method): recipe})
        methods = self._in_turn(job) if self._chosen is None else [_taking(self._chosen, job)]
        key = job.circuit_key if self.needs_circuit else job.key
        return Estimator(key, {named: named.recipe(job) for named in methods})

    def _in_turn(self, job: Job) -> list[NamedMethod]:
        priorities = {}
        for named in self._installed:
            with blamed_on(named.owner):
                priority = None if _refusal(named, job) else named.method.priority(job)
            if priority is not None:
                priorities[named] = priority
        methods = []
        for named in sorted(priorities, key=lambda each: -priorities[each]):
            methods.append(named)
            if self._fixed_shots or not named.method.may_give_up:
                break
        if not methods:
            raise InputError("no installed method takes this job")
        return methods


def _taking(chosen: NamedMethod, job: Job) -> NamedMethod:
    """The user's method, or its stand-in."""
    reason = _refusal(chosen, job)
    if reason is None:
        return chosen
    if (spec := chosen.method.stand_in) and not _refusal(stand_in := named_method(spec), job):
        return stand_in
    able = [each.method.name for each in _installed_methods() if not _refusal(each, job)]
    raise InputError(
        f"method {chosen.method.name} cannot take this: {reason}; use {' or '.join([AUTO, *able])}"
    )


def _refusal(named: NamedMethod, job: Job) -> str | None:
    with blamed_on(named.owner):
        return named.method.refusal(job)
