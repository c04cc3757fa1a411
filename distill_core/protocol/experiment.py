"""One question with all its parts built, and the hardware that turns it into a circuit."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from distill_core.decoding.named import NamedDecoder
from distill_core.errors import InputError, PluginError, blamed_on
from distill_core.model.code import Code
from distill_core.model.network import Network
from distill_core.model.noise import Noise, NoLink
from distill_core.model.state import State
from distill_core.model.timing import Timing
from distill_core.model.topology import MAX_HOPS, Link, Route, Topology

MAX_ROUNDS = 100
MAX_MEMORY = 10**9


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
        protocol: The `Protocol` that is run.
        timing: The hardware's speed and memory, if rates and decay are to be worked out.
        stages: The user's own stages, in place of the standard ones.
        notes: What results should say of the options.
        memory: The qubits of each party, if they are limited.
        hub_memory: Those of the hub. A party at the hub has none of its own.
        output: `encoded` or `bare`.
        party_rounds: The rounds at each party, if they are not `rounds`. With bare output there
            may be none, since un-encoding measures the checks too.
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
    protocol: Any = None  # `Protocol` and `Stage` are defined in terms of this class
    timing: Timing | None = None
    stages: Sequence[Any] | None = None
    notes: tuple[str, ...] = ()
    memory: int | None = None
    hub_memory: int | None = None
    output: str = "encoded"
    party_rounds: int | None = None
    routes: list[Route] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if self.decoding not in ("local", "joint"):
            raise InputError(f"decoding is local or joint, not {self.decoding!r}")
        if self.output not in ("encoded", "bare"):
            raise InputError(f"output is encoded or bare, not {self.output!r}")
        for name, value, least, most in (
            ("rounds", self.rounds, 1, MAX_ROUNDS),
            ("party-rounds", self.party_rounds, int(self.output == "encoded"), MAX_ROUNDS),
            ("memory", self.memory, 1, MAX_MEMORY),
            ("hub-memory", self.hub_memory, 1, MAX_MEMORY),
        ):
            if value is not None and not least <= value <= most:
                raise InputError(f"{name} = {value} is out of range: {least} to {most}")
        if self.source_noise is not None and self.source_noise.pairs is not None:
            raise InputError("heralded pairs are a kind of link, and not of source noise")
        if self.source_noise is not None and self.source_noise.rates(self.code.n)[1].any():
            raise InputError("source noise must be Pauli noise; put the loss on the links")
        if self.source_noise is not None:
            self.source_noise._require_state(self.state)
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
            if noise.for_party(0) is not noise:
                raise InputError("a result can be the source noise, but not a link's noise")
            if not has_own_blocks:
                noise.rates(self.code.n)
        return routes

    @property
    def rounds_at_party(self) -> int:
        """How often noisy gates measure the checks at each party."""
        return self.rounds if self.party_rounds is None else self.party_rounds

    @property
    def has_pair_links(self) -> bool:
        """Whether any link on a route delivers heralded Bell pairs."""
        return any(link.noise.pairs for route in self.routes for link in route)

    @property
    def parties_are_independent(self) -> bool:
        """Whether the paper's assumptions hold, so that each route can be studied alone."""
        return (
            self.decoding == "local"
            and (self.source_noise is None or self.source_noise.is_perfect)
            and (self.hardware is None or self.hardware.is_perfect)
        )


class GateRates(NamedTuple):
    """The noise of each kind of local operation.

    Attributes:
        gate: Two-qubit depolarizing after each gate.
        measure: A flipped outcome.
        reset: A flipped ancilla after its reset.
        idle: Depolarizing on a qubit in each step in which it waits.
    """

    gate: float
    measure: float
    reset: float
    idle: float


class CircuitDistance(NamedTuple):
    """Bounds on the fewest faults that spoil a copy and flip no detector.

    Attributes:
        low: No fewer faults can do so.
        high: So many were found that do; None if the search found none.
        notes: What to say beside it, such as that the decoding falls short of this distance.
    """

    low: int
    high: int | None
    notes: tuple[str, ...] = ()


class Hardware(ABC):
    """Builds the network when the source, the gates or the decoding are not the paper's.

    Attributes:
        takes: Which of the experiment's `output` and `party_rounds` its network honours.
    """

    name = "custom"
    takes: ClassVar[frozenset[str]] = frozenset()

    @property
    @abstractmethod
    def is_perfect(self) -> bool:
        """Whether local operations are free of noise."""

    @abstractmethod
    def network(self, experiment: Experiment) -> Network:
        """The circuit of the experiment, and its decoding.

        Args:
            experiment: The parts of the run. While a default decoder is being chosen, candidates
                that agree in `graphlike` and `discards` share one network.
        """

    @property
    def gate_rates(self) -> GateRates | None:
        """The noise of the operations, for other protocols; None if it has another form."""
        return None

    def steps(self, code: Code) -> int | None:
        """The steps of gates in one round of measurement; None if the hardware cannot tell."""
        return None

    def unencoding_steps(self, experiment: Experiment) -> int:
        """The steps of gates with which a party un-encodes, if the hardware takes `output`."""
        raise NotImplementedError("hardware that takes `output` must give its unencoding_steps")

    def with_decay(self, timing: Timing) -> Hardware | None:
        """This hardware with the memories' decay inside its circuits; None if it cannot have it."""
        return None

    def seconds(self, experiment: Experiment, timing: Timing) -> tuple[float, float]:
        """How long the hub or a relay works on a block, and how long a party does."""
        if not (timing.cycle or timing.readout):
            return 0.0, 0.0
        if (steps := self.steps(experiment.code)) is None:
            raise InputError(f"hardware {self.name} does not give the steps that timing needs")
        one_round = (1 + steps) * timing.cycle + timing.readout  # a reset comes first
        rounds = [experiment.rounds, experiment.rounds_at_party]
        station, party = (one_round * (min(n, 1) if self.is_perfect else n) for n in rounds)
        if experiment.output == "bare":
            party += self.unencoding_steps(experiment) * timing.cycle + timing.readout
        return station, party

    def rounds(self, experiment: Experiment) -> int:
        """How many rounds of measurement `--rounds auto` stands for."""
        return 1 if self.is_perfect else experiment.code.d or 3

    def distance(self, experiment: Experiment) -> CircuitDistance | None:
        """The distance of the experiment's circuit, or None if the hardware cannot tell.

        Args:
            experiment: The parts of the run. Its decoder may be None.
        """
        return None
