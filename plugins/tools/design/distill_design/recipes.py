"""Recipes: the best small circuits for a state, or for the pairs that others start from."""

from __future__ import annotations

import dataclasses
import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from distill_core import Experiment, InputError, experiment
from distill_design.contest import Contest
from distill_design.proposals import Proposal, with_cutoffs, with_estimate
from distill_design.question import LEAST_TARGET, Question
from distill_machine import Machine
from distill_purify import Chain

if TYPE_CHECKING:
    from distill_recipes import FoundRecipe

_MOST_PARTIES = 5
_TIME_TO_FINISH = 0.15  # of the recipes' time, for simplifying and running those that were found
_SAVING = 1.2  # simplifying makes a recipe cheaper by no more than this factor
_FIRST_LEVEL_MEMORY, _FIRST_LEVEL_PAIRS = 3, 16


def makes_state(question: Question) -> bool:
    """Whether recipes are searched for the state itself, and not only for pairs to teleport it."""
    return question.bare.state.is_ghz and 2 <= question.bare.state.parties <= _MOST_PARTIES


def _found(contest: Contest, on: Experiment, **limits: Any) -> list[FoundRecipe]:
    from distill_recipes import find_recipes  # it needs SciPy, which start-up must not load

    budget = contest.budget
    spare = _TIME_TO_FINISH * budget.left

    def should_stop() -> bool:
        budget.show()
        if is_late := budget.left < spare:
            budget.ran_out()
        return is_late

    with budget.strictly():
        return find_recipes(on, seed=contest.question.seed, should_stop=should_stop, **limits)


def _most_cost(contest: Contest, links: int) -> float:
    """The pairs on all links, or the seconds, past which a recipe cannot beat the best."""
    if not contest.to_beat:
        return math.inf
    question = contest.question
    return _SAVING * (question.most_memory if question.is_timed else links) / contest.to_beat


def state_recipes(contest: Contest) -> list[Proposal]:
    """The recipes that make the state."""
    question, bare = contest.question, contest.question.bare
    is_meshed = bare.topology.link(1, 2, bare.noise) is not None
    links = question.hub_links + math.comb(bare.state.parties, 2) * is_meshed
    found = _found(
        contest, bare, memory=question.most_memory, hub_memory=question.hub_memory,
        target=question.target if question.target > LEAST_TARGET else None,
        most_cost=_most_cost(contest, links),
    )  # fmt: skip
    proposals = []
    for recipe in found:
        result, options = recipe.result, {"protocol": recipe.protocol.spec}
        yield_ = result.yield_interval.high if result.yield_interval else result.yield_
        rate = result.states_per_second.high if result.states_per_second else math.inf
        proposal = Proposal(options, 0.0, yield_, recipe.memory, recipe.hub_memory, rate)
        proposal = with_estimate(question, proposal, recipe.infidelity)
        proposals.append(
            with_cutoffs(question, proposal, recipe.protocol.evaluate(bare).infidelity)
        )
    return proposals


def _as_chains(question: Question, found: list[FoundRecipe]) -> list[Chain]:
    chains = []
    for recipe in found:
        with suppress(InputError):
            chains += [Chain(question.bare, recipe.protocol.spec)] * (recipe.size > 1)
    return chains


def _one_link(question: Question) -> Experiment | None:
    """A Bell pair over the noisiest link."""
    bare = question.bare
    machine = Machine(bare)
    noises = [link.noise for party in range(bare.state.parties) for link in machine.links_to(party)]
    if not noises:
        return None
    noisiest = max(noises, key=lambda noise: noise.paulis.sum())
    pair = experiment(protocol="bare", state="XX,ZZ", links={1: "none"}, noise=noisiest)
    return dataclasses.replace(pair, hardware=bare.hardware, timing=bare.timing)


def first_levels(contest: Contest) -> list[Chain]:
    """Cheap recipes for a pair, for chains and for the hub's protocol to start from."""
    if (pair := _one_link(contest.question)) is None:
        return []
    pair = dataclasses.replace(pair, timing=None)
    memory = min(_FIRST_LEVEL_MEMORY, contest.question.most_memory)
    found = _found(contest, pair, memory=memory, most_cost=_FIRST_LEVEL_PAIRS)
    return _as_chains(contest.question, found)


def pair_recipes(contest: Contest) -> list[Chain]:
    """Recipes for a pair that use all the memory, of which the hub then makes the state."""
    question = contest.question
    if (pair := _one_link(question)) is None:
        return []
    for_a_link = question.at_hub(question.most_memory) / question.hub_links
    memory = max(1, int(min(question.most_memory, for_a_link)))
    return _as_chains(
        question, _found(contest, pair, memory=memory, most_cost=_most_cost(contest, 1))
    )
