"""The usual channels, and the star."""

from distill_core import HUB, Link, Noise, Route, Topology, probability
from distill_core.model.noise import NoLink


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


class Star(Topology):
    """One link from the hub to each party."""

    def routes(self, parties: int, noise: Noise) -> list[Route]:
        return [(Link(HUB, str(party), noise),) for party in range(1, parties + 1)]
