"""What the figures share: their data, their labels and their style."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from distill_core import InputError, Result, load

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Source = Iterable[Result] | Result | str | Path

# Okabe and Ito's colours, which the colour-blind can tell apart. Markers repeat the distinction.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^Ph*X"
NUMBER = re.compile(r"(?<![\w.^])((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![\w.])")


def results_of(source: Source) -> list[Result]:
    """The results in a store, or those given."""
    if isinstance(source, str | Path):
        source = load(source)
    results = [source] if isinstance(source, Result) else list(source)
    if not results:
        raise InputError("there are no results to draw")
    return results


def axes_or_current(ax: Axes | None) -> Axes:
    """The given axes, or pyplot's."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.gca()


def literal(text: str) -> str:
    """Text that Matplotlib shows as it is, and never as mathematics."""
    return text.replace("$", r"\$")


def parts(result: Result) -> dict[str, str]:
    """What tells one result from another, as it would read in a legend."""
    return {
        "code": result.code["name"],
        "decoder": result.decoder,
        "state": result.state["name"],
        "topology": "" if result.topology == "star" else result.topology,
        "noise": result.noise,
        "links": " ".join(f"party {party}: {spec}" for party, spec in result.link_noise.items()),
        "source": f"source {result.source_noise}" if result.source_noise else "",
        "gates": f"gates {result.gate_noise}" if result.gate_noise else "",
        "rounds": f"{result.rounds} rounds" if result.rounds > 1 else "",
        "decoding": "joint" if result.decoding == "joint" else "",
    }


def tidy(ax: Axes) -> None:
    """A light grid, and no frame but the axes."""
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
