"""The plan when parties fail independently: a job for each distinct segment of a route.

A segment runs from one correction to the next.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import TypedDict

from distill_core import (
    Code,
    Experiment,
    InputError,
    Noise,
    Plan,
    Planner,
    Problem,
    Route,
    require_size,
    segments,
)
from distill_core.protocol import Pairing
from distill_core.sampling import Job

MAX_SEGMENTS = 1000  # distinct ones, each of which is sampled
_MAX_EXTRA_SEGMENTS = 64  # sampled only to say what each link costs
_MAX_LINK_WORK = 20_000
_MANY_COPIES = 16  # beyond these, a closed form may give way to the state's generators


class PhysicalLink(TypedDict):
    """A link between two nodes.

    Attributes:
        changes: Each party that uses it, from 0, with its route if this link were perfect; None
            if working those out would cost too much.
    """

    start: str
    end: str
    noise: str
    changes: list[list[int]] | None


class Routing(TypedDict):
    """The data of the hub's plan.

    Attributes:
        change_of_basis: From the code's own logical basis to the one in which the copies come.
        routes: Each distinct route, as the job of each of its segments.
        party_routes: The route of each party; empty if one job covers the whole network.
    """

    change_of_basis: list[list[int]] | None
    routes: list[list[int]]
    party_routes: list[int]
    links: list[PhysicalLink]


_Shape = tuple[tuple[Noise, bool], ...]


def _shape(route: Route) -> _Shape:
    """A route without the names of its nodes."""
    return tuple([(link.noise, link.corrects) for link in route])


class _Numbering:
    """Numbers the distinct problems, and the distinct routes that are made of them."""

    def __init__(self, code: Code, planner: Planner) -> None:
        self._code, self._planner = code, planner
        self.problems: dict[Problem, int] = {}
        self.routes: dict[tuple[int, ...], int] = {}
        self._known: dict[_Shape, int] = {}

    def number(self, route: Route, most_problems: float = math.inf) -> int | None:
        """The route's number; None if it would take the problems past `most_problems`."""
        shape = _shape(route)
        if shape not in self._known:
            noisy = [noise for noise in segments(route) if not noise.is_perfect]
            own = [self._planner.problem(self._code, noise) for noise in noisy]
            if len(self.problems) + len(set(own) - self.problems.keys()) > most_problems:
                return None
            jobs = tuple(self.problems.setdefault(each, len(self.problems)) for each in own)
            self._known[shape] = self.routes.setdefault(jobs, len(self.routes))
        return self._known[shape]


def _physical_links(routes: list[Route], numbering: _Numbering) -> list[PhysicalLink]:
    perfect, most = Noise(), len(numbering.problems) + _MAX_EXTRA_SEGMENTS
    is_affordable = sum(len(route) ** 2 - 1 for route in routes if route) <= _MAX_LINK_WORK
    changes: dict[tuple[str, str], list[list[int]]] = {}
    noises: dict[tuple[str, str], dict[str, None]] = {}
    perfected_routes: dict[tuple[_Shape, int], int | None] = {}
    for party, route in enumerate(routes):
        shape = _shape(route) if is_affordable else ()
        for hop, link in enumerate(route):
            noises.setdefault(link[:2], {})[link.noise.name] = None
            if is_affordable:
                if (shape, hop) not in perfected_routes:
                    perfected = (*route[:hop], link._replace(noise=perfect), *route[hop + 1 :])
                    perfected_routes[shape, hop] = numbering.number(perfected, most)
                changes.setdefault(link[:2], []).append([party, perfected_routes[shape, hop] or 0])
    is_known = is_affordable and None not in perfected_routes.values()
    return [
        PhysicalLink(
            start=start,
            end=end,
            noise=" / ".join(names),
            changes=changes[start, end] if is_known else None,
        )
        for (start, end), names in noises.items()
    ]


def plan(experiment: Experiment, pairing: Pairing, planner: Planner) -> Plan:
    """Add a job for each distinct segment, and for those that say what a link costs."""
    code = experiment.code
    if code.k > _MANY_COPIES:
        require_size(experiment.state.parties)
    numbering = _Numbering(code, planner)
    party_routes = []
    for route in experiment.routes:
        if (number := numbering.number(route, MAX_SEGMENTS)) is None:
            raise InputError(
                f"the routes are past the limit of {MAX_SEGMENTS:,} different channels"
            )
        party_routes.append(number)
    links = _physical_links(experiment.routes, numbering)
    problems = list(numbering.problems) or [planner.problem(code, Noise())]
    decoder = planner.choose_decoder(code, lambda _: problems, experiment.decoder)
    jobs = [planner.add(Job(decoder, problem)) for problem in numbering.problems]
    routes = [[jobs[problem] for problem in route] for route in numbering.routes]
    change = pairing.change_of_basis
    data = Routing(
        change_of_basis=None if change is None else change.tolist(),
        routes=routes,
        party_routes=party_routes,
        links=links,
    )
    uses = Counter(job for route in party_routes for job in routes[route])
    return Plan(pairing.encoded, dict(data), uses, decoder=decoder)
