"""The parts that ship with the core, registered like any plugin's."""

from pathlib import Path

from distill_core import (
    HUB,
    Code,
    Factories,
    InputError,
    Link,
    Noise,
    Route,
    Source,
    Topology,
    hookimpl,
    load,
    probability,
    read_code,
)
from distill_core.builtin import formats
from distill_core.builtin.executors import Inline, local
from distill_core.builtin.hub import Hub
from distill_core.builtin.lookup import Lookup
from distill_core.builtin.methods.circuit import Circuit
from distill_core.builtin.methods.direct import Direct
from distill_core.builtin.methods.exact import Exact
from distill_core.builtin.methods.stratified import Stratified
from distill_core.model.noise import NoLink


def css(hx: Source, hz: Source) -> Code:
    """A CSS code from two matrices.

    Args:
        hx: The file of X checks.
        hz: The file of Z checks.
    """
    return read_code(hx, hz)


def depolarizing(p: float) -> Noise:
    """X, Y and Z each with probability p/3.

    Args:
        p: The probability of an error on a qubit.
    """
    return Noise([probability(p, "p") / 3] * 3)


def pauli(px: float = 0, py: float = 0, pz: float = 0) -> Noise:
    """X, Y and Z with their own probabilities."""
    return Noise([px, py, pz])


def none() -> Noise:
    """No noise. As `--link PARTY=none`, the party sits at the hub."""
    return NoLink()


def result(store: Path, number: int | None = None) -> Noise:
    """The errors of a stored result's copies, as the source noise of another run.

    Args:
        store: The store's file.
        number: Which result, counting from 1 as `distill export` lists them, if there are several.
    """
    results = load(store)
    if number is None and len(results) != 1:
        raise InputError(f"{store} holds {len(results)} results; choose one with number=")
    if number is not None and not 1 <= number <= len(results):
        raise InputError(f"there is no result {number}: {store} holds {len(results)}")
    return results[(number or 1) - 1].to_noise()


class Star(Topology):
    """One link from the hub to each party."""

    def routes(self, parties: int, noise: Noise) -> list[Route]:
        return [(Link(HUB, str(party), noise),) for party in range(1, parties + 1)]


@hookimpl
def distill_codes() -> Factories:
    return {"css": css, "file": formats.code_file}


@hookimpl
def distill_states() -> Factories:
    return {"file": formats.state_file}


@hookimpl
def distill_formats() -> Factories:
    return formats.FORMATS


@hookimpl
def distill_noise() -> Factories:
    return {"depolarizing": depolarizing, "pauli": pauli, "none": none, "result": result}


@hookimpl
def distill_topologies() -> Factories:
    return {"star": Star}


@hookimpl
def distill_decoders() -> Factories:
    return {"lookup": Lookup}


@hookimpl
def distill_protocols() -> Factories:
    return {"hub": Hub}


@hookimpl
def distill_methods() -> Factories:
    return {"exact": Exact, "direct": Direct, "stratified": Stratified, "circuit": Circuit}


@hookimpl
def distill_executors() -> Factories:
    return {"local": local, "inline": Inline}
