"""The lines and marks that curves are read against."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from distill_core import Result
from distill_plot.common import copies
from distill_plot.grouping import OWN_AXES, Curve

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OPEN_MARK = {"color": "0.25", "fillstyle": "none", "linestyle": ""}
_HERALDED = "one bare copy, lost ones dropped"
# By legend entry, in the legend's order.
STYLES: dict[str, dict[str, Any]] = {
    "one bare copy": {"color": "0.62", "linestyle": "--", "linewidth": 1.1},
    "$k$ bare copies": {"color": "0.25", "linestyle": "-.", "linewidth": 0.9},
    _HERALDED: {"color": "0.45", "linestyle": (0, (6, 2, 1, 2, 1, 2)), "linewidth": 1.1},
    f"{_HERALDED}: no error": {"linestyle": ""},
    "the paper's bound": {"color": "0.25", "linestyle": ":", "linewidth": 1.0},
    "break-even": _OPEN_MARK | {"marker": "o", "markersize": 10},
    "an estimate, not counted": _OPEN_MARK | {"marker": "D", "markersize": 7},
    "95% upper limit": _OPEN_MARK | {"marker": "v"},
    "95% range": _OPEN_MARK | {"marker": "|", "markersize": 11},
}


def break_even(curve: Curve) -> tuple[float, float] | None:
    """Where the curve first rises through one bare copy, interpolated on logarithmic scales.

    None unless that is between two neighbours whose values mean something.
    """
    for neighbours in pairwise(curve.points):
        rows = [(x, result.infidelity.value, result.bare_infidelity) for x, result in neighbours]
        if np.min(rows) <= 0 or any(result.infidelity.is_wide for _, result in neighbours):
            continue
        before, after = np.log(rows)
        below, above = before[1] - before[2], after[1] - after[2]
        if below < -1e-9 <= above:
            x, y, _ = np.exp(before + (after - before) * below / (below - above))
            return float(x), float(y)
    return None


def _rivals(result: Result) -> dict[tuple[str, int], float]:
    """The infidelity of each way to do without distilling, by legend entry and copies."""
    rivals = {("one bare copy", 1): result.bare_infidelity}
    if copies(result) > 1:
        rivals["$k$ bare copies", copies(result)] = result.bare_infidelity_k
    if result.bare_heralded is not None:
        rivals[_HERALDED, 1] = result.bare_heralded["infidelity"]
    return rivals


def draw_bare(ax: Axes, found: list[Curve], x: str) -> set[str]:
    """Draw each distinct bare line once, though several curves cover parts of it.

    Returns:
        The legend entries that this calls for.
    """
    lines: dict[tuple[str, int, tuple[str, ...]], dict[float, float]] = defaultdict(dict)
    for curve in found:
        links = tuple(
            curve.parts[name] for name in ("state", "topology", "noise", "links", "source")
        )
        for place, result in curve.points:
            for rival, infidelity in _rivals(result).items():
                lines[*rival, links][place] = infidelity
    is_shared_axis = x not in OWN_AXES
    used = set()
    for (name, *_), points in lines.items():
        xs, ys = np.array(sorted(points.items())).T
        if name == _HERALDED and not ys.any():
            name = f"{_HERALDED}: no error"  # a logarithmic axis cannot show it
        elif len(set(ys)) == 1 and (len(xs) == 1 or not is_shared_axis):
            ax.axhline(ys[0], **STYLES[name])
        elif is_shared_axis:
            ax.plot(xs, np.where(ys > 0, ys, np.nan), **STYLES[name])
        else:
            continue
        used.add(name)
    return used
