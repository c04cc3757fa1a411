"""The conformance checks of codes, states, noise and topologies."""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from distill_core.algebra import gf2, pauli
from distill_core.builtin.conformance.common import after_pickling, require
from distill_core.fidelity.trellis import exact_infidelity, shortest_generators
from distill_core.model.channel import LogicalChannel
from distill_core.model.noise import Noise
from distill_core.model.state import State
from distill_core.model.topology import Link, Topology
from distill_core.registry import resolve

_MAX_SEARCH = 200_000


def check_code(code: object) -> None:
    """Check pickling, the schedule, and that no light logical operator contradicts the distance."""
    built = resolve.get_code(code)
    who, n = f"code {built.name}", built.n
    require(
        np.array_equal(after_pickling(built, who).checks, resolve.get_code(code).checks),
        f"{who} is different each time: seed any randomness",
    )
    require(not isinstance(built.decoders, str), f"{who}: `decoders` is a tuple of specs")
    if built.schedule is not None:
        x, z = pauli.halves(built.checks)
        visited = [sorted(row[row >= 0]) for row in built.schedule]
        require(
            visited == [list(np.flatnonzero(row)) for row in x | z],
            f"{who}: each row of `schedule` must name each qubit of its check once",
        )
        require(
            all(len(set(step[step >= 0])) == (step >= 0).sum() for step in built.schedule.T),
            f"{who}: `schedule` uses a qubit twice in one step",
        )
    if built.d is None:
        return
    require(1 <= built.d <= (n - built.k) / 2 + 1, f"{who}: no code has d = {built.d} at this n, k")
    columns = gf2.to_ints(np.ascontiguousarray(np.vstack([built.checks, built.basis]).T))
    singles = [(z, x, x ^ z) for z, x in zip(columns[:n], columns[n:], strict=True)]
    for weight in range(1, built.d + 1):
        if math.comb(n, weight) * 3**weight > _MAX_SEARCH:
            return
        found = any(
            0 < _xor(letters) < 4**built.k
            for qubits in itertools.combinations(singles, weight)
            for letters in itertools.product(*qubits)
        )
        require(
            found == (weight == built.d),
            f"{who} has {'a' if found else 'no'} logical operator of weight {weight}: "
            f"correct d = {built.d}, or leave it None",
        )


def _xor(values: Iterable[int]) -> int:
    total = 0
    for value in values:
        total ^= value
    return total


def check_state(state: object) -> None:
    """Check the generators, pickling, and any closed form against the core's own arithmetic."""
    built = resolve.get_state(state)
    who = f"state {built.name}"
    plain = State(built.generators, built.signs)
    require(
        after_pickling(built, who).paulis() == resolve.get_state(state).paulis(),
        f"{who} is different each time: seed any randomness",
    )
    for name in ("parties", "is_css", "is_ghz"):
        require(
            getattr(built, name) == getattr(plain, name),
            f"{who}: `{name}` does not agree with its generators",
        )
    rng = np.random.default_rng(0)
    for k, scale in itertools.product((1, 2), (1e-12, 0.05)):
        errors = gf2.from_ints(range(1, 4**k), 2 * k)
        channels = [
            LogicalChannel(errors, scale * rng.random(len(errors)), scale * rng.random())
            for _ in range(built.parties)
        ]
        own = built.infidelity(channels)
        exact = exact_infidelity(shortest_generators(plain.generators), channels)
        require(
            own is None or exact is None or math.isclose(own, exact, rel_tol=1e-8),
            f"{who}: `infidelity` gives {own}, and its generators give {exact}; "
            "count `lost`, and never take 1 - fidelity",
        )


def check_noise(noise: Noise | str, n: int | None = None) -> None:
    """Check repeatability and pickling, and that the noise fits a block of n qubits.

    Args:
        n: The block's size; by default the noise's own.
    """
    built = resolve.get_noise(noise)
    who, n = f"noise {built.name}", n or len(built.paulis)
    require(len(built.paulis) in (1, n), f"{who} needs one row of rates, or {n}")
    pairs = zip(after_pickling(built, who).rates(n), resolve.get_noise(noise).rates(n), strict=True)
    require(
        all(np.array_equal(*pair) for pair in pairs),
        f"{who} is different each time: seed any randomness",
    )


def check_topology(topology: Topology | str, parties: Iterable[int] = (2, 3, 7)) -> None:
    """Check that there is one unbroken route from a common hub to each party."""
    built = resolve.get_topology(topology)
    who, noise = f"topology {built.name}", Noise([0.01, 0.02, 0.03])
    copy = after_pickling(built, who)
    for count in parties:
        routes = built.routes(count, noise)
        require(len(routes) == count, f"{who} gave {len(routes)} routes for {count} parties")
        for party, route in enumerate(routes, 1):
            require(
                all(isinstance(link, Link) and isinstance(link.noise, Noise) for link in route),
                f"{who}: a route is a tuple of Link, each with a Noise",
            )
            require(
                all(a.end == b.start for a, b in itertools.pairwise(route)),
                f"{who}: each link of party {party}'s route must start where the last one ended",
            )
        require(
            len({route[0].start for route in routes if route}) <= 1,
            f"{who}: all routes must start at one node, the hub",
        )
        require(
            [[link[:2] for link in route] for route in copy.routes(count, noise)]
            == [[link[:2] for link in route] for route in routes],
            f"{who} is different each time: seed any randomness",
        )
