"""The channels of real links."""

import math
import re

from distill_core import InputError, Noise, probability
from distill_network.rate_tables import rates as rates

_SECONDS = {
    "ps": 1e-12, "ns": 1e-9, "us": 1e-6, "\N{MICRO SIGN}s": 1e-6,
    "\N{GREEK SMALL LETTER MU}s": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0,
}  # fmt: skip


def _require_not_negative(**values: float) -> None:
    for name, value in values.items():
        if value < 0:
            raise InputError(f"{name} = {value:g} cannot be negative")


def biased(p: float, eta: float) -> Noise:
    """Pauli noise with Z more likely than X and Y.

    Args:
        p: The probability of an error on a qubit.
        eta: pz / (px + py); 0.5 is depolarizing.
    """
    _require_not_negative(eta=eta)
    flip = probability(p, "p") / (2 * (eta + 1))
    return Noise([flip, flip, p * (eta / (eta + 1))])


def dephasing(p: float) -> Noise:
    """Z with probability p."""
    return Noise([0, 0, probability(p, "p")])


def bitflip(p: float) -> Noise:
    """X with probability p."""
    return Noise([probability(p, "p"), 0, 0])


def _in_one_unit(**times: str | float | None) -> dict[str, float]:
    """The times that are given. All have units, or none has, though 0 and inf need none."""
    values, has_unit = {}, set()
    for name, time in times.items():
        if time is None:
            continue
        found = re.fullmatch(rf"(.+?)\s*({'|'.join(_SECONDS)})?", str(time).strip())
        try:
            values[name] = float(found[1]) * _SECONDS.get(found[2], 1) if found else math.nan
        except ValueError:
            values[name] = math.nan
        if not found or math.isnan(values[name]) or (name == "t" and math.isinf(values[name])):
            raise InputError(f"{name} must be a time such as 2 or 10ms, not {time!r}")
        if 0 < values[name] < math.inf:
            has_unit.add(bool(found[2]))
    if len(has_unit) > 1:
        raise InputError("give every time a unit, as in idle:t=1ms,t2=1s, or none of them")
    return values


def idle(t: str | float, t1: str | float | None = None, t2: str | float | None = None) -> Noise:
    """Waiting in a memory: amplitude and phase damping, Pauli-twirled.

    Args:
        t: The wait. The times all have units, as in 10ms, or are all in the same one.
        t1: The relaxation time; by default infinite.
        t2: The coherence time, at most 2 t1, which is its default.
    """
    if t1 is None and t2 is None:
        raise InputError("give t1, t2 or both, as in idle:t=1,t2=100")
    times = _in_one_unit(t=t, t1=t1, t2=t2)
    t, t1 = times["t"], times.get("t1", math.inf)
    t2 = times.get("t2", 2 * t1)
    _require_not_negative(t=t)
    if not 0 < t2 <= 2 * t1 * (1 + 1e-12):  # units round
        raise InputError("t1 and t2 must be above 0, and t2 at most 2 t1")
    flip = -math.expm1(-t / t1) / 4
    return Noise([flip, flip, max(0, -math.expm1(-t / t2) / 2 - flip)])


def teleport(fidelity: float) -> Noise:
    """Teleportation over Werner pairs, which depolarizes at 1 - fidelity.

    Args:
        fidelity: Of each pair with the Bell state.
    """
    return Noise([(1 - probability(fidelity, "fidelity")) / 3] * 3)


def erasure(p: float) -> Noise:
    """Heralded loss with probability p. For Pauli noise too: erasure:0.1+depolarizing:0.01."""
    return Noise(erasure=probability(p, "p"))


def fiber(km: float, db_per_km: float = 0.2) -> Noise:
    """Heralded loss in a fibre."""
    _require_not_negative(km=km, db_per_km=db_per_km)
    return Noise(erasure=-math.expm1(-km * db_per_km * math.log(10) / 10), km=km)
