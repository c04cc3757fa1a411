"""Bounds on the fewest faults that spoil a copy and flip no detector."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.sparse import csr_matrix, vstack

from distill_circuit import faults, search
from distill_circuit.faults import BlockFaults
from distill_circuit.layout import DetectorLayout
from distill_circuit.matrices import modulo_two, ones_at
from distill_circuit.network import circuit_of
from distill_circuit.noisy_gates import caveats
from distill_circuit.operations import Operations
from distill_circuit.perfect_gates import whole_problem
from distill_core import CircuitDistance, Experiment, Noise, Problem

Bounds = tuple[int | None, int | None]


def _least(sizes: Iterable[int | None]) -> int | None:
    return min((size for size in sizes if size is not None), default=None)


def _of_problem(problem: Problem) -> Bounds:
    """By a search over the whole network. The error on a lost qubit counts as one fault."""
    found = [columns for source in problem.sources() for chance, columns in source if chance > 0]
    rows = np.repeat(np.arange(len(found)), [len(each) for each in found])
    columns = [column for each in found for column in each]
    errors = ones_at(rows, columns, (len(found), problem.columns))
    seen, flipped = (modulo_two(errors @ each.T) for each in (problem.checks, problem.observables))
    return search.at_least(seen, flipped), search.at_most(seen, flipped)


def _possible(found: BlockFaults, sector: int, *, alone: bool) -> csr_matrix:
    """The effects of the columns of a sector that can be flipped; if `alone`, by themselves."""
    parts = found.parts[found.parts.min(axis=1) < 0] if alone else found.parts
    columns = np.union1d(parts, found.erasures[found.loss > 0])
    columns = columns[columns >= 0]
    return csr_matrix(found.effects[columns[found.sectors[columns] == sector]])


def _kinds(noises: Iterable[Noise]) -> list[Noise]:
    """One of each set of noises that allow the same errors."""
    return list({((n.paulis > 0).tobytes(), (n.erasure > 0).tobytes()): n for n in noises}.values())


def _of_sectors(layout: DetectorLayout, operations: Operations) -> Iterator[Bounds]:
    """For a CSS code and state, by searches over one block.

    If a generator of the state is flipped, the errors left on its parties' blocks add up to a
    logical operator. So the fewest faults, from any rounds, whose errors do so are a lower bound.
    A set on one block that no detector of two rounds sees is an upper bound.
    """
    code, basis = layout.code, layout.basis
    checks, logicals = len(code.checks), len(basis)
    one_round = faults.of_round(code, basis, operations)

    def placed(effects: csr_matrix, layer: int) -> csr_matrix:
        columns, rows = effects.nonzero()
        rows = np.where(rows < logicals, rows, rows + layer * checks)
        return ones_at(columns, rows, (effects.shape[0], logicals + 3 * checks))

    for sector in (0, 1):
        # X errors flip logical Zs, the second half of the basis, which the state may not use.
        half = slice(code.k, None) if sector == 0 else slice(code.k)
        parties = [party for party in layout.parties if layout.rows(party, 1, 0)[half].nnz]
        if not parties:
            continue
        sources = _kinds(layout.sources[party] for party in parties)
        links = _kinds(segment.noise for party in parties for segment in layout.segments[party])
        noises = [
            (faults.of_noise(code, basis, noise), layer)
            for layer, kinds in enumerate((sources, links))
            for noise in kinds
        ]
        pieces = [one_round, *(piece for piece, _ in noises)]
        every = vstack([_possible(piece, sector, alone=False) for piece in pieces], format="csr")
        left = modulo_two(every[:, logicals : logicals + checks] + every[:, logicals + checks :])
        low = search.at_least(left, every[:, :logicals])
        rounds = [placed(_possible(one_round, sector, alone=True), layer) for layer in (0, 1)]
        for piece, layer in noises:
            own = placed(_possible(piece, sector, alone=True), layer)
            block = vstack([*rounds, own], format="csr")
            seen, flipped = block[:, logicals:], block[:, :logicals]
            # The search is likelier to find a light set among the faults of one layer.
            is_within = seen[:, layer * checks : (layer + 1) * checks].getnnz(1) == seen.getnnz(1)
            high = search.at_most(seen[is_within], flipped[is_within])
            yield low, high
            if high != low:
                yield low, search.at_most(seen, flipped)


def circuit_distance(experiment: Experiment, operations: Operations) -> CircuitDistance | None:
    """The bounds; None if no faults at all can spoil a copy unseen."""
    built, layout = circuit_of(experiment, operations)
    if layout.unencoder is not None:  # One fault on an output is never seen.
        return CircuitDistance(1, 1, ("Bare copies have no protection from the last faults.",))
    if layout.is_css:
        lows, highs = zip(*_of_sectors(layout, operations), strict=True)
        low, high = _least(lows), _least(highs)
    else:
        whole = (
            built.fault_problem() if operations.worst_rate else whole_problem(experiment, layout)[0]
        )
        low, high = _of_problem(whole)
        low = None if high is None else low
    if low is None:
        return None
    return CircuitDistance(low, high, caveats(experiment, layout) if operations.worst_rate else ())
