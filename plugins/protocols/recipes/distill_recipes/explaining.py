"""A recipe in the forms that a laboratory takes."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

from distill_core import Experiment
from distill_recipes.drawing import drawn
from distill_recipes.faults import Fault
from distill_recipes.reading import declarations, stim_lines
from distill_recipes.setting import on_network
from distill_recipes.symptoms import copies_of
from distill_recipes.telling import told


def _with_fault(text: str, fault: Fault) -> str:
    chances, qubits = ", ".join(map(repr, map(float, fault.chances))), map(str, fault.qubits)
    if not fault.qubits:
        return text.replace(" ", f"({chances}) ", 1)
    channel = "DEPOLARIZE2" if len(fault.qubits) == 2 else "PAULI_CHANNEL_1"
    return f"{text}\n{channel}({chances}) {' '.join(qubits)}"


class Explained:
    """A recipe on an experiment's links and gates. One that does not fit them is refused.

    Args:
        text: The recipe, as `Protocol.recipe` gives it.
    """

    def __init__(self, text: str, experiment: Experiment) -> None:
        self._setting = on_network(text, experiment)

    def with_noise(self) -> str:
        """A Stim circuit with the noise of the links and the gates, and the state as observables.

        Of the shots in which no detector fires, the share that flips one is the infidelity.
        """
        script, paulis = self._setting.script, self._setting.state.paulis()
        faults: dict[int, list[Fault]] = defaultdict(list)
        for fault in (fault for own in self._setting.faults.values() for fault in own):
            faults[fault.step].append(fault)
        lines = ["# Keep the shots in which no detector fires. No decay in memory is included."]
        lines += declarations(script.nodes)
        for number, text in enumerate(stim_lines(script)):
            for fault in faults[number]:
                text = _with_fault(text, fault)
            lines.append(text)
        generators = ((copy, pauli) for copy in copies_of(script) for pauli in paulis)
        for number, (copy, pauli) in enumerate(generators):
            letters = zip(pauli[-len(copy) :], copy, strict=True)
            product = "*".join(f"{letter}{qubit}" for letter, qubit in letters if letter in "XYZ")
            lines += [
                f"MPP {'!' * ('-' in pauli)}{product}",
                f"OBSERVABLE_INCLUDE({number}) rec[-1]",
            ]
        return "\n".join(lines) + "\n"

    def in_words(self) -> dict[str, Any]:
        """What `distill trace --json` prints: `start`, `steps` and `end`."""
        return told(self._setting)

    def svg(self) -> str:
        """A picture of it."""
        return drawn(self._setting.script)
