"""GHZ states from pairs along a tree of links."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence

import stim

from distill_core import Experiment, InputError, State
from distill_machine import Machine
from distill_recipes.drafting import Pair, RecipeDraft
from distill_recipes.links import link_between, place_of
from distill_recipes.steps import Ends, node_name

MAX_PARTIES = 200

PairMaker = Callable[[RecipeDraft, int, int], Pair]


def require_ghz(state: State) -> None:
    if not state.is_ghz or state.parties < 2:
        raise InputError(
            f"this protocol makes Bell pairs and GHZ states, and {state.name} is neither; "
            "--protocol purify takes any state"
        )
    if state.parties > MAX_PARTIES:
        raise InputError(f"{state.parties:,} parties are past the limit of {MAX_PARTIES}")


def turn_into(draft: RecipeDraft, state: State, qubits: Sequence[int]) -> None:
    """Gates on single qubits that take |0...0> + |1...1> to any GHZ state."""
    simulator, others = stim.TableauSimulator(), "X" * (state.parties - 1)
    simulator.do_tableau(state.tableau(), range(state.parties))
    for party, qubit in enumerate(qubits[1:], 1):
        if simulator.peek_observable_expectation(stim.PauliString(f"Z0*Z{party}")) < 0:
            simulator.x(party)
            draft.gate("X", qubit)
    for gate, first in (("Z", "-X"), ("S", "Y"), ("S_DAG", "-Y")):
        if simulator.peek_observable_expectation(stim.PauliString(first + others)) > 0:
            draft.gate(gate, qubits[0])


def _least_tree(experiment: Experiment, nodes: Sequence[int]) -> tuple[float, list[Ends]]:
    """Prim's tree over these nodes, by the errors of its links and then their loss."""
    offers: dict[int, tuple[float, float, int, int]] = {}
    left, newest, errors = list(nodes[1:]), nodes[0], 0.0
    edges: list[Ends] = []
    while left:
        for node in left:
            if link := link_between(experiment, newest, node):
                error, loss = float(link.noise.paulis.sum(axis=1).mean()), link.noise.erasure.mean()
                offer = (round(error, 15), float(loss), len(edges), newest)
                offers[node] = min(offer, offers.get(node, offer))
        if not offers:
            return math.inf, [(nodes[0], left[0])]
        newest = min(offers, key=offers.__getitem__)
        error, _, _, parent = offers.pop(newest)
        errors += error
        edges.append((parent, newest))
        left.remove(newest)
    return errors, edges


def least_tree(experiment: Experiment) -> list[Ends]:
    """The least noisy links that join all parties, through the hub if that is better."""
    parties = sorted(
        range(1, experiment.state.parties + 1), key=lambda n: bool(experiment.routes[n - 1])
    )
    choices = [parties, [0, *parties]] if all(experiment.routes) else [parties]
    errors, edges = min((_least_tree(experiment, each) for each in choices), key=lambda t: t[0])
    if errors == math.inf:
        raise InputError(
            f"no links join {' and '.join(map(node_name, edges[0]))}: a recipe has no node for a "
            "relay that corrects or swaps, and at most one party at the hub"
        )
    return edges


def _fused(state: State, edges: Sequence[Ends], make_pair: PairMaker, reuses: bool) -> RecipeDraft:
    draft, held = RecipeDraft(), dict[int, int]()
    for parent, child in edges:
        if not reuses:
            draft.reuse_none()
        near, held[child] = make_pair(draft, parent, child)
        if held.setdefault(parent, near) != near:
            draft.gate("CX", held[parent], near)
            draft.correct("X", held[child], draft.measure("Z", near))
    if 0 in held:
        draft.correct("Z", held[1], draft.measure("X", held.pop(0)))
    turn_into(draft, state, [held[party] for party in sorted(held)])
    return draft


def fused(experiment: Experiment, edges: Sequence[Ends], make_pair: PairMaker) -> str:
    """Each link's pair is fused to the state so far. If memory allows, links work side by side."""
    draft, machine = _fused(experiment.state, edges, make_pair, False), Machine(experiment)
    needs = Counter(place_of(experiment, node) for node in draft.nodes)
    if any(qubits > machine.memory_of(place) for place, qubits in needs.items()):
        draft = _fused(experiment.state, edges, make_pair, True)
    return draft.text()
