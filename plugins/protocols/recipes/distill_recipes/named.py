"""Published recipes, by name."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Sequence

from distill_core import HUB, Experiment, InputError
from distill_machine import Machine, Process
from distill_recipes.drafting import Pair, RecipeDraft
from distill_recipes.fusing import fused, least_tree, require_ghz, turn_into
from distill_recipes.piecemaker import piecemaker_process
from distill_recipes.protocol import MakesPairs, RunsRecipes
from distill_recipes.setting import Setting

MAX_PUMPING_STEPS = 200


def _raw_beside(draft: RecipeDraft, qubits: Pair) -> Pair:
    return draft.pair(draft.nodes[qubits[0]], draft.nodes[qubits[1]])


def _probe(draft: RecipeDraft, qubits: Pair, pauli: str, ancilla: Pair, twice: bool) -> list[int]:
    """Measure XX or ZZ on two qubits with a pair, which a raw one checks afterwards if `twice`."""
    draft.gate(f"C{pauli}", ancilla[0], qubits[0], ancilla[1], qubits[1])
    if twice:
        _select(draft, ancilla, "Z")
    return draft.measure("X", *ancilla)


def _select(draft: RecipeDraft, pair: Pair, paulis: str, twice: bool = False) -> Pair:
    """Check a pair with raw ones, once for each letter."""
    for pauli in paulis:
        draft.check(_probe(draft, pair, pauli, _raw_beside(draft, pair), twice))
    return pair


class _FusedPairs(MakesPairs):
    """A recipe for one pair. For more parties, the pairs of a tree of links are fused."""

    @abstractmethod
    def _pair(self, draft: RecipeDraft, first: int, second: int) -> Pair: ...

    def recipe(self, experiment: Experiment) -> str:
        require_ghz(experiment.state)
        return fused(experiment, least_tree(experiment), self._pair)

    def text_for_a_pair(self) -> str:
        draft = RecipeDraft()
        self._pair(draft, 1, 2)
        return draft.text()


class DoubleSelection(_FusedPairs):
    """One pair checks another, and a third checks the second (Fujii and Yamamoto)."""

    def _pair(self, draft: RecipeDraft, first: int, second: int) -> Pair:
        return _select(draft, draft.pair(first, second), "X", twice=True)


class Pumping(_FusedPairs):
    """Raw pairs check one kept pair, one after another. Two qubits a node are enough.

    Args:
        steps: How many checks, of ZZ and XX in turn; or a letter for each, as in XXZ.
    """

    def __init__(self, steps: str | int) -> None:
        self._paulis = str(steps).strip().upper()
        if re.fullmatch("[0-9]{1,3}", self._paulis):
            self._paulis = ("ZX" * int(steps))[: int(steps)]
        if not re.fullmatch(f"[XZ]{{1,{MAX_PUMPING_STEPS}}}", self._paulis):
            raise InputError(
                f"steps is a number from 1 to {MAX_PUMPING_STEPS}, or as many letters X and Z"
            )

    def _pair(self, draft: RecipeDraft, first: int, second: int) -> Pair:
        kept = draft.pair(first, second)
        for pauli in self._paulis:
            raw = draft.pair(first, second)
            controls, targets = (kept, raw) if pauli == "Z" else (raw, kept)
            draft.gate("CX", controls[0], targets[0], controls[1], targets[1])
            draft.check(draft.measure(pauli, *raw))
        return kept


class Fusion(RunsRecipes):
    """A GHZ state from one raw pair on each link of the least noisy tree. Nothing is checked."""

    distills = False

    def recipe(self, experiment: Experiment) -> str:
        require_ghz(experiment.state)
        return fused(experiment, least_tree(experiment), RecipeDraft.pair)


class Piecemaker(RunsRecipes):
    """The hub fuses each raw pair into a GHZ state as it arrives (Prielinger et al.)."""

    distills = False

    def recipe(self, experiment: Experiment) -> str:
        require_ghz(experiment.state)
        places = Machine(experiment).nodes
        centre = places.index(HUB) + 1 if HUB in places else 0
        others = [party for party in range(1, len(places) + 1) if party != centre]
        return fused(experiment, [(centre, party) for party in others], RecipeDraft.pair)

    def process(self, setting: Setting) -> Process:
        # With too few qubits to try all links at once, the pairs come in the recipe's order.
        if setting.needs[HUB] < len(setting.links):
            return super().process(setting)
        return piecemaker_process(setting)


class _FourPeers(RunsRecipes):
    """The pairs 1-2 and 3-4 are joined by measuring ZZ on 1-3 and on 2-4, and then again."""

    _is_stringent: bool

    def _good_pair(self, draft: RecipeDraft, beside: Pair) -> Pair:
        return _select(draft, _raw_beside(draft, beside), "XZ")

    def _side(self, draft: RecipeDraft, nodes: Sequence[int]) -> Pair:
        pair = _select(draft, draft.pair(*nodes), "ZX", twice=True)
        for pauli in "ZX" if self._is_stringent else "":
            draft.check(_probe(draft, pair, pauli, self._good_pair(draft, pair), twice=True))
        return pair

    def recipe(self, experiment: Experiment) -> str:
        state, draft = experiment.state, RecipeDraft()
        if not state.is_ghz or state.parties != 4:
            raise InputError(f"this protocol makes the state ghz:4, and not {state.name}")
        upper, lower = self._side(draft, (1, 2)), self._side(draft, (3, 4))
        for number, across in enumerate(2 * list(zip(upper, lower, strict=True))):
            ancilla = self._good_pair(draft, across)
            outcomes = _probe(draft, across, "Z", ancilla, self._is_stringent)
            if number:
                draft.check(outcomes)
            for qubit in () if number else lower:  # the first outcome is random
                draft.correct("X", qubit, outcomes)
        turn_into(draft, state, [*upper, *lower])
        return draft.text()


class Expedient(_FourPeers):
    """A GHZ state of four peers with three qubits each, from 22 pairs (Nickerson, Li, Benjamin)."""

    _is_stringent = False


class Stringent(_FourPeers):
    """The same with more checks, from 42 pairs (Nickerson, Li and Benjamin)."""

    _is_stringent = True
