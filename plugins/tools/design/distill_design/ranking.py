"""One ranking: each family of protocols makes its proposals, within its share of the time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from distill_core import InputError, Note
from distill_design import feeds, recipes
from distill_design.chains import ChainSearch
from distill_design.codes import NamedCode
from distill_design.contest import Contest
from distill_design.hub import HubSearch
from distill_design.levels import levels_of, limited_levels
from distill_design.own import offer_own
from distill_design.pareto import run_front, run_nearest
from distill_design.question import Options
from distill_design.recurrences import search_recurrences
from distill_design.small import offer_sending, offer_short_chains
from distill_purify import Chain, Level

_SHORT_SEARCH_LEVEL = 8  # qubits


@dataclass(frozen=True)
class Scope:
    """What may be searched.

    Attributes:
        codes: The user's own, and then the installed ones.
        own_codes: The user's.
        protocols: The user's.
        decoders: The user's.
        hub_options: The rounds and the kind of decoding, if the user fixed them.
        is_short: Whether to leave out what takes long: large levels, and the search for recipes.
    """

    codes: Sequence[NamedCode]
    own_codes: Sequence[NamedCode] = ()
    protocols: Sequence[object] = ()
    decoders: Sequence[object] = ()
    hub_options: Options = field(default_factory=dict)
    is_short: bool = False


class Ranking:
    """Fills a contest. The families that are quick go first, and set the mark for the others.

    Attributes:
        searched: What has been searched, in words.
    """

    def __init__(self, contest: Contest, scope: Scope) -> None:
        self._contest, self._scope = contest, scope
        self._hub = HubSearch(contest, scope.decoders, scope.hub_options)
        self.searched: list[str] = []

    @contextmanager
    def _part(self, what: str, share: float) -> Iterator[None]:
        budget = self._contest.budget
        if not self._scope.is_short:
            budget.starts(f"searching {what}")
        with budget.share(share):
            try:
                yield
            except InputError as error:
                self._contest.notes.append(Note(f"Not searched, {what}: {error}.", "left out"))

    def search(self) -> None:
        """Find the best."""
        contest, scope, question = self._contest, self._scope, self._contest.question
        small = levels_of(scope.codes, feeds.MOST_MEMORY, is_costly=False)
        if scope.protocols:
            with self._part("the given protocols", 0.5):
                offer_own(contest, scope.protocols, scope.own_codes, scope.hub_options)
        firsts: list[Chain] = []
        if not scope.is_short:
            with self._part("recipes for pairs", 0.2):
                firsts = recipes.first_levels(contest)
        if question.has_rivals:
            self._search_two_way_protocols(small, firsts)
        if question.has_decay and (question.has_rivals or scope.protocols):
            with self._part("cutoffs", 0.4):
                contest.try_cutoffs()
        with self._part("the hub's protocol and large codes", 0.85):
            cases = self._hub.propose(scope.codes, feeds.purified_feeds(question, small, firsts))
            self.searched.append(f"{cases:,} cases of the hub's protocol or of a sampled level")
            self._hub.run()

    def _search_two_way_protocols(self, small: Sequence[Level], firsts: Sequence[Chain]) -> None:
        contest, scope, question = self._contest, self._scope, self._contest.question
        is_costly, chains = question.has_gate_noise or question.has_decay, None
        with self._part("plain sending", 0.3):
            offer_sending(contest)
        with self._part("chains of purification", 0.4):
            largest = _SHORT_SEARCH_LEVEL if scope.is_short and is_costly else question.most_memory
            levels = levels_of(scope.codes, largest, is_costly=is_costly)
            # With noisy gates, their heavy checks leave more errors than they remove.
            limited = [] if question.has_gate_noise else limited_levels(scope.codes, largest)
            chains = ChainSearch(contest, levels, limited)
            chains.run()
            offer_short_chains(contest, small)
            chains.run(firsts)
            self.searched.append(f"{chains.tried:,} chains of purification")
        with self._part("recurrences", 0.2):
            self.searched.append(f"{search_recurrences(contest):,} recurrences")
        if not scope.is_short:
            with self._part("recipes", 0.7):
                self._search_recipes(chains)

    def _search_recipes(self, chains: ChainSearch | None) -> None:
        contest = self._contest
        if recipes.makes_state(contest.question):
            found = recipes.state_recipes(contest)
            for proposal in sorted(found, key=lambda each: -contest.ceiling.within(each)):
                contest.offer(proposal)
            self.searched.append("recipes for the state")
        # A hub with ample memory can give each link more qubits than a recipe for the state does.
        is_one_pair = recipes.makes_state(contest.question) and contest.question.hub_links == 1
        if chains is not None and not is_one_pair:
            chains.run(recipes.pair_recipes(contest))
            self.searched.append("recipes for its pairs")

    def complete(self) -> None:
        """Run what is shown beside the best, or in its place."""
        contest, budget = self._contest, self._contest.budget
        if contest.best is None:
            budget.starts("finding the lowest infidelity")
            with budget.share(0.4):
                run_nearest(contest)
                self._hub.run_nearest()
        budget.starts("running the protocols of the front")
        with budget.share(0.9 if contest.best else 0.3):
            run_front(contest)
