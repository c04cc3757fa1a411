"""The pairs over which the hub teleports its blocks, and the memory that this takes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import reduce

import numpy as np

from distill_core import HUB, Experiment, Heralding, InputError, Link, Noise
from distill_machine.machine import Machine
from distill_machine.process import Effect, Operation, Qubit, Supply
from distill_machine.purifier import Purified, Purifier
from distill_machine.tables import error_table

XYZ = [1, 3, 2]  # the patterns of a pair


class PairLinks:
    """Every link of an experiment as a source of Bell pairs, which a purifier may improve.

    Attributes:
        routes: The links to each party.
        blocks: How many blocks go side by side, so that no two qubits of one share a batch.
        teleporting: The seconds of a Bell measurement.
    """

    def __init__(self, experiment: Experiment, purifier: Purifier | None) -> None:
        self._code, self.machine = experiment.code, Machine(experiment)
        machine, timing = self.machine, self.machine.timing
        self.routes = [machine.links_to(party) for party in range(experiment.state.parties)]
        self._uses = Counter(link for route in self.routes for link in route)
        if not self._uses:
            raise InputError("every party is at the hub, so there are no pairs to improve")
        self._pairs = {
            link: purifier.purified(machine, link) if purifier else self._raw(link)
            for link in self._uses
        }
        self.blocks = min(pairs.batch for pairs in self._pairs.values())
        self.teleporting = timing.cycle + timing.readout
        gates = machine.gates
        # Of the 15 faults of the gate, 4 flip each pattern of the two outcomes.
        self._bell_measurement = _in_turn(
            Noise([4 * gates.gate / 15] * 3),
            Noise([gates.measure, 0, 0]),
            Noise([0, 0, gates.measure]),
            *[Noise([gates.idle / 3] * 3)] * 2,  # the far half waits for the gate and the readout
            timing.decay(2 * timing.cycle),  # of the two qubits in the gate
        )

    def _raw(self, link: Link) -> Purified:
        supply = self.machine.pair(link)
        x, y, z = supply.table[XYZ].tolist()
        return Purified(supply, (x, y, z), supply.success if supply.counts_failures else 1.0, 1)

    @property
    def yield_(self) -> float:
        """Teleported qubits to a party for each pair of the neediest link, if no wait matters."""
        return min(
            pairs.yield_ * self.blocks / pairs.batch / self._uses[link]
            for link, pairs in self._pairs.items()
        )

    def delay(self, route: Sequence[Link]) -> float:
        """The seconds of a message along some links."""
        return sum(self.machine.delay(link.noise) for link in route)

    def _swaps(self, route: Sequence[Link]) -> list[Noise]:
        return [self._bell_measurement] * (len(route) - 1)

    def errors(self, route: Sequence[Link]) -> Noise:
        """Of a pair from one end of some links to the other, if no wait matters."""
        return _in_turn(*(Noise(self._pairs[link].errors) for link in route), *self._swaps(route))

    def made(self, route: Sequence[Link]) -> Supply | Operation:
        """Such a pair, for the clock. Relays swap when every link has its own."""
        inputs = [self._pairs[link].made for link in route]
        if len(inputs) == 1:
            return inputs[0]
        if not self.machine.waits_matter:
            return Operation.timed_alone(inputs, 1.0, duration=self.teleporting)
        noises = [*self._swaps(route), self.machine.timing.decay(2 * self.teleporting)]
        faults = error_table(2, [zip(noise.paulis[0], XYZ, strict=True) for noise in noises])
        ends = [Qubit(node, 1, 2) for node in (route[0].start, route[-1].end)]
        effect = Effect([[1, 2]] * len(inputs), faults)
        return Operation(inputs, [effect], 2, ends, duration=self.teleporting)

    def teleported(self, route: Sequence[Link], pair: Noise) -> Link:
        """What a qubit meets when teleported along some links by a pair with these errors."""
        noise = Noise(
            pair.then(self._bell_measurement).paulis,
            name="+".join(link.noise.name for link in route),
            km=sum(link.noise.km for link in route),
            pairs=Heralding(),
        )
        return Link(route[0].start, route[-1].end, noise, route[-1].corrects)

    def needs(self) -> dict[str, int]:
        """The most qubits of one attempt at each node. Idle ancillas hold halves of pairs."""
        data, ancillas = (self.blocks * n for n in (self._code.n, len(self._code.checks)))
        stations, for_pairs = Counter({HUB: len(self.routes)}), Counter[str]()
        for route in filter(None, self.routes):
            for link in route:
                ends = link.start, link.end
                for_pairs.update(dict.fromkeys(ends, self._pairs[link].memory))
                if link.corrects or link is route[-1]:
                    stations[link.end] += 1
                    for_pairs[link.end] -= self.blocks  # these halves become the blocks' qubits
        return {
            node: stations[node] * data + max(stations[node] * ancillas, for_pairs[node])
            for node in dict.fromkeys([*stations, *for_pairs])
        }


def _in_turn(*noises: Noise) -> Noise:
    return Noise(np.array(reduce(Noise.then, noises).paulis))
