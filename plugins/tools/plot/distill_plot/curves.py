"""Infidelity against the noise rate, the bare infidelity, the number of parties or the yield."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from distill_plot.common import COLOURS, MARKERS, Source, axes_or_current, literal, results_of, tidy
from distill_plot.grouping import Curve, curves, default_axis, swept_part

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_X_LABELS = {
    "bare": "infidelity of one bare copy",
    "N": "number of parties $N$",
    "yield": "yield (copies out for each one in)",
}
_REFERENCES: dict[str, dict[str, Any]] = {
    "one bare copy": {"color": "0.62", "linestyle": "--", "linewidth": 1.1},
    "$k$ bare copies": {"color": "0.25", "linestyle": "-.", "linewidth": 0.9},
    "the paper's bound": {"color": "0.25", "linestyle": ":", "linewidth": 1.0},
    "break-even": {
        "color": "0.25",
        "marker": "o",
        "markersize": 10,
        "fillstyle": "none",
        "linestyle": "",
    },
    "95% upper limit": {"color": "0.25", "marker": "v", "fillstyle": "none", "linestyle": ""},
}


def _break_even(curve: Curve) -> tuple[float, float] | None:
    """Where the curve first rises through one bare copy, interpolated on logarithmic scales."""
    points = [
        np.log([x, result.infidelity.value, result.bare_infidelity])
        for x, result in curve.points
        if min(x, result.infidelity.value, result.bare_infidelity) > 0
    ]
    for before, after in pairwise(points):
        below, above = before[1] - before[2], after[1] - after[2]
        if below < -1e-9 <= above:
            x, y, _ = np.exp(before + (after - before) * below / (below - above))
            return float(x), float(y)
    return None


def _draw(ax: Axes, curve: Curve, index: int, x: str) -> tuple[Any, set[str]]:
    """Draw a curve. Returns its line and the references that it used."""
    colour, used = COLOURS[index % len(COLOURS)], set()
    xs = np.array([place for place, _ in curve.points], float)
    value, low, high = np.array([result.infidelity for _, result in curve.points]).T
    is_limit = (low == 0) & (high > 0)
    shown = np.where(is_limit | (value == 0), np.nan, value)
    (line,) = ax.plot(
        xs, shown, color=colour, linewidth=1.4, zorder=3, marker=MARKERS[index % len(MARKERS)],
        markersize=4, markevery=math.ceil(len(xs) / 25),
    )  # fmt: skip
    ax.fill_between(
        xs, np.where(np.isnan(shown), np.nan, low), high, color=colour, alpha=0.25, linewidth=0
    )
    is_alone = (
        ~np.isnan(shown)
        & np.isnan(np.append(shown[1:], np.nan))
        & np.isnan(np.append(np.nan, shown[:-1]))
    )
    ax.vlines(xs[is_alone], low[is_alone], high[is_alone], color=colour)

    def mark(name: str, *data: Any) -> None:
        style: dict[str, Any] = _REFERENCES[name] | {"color": colour}
        ax.plot(*data, **style, zorder=4)
        used.add(name)

    if is_limit.any():
        mark("95% upper limit", xs[is_limit], high[is_limit])
    bound = np.array([result.infidelity_bound for _, result in curve.points])
    if not np.array_equal(bound, value) and x != "yield":
        mark("the paper's bound", xs, np.where(np.isnan(shown), np.nan, bound))
    if x in ("p", "bare") and (crossing := _break_even(curve)):
        mark("break-even", *crossing)
    return line, used


def _draw_bare(ax: Axes, found: list[Curve], x: str) -> set[str]:
    """Each distinct bare line once, though several curves cover parts of it."""
    lines: dict[tuple[Any, ...], dict[float, float]] = defaultdict(dict)
    for curve in found:
        links = tuple(
            curve.parts[name] for name in ("state", "topology", "noise", "links", "source")
        )
        for place, result in curve.points:
            lines["one bare copy", 1, links][place] = result.bare_infidelity
            if result.code["k"] > 1:
                lines["$k$ bare copies", result.code["k"], links][place] = result.bare_infidelity_k
    for (name, *_), points in lines.items():
        xs, ys = np.array(sorted(points.items())).T
        if len(set(ys)) == 1 and (x == "yield" or len(xs) == 1):
            ax.axhline(ys[0], **_REFERENCES[name])
        elif x != "yield":
            ax.plot(xs, np.where(ys > 0, ys, np.nan), **_REFERENCES[name])
    is_drawn = {
        key: x != "yield" or len(set(points.values())) == 1 for key, points in lines.items()
    }
    return {key[0] for key in lines if is_drawn[key]}


def plot(
    source: Source, ax: Axes | None = None, *, x: str | None = None, legend: bool = True
) -> Axes:
    """Draw the infidelity of all k copies, with 95% bands, bare lines, bound and break-even.

    Args:
        source: A store, or results.
        ax: Where to draw; by default pyplot's current axes.
        x: "p", "bare", "N" or "yield"; by default whichever of p and N varies more.
        legend: Whether to add one.
    """
    from matplotlib.lines import Line2D
    from matplotlib.ticker import MaxNLocator

    results = results_of(source)
    x = {"parties": "N", "n": "N"}.get(x or "", x) or default_axis(results)
    found, swept, ax = curves(results, x), swept_part(results, x), axes_or_current(ax)
    differing = [name for name in found[0].parts if len({c.parts[name] for c in found}) > 1]
    handles, used = [], _draw_bare(ax, found, x)
    for index, curve in enumerate(found):
        line, marks = _draw(ax, curve, index, x)
        label = ", ".join(filter(None, (curve.parts[name] for name in differing)))
        line.set_label(literal(label or "distilled").replace("_", "\u200b_", label.startswith("_")))
        handles.append(line)
        used |= marks
    handles += [
        Line2D([], [], label=name, **style) for name, style in _REFERENCES.items() if name in used
    ]

    places = [place for curve in found for place, _ in curve.points]
    if x == "bare" or (x != "yield" and max(places) > 30 * min(places) > 0):
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=x == "N", steps=[1, 2, 5, 10]))
    if any(result.infidelity.high > 0 for result in results):
        ax.set_yscale("log")
        ax.set_ylim(top=min(ax.get_ylim()[1], 1.5))
    shared = {name: text for name, text in found[0].parts.items() if name not in differing}
    rate = (
        f"$p$ in {literal(shared.pop(swept))}" if x == "p" and swept in shared else "noise rate $p$"
    )
    copies = {result.code["k"] for result in results}
    ax.set_xlabel(_X_LABELS.get(x, rate))
    ax.set_ylabel(
        "infidelity"
        + ("" if copies == {1} else f" of {copies.pop() if len(copies) == 1 else '$k$'} copies")
    )
    ax.set_title(literal(", ".join(filter(None, shared.values()))), fontsize="medium", wrap=True)
    tidy(ax)
    if legend:
        beside: dict[str, Any] = (
            {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(handles) > 8 else {}
        )
        ax.legend(handles=handles, fontsize="small", framealpha=0.85, edgecolor="none", **beside)
    return ax
