"""A question's network, with other noise on its links."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

from distill_core import Experiment, Heralding, Noise, Route, Topology
from distill_design.question import Question

_RARE_LOSS = 1e-9  # so that a link still waits for its heralds


class _Changed(Topology):
    def __init__(self, experiment: Experiment, change: Callable[[Noise], Noise], how: str) -> None:
        self._experiment, self._changed = experiment, cache(change)
        self.name = f"{experiment.topology.name}, {how}"

    def routes(self, parties: int, noise: Noise) -> Sequence[Route]:
        routes = self._experiment.routes
        return [tuple(hop._replace(noise=self._changed(hop.noise)) for hop in r) for r in routes]

    def link(self, first: int, second: int, noise: Noise) -> Noise | None:
        own = self._experiment.topology.link(first, second, self._experiment.noise)
        return own and self._changed(own)


def with_links(question: Question, change: Callable[[Noise], Noise], how: str) -> Question:
    """The question with each link's noise changed, as `how` says in a few words."""
    return question.changed(topology=_Changed(question.bare, change, how), links=None)


def without_timing(question: Question) -> Question:
    """A link of pairs that states its rate would bring the clock back, so that goes too."""

    def timeless(noise: Noise) -> Noise:
        if noise.pairs is None:
            return noise
        return Noise(noise.paulis, name=noise.name, pairs=Heralding())

    return with_links(question.changed(timing=None), timeless, "without timing")


def at_its_luckiest(question: Question) -> Question:
    """No attempt fails and no check does, so only the waits that no cutoff can shorten are left."""

    def flawless(noise: Noise) -> Noise:
        return Noise(erasure=_RARE_LOSS * bool(noise.pairs or noise.erasure.any()), km=noise.km)

    perfect = question.changed(gate_noise=None, source_noise=None)
    return with_links(perfect, flawless, "with no failure")
