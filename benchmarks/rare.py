"""How soon rare failures get an answer, on two workers and with the default method, `auto`.

`python benchmarks/rare.py` runs every case, and `python benchmarks/rare.py bb288` one of them.
"""

import argparse
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import distill_core
from harness import Row, Scale


@dataclass(frozen=True)
class Case:
    """A point, with the precision that it is to reach and the time that it has."""

    code: str
    decoder: str
    rate: float
    rel_error: float
    seconds: int
    gate_noise: float | None = None
    seeds: int = 1

    def __str__(self) -> str:
        point = f"`{self.code}`, `{self.decoder}`, p = {self.rate}"
        if self.gate_noise:
            point += f", `ghz:4`, gates at {self.gate_noise}, `--rounds auto`"
        precision = "a factor of 2" if self.rel_error == FACTOR_OF_2 else f"{self.rel_error:.0%}"
        return f"{point}, to {precision}"


FACTOR_OF_2 = 0.99  # the upper end is the farther one
CASES = {
    "toric13": Case("toric:13", "mwpm", 0.01, 0.25, 60),
    "bposd": Case("bb144", "bposd", 0.003, 0.25, 60),
    "bp4": Case("bb144", "bp4", 0.003, 0.35, 60),
    "bb288": Case("bb288", "bp4", 0.03, FACTOR_OF_2, 300, seeds=3),
    "circuit": Case("toric:7", "mwpm", 0.005, FACTOR_OF_2, 300, gate_noise=3e-4),
}


def _measured(case: Case, seed: int) -> str:
    circuit = {"gate_noise": case.gate_noise, "state": "ghz:4", "rounds": "auto"}
    result = distill_core.run(
        case.code,
        decoder=case.decoder,
        noise=f"depolarizing:{case.rate}",
        rel_error=case.rel_error,
        max_seconds=case.seconds * Scale.share,
        workers=2,
        seed=seed,
        **(circuit if case.gate_noise else {}),
    )
    name, (value, low, high) = "p_L", result.logical_error_rate[0]
    if case.gate_noise:
        name, (value, low, high) = "infidelity", result.infidelity
    ending = "" if result.stopped == "precision" else ", when the time ran out"
    return (
        f"{name} = {value:.2e} [{low:.2e}, {high:.2e}] by `{result.method}` "
        f"in {result.seconds:.0f} s{ending}"
    )


def measure(names: Iterable[str] = CASES) -> Iterator[Row]:
    """A row for each case and seed, which stops as soon as it has its precision."""
    for name in names:
        case = CASES[name]
        for seed in range(1, case.seeds + 1):
            yield f"{case}, seed {seed}" if case.seeds > 1 else str(case), _measured(case, seed)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", choices=CASES)
    chosen = parser.parse_args().case
    for row in measure([chosen] if chosen else CASES):
        print(*row, sep=": ", flush=True)
