"""The circuit of an experiment, its limits and its costs."""

from dataclasses import dataclass, field, replace

import numpy as np

from distill_circuit import noisy_gates, perfect_gates
from distill_circuit.layout import DetectorLayout
from distill_circuit.readout import NoisyReadout
from distill_circuit.relations import Relation, relations
from distill_circuit.schedule import letters, schedule_of
from distill_core import Experiment, GateRates, InputError, Network, Route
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


def _require_size(experiment: Experiment, rates: GateRates) -> None:
    code = experiment.code
    rounds = sum(1 + _stations(route) for route in experiment.routes)
    rounds *= experiment.rounds if any(rates) else 1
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


def circuit_of(experiment: Experiment, rates: GateRates) -> tuple[Network, DetectorLayout]:
    """The circuit, and where its detectors are. With perfect gates it has the parties' steps."""
    _require_size(experiment, rates)
    relate = _Relate()
    later: list[Stage] = [Project(), relate, Distribute(), MeasureSyndrome(), Recover()]
    if any(rates):
        readout = NoisyReadout(rates, schedule_of(experiment.code), experiment.rounds)
        last = MeasureSyndrome(replace(readout, ends_perfectly=True))
        later = [Project(readout), relate, Distribute(readout), last, Recover()]
    draft = build(experiment, [Prepare(), *later, Verify()])
    return replace(draft.network(), has_right_signs=True), DetectorLayout(draft, relate.found)


def _costs(experiment: Experiment, rates: GateRates) -> dict[str, int]:
    code, routes = experiment.code, [route for route in experiment.routes if route]
    outcomes, rounds = code.n - code.k, 1
    if any(rates):
        outcomes, rounds = len(code.checks), experiment.rounds
    if experiment.decoding == "local":
        return {"classical_bits": outcomes * rounds * len(routes)}
    # The decoder is at the hub. Every station sends it all its outcomes, and its loss flags.
    returned = outcomes * rounds * sum(map(_stations, routes))
    for route in routes:
        is_lossy = False
        for hop, link in enumerate(route, 1):
            is_lossy |= bool(link.noise.erasure.any())
            if is_lossy and (link.corrects or hop == len(route)):
                returned, is_lossy = returned + code.n, False
    return {"classical_bits": outcomes * len(routes) + returned, "syndrome_bits": returned}


def network(experiment: Experiment, rates: GateRates) -> Network:
    """Build the circuit and its steps."""
    built, layout = circuit_of(experiment, rates)
    built = replace(built, costs=_costs(experiment, rates))
    if any(rates):
        return noisy_gates.decoded(experiment, layout, built, rates)
    return perfect_gates.decoded(experiment, layout, built)
