"""Any network, from a TOML file of nodes and links."""

import heapq
import tomllib
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from distill_core import (
    HUB,
    InputError,
    Link,
    Noise,
    Route,
    Topology,
    get_noise,
    looking_in,
    read_text,
)

MAX_LINKS = 10_000


def _length(noise: Noise) -> float:
    """Minus the log of the chance that a qubit crosses untouched, so that lengths add."""
    untouched = np.mean((1 - noise.erasure) * (1 - noise.paulis.sum(axis=1)))
    return round(float(-np.log(max(untouched, 1e-300))), 12)


@dataclass(frozen=True)
class _Graph(Topology):
    hub: str
    parties: list[str] | None
    correcting: set[str]
    links: list[tuple[str, str, Noise | None]]

    def routes(self, parties: int, noise: Noise) -> list[Route]:
        nodes = self.parties or [str(party) for party in range(1, parties + 1)]
        if len(nodes) != parties:
            raise InputError(f"the network has {len(nodes)} parties, and the state has {parties}")
        leaving = defaultdict(list)
        for a, b, own in self.links:
            for start, end in ((a, b), (b, a)):
                leaving[start].append(Link(start, end, own or noise, end in self.correcting))
        # Dijkstra's search: the least noise, then the fewest hops.
        best: dict[str, Route] = {}
        candidates: list[Route] = [()]
        queue = [(0.0, 0, self.hub, 0)]
        while queue:
            length, hops, node, index = heapq.heappop(queue)
            if node not in best:
                best[node] = candidates[index]
                for link in (each for each in leaving[node] if each.end not in best):
                    heapq.heappush(
                        queue, (length + _length(link.noise), hops + 1, link.end, len(candidates))
                    )
                    candidates.append((*best[node], link))
        for party, node in enumerate(nodes, 1):
            if node not in best:
                raise InputError(
                    f"no links lead from {self.hub} to {node}, the node of party {party}"
                )
        return [best[node] for node in nodes]

    def link(self, first: int, second: int, noise: Noise) -> Noise | None:
        names = [self.hub, *(self.parties or map(str, range(1, max(first, second) + 1)))]
        ends = {names[first], names[second]}
        channels = [own or noise for a, b, own in self.links if {a, b} == ends]
        return min(channels, key=_length, default=None)


def _names(value: Any, what: str) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(each, str | int) for each in value):
        raise InputError(f"{what} must be a list of node names")
    return [str(each) for each in value]


def _require_keys(table: Any, known: tuple[str, ...], what: str) -> None:
    if not isinstance(table, dict):
        raise InputError(f"{what} must be a table")
    for key in table.keys() - known:
        raise InputError(f"{what} has the key {key!r}; its keys are {', '.join(known)}")


def _graph(data: dict[str, Any]) -> _Graph:
    _require_keys(data, ("hub", "parties", "correct", "links"), "the file")
    tables = data.get("links")
    if not isinstance(tables, list) or not 0 < len(tables) <= MAX_LINKS:
        raise InputError(f"it needs from 1 to {MAX_LINKS:,} links")
    links, noise_of = [], cache(get_noise)
    for number, table in enumerate(tables, 1):
        _require_keys(table, ("ends", "noise"), f"link {number}")
        ends = _names(table.get("ends"), f"ends of link {number}")
        if len(ends) != 2 or ends[0] == ends[1]:
            raise InputError(f"link {number} needs two different ends")
        links.append(
            (ends[0], ends[1], noise_of(str(table["noise"])) if "noise" in table else None)
        )
    hub, correcting = str(data.get("hub", HUB)), set(_names(data.get("correct", []), "correct"))
    for node in sorted({hub, *correcting} - {end for link in links for end in link[:2]}):
        raise InputError(f"the node {node!r} is on no link")
    parties = _names(data["parties"], "parties") if "parties" in data else None
    return _Graph(hub, parties, correcting, links)


def network(file: Path) -> Topology:
    """Any network. Each block takes the least noisy way from the hub.

    Args:
        file: TOML, with hub, parties, correct, and links that have ends and noise. Paths in it
            are looked for beside it, and then in the working folder.
    """
    text = read_text(file)
    try:
        with looking_in(Path(file).parent, "."):
            return _graph(tomllib.loads(text))
    except (InputError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{file}: {error}") from error
