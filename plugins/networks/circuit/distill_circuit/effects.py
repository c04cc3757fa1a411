"""What each error does to the detectors and observables, as one problem for the whole network."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import product

import numpy as np
import stim
from scipy.sparse import csr_matrix

from distill_core import Noise, Problem
from distill_core.protocol import Draft

Targets = frozenset[int]

# Parties that get the same wrong outcome do best to blame it on their qubits, if they can: their
# corrections then cancel. So this prior is not its true rate, but far below any other.
_LAST_RESORT = 1e-15


def matrix_of(rows: Iterable[Iterable[int]], width: int) -> csr_matrix:
    """A sparse matrix from the columns that are set in each row."""
    listed = [sorted(row) for row in rows]
    indices = np.array([column for row in listed for column in row], np.int32)
    ends = np.cumsum([0, *map(len, listed)])
    return csr_matrix((np.ones(len(indices), np.uint8), indices, ends), (len(listed), width))


def of_pauli_noise(draft: Draft) -> tuple[Problem, list[int]]:
    """For perfect gates: X and Z on each noisy qubit, sent through the circuit; the heralds."""
    n = draft.code.n
    sites = [site for site in draft.sites if not site.noise.is_perfect] or draft.sites[:1]
    qubits, width = n * len(sites), n * len(draft.parties)
    simulator = stim.FlipSimulator(
        batch_size=2 * qubits, num_qubits=width, disable_stabilizer_randomization=True
    )
    done = 0
    for index, site in enumerate(sites):
        simulator.do(stim.Circuit("\n".join(draft.lines[done : site.line])).without_noise())
        done = site.line
        for half, letter in enumerate("XZ"):
            mask = np.zeros((width, 2 * qubits), bool)
            mask[draft.block(site.party), half * qubits + index * n + np.arange(n)] = True
            simulator.broadcast_pauli_errors(pauli=letter, mask=mask)
    simulator.do(stim.Circuit("\n".join(draft.lines[done:])).without_noise())
    paulis, erasure = map(
        np.concatenate, zip(*(site.noise.rates(n) for site in sites), strict=True)
    )
    checks = csr_matrix(simulator.get_detector_flips())
    observables = csr_matrix(simulator.get_observable_flips())
    heralds = [herald for site in sites for herald in site.heralds or [-1] * n]
    return Problem(checks, observables, Noise(paulis, erasure)), heralds


@lru_cache(maxsize=1)
def of_circuit(text: str, x_detectors: Targets, doubted: Targets) -> Problem:
    """From Stim's detector error model. A fault seen by X and by Z checks gets two columns.

    Args:
        doubted: Detectors that rest on an earlier decoding. If that was wrong, they can show a
            syndrome that no fault of their own makes, so each gets a fault that flips it alone.
    """
    circuit = stim.Circuit(text)
    detectors = circuit.num_detectors
    faults: list[tuple[float, Targets, Targets]] = []
    for line in str(circuit.detector_error_model(approximate_disjoint_errors=True)).split("\n"):
        if line.startswith("error"):
            head, *targets = line.split()
            seen = frozenset(int(t[1:]) for t in targets if t[0] == "D")
            flipped = frozenset(detectors + int(t[1:]) for t in targets if t[0] == "L")
            faults.append((float(head[6:-1]), seen, flipped))
    alone: dict[Targets, list[Targets]] = defaultdict(list)
    for _, seen, flipped in faults:
        alone[seen].append(flipped)
    singles = (frozenset([detector]) for detector in sorted(doubted))
    faults += [(_LAST_RESORT, seen, frozenset()) for seen in singles if seen not in alone]

    def parts(seen: Targets, flipped: Targets) -> list[Targets]:
        x, z = seen & x_detectors, seen - x_detectors
        if not (x and z):
            return [seen | flipped]
        # Share the observables out as the faults that have only one of the two parts do.
        pairs = (a for a, b in product(alone[x], alone[z]) if a ^ b == flipped)
        guesses = [*alone[x], *(flipped ^ b for b in alone[z]), flipped]
        of_x = next(pairs, guesses[0])
        return [x | of_x, z | flipped ^ of_x]

    columns: dict[Targets, int] = {}
    rows = [
        [columns.setdefault(part, len(columns)) for part in parts(seen, flipped)]
        for _, seen, flipped in faults
    ]
    effects = matrix_of(columns, detectors + circuit.num_observables).T.tocsr()
    return Problem(
        effects[:detectors],
        effects[detectors:],
        faults=matrix_of(rows, len(columns)),
        fault_probabilities=np.array([chance for chance, _, _ in faults]),
    )
