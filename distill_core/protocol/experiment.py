"""One question, with all its parts built and checked against each other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from distill_core.builtin.output_state.source_noise import SourceNoise
from distill_core.errors import InputError, PluginError, blamed_on
from distill_core.model.code import Code
from distill_core.model.hardware import Hardware
from distill_core.model.noise import Noise, NoLink
from distill_core.model.state import State
from distill_core.model.timing import Timing
from distill_core.model.topology import MAX_HOPS, Link, Route, Topology

if TYPE_CHECKING:
    from distill_core.decoding.named import NamedDecoder
    from distill_core.engine.protocol import Protocol
    from distill_core.protocol import Stage

MAX_ROUNDS = 100


@dataclass(frozen=True, eq=False)
class Experiment:
    """The parts of one run. `distill_core.experiment` builds it from specs.

    Attributes:
        code: The code; one unprotected qubit if the protocol takes none.
        state: The state to share.
        noise: The channel of a link that has none of its own.
        topology: Gives the routes.
        decoder: None until the best installed one is chosen.
        links: Noise that replaces that of every link on a party's route. Parties count from 1.
        source_noise: Pauli noise on each qubit of each raw copy. It may differ by party, so
            read it through `source_noise.for_party(party)`.
        hardware: The local operations, if they or the source are not the paper's.
        rounds: How often noisy gates measure the checks at each place.
        decoding: `local` or `joint`.
        auto_rounds: Whether `rounds` was chosen by the hardware, and not by the user.
        protocol: What is run.
        timing: The hardware's speed and memory, if rates and decay are to be worked out.
        stages: The user's own stages, in place of the standard ones.
        notes: What results should say of the options.
        routes: Each party's route, with `links` applied.
    """

    code: Code
    state: State
    noise: Noise
    topology: Topology
    decoder: NamedDecoder | None = None
    links: Mapping[int, Noise] = field(default_factory=dict)
    source_noise: Noise | None = None
    hardware: Hardware | None = None
    rounds: int = 1
    decoding: str = "local"
    auto_rounds: bool = False
    protocol: Protocol | None = None
    timing: Timing | None = None
    stages: Sequence[Stage] | None = None
    notes: tuple[str, ...] = ()
    routes: list[Route] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if self.decoding not in ("local", "joint"):
            raise InputError(f"decoding is local or joint, not {self.decoding!r}")
        if not 1 <= self.rounds <= MAX_ROUNDS:
            raise InputError(f"rounds = {self.rounds} is out of range: 1 to {MAX_ROUNDS}")
        if self.source_noise is not None and self.source_noise.rates(self.code.n)[1].any():
            raise InputError("source noise must be Pauli noise; put the loss on the links")
        if isinstance(self.source_noise, SourceNoise):
            self.source_noise.require_state(self.state)
        object.__setattr__(self, "routes", self._routes())

    def _routes(self) -> list[Route]:
        parties = self.state.parties
        owner = f"topology {self.topology.name}"
        with blamed_on(owner):
            routes = [tuple(route) for route in self.topology.routes(parties, self.noise)]
        hops = [link for route in routes for link in route]
        if len(routes) != parties or not all(isinstance(link, Link) for link in hops):
            raise PluginError(f"{owner} must return {parties} routes, each a tuple of Link")
        if len(hops) > MAX_HOPS:
            raise InputError(f"{len(hops):,} hops in all is past the limit of {MAX_HOPS:,}")
        for party, noise in self.links.items():
            if not 1 <= party <= parties:
                raise InputError(f"there is no party {party}: they count from 1 to {parties}")
            route = routes[party - 1]
            if not route and not noise.is_perfect:
                raise InputError(f"party {party} sits at the hub, so it has no link to set")
            changed = tuple(link._replace(noise=noise) for link in route)
            routes[party - 1] = () if isinstance(noise, NoLink) else changed
        has_own_blocks = self.protocol is not None and "qubit_rates" in self.protocol.takes
        for noise in {link.noise for route in routes for link in route}:
            if isinstance(noise, SourceNoise):
                raise InputError("a result can be the source noise, but not a link's noise")
            if not has_own_blocks:
                noise.rates(self.code.n)
        return routes

    @property
    def parties_are_independent(self) -> bool:
        """Whether the paper's assumptions hold, so that each route can be studied alone."""
        return (
            self.decoding == "local"
            and (self.source_noise is None or self.source_noise.is_perfect)
            and (self.hardware is None or self.hardware.is_perfect)
        )
