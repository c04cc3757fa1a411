"""What a large code's blocks are sent over: the links themselves, or pairs purified on them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from distill_core import Noise, segments
from distill_design.question import Question
from distill_design.small import best_short_chains
from distill_machine import Machine
from distill_purify import Chain, Level

MOST_MEMORY = 5  # of a chain that feeds a large code
_MOST_LEVELS = 3
_GAIN = 0.4  # each further feed has under this share of the errors


class Feed(NamedTuple):
    """Figures that are no worse than the real ones.

    Attributes:
        spec: The protocol that purifies the pairs; empty for the links themselves.
        noises: Each distinct channel, with how many there are of it.
        yield_: Pairs out for each one that a link gives.
        seconds: For each pair or qubit; 0 without timing.
        batch: How many pairs come out together, and must go to different blocks.
        lag: The seconds that a block waits to hear of its last pair; None if it is sent directly.
    """

    spec: str
    noises: Sequence[tuple[Noise, int]]
    yield_: float = 1.0
    seconds: float = 0.0
    batch: int = 1
    lag: float | None = None


def links_as_feed(question: Question) -> Feed:
    bare = question.bare
    noises = Counter(noise for route in bare.routes for noise in segments(route))
    seconds = 0.0
    if bare.timing is not None:
        machine, hops = Machine(bare), [hop.noise for route in bare.routes for hop in route]
        rarest = min((machine.success(noise) for noise in hops if noise.pairs), default=1.0)
        seconds = bare.timing.period / rarest
    return Feed("", list(noises.items()), seconds=seconds, lag=0.0 if bare.has_pair_links else None)


def chain_as_feed(question: Question, chain: Chain) -> Feed:
    """With no level, it stands for the raw pairs, of which the lost ones are made again."""
    links = chain.links
    count = question.hub_links if len(links) == 1 else 1
    return Feed(
        chain.spec,
        [(Noise(pairs.errors), count) for pairs in links],
        min(pairs.yield_ for pairs in links),
        max(pairs.wait.mean for pairs in links) / links[0].batch if question.is_timed else 0.0,
        links[0].batch,
        0.0 if links[0].levels else min(pairs.lag for pairs in links),
    )


def purified_feeds(
    question: Question, levels: Sequence[Level], firsts: Sequence[Chain]
) -> list[Feed]:
    """The raw pairs, and a few short chains or recipes. No target or memory changes them."""
    if not (start := Chain(question.bare)).links:
        return []
    chains = best_short_chains(question.bare, levels, _MOST_LEVELS, MOST_MEMORY, _GAIN, firsts)
    return [chain_as_feed(question, chain) for chain in (start, *chains)]
