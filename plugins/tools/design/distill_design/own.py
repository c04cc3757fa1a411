"""The protocols that the user adds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from distill_core import InputError, Note, get_protocol
from distill_design.codes import NamedCode
from distill_design.contest import Contest
from distill_design.proposals import Proposal, with_cutoffs
from distill_design.question import Options, Question
from distill_design.words import interval_text, name_of, number


def check_own(protocols: Sequence[Any], codes: Sequence[NamedCode]) -> None:
    """Refuse at once a spec that names no protocol, or one that lacks its code."""
    for protocol in map(get_protocol, protocols):
        if "code" in protocol.takes and not codes:
            raise InputError(f"protocol {protocol.name} needs a code; add one with --code")


def _runs_of(
    question: Question, given: Any, codes: Sequence[NamedCode], fixed: Options
) -> Iterator[Options]:
    """One that takes a code is held to leave its copies encoded, unless it takes `output`."""
    takes = get_protocol(given).takes
    options = {"protocol": given, **{name: each for name, each in fixed.items() if name in takes}}
    if question.output is not None and "output" in takes:
        options["output"] = question.output
    elif question.output not in (None, "encoded" if "code" in takes else "bare"):
        return
    yield from [{**options, "code": each.spec} for each in codes] if "code" in takes else [options]


def offer_own(
    contest: Contest, protocols: Sequence[Any], codes: Sequence[NamedCode], fixed: Options
) -> None:
    """Nothing is known of them, so each is run. A note gives its figures, win or lose."""
    question = contest.question
    for given in protocols:
        protocol = get_protocol(given)
        for options in _runs_of(question, given, codes, fixed):
            proposal, before = Proposal(options), len(contest.trials)
            if "machine" in protocol.takes:
                proposal = with_cutoffs(question, proposal, 0.0)
            alone = contest.settle(proposal, lowest=1.0)
            if trials := contest.trials[before:]:
                best = min(
                    trials, key=lambda e: (max(e.infidelity, question.target), -e.throughput)
                )
                unit = "states a second" if question.is_timed else "as its yield"
                text = (
                    f"The given {name_of(best.result)} has an infidelity of "
                    f"{interval_text(best.result.infidelity_per_copy)}, and "
                    f"{number(best.throughput)} {unit}."
                )
            else:
                why = "it does not fit the memory" if alone else contest.runs.refusal
                text = f"The given protocol {protocol.name} is left out: {why}."
            contest.notes.append(Note(text, "given"))
