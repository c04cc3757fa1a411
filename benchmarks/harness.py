"""Runs one measurement in a fresh process, so that its peak memory is its own."""

import multiprocessing
import os
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import distill_core
from distill_core import Interval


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
    distill_core.run("surface:3", decoder=decoder, shots=64, method="direct", executor="inline")
    start = time.perf_counter()
    result = distill_core.run(code, **point | {"workers": 1} | options)
    seconds = time.perf_counter() - start
    return Measured(result.shots, result.failures or 0, seconds, result.logical_error_rate[0])
