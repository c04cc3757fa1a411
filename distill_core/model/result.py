"""The answer to one experiment."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any, NamedTuple

FORMAT = 1


class Interval(NamedTuple):
    """An estimate with its 95% interval. All three are equal when it is exact."""

    value: float
    low: float
    high: float

    @staticmethod
    def exact(value: float) -> Interval:
        """A value with no uncertainty."""
        return Interval(value, value, value)

    @property
    def half_width(self) -> float:
        """The distance from the value to the farther end."""
        return max(self.high - self.value, self.value - self.low)


@dataclass(frozen=True)
class Result:
    """How good the distilled copies are, and what they cost.

    The attributes are the keys of `distill run --json`, with `yield_` for `yield`.
    """

    code: dict[str, Any]
    state: dict[str, Any]
    decoder: str
    decoder_settings: dict[str, Any]
    noise: str
    link_noise: dict[str, str]
    topology: str
    source_noise: str | None
    gate_noise: str | None
    rounds: int
    decoding: str
    method: str
    shots: int
    failures: int | None
    stopped: str
    seconds: float
    seed: int
    versions: dict[str, str]
    infidelity: Interval
    infidelity_per_copy: Interval
    logical_error_rate: list[Interval]
    infidelity_bound: float
    bare_infidelity: float
    bare_infidelity_k: float
    acceptance: Interval
    yield_: float
    costs: dict[str, int]
    routes: list[list[str]]
    links: list[dict[str, Any]]
    costliest_link: dict[str, Any] | None
    notes: list[str]

    def to_json(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        keys: dict[str, Any] = {"format": FORMAT}
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if isinstance(value, Interval):
                value = value._asdict()
            keys[field.name.rstrip("_")] = value
        keys["logical_error_rate"] = [rate._asdict() for rate in self.logical_error_rate]
        return keys
