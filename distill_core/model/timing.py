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
        measure: One measurement, if that takes another time than `cycle`; see `readout`.
        attempts: How many of a node's attempts on its links dephase its stored qubits to 1/e.
        ports: How many links a node can try at once.
        cutoff: A pair or a state that has waited longer is dropped, and made again.
    """

    period: float = 1e-6
    cycle: float = 1e-6
    t1: float = math.inf
    t2: float = math.inf
    speed: float = 2e5
    measure: float | None = None
    attempts: float = math.inf
    ports: float = math.inf
    cutoff: float = math.inf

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
            ("measure", 0, _LONGEST, "s"),
            ("attempts", _SHORTEST, math.inf, "attempts"),
            ("ports", 1, math.inf, "links"),
            ("cutoff", 0, math.inf, "s"),
        ):
            if (value := getattr(self, name)) is not None and not low <= value <= high:
                raise InputError(
                    f"timing: {name} = {value:g} {unit} is out of range: {low:g} to {high:g}"
                )
        if self.t2 > 2 * self.t1:
            raise InputError("timing: t2 can be at most 2 t1")
        if self.ports < math.inf and self.ports % 1:
            raise InputError(f"timing: ports must be a whole number, not {self.ports:g}")

    @property
    def readout(self) -> float:
        """The time of one measurement."""
        return self.cycle if self.measure is None else self.measure

    @property
    def _machine_values(self) -> list[tuple[str, float, str]]:
        """Those that only a protocol which takes the `machine` honours, if they are given."""
        units = {"measure": "s", "attempts": "", "ports": "", "cutoff": "s"}
        values = [(name, getattr(self, name), unit) for name, unit in units.items()]
        return [each for each in values if each[1] not in (None, math.inf)]

    @property
    def name(self) -> str:
        """The spec that gives this timing, with every value up to `speed` stated."""
        times = {"period": self.period, "cycle": self.cycle, "t1": self.t1, "t2": self.t2}
        values = [(name, value, "s") for name, value in times.items()]
        return ",".join(
            f"{name}={value:.12g}{unit}" if math.isfinite(value) else f"{name}=inf"
            for name, value, unit in [*values, ("speed", self.speed, "km/s"), *self._machine_values]
        )

    def decay(self, seconds: float) -> Noise:
        """What waiting does to a qubit: amplitude and phase damping, Pauli-twirled."""
        flip = -math.expm1(-seconds / self.t1) / 4
        dephase = max(0.0, -math.expm1(-seconds / self.t2) / 2 - flip)
        return Noise([flip, flip, dephase], name="memory")
