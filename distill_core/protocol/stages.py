"""The protocol as stages. Each adds its part to a `Draft`; `build` runs them in order."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import stim

from distill_core.algebra import gf2, logicals, pauli
from distill_core.errors import InputError
from distill_core.model.experiment import Experiment
from distill_core.model.network import Network, Step
from distill_core.model.noise import Noise
from distill_core.model.problem import Problem, sparse
from distill_core.model.topology import segments
from distill_core.protocol.draft import Draft, pauli_targets
from distill_core.protocol.encoding import encoder
from distill_core.protocol.frame import logical_operator, logical_stabilizers, pauli_frame

Readout = Callable[[Draft, int], None]


def perfect_readout(draft: Draft, party: int) -> None:
    """Measure a block's checks once, without noise."""
    draft.compare(party, draft.measure_checks(party))


class Stage(ABC):
    """One stage. `follows` names a stage that must have come before it."""

    follows: ClassVar[str | None] = None

    @abstractmethod
    def apply(self, draft: Draft) -> None:
        """Add the stage to the draft."""


def _repeat(draft: Draft, circuit: stim.Circuit, places: Iterable[range]) -> None:
    """Apply a small circuit on each of several lists of qubits."""
    places = list(places)
    for operation in circuit.flattened():
        qubits = [target.value for target in operation.targets_copy()]
        draft.emit(operation.name, (place[qubit] for place in places for qubit in qubits))


@dataclass(frozen=True)
class Prepare(Stage):
    """The hub makes n raw copies, under the experiment's source noise, and applies local gates."""

    def apply(self, draft: Draft) -> None:
        n, experiment = draft.code.n, draft.experiment
        total = n * len(draft.parties)
        circuit = experiment.state.tableau().to_circuit("graph_state")
        _repeat(draft, circuit, (range(copy, total, n) for copy in range(n)))
        if experiment.source_noise is not None:
            for party in draft.parties:
                draft.apply_noise(party, experiment.source_noise)
        for party, gate in enumerate(draft.pairing.gates):
            draft.emit(gate, draft.block(party))


@dataclass(frozen=True)
class Project(Stage):
    """The hub measures the checks on each party's block (alpha), and applies the Pauli frame."""

    follows = "Prepare"
    readout: Readout = perfect_readout

    def apply(self, draft: Draft) -> None:
        for party in draft.parties:
            self.readout(draft, party)
        basis, frame = draft.pairing.basis, pauli_frame(draft.pairing)
        for copy, repair in enumerate(frame.constant):
            operator = logical_operator(basis, copy, repair)
            for letter in "XYZ":
                draft.emit(letter, operator.pauli_indices(letter))
        alpha = [record for party in draft.parties for record in draft.first_outcomes[party]]
        for copy, repair, outcomes in frame.conditional:
            operator = logical_operator(basis, copy, repair)
            controls = draft.looking_back(alpha[outcome] for outcome in outcomes)
            for letter in "XYZ":
                qubits = operator.pauli_indices(letter)
                draft.emit(f"C{letter}", (f"{rec} {qubit}" for rec in controls for qubit in qubits))


@dataclass(frozen=True)
class Distribute(Stage):
    """Each block travels its route. A relay that corrects measures it and recovers on the way."""

    follows = "Project"
    readout: Readout = perfect_readout

    def apply(self, draft: Draft) -> None:
        for party, route in enumerate(draft.experiment.routes):
            *to_relays, to_party = segments(route) or [Noise()]
            for noise in to_relays:
                draft.send(party, noise)
                self.readout(draft, party)
                _recover(draft, party)
            draft.send(party, to_party)


@dataclass(frozen=True)
class MeasureSyndrome(Stage):
    """Each party measures the checks (beta). The detectors are gamma = alpha + beta."""

    follows = "Distribute"
    readout: Readout = perfect_readout

    def apply(self, draft: Draft) -> None:
        for party in draft.parties:
            self.readout(draft, party)


@dataclass(frozen=True)
class Recover(Stage):
    """Each party decodes gamma. A circuit cannot hold a decoder, so this adds to `steps`.

    The recovery is a Pauli, and is applied to the final outcomes.
    """

    follows = "MeasureSyndrome"

    def apply(self, draft: Draft) -> None:
        for party in draft.parties:
            _recover(draft, party)


