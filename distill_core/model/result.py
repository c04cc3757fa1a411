"""The answer to one experiment."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypedDict, cast

from distill_core.features import feature
from distill_core.model.interval import Interval
from distill_core.model.tally import PlainData

if TYPE_CHECKING:
    import numpy as np
    import stim
    from numpy.typing import NDArray

    from distill_core.model.error_table import ErrorTable
    from distill_core.model.noise import Noise

FORMAT = 1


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


@dataclass(frozen=True)
class Result:
    """How good the distilled copies are, and what they cost.

    The attributes are the keys of `distill run --json`, with `yield_` for `yield`. The manual's
    page on results explains each. `shots_per_second`, the decoder's speed, is left out of the JSON
    and of comparisons, so that a seed repeats all of those but `seconds`.
    """

    # What the protocol delivered lies in a slot, so that `vars` gives the fields alone.
    __slots__ = ("__dict__", "__weakref__", "_delivered")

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
    memory_limit: int | None = None
    hub_memory_limit: int | None = None
    output: str | None = None
    party_rounds: int | None = None
    latency_median: float | None = None
    latency_99: float | None = None
    has_pair_links: bool = False
    distills: bool = True

    def __setstate__(self, state: PlainData | tuple[PlainData, PlainData]) -> None:
        """Pickle's own way with slots is refused by a frozen class."""
        for part in state if isinstance(state, tuple) else [state]:
            for name, value in part.items():
                object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        return str(feature("display").result_repr(self))

    def _repr_html_(self) -> str:
        return str(feature("display").result_html(self))

    def logical_channel(self, party: int) -> ErrorTable:
        """The paper's p(a,b): the Pauli errors left on one party's k qubits, with their chances.

        Where the parties' errors are not independent, as with noisy gates, it is the channel on
        one copy that lays each error on the fewest parties, and its notes say so.

        Args:
            party: Counting from 1.
        """
        return cast("ErrorTable", feature("output_state").logical_channel(self, party))

    def copy_errors(self, copy: int | None = None) -> ErrorTable:
        """The errors of one delivered copy, with a letter for each party, and their chances.

        Errors that differ by a stabilizer give the same state, so a lightest one stands for all.

        Args:
            copy: Counting from 1. By default one taken at random, as in `infidelity_per_copy`.
        """
        return cast("ErrorTable", feature("output_state").copy_errors(self, copy))

    def density_matrix(self, copy: int | None = None) -> NDArray[np.complex128]:
        """One delivered copy, for up to 10 parties. Party 1 is the first tensor factor.

        Args:
            copy: Counting from 1. By default one taken at random.
        """
        return cast("NDArray[np.complex128]", feature("output_state").density_matrix(self, copy))

    def to_stim(self, copy: int | None = None) -> stim.Circuit:
        """A circuit that prepares one delivered copy with its errors. Party 1 has qubit 0.

        With over 10 parties that fail independently, each gets its own mean channel. That is right
        to first order, and exact for a named copy if no block ends outside the code space.

        Args:
            copy: Counting from 1. By default one taken at random.
        """
        return cast("stim.Circuit", feature("output_state").to_stim(self, copy))

    def to_noise(self) -> Noise:
        """The copies' errors as the `source_noise` of another run, which also takes a result."""
        return cast("Noise", feature("output_state").to_noise(self))

    def to_json(self) -> PlainData:
        """The object that `--json` prints."""
        keys: PlainData = {"format": FORMAT}
        for field in (each for each in dataclasses.fields(self) if each.compare):
            value = getattr(self, field.name)
            keys[field.name.rstrip("_")] = value._asdict() if isinstance(value, Interval) else value
        keys["logical_error_rate"] = [rate._asdict() for rate in self.logical_error_rate]
        keys["notes"] = list(map(str, self.notes))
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
