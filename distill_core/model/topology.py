"""The topology interface."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from typing import NamedTuple

from distill_core.model.noise import Noise

HUB = "hub"
MAX_HOPS = 200_000  # over all routes


class Link(NamedTuple):
    """One hop of a route.

    Attributes:
        start: The node that sends.
        end: The node that receives. Party 3 is the node "3".
        noise: The channel.
        corrects: Whether a relay at `end` corrects the block. Its party always does.
    """

    start: str
    end: str
    noise: Noise
    corrects: bool = False


Route = tuple[Link, ...]


class Topology(ABC):
    """How each party's block gets from the hub to the party.

    Attributes:
        notes: What results should say of it, such as which files were read.
    """

    name = "custom"
    notes: tuple[str, ...] = ()

    @abstractmethod
    def routes(self, parties: int, noise: Noise) -> Sequence[Route]:
        """One route for each party; empty for one at the hub.

        Args:
            noise: The channel of a link that has none of its own.
        """

    def link(self, first: int, second: int, noise: Noise) -> Noise | None:
        """The channel of a link that joins two nodes directly, if the routes may not show it.

        Args:
            first: A party, counting from 1, or 0 for the hub.
            second: Another.
            noise: As for `routes`.
        """
        return None


# The routes of a chain or a tree start alike, and so share the channels of their common parts.
_then = lru_cache(1 << 14)(Noise.then)


def in_turn(channels: Iterable[Noise]) -> Noise:
    """Channels one after another. The same channels give the same object."""
    return reduce(_then, channels)


def segments(route: Route) -> list[Noise]:
    """The noise from each correction to the next."""
    ends = [i + 1 for i, link in enumerate(route) if link.corrects or i == len(route) - 1]
    return [
        in_turn(link.noise for link in route[start:end])
        for start, end in zip([0, *ends], ends, strict=False)
    ]
