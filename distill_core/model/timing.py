"""How fast the hardware is, and how long its memories last."""

from __future__ import annotations

import math
from dataclasses import dataclass

from distill_core.errors import InputError
from distill_core.model.noise import Noise

_SHORTEST, _LONGEST = 1e-18, 1e9  # seconds
_SLOWEST = 1e-9  # km a second


@dataclass(frozen=True)
class Timing:
    """Times are in seconds.

    Attributes:
        period: Between one raw copy, or one pair on a link, and the next.
        cycle: One step of gates, one reset or one measurement.
        t1: The memories' relaxation time.
        t2: Their coherence time, at most 2 t1, which is also its default.
        speed: Of qubits and messages in the fibres, in km a second.
    """

    period: float = 1e-6
    cycle: float = 1e-6
    t1: float = math.inf
    t2: float = math.inf
    speed: float = 2e5

    def __post_init__(self) -> None:
        if self.t2 == math.inf:
            object.__setattr__(self, "t2", 2 * self.t1)
        # Within these limits, no rate or latency can overflow.
        for name, low, high, unit in (
            ("period", _SHORTEST, _LONGEST, "s"),
            ("cycle", 0, _LONGEST, "s"),
            ("t1", _SHORTEST, math.inf, "s"),
            ("t2", _SHORTEST, math.inf, "s"),
            ("speed", _SLOWEST, math.inf, "km/s"),
        ):
            if not low <= (value := getattr(self, name)) <= high:
                raise InputError(
                    f"timing: {name} = {value:g} {unit} is out of range: {low:g} to {high:g}"
                )
        if self.t2 > 2 * self.t1:
            raise InputError("timing: t2 can be at most 2 t1")

    @property
    def name(self) -> str:
        """The spec that gives this timing, with every value stated."""
        times = {"period": self.period, "cycle": self.cycle, "t1": self.t1, "t2": self.t2}
        values = [(name, value, "s") for name, value in times.items()]
        return ",".join(
            f"{name}={value:.12g}{unit}" if math.isfinite(value) else f"{name}=inf"
            for name, value, unit in [*values, ("speed", self.speed, "km/s")]
        )

    def decay(self, seconds: float) -> Noise:
        """What waiting does to a qubit: amplitude and phase damping, Pauli-twirled."""
        flip = -math.expm1(-seconds / self.t1) / 4
        dephase = max(0.0, -math.expm1(-seconds / self.t2) / 2 - flip)
        return Noise([flip, flip, dephase], name="memory")
