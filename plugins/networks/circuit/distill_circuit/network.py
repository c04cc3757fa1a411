"""The circuit of an experiment, its limits and its costs."""

from dataclasses import dataclass, field, replace

import numpy as np

from distill_circuit import noisy_gates, perfect_gates
from distill_circuit.layout import DetectorLayout
from distill_circuit.operations import Operations
from distill_circuit.readout import NoisyReadout
from distill_circuit.relations import Relation, relations
from distill_circuit.schedule import letters, schedule_of
from distill_circuit.unencoder import DeliverBare, Unencoder
from distill_circuit.unencoding import best_unencoder
from distill_core import Experiment, InputError, Network, Planner, Route
from distill_core.protocol import (
    Distribute,
    Draft,
    MeasureSyndrome,
    Prepare,
    Project,
    Recover,
    Stage,
    Verify,
    build,
)

MAX_QUBITS = 20_000
MAX_GATES = 2_000_000
# For one problem that spans all blocks: with joint decoding, or a code or state that is not CSS.
MAX_QUBITS_AT_ONCE = 3000
MAX_GATES_AT_ONCE = 200_000


@dataclass(frozen=True)
class _Relate(Stage):
    """Adds a detector for each relation among the hub's first outcomes."""

    follows = "Project"
    found: dict[int, Relation] = field(default_factory=dict)

    def apply(self, draft: Draft) -> None:
        alpha = [record for party in draft.parties for record in draft.first_outcomes[party]]
        for relation in relations(draft.code, draft.pairing.encoded):
            records = [alpha[outcome] for outcome in relation.outcomes]
            self.found[draft.detect(records, (-1, 0, relation.check))] = relation


@dataclass(frozen=True)
class _InBasis(Stage):
    """Has the copies come out in the logical basis that the un-encoder takes."""

    unencoder: Unencoder

    def apply(self, draft: Draft) -> None:
        draft.pairing = replace(draft.pairing, basis=self.unencoder.basis)


def _rounds(experiment: Experiment, operations: Operations) -> tuple[int, int]:
    """The rounds at the hub and at each relay, and those at a party."""
    return (experiment.rounds, experiment.rounds_at_party) if operations.worst_rate else (1, 1)


def unencoder_of(experiment: Experiment, operations: Operations) -> Unencoder:
    """What the parties use for bare output."""
    has_rounds = experiment.rounds_at_party > 0
    return best_unencoder(Planner().pairing(experiment), operations, has_rounds=has_rounds)


def _require_size(experiment: Experiment, operations: Operations) -> None:
    code = experiment.code
    each, at_party = _rounds(experiment, operations)
    rounds = sum(each * _stations(route) + at_party for route in experiment.routes)
    qubits, gates = code.n * len(experiment.routes), int(np.count_nonzero(letters(code))) * rounds

    def require(most_qubits: int, most_gates: int, case: str) -> None:
        for size, limit, unit in ((qubits, most_qubits, "qubits"), (gates, most_gates, "gates")):
            if size > limit:
                raise InputError(
                    f"a circuit of {size:,} {unit} is past the limit of {limit:,}{case}"
                )

    if experiment.decoding == "joint":
        require(MAX_QUBITS_AT_ONCE, MAX_GATES_AT_ONCE, " for joint decoding")
    require(MAX_QUBITS, MAX_GATES, "")
    is_large = qubits > MAX_QUBITS_AT_ONCE or gates > MAX_GATES_AT_ONCE
    if is_large and not (code.is_css and Draft(experiment).pairing.encoded.is_css):
        require(MAX_QUBITS_AT_ONCE, MAX_GATES_AT_ONCE, " for a code or a state that is not CSS")


def _stations(route: Route) -> int:
    """How often a block is measured after the hub: by each correcting relay, and by its party."""
    return 1 + sum(link.corrects for link in route[:-1])


def circuit_of(experiment: Experiment, operations: Operations) -> tuple[Network, DetectorLayout]:
    """The circuit, and where its detectors are. With perfect gates it has the parties' steps."""
    _require_size(experiment, operations)
    relate, bare = _Relate(), None
    stages = [Project(), relate, Distribute(), MeasureSyndrome(), Recover(), Verify()]
    if operations.worst_rate:
        readout = NoisyReadout(operations, schedule_of(experiment.code), experiment.rounds)
        at_party = replace(readout, rounds=experiment.rounds_at_party)
        stages = [Project(readout), relate, Distribute(readout)]
        if experiment.output == "bare":
            bare = DeliverBare(unencoder_of(experiment, operations), operations, [])
            stages = [_InBasis(bare.unencoder), *stages, MeasureSyndrome(at_party), bare]
        else:
            stages += [MeasureSyndrome(replace(at_party, ends_perfectly=True)), Recover(), Verify()]
    draft = build(experiment, [Prepare(), *stages])
    layout = DetectorLayout(draft, relate.found, bare)
    return replace(draft.network(), has_right_signs=True), layout


def _costs(experiment: Experiment, operations: Operations) -> dict[str, int]:
    code, routes = experiment.code, [route for route in experiment.routes if route]
    outcomes = len(code.checks) if operations.worst_rate else code.n - code.k
    rounds, at_party = _rounds(experiment, operations)
    if experiment.decoding == "local":
        return {"classical_bits": outcomes * rounds * len(routes)}
    # The decoder is at the hub. Every station sends it all its outcomes, and its loss flags.
    returned = outcomes * sum(rounds * (_stations(route) - 1) + at_party for route in routes)
    if operations.worst_rate and experiment.output == "bare":
        returned += (code.n - code.k) * len(routes)
    for route in routes:
        is_lossy = False
        for hop, link in enumerate(route, 1):
            is_lossy |= bool(link.noise.erasure.any())
            if is_lossy and (link.corrects or hop == len(route)):
                returned, is_lossy = returned + code.n, False
    return {"classical_bits": outcomes * len(routes) + returned, "syndrome_bits": returned}


def _with_unencoder(built: Network, unencoder: Unencoder) -> Network:
    """The network with the cost of one party's un-encoder, and a note on it."""
    gates, steps, code = len(unencoder.gates), len(unencoder.steps), unencoder.code
    with_gates = f"{gates:,} gates in {steps} steps, and then " if gates else ""
    note = (
        f"Each party un-encodes its block by {with_gates}{code.n - code.k} measurements of single "
        f"qubits. Their outcomes give the decoder {unencoder.shown_checks.sum()} of the "
        f"{len(code.checks)} checks once more."
    )
    costs = {**built.costs, "unencoding_gates": gates}
    return replace(built, costs=costs, notes=(*built.notes, note))


def network(experiment: Experiment, operations: Operations) -> Network:
    """Build the circuit and its steps."""
    built, layout = circuit_of(experiment, operations)
    built = replace(built, costs=_costs(experiment, operations))
    if operations.worst_rate:
        built = noisy_gates.decoded(experiment, layout, built, operations)
        return built if layout.unencoder is None else _with_unencoder(built, layout.unencoder)
    return perfect_gates.decoded(experiment, layout, built)
