"""Chains and recurrence as recipes, gate for gate as their figures count them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
import stim

from distill_core import HUB, Experiment, InputError, Planner, Protocol, State
from distill_core import experiment as build_experiment
from distill_core.algebra import Bits, nullspace
from distill_machine import Machine
from distill_purify.chain import exact_levels
from distill_purify.circuit import LevelCircuit
from distill_purify.levels import Level, rotated, rotated_letters
from distill_purify.network import PairNetwork
from distill_purify.paulis import TWIRL, channel_of
from distill_recipes import RecipeDraft

MAX_PAIRS = 1_000  # in one try
_LETTERS = "IXZY"

Pair = tuple[int, int]  # the hub's qubit, and the party's
PairMaker = Callable[[int], list[Pair]]  # for a party, from 1: a pair for each copy


@cache
def _gates_on_one_qubit() -> dict[str, stim.Tableau]:
    known = stim.gate_data().values()
    return {g.name: g.tableau for g in known if g.is_unitary and g.is_single_qubit_gate}


def _gate_that_gives(x: stim.PauliString, z: stim.PauliString) -> str:
    wanted = stim.Tableau.from_conjugated_generators(xs=[x], zs=[z])
    return next(name for name, tableau in _gates_on_one_qubit().items() if tableau == wanted)


class _Writer:
    def __init__(self, experiment: Experiment, pairs_on_a_link: float) -> None:
        machine, parties = Machine(experiment), experiment.state.parties
        if experiment.source_noise is not None and not experiment.source_noise.is_perfect:
            raise InputError("a recipe has no source noise")
        if machine.nodes.count(HUB) > 1:
            raise InputError("a recipe has at most one party at the hub")
        links = [machine.links_to(party) for party in range(parties)]
        if any(len(own) > 1 for own in links):
            raise InputError("a recipe has no node for a relay that corrects or swaps")
        if any(len(link.noise.paulis) > 1 for own in links for link in own):
            raise InputError("a recipe's pairs are alike, so it takes no rates for each qubit")
        if pairs_on_a_link * sum(map(bool, links)) > MAX_PAIRS:
            raise InputError(f"one try takes more than {MAX_PAIRS:,} pairs, the limit of a recipe")
        self.draft = RecipeDraft()
        self.hub = machine.nodes.index(HUB) + 1 if HUB in machine.nodes else 0
        self.remote = [party for party in range(1, parties + 1) if party != self.hub]

    def raw(self, party: int) -> list[Pair]:
        return [self.draft.pair(self.hub, party)]

    def _rotate(self, pair: Pair, gate: str) -> None:
        """A gate on one half and its complex conjugate on the other, which keeps a Bell pair."""
        tableau = stim.gate_data(gate).tableau
        images = (tableau.x_output(0), tableau.z_output(0))
        conjugate = _gate_that_gives(*(-each if each[0] == 2 else each for each in images))
        if stim.gate_data(gate).name != "I":
            self.draft.gate(stim.gate_data(gate).name, pair[0])
            self.draft.gate(conjugate, pair[1])

    def block(self, level: Level, circuit: LevelCircuit, pairs: Sequence[Pair]) -> list[Pair]:
        """One block of a level that detects."""
        draft = self.draft
        for pair in pairs if rotated_letters(level) else ():
            for clifford in level.cliffords:
                self._rotate(pair, clifford)
        for gate in circuit.gates:
            first, second = pairs[gate.first], pairs[gate.second]
            control, target = _LETTERS[gate.first_letter], _LETTERS[gate.second_letter]
            name = stim.gate_data(f"{control}C{target}").name
            draft.gate(name, first[0], second[0], first[1], second[1])
            # The conjugate has -Y for Y, which comes to a Pauli on the gate's other qubit.
            if control == "Y":
                draft.gate(target, second[1])
            if target == "Y":
                draft.gate(control, first[1])
        for qubit, *letters in circuit.outputs:
            to_letters = _gate_that_gives(*(stim.PauliString(_LETTERS[each]) for each in letters))
            self._rotate(pairs[qubit], stim.gate_data(to_letters).inverse.name)
        for outcomes in [draft.measure(_LETTERS[by], *pairs[at]) for at, by in circuit.measured]:
            draft.check(outcomes)
        return [pairs[qubit] for qubit, _, _ in circuit.outputs]

    def _prepared(self, state: State) -> list[int]:
        """A copy from the source, whose gates are not the nodes'."""
        qubits = [self.draft.qubit(self.hub) for _ in range(state.parties)]
        self.draft.gate("R", *qubits, is_ideal=True)
        for gate in state.tableau().to_circuit("graph_state"):
            if targets := [qubits[each.value] for each in gate.targets_copy()]:
                self.draft.gate(gate.name, *targets, is_ideal=True)
        return qubits

    def _teleported(
        self, state: State, links: Sequence[Sequence[Pair]], *, is_sent: bool
    ) -> list[list[int]]:
        copies = [self._prepared(state) for _ in (links[0] if links else [None])]
        uses = [
            (copy, party - 1, *pair)
            for party, pairs in zip(self.remote, links, strict=True)
            for copy, pair in zip(copies, pairs, strict=True)
        ]
        for copy, place, near, _ in uses:
            self.draft.gate("CX", copy[place], near, is_ideal=is_sent)
        for copy, place, near, far in uses:
            self.draft.correct("Z", far, self.draft.measure("X", copy[place], is_ideal=is_sent))
            self.draft.correct("X", far, self.draft.measure("Z", near, is_ideal=is_sent))
            copy[place] = far
        return copies

    def _fused(self, state: State, links: Sequence[Sequence[Pair]]) -> list[list[int]]:
        draft, (gate, flipped) = self.draft, _from_ghz(state, self.hub or state.parties)
        kept, measured = [], []
        for pairs in zip(*links, strict=True):
            groups = [(near, [far]) for near, far in pairs]
            if gate != "I":  # at the hub, since the errors of the pairs must not turn with it
                draft.gate(gate, groups[0][0])
            while len(groups) > 1:
                for (control, held), (target, joining) in zip(
                    groups[::2], groups[1::2], strict=False
                ):
                    draft.gate("CX", control, target)
                    measured.append((target, list(joining)))
                    held += joining
                groups = groups[::2]
            kept.append((groups[0][0], [far for _, far in pairs]))
        for target, joining in measured:
            outcome = draft.measure("Z", target)
            for qubit in joining:
                draft.correct("X", qubit, outcome)
        for near, copy in kept:
            if self.hub:
                copy.insert(self.hub - 1, near)
            else:
                draft.correct("Z", copy[-1], draft.measure("X", near))
            for party in flipped:
                draft.gate("X", copy[party])
        return [copy for _, copy in kept]

    def copies(self, network: PairNetwork, make: PairMaker, *, is_sent: bool) -> list[list[int]]:
        """Each copy's qubits, party by party, made from each link's pairs."""
        links = list(map(make, self.remote))
        if network.fuses and not is_sent:
            return self._fused(network.state, links)
        return self._teleported(network.state, links, is_sent=is_sent)


