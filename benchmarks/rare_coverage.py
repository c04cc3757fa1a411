"""How often the intervals of annealing hold a rate that was counted separately, on hard cases.

`python benchmarks/rare_coverage.py` runs all of them, in about a quarter of an hour on one core.
Any arguments choose the cases whose names hold one of them.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

import distill_core
from counted_rates import Counter
from distill_core import Noise, get_noise


class Case(NamedTuple):
    """A code and decoder, with noises that share one count, the strongest first."""

    code: str
    decoder: str
    noises: dict[str, Noise]
    halves: tuple[int, int]


def _rectangle(long: int, short: int, noises: dict[str, Noise]) -> Case:
    code = f"hgp:a=repetition:{long},b=repetition:{short}"
    return Case(code, "mwpm", noises, ((short + 1) // 2, (long + 1) // 2))


def _named(*specs: str) -> dict[str, Noise]:
    return {spec: get_noise(spec) for spec in specs}


def _uneven(qubits: int, eta: int) -> dict[str, Noise]:
    """Each qubit has its own rate, from 1e-4 to 3e-3."""
    rates = 1e-4 * 30 ** np.random.default_rng(eta).random(qubits)
    shares = np.array([0.5, 0.5, eta]) / (eta + 1)
    return {f"uneven rates, eta={eta}": Noise(np.outer(rates, shares))}


_DEPOLARIZING = _named(*(f"depolarizing:{p}" for p in ("1e-3", "1e-4", "1e-5")))
CASES = [
    *(_rectangle(13, 5, _named(f"biased:p=1e-3,eta={eta}")) for eta in (1, 100)),
    *(_rectangle(9, 3, _named(f"biased:p=1e-3,eta={eta}")) for eta in (10, 1000)),
    *(_rectangle(7, 3, _named(f"biased:p={p},eta=1000")) for p in ("1e-3", "1e-5")),
    *(_rectangle(7, 3, _uneven(33, eta)) for eta in (1, 1000)),
    *(
        Case(code, decoder, _DEPOLARIZING, (half, half))
        for code, half in (("bb72", 3), ("bb90", 5), ("bb108", 5), ("bb144", 6))
        for decoder in ("bposd", "bp4")
    ),
]


def main(words: list[str]) -> None:
    held = []
    print("| code, decoder | noise | counted | annealed | holds |\n| --- | --- | --- | --- | --- |")
    for code, decoder, noises, halves in CASES:
        name = f"`{code}`, `{decoder}`"
        if words and not any(word in name for word in words):
            continue
        counter = Counter(code, decoder, list(noises.values()), halves)
        counts = counter.rates(is_joint=decoder == "bp4", has_traps=decoder != "mwpm")
        results = distill_core.sweep(
            code, decoder=decoder, noise=list(noises.values()), state="bell", method="anneal",
            rel_error=0.35, max_seconds=600, seed=1, workers=1,
        )  # fmt: skip
        for noise, (count, error), result in zip(noises, counts, results, strict=True):
            value, low, high = result.logical_error_rate[0]
            # The count has an error of its own, which can exceed the width of the interval.
            reach = math.hypot(high - value if count > value else value - low, 2 * error)
            held.append((low <= count <= high, abs(count - value) <= reach))
            word = "yes" if held[-1][0] else "within the count's error" if held[-1][1] else "no"
            print(
                f"| {name} | {noise} | {count:.3e} ± {2 * error / count:.0%} "
                f"| {value:.3e} [{low:.3e}, {high:.3e}] | {word} |",
                flush=True,
            )
    strictly, loosely = np.sum(held, axis=0)
    print(f"\n{strictly} of {len(held)} hold the count, and {loosely} within its own error.")


if __name__ == "__main__":
    main(sys.argv[1:])
