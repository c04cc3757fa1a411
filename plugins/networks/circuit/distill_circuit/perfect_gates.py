"""The decoding of a network whose only noise is on the source and the links."""

from dataclasses import replace

import numpy as np
import stim
from scipy.sparse import csr_matrix, diags, eye, kron, vstack

from distill_circuit.faults import data_effects
from distill_circuit.layout import DetectorLayout, RelationGroup, SegmentNoise
from distill_circuit.matrices import distinct_rows, modulo_two, selection
from distill_circuit.schedule import check_sectors, letters
from distill_circuit.stations import MOST_BLOCKS_AT_ONCE, SECTORS_APART
from distill_circuit.voting import ScratchRows, flip_rates, voting_steps
from distill_core import Cosets, Experiment, Network, Noise, Problem, Step

_HEAVY_NOISE = 0.5
_MOST_TABULATED_RELATIONS = 100  # with more, even redundant ones, a table is not worth a try


def _through_gate(gate: str, n: int) -> csr_matrix:
    """Takes errors [x | z] before a single-qubit gate to those after it."""
    tableau = stim.Tableau.from_named_gate(gate)
    images = [
        np.concatenate(each.to_numpy()) for each in (tableau.x_output(0), tableau.z_output(0))
    ]
    return modulo_two(kron(np.array(images, np.uint8), eye(n)))


def whole_problem(experiment: Experiment, layout: DetectorLayout) -> tuple[Problem, list[int]]:
    """X and Z on each noisy qubit of the network, and the detector that flags its loss, or -1."""
    n, errors = layout.code.n, data_effects(layout.code, layout.basis)
    sites = [
        (party, station, segment)
        for party in layout.parties
        for station, segment in enumerate(layout.segments[party], 1)
    ]
    if (source := experiment.source_noise) is not None:
        sites[:0] = [
            (party, 0, SegmentNoise(source.for_party(party), [])) for party in layout.parties
        ]
    sites = [site for site in sites if not site[2].noise.is_perfect] or sites[:1]
    blocks = []
    for party, station, _ in sites:
        is_turned = station == 0 and layout.gates
        own = _through_gate(layout.gates[party], n) @ errors if is_turned else errors
        blocks.append(own @ layout.rows(party, station, 1))
    halves_first = np.arange(2 * n * len(sites)).reshape(-1, 2, n).swapaxes(0, 1).ravel()
    effects = modulo_two(vstack(blocks))[halves_first].T.tocsr()
    rates = zip(*(segment.noise.rates(n) for _, _, segment in sites), strict=True)
    noise = Noise(*map(np.concatenate, rates))
    heralds = [herald for _, _, segment in sites for herald in segment.heralds or [-1] * n]
    return Problem(effects[: layout.detectors], effects[layout.detectors :], noise), heralds


