"""A circuit of the whole network while the stages write it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
import stim

from distill_core.algebra import pauli
from distill_core.errors import InputError
from distill_core.model.network import Network, Step
from distill_core.model.noise import Noise
from distill_core.protocol.experiment import Experiment
from distill_core.protocol.frame import Frame, pauli_frame
from distill_core.protocol.pairing import MAX_CIRCUIT_QUBITS, pair, require_network_size, why_not
from distill_core.protocol.physical_operators import SparsePauli
from distill_core.protocol.recovery import Recoveries

_NO_NOISE = Noise()
_RECORDING_GATES = frozenset(
    alias
    for gate in stim.gate_data().values()
    if gate.produces_measurements
    for alias in gate.aliases
)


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
    """Noise on a block.

    Attributes:
        line: The line of the circuit at which it starts.
        party: Whose block it acts on, from 0.
        noise: The channel.
        heralds: The detector that flags the loss of each qubit; empty without loss.
    """

    line: int
    party: int
    noise: Noise
    heralds: list[int]


@dataclass(eq=False)
class Round:
    """One measurement of all checks on a block.

    Attributes:
        party: Whose block it is, from 0.
        line: The first line of the circuit after the measurement.
        detectors: Each check's change since the round before; empty in the block's first round.
        sites: The noise that `apply_noise` put on the block since the round before.
        step: The position in `Draft.steps` of the recovery that uses it, if one does.
    """

    party: int
    line: int
    detectors: list[int]
    sites: list[NoisySite]
    step: int | None = None


class Draft:
    """What stages read and add to. Party i, from 0, has the qubits i n to i n + n - 1.

    Attributes:
        parties: The parties' numbers, from 0.
        lines: The circuit so far, as text.
        detectors: Where each detector belongs.
        sites: The noise of each call of `apply_noise`.
        rounds: For each party, the measurements of its checks so far.
        steps: The uses of the decoder so far.
        first_outcomes: For each party, the records of the first measurement of its checks.
        outcomes: The same for the latest measurement.
        undecoded: For each party sent since its last recovery, the link's noise and the
            detectors that followed.
        stages_done: The names of the stages so far, and of their base classes.
    """

    def __init__(self, experiment: Experiment) -> None:
        require_network_size(experiment.code, experiment.state, "a circuit", MAX_CIRCUIT_QUBITS)
        pairing = pair(experiment.code, experiment.state)
        if pairing is None:
            raise InputError(why_not(experiment.code, experiment.state))
        self.experiment, self.pairing, self.code = experiment, pairing, experiment.code
        self.parties = range(experiment.state.parties)
        self.lines: list[str] = []
        self.detectors: list[Detector] = []
        self.sites: list[NoisySite] = []
        self.rounds: dict[int, list[Round]] = {party: [] for party in self.parties}
        self.steps: list[Step] = []
        self.first_outcomes: dict[int, list[int]] = {}
        self.outcomes: dict[int, list[int]] = {}
        self.undecoded: dict[int, tuple[NoisySite, list[int]]] = {}
        self.stages_done: list[str] = []
        self._records = 0
        self._stations = dict.fromkeys(self.parties, 0)
        self._unmeasured_sites: dict[int, list[NoisySite]] = {}
        self._channels: dict[Noise, list[_Channel]] = {}
        self._recoveries = Recoveries(pairing)

    @cached_property
    def _checks(self) -> list[SparsePauli]:
        checks = map(pauli.to_stim, self.code.checks, self.code.signs)
        return [SparsePauli.of(check) for check in checks]

    @cached_property
    def frame(self) -> Frame:
        """The logical Paulis with which the hub repairs the signs."""
        return pauli_frame(self.pairing)

    @property
    def records(self) -> int:
        """How many measurement records the circuit has so far."""
        return self._records

    def block(self, party: int) -> range:
        """A party's qubits."""
        return range(party * self.code.n, (party + 1) * self.code.n)

    def emit(self, gate: str, targets: Iterable[object], *arguments: float) -> None:
        """Add one instruction, unless it has no targets.

        Args:
            targets: Qubits, or any other of Stim's targets as text.
            *arguments: The numbers in its brackets, such as a probability.
        """
        if self._write(gate, targets, arguments) and gate.upper() in _RECORDING_GATES:
            self._records += stim.Circuit(self.lines[-1]).num_measurements

    def _write(self, gate: str, targets: Iterable[object], arguments: Sequence[float]) -> bool:
        if text := " ".join(map(str, targets)):
            listed = f"({', '.join(f'{value:.17g}' for value in arguments)})" if arguments else ""
            self.lines.append(f"{gate}{listed} {text}")
        return bool(text)

    def measure(self, gate: str, targets: Sequence[object], *arguments: float) -> list[int]:
        """Add an instruction that leaves a record for each target, and return the records.

        Args:
            *arguments: The numbers in its brackets, such as the chance of a flipped outcome.
        """
        self._write(gate, targets, arguments)
        self._records += len(targets)
        return list(range(self._records - len(targets), self._records))

    def measure_pauli(self, operator: stim.PauliString | SparsePauli, offset: int = 0) -> int:
        """Measure a signed operator without noise, and return the record.

        Args:
            operator: A Hermitian operator.
            offset: The qubit of the network that is the operator's qubit 0.
        """
        if not isinstance(operator, SparsePauli):
            operator = SparsePauli.of(operator)
        if not operator.terms:
            return self.measure("MPAD", [int(operator.is_negative)])[0]
        product = "*".join(operator.targets(offset))
        return self.measure("MPP", [f"!{product}" if operator.is_negative else product])[0]

    def looking_back(self, records: Iterable[int]) -> list[str]:
        """Records as Stim targets, for the next instruction."""
        return [f"rec[{record - self._records}]" for record in records]

    def detect(self, records: Iterable[int], where: tuple[int, int, int]) -> int:
        """Add a detector, and return its number.

        Args:
            records: The outcomes whose parity is fixed when there is no noise.
            where: Its coordinates: (party, station, check).
        """
        self._write("DETECTOR", self.looking_back(records), where)
        self.detectors.append(Detector(*where))
        return len(self.detectors) - 1

    def apply_noise(self, party: int, noise: Noise) -> NoisySite:
        """Put noise on a party's block."""
        site = NoisySite(len(self.lines), party, noise, [])
        if noise not in self._channels:
            self._channels[noise] = _pauli_channels(noise, self.code.n)
        block = self.block(party)
        for gate, qubits, rates in self._channels[noise]:
            self.emit(gate, (block[qubit] for qubit in qubits), *rates)
        if noise.erasure.any():
            where = Detector(party, self._stations[party], -1)
            for qubit, rate in zip(block, noise.rates(self.code.n)[1], strict=True):
                flag = self.measure("HERALDED_ERASE", [qubit], rate)
                site.heralds.append(self.detect(flag, where))
        self.sites.append(site)
        self._unmeasured_sites.setdefault(party, []).append(site)
        return site

    def send(self, party: int, noise: Noise) -> None:
        """Carry a block to its next station."""
        self._stations[party] += 1
        self.undecoded[party] = (self.apply_noise(party, noise), [])

    def measure_checks(self, party: int) -> list[int]:
        """Measure the code's checks on a block without noise, and return the records."""
        return [self.measure_pauli(check, party * self.code.n) for check in self._checks]

    def compare(self, party: int, records: list[int]) -> None:
        """Take in a round of outcomes, with a detector for each change since the round before.

        Args:
            records: One for each of the code's checks.
        """
        self.first_outcomes.setdefault(party, records)
        line = len(self.lines)
        detectors = [
            self.detect(both, (party, self._stations[party], check))
            for check, both in enumerate(zip(self.outcomes.get(party, ()), records, strict=False))
        ]
        if party in self.undecoded:
            self.undecoded[party][1].extend(detectors)
        self.outcomes[party] = records
        sites = self._unmeasured_sites.pop(party, [])
        self.rounds[party].append(Round(party, line, detectors, sites))

    def recover(self, party: int) -> None:
        """Decode each round of a block that still waits, under the noise since the round before."""
        self.undecoded.pop(party, None)
        watched = "Watch" in self.stages_done
        for waiting in self.rounds[party][1:]:
            if waiting.step is None:
                waiting.step = len(self.steps)
                noise = reduce(Noise.then, [site.noise for site in waiting.sites] or [_NO_NOISE])
                heralds = next((site.heralds for site in waiting.sites if site.heralds), [])
                self.steps.append(
                    self._recoveries.step(party, noise, waiting.detectors, heralds, watched=watched)
                )

    def decoded_rounds(self) -> list[Round]:
        """The rounds that a recovery uses, in the order of the circuit."""
        rounds = (each for own in self.rounds.values() for each in own if each.step is not None)
        return sorted(rounds, key=lambda each: each.line)

    def network(self) -> Network:
        """The finished circuit, and its decoding."""
        # Steps number the observables from 0, since the detectors were not yet all there.
        shift = len(self.detectors)
        steps = [
            replace(step, targets=[shift + target for target in step.targets])
            for step in self.steps
        ]
        return Network("\n".join(self.lines) + "\n", steps, len(self.parties), self.code.k)


class _Channel(NamedTuple):
    gate: str
    qubits: list[int]
    rates: list[float]


def _pauli_channels(noise: Noise, n: int) -> list[_Channel]:
    """The Pauli part of a block's noise, with one instruction for qubits that have equal rates."""
    paulis = noise.rates(n)[0]
    channels = []
    for rates in np.unique(paulis[paulis.any(axis=1)], axis=0):
        qubits = np.flatnonzero((paulis == rates).all(axis=1)).tolist()
        if rates.min() == rates.max() <= 0.25:
            channels.append(_Channel("DEPOLARIZE1", qubits, [3 * rates[0]]))
        else:
            channels.append(_Channel("PAULI_CHANNEL_1", qubits, rates.tolist()))
    return channels
