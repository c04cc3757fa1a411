"""A point as a store keeps it, and back. docs/studies.md describes the format."""

from __future__ import annotations

from contextlib import suppress
from functools import cache

from distill_core.engine.method_choice import named_method
from distill_core.engine.point import Point
from distill_core.engine.protocol import Plan, Protocol
from distill_core.errors import InputError
from distill_core.keys import digest
from distill_core.model.state import State
from distill_core.model.tally import PlainData
from distill_core.model.task import Key
from distill_core.registry.discovery import installed
from distill_core.registry.resolve import get_state
from distill_core.sampling.estimator import Candidate, Estimator
from distill_core.sampling.method import Recipe

_LISTED_PARTIES = 100  # a larger state with a closed form is kept as its spec alone
_ASKED = (
    "code", "state", "decoder", "decoder_settings", "noise", "link_noise", "topology",
    "source_noise", "gate_noise", "rounds", "decoding", "routes", "timing", "withdrawn",
)  # fmt: skip


def _registered_name(protocol: type[Protocol]) -> str | None:
    parts = (part for part in installed().parts if part.kind == "protocol")
    return next((part.name for part in parts if part.factory is protocol), None)


def to_json(point: Point) -> PlainData:
    """The point as plain data."""
    plan, state = point.plan, point.plan.state
    has_closed_form = type(state) is not State
    is_listed = not has_closed_form or state.parties <= _LISTED_PARTIES
    return {
        "facts": point.facts,
        "protocol": _registered_name(point.protocol),
        "state": {
            "spec": state.name if has_closed_form else None,
            "generators": state.paulis() if is_listed else None,
        },
        "data": plan.data,
        "uses": list(plan.uses.items()),
        "local_gates": list(plan.local_gates),
        "jobs": [
            {
                "key": estimator.key,
                "methods": [
                    {"method": named.method.name, **vars(recipe)}
                    for named, recipe in estimator.candidates
                ],
            }
            for estimator in point.estimators
        ],
    }


def from_json(data: PlainData) -> Point:
    """The inverse of `to_json`. It raises `InputError` if a plugin that it needs is not there."""
    if data["protocol"] is None:
        raise InputError("its protocol is not one of a plugin")
    protocol = installed().part("protocol", data["protocol"]).factory
    if not (isinstance(protocol, type) and issubclass(protocol, Protocol)):
        raise InputError(f"the factory of protocol {data['protocol']} is not its class")
    method = cache(named_method)

    def candidate(entry: PlainData) -> Candidate:
        keys = tuple(Key(*key) for key in entry["keys"])
        return Candidate(method(entry["method"]), Recipe(keys, entry["discards"], entry["data"]))

    estimators = [
        Estimator(Key(*job["key"]), list(map(candidate, job["methods"]))) for job in data["jobs"]
    ]
    state, uses = _state(**data["state"]), dict(data["uses"])
    plan = Plan(state, data["data"], uses, local_gates=data["local_gates"])
    return Point(data["facts"], protocol, plan, estimators)


def question(data: PlainData) -> str:
    """A key that is equal for points that differ in method or versions alone."""
    asked = [data["facts"].get(name) for name in _ASKED]
    jobs = [job["key"] for job in data["jobs"]]
    return digest(asked, data["facts"].get("protocol", "hub"), data["state"], data["data"], jobs)


def methods(data: PlainData) -> str:
    """A key for the methods of a point."""
    return digest([[each["method"] for each in job["methods"]] for job in data["jobs"]])


def _state(spec: str | None, generators: list[str] | None) -> State:
    if generators is None:
        return get_state(spec)
    listed = State.from_paulis(generators)
    with suppress(InputError):
        if spec and (family := get_state(spec)).paulis() == generators:
            return family
    return listed