def _at_once(whole: Problem, heralds: list[int], detectors: list[int]) -> list[Step]:
    """One step for these detectors, over all the qubits that can flip them."""
    assert whole.noise is not None
    checks = whole.checks[detectors]
    is_seen = checks.getnnz(axis=0) > 0
    if not is_seen.any():
        return []
    # A qubit stays whole, so that its Y errors keep their meaning.
    qubits = np.flatnonzero(is_seen.reshape(2, -1).any(axis=0))
    columns = np.concatenate([qubits, qubits + whole.columns // 2])
    is_own = is_seen | (whole.checks.getnnz(axis=0) == 0)
    flipped = whole.observables[:, columns] @ diags(is_own[columns], dtype=np.uint8)
    targets = np.flatnonzero(flipped.getnnz(axis=1))
    paulis, erasure = whole.noise.rates(whole.columns // 2)
    problem = Problem(checks[:, columns], flipped[targets], Noise(paulis[qubits], erasure[qubits]))
    flags = [heralds[qubit] for qubit in qubits]
    rows = (targets + whole.checks.shape[0]).tolist()
    return [Step(problem, detectors, flags, rows, eye(len(rows), dtype=np.uint8, format="csr"))]


def _merge_degenerate(step: Step) -> Step:
    """The step with degenerate errors, which have equal effects, merged into the first of them.

    Belief propagation cannot choose between equally likely ones, such as a Z on either of two
    blocks of a GHZ state, and then falls back on the far slower ordered statistics.
    """
    problem = step.problem
    assert problem.noise is not None
    qubits = problem.columns // 2
    columns = vstack([problem.checks, problem.observables]).T.tocsr()
    x, z = columns[:qubits], columns[qubits:]
    firsts, labels = distinct_rows(modulo_two(vstack([x, x + z, z])))
    paulis = problem.noise.rates(qubits)[0].T.ravel()
    rates = np.zeros_like(paulis)
    rates[firsts] = np.bincount(labels[labels >= 0], paulis[labels >= 0])
    moved = rates.reshape(3, qubits).T
    # Adding rates is right to first order. Heavy noise stays as it is.
    if moved.sum(axis=1).max() > _HEAVY_NOISE:
        return step
    return replace(step, problem=replace(problem, noise=Noise(moved)))


class _GroupSteps:
    """Decodes each group as one block of the code, whose errors are the sums of the blocks' errors.

    The correction goes to the pivot. Any other way to distribute it differs by a stabilizer.
    """

    def __init__(self, layout: DetectorLayout) -> None:
        self._layout = layout
        self._problems: dict[tuple[int, bool, bytes], Problem] = {}

    def _problem(self, group: RelationGroup, *, tells_qubits: bool) -> Problem:
        code = self._layout.code
        rates = np.zeros(code.n)
        for party in group.parties:
            rates += flip_rates(self._layout.sources[party], code.n, group.sector) * (1 - 2 * rates)
        key = (group.sector, tells_qubits, rates.tobytes())
        if key not in self._problems:
            # The rows of the block's effects: logical X, logical Z, and the checks.
            effects = data_effects(code, self._layout.basis).T.tocsr()
            is_in_group = (check_sectors(code) == group.sector) & letters(code).any(axis=1)
            observables = effects[: 2 * code.k]
            if tells_qubits:
                observables = selection(group.sector * code.n + np.arange(code.n), 2 * code.n)
            noise = Noise(np.outer(rates, [0, 0, 1] if group.sector else [1, 0, 0]))
            self._problems[key] = Problem(effects[2 * code.k :][is_in_group], observables, noise)
        return self._problems[key]

    def cast_votes(self, group: RelationGroup, rows: list[int]) -> list[Step]:
        """Decodes a group, and marks the qubits that it finds in error in these rows."""
        same = selection(range(len(rows)), len(rows))
        return [Step(self._problem(group, tells_qubits=True), group.detectors, [], rows, same)]

    def correction(self, group: RelationGroup) -> Step:
        """Decodes a group, and corrects its pivot."""
        effects = self._layout.rows(group.pivot, 1, 0)
        targets = np.unique(effects.indices)
        problem = self._problem(group, tells_qubits=False)
        return Step(problem, group.detectors, [], targets.tolist(), effects[:, targets].T.tocsr())


def decoded(experiment: Experiment, layout: DetectorLayout, built: Network) -> Network:
    """The network with its steps.

    Args:
        built: The circuit, with the parties' own steps: they face the paper's problem.
    """
    whole, heralds = whole_problem(experiment, layout)
    built, decoder = replace(built, problem=whole, heralds=heralds), experiment.decoder
    is_joint, detectors = experiment.decoding == "joint", list(layout.relations)
    if is_joint:
        detectors += np.sort(np.concatenate(layout.layers, axis=None)).tolist()
    together = _at_once(whole, heralds, detectors)
    if not together:
        return replace(built, steps=[] if is_joint else built.steps)
    problem = together[0].problem
    needs_graph = decoder is not None and decoder.graphlike
    if needs_graph:
        is_split = problem.checks.getnnz(axis=0).max() > 2
    else:
        is_split = not is_joint and len(layout.parties) > MOST_BLOCKS_AT_ONCE
    is_split = is_split and bool(layout.groups)
    if not is_split and is_joint:
        return replace(built, steps=together)
    if not is_split and len(detectors) <= _MOST_TABULATED_RELATIONS and Cosets.of(problem):
        return replace(built, steps=[*together, *built.steps])  # A table sums over degeneracy.
    scratch, maker, steps = ScratchRows(layout), _GroupSteps(layout), []
    # A vote takes errors away. A discarding decoder must see them, and one that sees the whole
    # learns from an X where a Z is likely.
    has_y = any(source.paulis[:, 1].any() for source in layout.sources)
    if (is_split or not has_y) and not (decoder is not None and decoder.discards):
        steps = voting_steps(layout, scratch, maker.cast_votes, least=0)
    steps += map(maker.correction, layout.groups) if is_split else map(_merge_degenerate, together)
    notes = (SECTORS_APART,) if is_split and has_y and not needs_graph else ()
    steps += built.steps
    return replace(built, steps=steps, scratch=scratch.used, notes=notes, version="2")
