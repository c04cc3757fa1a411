"""The minimum-weight decoder, by table.

The name of this module is part of its key in users' stores, so the file must stay where it is.
"""

from collections.abc import Callable

import numpy as np

from distill_core import Decoder, Problem
from distill_core.algebra import Bits, independent_rows
from distill_core.builtin.lookup.lightest import Lightest

MAX_CHECKS = 22
_ROWS_AT_ONCE = 32


def _independent_checks(problem: Problem) -> list[int]:
    """Stops soon after the limit, so that a large problem is never made dense."""
    kept: list[int] = []
    for first in range(0, problem.checks.shape[0], _ROWS_AT_ONCE):
        rows = problem.checks[first : first + _ROWS_AT_ONCE].toarray()
        kept += [first + row for row in independent_rows(rows, problem.checks[kept].toarray())]
        if len(kept) > MAX_CHECKS:
            break
    return kept


class Lookup(Decoder):
    """A lightest correction for each syndrome, whatever the noise. Up to 22 independent checks."""

    priority = 10
    version = "1"

    def refusal(self, problem: Problem) -> str | None:
        if len(_independent_checks(problem)) > MAX_CHECKS:
            return f"its table is limited to {MAX_CHECKS} independent checks"
        return None

    def noise_dependence(self, problem: Problem) -> list[float]:
        return []

    def compile(self, problem: Problem) -> Callable[[Bits], Bits]:
        checks = _independent_checks(problem)
        places = 1 << np.arange(len(checks))
        lightest = Lightest(problem, problem.checks[checks].T @ places, len(checks))
        return lambda syndromes: lightest(syndromes[:, checks] @ places)
