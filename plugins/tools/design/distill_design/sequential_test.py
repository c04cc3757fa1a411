"""Decides by sampling whether a run of the hub's protocol meets the target."""

from __future__ import annotations

import dataclasses

from distill_core import Code, InputError, PluginError, Result, installed_parts
from distill_design.display import interval_text
from distill_design.pareto import ParetoArchive, Trial, throughput_of
from distill_design.question import Options, Question, TimeBudget

_FIRST_SHOTS, _GROWTH = 1024, 8
# The most shots of one run, times the qubits that are decoded together and their rounds.
_MOST_WORK = 1 << 27
_SHORT_WORK = 1 << 23  # which needs no workers
_SLOW_SIZE = 150  # past this, shots that fail are slow to decode, so fewer come first
_LEAST_FAILURES = 8  # that a run at the target should see, for plain counting to be of use
_SHOTS_BEFORE_RARE = 1 << 16
_RARE: Options = {"shots": 1 << 22, "rel_error": 0.8}
_LARGEST_COUNTED = 40  # qubits; a larger code's rare failures are found by annealing
_MOST_RARE, _MOST_UNDECIDED = 3, 4  # after so many, the later runs get less
# How near its value an interval's lower end must be: to give up on the target, and for a miss.
_PRECISE, _ROUGH = 0.8, 0.5
_CONFIRMING_SEED = 1000
_NETWORK = ("state", "noise", "links", "topology")


class OutOfTime(Exception):
    """The search's share of the time is gone."""


