"""The search over protocols that end in one large code: the hub's, and a chain's sampled level."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from distill_core import Code, Note, installed_parts
from distill_design.codes import NamedCode, check_weights, spaced
from distill_design.contest import Contest
from distill_design.feeds import Feed, links_as_feed
from distill_design.hub_decoders import DecoderChoices, DecoderOption
from distill_design.hub_estimates import HubEstimates
from distill_design.links import without_timing
from distill_design.proposals import Proposal
from distill_design.question import Options
from distill_design.runs import Runs, Trial
from distill_design.sampling import Sample, decide
from distill_purify import Level

_NEAR_MISS = 3  # within this factor of the target, other decoders and rounds are tried
_LEAST_ACCEPTANCE = 1e-3
_GAIN_OF_A_LIMIT = 3
_TRIED_FOR_NEAREST = 4
# The shots of each run in turn, times the qubits that are decoded together and their rounds.
_WORKS = (1 << 18, 1 << 21, 1 << 24, 1 << 26)
_SHORT_WORK, _MOST_WORK = _WORKS[1], _WORKS[-1]  # the first needs no workers
_LEAST_SHOTS = 64
_LEAST_FAILURES = 8  # that a run at the target should see, for plain counting to be of use
_RARE: Options = {"shots": 1 << 22, "rel_error": 0.8}
_LARGEST_COUNTED = 40  # qubits; a larger code's rare failures are found by annealing
_LARGEST_EXTRAPOLATED = 400  # qubits of all parties
_HEAVIEST_QUICK_CHECK = 4
_SLOW_TO_JUDGE = range(9, 13)  # qubits; after one round, `ml` would judge them by a huge table
_MOST_UNDECIDED = 3  # after so many, it is plain that the target is too low to be decided


class _Case(NamedTuple):
    proposal: Proposal
    code: Code
    decoding: DecoderOption
    is_hub: bool = True


class HubSearch:
    """Offers each code, with each decoder and over each feed, from the highest throughput down.

    Args:
        decoders: The user's, which are tried on every code.
        fixed: The rounds and the kind of decoding, if the user gave them.
    """

    def __init__(self, contest: Contest, decoders: Sequence[object], fixed: Options) -> None:
        self._contest, self._question = contest, contest.question
        question = contest.question
        self._fixed = {**fixed, **({"output": "bare"} if question.output == "bare" else {})}
        self._decoders = DecoderChoices(question, decoders)
        timeless = without_timing(question)
        links_alone = timeless.changed(gate_noise=None, source_noise=None)
        self._without_timing = Runs(timeless, contest.budget)
        self._sifted_out: list[tuple[float, Proposal]] = []
        self._on_links_alone = Runs(links_alone, contest.budget)
        self._methods = {part.name for part in installed_parts("method")}
        self._cases: list[_Case] = []
        self._slow: set[object] = set()

    def propose(self, entries: Sequence[NamedCode], feeds: Sequence[Feed]) -> int:
        """Estimate every case that fits, and return how many there are."""
        question = self._question
        if question.has_gate_noise:
            entries = spaced(entries)
        entries = [each for each in entries if each.code.n <= question.most_memory]
        self._slow = {spec for spec, code, _ in entries if _is_slow(code)}
        # Pairs that are not purified are of use to the hub only if lost ones can be made again.
        for_hub = [links_as_feed(question), *(e for e in feeds if e.spec != "bare" or e.yield_ < 1)]
        for feed in for_hub if question.only != "rivals" else ():
            self._cases += self._of_hub(entries, feed)
        if question.has_rivals:
            for feed in feeds:
                self._cases += self._of_chains(entries, feed)
        return len(self._cases)

    def _of_hub(self, entries: Sequence[NamedCode], feed: Feed) -> Iterator[_Case]:
        estimates = HubEstimates(self._question, feed)
        protocol = {"protocol": f"hub:after=({feed.spec})"} if feed.spec else {}
        errors = min((float(noise.paulis.sum()) for noise, _ in feed.noises), default=0.0)
        for spec, code, _ in entries:
            self._contest.budget.check()
            worthwhile = 0.0
            for decoding in self._decoders.first(code):
                figures = estimates.optimistic(code, decoding)
                # A limit on the weight is worth its discards only if it gains a good deal.
                worthwhile = worthwhile or figures.infidelity / _GAIN_OF_A_LIMIT
                is_useful = not decoding.weight or figures.infidelity < worthwhile
                if is_useful and figures.acceptance >= _LEAST_ACCEPTANCE:
                    decoder = {} if decoding.spec is None else {"decoder": decoding.spec}
                    options = {**protocol, "code": spec, **decoder, **self._fixed}
                    station = (code.n + len(code.checks)) * feed.batch
                    hub = station * self._question.bare.state.parties
                    memory = hub if self._question.shares_hub else station
                    proposal = Proposal(
                        options, figures.infidelity, figures.yield_, memory, hub, figures.rate,
                        awaits_heralds=bool(feed.spec), picks_lanes=True, input_errors=errors,
                    )  # fmt: skip
                    yield _Case(proposal, code, decoding)

    def _of_chains(self, entries: Sequence[NamedCode], feed: Feed) -> Iterator[_Case]:
        """The feed's chain, with a last level that corrects and is too large to sum exactly."""
        estimates = HubEstimates(dataclasses.replace(self._question, output="bare"), feed)
        before = "purify:" if feed.spec == "bare" else f"{feed.spec}/"
        for spec, code, _ in entries:
            if not Level(code).is_exact:
                decoding = self._decoders.usual(code)
                figures = estimates.optimistic(code, decoding, is_hub=False)
                level = Level(spec, str(decoding.spec or "auto"))
                memory = code.n * feed.batch
                proposal = Proposal(
                    {"protocol": before + level.spec}, figures.infidelity, figures.yield_, memory,
                    hub=memory * self._question.hub_links, rate=figures.rate, awaits_heralds=True,
                )  # fmt: skip
                yield _Case(proposal, code, decoding, is_hub=False)

    def run(self) -> None:
        """Run each case that could still win."""
        contest = self._contest
        for case in sorted(self._cases, key=lambda each: -contest.ceiling.within(each.proposal)):
            if contest.could_win(case.proposal):
                if self._is_countable(case) or self._is_worth_a_look(case):
                    self._try(case)
                else:
                    contest.open_cases.append(case.proposal)

    def run_nearest(self) -> None:
        """Nothing meets the target, so see whether a large code comes nearer than the others do."""
        contest, tried = self._contest, 0
        for _, proposal in sorted(self._sifted_out, key=lambda each: each[0])[:_TRIED_FOR_NEAREST]:
            contest.settle(proposal, contest.nearest.infidelity if contest.nearest else 1.0)
        for case in sorted(self._cases, key=lambda each: each.proposal.infidelity):
            lowest = contest.nearest.infidelity if contest.nearest else 1.0
            if contest.best or tried == _TRIED_FOR_NEAREST or case.proposal.infidelity >= lowest:
                break
            if case.proposal.infidelity > self._question.target and contest.ceiling.within(
                case.proposal
            ):
                tried += (
                    contest.settle(self._variant(case, self._rounds(case)[0]), lowest) is not None
                )

    def _size(self, case: _Case) -> int:
        """The qubits that are decoded together, times their rounds."""
        is_whole = self._question.is_one_network or self._fixed.get("decoding") == "joint"
        return case.code.n * (3 * self._question.bare.state.parties if is_whole else 1)

    def _is_countable(self, case: _Case) -> bool:
        """Whether the longest run would see enough failures to show that the target is met."""
        return _MOST_WORK / self._size(case) * self._question.target >= _LEAST_FAILURES

    def _is_worth_a_look(self, case: _Case) -> bool:
        """For a target that is too low to count to: whether a run may yet settle anything."""
        if self._question.has_gate_noise:
            self._warn()
            if case.decoding.discards and case.code.n > _LARGEST_COUNTED:
                return False  # no method for rare failures takes it
        # Runs that could only be counted say nothing of what a quick estimate may decide.
        is_quick = self._question.has_gate_noise and not _is_slow(case.code)
        is_estimated = is_quick and self._rare_method(case) is not None
        alike = (
            each for each in self._contest.undecided if "method" in each.options or not is_estimated
        )
        return len({str(each.options.get("code")) for each in alike}) < _MOST_UNDECIDED

    def _rare_method(self, case: _Case) -> Options | None:
        """What takes over where counting ends."""
        if not self._question.has_gate_noise:
            anneals = "anneal" in self._methods and case.code.n > _LARGEST_COUNTED
            return {**_RARE, "method": "anneal"} if anneals else _RARE
        fits = case.code.n * self._question.bare.state.parties <= _LARGEST_EXTRAPOLATED
        may_meet = case.proposal.infidelity <= self._question.target
        suits = case.is_hub and fits and may_meet and not case.decoding.discards
        taken = {e.options.get("code") for e in self._contest.trials if "method" in e.options}
        spec = case.proposal.options.get("code")
        has_turn = spec not in self._slow or taken & self._slow <= {spec}
        if "extrapolate" in self._methods and suits and has_turn and not self._is_countable(case):
            return {"method": "extrapolate", "rel_error": 0.9}
        return None

    def _samples(self, case: _Case) -> list[Sample]:
        """Ever longer counts. If the target is too low for them, a method for rare failures."""
        size, most = self._size(case), _MOST_WORK if self._is_countable(case) else _SHORT_WORK
        samples = []
        for work in (each for each in _WORKS if each <= most):
            shots = max(_LEAST_SHOTS, 1 << (work // size).bit_length() >> 1)
            samples.append(Sample({"shots": shots}, {"shots": 2 * shots}, work > _SHORT_WORK))
        if (rare := self._rare_method(case)) is not None:
            samples.append(Sample(rare, rare, is_long=True, is_rough=True))
        return samples

    def _rounds(self, case: _Case) -> list[Options]:
        """The numbers of rounds to try, the likeliest first."""
        question = self._question
        if "rounds" in self._fixed or not case.is_hub:
            return [{}]
        # Un-encoding measures the checks too, so a party may need no round of its own.
        if not question.has_gate_noise:
            saves_time = question.output == "bare" and question.is_timed
            return [{"party_rounds": 0}, {}] if saves_time else [{}]
        if question.output == "bare":
            both = (
                [(1, 0), (2, 0), (2, 1)] if case.decoding.weight == 0 else [(2, 0), (1, 0), (3, 1)]
            )
            return [{"rounds": hub, "party_rounds": party} for hub, party in both]
        counts: list[object] = [2, 1] if case.decoding.weight == 0 else [3, 2, 1, "auto"]
        if case.decoding.weight == 0 and case.code.n in _SLOW_TO_JUDGE and not case.code.decoders:
            counts = [2]
        if not (case.decoding.discards or self._is_countable(case)):
            counts = ["auto"]  # with fewer, the rounds themselves would set a floor
        return [{"rounds": count} for count in counts]

    def _variant(self, case: _Case, changes: Options) -> Proposal:
        options = {**case.proposal.options, **changes}
        return dataclasses.replace(case.proposal, options=options, samples=self._samples(case))

    def _fails_on_links_alone(self, case: _Case) -> bool:
        """A quick run with no noise but the links', if the question has any other."""
        if not self._question.is_one_network:
            return False
        options = case.proposal.options
        quick = {key: options[key] for key in ("protocol", "code", "decoder") if key in options}
        trial = self._on_links_alone({**quick, "shots": 4096})
        return trial is not None and _least(trial) > self._question.target

    def _settle(self, proposal: Proposal) -> Trial | None:
        """Waits for pairs are slow to draw, so what the gates alone rule out is spared them."""
        question = self._question
        waits = question.is_timed and (proposal.awaits_heralds or question.bare.has_pair_links)
        if waits and question.has_gate_noise:
            trial = decide(question, self._without_timing, proposal.options, proposal.samples[:2])
            if trial is not None and _least(trial) > question.target:
                self._sifted_out.append((trial.infidelity, proposal))
                return trial
        return self._contest.settle(proposal)

    def _warn(self) -> None:
        can_estimate = "extrapolate" in self._methods
        warning = Note(
            f"With noisy gates, failures as rare as {self._question.target:g} cannot be "
            "counted for a large code, however long the search runs. It can rule such a "
            "code out"
            + ", and may estimate the figures of some" * can_estimate
            + ". The others stay undecided.",
            "undecided",
        )
        if warning not in self._contest.notes:
            self._contest.budget.warn(warning)
            self._contest.notes.append(warning)

    def _try(self, case: _Case) -> None:
        """The usual choices first, and the others if they come near."""
        contest = self._contest
        if self._fails_on_links_alone(case):
            return
        usual, *variations = self._rounds(case)
        trial = self._settle(self._variant(case, usual))
        if trial is None or not case.is_hub or _least(trial) > _NEAR_MISS * self._question.target:
            return
        if _least(trial) <= self._question.target < trial.infidelity:
            return  # the others could not be decided either
        if (
            case.decoding == self._decoders.usual(case.code)
            and trial.infidelity > self._question.target
        ):
            spare = [e for e in self._decoders.spare(case.code) if e != trial.result.decoder]
            variations += [{**usual, "decoder": name} for name in spare]
        for variation in variations:
            if contest.could_win(case.proposal):
                self._settle(self._variant(case, variation))


def _is_slow(code: Code) -> bool:
    """Whether extrapolating may take minutes, so that only one such code gets it."""
    return int(check_weights(code).max(initial=0)) > _HEAVIEST_QUICK_CHECK


def _least(trial: Trial) -> float:
    return trial.result.infidelity_per_copy.low
