"""Reads `--timing`, whose numbers have units."""

import math
import re

from distill_core.errors import InputError
from distill_core.model.timing import Timing
from distill_core.registry.spec import nearest

_SECONDS = {
    "ps": 1e-12, "ns": 1e-9, "us": 1e-6, "\N{MICRO SIGN}s": 1e-6,
    "\N{GREEK SMALL LETTER MU}s": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0,
}  # fmt: skip
_KM_A_SECOND = {"m/s": 1e-3, "km/s": 1.0, "km/ms": 1e3, "km/us": 1e6, "c": 299_792.458}
_UNITS = {
    **dict.fromkeys(("period", "cycle", "t1", "t2", "measure", "cutoff"), _SECONDS),
    **{"speed": _KM_A_SECOND, "attempts": {"": 1.0}, "ports": {"": 1.0}},
}
_QUANTITY = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\D*)")


def _quantity(name: str, text: str) -> float:
    if text.lower() in ("inf", "infinity"):
        return math.inf
    found, units = _QUANTITY.fullmatch(text), _UNITS[name]
    if found and (found[2] in units or (not found[2] and float(found[1]) == 0)):
        return float(found[1]) * units.get(found[2], 0)
    if "" in units:
        raise InputError(f"timing: {name} is a number with no unit, not {text!r}")
    example = "2e5km/s or 0.67c" if name == "speed" else "10us, 1s or inf"
    raise InputError(f"timing: {name} needs a number and a unit, such as {example}, not {text!r}")


def get_timing(value: Timing | str) -> Timing:
    """Timing from a spec or an object. With t1 alone, t2 is its limit of 2 t1.

    >>> get_timing("period=10ns,t2=2s").name
    'period=1e-08s,cycle=1e-06s,t1=inf,t2=2s,speed=200000km/s'
    """
    if isinstance(value, Timing):
        return value
    values: dict[str, float] = {}
    for item in filter(str.strip, str(value).split(",")):
        key, equals, text = item.partition("=")
        name = key.strip().lower()
        if not equals:
            raise InputError(f"timing is NAME=VALUE, as in period=1us,t2=1s, not {item!r}")
        if name not in _UNITS:
            raise InputError(f"timing: there is no option {name!r}; {nearest(name, _UNITS)}")
        if name in values:
            raise InputError(f"timing: {name} is given twice")
        values[name] = _quantity(name, text.strip())
    if values.get("t2") == math.inf > values.get("t1", math.inf):
        raise InputError("timing: t2 can be at most 2 t1; leave it out for that limit")
    return Timing(**values)
