"""Ordered statistics on all the variables of a graph: the last resort for missed checks."""

import numpy as np

from distill_bposd.circuits.attempts import Attempts, Runner, Shots
from distill_bposd.circuits.graph import Graph, Weights
from distill_bposd.circuits.min_sum import Marks, Space
from distill_bposd.circuits.splicing import splice
from distill_bposd.lanes import WIDTH
from distill_bposd.osd import Columns, solve
from distill_core.algebra import Packed, pack_rows, unpack_rows

_ATTEMPTS, _SWEEPS = 2, 10


def _columns(graph: Graph, sector: int) -> Columns:
    first, last = graph.first_variables[sector : sector + 2]
    lowest, end = graph.first_checks[sector : sector + 2]
    starts = graph.checks.starts[first : last + 1]
    checks = graph.checks.items[starts[0] : starts[-1]] - lowest
    # The rank only ends the elimination early, so a bound will do.
    return Columns(starts - starts[0], checks, int(end - lowest))


def _forced(graph: Graph, space: Space, order: int, decisions: Packed, is_left: Marks) -> Packed:
    """The decisions, with some sectors replaced by ones that meet their checks if any can.

    Args:
        space: As up to 64 attempts have left it. Those that do not settle end last, so their
            beliefs are still in place.
        decisions: A row for each attempt.
        is_left: Shape (attempts, sectors): which to replace.
    """
    bits = unpack_rows(decisions, len(graph.keys))
    for sector in np.flatnonzero(is_left.any(axis=0)).tolist():
        checks = slice(*graph.first_checks[sector : sector + 2].tolist())
        variables = slice(*graph.first_variables[sector : sector + 2].tolist())
        lanes, costs = np.flatnonzero(is_left[:, sector]), graph.marginal_costs[variables]
        errors = np.zeros((1, len(costs)), np.uint64)
        solve(
            _columns(graph, sector),
            checks.stop - checks.start,
            costs.astype(np.int16),
            order,
            np.append(space.syndrome[checks], space.erased[variables])[None],
            lanes,
            space.beliefs[variables].T[lanes].astype(np.int32, order="C"),
            errors,
            lanes,
        )
        bits[lanes, variables] = unpack_rows(errors.T).T[lanes]
    return pack_rows(bits)


def force(
    graph: Graph, weights: Weights, runner: Runner, order: int, shots: Shots, is_open: Marks,
    answers: Packed, is_met: Marks,
) -> None:  # fmt: skip
    """Splice in decisions that meet the checks of the open sectors, if any can.

    Args:
        is_open: Shape (shots, sectors), as `is_met`, which is changed in place with `answers`.
    """
    pending, step = np.flatnonzero(is_open.any(axis=1)), WIDTH // _ATTEMPTS
    for first in range(0, len(pending), step):
        chosen = pending[first : first + step]
        attempts = Attempts.at(chosen, is_open[chosen], np.arange(_ATTEMPTS), _SWEEPS)
        decisions, sweeps = runner(graph, shots, attempts)
        decisions = _forced(graph, runner.space, order, decisions, (sweeps == 0) & attempts.is_open)
        spliced = splice(weights, graph.first_checks, shots, chosen, decisions, answers)
        is_met[chosen] = spliced.is_met


def compile_elimination() -> None:
    """Run it on no shots."""
    none, words = np.zeros(0, np.int64), np.zeros((1, 1), np.uint64)
    columns = Columns(np.zeros(1, np.uint32), np.zeros(0, np.uint32), 0)
    beliefs = np.zeros((0, 0), np.int32)
    solve(columns, 1, np.zeros(0, np.int16), 0, words, none, beliefs, words, none)
