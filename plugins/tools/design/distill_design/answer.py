"""From a question to its answer, for one kind of output."""

from __future__ import annotations

from distill_core import Note, run
from distill_design import caveats
from distill_design.budget import TimeBudget
from distill_design.circuits import circuit_of
from distill_design.contest import Contest
from distill_design.limits import Remedy, find_remedies
from distill_design.pareto import front_of
from distill_design.proposals import Proposal
from distill_design.question import Question
from distill_design.ranking import Ranking, Scope
from distill_design.results import Candidate, Design, Limit, candidate_of
from distill_design.runs import Runs, Trial

_FIRST_RUN_SECONDS = 60  # it may have to compile the clock


class Inquiry:
    """It can give the answer so far at any time.

    Args:
        has_target: Otherwise the question's target is the least that there is.
    """

    def __init__(self, question: Question, budget: TimeBudget, *, has_target: bool) -> None:
        self._question, self._budget, self._has_target = question, budget, has_target
        self._contest = Contest(question, Runs(question, budget), budget)
        self._remedies: dict[str, Remedy] = {}
        self._scope_notes: list[Note] = []

    def start(self) -> None:
        """Run plain sending however short the time is, so that there is always an answer."""
        question = self._question
        if question.store is not None:  # one that cannot be used is refused here
            run(protocol="bare", state="XX,ZZ", store=question.store, seed=0)
        if question.has_rivals:
            with self._budget.part(_FIRST_RUN_SECONDS):
                self._contest.settle(Proposal({"protocol": "bare"}), lowest=1.0)

    def rank(self, scope: Scope) -> None:
        """Find the best, or the nearest, and the front."""
        self._budget.best = ""
        self._name_ranking()
        ranking = Ranking(self._contest, scope)
        try:
            ranking.search()
            ranking.complete()
        finally:
            self._scope_notes = caveats.on_the_scope(self._question, scope, ranking.searched)

    def find_limits(self, scope: Scope) -> None:
        """Find the least changes that meet a target which is missed."""
        self._name_ranking()
        if self.is_missed:
            find_remedies(self._contest, scope, self._remedies)

    @property
    def is_missed(self) -> bool:
        """Whether there is a target, and nothing meets it or may meet it."""
        contest = self._contest
        return self._has_target and contest.best is None and not caveats.undecided(contest)

    def _name_ranking(self) -> None:
        self._budget.ranking = "encoded output" if self._question.output == "encoded" else ""

    def why_nothing(self) -> str:
        memory = self._question.memory
        within = "" if memory is None else f" within a memory of {memory}"
        if self._budget.cut_short:
            within += " in the time allowed"
        kind = "an encoded copy" if self._question.output == "encoded" else "anything"
        reasons = [note for note in self._contest.notes if note.kind != "undecided"]
        return " ".join([f"no protocol delivers {kind}{within}.", *reasons])

    def _candidate(self, question: Question, trial: Trial) -> Candidate:
        return candidate_of(
            trial.result,
            question.target if self._has_target else 1.0,
            question.command(trial.options),
            circuit_of(question, trial),
        )

    def answer(self, *, is_interrupted: bool) -> Design | None:
        """None if no protocol has been run that fits."""
        question, contest, budget = self._question, self._contest, self._budget
        if (leader := contest.nearest) is None:
            return None
        trials = front_of(contest)
        front = [self._candidate(question, each) for each in trials]
        first = front[next(place for place, each in enumerate(trials) if each is leader)]
        is_met = contest.best is not None or not self._has_target
        remedies = self._remedies.values()
        undecided = caveats.undecided(contest) if self._has_target else []
        limits = [
            Limit(name, f"with {change}", trial.infidelity, trial.infidelity <= question.target)
            for name, change, _, trial in remedies
        ]
        notes = [
            *caveats.on_the_time(budget, is_interrupted=is_interrupted),
            *([] if is_met or is_interrupted else caveats.on_the_limits(limits)),
            *caveats.on_the_contest(contest),
            *self._scope_notes,
        ]
        return Design(
            target=question.target if self._has_target else None,
            memory=question.memory,
            objective="states_per_second" if question.is_timed else "yield",
            best=first if is_met else None,
            front=front,
            nearest=None if is_met else first,
            limits=limits,
            notes=[note for note in notes if self._has_target or note.kind != "undecided"],
            stopped="interrupt" if is_interrupted else "time" if budget.cut_short else "complete",
            seed=question.seed,
            seconds=budget.elapsed,
            hub_memory=question.hub_memory,
            output=question.output,
            eased={each.name: self._candidate(each.question, each.trial) for each in remedies},
            undecided=[self._candidate(question, each) for each in undecided],
        )