def _recover(draft: Draft, party: int) -> None:
    site, detectors = draft.undecoded.pop(party)
    code, pairing, parties = draft.code, draft.pairing, len(draft.parties)
    # Equal links share one problem, and so one compiled decoder.
    known = (step.problem for step in draft.steps if step.problem.noise is site.noise)
    problem = next(known, None) or Problem.of(code, site.noise)
    x, z = (part[:, [party]] for part in pauli.halves(pairing.encoded.generators))
    copies = np.eye(code.k, dtype=np.uint8)
    effects = np.hstack([np.kron(copies, z), np.kron(copies, x)]).astype(np.uint8)
    # The copies' logical operators are the code's own ones times checks, so the recovery acts on
    # them through its syndrome too.
    own = np.vstack([logicals.class_map(code.basis), pauli.swapped(code.checks)])
    effects = gf2.matmul(effects, gf2.express(logicals.class_map(pairing.basis), own)[0])
    targets = np.flatnonzero(effects.any(axis=1)).tolist()
    effects = effects[targets]
    if Watch.__name__ in draft.stages_done:
        targets += [code.k * (parties + 2 * party) + bit for bit in range(2 * code.k)]
        effects = np.vstack([effects, np.eye(2 * code.k, len(own), dtype=np.uint8)])
    draft.steps.append(Step(problem, detectors, site.heralds, targets, sparse(effects)))


@dataclass(frozen=True)
class Watch(Stage):
    """Used twice, this makes observables of each party's logical error between the two uses."""

    follows = "Project"

    def apply(self, draft: Draft) -> None:
        k = draft.code.k
        for bit, row in enumerate(pauli.swapped(logicals.class_map(draft.code.basis))):
            for party in draft.parties:
                targets = pauli_targets(pauli.to_stim(row), party * draft.code.n)
                draft.emit(
                    "OBSERVABLE_INCLUDE", targets, k * (len(draft.parties) + 2 * party) + bit
                )


@dataclass(frozen=True)
class Unencode(Stage):
    """Each party moves copy j onto qubit j of its block, and undoes its local gate."""

    follows = "Recover"

    def apply(self, draft: Draft) -> None:
        circuit = encoder(draft.code.checks, draft.pairing.basis).inverse().to_circuit()
        _repeat(draft, circuit, map(draft.block, draft.parties))
        for party, gate in enumerate(draft.pairing.gates):
            draft.emit(stim.gate_data(gate).inverse.name, draft.block(party)[: draft.code.k])


@dataclass(frozen=True)
class Verify(Stage):
    """Measure the state's stabilizers on every copy, without noise, as the observables."""

    follows = "Project"

    def apply(self, draft: Draft) -> None:
        code, pairing = draft.code, draft.pairing
        if Unencode.__name__ in draft.stages_done:
            first_qubits = np.eye(code.k, code.n, dtype=np.uint8)
            basis = pauli.from_css(first_qubits, first_qubits)
            pairing = type(pairing)(code, pairing.state, basis, pairing.state, [], "")
        for index, stabilizer in enumerate(logical_stabilizers(pairing)):
            record = draft.measure_pauli(stabilizer)
            draft.emit("OBSERVABLE_INCLUDE", draft.looking_back([record]), index)


def standard_stages(*, unencode: bool = False) -> list[Stage]:
    """The paper's algorithm, and the final test of its output."""
    stages = [Prepare(), Project(), Distribute(), MeasureSyndrome(), Recover()]
    return [*stages, *[Unencode()] * unencode, Verify()]


def build(experiment: Experiment, stages: Iterable[Stage] | None = None) -> Draft:
    """Run stages, the standard ones by default, on a new draft."""
    draft = Draft(experiment)
    for stage in standard_stages() if stages is None else stages:
        name = type(stage).__name__
        if stage.follows and stage.follows not in draft.stages_done:
            raise InputError(f"the stage {name} needs {stage.follows} before it")
        draft.lines.append(f"# {name}")
        stage.apply(draft)
        draft.lines.append("TICK")
        draft.stages_done += [kind.__name__ for kind in type(stage).__mro__]
    return draft


def watched_network(experiment: Experiment) -> Network:
    """The paper's protocol, with observables for each party's own logical error too."""
    prepare, project, *rest, verify = standard_stages()
    return build(experiment, [prepare, project, Watch(), *rest, Watch(), verify]).network()
