"""Where a recipe's noise strikes."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from distill_core import GateRates, Timing
from distill_recipes.stages import RecipeStage
from distill_recipes.steps import Ends, Kind, Script
from distill_recipes.symptoms import Symptoms

Errors = list[tuple[float, int]]  # of which at most one happens: each one's chance and symptom


class Fault(NamedTuple):
    """Noise just after a step.

    Attributes:
        qubits: One, with the chances of X, Y and Z; two, with the chance of depolarizing; or none,
            with the chance of a wrong outcome.
    """

    step: int
    qubits: tuple[int, ...]
    chances: Sequence[float]

    def errors(self, symptoms: Symptoms) -> Errors:
        after = [symptoms.after[self.step][qubit] for qubit in self.qubits]
        paulis = [(0, x, x ^ z, z) for x, z in after]
        if len(paulis) == 2:
            each = [(self.chances[0] / 15, a ^ b) for a, b in itertools.product(*paulis)]
        else:
            flipped = paulis[0][1:] if paulis else [symptoms.of_outcome[self.step]]
            each = list(zip(self.chances, flipped, strict=True))
        merged: dict[int, float] = defaultdict(float)
        for chance, symptom in each:
            merged[symptom] += chance
        return [(chance, symptom) for symptom, chance in merged.items() if chance and symptom]


class Stretch(NamedTuple):
    """A time that a qubit spends after one step, until its next."""

    step: int
    qubit: int
    busy: float
    waiting: float


def timetable(
    script: Script, stage: RecipeStage, gate: float, readout: float
) -> tuple[float, list[Stretch]]:
    """How long a stage takes if each step runs as early as it can, and how its qubits spend that.

    Gates on one qubit, resets, corrections and ideal steps take no time. A qubit is reset when it
    is needed.
    """
    last = {qubit: step for each in stage.inputs for qubit, step in each.held.items()}
    free_at: dict[int, float] = defaultdict(float)
    unneeded: set[int] = set()
    stretches = []
    for number in stage.steps:
        step = script.steps[number]
        if step.kind is Kind.RESET:
            unneeded.add(step.qubits[0])
        elif step.is_ideal:
            pass
        elif step.kind is Kind.MEASURE:
            free_at[step.qubits[0]] += readout
        elif step.kind is Kind.GATE and len(step.qubits) == 2:
            start = max(free_at[qubit] for qubit in step.qubits)
            for qubit in step.qubits:
                if qubit not in unneeded:
                    stretches.append(Stretch(last[qubit], qubit, 0, start - free_at[qubit]))
                stretches.append(Stretch(number, qubit, gate, 0))
                free_at[qubit] = start + gate
                unneeded.discard(qubit)
        last |= dict.fromkeys(step.qubits, number)
    end = max(free_at.values(), default=0.0)
    waiting = [qubit for qubit in stage.held if qubit not in unneeded]
    return end, stretches + [Stretch(last[q], q, 0, end - free_at[q]) for q in waiting]


def idle_error(idle: float, steps: float) -> float:
    """The chance of each of X, Y and Z after some steps of depolarizing."""
    return -math.expm1(steps * math.log1p(-4 * idle / 3)) / 4


def _of_gates(script: Script, stage: RecipeStage, gates: GateRates) -> Iterator[Fault]:
    for number in stage.steps:
        step = script.steps[number]
        if step.is_ideal:
            continue
        if step.kind is Kind.GATE and len(step.qubits) == 2:
            yield Fault(number, step.qubits, [gates.gate])
        elif step.kind is Kind.MEASURE:
            yield Fault(number, (), [gates.measure])
        elif step.kind is Kind.RESET:
            flip = (gates.reset, 0, 0) if step.name == "Z" else (0, 0, gates.reset)
            yield Fault(number, step.qubits, flip)
    for stretch in timetable(script, stage, 1, 1)[1] if gates.idle else ():
        yield Fault(stretch.step, (stretch.qubit,), [idle_error(gates.idle, stretch.waiting)] * 3)


def faults_of(
    script: Script, stage: RecipeStage, gates: GateRates, pairs: Mapping[Ends, Sequence[float]]
) -> list[Fault]:
    """The noise of a stage's own steps.

    Args:
        pairs: The chances of X, Y and Z on each link's raw pairs.
    """
    if stage.is_pair:
        step = script.steps[stage.steps[0]]
        faults = [Fault(stage.steps[0], step.qubits[1:], pairs[script.ends(step)])]
    else:
        faults = list(_of_gates(script, stage, gates))
    return [fault for fault in faults if any(fault.chances)]


def decay_of(script: Script, stage: RecipeStage, timing: Timing) -> list[Fault]:
    """The decay of a stage's qubits while its steps run."""
    return [
        Fault(step, (qubit,), timing.decay(busy + waiting).paulis[0].tolist())
        for step, qubit, busy, waiting in timetable(script, stage, timing.cycle, timing.readout)[1]
        if busy + waiting
    ]
