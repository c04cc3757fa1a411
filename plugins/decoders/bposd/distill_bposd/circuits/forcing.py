"""Ordered statistics, for the attempts in which min-sum did not settle."""

import numpy as np

from distill_bposd.circuits.graph import Graph
from distill_bposd.circuits.min_sum import Marks, Space
from distill_bposd.osd import Columns, solve
from distill_core.algebra import Packed, pack_rows, unpack_rows


def _columns(graph: Graph, sector: int) -> Columns:
    first, last = graph.first_variables[sector : sector + 2]
    lowest, end = graph.first_checks[sector : sector + 2]
    starts = graph.checks.starts[first : last + 1]
    checks = graph.checks.items[starts[0] : starts[-1]] - lowest
    # The rank only ends the elimination early, so a bound will do.
    return Columns(starts - starts[0], checks, int(end - lowest))


def forced(graph: Graph, space: Space, order: int, decisions: Packed, is_left: Marks) -> Packed:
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
