"""The protocols that make Bell pairs on each link, and make the state of them."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Literal, cast

from distill_core import (
    Experiment,
    InputError,
    Interval,
    Link,
    Outcome,
    Plan,
    Planner,
    Protocol,
    installed_parts,
)
from distill_core.sampling import Estimate
from distill_machine import Machine, Purified, Purifier
from distill_purify.levels import MAX_LEVELS, Level, first_and_rest, purifier_of
from distill_purify.paulis import TWIRL
from distill_purify.planning import ChainPlanner, is_sampled, purified_pairs
from distill_purify.real_waits import on_the_clock
from distill_purify.rival import TAKES, figures_of
from distill_purify.sending import sent_whole
from distill_purify.stored import ChainData, figures_of_plan


class Purify(Protocol, Purifier):
    """Each link distils Bell pairs through a chain of codes, and the hub makes the state of them.

    Args:
        levels: Codes joined by /, such as ZZ/XX/five-qubit. Each detects and discards, or
            corrects if @DECODER follows it. twirl, or a gate such as H, may stand before one.
            A path goes in parentheses. So does a protocol for pairs, as the first level.
    """

    takes = TAKES
    _first: Purifier | None = None

    def __init__(self, levels: str) -> None:
        try:
            self._levels = Level.parse(levels)
        except InputError:
            first, rest = first_and_rest(levels)
            name = first.partition(":")[0].strip().lower()
            if all(part.name != name for part in installed_parts("protocol")):
                raise
            self._first, self._levels = purifier_of(first), Level.parse(rest) if rest else []

    def figures(self, experiment: Experiment) -> Outcome | None:
        return None if any(map(is_sampled, self._levels)) else figures_of(self, experiment)

    def plan(self, experiment: Experiment, planner: Planner) -> Plan:
        return ChainPlanner(self._first, self._levels, experiment, planner).plan()

    def recipe(self, experiment: Experiment) -> str:
        from distill_purify.as_recipe import chain_recipe

        return chain_recipe(cast("Protocol | None", self._first), self._levels, experiment)

    def purified(self, machine: Machine, link: Link) -> Purified:
        return purified_pairs(self._first, self._levels, machine, link)

    @classmethod
    def outcome(cls, plan: Plan, estimates: Sequence[Estimate]) -> Outcome:
        data, closed = cast(ChainData, plan.data), figures_of_plan(plan, estimates).outcome()
        if (clock := data.get("clock")) is None:
            return dataclasses.replace(closed, method=data.get("method"))
        return on_the_clock(closed, clock, estimates[clock["job"]], data["k"])

    @classmethod
    def infidelity(cls, plan: Plan, estimates: Sequence[Estimate]) -> Interval:
        data = cast(ChainData, plan.data)
        if "clock" in data and data["sampled"] is None:
            return estimates[data["clock"]["job"]].rate
        return figures_of_plan(plan, estimates, with_ends=False).sampled_infidelity()


class _Repeated(Purify):
    """A comparison of two pairs, again and again, with the same Clifford before each."""

    def __init__(self, clifford: str, steps: int) -> None:
        if not 1 <= steps <= MAX_LEVELS:
            raise InputError(f"steps = {steps} is out of range: 1 to {MAX_LEVELS}")
        self._levels = [Level("ZZ", cliffords=[clifford])] * steps


class Bbpssw(_Repeated):
    """The purification of Bennett et al., which twirls the pairs: purify:twirl/ZZ/...

    Args:
        steps: How often two pairs become one.
    """

    def __init__(self, steps: int = 1) -> None:
        super().__init__(TWIRL, steps)


class Dejmps(_Repeated):
    """The purification of Deutsch et al., which rotates the pairs: purify:SQRT_X/ZZ/...

    Args:
        steps: How often two pairs become one.
    """

    def __init__(self, steps: int = 1) -> None:
        super().__init__("SQRT_X", steps)


class Bare(Purify):
    """No distilling.

    Args:
        lost: With retry, each link tries until a pair arrives, and the state is made of the pairs.
            With drop, the state's own qubits are sent, and a copy that loses one is dropped.
    """

    distills = False

    def __init__(self, lost: Literal["retry", "drop"] = "retry") -> None:
        self._levels, self._drops = [], lost == "drop"

    def figures(self, experiment: Experiment) -> Outcome | None:
        return sent_whole(experiment) if self._drops else super().figures(experiment)

    def purified(self, machine: Machine, link: Link) -> Purified:
        if self._drops:
            raise InputError("bare:lost=drop sends whole copies, and gives no pairs")
        return super().purified(machine, link)
