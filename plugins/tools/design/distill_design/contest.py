"""Runs each proposal that could win, with the memory and the cutoff that suit it.

Easing a question never loses a winner, since a proposal is passed over for three reasons alone:
it does not fit, it cannot meet the target, or it cannot beat a run that has met it.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from distill_core import Note
from distill_design.budget import TimeBudget
from distill_design.links import at_its_luckiest
from distill_design.proposals import Ceiling, Proposal
from distill_design.question import Options, Question
from distill_design.runs import Runs, Trial, throughput_of
from distill_design.sampling import decide, usual_samples
from distill_design.words import name_of, number

_SPARE_LANES = 4  # times those that would keep the links busy, if they never held each other up
_FROM_QUEUES = 4  # the most by which lanes that raise the rate multiply the infidelity
_SLIGHT_DECAY = 0.1  # of the target or of a qubit's other errors, in a whole attempt
_SHORTER = 2**-0.5  # from one cutoff to the next
_MOST_CUTOFFS = 16
_SLOWEST = 20  # times as slow as with no cutoff; the clock takes too long over a shorter one
_GAIN = 0.98  # a cutoff that brings the infidelity no lower than this has reached the floor
_LUCKY_SHOTS = 8  # which are all alike
_ADDING = 0.8  # two causes of errors give at least this share of their sum
_NEAR_FLOOR = 1.3


class TargetMet(Exception):
    """Ends a search that only asks whether anything meets the target."""


def _smaller_memories(memory: int) -> Iterator[int]:
    """A fixed ladder, downwards: four steps to an octave, and then every number."""
    while memory > 1:
        step = max(1, 1 << (memory - 1).bit_length() >> 3)
        memory = (memory - 1) // step * step
        yield memory


class Contest:
    """The runs that have been made for one ranking.

    Args:
        stops_at_first: Whether to raise `TargetMet` as soon as it is.

    Attributes:
        best: The highest throughput among the runs that meet the target, and are confirmed.
        trials: The runs that fit the memory.
        shelved: Proposals with a close estimate, for the front and for the nearest miss.
        undecided: Runs whose interval holds the target.
        open_cases: Proposals that were not run, since no run could decide them.
        notes: What the answer should say of the search.
    """

    def __init__(
        self, question: Question, runs: Runs, budget: TimeBudget, *, stops_at_first: bool = False
    ) -> None:
        self.question, self.runs, self.budget = question, runs, budget
        self.ceiling, self._stops_at_first = Ceiling(question), stops_at_first
        self.best: Trial | None = None
        self.trials: list[Trial] = []
        self.shelved: list[Proposal] = []
        self.undecided: list[Trial] = []
        self.open_cases: list[Proposal] = []
        self.notes: list[Note] = []
        self._awaiting_cutoffs: list[tuple[Proposal, Trial, float]] = []
        self._luckiest = Runs(at_its_luckiest(question), budget)
        self._met_on_paper: list[tuple[float, int]] = []

    @property
    def to_beat(self) -> float:
        return self.best.throughput if self.best else 0.0

    @property
    def nearest(self) -> Trial | None:
        """The best, or else the run of lowest infidelity."""
        by_infidelity = min(self.trials, key=lambda e: (e.infidelity, e.standing), default=None)
        return self.best or by_infidelity

    def is_of_no_use(self, throughput: float, memory: int) -> bool:
        """Whether such figures can neither win nor save memory, however low the infidelity."""
        if throughput > self.to_beat:
            return False
        return not throughput or any(
            throughput <= other and memory >= less for other, less in self._met_on_paper
        )

    def could_win(self, proposal: Proposal) -> bool:
        is_clean = min(proposal.infidelity, proposal.with_cutoff) <= self.question.target
        return is_clean and self.ceiling.within(proposal) > self.to_beat

    def offer(self, proposal: Proposal) -> Trial | None:
        """Run a proposal if it could win, and return what `settle` does."""
        if not (ceiling := self.ceiling.within(proposal)):
            return None
        if proposal.estimate is not None:
            self.shelved.append(proposal)
            is_met = proposal.estimate <= self.question.target
            if is_met and not any(
                ceiling <= c and proposal.memory >= m for c, m in self._met_on_paper
            ):
                self._met_on_paper.append((ceiling, proposal.memory))
        return self.settle(proposal) if self.could_win(proposal) else None

    def settle(self, proposal: Proposal, lowest: float = 0.0) -> Trial | None:
        """Find the memory that suits a proposal, and return its run of lowest infidelity.

        Args:
            lowest: If it misses the target, it is still measured well where it may be under this.
        """
        alone = self._with_best_memory(proposal, lowest)
        if alone is not None and proposal.with_cutoff <= max(self.question.target, lowest):
            self._awaiting_cutoffs.append((proposal, alone, lowest))
        return alone

    def try_cutoffs(self) -> None:
        """They are slow to run, so they wait until other proposals have set a mark."""
        self._awaiting_cutoffs.sort(key=lambda each: each[1].throughput)
        while self._awaiting_cutoffs:
            self._with_cutoffs(*self._awaiting_cutoffs.pop())

    def show(self, proposal: Proposal) -> None:
        """Run a proposal for the front, with one attempt at a time and with many."""
        alone = self._run(proposal, self._first_limits(proposal))
        if alone is not None and self.question.is_timed and "memory" not in alone.options:
            self._run(proposal, self._limits(self._most_useful(proposal, alone)))

    def _fits(self, trial: Trial) -> bool:
        if "memory" in trial.options:
            return True  # or the run would have been refused
        memory = self.question.most_memory
        return trial.memory <= memory and trial.hub <= self.question.at_hub(memory)

    def _limits(self, memory: int) -> Options:
        hub = self.question.hub_memory
        return {"memory": memory} if hub is None else {"memory": memory, "hub_memory": hub}

    def _decided(self, proposal: Proposal, limits: Options, **how: Any) -> Trial | None:
        lanes = limits.get("memory", 1) // proposal.memory
        samples = proposal.samples or usual_samples(proposal.memory, lanes)
        return decide(self.question, self.runs, {**proposal.options, **limits}, samples, **how)

    def _run(
        self, proposal: Proposal, limits: Options, lowest: float = 0.0, *, confirms: bool = False
    ) -> Trial | None:
        """A run, which is kept if it fits. One that would be the best is confirmed first."""
        question = self.question
        # A run with one lane says little of the throughput that is to come.
        to_beat = self.to_beat if limits or not question.is_timed else 0.0
        trial = self._decided(proposal, limits, to_beat=to_beat, lowest=lowest, confirms=confirms)
        if trial is None or trial.throughput <= 0 or not self._fits(trial):
            return trial
        is_ahead = self.best is None or trial.standing < self.best.standing
        if trial.infidelity <= question.target and is_ahead:
            if not confirms:
                return self._run(proposal, limits, confirms=True)
            self.best = trial
        elif trial.result.infidelity_per_copy.low <= question.target < trial.infidelity:
            self.undecided.append(trial)
        self.trials.append(trial)
        self._tell()
        return trial

    def _tell(self) -> None:
        if self._stops_at_first:
            if self.best is not None:
                raise TargetMet
        elif self.best is not None:
            unit = "states a second" if self.question.is_timed else "yield"
            self.budget.best = f"best {unit} {number(self.to_beat)}, {name_of(self.best.result)}"
        elif (nearest := self.nearest) is not None:
            self.budget.best = f"lowest infidelity {nearest.infidelity:.3g}"

    def _most_useful(self, proposal: Proposal, alone: Trial) -> int:
        """The memory past which further lanes would only queue for the links."""
        busy = self.ceiling.of_links(dataclasses.replace(proposal, yield_=alone.result.yield_))
        lanes = 1 + int(_SPARE_LANES * busy / max(alone.throughput, 1e-300))
        in_flight = self.ceiling.in_flight if self.question.shares_hub else 0
        need = max(proposal.memory, alone.memory - in_flight)
        return min(self.question.most_memory, lanes * need + in_flight)

    def _first_limits(self, proposal: Proposal) -> Options:
        """Without any, one attempt runs at a time, with all the qubits that it can use."""
        is_tight = self.question.is_timed and self.ceiling.has_one_lane(proposal)
        return self._limits(self.question.most_memory) if is_tight and proposal.hub else {}

    def _with_best_memory(self, proposal: Proposal, lowest: float) -> Trial | None:
        """One attempt at a time has the lowest infidelity, so that run comes first.

        A protocol that picks its own lanes is mostly settled by one run with all the memory.
        """
        question, limits = self.question, self._first_limits(proposal)
        if limits:
            return self._run(proposal, limits, lowest)
        if question.is_timed and proposal.picks_lanes:
            full = self._run(proposal, self._limits(question.most_memory), lowest)
            if full is None or not self._may_gain_from_fewer_lanes(proposal, full):
                return full
        alone = self._decided(proposal, {}, lowest=lowest) if question.is_timed else None
        if alone is not None and alone.throughput > 0 and not self._is_missed(alone):
            # More lanes go first, since a run that they beat needs no confirming.
            self._choose_lanes(self._as_measured(proposal, alone), alone)
            return self._run(proposal, {}, lowest)
        alone = self._run(proposal, {}, lowest)
        is_too_large = alone is not None and alone.throughput > 0 and not self._fits(alone)
        if alone is not None and is_too_large and (lowest or not self._is_missed(alone)):
            self._run(proposal, self._limits(question.most_memory), lowest)
        return alone

    def _is_missed(self, trial: Trial) -> bool:
        return trial.result.infidelity_per_copy.low > self.question.target

    def _may_gain_from_fewer_lanes(self, proposal: Proposal, full: Trial) -> bool:
        """Whether it misses the target, and the decay in a queue for pairs may be why."""
        question, least = self.question, full.result.infidelity_per_copy.low
        timing, target = question.bare.timing, question.target
        assert timing is not None
        queues = proposal.awaits_heralds or question.bare.has_pair_links
        decay = (full.result.latency or math.inf) / timing.t2
        decays = decay > _SLIGHT_DECAY * max(target, proposal.input_errors)
        is_quick = throughput_of(full.result).high > self.to_beat
        return queues and decays and is_quick and target < least < _FROM_QUEUES * target

    def _as_measured(self, proposal: Proposal, alone: Trial) -> Proposal:
        yield_ = alone.result.yield_interval
        has_own_memory = self.question.hub_links == self.question.bare.state.parties
        return dataclasses.replace(
            proposal,
            rate=throughput_of(alone.result).high,
            yield_=yield_.high if yield_ else alone.result.yield_,
            memory=alone.memory if has_own_memory and proposal.hub else proposal.memory,
        )

    def _choose_lanes(self, proposal: Proposal, alone: Trial) -> None:
        """From the most memory down, since lanes that queue can miss the target, or slow down."""
        target, top = self.question.target, self._most_useful(proposal, alone)
        least = alone.memory + 1 if self._fits(alone) else proposal.memory
        above: Trial | None = None
        # If the samples cannot decide one lane, they can decide no other number either.
        for memory in (top, *_smaller_memories(top)) if alone.infidelity <= target else [top]:
            if memory < least or self.ceiling.within(proposal, memory) <= self.to_beat:
                break
            if above is not None and memory >= above.memory:
                continue  # as many lanes as before
            if (trial := self._run(proposal, self._limits(memory))) is None:
                break
            if above is not None and trial.infidelity <= target < above.infidelity:
                self._between(proposal, trial, above)
            speed = throughput_of(trial.result).high
            if above is not None and speed < min(above.throughput, self.to_beat):
                break
            above = trial

    def _between(self, proposal: Proposal, met: Trial, missed: Trial) -> None:
        """Bisect for the most memory that still meets the target."""
        if throughput_of(missed.result).high <= self.to_beat:
            return
        # At the hub, each further qubit can hold an attempt that awaits its herald.
        step = 1 if self.question.shares_hub else proposal.memory
        meets, misses = met.options["memory"] // step, -(-missed.memory // step)
        while misses - meets > 1:
            if self.ceiling.within(proposal, (misses - 1) * step) <= self.to_beat:
                break
            middle = (meets + misses) // 2
            trial = self._run(proposal, self._limits(middle * step))
            is_met = trial is not None and trial.infidelity <= self.question.target
            meets, misses = (middle, misses) if is_met else (meets, middle)

    def _floor_of_cutoffs(self, proposal: Proposal) -> float:
        """The infidelity without decay, and the decay of an attempt in which nothing goes wrong.

        Close to it lie the cutoffs that no attempt survives, which the clock is slow to refuse.
        """
        lucky = self._luckiest({**proposal.options, "shots": _LUCKY_SHOTS})
        decay = lucky.result.infidelity_per_copy.value if lucky else 0.0
        return max(proposal.with_cutoff, decay, _ADDING * (proposal.with_cutoff + decay))

    def _with_cutoffs(self, proposal: Proposal, alone: Trial, lowest: float) -> None:
        """Ever shorter cutoffs, until one meets the target. A shorter one would only be slower."""
        timing, target = self.question.bare.timing, self.question.target
        assert timing is not None
        last, seconds, has_gained = alone, alone.result.latency or 0.0, False
        floor = self._floor_of_cutoffs(proposal)
        for _ in range(_MOST_CUTOFFS if floor < max(target, lowest) else 0):
            if last.infidelity <= target or seconds < timing.period * _SHORTER:
                break
            if floor > target and last.result.infidelity_per_copy.value < _NEAR_FLOOR * floor:
                break
            if self.ceiling.within(self._as_measured(proposal, last)) <= self.to_beat:
                break
            cut = dataclasses.replace(timing, cutoff=float(f"{seconds:.2g}"))
            variant = dataclasses.replace(
                proposal, options={**proposal.options, "timing": cut.name}, with_cutoff=math.inf
            )
            if (trial := self._with_best_memory(variant, lowest)) is None:
                break
            is_gain = (
                trial.result.infidelity_per_copy.value
                < _GAIN * last.result.infidelity_per_copy.value
            )
            is_slow = trial.throughput * _SLOWEST < alone.throughput
            if is_slow or (has_gained and not is_gain):
                break
            last, seconds, has_gained = trial, seconds * _SHORTER, has_gained or is_gain
