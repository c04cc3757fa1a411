"""Where distilling pays, in the plane of link noise and gate noise."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from distill_core import InputError
from distill_plot.common import Source, axes_or_current, literal, parts, results_of
from distill_plot.grouping import varying

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DECADES = 2


def plot_plane(source: Source, ax: Axes | None = None, *, colorbar: bool = True) -> Axes:
    """Colour a grid of results by k bare copies' infidelity over the distilled one.

    A dot marks the points at which the 95% interval shows that distilling pays, a cross those at
    which it shows that it does not, and a line runs between them.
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
    ax, gain = axes_or_current(ax), np.full((len(ys), len(xs)), np.nan)
    for result, (_, x), (_, y) in zip(results, links, gates, strict=True):
        if x and y:
            value, low, high = result.infidelity
            bare = result.bare_infidelity_k
            gain[ys.index(y), xs.index(x)] = bare / (value or high)
            if high < bare or low > bare:
                ax.plot(x, y, "k." if high < bare else "kx", markersize=4, markeredgewidth=0.7)

    def edges(centres: list[float]) -> np.typing.NDArray[np.float64]:
        logs = np.pad(np.log(centres), 1, "reflect", reflect_type="odd")
        return np.asarray(np.exp((logs[1:] + logs[:-1]) / 2))

    norm = LogNorm(10.0**-_DECADES, 10.0**_DECADES)
    mesh = ax.pcolormesh(edges(xs), edges(ys), gain, norm=norm, cmap="RdBu", alpha=0.85)
    if np.nanmin(gain) < 1 < np.nanmax(gain):
        ax.contour(xs, ys, np.log(gain), [0], colors="k", linewidths=1.2)
    ax.set(xscale="log", yscale="log", ylabel="gate noise", xlabel=f"$p$ in {literal(links[0][0])}")
    ax.set_title(literal(", ".join(filter(None, described[0].values()))), fontsize="medium")
    if colorbar:
        ax.figure.colorbar(
            mesh, ax=ax, extend="both", label="bare infidelity / distilled infidelity"
        )
    return ax