def _from_ghz(state: State, party: int) -> tuple[str, list[int]]:
    """A gate on one party, and then an X on some, that turn |0...0> + |1...1> into the state."""
    wanted, others = stim.TableauSimulator(), set(range(state.parties)) - {party - 1}
    wanted.do_tableau(state.tableau(), range(state.parties))
    parities = {each: stim.PauliString(f"Z{party - 1}*Z{each}") for each in sorted(others)}
    flipped = [each for each, zz in parities.items() if wanted.peek_observable_expectation(zz) < 0]
    for gate, tableau in sorted(_gates_on_one_qubit().items(), key=lambda each: each[0] != "I"):
        made = stim.TableauSimulator()
        made.h(party - 1)
        made.cx(*(qubit for each in others for qubit in (party - 1, each)))
        made.do_tableau(tableau, [party - 1])
        made.x(*flipped)
        if made.canonical_stabilizers() == wanted.canonical_stabilizers():
            return gate, flipped
    raise AssertionError("only GHZ states and entangled pairs are fused")


def _require_linear(levels: Sequence[Level], network: PairNetwork, is_fed: bool) -> None:
    """Refuse the levels that decode, or that choose at random."""
    links, planner = list(network.raw), Planner()
    for number, level in enumerate(levels, 1):
        if level.code.k > 1 and number < len(levels):
            raise InputError(
                f"level {level.spec} gives several pairs, which the next level takes at random, "
                "and a recipe has no random choice"
            )
        channels = [channel_of(pairs.errors) for pairs in links]
        is_werner = all(np.allclose(rotated(level, each), each, 1e-12, 0) for each in channels)
        if rotated_letters(level) is None and (is_fed or not is_werner):
            raise InputError(
                f"the {TWIRL} of level {number} changes these pairs, and a recipe has no random "
                "choice; dejmps rotates them instead"
            )
        applied = exact_levels(level, links, network, planner)
        if any(each.corrections and each.corrections.kept[1:].any() for each in applied):
            raise InputError(
                f"level {level.spec} corrects by a table, and a recipe's corrections are linear "
                "in its outcomes; without its decoder, the level detects, and has a recipe"
            )
        links = [each.outputs() for each in applied]


