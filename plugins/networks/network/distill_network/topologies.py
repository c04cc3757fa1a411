"""Regular networks."""

import itertools
from dataclasses import dataclass
from typing import Literal

from distill_core import HUB, InputError, Link, Noise, Route, Topology

MAX_DEPTH = 500
MAX_HOPS = 200_000  # over all routes

Relay = Literal["pass", "correct"]


def _require_few(depth: int, hops: int) -> None:
    if depth > MAX_DEPTH or hops > MAX_HOPS:
        raise InputError(
            f"the routes are past the limit of {MAX_DEPTH} hops each, {MAX_HOPS:,} in all"
        )


@dataclass(frozen=True)
class Tree(Topology):
    """The hub is the root, and the parties fill each level in turn. They relay for those below.

    Args:
        branching: The children of each node.
        relay: Whether a party passes the others' blocks on, or corrects them first.
    """

    branching: int = 2
    relay: Relay = "pass"

    def __post_init__(self) -> None:
        if self.branching < 1:
            raise InputError("branching must be at least 1")

    def routes(self, parties: int, noise: Noise) -> list[Route]:
        routes: list[Route] = [()]
        hops = 0
        for party in range(1, parties + 1):
            parent = (party - 1) // self.branching
            link = Link(str(parent) if parent else HUB, str(party), noise, self.relay == "correct")
            routes.append((*routes[parent], link))
            hops += len(routes[-1])
            _require_few(len(routes[-1]), hops)
        return routes[1:]


def chain(relay: Relay = "pass") -> Topology:
    """The hub, then party 1, party 2 and so on in a line.

    Args:
        relay: Whether a party passes the others' blocks on, or corrects them first.
    """
    return Tree(1, relay)


@dataclass(frozen=True)
class Repeater(Topology):
    """A star with several links on each arm. The noise is that of one link.

    Args:
        hops: The links on each arm.
        relay: What the relays between them do.
    """

    hops: int
    relay: Relay = "correct"

    def __post_init__(self) -> None:
        if self.hops < 1:
            raise InputError("hops must be at least 1")

    def routes(self, parties: int, noise: Noise) -> list[Route]:
        _require_few(self.hops, self.hops * parties)
        routes = []
        for party in range(1, parties + 1):
            nodes = [HUB, *(f"r{party}.{hop}" for hop in range(1, self.hops)), str(party)]
            ends = itertools.pairwise(nodes)
            routes.append(tuple(Link(a, b, noise, self.relay == "correct") for a, b in ends))
        return routes


@dataclass(frozen=True)
class Mesh(Topology):
    """A link between every two parties. Party 1 is the hub for protocols that need one."""

    def routes(self, parties: int, noise: Noise) -> list[Route]:
        return [(), *((Link(HUB, str(party), noise),) for party in range(2, parties + 1))]

    def link(self, first: int, second: int, noise: Noise) -> Noise:
        return noise
