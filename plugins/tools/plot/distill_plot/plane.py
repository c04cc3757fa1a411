"""Where distilling pays, in the plane of link noise and gate noise."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from distill_core import InputError, Result
from distill_plot.common import Source, axes_or_current, literal, parts, results_of, title
from distill_plot.grouping import varying

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECADES = 2


def _shown_gain(result: Result) -> float:
    """The factor nearest to 1 that the 95% interval allows."""
    bare, (_, low, high) = result.bare_infidelity_k, result.infidelity
    nearest = min(max(bare, low), high)
    if nearest == bare:
        return 1.0
    beyond_scale = 10.0 ** (_DECADES + 1)
    return max(bare / nearest, 1 / beyond_scale) if nearest else beyond_scale


def plot_plane(source: Source, ax: Axes | None = None, *, colorbar: bool = True) -> Axes:
    """Colour a grid of results by k bare copies' infidelity over the distilled one.

    The colour goes only as far from 1 as the 95% interval shows. A dot marks a gain and a cross
    a loss. A line runs where the estimates are even, except beside a wide interval.

    Args:
        source: A store, or results. Withdrawn ones are left out, with a warning.
        ax: Where to draw; by default pyplot's current axes.
        colorbar: Whether to add one.
    """
    from matplotlib.colors import LogNorm

    results = results_of(source)
    described = [parts(result) for result in results]
    links, gates = (varying([each.pop(name) for each in described]) for name in ("noise", "gates"))
    for name in described[0]:
        if len({each[name] for each in described}) > 1:
            raise InputError(f"a plane shows one {name}, and these results have several")
    xs, ys = (sorted({value for _, value in each if value}) for each in (links, gates))
    if min(len(xs), len(ys)) < 2 or len({name for name, _ in links}) > 1:
        raise InputError("a plane needs two or more rates of one link noise, and of gate noise")
    ax = axes_or_current(ax)
    shown, estimated = np.full((2, len(ys), len(xs)), np.nan)
    for result, (_, x), (_, y) in zip(results, links, gates, strict=True):
        if x and y:
            cell, infidelity = (ys.index(y), xs.index(x)), result.infidelity
            shown[cell] = gain = _shown_gain(result)
            if not infidelity.is_wide and min(infidelity.value, result.bare_infidelity_k) > 0:
                estimated[cell] = result.bare_infidelity_k / infidelity.value
            if result.assumption_free_limit is not None:
                ax.annotate("est.", (x, y), (3, 3), textcoords="offset points", fontsize="xx-small")
            if gain != 1:
                ax.plot(x, y, "k." if gain > 1 else "kx", markersize=4, markeredgewidth=0.7)

    def edges(centres: list[float]) -> np.typing.NDArray[np.float64]:
        logs = np.pad(np.log(centres), 1, "reflect", reflect_type="odd")
        return np.asarray(np.exp((logs[1:] + logs[:-1]) / 2))

    norm = LogNorm(10.0**-_DECADES, 10.0**_DECADES)
    mesh = ax.pcolormesh(edges(xs), edges(ys), shown, norm=norm, cmap="RdBu", alpha=0.85)
    if (estimated < 1).any() and (estimated > 1).any():
        ax.contour(xs, ys, np.log(estimated), [0], colors="k", linewidths=1.2)
    ax.set(xscale="log", yscale="log", ylabel="gate noise", xlabel=f"$p$ in {literal(links[0][0])}")
    ax.set_title(title(described[0]), fontsize="medium")
    if colorbar:
        ax.figure.colorbar(
            mesh, ax=ax, extend="both", label="bare / distilled, as far as shown at 95%"
        )
    return ax
