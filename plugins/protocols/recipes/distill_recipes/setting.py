"""A recipe on a machine."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from distill_core import HUB, Experiment, InputError, Link, State
from distill_machine import Machine, Supply
from distill_recipes.exact import MAX_BITS, Figures, exact_figures
from distill_recipes.faults import Errors, Fault, faults_of
from distill_recipes.links import link_between, place_of
from distill_recipes.reading import read_script
from distill_recipes.stages import RecipeStage, making_order, tree_of
from distill_recipes.steps import Ends, Kind, Script, error_at, node_name
from distill_recipes.symptoms import Symptoms, require_fixed_checks, symptoms_for

# In this order, an X error has the pattern 1 and a Z error 2, as the clock's pairs do.
_BELL_PAIR = State.from_paulis("ZZ,XX", "bell")


@lru_cache(16)
def checked(text: str) -> tuple[Script, RecipeStage]:
    """A recipe's steps and its last stage, after the checks that need no experiment."""
    script = read_script(text)
    require_fixed_checks(script)
    return script, tree_of(script)


def links_for(script: Script, experiment: Experiment) -> dict[Ends, Link]:
    """The link of each raw pair. A pair that no link gives is refused."""
    links: dict[Ends, Link] = {}
    for step in script.steps:
        if step.kind is not Kind.PAIR or (ends := script.ends(step)) in links:
            continue
        if link := link_between(experiment, *ends):
            links[ends] = link
            continue
        if {place_of(experiment, node) for node in ends} == {HUB}:
            advice = "both sit at the hub, so make them one node"
        elif ends[0]:
            advice = (
                f"--topology mesh links every two parties, and --link {ends[0]}=none puts party "
                f"{ends[0]} at the hub"
            )
        else:
            advice = "a recipe has no node for a relay that corrects or swaps"
        between = " and ".join(map(node_name, ends))
        raise error_at(
            step.line, f"this is a pair between {between}, which no link gives; {advice}"
        )
    return links


@dataclass(frozen=True, eq=False)
class Setting:
    """A recipe that makes a state, with the hardware that runs it.

    Attributes:
        places: The machine's name for each of the recipe's nodes.
        to_hub: The seconds that a message takes along each node's route.
    """

    script: Script
    root: RecipeStage
    state: State
    symptoms: Symptoms
    machine: Machine
    links: Mapping[Ends, Link]
    places: Sequence[str]
    to_hub: Sequence[float]

    @property
    def copies(self) -> int:
        return len(self.script.kept) // self.script.parties

    @cached_property
    def supplies(self) -> dict[Ends, Supply]:
        # Two parties at the hub share its link to a third.
        distinct = {link[:2]: link for link in self.links.values()}
        made = {ends: self.machine.pair(link) for ends, link in distinct.items()}
        return {ends: made[link[:2]] for ends, link in self.links.items()}

    @property
    def distinct(self) -> list[Supply]:
        return list(dict.fromkeys(self.supplies.values()))

    @cached_property
    def delays(self) -> NDArray[np.float64]:
        """The seconds of a message between any two nodes, by the quickest way."""
        delays: NDArray[np.float64] = np.add.outer(self.to_hub, self.to_hub)
        np.fill_diagonal(delays, 0)
        for (a, b), link in self.links.items():
            delays[a, b] = delays[b, a] = min(delays[a, b], self.machine.delay(link.noise))
        for node in range(len(delays)):
            delays = np.minimum(delays, np.add.outer(delays[node], delays[node]))
        return delays

    @cached_property
    def faults(self) -> dict[RecipeStage, list[Fault]]:
        """The noise of the links and the gates."""
        pairs = {ends: each.table[[1, 3, 2]].tolist() for ends, each in self.supplies.items()}
        gates = self.machine.gates
        return {each: faults_of(self.script, each, gates, pairs) for each in self.root.in_order()}

    def errors(self, stage: RecipeStage) -> list[Errors]:
        return [fault.errors(self.symptoms) for fault in self.faults[stage]]

    @cached_property
    def exact(self) -> Figures | None:
        sources = [errors for stage in self.faults for errors in self.errors(stage)]
        return exact_figures(self.script, self.root, sources)

    @cached_property
    def passes(self) -> Sequence[float] | None:
        """The chance of each check. It needs a smaller table than the state's errors do."""
        if self.exact is not None:
            return self.exact.passes
        checks = (1 << len(self.script.checks)) - 1
        sources = [
            [(chance, symptom & checks) for chance, symptom in errors if symptom & checks]
            for stage in self.faults
            for errors in self.errors(stage)
        ]
        figures = exact_figures(self.script, self.root, sources)
        return None if figures is None else figures.passes

    def figures(self) -> Figures:
        """The exact figures, for what cannot do without them."""
        if self.exact is None:
            raise InputError(
                f"this recipe has over {MAX_BITS} live qubits and outcomes in one entangled "
                "state, so it has no exact figures"
            )
        return self.exact

    def place_of(self, qubit: int) -> str:
        return self.places[self.script.nodes[qubit]]

    @cached_property
    def spares(self) -> list[int]:
        """Qubits that making one input again would need while another, which is kept, has them."""
        stages = self.root.in_order()
        return sorted({qubit for stage in stages for qubit in making_order(stage.inputs)[1]})

    @property
    def needs(self) -> Counter[str]:
        """The qubits at each place."""
        return Counter(map(self.place_of, [*self.script.nodes, *self.spares]))

    def sent(self, pairs: Mapping[Ends, float]) -> dict[Supply, float]:
        """What the yield counts on each link, for these pairs: lost ones too, unless heralded."""
        counts = dict.fromkeys(self.supplies.values(), 0.0)
        for ends, supply in self.supplies.items():
            counts[supply] += pairs[ends] / (supply.success if supply.counts_failures else 1)
        return counts


@lru_cache(1)  # a run asks for its figures, and then for its plan
def on_network(text: str, experiment: Experiment) -> Setting:
    """A recipe on an experiment's links and gates. One that does not fit them is refused."""
    (script, root), state, machine = checked(text), experiment.state, Machine(experiment)
    symptoms, links = symptoms_for(script, state), links_for(script, experiment)
    places = [HUB, *machine.nodes]
    to_hub = [math.fsum(machine.delay(hop.noise) for hop in each) for each in experiment.routes]
    return Setting(script, root, state, symptoms, machine, links, places, [0.0, *to_hub])


def on_link(text: str, machine: Machine, link: Link) -> Setting:
    """A recipe for one Bell pair, with its two parties at the ends of a link."""
    script, root = checked(text)
    if set(script.nodes.values()) != {1, 2} or len(script.kept) != 2:
        raise InputError("only a recipe for one Bell pair, with no hub, can feed another protocol")
    symptoms, places = symptoms_for(script, _BELL_PAIR), [link.start, link.start, link.end]
    to_hub = [0.0, 0.0, machine.delay(link.noise)]
    return Setting(script, root, _BELL_PAIR, symptoms, machine, {(1, 2): link}, places, to_hub)