def chain_recipe(first: Protocol | None, levels: Sequence[Level], experiment: Experiment) -> str:
    """The recipe of `purify`. If `first` is given, its pairs feed the first level."""
    writer = _Writer(experiment, math.prod(level.code.n for level in levels))
    network, draft = PairNetwork.of(experiment), writer.draft
    _require_linear(levels, network, first is not None)
    circuits = [LevelCircuit(level.code) for level in levels]

    @cache
    def recipe_of_first(party: int) -> str:
        assert first is not None
        alone = build_experiment(
            protocol=first,
            state=State.from_paulis("XX,ZZ"),
            noise=network.routes[party - 1][0].noise,
            links={1: "none"},
            gate_noise=experiment.hardware,
        )
        return first.recipe(alone)

    def pairs_of(party: int, depth: int = len(levels)) -> list[Pair]:
        if depth:
            level = levels[depth - 1]
            inputs = [pairs_of(party, depth - 1)[0] for _ in range(level.code.n)]
            return writer.block(level, circuits[depth - 1], inputs)
        if first is None:
            return writer.raw(party)
        near, far, *more = draft.include(recipe_of_first(party), {1: writer.hub, 2: party})
        if more:
            raise InputError(
                f"a recipe can start from single pairs, and {first.name} gives several"
            )
        return [(near, far)]

    def side_by_side(party: int) -> list[Pair]:
        draft.reuse_none()
        return pairs_of(party)

    is_sent = not levels and first is None and network.is_direct(network.raw)
    copies = writer.copies(network, side_by_side, is_sent=is_sent)
    return draft.text([qubit for copy in copies for qubit in copy])


def _pure_generators(state: State, letter: str) -> Bits:
    """The qubits of each generator of a CSS state that has this letter alone."""
    x, z = np.split(state.generators, 2, axis=1)
    return nullspace(z if letter == "X" else x)


def recurrence_recipe(
    kinds: Sequence[str], experiment: Experiment, state: State, gates: Sequence[str]
) -> str:
    """The recipe of `recurrence`, on the CSS state that these gates make of the experiment's."""
    writer = _Writer(experiment, 2 ** len(kinds))
    network, draft = PairNetwork.of(dataclasses.replace(experiment, state=state)), writer.draft

    def copy_after(steps: int) -> list[int]:
        if not steps:
            return writer.copies(network, writer.raw, is_sent=network.can_send)[0]
        kept, other, kind = copy_after(steps - 1), copy_after(steps - 1), kinds[steps - 1]
        both = zip(kept, other, strict=True) if kind == "Z" else zip(other, kept, strict=True)
        draft.gate("CX", *(qubit for qubits in both for qubit in qubits))
        outcomes = draft.measure(kind, *other)
        for generator in _pure_generators(state, kind):
            draft.check(outcomes[party] for party in np.flatnonzero(generator))
        _restore_signs(draft, state, kind, kept)
        return kept

    kept = copy_after(len(kinds))
    for qubit, gate in zip(kept, gates, strict=False):
        draft.gate(stim.gate_data(gate).inverse.name, qubit)
    return draft.text()


def _restore_signs(draft: RecipeDraft, state: State, kind: str, qubits: Sequence[int]) -> None:
    """After a comparison, all generators of the other kind are +1, whatever the state's are."""
    simulator = stim.TableauSimulator()
    simulator.do_tableau(state.tableau(), range(state.parties))
    # A result of measuring the state in that basis has the parities of those signs.
    if kind == "Z":
        simulator.h(*range(state.parties))
    for party, qubit in enumerate(qubits):
        is_flipped = simulator.peek_z(party) < 0
        simulator.postselect_z(party, desired_value=is_flipped)
        if is_flipped:
            draft.gate(kind, qubit)
