"""What is asked."""

from __future__ import annotations

import dataclasses
import math
import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from distill_core import Experiment, GateRates, experiment

Options = Mapping[str, Any]
"""Keyword arguments of `distill_core.run`."""

LEAST_TARGET = 1e-30  # as far as exact levels are held to keep their digits
# The qubits that a party is taken to have if no limit is given. The clock is slow with many.
_AMPLE_MEMORY, _AMPLE_MEMORY_WITH_TIMING = 20_000, 1000


@dataclass(frozen=True)
class Question:
    """A target on a machine.

    Attributes:
        target: The infidelity that each copy may have.
        setting: The state, network, hardware and timing.
        seed: From which every run's seed follows.
        memory: The qubits that a party may hold, if there is a limit.
        hub_memory: The same for the hub.
        output: `bare` or `encoded`, to rank only the protocols that deliver that.
        workers: For the long runs.
        store: Where the runs keep their counts.
        only: `hub` or `rivals`, to search the hub's protocol alone, or all but that.
    """

    target: float
    setting: Options
    seed: int
    memory: int | None = None
    hub_memory: int | None = None
    output: str | None = None
    workers: int | None = None
    store: str | None = None
    only: str | None = None

    @cached_property
    def bare(self) -> Experiment:
        """The setting's parts."""
        return experiment(protocol="bare", **self.setting)

    @cached_property
    def without_decay(self) -> Experiment:
        """The same with memories that last, and no cutoff."""
        if (timing := self.bare.timing) is None:
            return self.bare
        endless = dict.fromkeys(("t1", "t2", "attempts", "cutoff"), math.inf)
        return dataclasses.replace(self.bare, timing=dataclasses.replace(timing, **endless))

    def changed(self, **parts: object) -> Question:
        """The question with other parts in its setting. None takes a part away."""
        setting = {
            name: part for name, part in {**self.setting, **parts}.items() if part is not None
        }
        return dataclasses.replace(self, setting=setting)

    @property
    def is_timed(self) -> bool:
        """Whether protocols are ranked by states a second, and not by yield."""
        return self.bare.timing is not None

    @property
    def has_rivals(self) -> bool:
        """Whether the rivals of the hub's protocol are searched. They deliver bare copies."""
        return self.output != "encoded" and self.only != "hub"

    @property
    def gates(self) -> GateRates:
        """The noise of local operations; all 0 if the hardware does not state it."""
        rates = self.bare.hardware.gate_rates if self.bare.hardware else None
        return rates or GateRates(0.0, 0.0, 0.0, 0.0)

    @property
    def has_gate_noise(self) -> bool:
        return self.bare.hardware is not None and not self.bare.hardware.is_perfect

    @property
    def has_source_noise(self) -> bool:
        return self.bare.source_noise is not None and not self.bare.source_noise.is_perfect

    @property
    def has_decay(self) -> bool:
        """Whether qubits decay while they wait."""
        timing = self.bare.timing
        return timing is not None and min(timing.t1, timing.t2, timing.attempts) < math.inf

    @property
    def is_one_network(self) -> bool:
        """Whether the hub's protocol must be sampled as a whole, and not link by link."""
        return self.has_gate_noise or self.has_source_noise or self.has_decay

    @cached_property
    def hub_links(self) -> int:
        """How many parties the hub has a link to."""
        return sum(map(bool, self.bare.routes))

    @property
    def shares_hub(self) -> bool:
        """Whether a party sits at the hub, and `memory` is the hub's too."""
        return self.hub_memory is None and self.hub_links < self.bare.state.parties

    @property
    def most_memory(self) -> int:
        """The qubits of a party that the search may use."""
        return self.memory or (_AMPLE_MEMORY_WITH_TIMING if self.is_timed else _AMPLE_MEMORY)

    def at_hub(self, memory: int) -> float:
        """The hub's qubits, if each party has so many."""
        return memory if self.shares_hub else self.hub_memory or math.inf

    def command(self, options: Options) -> str | None:
        """The command line of `run`, unless a part is an object that has no spec."""
        parts = {**options, **self.setting, **options}
        parts["seed"] = parts.pop("seed", self.seed)
        if self.store is not None:
            parts["store"] = self.store
        words = ["distill", "run"]
        for name, value in parts.items():
            for party, spec in (value if name == "links" else {"": value}).items():
                if not isinstance(spec, str | int | float | os.PathLike):
                    return None
                if name == "links":
                    words += ["--link", f"{party}={spec}"]
                else:
                    words += [f"--{name.replace('_', '-')}", str(spec)]
        return shlex.join(words)
