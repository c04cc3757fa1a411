"""How often the ranges of `extrapolate` hold a rate that was counted, far below its data.

`python benchmarks/extrapolation.py [STORE]` takes about 20 minutes on one core. The counts stay
in the store, so that a second run only extrapolates. None of these networks helped to fix the
method's form. Each one's noise was set by a short trial with another seed, so that its rate can be
counted.
"""

import math
import statistics
import sys
from pathlib import Path
from typing import Any, NamedTuple

import distill_core
from distill_core import Interval

DATA_RATE = 0.01  # about where descents start
COUNTING = {"method": "circuit", "rel_error": 0.2, "seed": 2}  # some 110 failures


class Network(NamedTuple):
    code: str
    decoder: str
    state: str
    noise: str
    gate_noise: float
    rounds: int
    decoding: str = "local"
    topology: str = "star"


NETWORKS = [
    Network("surface:3", "mwpm", "ghz:3", "depolarizing:5.1e-05", 1e-05, 3),
    Network("surface:3", "bp4", "bell", "depolarizing:0.00011", 1.1e-05, 3),
    Network("toric:3", "mwpm", "bell", "depolarizing:8.8e-05", 1.8e-05, 3, "joint"),
    Network("toric:4", "mwpm", "ghz:4", "depolarizing:0.00015", 1.5e-05, 4),
    Network("toric:4", "bposd", "bell", "depolarizing:1.1e-06", 1.1e-07, 1),
    Network("toric:5", "mwpm", "bell", "depolarizing:0.0017", 0.00017, 5),
    Network("toric:5", "mwpm:correlated=true", "bell", "depolarizing:0.0044", 0.00022, 3, "joint"),
    Network("toric:7", "mwpm", "bell", "depolarizing:0.0089", 0.00053, 4),
    Network("surface:4", "mwpm", "bell", "biased:p=9.6e-05,eta=10", 1.9e-05, 4),
    Network("surface:5", "bp4", "ghz:3", "depolarizing:0.0018", 0.00018, 5),
    Network("surface:5", "mwpm", "bell", "erasure:0.02+depolarizing:0.00099", 9.9e-05, 5),
    Network("surface:6", "mwpm", "ghz:3", "depolarizing:0.0021", 0.00011, 3),
    Network("surface:11", "mwpm", "bell", "depolarizing:0.02", 0.0004, 3, "joint"),
    Network("five-qubit", "bp4", "bell", "depolarizing:8.5e-06", 8.5e-08, 3),
    Network("shor", "bposd", "ghz:3", "depolarizing:1.5e-05", 1.5e-07, 3),
    Network("golay", "bp4", "bell", "depolarizing:0.003", 3e-06, 2),
    Network("quantum-hamming:4", "bposd", "bell", "depolarizing:3e-06", 3e-08, 2),
    Network("hgp:hamming:3", "bp4", "bell", "depolarizing:6.9e-05", 6.9e-06, 2),
    Network("surface:3", "mwpm", "bell", "depolarizing:5.7e-05", 1.1e-05, 3, topology="repeater:2"),
    Network("bb72", "bp4", "bell", "depolarizing:0.0048", 0.00024, 3),
    Network("bb72", "bposd", "ghz:3", "depolarizing:0.0024", 0.00012, 6),
    Network("bb108", "bposd", "bell", "depolarizing:0.013", 0.00022, 2),
    Network("bb108", "bp4", "bell", "depolarizing:0.029", 0.00029, 2),
]


def _infidelity(network: Network, **options: Any) -> Interval:
    options |= network._asdict()
    return distill_core.run(**options, max_seconds=3600, executor="inline").infidelity


def main(store: Path) -> None:
    store.parent.mkdir(parents=True, exist_ok=True)
    print("| network | counted | extrapolated | orders below the data | holds |")
    print("| --- | --- | --- | --- | --- |")
    judged = []
    for network in NETWORKS:
        value, low, high = _infidelity(network, method="extrapolate", seed=1)
        count = _infidelity(network, **COUNTING, store=store)
        depth, holds = math.log10(DATA_RATE / count.value), low <= count.value <= high
        if 2 <= depth <= 4:
            judged.append((holds, value / low, high / value))
        name = ", ".join(map(str, network))
        print(
            f"| {name} | {count.value:.1e} [{count.low:.1e}, {count.high:.1e}] "
            f"| {value:.1e} [{low:.1e}, {high:.1e}] | {depth:.1f} | {'yes' if holds else 'no'} |",
            flush=True,
        )
    held, below, above = zip(*judged, strict=True)
    print(
        f"\nOf {len(held)} networks two to four orders below the data, {sum(held)} ranges hold the "
        f"counted value. The median range is a factor of {statistics.median(below):.1f} down and "
        f"{statistics.median(above):.1f} up."
    )


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "build/extrapolation.db"))
