"""A recipe on the common clock: each stage is an operation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distill_core import InputError
from distill_machine import (
    Delivered,
    Effect,
    Ending,
    Held,
    Operation,
    Qubit,
    Supply,
    decays,
    error_table,
)
from distill_recipes.exact import chances_by_stage
from distill_recipes.faults import decay_of, timetable
from distill_recipes.setting import Setting
from distill_recipes.span import SymptomSpan, passing
from distill_recipes.stages import RecipeStage, in_turns
from distill_recipes.steps import Kind

MAX_CLOCK_BITS = 13  # of one operation's table: its live qubits, and its checks
MAX_TABLE_PARTIES = 8  # beyond these, the output state is not kept


class _Made(NamedTuple):
    """A supply or an operation, and the symptom of each bit of its pattern."""

    by: Supply | Operation
    basis: Sequence[int]


@dataclass(frozen=True, eq=False)
class CopiesEnding(Ending):
    """The one input is the state. The bits of its pattern are the generators, copy by copy."""

    parties: int
    copies: int

    def deliver(self, held: Sequence[Held]) -> Delivered:
        tables, size = held[0].aged(), 1 << self.parties
        infidelity = tables[:, 1:].sum(axis=1)
        if self.parties > MAX_TABLE_PARTIES or tables.shape[1] == 1:
            return Delivered(infidelity)
        by_copy = (tables.reshape(len(tables), -1, size, size**n) for n in range(self.copies))
        return Delivered(infidelity, np.mean([each.sum(axis=(1, 3)) for each in by_copy], axis=0))


class _Builder:
    def __init__(self, setting: Setting, passes: Sequence[float] | None) -> None:
        self._setting, self._script = setting, setting.script
        self._chances = None
        if passes is not None:
            self._chances = chances_by_stage(setting.script, setting.root, passes)
        self._check_bits = {step: 1 << bit for bit, step in enumerate(setting.script.checks)}
        self.made: dict[RecipeStage, _Made] = {}

    def _reply(self, stage: RecipeStage) -> float:
        """Until all who took part know the checks; at the end, also until corrections arrive."""
        steps, nodes, delays = self._script.steps, self._script.nodes, self._setting.delays
        messages = [(steps[n], stage.used) for n in stage.steps if steps[n].kind is Kind.CHECK]
        if stage is self._setting.root:
            messages += [(step, set(step.qubits)) for step in steps if step.kind is Kind.CORRECT]
        return max(
            (
                float(delays[nodes[steps[outcome].qubits[0]], nodes[qubit]])
                for step, receivers in messages
                for outcome in step.outcomes
                for qubit in receivers
            ),
            default=0.0,
        )

    def _effect(
        self, stage: RecipeStage, inputs: Sequence[_Made]
    ) -> tuple[Effect, SymptomSpan, int]:
        """What a stage does to errors, its span, and how many bits of that are the output's."""
        setting, timing = self._setting, self._setting.machine.timing
        decay = decay_of(self._script, stage, timing) if decays(timing) else []
        faults = [*setting.faults.get(stage, ()), *decay]
        sources = [fault.errors(setting.symptoms) for fault in faults]
        whole = SymptomSpan(
            [symptom for each in inputs for symptom in each.basis]
            + [symptom for errors in sources for _, symptom in errors]
            + [each for q, step in stage.held.items() for each in setting.symptoms.after[step][q]]
        ).basis
        if stage is setting.root:
            first = len(self._check_bits)
            output = [1 << bit for bit in range(first, first + len(self._script.kept))]
        else:
            output = passing(whole, sum(self._check_bits.get(step, 0) for step in stage.steps))
        span = SymptomSpan(output + whole)
        if len(span.basis) > MAX_CLOCK_BITS:
            raise InputError(
                f"with decay or a cutoff, the limit is {MAX_CLOCK_BITS} live qubits and outcomes "
                f"in one entangled state, and this recipe has {len(span.basis)}"
            )
        maps = [list(map(span.pattern, each.basis)) for each in inputs]
        patterns = [[(chance, span.pattern(each)) for chance, each in e] for e in sources]
        return Effect(maps, error_table(len(span.basis), patterns)), span, len(output)

    def _operation(
        self, stage: RecipeStage, inputs: Sequence[_Made], turns: Sequence[int]
    ) -> _Made:
        timing, after = self._setting.machine.timing, self._setting.symptoms.after
        duration = timetable(self._script, stage, timing.cycle, timing.readout)[0]
        made, reply = [each.by for each in inputs], self._reply(stage)
        if self._chances is not None:
            chance = self._chances.get(stage, 1.0)
            timed = Operation.timed_alone(made, chance, duration=duration, reply=reply, turns=turns)
            return _Made(timed, ())
        effect, span, bits = self._effect(stage, inputs)
        qubits = [
            Qubit(self._setting.place_of(qubit), *map(span.pattern, after[step][qubit]))
            for qubit, step in stage.held.items()
        ]
        by = Operation(made, [effect], bits, qubits, duration=duration, reply=reply, turns=turns)
        return _Made(by, span.basis[:bits])

    def add(self, stage: RecipeStage) -> None:
        """Add a stage whose inputs are there."""
        if stage.is_pair:
            step = self._script.steps[stage.steps[0]]
            basis = self._setting.symptoms.after[stage.steps[0]][step.qubits[0]]
            self.made[stage] = _Made(self._setting.supplies[self._script.ends(step)], basis)
            return
        if not stage.inputs:
            raise InputError(
                "the clock takes no --timing for a check or a whole state that needs no raw pair"
            )
        inputs, turns = [], []
        for turn, waves in enumerate(in_turns(stage.inputs)):
            for wave in waves:
                if wave not in self.made:
                    parts = [self.made[each] for each in wave.inputs]
                    self.made[wave] = self._operation(wave, parts, range(len(parts)))
                inputs.append(self.made[wave])
                turns.append(turn)
        self.made[stage] = self._operation(stage, inputs, turns)


def operation_of(setting: Setting, passes: Sequence[float] | None = None) -> Supply | Operation:
    """The operation that gives a recipe's state.

    Args:
        passes: The chance of each check, if the times are all that is wanted.
    """
    builder = _Builder(setting, passes)
    for stage in setting.root.in_order():
        builder.add(stage)
    return builder.made[setting.root].by
