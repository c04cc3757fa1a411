"""The protocol that runs a recipe."""

from __future__ import annotations

from pathlib import Path

from distill_core import (
    HUB,
    Experiment,
    InputError,
    Interval,
    Outcome,
    Protocol,
    Qubits,
    read_text,
)
from distill_machine import Machine
from distill_recipes.exact import MAX_BITS, Figures
from distill_recipes.links import place_of
from distill_recipes.one_line import from_one_line, is_one_line, to_one_line
from distill_recipes.reading import read_script
from distill_recipes.setting import Setting, links_for
from distill_recipes.stages import tree_of
from distill_recipes.symptoms import require_fixed_checks, symptoms_for


class RecipeProtocol(Protocol):
    """A protocol that is written as a noiseless Stim circuit.

    Args:
        text: The circuit, or its form in one line.

    Attributes:
        text: The circuit.

    Raises:
        InputError: The text is no recipe. The message has the line.
    """

    takes = frozenset({"gate_noise", "memory", "hub_memory"})

    def __init__(self, text: str) -> None:
        self.text = from_one_line(text) if is_one_line(text) else text
        self._script = read_script(self.text)
        require_fixed_checks(self._script)
        self._root = tree_of(self._script)

    @property
    def spec(self) -> str:
        """A spec that holds the whole recipe, and so needs no file."""
        return f"recipe:{to_one_line(self._script)}"

    def _setting(self, experiment: Experiment) -> Setting:
        script, state = self._script, experiment.state
        symptoms, links = symptoms_for(script, state), links_for(script, experiment)
        places = [place_of(experiment, node) for node in range(state.parties + 1)]
        return Setting(script, self._root, state, symptoms, Machine(experiment), links, places)

    def evaluate(self, experiment: Experiment) -> Figures:
        """The exact figures on an experiment's state, links and gates, whatever its protocol.

        They leave out the waits. A recipe that is too large for them is refused.
        """
        if (figures := self._setting(experiment).exact) is None:
            raise InputError(f"exact figures are for up to {MAX_BITS} live qubits and outcomes")
        return figures

    def figures(self, experiment: Experiment) -> Outcome | None:
        setting, exact = self._setting(experiment), self.evaluate(experiment)
        needs = setting.needs
        setting.machine.attempts_that_fit(needs)
        return Outcome(
            Interval.exact(exact.infidelity),
            Interval.exact(
                setting.copies / max([setting.copies, *setting.sent(exact.pairs).values()])
            ),
            acceptance=Interval.exact(exact.acceptance),
            flips={pattern: Interval.exact(chance) for pattern, chance in exact.flips.items()},
            qubits=Qubits(party=max(needs[n] for n in setting.machine.nodes), hub=needs[HUB]),
        )


class RecipeFile(RecipeProtocol):
    """Any small protocol, written as a Stim circuit.

    Args:
        file: The circuit, or else the whole recipe in one line, as `design` gives it.
    """

    def __init__(self, file: Path) -> None:
        super().__init__(
            str(file) if is_one_line(str(file)) and file.suffix != ".stim" else read_text(file)
        )
