"""Every figure that `design` shows comes from a `distill_core.run` that is made here."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

from distill_core import InputError, Interval, PluginError, Result, run
from distill_design.budget import TimeBudget
from distill_design.codes import built_code
from distill_design.question import Options, Question


def throughput_of(result: Result) -> Interval:
    """States a second if there is timing, and else the yield."""
    return result.states_per_second or result.yield_interval or Interval.exact(result.yield_)


class Trial(NamedTuple):
    """One run, with the options that repeat it."""

    options: Options
    result: Result

    @property
    def throughput(self) -> float:
        return throughput_of(self.result).value

    @property
    def memory(self) -> int:
        """The qubits that a party holds; 1 if the protocol does not say."""
        return self.result.qubits["party"] if self.result.qubits else 1

    @property
    def standing(self) -> tuple[float, int, float]:
        """Less is better, among runs that meet the target."""
        return -self.throughput, self.memory, self.infidelity

    @property
    def hub(self) -> int:
        return self.result.qubits["hub"] if self.result.qubits else 0

    @property
    def infidelity(self) -> float:
        """For each copy: the upper end of its interval."""
        return self.result.infidelity_per_copy.high


def _key(options: Options) -> tuple[object, ...]:
    return tuple(
        (name, value if isinstance(value, str | int | float) else id(value))
        for name, value in sorted(options.items())
    )


class Runs:
    """Runs protocols on one machine, and never the same one twice.

    Attributes:
        refusal: Why the last run that was asked for could not be made.
        faults: The failures of plugins.
    """

    def __init__(self, question: Question, budget: TimeBudget) -> None:
        self._question, self._budget = question, budget
        self._made: dict[tuple[object, ...], tuple[Options, Result | str]] = {}
        # What plugins work out for a code, such as its un-encoder, is kept with the object.
        self._code = cache(built_code)
        self.refusal = ""
        self.faults: dict[str, None] = {}

    def __call__(self, options: Options, *, is_long: bool = False) -> Trial | None:
        """None if the run is refused, or takes over half of the time that is left.

        Args:
            is_long: Whether it is worth starting the workers for.
        """
        if (key := _key(options)) not in self._made:
            with self._budget.strictly():
                outcome = self.outcome(options, max(self._budget.left / 2, 1.0), is_long=is_long)
            if isinstance(outcome, Result) and outcome.stopped == "time":
                self._budget.ran_out()  # no command would repeat such a result
                self.refusal = "time ran out"
                return None
            self._made[key] = options, outcome  # holding the options keeps their ids their own
        _, outcome = self._made[key]
        self.refusal = outcome if isinstance(outcome, str) else ""
        return None if isinstance(outcome, str) else Trial(options, outcome)

    def outcome(self, options: Options, seconds: float, *, is_long: bool = False) -> Result | str:
        """The result, or why there is none."""
        question = self._question
        where: Options = {"workers": question.workers} if is_long else {"executor": "inline"}
        try:
            built = {"code": self._code(options["code"])} if "code" in options else {}
            return run(
                **{"seed": question.seed, **question.setting, **options, **built, **where},
                store=question.store,
                max_seconds=seconds,
                progress=lambda _: self._budget.show(),
            )
        except PluginError as error:
            self.faults[str(error)] = None
            return str(error)
        except InputError as error:
            return str(error)
