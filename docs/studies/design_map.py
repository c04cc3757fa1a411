"""Draws the map of paper.md: the hub's protocol against its best rival, on the same machine.

Each answer is kept in build/design_map/, so a second run goes on where the first one stopped.
"""

import json
import math
import re
import time
from itertools import product
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from paper import BUILD, save

from distill_design import design

TARGET, MEMORY, MOST_SECONDS = 1e-3, 300, 1800


class Links(NamedTuple):
    noise: str
    timing: str
    long_t2: str
    short_t2: str


def fibre(km: float) -> Links:
    return Links(f"fiber:{km}+depolarizing:0.01", "period=100ns,cycle=100ns", "1s", "10ms")


LINKS = {
    "100 ns, 0.1 km": fibre(0.1),
    "100 ns, 2 km": fibre(2),
    "a lab's rates": Links(
        "pairs:fidelity=0.99,rate=180", "cycle=200us,measure=500us", "1000s", "10s"
    ),
}
# The gate noise, and whether the memory is the short one.
NODES = {
    "perfect gates": (None, False),
    "short memory": (None, True),
    "gates at 1e-4": (1e-4, False),
    "gates at 1e-3": (1e-3, False),
}
SIDES = {
    "rivals": {"only": "rivals", "output": "bare"},
    "bare": {"only": "hub", "output": "bare"},
    "encoded": {"only": "hub", "output": "encoded"},
}


def answer(links: str, nodes: str, side: str) -> dict:
    path = BUILD / "design_map" / f"{links}, {nodes}, {side}.json"
    if not path.exists():
        own, (gates, is_short), start = LINKS[links], NODES[nodes], time.monotonic()
        timing = f"{own.timing},t2={own.short_t2 if is_short else own.long_t2}"
        found = design(
            TARGET, memory=MEMORY, noise=own.noise, timing=timing, gate_noise=gates, seed=1,
            workers=1, max_seconds=MOST_SECONDS, limits=False, **SIDES[side],
        )  # fmt: skip
        print(f"{path.stem}: {found!r}, {found.stopped}, {time.monotonic() - start:.0f} s")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(found.to_json()))
    return json.loads(path.read_text())


class Side(NamedTuple):
    """The winner of one search. Its upper end also covers the runs that are undecided."""

    best: dict | None
    low: float
    high: float

    @staticmethod
    def of(found: dict) -> "Side":
        best = found["best"]
        rates = [each["states_per_second"] for each in filter(None, [best, *found["undecided"]])]
        high = max((rate["high"] for rate in rates), default=0.0)
        is_whole = found["stopped"] == "complete"
        return Side(best, rates[0]["low"] if best else 0.0, high if is_whole else math.inf)

    def words(self, who: str) -> str:
        if self.best is None:
            return f"{who}: {'undecided' if self.high else 'none found'}"
        rate, name = self.best["states_per_second"]["value"], self.best["protocol"]
        if name.startswith("hub"):
            over_pairs = "after" in name or self.best["noise"].startswith("pairs")
            route = "purified pairs" if "purify" in name else "pairs" if over_pairs else "direct"
            decoder = self.best["decoder"].partition(":")[0]
            name = f"{self.best['code']['name']}, {decoder}, {route}"
        name = re.sub(r"(recipe|limit):[\w.,=-]+", r"\1", name)
        return f"{who}: {float(f'{rate:.3g}'):,.10g} a second\n{name}"


COLOURS = {
    "the hub's protocol wins": "#56A0D3",
    "it wins unopposed": "#BFDDF2",
    "a rival wins": "#EE9A5C",
    "a rival wins if encoding costs nothing": "#FAD9BF",
    "a tie, within the intervals": "#CCCCCC",
    "nothing was found that meets the target": "#F7F7F7",
}
HUB, UNOPPOSED, RIVAL, RIVAL_IF_FREE, TIE, NEITHER = COLOURS


def verdict(hub: Side, rival: Side, *, is_encoded: bool) -> str:
    if hub.low > rival.high:
        return HUB if rival.high else UNOPPOSED
    if rival.low > hub.high:
        return RIVAL_IF_FREE if is_encoded else RIVAL
    return TIE if hub.high or rival.high else NEITHER


def panel(ax: Axes, output: str) -> set[str]:
    """Draw one kind of output, and return the verdicts that occur."""
    verdicts = set()
    for (row, nodes), (column, links) in product(enumerate(NODES), enumerate(LINKS)):
        hub, rival = (Side.of(answer(links, nodes, side)) for side in (output, "rivals"))
        verdicts.add(found := verdict(hub, rival, is_encoded=output == "encoded"))
        ax.bar(column, 0.96, 0.98, row - 0.48, color=COLOURS[found])
        for offset, text in ((-0.22, hub.words("hub")), (0.22, rival.words("rival"))):
            ax.text(column, row + offset, text, ha="center", va="center", fontsize=7.5)
    ax.set_xticks(range(len(LINKS)), LINKS)
    ax.set_yticks(range(len(NODES)), NODES)
    ax.set(xlim=(-0.5, len(LINKS) - 0.5), ylim=(len(NODES) - 0.5, -0.5))
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0, labeltop=True, labelbottom=False, labelsize=9)
    return verdicts


def main() -> None:
    figure = Figure(figsize=(7.8, 8), layout="constrained")
    bare, encoded = figure.subplots(2)
    verdicts = panel(bare, "bare") | panel(encoded, "encoded")
    bare.set_title("Bare output", loc="left", fontweight="bold", fontsize=10)
    title = "Encoded output; the rivals get a perfect, instant encoder"
    encoded.set_title(title, loc="left", fontweight="bold", fontsize=10)
    keys = [Patch(color=colour, label=text) for text, colour in COLOURS.items() if text in verdicts]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, fontsize=8)
    save(figure, "design_map")


if __name__ == "__main__":
    main()