class SequentialTest:
    """Runs more and more shots until the interval is on one side of the target.

    Every limit is a number of shots, so a seed repeats the verdicts unless time runs out.

    Attributes:
        cases: Each code and decoder that has been run.
    """

    def __init__(
        self, question: Question, archive: ParetoArchive, budget: TimeBudget, share: float
    ) -> None:
        self._question, self._archive, self._budget, self._share = question, archive, budget, share
        self._undecided: list[Trial] = []
        self._cut_short: list[Result] = []
        self._rare_runs = 0
        self._faults: dict[str, None] = {}
        self._refusals: dict[str, str] = {}
        self._usable: set[str] = set()
        self.cases: set[tuple[object, object]] = set()

    def _run(self, question: Question, options: Options, code: Code, work: int) -> Result | None:
        """None if it is refused. No run gets more than half of the time that is left."""
        if self._budget.is_past(self._share):
            raise OutOfTime
        self.cases.add((code, str(options.get("decoder"))))
        seconds = max(self._budget.left(self._share) / 2, min(1.0, self._budget.seconds))
        try:
            result = question.run(options, seconds, long=work > _SHORT_WORK)
        except InputError as error:
            if self._budget.is_past(self._share):
                raise OutOfTime from error
            self._refusals.setdefault(code.name, str(error))
            return None
        except PluginError as error:
            self._faults[str(error)] = None
            return None
        self._usable.add(code.name)
        if result.stopped == "time":
            # No command would repeat such a result, so it stays out of the archive.
            self._budget.ran_out = True
            self._cut_short.append(result)
            return None
        return result

    def on_links_alone(self, options: Options, code: Code) -> Result | None:
        """A quick run with no noise but the links', if the question has any other."""
        if not self._question.is_one_network:
            return None
        links = {key: value for key, value in self._question.setting.items() if key in _NETWORK}
        ideal = dataclasses.replace(self._question, setting=links)
        quick = {key: value for key, value in options.items() if key in ("code", "decoder")}
        return self._run(ideal, {**quick, "shots": 4096}, code, 0)

    def _counts(self, size: int) -> tuple[list[Options], bool]:
        """Ever longer counts, and whether the target is too low for even the last to tell."""
        work = _MOST_WORK if len(self._undecided) < _MOST_UNDECIDED else _MOST_WORK // _GROWTH
        most = max(_FIRST_SHOTS, 1 << (work // size).bit_length() >> 1)
        is_rare = most * self._question.target < _LEAST_FAILURES
        if is_rare:
            most = min(most, _SHOTS_BEFORE_RARE)
        counts = [_FIRST_SHOTS // _GROWTH if size > _SLOW_SIZE else _FIRST_SHOTS]
        while counts[-1] < most:
            counts.append(min(_GROWTH * counts[-1], most))
        return [{"shots": count} for count in counts], is_rare

    def _may_run_rare(self, trial: Trial | None) -> bool:
        """Methods for rare failures are slow, and too slow on the circuits of noisy gates."""
        if trial is None or self._question.has_gate_noise or self._rare_runs == _MOST_RARE:
            return False
        return self._archive.could_be_best(trial.throughput)

    def decide(self, options: Options, code: Code, threshold: float = 0) -> Result | None:
        """Put a run in the archive, and return its last result; None if it cannot be run.

        A miss is still measured precisely if its infidelity may be under `threshold`.
        """
        question, target, size = self._question, self._question.target, code.n
        if question.is_one_network or options.get("decoding") == "joint":
            rounds = options.get("rounds", 1)
            size *= question.bare.state.parties * (rounds if isinstance(rounds, int) else 3)

        def sample(stage: Options, offset: int) -> Trial | None:
            own = {**options, **stage, "seed": (question.seed + offset) % 2**64}
            result = self._run(question, own, code, stage["shots"] * size)
            return None if result is None else Trial.of(own, result)

        last: Trial | None = None
        stages, is_rare = self._counts(size)
        can_anneal = "anneal" in [part.name for part in installed_parts("method")]
        rare = {**_RARE, "method": "anneal"} if can_anneal and code.n > _LARGEST_COUNTED else _RARE
        for number, stage in enumerate([*stages, rare] if is_rare else stages):
            if stage is rare:
                if not self._may_run_rare(last):
                    break
                self._rare_runs += 1
            if (trial := sample(stage, number)) is None or trial.result is None:
                break
            value, low, high = trial.result.infidelity_per_copy
            if high <= target and low < high and not self._is_dominated(trial):
                # The lowest of many estimates is likely a lucky one, so fresh samples decide.
                more = 1 if stage is rare else 2 if 2 * high < target else 4
                last = sample({**stage, "shots": more * stage["shots"]}, _CONFIRMING_SEED)
                break
            last = trial
            is_precise = low > (_ROUGH if low > target else _PRECISE) * value
            is_missed = low > max(target, threshold) or (value > target and is_precise)
            if is_missed or high <= target or self._is_dominated(trial):
                break
        if last is None or last.result is None:
            return None
        is_undecided = last.result.infidelity_per_copy.low <= target < last.infidelity
        if is_undecided and not self._is_dominated(last):
            self._undecided.append(last)
        self._archive.add(last)
        return last.result

    def _is_dominated(self, trial: Trial) -> bool:
        """Whether even the upper end of its throughput is of no use."""
        assert trial.result is not None
        throughput = trial.result.states_per_second or trial.result.yield_interval
        return self._archive.is_dominated(
            throughput.high if throughput else throughput_of(trial.result), trial.memory
        )

    def notes(self) -> list[str]:
        """What was left open, or could not be run."""
        notes = [f"Some runs were left out, since a plugin failed: {each}" for each in self._faults]
        refused = {name: why for name, why in self._refusals.items() if name not in self._usable}
        if refused:
            notes.append(
                f"The hub's protocol could not run with {', '.join(refused)}. "
                f"For the first: {next(iter(refused.values()))}"
            )
        open_ = [each for each in self._undecided if not self._is_dominated(each)]
        if open_:
            results = [each.result for each in sorted(open_, key=lambda each: -each.throughput)]
            shown = "; ".join(_described(result) for result in results[:4] if result)
            notes.append(
                f"The samples could not tell whether {len(open_)} of the hub's runs meet the "
                f"target, so they count as missing it: {shown}. A longer `distill run` can tell."
            )
        if self._cut_short:
            shown = "; ".join(map(_described, self._cut_short[:4]))
            notes.append(f"Time ran out in {len(self._cut_short)} of the hub's runs: {shown}.")
        return notes


def _described(result: Result) -> str:
    rounds = f" and {result.rounds} rounds" if result.rounds > 1 else ""
    infidelity = interval_text(result.infidelity_per_copy)
    return f"{result.code['name']} with {result.decoder}{rounds} gave {infidelity}"
