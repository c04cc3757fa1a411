"""What the links give without distilling, and what an ideal code could get from them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from distill_core.fidelity.infidelity import state_infidelity
from distill_core.model.noise import Noise, outcome_table
from distill_core.model.result import BareHeralded
from distill_core.model.state import State
from distill_core.model.topology import in_turn, segments
from distill_core.protocol.experiment import Experiment


def bare_channels(experiment: Experiment) -> list[Noise]:
    """For each party, all the noise that an unprotected qubit meets, from the source on."""
    source = experiment.source_noise or Noise()
    return [
        in_turn([source.for_party(party), *[link.noise for link in route]])
        for party, route in enumerate(experiment.routes)
    ]


def bare_infidelity(state: State, channels: Sequence[Noise]) -> float:
    """Of one copy sent with no code. A lost qubit counts as fully mixed."""
    distinct = {noise: noise.on_bare_qubit() for noise in set(channels)}
    return state_infidelity(state, [distinct[noise] for noise in channels]).value


def _on_arrival(noise: Noise) -> Noise:
    """The mean Pauli noise on those qubits of a block that arrive."""
    arrival = 1 - noise.erasure
    return Noise(np.average(noise.paulis, axis=0, weights=arrival))


def bare_heralded(state: State, channels: Sequence[Noise]) -> BareHeralded | None:
    """The same if copies that lose a qubit are dropped, with the share that is left."""
    parties = Counter(channels)
    if not any(noise.erasure.any() for noise in parties):
        return None
    if any((noise.erasure == 1).all() for noise in parties):
        return {"infidelity": 1.0, "yield": 0.0}
    arrived = {noise: _on_arrival(noise) for noise in parties}
    return {
        "infidelity": bare_infidelity(state, [arrived[noise] for noise in channels]),
        "yield": math.prod(float(1 - noise.erasure.mean()) ** n for noise, n in parties.items()),
    }


def hashing_yield(experiment: Experiment) -> float:
    """The rate that long random codes reach, one way, on the worst segment of any route.

    That is 1 less the entropy of a qubit's Pauli error given its loss flag, which is 2 bits for a
    lost qubit.
    """
    worst = 1.0
    shapes = {
        tuple([(link.noise, link.corrects) for link in route]): route for route in experiment.routes
    }
    for noise in {each for route in shapes.values() for each in segments(route)}:
        chances = outcome_table(noise.paulis, np.zeros(len(noise.paulis)))[:, :4]
        entropy = -(chances * np.log2(np.maximum(chances, 1e-300))).sum(axis=1)
        worst = min(worst, float(np.mean(1 - (1 - noise.erasure) * entropy - 2 * noise.erasure)))
    return max(0.0, worst)
