"""Infidelity against the noise, the number of parties, the yield, the rate or the speed."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from distill_core import Interval, Result
from distill_plot.common import (
    COLOURS,
    MARKERS,
    Source,
    axes_or_current,
    copies,
    literal,
    results_of,
    tidy,
    title,
    without,
)
from distill_plot.grouping import OWN_AXES, Curve, curves, default_axis, swept_part
from distill_plot.references import STYLES, break_even, draw_bare

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_X_LABELS = {
    "bare": "infidelity of one bare copy",
    "N": "number of parties $N$",
    "yield": "yield (copies out for each one in)",
    "rate": "states a second",
    "speed": "shots a second on one worker",
}
_NO_SPEED = "no speed is known where nothing was sampled; use --method direct"
_NO_RATE = "no rate is known without timing; use --timing"
_LEAST_GAP = 0.01  # of the plot's height; a bound that is nearer would be hidden by its curve


def _wide_place(result: Result, x: str) -> Interval | None:
    """The interval along the x axis, if it is too wide for a point."""
    interval = {"yield": result.yield_interval, "rate": result.states_per_second}.get(x)
    return interval if interval is not None and interval.is_wide else None


def _draw(ax: Axes, curve: Curve, index: int, x: str, span: float) -> tuple[Line2D, set[str]]:
    """Draw a curve. Returns its line and the legend entries of the marks that it used.

    Args:
        span: The ratio of the plot's highest infidelity to its lowest.
    """
    colour, used = COLOURS[index % len(COLOURS)], set()
    xs = np.array([place for place, _ in curve.points], float)
    results = [result for _, result in curve.points]
    value, low, high = np.array([result.infidelity for result in results]).T
    is_wide = np.array([r.infidelity.is_wide or _wide_place(r, x) is not None for r in results])
    is_point = ~is_wide & (value > 0)

    def at_points(ys: Any) -> Any:
        return np.where(is_point, ys, np.nan)

    def mark(name: str, *data: Any, **changes: Any) -> None:
        style: dict[str, Any] = STYLES[name] | {"color": colour} | changes
        ax.plot(*data, **style, zorder=4)
        used.add(name)

    (line,) = ax.plot(
        xs, at_points(value), color=colour, linewidth=1.4, zorder=3,
        marker=MARKERS[index % len(MARKERS)], markersize=4, markevery=math.ceil(len(xs) / 25),
    )  # fmt: skip
    ax.fill_between(xs, at_points(low), high, color=colour, alpha=0.25, linewidth=0)
    padded = np.pad(is_point, 1)
    is_alone = is_point & ~padded[:-2] & ~padded[2:]  # so it has no band
    ax.vlines(xs[is_alone], low[is_alone], high[is_alone], color=colour)

    capped = {"marker": "_", "markersize": 6, "linestyle": "-", "linewidth": 0.9}
    if (is_limit := is_wide & (low == 0)).any():
        mark("95% upper limit", xs[is_limit], high[is_limit])
    for at in np.flatnonzero(is_wide & (low > 0)):
        mark("95% range", [xs[at]] * 2, [low[at], high[at]], **capped)
    for result in results:
        if (place := _wide_place(result, x)) is not None:
            top = result.infidelity.high
            mark("95% range", [place.low, place.high], [top, top], **capped | {"marker": "|"})
    is_estimate = np.array([result.assumption_free_limit is not None for result in results])
    if is_estimate.any():
        mark(
            "an estimate, not counted", xs[is_estimate], np.where(is_wide, high, value)[is_estimate]
        )
    bound = np.array([result.infidelity_bound for result in results])
    if (is_point & (bound > value * span**_LEAST_GAP)).any() and x not in OWN_AXES:
        mark("the paper's bound", xs, at_points(bound))
    if x in ("p", "bare") and (crossing := break_even(curve)):
        mark("break-even", *crossing)
    return line, used


def plot(
    source: Source, ax: Axes | None = None, *, x: str | None = None, legend: bool = True
) -> Axes:
    """Draw the infidelity of all k copies, with 95% bands, bare lines, bound and break-even.

    A wide interval is drawn as a range or an upper limit, and the bound only where it stands
    apart from its curve. Withdrawn results are left out, with a warning.

    Args:
        source: A store, or results.
        ax: Where to draw; by default pyplot's current axes.
        x: "p", "bare", "N", "yield", "rate" (states a second) or "speed" (of sampling). By
            default, whichever of p and N varies more.
        legend: Whether to add one.
    """
    from matplotlib.lines import Line2D
    from matplotlib.ticker import MaxNLocator

    results = results_of(source)
    x = {"parties": "N", "n": "N"}.get(x or "", x) or default_axis(results)
    if x == "speed":
        results = without(results, [None if r.shots_per_second else _NO_SPEED for r in results])
    if x == "rate":
        results = without(results, [None if r.states_per_second else _NO_RATE for r in results])
    heights = [v for r in results for v in (r.infidelity.high, r.bare_infidelity_k) if v > 0]
    span = max(10, max(heights, default=1) / min(heights, default=1))
    found, swept, ax = curves(results, x), swept_part(results, x), axes_or_current(ax)
    differing = [name for name in found[0].parts if len({c.parts[name] for c in found}) > 1]
    handles, used = [], draw_bare(ax, found, x)
    for index, curve in enumerate(found):
        line, marks = _draw(ax, curve, index, x, span)
        label = ", ".join(filter(None, (curve.parts[name] for name in differing)))
        line.set_label(literal(label or "distilled").replace("_", "\u200b_", label.startswith("_")))
        handles.append(line)
        used |= marks
    handles += [
        Line2D([], [], label=name, **style) for name, style in STYLES.items() if name in used
    ]

    places = [place for curve in found for place, _ in curve.points]
    if x in ("bare", "rate", "speed") or (x != "yield" and max(places) > 30 * min(places) > 0):
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=x == "N", steps=[1, 2, 5, 10]))
    if x == "speed":  # whole decades, so that the jitter of a clock does not fill the axis
        slowest, fastest = np.log10([min(places) / 1.2, max(places) * 1.2])
        ax.set_xlim(10.0 ** math.floor(slowest), 10.0 ** math.ceil(fastest))
        ax.tick_params(axis="x", which="minor", labelbottom=False)
    if any(result.infidelity.high > 0 for result in results):
        ax.set_yscale("log")
        ax.set_ylim(top=min(ax.get_ylim()[1], 1.5))
    shared = {name: text for name, text in found[0].parts.items() if name not in differing}
    rate = (
        f"$p$ in {literal(shared.pop(swept))}" if x == "p" and swept in shared else "noise rate $p$"
    )
    counts = set(map(copies, results))
    of_copies = f" of {max(counts) if len(counts) == 1 else '$k$'} copies"
    ax.set_xlabel(_X_LABELS.get(x, rate))
    ax.set_ylabel("infidelity" if counts == {1} else f"infidelity{of_copies}")
    ax.set_title(title(shared), fontsize="medium", wrap=True)
    tidy(ax)
    if legend:
        beside: dict[str, Any] = (
            {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(handles) > 8 else {}
        )
        ax.legend(handles=handles, fontsize="small", framealpha=0.85, edgecolor="none", **beside)
    return ax
