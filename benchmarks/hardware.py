"""Start-up, memory and speed with a noisy source and with noisy gates.

    python benchmarks/hardware.py

Each run has a process of its own and samples in it. Times are its CPU time.
"""

import time
from collections.abc import Iterator
from typing import Any

import distill_core
from harness import Measured, Row, circuit, isolated, scaled

GATES = {"noise": "depolarizing:0.01", "gate_noise": 1e-3, "rounds": "auto"}


def _run(code: str, shots: int, **options: Any) -> Measured:
    start = time.process_time()
    result = distill_core.run(code, shots=shots, seed=1, executor="inline", **options)
    return Measured(result.shots, result.failures or 0, time.process_time() - start)


def _sampling(code: str, shots: int, **options: Any) -> Measured:
    """A run less its start-up, which a run of one shot measures once the imports are done."""
    _run(code, 1, **options)
    start_up = _run(code, 1, **options).seconds
    whole = _run(code, shots, **options)
    return whole._replace(seconds=max(whole.seconds - start_up, 1e-3))


def _start_up() -> Iterator[Row]:
    for options in (GATES | {"rounds": 2}, {}):  # Numba compiles its kernels once for all runs.
        isolated(_run, "bb72", 1, **options)
    source = {"source_noise": "depolarizing:0.001"}
    for case, code, options in (
        ("bb144, ghz:3, gates, 12 rounds", "bb144", GATES),
        ("steane, ghz:428, source noise", "steane", source | {"state": "ghz:428"}),
        ("steane, ghz:1712, source noise", "steane", source | {"state": "ghz:1712"}),
    ):
        yield f"to the first shot: {case}", f"{isolated(_run, code, 1, **options).seconds:.1f} s"


def _memory() -> Iterator[Row]:
    for case, code, shots, options in (
        ("bb144, ghz:50, gates 1e-4", "bb144", 256, {"state": "ghz:50", "gate_noise": 1e-4}),
        ("surface:15, ghz:3, gates 1e-3", "surface:15", 8192, {}),
    ):
        run = isolated(_run, code, scaled(shots), **GATES | options)
        measured = f"{run.memory:.0f} MB, {run.seconds:.0f} s for {run.shots:,} shots"
        yield f"{case}, `--rounds auto`", measured


def _growth() -> Iterator[Row]:
    """Four times the parties, or the rounds, should take four times as long."""
    for code, decoder, shots, name, values in (
        ("surface:5", "mwpm", 20_000, "state", ("ghz:10", "ghz:40")),
        ("surface:5", "mwpm", 50_000, "rounds", (10, 40)),
        ("bb72", "bp4", 512, "state", ("ghz:20", "ghz:80")),
        ("bb72", "bp4", 1024, "rounds", (24, 96)),
    ):
        options = GATES | {"decoder": decoder, "gate_noise": 1e-4}
        few, many = (
            isolated(circuit, code, scaled(shots), **options | {name: value}) for value in values
        )
        yield (
            f"{code}, {decoder}, gates 1e-4, {name} from {values[0]} to {values[1]}",
            f"{few.speed / many.speed:.1f} times the time a shot; "
            f"{few.memory:.0f} and {many.memory:.0f} MB",
        )


def _speed() -> Iterator[Row]:
    for noise in ("depolarizing:0.01", "depolarizing:0.03"):
        plain = {"noise": noise, "method": "direct"}
        fast = isolated(_sampling, "bb144", scaled(4e6), **plain)
        noisy = isolated(_sampling, "bb144", scaled(4e5), source_noise="depolarizing:0.01", **plain)
        yield (
            f"bb144, ghz:3, source 0.01, links {noise}",
            f"{fast.speed / noisy.speed:.0f} times the fast path's time a shot: {noisy}",
        )


def measure() -> Iterator[Row]:
    """Each case, and what was measured."""
    for part in (_start_up, _memory, _growth, _speed):
        yield from part()


if __name__ == "__main__":
    for case, measured in measure():
        print(f"| {case} | {measured} |", flush=True)
