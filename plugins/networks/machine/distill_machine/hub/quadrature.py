"""A few waits that stand for all, by Gauss quadrature.

A block's chance of failure is a polynomial in the error rate of its qubits. So the rule is made for
the distribution of that rate, and is tried on the polynomials that a code can have.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from distill_machine.tables import Floats

_MOST_NODES = 6
_TOLERANCE = 0.005
_STANDARD_ERRORS = 2


class Rule(NamedTuple):
    """The mean of a function is the weighted sum of its values at the nodes.

    Attributes:
        error: An estimate of its relative error, with that of sampling the distribution.
    """

    nodes: Floats
    weights: Floats
    error: float = 0.0


def gauss_rule(values: Floats, shares: Floats, size: int) -> Rule:
    """Exact below the degree 2 * size, by Golub and Welsch's method. Few values get fewer nodes."""
    vectors = [np.sqrt(shares)]
    while len(vectors) < size:
        vector = values * vectors[-1]
        for earlier in vectors * 2:  # twice, against rounding
            vector -= (earlier @ vector) * earlier
        if (length := np.linalg.norm(vector)) <= 1e-9 * values.max():
            break
        vectors.append(vector / length)
    basis = np.array(vectors)
    nodes, eigenvectors = np.linalg.eigh((basis * values) @ basis.T)
    return Rule(np.clip(nodes, values.min(), values.max()), eigenvectors[0] ** 2)


def rule_for_blocks(
    rates: Floats, shares: Floats, runs: NDArray[np.intp], n: int, most_errors: int
) -> Rule:
    """The smallest rule that gets right how often a block has t errors or more, for each t.

    Args:
        rates: The error rate of the qubits in each of many deliveries.
        shares: Their weights, which add up to 1.
        runs: The independent run that each belongs to, from 0.
        most_errors: The largest t that matters.
    """

    def tails(at: Floats) -> Floats:
        return np.array(bdtrc(np.arange(min(most_errors, n))[:, None], n, at))

    sampled = tails(rates)
    means = np.maximum(sampled @ shares, 1e-300)
    deviations = [np.bincount(runs, shares * row) for row in sampled / means[:, None] - 1]
    is_possible = means > 1e-300
    spread = _STANDARD_ERRORS * np.linalg.norm(deviations, axis=1) * is_possible
    for size in range(1, _MOST_NODES + 1):
        rule = gauss_rule(rates, shares, size)
        errors = np.abs(tails(rule.nodes) @ rule.weights / means - 1) * is_possible
        if errors.max() <= _TOLERANCE:
            break
    error = float((errors + spread).max())
    return rule._replace(error=error if error > 1e-9 else 0.0)
