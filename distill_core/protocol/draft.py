"""A circuit of the whole network while the stages write it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import stim

from distill_core.algebra import pauli
from distill_core.errors import InputError
from distill_core.model.experiment import Experiment
from distill_core.model.network import Network, Step
from distill_core.model.noise import Noise
from distill_core.protocol.pairing import pair, require_network_size, why_not


class Detector(NamedTuple):
    """Where a detector belongs.

    Attributes:
        party: Whose block it watches, from 0; -1 if it spans several.
        station: 0 at the hub, then 1, 2, ... at each place where the block is corrected.
        check: The code's check, or -1 for the flag of a lost qubit.
    """

    party: int
    station: int
    check: int


class NoisySite(NamedTuple):
    """Noise on a block: the line it starts at, and the detectors that flag lost qubits."""

    line: int
    party: int
    noise: Noise
    heralds: list[int]


def pauli_targets(operator: stim.PauliString, offset: int = 0) -> list[str]:
    """An operator as Stim targets such as X3, without its sign."""
    return [f"{'_XYZ'[operator[q]]}{q + offset}" for q in operator.pauli_indices()]


class Draft:
    """What stages read and add to. Party i, from 0, has the qubits i n to i n + n - 1.

    Attributes:
        lines: The circuit so far, as text.
        detectors: Where each detector belongs.
        sites: The Pauli noise and loss so far.
        steps: The uses of the decoder so far.
        first_outcomes: For each party, the records of the first measurement of its checks.
        outcomes: The same for the latest measurement.
        undecoded: For each party, the noise and detectors that still wait for a recovery.
    """

    def __init__(self, experiment: Experiment) -> None:
        require_network_size(experiment.code, experiment.state, "a circuit")
        pairing = pair(experiment.code, experiment.state)
        if pairing is None:
            raise InputError(why_not(experiment.code, experiment.state))
        self.experiment, self.pairing, self.code = experiment, pairing, experiment.code
        self.parties = range(experiment.state.parties)
        self.lines: list[str] = []
        self.detectors: list[Detector] = []
        self.sites: list[NoisySite] = []
        self.steps: list[Step] = []
        self.first_outcomes: dict[int, list[int]] = {}
        self.outcomes: dict[int, list[int]] = {}
        self.undecoded: dict[int, tuple[NoisySite, list[int]]] = {}
        self.stages_done: list[str] = []
        self._records = 0
        self._stations = dict.fromkeys(self.parties, 0)

    def block(self, party: int) -> range:
        """A party's qubits."""
        return range(party * self.code.n, (party + 1) * self.code.n)

    def emit(self, gate: str, targets: Iterable[object], *arguments: float) -> None:
        """Add one instruction, unless it has no targets."""
        if text := " ".join(map(str, targets)):
            listed = f"({', '.join(f'{value:.17g}' for value in arguments)})" if arguments else ""
            self.lines.append(f"{gate}{listed} {text}")

    def measure(self, gate: str, targets: Sequence[object], *arguments: float) -> list[int]:
        """Add an instruction that leaves a record for each target, and return the records."""
        self.emit(gate, targets, *arguments)
        self._records += len(targets)
        return list(range(self._records - len(targets), self._records))

    def measure_pauli(self, operator: stim.PauliString, offset: int = 0) -> int:
        """Measure a signed operator without noise."""
        if not operator.weight:
            return self.measure("MPAD", [int(operator.sign == -1)])[0]
        product = "*".join(pauli_targets(operator, offset))
        return self.measure("MPP", ["!" * (operator.sign == -1) + product])[0]

    def looking_back(self, records: Iterable[int]) -> list[str]:
        """Records as Stim targets."""
        return [f"rec[{record - self._records}]" for record in records]

    def detect(self, records: Iterable[int], where: tuple[int, int, int]) -> int:
        """Add a detector, with `where` as its coordinates."""
        self.emit("DETECTOR", self.looking_back(records), *where)
        self.detectors.append(Detector(*where))
        return len(self.detectors) - 1

    def apply_noise(self, party: int, noise: Noise) -> NoisySite:
        """Put noise on a party's block."""
        site = NoisySite(len(self.lines), party, noise, [])
        paulis, erasure = noise.rates(self.code.n)
        qubits = np.array(self.block(party))
        for rates in np.unique(paulis[paulis.any(axis=1)], axis=0):
            alike = qubits[(paulis == rates).all(axis=1)]
            if rates.min() == rates.max() <= 0.25:
                self.emit("DEPOLARIZE1", alike, 3 * rates[0])
            else:
                self.emit("PAULI_CHANNEL_1", alike, *rates)
        if erasure.any():
            where = Detector(party, self._stations[party], -1)
            for qubit, rate in zip(qubits, erasure, strict=True):
                site.heralds.append(
                    self.detect(self.measure("HERALDED_ERASE", [qubit], rate), where)
                )
        self.sites.append(site)
        return site

    def send(self, party: int, noise: Noise) -> None:
        """Carry a block to its next station."""
        self._stations[party] += 1
        self.undecoded[party] = (self.apply_noise(party, noise), [])

    def measure_checks(self, party: int) -> list[int]:
        """One noiseless round of the code's checks on a block."""
        checks = map(pauli.to_stim, self.code.checks, self.code.signs)
        return [self.measure_pauli(check, party * self.code.n) for check in checks]

    def compare(self, party: int, records: list[int]) -> None:
        """Take in a round of outcomes, with a detector for each change since the round before."""
        self.first_outcomes.setdefault(party, records)
        for check, both in enumerate(zip(self.outcomes.get(party, ()), records, strict=False)):
            detector = self.detect(both, Detector(party, self._stations[party], check))
            if party in self.undecoded:
                self.undecoded[party][1].append(detector)
        self.outcomes[party] = records

    def network(self) -> Network:
        """The finished circuit."""
        # Steps number the observables from 0, since the detectors were not yet all there.
        shift = len(self.detectors)
        steps = [
            Step(s.problem, s.detectors, s.heralds, [shift + t for t in s.targets], s.effects)
            for s in self.steps
        ]
        return Network("\n".join(self.lines) + "\n", steps, len(self.parties), self.code.k)
