"""The picture of a front. Matplotlib is imported only when it is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING

from distill_core.commands import printable
from distill_design.display import name_of, objective_of
from distill_design.pareto import throughput_of
from distill_design.results import Design

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which the colour-blind can tell apart. Markers repeat the distinction.
_STYLES = {
    "hub": ("#0072B2", "o"),
    "purify": ("#D55E00", "s"),
    "recurrence": ("#009E73", "D"),
    "bare": ("#000000", "^"),
}


def draw_front(found: Design, ax: Axes | None) -> Axes:
    """Throughput against infidelity, with each candidate's memory beside it."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    positive = [each.infidelity_per_copy.high for each in found.front] + [found.target]
    edge = min(filter(None, positive)) / 10  # where an infidelity of 0 is drawn
    labelled = set()
    for place, each in enumerate(found.front):
        family = each.protocol.partition(":")[0]
        colour, marker = _STYLES[family]
        point = (each.infidelity_per_copy.high or edge, throughput_of(each))
        if family not in labelled:
            ax.plot([], [], marker, color=colour, label=family)
            labelled.add(family)
        ax.plot(*point, marker, color=colour, mfc=colour if each.meets_target else "white", ms=5.5)
        # Neighbours are labelled on opposite sides, so that they do not overprint.
        side = 1 if place % 2 else -1
        ax.annotate(
            f"{each.memory:,}", point, xytext=(7 * side, 0), textcoords="offset points",
            ha="left" if side > 0 else "right", va="center", fontsize=7.5, color="0.25",
        )  # fmt: skip
        if each is found.best:
            ax.plot(*point, "o", ms=11, mfc="none", color="0.2", label="best")
    ax.axvline(found.target, color="0.4", linestyle="--", linewidth=1, label="target", zorder=1)
    ax.set(xscale="log", yscale="log", ylabel=objective_of(found))
    ax.set_xlabel("infidelity a copy (upper end)")
    ax.margins(0.08)
    leader = "none meets the target" if found.best is None else f"best: {name_of(found.best)}"
    title = f"{leader}\nnumbers are qubits a party; open markers miss the target"
    ax.set_title(printable(title).replace("$", r"\$"), fontsize=8.5, loc="left")
    ax.legend(frameon=False, fontsize=8, loc="lower right")
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
