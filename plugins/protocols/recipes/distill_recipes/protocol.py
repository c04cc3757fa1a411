"""The protocols that run recipes."""

from __future__ import annotations

import dataclasses
import math
import os
from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from distill_core import (
    HUB,
    CodeSummary,
    Experiment,
    InputError,
    Interval,
    Link,
    Outcome,
    Plan,
    Planner,
    Protocol,
    Qubits,
    read_text,
)
from distill_core.sampling import Estimate
from distill_machine import Machine, Process, Purified, Purifier, clock_outcome
from distill_recipes.clock import CopiesEnding, operation_of
from distill_recipes.exact import Figures
from distill_recipes.explaining import Explained
from distill_recipes.one_line import from_one_line, is_one_line, to_one_line
from distill_recipes.sampled import Sampling, sampled_outcome
from distill_recipes.setting import Setting, checked, on_link, on_network
from distill_recipes.steps import Kind


def _description(setting: Setting) -> dict[str, Any]:
    """The fields that a plan and an exact outcome share."""
    steps, needs, notes = setting.script.steps, setting.needs, []
    setting.machine.attempts_that_fit(needs)
    pairs = sum(step.kind is Kind.PAIR for step in steps)
    if any(step.is_ideal for step in steps):
        notes.append("The steps that the recipe tags as [ideal] have no noise, and take no time.")
    if setting.spares:
        notes.append(
            "Trying again would need qubits that hold what is kept, so a spare is counted for "
            f"each of the qubits {', '.join(map(str, setting.spares))}."
        )
    if setting.script.checks and setting.machine.waits_matter:
        notes.append("What fails a check is made again, so every attempt ends with a state.")
    elif setting.script.checks and setting.exact:
        notes.append(
            "The acceptance is the chance that all checks pass at the first try. With what is "
            f"made again, a run takes {sum(setting.exact.pairs.values()):.6g} raw pairs in all."
        )
    summary = CodeSummary(name="recipe", n=pairs, k=setting.copies, d=None)
    return {
        "code": summary if setting.copies > 1 else None,
        "costs": {"qubits_sent": pairs, "classical_bits": setting.script.bits_sent},
        "qubits": Qubits(party=max(needs[n] for n in setting.machine.nodes), hub=needs[HUB]),
        "notes": notes,
    }


def _exact_data(setting: Setting) -> dict[str, Any]:
    exact = setting.figures()
    return {
        "infidelity": exact.infidelity,
        "yield_": setting.copies / max([setting.copies, *setting.sent(exact.pairs).values()]),
        "acceptance": exact.acceptance,
        "flips": [[pattern, chance] for pattern, chance in exact.flips.items()],
    }


def _exact_outcome(
    infidelity: float, yield_: float, acceptance: float, flips: Sequence[Any]
) -> Outcome:
    return Outcome(
        Interval.exact(infidelity),
        Interval.exact(yield_),
        infidelity_per_copy=Interval.exact(min(infidelity, sum(chance for _, chance in flips))),
        acceptance=Interval.exact(acceptance),
        flips={pattern: Interval.exact(chance) for pattern, chance in flips},
    )


def _times(figure: Interval, factor: int, most: float) -> Interval:
    return Interval(*(min(factor * end, most) for end in figure))


def _timed_outcome(estimate: Estimate, copies: int, untimed: Outcome | None) -> Outcome:
    """The clock counts runs, each of which gives all the copies.

    Args:
        untimed: The other figures, if the clock gives only the times.
    """
    timed = clock_outcome(estimate)
    rate = timed.states_per_second and _times(timed.states_per_second, copies, math.inf)
    timed = dataclasses.replace(timed, states_per_second=rate)
    if untimed is not None:
        times = ("states_per_second", "latency", "latency_median", "latency_99")
        return dataclasses.replace(untimed, **{name: getattr(timed, name) for name in times})
    timed = dataclasses.replace(timed, yield_=_times(timed.yield_, copies, 1.0))
    if copies == 1 or not timed.flips:
        return timed
    of_a_copy = Interval(*(min(1.0, sum(ends)) for ends in zip(*timed.flips.values(), strict=True)))
    return dataclasses.replace(timed, infidelity_per_copy=of_a_copy)


