"""A recipe in words, as one would run it in a laboratory."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

from distill_recipes.setting import Setting
from distill_recipes.steps import Kind, RecipeStep, Script, node_name
from distill_recipes.symptoms import copies_of, noiseless_run

_STATES = {"X": "|+>", "Y": "|+i>", "Z": "|0>"}


def outcome_names(script: Script) -> dict[int, str]:
    """By the number of the step that measures."""
    measuring = (n for n, step in enumerate(script.steps) if step.kind is Kind.MEASURE)
    return {number: f"m{count}" for count, number in enumerate(measuring, 1)}


def odd_checks(script: Script) -> set[int]:
    """The checks that pass if the sum of their outcomes is odd."""
    record = noiseless_run(script)[0].current_measurement_record()
    values = dict(zip(outcome_names(script), record, strict=True))
    return {n for n in script.checks if sum(values[each] for each in script.steps[n].outcomes) % 2}


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _ranges(numbers: Iterable[int]) -> str:
    runs = itertools.groupby(enumerate(sorted(numbers)), lambda each: each[1] - each[0])
    spans = [[number for _, number in run] for _, run in runs]
    parts = ([f"{span[0]} to {span[-1]}"] if len(span) > 2 else map(str, span) for span in spans)
    return _listed([words for part in parts for words in part])


class _Teller:
    def __init__(self, setting: Setting) -> None:
        self._script, self._steps = setting.script, setting.script.steps
        self._names, self._odd = outcome_names(setting.script), odd_checks(setting.script)
        # The steps of one kind on one line are told together, except for pairs and checks.
        self.groups = [
            list(group) for _, group in itertools.groupby(range(len(self._steps)), self._group_of)
        ]
        self._told_in = {n: told for told, group in enumerate(self.groups, 1) for n in group}
        self._stages = {n: stage for stage in setting.root.in_order() for n in stage.steps}
        passes = setting.passes or ()
        self.passes = dict(zip(setting.script.checks, passes, strict=False))

    def _group_of(self, number: int) -> object:
        step = self._steps[number]
        return number if step.kind in (Kind.PAIR, Kind.CHECK) else (step.kind, step.line)

    def _at(self, qubit: int) -> str:
        return node_name(self._script.nodes[qubit])

    def redone(self, check: int) -> list[int]:
        """The told steps that are repeated if a check fails."""
        steps = (n for stage in self._stages[check].in_order() for n in stage.steps)
        return sorted({self._told_in[number] for number in steps if number <= check})

    def _action(self, number: int, step: RecipeStep) -> str:
        first = step.qubits[0]
        if step.kind is Kind.RESET:
            return f"prepares qubit {first} in {_STATES[step.name]}"
        if step.kind is Kind.MEASURE:
            opposite = "the opposite of " * step.is_inverted
            return f"measures qubit {first} in {step.name}, giving {opposite}{self._names[number]}"
        if step.kind is Kind.DISCARD:
            return f"discards qubit {first}"
        if len(step.qubits) == 1:
            return f"applies {step.name} to qubit {first}"
        if step.name in ("CX", "CY"):
            return f"applies {step.name} from qubit {first} to qubit {step.qubits[1]}"
        return f"applies {step.name} to the qubits {first} and {step.qubits[1]}"

    def _check(self, number: int) -> str:
        names = [self._names[each] for each in sorted(self._steps[number].outcomes)]
        is_odd = number in self._odd
        if len(names) == 1:
            rule = f"{names[0]} is {int(is_odd)}"
        elif len(names) == 2:
            rule = f"{_listed(names)} {'differ' if is_odd else 'agree'}"
        else:
            rule = f"{' + '.join(names)} is {'odd' if is_odd else 'even'}"
        chance = f" ({100 * self.passes[number]:.4g}% of tries)" if self.passes else ""
        return f"Go on if {rule}{chance}. If not, redo steps {_ranges(self.redone(number))}."

    def _corrections(self, steps: Sequence[RecipeStep]) -> Iterable[str]:
        wanted: dict[tuple[int, str], list[str]] = {}
        for step in steps:
            wanted.setdefault((step.qubits[0], step.name), []).append(self._names[step.outcomes[0]])
        for (qubit, pauli), names in wanted.items():
            rule = f"{' + '.join(names)} is {'odd' if names[1:] else 1}"
            yield f"{self._at(qubit)} applies {pauli} to qubit {qubit} if {rule}"

    def sentence(self, group: Sequence[int]) -> str:
        steps = [self._steps[number] for number in group]
        if steps[0].kind is Kind.CHECK:
            return self._check(group[0])
        if steps[0].kind is Kind.PAIR:
            ends = [f"qubit {qubit} of {self._at(qubit)}" for qubit in steps[0].qubits]
            return f"Make a raw pair between {_listed(ends)}."
        if steps[0].kind is Kind.CORRECT:
            text = "; ".join(self._corrections(steps))
        else:
            actions = map(self._action, group, steps)
            text = "; ".join(
                f"{self._at(s.qubits[0])} {a}" for s, a in zip(steps, actions, strict=True)
            )
        return text[0].upper() + text[1:] + (" (ideal)." if steps[0].is_ideal else ".")


def told(setting: Setting) -> dict[str, Any]:
    """The steps as plain data, with words on what comes before them and on what is left."""
    script, teller, exact = setting.script, _Teller(setting), setting.exact
    steps = []
    for group in teller.groups:
        first = script.steps[group[0]]
        step = {"line": first.line, "kind": first.kind.name.lower(), "text": teller.sentence(group)}
        if first.kind is Kind.CHECK:
            step |= {"passes": teller.passes.get(group[0]), "redo": teller.redone(group[0])}
        steps.append(step)
    held = []
    for node in sorted(set(script.nodes.values())):
        qubits = [qubit for qubit, at in script.nodes.items() if at == node]
        held.append(f"{node_name(node)} has qubit{'s' * (len(qubits) > 1)} {_ranges(qubits)}")
    copies = "; ".join(_listed(list(map(str, copy))) for copy in copies_of(script))
    end = f"The state {setting.state.name} is on the qubits {copies}."
    if exact is not None:
        end += (
            f" Without decay, the infidelity is {exact.infidelity:.4g}, and a run takes "
            f"{sum(exact.pairs.values()):.4g} raw pairs, failed tries included."
        )
    start = "; ".join(held) + ". A raw pair is |00> + |11>."
    return {"start": start[0].upper() + start[1:], "steps": steps, "end": end}
