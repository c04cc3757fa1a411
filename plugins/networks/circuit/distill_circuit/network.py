"""The circuit of an experiment, and who decodes which of its detectors."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from distill_circuit import effects
from distill_circuit.readout import NoisyReadout, Rates
from distill_circuit.relations import Relation, relations
from distill_circuit.schedule import letters, schedule_of
from distill_circuit.steps import cut
from distill_core import Experiment, InputError, Network, Problem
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

MAX_QUBITS = 3000
MAX_GATES = 100_000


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


def _require_size(experiment: Experiment, rates: Rates) -> None:
    code, routes = experiment.code, experiment.routes
    if (qubits := code.n * len(routes)) > MAX_QUBITS:
        raise InputError(
            f"{qubits:,} qubits decoded as a whole is past the limit of {MAX_QUBITS:,}"
        )
    stations = sum(2 + sum(link.corrects for link in route[:-1]) for route in routes)
    gates = np.count_nonzero(letters(code)) * stations * (experiment.rounds if any(rates) else 1)
    if gates > MAX_GATES:
        raise InputError(f"a circuit of {gates:,} gates is past the limit of {MAX_GATES:,}")
    if any(rates) and any(link.noise.erasure.any() for route in routes for link in route):
        raise InputError("gate noise cannot be combined with loss: its decoders take no flags")


def _stages(experiment: Experiment, rates: Rates, relate: _Relate) -> list[Stage]:
    measuring: list[Stage] = [Project(), Distribute(), MeasureSyndrome()]
    if any(rates):
        readout = NoisyReadout(rates, schedule_of(experiment.code), experiment.rounds)
        last = replace(readout, ends_perfectly=True)
        measuring = [Project(readout), Distribute(readout), MeasureSyndrome(last)]
    return [Prepare(), measuring[0], relate, *measuring[1:], Recover(), Verify()]


def _one_relation_at_a_time(
    draft: Draft, found: dict[int, Relation], group: list[int]
) -> list[list[int]]:
    """Smaller groups that matching can take, where one error is in several parties' relations.

    Each has one kind of check on one set of parties, and the rounds of those not yet decoded.
    """
    kinds = letters(draft.code).max(axis=1)
    related: dict[tuple[int, tuple[int, ...]], list[int]] = defaultdict(list)
    rounds: dict[tuple[int, int], list[int]] = defaultdict(list)
    for detector in group:
        party, _, check = draft.detectors[detector]
        if detector in found:
            related[kinds[check], found[detector].parties].append(detector)
        else:
            rounds[kinds[check], party].append(detector)
    groups = [
        [*detectors, *(each for party in parties for each in rounds.pop((kind, party), ()))]
        for (kind, parties), detectors in related.items()
    ]
    return [*groups, *rounds.values()]


def _groups(
    draft: Draft, found: dict[int, Relation], whole: Problem, *, split: bool
) -> list[list[int]]:
    """The detectors of each decoding, in order: the hub's or everyone's first."""
    by_place: dict[tuple[int, int], list[int]] = {(0, 0): []}
    for detector, (party, station, check) in enumerate(draft.detectors):
        if check >= 0 or detector in found:
            is_shared = station == 0 or draft.experiment.decoding == "joint"
            by_place.setdefault((0, 0) if is_shared else (station, party), []).append(detector)
    first, *rest = (by_place[place] for place in sorted(by_place))
    if split and whole.checks[first].getnnz(axis=0).max(initial=0) > 2:
        return [*_one_relation_at_a_time(draft, found, first), *rest]
    return [first, *rest]


def _resting_on_a_message(draft: Draft) -> frozenset[int]:
    """The first detector of each check at each station, where stations decode alone."""
    if draft.experiment.decoding == "joint":
        return frozenset()
    firsts: dict[tuple[int, int, int], int] = {}
    for index, detector in enumerate(draft.detectors):
        if detector.station:
            firsts.setdefault(detector, index)
    return frozenset(firsts.values())


def network(experiment: Experiment, rates: Rates) -> Network:
    """Build the circuit and its steps."""
    _require_size(experiment, rates)
    relate = _Relate()
    draft = build(experiment, _stages(experiment, rates, relate))
    built, code = draft.network(), experiment.code
    has_sectors = code.is_css and all(each.check >= 0 for each in relate.found.values())
    heralds: list[int] = []
    if any(rates):
        is_x = letters(code).max(axis=1) == 1
        x_detectors = (
            i for i, each in enumerate(draft.detectors) if has_sectors and is_x[each.check]
        )
        whole = effects.of_circuit(built.text, frozenset(x_detectors), _resting_on_a_message(draft))
    else:
        whole, heralds = effects.of_pauli_noise(draft)
    needs_graph = experiment.decoder is not None and experiment.decoder.graphlike
    groups = _groups(draft, relate.found, whole, split=has_sectors and needs_graph)
    if any(rates):
        return replace(built, steps=cut(whole, heralds, groups))
    if experiment.decoding == "joint":
        return replace(built, steps=cut(whole, heralds, groups), problem=whole, heralds=heralds)
    # With perfect gates, the parties face the paper's own problem.
    at_hub = [group for group in groups if group and draft.detectors[group[0]].station == 0]
    steps = [*cut(whole, heralds, at_hub), *built.steps]
    return replace(built, steps=steps, problem=whole, heralds=heralds)
