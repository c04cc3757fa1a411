"""The answer to one experiment."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypedDict

from distill_core.errors import InputError
from distill_core.model.tally import PlainData

if TYPE_CHECKING:
    import numpy as np
    import stim
    from numpy.typing import NDArray

    from distill_core.builtin.output_state.forms import OutputState
    from distill_core.model.error_table import ErrorTable
    from distill_core.model.noise import Noise

FORMAT = 1
_WIDE = 10  # the ratio of an interval's ends; four failures give a little less


class Interval(NamedTuple):
    """An estimate with its 95% interval. All three are equal when it is exact.

    Attributes:
        value: The estimate. It means little if the interval `is_wide`.
        low: The lower end.
        high: The upper end.
    """

    value: float
    low: float
    high: float

    @staticmethod
    def exact(value: float) -> Interval:
        """A value with no uncertainty.

        Args:
            value: The value.
        """
        return Interval(value, value, value)

    @property
    def half_width(self) -> float:
        """The distance from the value to the farther end."""
        return max(self.high - self.value, self.value - self.low)

    @property
    def is_wide(self) -> bool:
        """Whether the ends are over a factor of 10 apart, so that only they should be quoted."""
        return self.high > _WIDE * self.low

    def scaled(self, factor: float) -> Interval:
        """The interval of a multiple.

        Args:
            factor: A number that is not negative.
        """
        return Interval(self.value * factor, self.low * factor, self.high * factor)


class CodeSummary(TypedDict):
    """A code's name, and its [[n,k,d]]. `d` is None if it is not known."""

    name: str
    n: int
    k: int
    d: int | None


class StateSummary(TypedDict):
    """A state's name, and its number of parties."""

    name: str
    parties: int


class Qubits(TypedDict):
    """The most qubits that one party, and the hub, must hold at once, ancillas included."""

    party: int
    hub: int


# These two have keys that are Python keywords.
BareHeralded = TypedDict("BareHeralded", {"infidelity": float, "yield": float})
LinkCost = TypedDict(
    "LinkCost",
    {
        "from": str,
        "to": str,
        "noise": str,
        "cost": float | None,
        "cost_interval": dict[str, float] | None,
    },
)

_INTERVALS = (
    "infidelity", "infidelity_per_copy", "acceptance", "yield_interval",
    "infidelity_bound_interval", "states_per_second",
)  # fmt: skip


class _HoldsOutput:
    """Keeps the output state in a slot, so that `vars` gives a result's fields alone."""

    __slots__ = ("_output",)

    def __setstate__(self, state: PlainData | tuple[PlainData, PlainData]) -> None:
        """Pickle's own way with slots is refused by a frozen class."""
        for part in state if isinstance(state, tuple) else [state]:
            for name, value in part.items():
                object.__setattr__(self, name, value)


@dataclass(frozen=True)
class Result(_HoldsOutput):
    """How good the distilled copies are, and what they cost.

    The attributes are the keys of `distill run --json`, with `yield_` for `yield`. The manual's
    page on running explains each. `shots_per_second`, the decoder's speed, is left out of the JSON
    and of comparisons, so that a seed repeats all of those but `seconds`.
    """

    code: CodeSummary
    state: StateSummary
    decoder: str
    decoder_settings: PlainData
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
    links: list[LinkCost]
    costliest_link: LinkCost | None
    notes: list[str]
    protocol: str = "hub"
    timing: str | None = None
    bare_heralded: BareHeralded | None = None
    hashing_yield: float | None = None
    yield_interval: Interval | None = None
    infidelity_bound_interval: Interval | None = None
    assumption_free_limit: float | None = None
    states_per_second: Interval | None = None
    latency: float | None = None
    qubits: Qubits | None = None
    withdrawn: str | None = None
    shots_per_second: float | None = dataclasses.field(default=None, compare=False)

    # The display is imported late, since it is built on this class.
    def __repr__(self) -> str:
        from distill_core.builtin.display.results import result_repr

        return result_repr(self)

    def _repr_html_(self) -> str:
        from distill_core.builtin.display.results import result_html

        return result_html(self)

    def _output_state(self) -> OutputState:
        if self.withdrawn:
            raise InputError(f"this result is withdrawn: {self.withdrawn}")
        output: OutputState | None = getattr(self, "_output", None)
        if output is None:
            raise InputError(
                "this result does not hold its copies' errors: its protocol gives none for these "
                "options, as when blocks decay while they wait for an answer; or it was rebuilt "
                "from its fields, or stored by an earlier release, so run it again"
            )
        return output

    def logical_channel(self, party: int) -> ErrorTable:
        """The paper's p(a,b): the Pauli errors left on one party's k qubits, with their chances.

        Where the parties' errors are not independent, as with noisy gates, it is the channel on
        one copy that lays each error on the fewest parties, and its notes say so.

        Args:
            party: Counting from 1.
        """
        return self._output_state().logical_channel(party)

    def copy_errors(self, copy: int | None = None) -> ErrorTable:
        """The errors of one delivered copy, with a letter for each party, and their chances.

        Errors that differ by a stabilizer give the same state, so a lightest one stands for all.

        Args:
            copy: Counting from 1. By default one taken at random, as in `infidelity_per_copy`.
        """
        return self._output_state().copy_errors(copy)

    def density_matrix(self, copy: int | None = None) -> NDArray[np.complex128]:
        """One delivered copy, for up to 10 parties. Party 1 is the first tensor factor.

        Args:
            copy: Counting from 1. By default one taken at random.
        """
        return self._output_state().density_matrix(copy)

    def to_stim(self, copy: int | None = None) -> stim.Circuit:
        """A circuit that prepares one delivered copy with its errors. Party 1 has qubit 0.

        With over 10 parties that fail independently, each gets its own mean channel. That is right
        to first order, and exact for a named copy if no block ends outside the code space.

        Args:
            copy: Counting from 1. By default one taken at random.
        """
        return self._output_state().to_stim(copy)

    def to_noise(self) -> Noise:
        """The copies' errors as the `source_noise` of another run, which also takes a result."""
        return self._output_state().to_noise()

    def to_json(self) -> PlainData:
        """The object that `--json` prints."""
        keys: PlainData = {"format": FORMAT}
        for field in (each for each in dataclasses.fields(self) if each.compare):
            value = getattr(self, field.name)
            keys[field.name.rstrip("_")] = value._asdict() if isinstance(value, Interval) else value
        keys["logical_error_rate"] = [rate._asdict() for rate in self.logical_error_rate]
        return keys

    @staticmethod
    def from_json(data: PlainData) -> Result:
        """The inverse of `to_json`.

        Args:
            data: What `to_json` or `--json` gave, in this release or an earlier one.
        """
        names = {field.name.rstrip("_"): field.name for field in dataclasses.fields(Result)}
        values = {name: data[key] for key, name in names.items() if key in data}
        values |= {name: Interval(**values[name]) for name in _INTERVALS if values.get(name)}
        values["logical_error_rate"] = [Interval(**rate) for rate in values["logical_error_rate"]]
        return Result(**values)
