"""What an answer must say to be read rightly. Each note has a kind, by which it is shown or not."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from distill_core import Interval, Note, installed_parts
from distill_core.commands import figure
from distill_design.budget import TimeBudget
from distill_design.codes import LARGEST_FAMILY_CODE, installed_codes
from distill_design.contest import Contest
from distill_design.question import Question
from distill_design.ranking import Scope
from distill_design.results import Limit
from distill_design.runs import Trial
from distill_design.words import interval_text, listed, name_of

_MOST_NAMED = 4
_SEARCHED = ("distill-core", "distill-machine", "distill-purify", "distill-recipes")


def on_the_time(budget: TimeBudget, *, is_interrupted: bool) -> Iterator[Note]:
    if is_interrupted:
        text = f"The search was interrupted while {budget.step}, so a whole one may find more."
        yield Note(text, "time")
    if budget.cut_short:
        first, *later = budget.cut_short
        others = (
            f", and in {len(later)} later steps"
            if len(later) > 1
            else "".join(f", and while {each}" for each in later)
        )
        yield Note(f"Time ran out while {first}{others}.", "time")


def on_the_limits(limits: Sequence[Limit]) -> Iterator[Note]:
    """Only what a run has shown. A search that finds nothing proves nothing."""
    if enough := [each.change for each in limits if each.meets_target]:
        yield Note(f"A run meets the target {listed(enough, 'or')}.", "limit")
    elif limits:
        yield Note("No change of one thing alone was found that meets the target.", "limit")


def undecided(contest: Contest) -> list[Trial]:
    """The runs that could be the best, if more samples showed that they meet the target."""
    by_name = {name_of(each.result): each for each in contest.undecided}
    could_win = [each for each in by_name.values() if each.throughput > contest.to_beat]
    return sorted(could_win, key=lambda each: -each.throughput)


def on_the_contest(contest: Contest) -> Iterator[Note]:
    """What the winner rests on, and what was left open."""
    question, best = contest.question, contest.best
    if best is not None and (limit := best.result.assumption_free_limit or 0) > question.target:
        yield Note(
            f"That it meets the target is estimated: the method {best.result.method} assumes that "
            f"no kind of failure was missed. Counting alone shows {figure(Interval(0, 0, limit))}.",
            "estimate",
        )
    yield from dict.fromkeys(contest.notes)
    if open_ := undecided(contest):
        shown = "; ".join(
            f"{name_of(each.result)} gave {interval_text(each.result.infidelity_per_copy)}"
            for each in open_[:_MOST_NAMED]
        )
        unrun = sum(map(contest.could_win, contest.open_cases))
        yield Note(
            f"The samples cannot tell whether {len(open_)} of the runs meet the target, so they "
            f"count as missing it: {shown}." + f" {unrun} more cases were not run." * (unrun > 0),
            "undecided",
        )
    for fault in contest.runs.faults:
        yield Note(f"Some runs were left out, since a plugin failed: {fault}", "fault")


def on_the_scope(question: Question, scope: Scope, searched: Sequence[str]) -> list[Note]:
    """What was and was not searched."""
    notes = [Note(note, "given") for entry in scope.own_codes for note in entry.code.notes]
    for code in (entry.code for entry in scope.own_codes):
        if code.n > question.most_memory:
            text = f"The code {code.name} has {code.n} qubits, which is past the memory."
            notes.append(Note(text, "given"))
    given = {str(each).partition(":")[0] for each in scope.protocols}
    others = [e.name for e in installed_parts("protocol") if e.package not in _SEARCHED]
    if question.only is not None:
        left_alone = "the rivals" if question.only == "hub" else "the hub's protocol"
        notes.append(Note(f"As asked, the search leaves out {left_alone}.", "given"))
    items = []
    if question.memory is None:
        items.append(f"protocols past {question.most_memory:,} qubits a party")
    if question.most_memory > LARGEST_FAMILY_CODE:
        items.append(f"families past {LARGEST_FAMILY_CODE} qubits")
    if others := [name for name in others if name not in given]:
        items.append(f"the protocols {', '.join(others)}, which --protocol can add")
    if left_out := installed_codes().left_out:
        items.append(f"the codes {', '.join(left_out)}, which --code can add with their options")
    notes += [Note(f"Searched: {'; '.join(searched)}.", "scope")] * bool(searched)
    return notes + [Note(f"Not searched: {'; '.join(items)}.", "scope")] * bool(items)
