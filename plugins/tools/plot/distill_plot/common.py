"""What the figures share: their data, their labels and their style."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from distill_core import InputError, Interval, Result, load
from distill_core.commands import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Source = Iterable[Result] | Result | str | Path

# Okabe and Ito's colours, which the colour-blind can tell apart. Markers repeat the distinction.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "osD^Ph*X"
NUMBER = re.compile(r"(?<![\w.^])((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![\w.])")
_UNIT = re.compile(r"(?<=\d)(?=s\b|km/s)")  # a space here lets NUMBER find the time before it


class LeftOut(UserWarning):
    """Some of the results are not in the figure."""


def all_results(source: Source) -> list[Result]:
    """The results in a store, or those given."""
    if isinstance(source, str | Path):
        source = load(source)
    results = [source] if isinstance(source, Result) else list(source)
    if not results:
        raise InputError("there are no results to draw")
    return results


def without(results: list[Result], reasons: list[str | None]) -> list[Result]:
    """The results with no reason against them. A warning tells of the others."""
    kept = [result for result, reason in zip(results, reasons, strict=True) if reason is None]
    for reason, count in Counter(filter(None, reasons)).items():
        if not kept:
            raise InputError(f"no result can be drawn: {reason}")
        warnings.warn(f"{count} of {len(results)} results left out: {reason}", LeftOut, 4)
    return kept


def results_of(source: Source) -> list[Result]:
    """The results that may be drawn, which are those that have not been withdrawn."""
    results = all_results(source)
    return without(results, [r.withdrawn and f"withdrawn. {r.withdrawn}" for r in results])


def copies(result: Result) -> int:
    """How many copies the infidelity is of. A protocol without a code gives one."""
    return result.code["k"] or 1


def quoted(interval: Interval, digits: int = 2) -> str:
    """The value, or only what the interval shows if it is wide."""
    if not interval.is_wide or interval.low == interval.high:
        return f"{interval.value:.{digits}g}"
    if interval.low <= 0:
        return f"< {interval.high:.2g}"
    return f"{interval.low:.2g} to {interval.high:.2g}"


def axes_or_current(ax: Axes | None) -> Axes:
    """The given axes, or pyplot's."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.gca()


def literal(text: str) -> str:
    """Text that Matplotlib shows as it is, and never as mathematics."""
    return printable(text).replace("$", r"\$")


def parts(result: Result) -> dict[str, str]:
    """What tells one result from another, as it would read in a legend."""
    return {
        "protocol": result.protocol,
        "code": "" if result.code["name"] == "none" else result.code["name"],
        "decoder": "" if result.decoder == "none" else result.decoder,
        "state": result.state["name"],
        "topology": "" if result.topology == "star" else result.topology,
        "noise": result.noise,
        "links": " ".join(f"party {party}: {spec}" for party, spec in result.link_noise.items()),
        "source": f"source {result.source_noise}" if result.source_noise else "",
        "gates": f"gates {result.gate_noise}" if result.gate_noise else "",
        "rounds": f"{result.rounds} rounds" if result.rounds > 1 else "",
        "decoding": "joint" if result.decoding == "joint" else "",
        "timing": f"timing {_UNIT.sub(' ', result.timing)}" if result.timing else "",
        "memory": f"memory {result.memory_limit}" if result.memory_limit else "",
        "hub's memory": f"hub's memory {result.hub_memory_limit}"
        if result.hub_memory_limit
        else "",
        "output": "bare output" if result.output == "bare" else "",
        "party's rounds": ""
        if result.party_rounds is None
        else f"{result.party_rounds} rounds at a party",
    }


def title(shared: dict[str, str]) -> str:
    """The parts that all of a figure's results share. The default protocol goes without saying."""
    texts = (text for name, text in shared.items() if text and (name, text) != ("protocol", "hub"))
    return literal(", ".join(texts))


def tidy(ax: Axes) -> None:
    """A light grid, and no frame but the axes."""
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
