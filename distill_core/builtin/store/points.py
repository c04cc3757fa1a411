"""A point as a store keeps it, and back."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

from distill_core.builtin.store import outcomes
from distill_core.engine.method_choice import named_method
from distill_core.engine.point import Point, without_figures
from distill_core.engine.protocol import Outcome, Plan, Protocol
from distill_core.errors import InputError
from distill_core.keys import digest, rounded
from distill_core.model.state import State
from distill_core.model.tally import PlainData
from distill_core.model.task import Key, Recipe
from distill_core.registry.discovery import installed
from distill_core.registry.resolve import get_state
from distill_core.sampling.estimator import Estimator, NamedMethod

_LISTED_PARTIES = 100  # a larger state with a closed form is kept as its spec alone
_ASKED = (
    "code", "state", "decoder", "decoder_settings", "noise", "link_noise", "topology",
    "source_noise", "gate_noise", "rounds", "decoding", "routes", "timing", "withdrawn",
)  # fmt: skip
# These enter a point's key only if they are not at these defaults, so that older keys stay.
_ASKED_IF_GIVEN = {
    "memory_limit": None,
    "hub_memory_limit": None,
    "output": "encoded",
    "party_rounds": None,
}
# The fields of a result that are kept as `facts` and as `run`. The rest are worked out afresh.
_FACTS = (
    *_ASKED, "versions", "bare_infidelity", "bare_infidelity_k", "costs", "notes", "protocol",
    "bare_heralded", "hashing_yield", "qubits", "has_pair_links", "distills", *_ASKED_IF_GIVEN,
)  # fmt: skip
_RUN = ("seed", "seconds", "stopped")


def _registered_name(protocol: type[Protocol] | Outcome) -> str | None:
    parts = (part for part in installed().parts if part.kind == "protocol")
    return next(
        (
            part.name
            for part in parts
            if part.plugin.factories.get((part.kind, part.name)) is protocol
        ),
        None,
    )


def to_json(point: Point) -> PlainData:
    """The point as plain data."""
    plan, state = point.plan, point.plan.state
    exact = point.protocol if isinstance(point.protocol, Outcome) else None
    has_closed_form = type(state) is not State
    is_listed = not has_closed_form or state.parties <= _LISTED_PARTIES
    return {
        "facts": {name: getattr(point.result, name) for name in _FACTS},
        "protocol": _registered_name(point.protocol),
        "state": {
            "spec": state.name if has_closed_form else None,
            "generators": state.paulis() if is_listed else None,
        },
        "data": plan.data,
        "outcome": exact and outcomes.to_json(exact),
        "uses": list(plan.uses.items()),
        "local_gates": list(plan.local_gates),
        "jobs": [
            {
                "key": estimator.key,
                "methods": [
                    {"method": named.method.name, **vars(recipe)}
                    for named, recipe in estimator.recipes.items()
                ],
            }
            for estimator in point.estimators
        ],
    }


def run_of(point: Point) -> PlainData:
    """How the point's latest sampling went."""
    return {name: getattr(point.result, name) for name in _RUN}


def _protocol(data: PlainData) -> type[Protocol] | Outcome:
    if data.get("outcome"):
        return outcomes.from_json(data["outcome"])
    if data["protocol"] is None:
        raise InputError("its protocol is not one of a plugin")
    protocol = installed().part("protocol", data["protocol"]).factory
    if not (isinstance(protocol, type) and issubclass(protocol, Protocol)):
        raise InputError(f"the factory of protocol {data['protocol']} is not its class")
    return protocol


def from_json(data: PlainData, run: PlainData) -> Point:
    """The inverse of `to_json`. It raises `InputError` if a plugin that it needs is not there."""
    protocol, method = _protocol(data), cache(named_method)

    def recipes(entries: list[PlainData]) -> dict[NamedMethod, Recipe]:
        return {
            method(each["method"]): Recipe(
                tuple(Key(*key) for key in each["keys"]), each["discards"], each["data"]
            )
            for each in entries
        }

    estimators = [Estimator(Key(*job["key"]), recipes(job["methods"])) for job in data["jobs"]]
    state, uses = _state(**data["state"]), dict(data["uses"])
    plan = Plan(state, data["data"], uses, local_gates=data["local_gates"] or ())
    # Before there was a choice, the hub's copies always stayed encoded.
    facts = {"output": "encoded" if data["protocol"] == "hub" else None} | data["facts"]
    return Point(without_figures(**facts, **run), plan, protocol, estimators)


def question(data: PlainData, figures: Sequence[float] | None = None) -> str:
    """A key that is equal for points that differ in method or versions alone.

    Parts that are given as objects can differ under one name. A point's plan and jobs tell those
    apart, or else the `figures` of a point that needs no sampling.
    """
    asked = [data["facts"].get(name) for name in _ASKED]
    asked += [
        [name, value]
        for name, default in _ASKED_IF_GIVEN.items()
        if (value := data["facts"].get(name)) not in (None, default)
    ]
    jobs = [job["key"] for job in data["jobs"]]
    if figures is None and (exact := data.get("outcome")):
        figures = (exact["infidelity"][0], exact["yield_"][0])
    planned = data["data"] if figures is None else rounded(figures)
    return digest(asked, data["facts"].get("protocol", "hub"), data["state"], planned, jobs)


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
