"""What an answer must say for its comparison to be read rightly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from distill_core import Interval, installed_parts
from distill_core.commands import figure
from distill_design.codes import LARGEST_FAMILY_CODE
from distill_design.question import USUAL_MEMORY, Question
from distill_design.results import Candidate, Limit

_CLEAR_GAIN = 1.5


def _listed(names: Sequence[str], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def limited_by(nearest: Candidate, limits: Sequence[Limit], target: float) -> str:
    """One sentence. Without links nothing needs distilling, so they are named last."""
    if nearest.infidelity_per_copy.low <= target:
        return (
            "It is limited by the samples: the nearest may meet the target, and more shots of its "
            "command would tell."
        )
    others = [each for each in limits if each.name != "links"]
    if enough := [f"the {each.name}" for each in others if each.meets_target]:
        return f"It is limited by {_listed(enough, 'and')}: easing {_one_of(enough)} is enough."
    reached = nearest.infidelity_per_copy.high
    helpful = [each for each in others if each.infidelity * _CLEAR_GAIN < reached]
    if helpful:
        names = [f"the {each.name}" for each in sorted(helpful, key=lambda each: each.infidelity)]
        return (
            f"It is limited first by {_listed(names, 'and')}, but easing {_one_of(names)} "
            "was not enough."
        )
    if any(each.meets_target for each in limits):
        together = f", with {_listed([f'the {e.name}' for e in others], 'and')}" if others else ""
        return f"It is limited by the links{together}: easing nothing else alone helps much."
    return "Easing any one thing alone did not help much."


def _one_of(names: Sequence[str]) -> str:
    return "that" if len(names) == 1 else "any one"


def on_the_comparison(question: Question, front: Sequence[Candidate]) -> Iterator[str]:
    """Where the protocols are not held to the same terms, and what the figures rest on."""
    if question.has_gate_noise:
        yield (
            "With noisy gates the comparison favours the hub's protocol: its copies stay encoded, "
            "and unencoding them is not counted. The others deliver bare qubits."
        )
    if question.bare.timing is not None:
        yield (
            "The hub's protocol overlaps its attempts. Purification and recurrence wait for each "
            "classical reply, and would be faster with the memory to run several batches at once."
        )
    met = [each for each in front if each.meets_target]
    if met and met[0].stopped != "exact":
        yield "The best was sampled. Its figures are from fresh samples, drawn to confirm it."
    for each in met:
        if (limit := each.assumption_free_limit) is not None and limit > question.target:
            yield (
                f"That {each.code['name']} meets the target is an estimate. It rests on annealing, "
                "which assumes that no kind of failure was missed. Counting alone shows "
                f"{figure(Interval(0, 0, limit))}."
            )


def not_searched(question: Question, left_out: Sequence[str]) -> str:
    own = ("distill-core", "distill-purify")
    protocols = [part.name for part in installed_parts("protocol") if part.package not in own]
    items = ["levels too large to sum exactly", "one protocol feeding another"]
    if question.memory is None:
        items.append(f"chains past {USUAL_MEMORY:,} qubits")
    if question.memory is None or question.memory > LARGEST_FAMILY_CODE:
        items.append(f"families past {LARGEST_FAMILY_CODE} qubits")
    if protocols:
        items.append(f"the protocols {', '.join(protocols)}")
    if left_out:
        items.append(f"the codes {', '.join(left_out)}, which --code can add with their options")
    return f"Not searched: {'; '.join(items)}."
