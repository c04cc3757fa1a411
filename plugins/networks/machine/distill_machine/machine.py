"""The hardware of an experiment, as every protocol sees it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache, reduce

import numpy as np

from distill_core import HUB, Experiment, GateRates, InputError, Link, Noise, Timing
from distill_machine.process import Qubit, Supply, decays
from distill_machine.tables import error_table

_RAREST = 1e-15  # of a link's success, so that a wait stays within a float's digits
_INSTANT = Timing(cycle=0.0, speed=math.inf)
_then = lru_cache(1 << 14)(Noise.then)  # so that routes with the same channels share one object


class Machine:
    """The nodes, the links and the times of an experiment.

    Attributes:
        gates: The noise of local operations.
        timing: The experiment's, or else one in which gates and messages take no time.
        nodes: Where each party is, from party 1 on: `HUB`, or its own number as text.
    """

    def __init__(self, experiment: Experiment) -> None:
        hardware, self._experiment = experiment.hardware, experiment
        if hardware is None or hardware.is_perfect:
            self.gates = GateRates(0.0, 0.0, 0.0, 0.0)
        elif (rates := hardware.gate_rates) is not None:
            self.gates = rates
        else:
            raise InputError(
                f"hardware {hardware.name} does not give its gate_rates, and this protocol needs "
                "them for its own circuits"
            )
        self.timing = experiment.timing or _INSTANT
        self.nodes = [str(n) if route else HUB for n, route in enumerate(experiment.routes, 1)]

    @property
    def waits_matter(self) -> bool:
        """Whether the infidelity or the yield depends on how long qubits wait."""
        return decays(self.timing) or self.timing.cutoff < math.inf

    def links_to(self, party: int) -> list[Link]:
        """The links from the hub to a party, from 0, that each make Bell pairs of their own.

        Qubits pass through a relay that does not correct, so its two channels are one link. A link
        of heralded pairs always ends at the next node, which swaps.
        """
        route, links, start = self._experiment.routes[party], [], 0
        for end, hop in enumerate(route, 1):
            if end == len(route) or hop.corrects or hop.noise.pairs or route[end].noise.pairs:
                noise = reduce(_then, [each.noise for each in route[start:end]])
                links.append(Link(route[start].start, hop.end, noise, hop.corrects))
                start = end
        return links

    def delay(self, noise: Noise) -> float:
        """The seconds that a qubit or a message takes along a link."""
        return noise.km / self.timing.speed

    def success(self, noise: Noise) -> float:
        """The chance that one attempt on a link gives a pair."""
        if noise.pairs is None:
            chance = 1 - float(noise.erasure.mean())
        else:
            share, rate = noise.pairs
            chance = share if rate is None else share * rate * self.timing.period
        if chance > 1 + 1e-9:
            raise InputError(
                f"{noise.name} gives more than one pair in a period of {self.timing.period:g} s; "
                "shorten the period in --timing"
            )
        if chance < _RAREST:
            raise InputError(f"next to no pair arrives over {noise.name}: under {_RAREST:g} a try")
        return min(chance, 1.0)

    def pair(self, link: Link) -> Supply:
        """A new supply of one link's Bell pairs. Rates for each qubit are taken at their mean."""
        noise, period = link.noise, self.timing.period
        success, delay = self.success(noise), self.delay(noise)
        # Where an attempt can fail, the sender learns of a success from a herald.
        lag = delay if success == 1 else 2 * delay
        errors = np.average(noise.paulis, axis=0, weights=1 - noise.erasure)
        waiting = self.timing.decay(2 * lag - delay).paulis[0]  # of both halves together
        # A rate that was measured has the wait for the heralds in it already.
        is_measured = noise.pairs is not None and noise.pairs.rate is not None
        return Supply(
            (link.start, link.end),
            error_table(2, [zip(rates, (1, 3, 2), strict=True) for rates in (errors, waiting)]),
            (Qubit(link.start, 1, 2), Qubit(link.end, 1, 2)),
            success,
            period,
            lag=lag,
            in_flight=0 if is_measured else max(0, math.ceil(lag / period - 1e-9) - 1),
            counts_failures=noise.pairs is None,
        )

    def memory_of(self, node: str) -> float:
        """How many qubits a node has; infinite if that is not given, as for a relay."""
        experiment = self._experiment
        if node == HUB and experiment.hub_memory is not None:
            return experiment.hub_memory
        return (experiment.memory if node in self.nodes else None) or math.inf

    def attempts_that_fit(self, needs: Mapping[str, int]) -> int:
        """How many attempts run at once: one if no memory is given. If none fits, it is refused.

        Args:
            needs: The most qubits that one attempt holds at each node.
        """
        for node, qubits in needs.items():
            if qubits > self.memory_of(node):
                where = "the hub" if node == HUB else f"party {node}"
                shared = ", which a party shares" if node == HUB and HUB in self.nodes else ""
                raise InputError(
                    f"one attempt needs {qubits:,} qubits at {where}{shared}, and its memory is "
                    f"{self.memory_of(node):,}"
                )
        limits = [self.memory_of(node) / qubits for node, qubits in needs.items() if qubits]
        fewest = min(limits, default=math.inf)
        return 1 if fewest == math.inf else int(fewest)