class RunsRecipes(Protocol):
    """A protocol that has a recipe for each experiment."""

    takes = frozenset({"gate_noise", "timing", "machine", "memory", "hub_memory"})

    @abstractmethod
    def recipe(self, experiment: Experiment) -> str:
        """The recipe, in Stim's format."""

    @staticmethod
    def explained(text: str, experiment: Experiment) -> Explained:
        """What `distill circuit` and `distill trace` make of any protocol's recipe."""
        return Explained(text, experiment)

    def evaluate(self, experiment: Experiment) -> Figures:
        """The exact figures on an experiment's state, links and gates, whatever its protocol.

        They leave out the waits. A recipe that is too large for them is refused.
        """
        return on_network(self.recipe(experiment), experiment).figures()

    def figures(self, experiment: Experiment) -> Outcome | None:
        if experiment.timing is not None:
            return None
        setting = on_network(self.recipe(experiment), experiment)
        if setting.exact is None:
            return None
        return dataclasses.replace(_exact_outcome(**_exact_data(setting)), **_description(setting))

    def process(self, setting: Setting) -> Process:
        """What the clock runs."""
        machine = setting.machine
        if not machine.waits_matter and setting.passes is None:
            raise InputError(
                "the chances of this recipe's checks are too many to sum for the clock"
            )
        made = operation_of(setting, None if machine.waits_matter else setting.passes)
        ending = CopiesEnding(setting.state.parties, setting.copies)
        return Process(machine, [made], ending, setting.needs)

    def plan(self, experiment: Experiment, planner: Planner) -> Plan:
        setting = on_network(self.recipe(experiment), experiment)
        known, data = _description(setting), dict[str, Any](copies=setting.copies)
        jobs = []
        if not setting.machine.waits_matter and setting.exact is not None:
            data["exact"] = _exact_data(setting)
        elif not setting.machine.waits_matter:
            sent = [1 / each.success if each.counts_failures else 1.0 for each in setting.distinct]
            acceptance = None if setting.passes is None else math.prod(setting.passes, start=1.0)
            data["sampled"] = {"acceptance": acceptance, "sent_for_a_pair": sent}
            jobs.append(planner.add(Sampling(setting)))
        if experiment.timing is not None:
            process = self.process(setting)
            data["clock"] = planner.add(process)
            jobs.append(data["clock"])
            known |= {"qubits": process.qubits, "notes": known["notes"] + process.notes}
        return Plan(setting.state, data, dict.fromkeys(jobs, 1), **known)

    @classmethod
    def outcome(cls, plan: Plan, estimates: Sequence[Estimate]) -> Outcome:
        data, untimed = plan.data, None
        if "exact" in data:
            untimed = _exact_outcome(**data["exact"])
        elif "sampled" in data:
            untimed = sampled_outcome(estimates[0], data["copies"], **data["sampled"])
        if untimed is not None and "clock" not in data:
            return untimed
        return _timed_outcome(estimates[data["clock"]], data["copies"], untimed)

    @classmethod
    def infidelity(cls, plan: Plan, estimates: Sequence[Estimate]) -> Interval:
        return estimates[0].rate


class MakesPairs(RunsRecipes, Purifier):
    """One whose Bell pairs can feed another protocol."""

    @abstractmethod
    def text_for_a_pair(self) -> str:
        """The recipe for one Bell pair between the parties 1 and 2."""

    def purified(self, machine: Machine, link: Link) -> Purified:
        setting = on_link(self.text_for_a_pair(), machine, link)
        exact = setting.figures()
        x, y, z = (exact.flips.get(pattern, 0.0) for pattern in (1, 3, 2))
        (sent,) = setting.sent(exact.pairs).values()
        return Purified(operation_of(setting), (x, y, z), 1 / sent, max(setting.needs.values()))


class RecipeProtocol(MakesPairs):
    """A protocol that is written as a noiseless Stim circuit.

    Args:
        text: The circuit, or its form in one line.

    Attributes:
        text: The circuit.

    Raises:
        InputError: The text is no recipe. The message has the line.
    """

    def __init__(self, text: str) -> None:
        self.text = from_one_line(text) if is_one_line(text) else text
        self.distills = any(step.kind is Kind.CHECK for step in checked(self.text)[0].steps)

    @property
    def spec(self) -> str:
        """A spec that holds the whole recipe, and so needs no file."""
        return f"recipe:{to_one_line(checked(self.text)[0])}"

    def recipe(self, experiment: Experiment) -> str:
        return self.text

    def text_for_a_pair(self) -> str:
        return self.text


class RecipeFile(RecipeProtocol):
    """Any small protocol, written as a Stim circuit.

    Args:
        file: The circuit, or else the whole recipe in one line, as `design` gives it.
    """

    def __init__(self, file: Path) -> None:
        is_file = os.path.isfile(file) or file.suffix == ".stim" or not is_one_line(str(file))
        super().__init__(read_text(file) if is_file else str(file))
