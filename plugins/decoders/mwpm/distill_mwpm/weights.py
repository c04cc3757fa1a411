"""Edge weights, scaled so that uniform noise gives the same matching at every rate."""

import numpy as np
from numpy.typing import NDArray

from distill_core import Problem
from distill_core.algebra import Bits

_IMPOSSIBLE = 1000.0  # PyMatching takes no infinite weight


def edge_weights(problem: Problem) -> tuple[NDArray[np.float64], Bits]:
    """Each column's log-likelihood ratio against the likeliest error, and that error."""
    priors = np.clip(problem.column_priors, 0, 1)
    with np.errstate(divide="ignore"):
        ratios = abs(np.log1p(-priors) - np.log(priors))
    unit = ratios[np.isfinite(ratios)].max(initial=0)
    weights = np.minimum(ratios / (unit if unit > 1e-9 else 1), _IMPOSSIBLE).round(9)
    return weights, (priors > 0.5 + 1e-12).astype(np.uint8)
