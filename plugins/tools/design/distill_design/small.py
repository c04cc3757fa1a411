"""The protocols of a few pairs: plain sending, and short chains, for which cutoffs are tried."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

from distill_core import Experiment, InputError
from distill_design.chains import chain_proposal
from distill_design.contest import Contest
from distill_design.proposals import Proposal, with_cutoffs, with_estimate
from distill_purify import Chain, Level

_MOST_LEVELS, _MOST_MEMORY = 2, 4  # with a cutoff; the waits of a longer chain vary less
_GAIN = 0.9


def offer_sending(contest: Contest) -> None:
    """No distilling. These are always run, since they are what the others must improve on."""
    question = contest.question
    proposals = [Proposal({"protocol": "bare"})]
    with suppress(InputError):  # the run will say why
        estimate, lowest = (
            Chain(each).delivery().infidelity_per_copy.value
            for each in (question.bare, question.without_decay)
        )
        proposals = [
            with_cutoffs(question, with_estimate(question, proposals[0], estimate), lowest)
        ]
    if any(hop.noise.erasure.any() for route in question.bare.routes for hop in route):
        proposals.append(Proposal({"protocol": "bare:lost=drop"}))
    for proposal in proposals:
        contest.shelved += [proposal] * (proposal.estimate is not None)
        contest.settle(proposal, lowest=1.0 if proposal.estimate is None else 0.0)


def _chains(
    start: Chain, levels: Sequence[Level], most_levels: int, memory: int
) -> Iterator[Chain]:
    pairs = start.links[0]
    for level in levels if most_levels else ():
        if max(pairs.batch, pairs.memory) + (level.code.n - 1) * pairs.batch <= memory:
            with suppress(InputError):
                yield (longer := start.then(level))
                yield from _chains(longer, levels, most_levels - 1, memory)


def best_short_chains(
    experiment: Experiment,
    levels: Sequence[Level],
    most_levels: int,
    memory: int,
    gain: float,
    others: Sequence[Chain] = (),
) -> list[Chain]:
    """From the highest yield down, those whose errors are under `gain` times any earlier one's."""
    start = Chain(experiment)
    if not start.links:
        return []

    def errors(chain: Chain) -> float:
        return sum(pairs.infidelity for pairs in chain.links)

    chains = _chains(start, [each for each in levels if each.decoder is None], most_levels, memory)
    kept = [start]
    for chain in sorted(
        [*chains, *others], key=lambda e: (-min(pairs.yield_ for pairs in e.links), errors(e))
    ):
        smaller = (each for each in kept if each.links[0].memory <= chain.links[0].memory)
        if errors(chain) < gain * min(map(errors, smaller)):
            kept.append(chain)
    return kept[1:]


def offer_short_chains(contest: Contest, levels: Sequence[Level]) -> None:
    """A cutoff can undo what mean waits say, so short chains are also chosen without decay."""
    question = contest.question
    if not question.has_decay:
        return
    for lasting in best_short_chains(
        question.without_decay, levels, _MOST_LEVELS, _MOST_MEMORY, _GAIN
    ):
        chain = Chain(question.bare)
        with suppress(InputError):
            for level in lasting.levels:
                chain = chain.then(level)
            lowest = lasting.delivery().infidelity_per_copy.value
            contest.offer(with_cutoffs(question, chain_proposal(question, chain), lowest))
