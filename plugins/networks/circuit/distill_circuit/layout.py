"""Where the rows of each block are among the detectors and observables of the network."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np
import stim
from scipy.sparse import csr_matrix, vstack

from distill_circuit.matrices import Indices, ones_at, selection
from distill_circuit.relations import Relation
from distill_circuit.schedule import check_sectors
from distill_circuit.unencoder import DeliverBare
from distill_core import Noise
from distill_core.algebra import matmul
from distill_core.protocol import Draft


class RelationGroup(NamedTuple):
    """The parity relations of one sector on one set of parties, one for each check.

    Attributes:
        sector: 0 if they see X errors, 1 if Z errors.
        parties: The first of them, the pivot, is in no other group of the sector.
        detectors: One for each check.
    """

    sector: int
    parties: tuple[int, ...]
    detectors: list[int]

    @property
    def pivot(self) -> int:
        """The party that is corrected for any error that only this group sees."""
        return self.parties[0]


class SegmentNoise(NamedTuple):
    """The noise and the loss flags from one station to the next."""

    noise: Noise
    heralds: list[int]


class DetectorLayout:
    """Maps each block's checks and logical operators to the circuit's detectors and observables.

    Args:
        relations: The relation that each of the hub's detectors across blocks stands for.
        bare: The stage that has un-encoded the blocks, if one has.

    Attributes:
        detectors: How many the circuit has. The observables are numbered after them.
        width: The number of detectors and observables together.
        relations: The detectors of the relations.
        is_relation: Marks those among the rows of the network.
        groups: The relations by sector and parties; empty unless code and state are both CSS.
        layers: For each party, shape (layers - 1, checks): the detectors from layer 1 on. With
            bare output the last are the un-encoder's, and -1 stands for a check that it hides.
        unencoder: With bare output, what takes the place of the judging round.
        segments: For each party, the noise before each of its stations.
        sources: For each party, the source noise as it is after the hub's local gates.
    """

    def __init__(
        self, draft: Draft, relations: dict[int, Relation], bare: DeliverBare | None
    ) -> None:
        self.code, self.basis = draft.code, draft.pairing.basis
        self.parties, self.gates = draft.parties, draft.pairing.gates
        self.detectors = len(draft.detectors)
        self.width = self.detectors + self.code.k * len(self.parties)
        self.relations = list(relations)
        self.is_relation = np.zeros(self.width, bool)
        self.is_relation[self.relations] = True
        self.is_css = self.code.is_css and draft.pairing.encoded.is_css
        self.groups = self._groups(relations) if self.is_css else []
        checks = len(self.code.checks)
        self.layers: list[Indices] = [
            np.array([each.detectors for each in rounds[1:]], np.intp).reshape(
                len(rounds) - 1, checks
            )
            for rounds in draft.rounds.values()
        ]
        self.unencoder = None if bare is None else bare.unencoder
        if bare is not None:
            self.layers = [
                np.vstack(each) for each in zip(self.layers, bare.detectors, strict=True)
            ]
        self.segments: list[list[SegmentNoise]] = [[] for _ in self.parties]
        sources = 0 if draft.experiment.source_noise is None else len(self.parties)
        for site in draft.sites[sources:]:
            self.segments[site.party].append(SegmentNoise(site.noise, site.heralds))
        source = draft.experiment.source_noise or Noise()
        self.sources = [source.for_party(party) for party in self.parties]
        if self.gates:
            self.sources = list(map(cache(_after_gate), self.sources, self.gates))
        self._first_layer = self._effects_of_first_outcomes(draft, relations)
        self._logical = self._effects_of_logicals(draft)

    def _groups(self, relations: dict[int, Relation]) -> list[RelationGroup]:
        sectors = check_sectors(self.code).tolist()
        found: dict[tuple[int, tuple[int, ...]], list[int]] = defaultdict(list)
        for detector, relation in relations.items():
            found[sectors[relation.check], relation.parties].append(detector)
        return [RelationGroup(*key, detectors) for key, detectors in found.items()]

    def _effects_of_first_outcomes(
        self, draft: Draft, relations: dict[int, Relation]
    ) -> csr_matrix:
        """They enter the relations, and for some states the hub's Pauli frame."""
        places = [(outcome, row) for row, each in relations.items() for outcome in each.outcomes]
        parties, generators = len(self.parties), draft.pairing.encoded.generators
        for copy, repair, outcomes in draft.frame.conditional:
            flipped = np.flatnonzero(matmul(generators, np.roll(repair, parties)[:, None]))
            rows = self.detectors + copy * parties + flipped
            places += [(outcome, row) for outcome in outcomes for row in rows.tolist()]
        ones = np.array(places, np.intp).reshape(-1, 2)
        return ones_at(ones[:, 0], ones[:, 1], (parties * len(self.code.checks), self.width))

    def _effects_of_logicals(self, draft: Draft) -> csr_matrix:
        """A generator on a copy is a product of the parties' logical operators."""
        k, parties = self.code.k, len(self.parties)
        generator, column = np.nonzero(draft.pairing.encoded.generators)
        half, party = np.divmod(column, parties)
        copies = np.arange(k)[:, None]
        operators = (2 * party + half) * k + copies
        observables = self.detectors + copies * parties + generator
        return ones_at(operators.ravel(), observables.ravel(), (2 * k * parties, self.width))

    def judging_layer(self, party: int) -> int:
        """The last layer of a party's block."""
        return len(self.layers[party])

    def rows(self, party: int, first: int, count: int) -> csr_matrix:
        """Takes a block's rows, with `count` layers from `first` on, to those of the network."""
        checks, logicals = len(self.code.checks), len(self.basis)
        pieces = [self._logical[party * logicals : (party + 1) * logicals]]
        if first == 0:
            pieces.append(self._first_layer[party * checks : (party + 1) * checks])
        later = np.full((count - (first == 0), checks), -1)
        known = self.layers[party][max(first, 1) - 1 :][: len(later)]
        later[: len(known)] = known
        return csr_matrix(vstack([*pieces, selection(later.ravel(), self.width)]))


def _after_gate(noise: Noise, gate: str) -> Noise:
    """The noise that does after a single-qubit gate what this one does before it."""
    inverse = stim.Tableau.from_named_gate(gate).inverse()
    return Noise(noise.paulis[:, [inverse(stim.PauliString(each))[0] - 1 for each in "XYZ"]])
