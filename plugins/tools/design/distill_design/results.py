"""The answer to a design question."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from distill_core import Interrupted, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 1


@dataclass(frozen=True, kw_only=True, repr=False)
class Candidate(Result):
    """The `Result` of one protocol, with more attributes and keys.

    Attributes:
        memory: The most qubits that a party holds.
        meets_target: Whether the upper end of `infidelity_per_copy` is at most the target.
        command: The `distill run` that repeats it; None if a part was given as an object.
        circuit: The protocol as a recipe, if it is small enough to be written.
        estimated: Whether it meets the target only by an estimate, which counting does not show.
    """

    memory: int
    meets_target: bool
    command: str | None
    circuit: str | None = None
    estimated: bool = False


def candidate_of(
    result: Result, target: float, command: str | None, circuit: str | None
) -> Candidate:
    """The result as a candidate. It can still export its state."""
    candidate = Candidate(
        **{field.name: getattr(result, field.name) for field in dataclasses.fields(result)},
        memory=result.qubits["party"] if result.qubits else 1,
        meets_target=result.infidelity_per_copy.high <= target,
        command=command,
        circuit=circuit,
        estimated=result.infidelity_per_copy.high <= target < (result.assumption_free_limit or 0),
    )
    # As `copy` would, which brings along what a result holds besides its fields.
    state: Any = result.__getstate__()
    candidate.__setstate__(state)
    return candidate


class Limit(NamedTuple):
    """What easing one thing does, when nothing meets the target.

    Attributes:
        name: `gates`, `memory limit`, `hub's memory`, `memory time`, `source` or `links`.
        change: The least change that was found to meet the target, or else the largest tried.
        infidelity: For each copy, as a run then gave it.
        meets_target: Whether that is enough.
    """

    name: str
    change: str
    infidelity: float
    meets_target: bool


@dataclass(frozen=True, repr=False)
class Design:
    """What `design` found. Print it for a table. The attributes are the keys of its JSON.

    Attributes:
        target: The infidelity that each copy may have, if one was given.
        memory: The limit on a party's qubits, if there was one.
        objective: `yield`, or `states_per_second` if timing was given.
        best: The highest by the objective among those that meet the target; None if none does.
            Without a target, the one of lowest infidelity.
        front: The Pareto front of objective, memory and infidelity, from the highest objective
            down. Some of its candidates miss the target.
        nearest: If none meets the target, the one of lowest infidelity.
        limits: If none meets the target, what easing each thing does.
        notes: Caveats, and what was and was not searched.
        stopped: `complete`, `time` if any part was cut short, or `interrupt`.
        seed: Repeats the answer, unless time ran out.
        seconds: How long the search took.
        hub_memory: The limit on the hub's qubits, if there was one.
        output: `bare` or `encoded`, if only the protocols that deliver that are ranked here.
        eased: By the name of each limit, the run that confirms it.
        encoded: The ranking of encoded copies, if they are ranked apart and any protocol fits.
        undecided: The runs that would beat the best, if more samples showed that they meet the
            target.
    """

    target: float | None
    memory: int | None
    objective: str
    best: Candidate | None
    front: list[Candidate]
    nearest: Candidate | None
    limits: list[Limit]
    notes: list[str]
    stopped: str
    seed: int
    seconds: float
    hub_memory: int | None = None
    output: str | None = None
    eased: dict[str, Candidate] = dataclasses.field(default_factory=dict)
    encoded: Design | None = None
    undecided: list[Candidate] = dataclasses.field(default_factory=list)

    # The display is imported late, since it is built on this class.
    def __repr__(self) -> str:
        from distill_design.display import short

        return short(self)

    def __str__(self) -> str:
        from distill_design.display import text

        return text(self)

    def _repr_html_(self) -> str:
        from distill_design.display import html

        return html(self)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the front, and return the axes.

        Args:
            ax: Where to draw; by default on pyplot's current axes.
        """
        from distill_design.drawing import draw_front

        return draw_front(self, ax)

    def to_json(self) -> dict[str, object]:
        """The object that `--json` prints."""
        keys = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {
            "format": FORMAT,
            **keys,
            "best": self.best and self.best.to_json(),
            "front": [each.to_json() for each in self.front],
            "nearest": self.nearest and self.nearest.to_json(),
            "limits": [each._asdict() for each in self.limits],
            "notes": list(map(str, self.notes)),
            "eased": {name: each.to_json() for name, each in self.eased.items()},
            "encoded": self.encoded and self.encoded.to_json(),
            "undecided": [each.to_json() for each in self.undecided],
        }


class SearchInterrupted(Interrupted):
    """Its `results` are the front so far, and its `design` the whole answer, if there is one."""

    def __init__(self, design: Design | None) -> None:
        super().__init__(list(design.front) if design else [])
        self.design = design
