"""The picture of a front. Matplotlib is imported only when it is drawn."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from distill_core.commands import printable
from distill_design.display import objective_of
from distill_design.results import Candidate, Design
from distill_design.runs import throughput_of
from distill_design.words import name_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which the colour-blind can tell apart. Markers repeat the distinction.
_STYLES = {
    "hub": ("#0072B2", "o"),
    "purify": ("#D55E00", "s"),
    "recurrence": ("#009E73", "D"),
    "recipe": ("#CC79A7", "P"),
    "bare": ("#000000", "^"),
}
_OTHER = ("#E69F00", "h")
_NAME_WIDTH = 56


def _label(place: int, candidate: Candidate, *remarks: str) -> str:
    qubits = f"{candidate.memory:,} qubit{'s' * (candidate.memory > 1)}"
    text = printable(f"{place}  {name_of(candidate)} ({', '.join([qubits, *remarks])})")
    return textwrap.fill(text, _NAME_WIDTH, subsequent_indent="     ").replace("$", r"\$")


def draw_front(found: Design, ax: Axes | None) -> Axes:
    """Throughput against infidelity. Each point has a number, and the legend names its protocol."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    shown = [(found, each) for each in found.front]
    if found.encoded is not None:
        shown += [(found.encoded, each) for each in found.encoded.front]
    positive = [each.infidelity_per_copy.high for _, each in shown] + [found.target or 1]
    edge = min(filter(None, positive)) / 10  # where an infidelity of 0 is drawn
    for place, (ranking, each) in enumerate(shown, 1):
        colour, marker = _STYLES.get(each.protocol.partition(":")[0], _OTHER)
        point = (each.infidelity_per_copy.high or edge, throughput_of(each).value)
        remarks = ["stays encoded"] * (ranking.output == "encoded")
        if each is ranking.best:
            remarks.append("best")
            ax.plot(*point, "o", ms=11, mfc="none", color="0.2")
        face, label = colour if each.meets_target else "white", _label(place, each, *remarks)
        ax.plot(*point, marker, color=colour, mfc=face, ms=5.5, label=label)
        # Neighbours are numbered on opposite sides, so that they do not overprint.
        side = -1 if place % 2 else 1
        ax.annotate(
            str(place), point, xytext=(7 * side, 0), textcoords="offset points",
            ha="left" if side > 0 else "right", va="center", fontsize=7.5, color="0.25",
        )  # fmt: skip
    if found.target is not None:
        ax.axvline(found.target, color="0.4", linestyle="--", linewidth=1, label="target", zorder=1)
        ax.set_title("open markers miss the target", fontsize=8.5, loc="left")
    ax.set(xscale="log", yscale="log", ylabel=objective_of(found))
    ax.set_xlabel("infidelity a copy (upper end)")
    ax.margins(0.08)
    ax.legend(frameon=False, fontsize=7.5, loc="upper left", bbox_to_anchor=(1, 1))
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax
