"""What is asked, and how one protocol is run on it."""

from __future__ import annotations

import os
import shlex
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from distill_core import Experiment, Result, experiment, run

Options = Mapping[str, Any]
"""Keyword arguments of `distill_core.run`."""

USUAL_MEMORY = 1000  # how far chains and families of codes are followed if no limit is given


@dataclass(frozen=True)
class Question:
    """A target on a network.

    Attributes:
        target: The infidelity that each copy may have.
        memory: The qubits that a party may hold, if there is a limit.
        setting: The state, network, hardware and timing.
        seed: From which every run's seed follows.
        workers: For the long runs.
    """

    target: float
    memory: int | None
    setting: Options
    seed: int
    workers: int | None = None

    @cached_property
    def bare(self) -> Experiment:
        """The setting's parts."""
        return experiment(protocol="bare", **self.setting)

    @property
    def has_gate_noise(self) -> bool:
        """Whether local operations are noisy."""
        return self.bare.hardware is not None and not self.bare.hardware.is_perfect

    @property
    def has_source_noise(self) -> bool:
        """Whether the raw copies are noisy."""
        return self.bare.source_noise is not None and not self.bare.source_noise.is_perfect

    @property
    def has_decay(self) -> bool:
        """Whether qubits decay while they wait."""
        timing = self.bare.timing
        return timing is not None and min(timing.t1, timing.t2) < float("inf")

    @property
    def is_one_network(self) -> bool:
        """Whether the hub's protocol must be sampled as a whole, and not link by link."""
        return self.has_gate_noise or self.has_source_noise or self.has_decay

    def run(self, options: Options, seconds: float | None = None, *, long: bool = False) -> Result:
        """One protocol. Short runs stay in this process, since workers take longer to start."""
        where = {"workers": self.workers} if long else {"executor": "inline"}
        return run(**{"seed": self.seed, **self.setting, **options}, **where, max_seconds=seconds)

    def command(self, options: Options) -> str | None:
        """The command line of `run`, unless a part is an object that has no spec."""
        words = ["distill", "run"]
        for name, value in {**options, **self.setting}.items():
            specs = value if name == "links" else {"": value}
            for party, spec in specs.items():
                if not isinstance(spec, str | int | float | os.PathLike):
                    return None
                if name == "links":
                    words += ["--link", f"{party}={spec}"]
                else:
                    words += [f"--{name.replace('_', '-')}", str(spec)]
        return shlex.join(words if "seed" in options else [*words, "--seed", str(self.seed)])


class TimeBudget:
    """The time that is allowed. Each part of the search may run until some share of it is gone."""

    def __init__(self, seconds: float, on_step: Callable[[str], None] | None = None) -> None:
        self.seconds, self._start, self._on_step = seconds, time.monotonic(), on_step
        self.ran_out, self.step = False, ""

    def starts(self, step: str) -> None:
        """Tell whoever is waiting what comes next."""
        self.step = step
        if self._on_step is not None:
            self._on_step(step)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def left(self, share: float) -> float:
        """The seconds until that share is gone."""
        return share * self.seconds - self.elapsed

    def is_past(self, share: float) -> bool:
        """Whether that share is gone, so that the caller cuts its work short."""
        is_past = self.left(share) <= 0
        self.ran_out |= is_past
        return is_past
