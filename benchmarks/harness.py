"""Runs one measurement in a fresh process, so that its peak memory is its own.

The first release runs this file too, so it keeps to that release's public names.
"""

import json
import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import distill_core
from distill_core import Interval
from distill_core.algebra import pack, unpack_rows

Row = tuple[str, str]  # a case, and what was measured

_UNTIMED_BLOCK = 1 << 32


class Scale:
    """How long the measurements are. `--quick` shortens them, to see that they run."""

    share = 1.0
    turns = 3  # the sides of a ratio alternate, so that a busy spell of the machine falls on all


def scaled(shots: float) -> int:
    return max(1, round(shots * Scale.share))


class Measured(NamedTuple):
    """Shots, failures and seconds, and peak memory in MB."""

    shots: int
    failures: int
    seconds: float
    rate: Interval | None = None
    memory: float = 0

    @property
    def speed(self) -> float:
        return self.shots / self.seconds

    def __add__(self, other: Any) -> "Measured":
        sums = (self.shots + other.shots, self.failures + other.failures)
        return Measured(*sums, self.seconds + other.seconds, None, max(self.memory, other.memory))

    def __str__(self) -> str:
        speed = f"{self.speed:,.0f}" if self.speed >= 100 else f"{self.speed:.1f}"
        return f"{speed}/s, {self.failures:,} of {self.shots:,} fail, {self.memory:.0f} MB"


Side = Callable[[int], Measured]  # from a seed


def by_turns(*sides: Side) -> list[Measured]:
    turns = [[side(seed) for side in sides] for seed in range(Scale.turns)]
    return [sum(runs[1:], runs[0]) for runs in zip(*turns, strict=True)]


def times(mine: Measured, theirs: Measured) -> str:
    ratio = mine.speed / theirs.speed
    digits = 0 if ratio >= 20 else 1 if ratio >= 2 else 2
    return f"{ratio:,.{digits}f} times"


def _with_memory(function: Callable[..., Measured], *arguments: Any, **options: Any) -> Measured:
    measured = function(*arguments, **options)
    # Linux's count for this process starts from its parent's peak, and VmHWM does not.
    own = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    workers = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    return measured._replace(memory=max(own, workers) / 1024)


def isolated(function: Callable[..., Measured], *arguments: Any, **options: Any) -> Measured:
    """Call a function in a new process that has one BLAS thread."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_memory, function, *arguments, **options).result()


def distill(code: str, decoder: str, p: float, **options: Any) -> Measured:
    """The whole of `distill_core.run`, with the start of its workers, after imports and caches."""
    point = {"decoder": decoder, "noise": f"depolarizing:{p}", "method": "direct", "seed": 1}
    # Belief propagation has other kernels for bicycle codes than for the rest.
    small = "bb72" if code.startswith("bb") and "gate_noise" not in options else "surface:3"
    distill_core.run(small, decoder=decoder, shots=64, method="direct", executor="inline")
    start = time.perf_counter()
    result = distill_core.run(code, **point | {"workers": 1} | options)
    seconds = time.perf_counter() - start
    return Measured(result.shots, result.failures or 0, seconds, result.logical_error_rate[0])


def inline(code: str, shots: int, **options: Any) -> Measured:
    """A run in this process, in CPU time, after imports and caches."""
    options |= {"method": "direct", "executor": "inline"}
    distill_core.run(code, shots=64, **options)
    start = time.process_time()
    result = distill_core.run(code, shots=shots, **options)
    return Measured(result.shots, result.failures or 0, time.process_time() - start)


def decode_file(code: str, decoder: str, p: float, path: str, batch: int) -> Measured:
    """The decoder alone, on the errors in a file, so many at a time."""
    problem = distill_core.Problem.of(distill_core.get_code(code), distill_core.Noise([p / 3] * 3))
    predict = distill_core.compile_decoder(distill_core.get_decoder(decoder), problem).predict
    errors = np.load(path)
    syndromes, flips = (errors @ matrix.T % 2 for matrix in (problem.checks, problem.observables))
    predict(pack(syndromes[:64]))
    failures, seconds = 0, 0.0
    for first in range(0, len(errors), batch):
        some, start = pack(syndromes[first : first + batch]), time.perf_counter()
        answer = predict(some)
        seconds += time.perf_counter() - start
        wrong = np.bitwise_or.reduce(answer.flips ^ pack(flips[first : first + batch]))
        failures += sum(word.bit_count() for word in wrong.tolist())
    return Measured(len(errors), failures, seconds)


def circuit(code: str, shots: int, seed: int = 0, **options: Any) -> Measured:
    """Simulating and decoding a network, in CPU time. The first release cannot run this."""
    from distill_core.decoding.steps import NetworkDecoder
    from distill_core.sampling.circuit_shots import CircuitShots

    experiment = distill_core.experiment(code, **options)
    network = experiment.hardware.network(experiment)
    source, decoder = CircuitShots(network), NetworkDecoder(experiment.decoder, network)
    # A first block is not timed: touching fresh memory can take as long as decoding it.
    decoder.follow(source.block(_UNTIMED_BLOCK), source.detectors)
    blocks, failures, start = -(-shots // source.block_size), 0, time.process_time()
    for block in range(seed * blocks, (seed + 1) * blocks):
        answer = decoder.follow(source.block(block), source.detectors)
        failures += int(unpack_rows(np.bitwise_or.reduce(answer.flips) | answer.failed).sum())
    return Measured(blocks * source.block_size, failures, time.process_time() - start)


if __name__ == "__main__":
    name, arguments, options = json.loads(sys.argv[1])
    function = {each.__name__: each for each in (distill, inline, decode_file, circuit)}[name]
    print(json.dumps(_with_memory(function, *arguments, **options)))
