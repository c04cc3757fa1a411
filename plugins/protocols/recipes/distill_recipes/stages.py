"""A recipe as a tree, which says what is made again when a check fails, and what waits for what.

A **stage** waits for its inputs, which are raw pairs and earlier stages, and then runs its steps.
It holds all that has met its qubits, so if one of its checks fails, just it is made again.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from distill_recipes.steps import Kind, Script


@dataclass(eq=False)
class RecipeStage:
    """A raw pair is a stage with that one step, and no inputs.

    Attributes:
        steps: Their numbers in the recipe.
        held: For each qubit that it leaves unmeasured, the last step on it.
        used: All the qubits that making it takes, its inputs' too.
        kinds: Those of its own steps.
    """

    inputs: list[RecipeStage] = field(default_factory=list)
    steps: list[int] = field(default_factory=list)
    held: dict[int, int] = field(default_factory=dict)
    used: set[int] = field(default_factory=set)
    kinds: set[Kind] = field(default_factory=set)

    @property
    def is_pair(self) -> bool:
        return Kind.PAIR in self.kinds

    @property
    def has_ended(self) -> bool:
        """Whether a further gate on two qubits must wait for it, in a new stage."""
        return self.is_pair or Kind.CHECK in self.kinds

    @property
    def is_local(self) -> bool:
        """Whether it is only the preparation of some qubits, which can wait until they are used."""
        return not self.inputs and not self.has_ended

    def in_order(self) -> list[RecipeStage]:
        """All the stages of the tree, each after its inputs."""
        found = [self]
        for stage in found:  # the list grows as it is read
            found += stage.inputs
        return found[::-1]


def _joined(stages: Sequence[RecipeStage]) -> RecipeStage:
    return RecipeStage(
        [each for stage in stages for each in stage.inputs],
        sorted(number for stage in stages for number in stage.steps),
        {qubit: step for stage in stages for qubit, step in stage.held.items()},
        set().union(*(stage.used for stage in stages)),
        set().union(*(stage.kinds for stage in stages)),
    )


def _after(stage: RecipeStage) -> RecipeStage:
    """A new stage that starts from this one."""
    if not stage.steps or stage.is_local:
        return stage
    return RecipeStage([stage], [], dict(stage.held), set(stage.used))


def making_order(inputs: Sequence[RecipeStage]) -> tuple[list[RecipeStage], set[int]]:
    """An order in which no input sits on a qubit that a later one needs, or else those qubits."""
    left = sorted(inputs, key=lambda stage: stage.steps[-1])
    order: list[RecipeStage] = []
    blocked: set[int] = set()

    def in_the_way(stage: RecipeStage) -> set[int]:
        return {q for other in left if other is not stage for q in other.used & stage.held.keys()}

    while left:
        order.append(next((stage for stage in left if not in_the_way(stage)), left[0]))
        blocked |= in_the_way(order[-1])
        left.remove(order[-1])
    return order, blocked


def in_turns(inputs: Sequence[RecipeStage]) -> list[list[RecipeStage]]:
    """Inputs as turns, which share no qubits and so run side by side.

    Within a turn they are made one after another. Those that can be made together there are
    gathered in a new stage with no steps.
    """
    turns: list[dict[RecipeStage, int]] = []  # with how many must come before each
    for stage in making_order(inputs)[0]:
        sharing = [turn for turn in turns if any(each.used & stage.used for each in turn)]
        joined = {each: place for turn in sharing for each, place in turn.items()}
        before = [place for each, place in joined.items() if each.used & stage.used]
        turns = [turn for turn in turns if turn not in sharing]
        turns.append(joined | {stage: max(before, default=-1) + 1})

    def at(turn: dict[RecipeStage, int], place: int) -> RecipeStage:
        together = [each for each in turn if turn[each] == place]
        return together[0] if len(together) == 1 else _joined(list(map(_after, together)))

    return [[at(turn, place) for place in range(max(turn.values()) + 1)] for turn in turns]


def _merged(stages: Sequence[RecipeStage]) -> RecipeStage:
    """The stage in which these meet. Each one's steps so far go with it, or else end before it."""
    if sum(not stage.is_local for stage in stages) < 2:
        return _joined([_after(each) if each.has_ended else each for each in stages])

    def ends_first(stage: RecipeStage) -> bool:
        # Once it has measured, it need not wait for what is made beside it on other qubits.
        is_apart = all(stage.used.isdisjoint(other.used) for other in stages if other is not stage)
        return stage.has_ended or (is_apart and Kind.MEASURE in stage.kinds)

    together = _joined([_after(each) if ends_first(each) else each for each in stages])
    return _joined(list(map(_after, stages))) if making_order(together.inputs)[1] else together


def tree_of(script: Script) -> RecipeStage:
    """The last stage."""
    # Each qubit and outcome points at the stage that began it, and each stage at its successor.
    of_qubit: dict[int, RecipeStage] = {}
    of_outcome: dict[int, RecipeStage] = {}
    became: dict[RecipeStage, RecipeStage] = {}
    open_stages: dict[RecipeStage, None] = {}

    def latest(stage: RecipeStage) -> RecipeStage:
        passed = []
        while stage in became:
            passed.append(stage)
            stage = became[stage]
        became.update(dict.fromkeys(passed, stage))
        return stage

    for number, step in enumerate(script.steps):
        begins = step.kind in (Kind.RESET, Kind.PAIR)
        sources = [] if begins else [of_qubit[qubit] for qubit in step.qubits]
        met = list(dict.fromkeys(map(latest, sources + [of_outcome[n] for n in step.outcomes])))
        if len(met) == 1 and not met[0].is_pair and not (met[0].has_ended and step.qubits[1:]):
            stage = met[0]
        else:
            stage = _merged(met)
            for each in met:
                became[each] = stage
                del open_stages[each]
            open_stages[stage] = None
        stage.steps.append(number)
        stage.kinds.add(step.kind)
        stage.used.update(step.qubits)
        for qubit in step.qubits:
            of_qubit[qubit], stage.held[qubit] = stage, number
            if step.kind in (Kind.MEASURE, Kind.DISCARD):
                del stage.held[qubit]
        if step.kind is Kind.MEASURE:
            of_outcome[number] = stage
    ends = list(open_stages)
    return ends[0] if len(ends) == 1 and not ends[0].is_pair else _joined(list(map(_after, ends)))
