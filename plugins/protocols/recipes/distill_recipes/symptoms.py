"""What an error at each place of a recipe does, and whether the recipe works without errors.

A **symptom** is a number. Its low bits are the checks that an error flips, in order. The bits above
them are the state's generators that it flips, one copy after another.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cache, reduce
from operator import xor

import stim

from distill_core import InputError, State
from distill_recipes.reading import stim_lines
from distill_recipes.steps import Kind, Script, error_at, node_name

OfQubit = tuple[int, int]  # the symptoms of an X and of a Z on one qubit
_NONE: OfQubit = (0, 0)


def _of_pauli(letter: str, symptoms: OfQubit) -> int:
    x, z = symptoms
    return {"X": x, "Y": x ^ z, "Z": z}.get(letter, 0)


@cache
def _images(gate: str) -> list[tuple[str, str]]:
    """For each qubit of a gate, the Pauli strings that its X and its Z become."""
    tableau = stim.Tableau.from_named_gate(gate)
    return [
        (str(tableau.x_output(qubit))[1:], str(tableau.z_output(qubit))[1:])
        for qubit in range(len(tableau))
    ]


def lowest_bit(number: int) -> int:
    return (number & -number).bit_length() - 1


class Symptoms:
    """Found in one pass, from the recipe's end to its start.

    Args:
        at_end: The symptoms of errors on the qubits that are left.

    Attributes:
        after: For each step, the symptoms of errors on each of its qubits just after it.
        of_outcome: For each step that measures, the symptom of a wrong outcome.
        random: The checks and generators that have no fixed value even without errors.
    """

    def __init__(self, script: Script, at_end: dict[int, OfQubit]) -> None:
        self.after: list[dict[int, OfQubit]] = [{} for _ in script.steps]
        self.of_outcome: dict[int, int] = defaultdict(int)
        self.random = 0
        now, check = dict(at_end), len(script.checks)
        for number, step in reversed(list(enumerate(script.steps))):
            after = [now.pop(qubit, _NONE) for qubit in step.qubits]
            self.after[number] = dict(zip(step.qubits, after, strict=True))
            if step.kind is Kind.GATE:
                for qubit, images in zip(step.qubits, _images(step.name), strict=True):
                    x, z = (reduce(xor, map(_of_pauli, image, after)) for image in images)
                    now[qubit] = x, z
            elif step.kind is Kind.MEASURE:
                flipped = self.of_outcome[number]
                now[step.qubits[0]] = flipped * (step.name != "X"), flipped * (step.name != "Z")
            elif step.kind is Kind.CORRECT:
                self.of_outcome[step.outcomes[0]] ^= _of_pauli(step.name, after[0])
                now[step.qubits[0]] = after[0]
            elif step.kind is Kind.CHECK:
                check -= 1
                for outcome in step.outcomes:
                    self.of_outcome[outcome] ^= 1 << check
            # A stabilizer of a new state is no error, so whatever it flips is random.
            elif step.kind is Kind.RESET:
                self.random |= _of_pauli(step.name, after[0])
            elif step.kind is Kind.PAIR:
                self.random |= (after[0][0] ^ after[1][0]) | (after[0][1] ^ after[1][1])


def require_fixed_checks(script: Script) -> None:
    if random := Symptoms(script, {}).random:
        raise error_at(
            script.steps[script.checks[lowest_bit(random)]].line,
            "this check is not deterministic: it fails half of the time even without noise",
        )


def copies_of(script: Script) -> list[Sequence[int]]:
    """The qubits of each copy of the state, party by party."""
    held: list[list[int]] = [[] for _ in range(script.parties + 1)]
    for qubit in script.kept:
        held[script.nodes[qubit]].append(qubit)
    if held[0]:
        message = f"qubit {held[0][0]} is left unmeasured at the hub, which is no party"
        raise error_at(script.last_line_on(held[0][:1]), message)
    fewest, most = (pick(range(1, len(held)), key=lambda n: len(held[n])) for pick in (min, max))
    if len(held[fewest]) != len(held[most]):
        raise error_at(
            script.last_line_on(held[most]),
            f"{node_name(most)} is left with {len(held[most])} unmeasured, and "
            f"{node_name(fewest)} with {len(held[fewest])}; each party ends with one qubit for "
            "each copy of the state",
        )
    if not held[most]:
        raise error_at(script.steps[-1].line, "every qubit is measured, so no state is left")
    return list(zip(*held[1:], strict=True))


def noiseless_run(script: Script) -> tuple[stim.TableauSimulator, dict[int, int]]:
    """The simulator after the recipe, and its number for each qubit."""
    numbers = {qubit: number for number, qubit in enumerate(sorted(script.nodes))}
    steps = [
        step._replace(qubits=tuple(map(numbers.__getitem__, step.qubits))) for step in script.steps
    ]
    simulator = stim.TableauSimulator(seed=0)
    simulator.do(stim.Circuit("\n".join(stim_lines(Script({}, steps, [])))))
    return simulator, numbers


def symptoms_for(script: Script, state: State) -> Symptoms:
    """The symptoms of a recipe that makes this state. One that does not is refused."""
    if script.parties != state.parties:
        raise InputError(
            f"the recipe has {script.parties} parties, and the state {state.name} has "
            f"{state.parties}"
        )
    copies, paulis = copies_of(script), state.paulis()
    generators = [(copy, pauli) for copy in copies for pauli in paulis]
    at_end = dict.fromkeys(script.kept, _NONE)
    for number, (copy, pauli) in enumerate(generators, len(script.checks)):
        for qubit, letter in zip(copy, pauli[-len(copy) :], strict=True):
            x, z = at_end[qubit]
            at_end[qubit] = x | (letter in "YZ") << number, z | (letter in "XY") << number
    symptoms = Symptoms(script, at_end)
    simulator, numbers = noiseless_run(script)
    for number, (copy, pauli) in enumerate(generators, len(script.checks)):
        operator, letters = stim.PauliString(len(numbers)), pauli[-len(copy) :]
        for qubit, letter in zip(copy, letters, strict=True):
            operator[numbers[qubit]] = letter
        value = simulator.peek_observable_expectation(operator) * (-1 if "-" in pauli else 1)
        if value == 0:
            fault = "is no stabilizer of what is left"
        elif symptoms.random >> number & 1:
            fault = "has a random sign, so a correction is missing"
        elif value < 0:
            fault = "has the wrong sign"
        else:
            continue
        acted_on = [qubit for qubit, letter in zip(copy, letters, strict=True) if letter in "XYZ"]
        raise error_at(
            script.last_line_on(acted_on),
            f"the recipe does not end in the state {state.name}: on the qubits "
            f"{', '.join(map(str, copy))}, {pauli} {fault}",
        )
    return symptoms
