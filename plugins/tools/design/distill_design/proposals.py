"""What a search proposes, and the most that a proposal could deliver."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

from distill_design.question import Options, Question
from distill_design.sampling import Sample
from distill_machine import Machine

# With the clock's spread, a run can pass a limit that holds for the mean.
_LUCK = 1.01
_MEAN_WAITS = 0.75  # real waits give no less than this share of the infidelity from mean ones
_WORTH_A_CUTOFF = 1.05  # times the infidelity without decay


@dataclass(frozen=True, eq=False)
class Proposal:
    """A protocol that may be worth a run, with figures that the run is not expected to beat.

    No figure of a proposal is ever shown, and none depends on the target or on the memory limit.

    Attributes:
        options: What runs it.
        infidelity: For each copy.
        yield_: Copies for each pair that a link gives.
        memory: The qubits that a party needs for one attempt.
        hub: Those that the hub needs.
        rate: The states a second of one attempt at a time.
        estimate: The likeliest infidelity, if closed forms give one.
        with_cutoff: The infidelity that a cutoff might bring it down to, if one is to be tried.
        awaits_heralds: Whether the hub holds a qubit for each attempt until it is answered.
        picks_lanes: Whether its runs use no more of the memory than helps their rate.
        input_errors: The chance of an error on each qubit that its code receives, if it is known.
        samples: Ever longer runs, if the usual ones do not suit it.
    """

    options: Options
    infidelity: float = 0.0
    yield_: float = 1.0
    memory: int = 1
    hub: int = 0
    rate: float = math.inf
    estimate: float | None = None
    with_cutoff: float = math.inf
    awaits_heralds: bool = False
    picks_lanes: bool = False
    input_errors: float = 0.0
    samples: Sequence[Sample] = ()


def with_estimate(question: Question, proposal: Proposal, estimate: float) -> Proposal:
    """A proposal, given the infidelity that closed forms with mean waits give it."""
    share = _MEAN_WAITS if question.has_decay else 1 - 1e-9
    return dataclasses.replace(proposal, estimate=estimate, infidelity=share * estimate)


def with_cutoffs(question: Question, proposal: Proposal, without_decay: float) -> Proposal:
    """The same with cutoffs to try, if the user gave none and waits cause some of its errors."""
    timing = question.bare.timing
    if timing is None or not question.has_decay or timing.cutoff < math.inf:
        return proposal
    is_mild = proposal.estimate is not None and proposal.estimate < _WORTH_A_CUTOFF * without_decay
    if is_mild and timing.attempts == math.inf:  # estimates leave the attempts out
        return proposal
    return dataclasses.replace(proposal, with_cutoff=without_decay)


class Ceiling:
    """Upper limits on the yield, or on the states a second, that a machine allows."""

    def __init__(self, question: Question) -> None:
        self._question, machine = question, Machine(question.bare)
        parties = range(question.bare.state.parties)
        links = [link for party in parties for link in machine.links_to(party)]
        period = machine.timing.period
        # The yield counts a channel's attempts, but only the successes of a link of pairs.
        counted = [machine.success(e.noise) if e.noise.pairs else 1.0 for e in links]
        self._supply = max(counted, default=1.0) / period
        self._round_trip = 0.0
        if len({link.noise for link in links}) == 1 and links[0].noise.erasure.max() < 1:
            supply = machine.pair(links[0])
            self._round_trip = supply.lag / period if supply.in_flight else 0.0
        self.in_flight = question.hub_links * math.ceil(self._round_trip)

    def of_links(self, proposal: Proposal) -> float:
        """The states a second if no link ever stood idle."""
        return proposal.yield_ * self._supply

    def has_one_lane(self, proposal: Proposal) -> bool:
        """Whether the memory surely allows no second attempt beside the first."""
        memory = self._question.most_memory
        for_two = 2 * proposal.hub + self.in_flight * proposal.awaits_heralds
        return memory < 2 * proposal.memory or self._question.at_hub(memory) < for_two

    def within(self, proposal: Proposal, memory: int | None = None) -> float:
        """With so many qubits a party, by default all; 0 if it does not fit."""
        question = self._question
        memory = memory or question.most_memory
        at_hub = question.at_hub(memory)
        lanes = memory // proposal.memory
        if proposal.hub and at_hub < math.inf:
            lanes = min(lanes, int(at_hub) // proposal.hub)
            if proposal.awaits_heralds:  # the clock gives those attempts their qubits first
                left = int(at_hub) - self.in_flight + 2 * question.hub_links
                lanes = min(lanes, max(1, left // proposal.hub))
        if not lanes or not question.is_timed:
            return proposal.yield_ if lanes else 0.0
        busy = 1.0
        if proposal.awaits_heralds and self._round_trip:
            busy = min(1.0, ((at_hub - proposal.hub) / question.hub_links + 1) / self._round_trip)
        return _LUCK * min(lanes * proposal.rate, busy * self.of_links(proposal))
