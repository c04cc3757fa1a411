"""The search over the hub's protocol: codes, decoders and rounds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from distill_core import Result
from distill_design.codes import NamedCode
from distill_design.hub_decoders import DecoderChoices, DecoderOption
from distill_design.hub_estimates import HubEstimates, OptimisticFigures
from distill_design.pareto import ParetoArchive
from distill_design.question import Options, Question, TimeBudget
from distill_design.sequential_test import OutOfTime, SequentialTest

_NEAR_MISS = 4  # within this factor of the target, other decoders and rounds are tried
_SPREAD = 2  # how much better than others of its kind a code may do, each against its estimate
_LEAST_ACCEPTANCE = 1e-3
_GAIN_OF_A_LIMIT = 3
_TRIED_FOR_NEAREST = 3
_TRIED_FOR_FRONT = 2  # cases that cannot be the best, but may need less memory
_MOST_NAMED = 8


class _CodeAndDecoder(NamedTuple):
    entry: NamedCode
    decoding: DecoderOption
    estimate: OptimisticFigures

    @property
    def kind(self) -> tuple[object, ...]:
        """Equal for cases whose estimates should be off by much the same factor."""
        decoder = None if self.decoding.weight else self.decoding.spec
        return self.entry.family or self.entry.code, decoder


class HubSearch:
    """Puts the hub's protocol in the archive, wherever it could still win.

    Args:
        decoders: The user's, which are tried on every code.
        fixed: The rounds and the kind of decoding, if the user gave them.
    """

    def __init__(
        self, question: Question, archive: ParetoArchive, decoders: Sequence[object], fixed: Options
    ) -> None:
        self._question, self._archive, self._fixed = question, archive, fixed
        self._decoders = DecoderChoices(question, decoders)
        self._underestimates: dict[tuple[object, ...], float] = {}

    def run(self, entries: Sequence[NamedCode], budget: TimeBudget, share: float) -> str:
        """Search until that share of the time is gone, and return what was searched, in words."""
        archive, target = self._archive, self._question.target
        test = SequentialTest(self._question, archive, budget, share)
        cases = self._cases(entries)
        usable = [case for case in cases if case.estimate.acceptance >= _LEAST_ACCEPTANCE]
        waiting = sorted(usable, key=lambda case: (case.estimate.throughput, -case.estimate.memory))
        untried, for_front = [], 0
        try:
            while waiting:
                case = waiting[-1]
                if self._is_promising(case, target):
                    for_front += not archive.could_be_best(case.estimate.throughput)
                    if for_front <= _TRIED_FOR_FRONT:
                        self._try(case, test)
                else:
                    untried.append(case)
                waiting.pop()
            if not archive.met:
                self._try_for_nearest(untried, test)
        except OutOfTime:
            left = [
                case.entry.code.name for case in waiting[::-1] if self._is_promising(case, target)
            ]
            archive.notes.append(_cut_short(list(dict.fromkeys(left))))
        finally:
            archive.notes += test.notes()  # an interrupted search has them too
        if for_front > _TRIED_FOR_FRONT:
            archive.notes.append(
                f"The front may lack some of {for_front - _TRIED_FOR_FRONT} pairs of a code and a "
                "decoder for the hub's protocol. They were not run, since none could be the best."
            )
        return (
            f"{len(cases):,} pairs of a code and a decoder for the hub's protocol, of which "
            f"{len(test.cases):,} needed a run, by an estimate of what each could reach"
        )

    def _cases(self, entries: Sequence[NamedCode]) -> list[_CodeAndDecoder]:
        estimates, memory = HubEstimates(self._question), self._question.memory
        cases = []
        for entry in entries:
            if memory is not None and entry.code.n + len(entry.code.checks) > memory:
                continue
            own = [
                _CodeAndDecoder(entry, decoding, estimates.optimistic(entry.code, decoding))
                for decoding in self._decoders.first(entry.code)
            ]
            # A limit on the weight is worth its discards only if it gains a good deal.
            worthwhile = own[0].estimate.infidelity / _GAIN_OF_A_LIMIT
            cases += [e for e in own if not e.decoding.weight or e.estimate.infidelity < worthwhile]
        return cases

    def _expected(self, case: _CodeAndDecoder) -> float:
        """The estimate of its infidelity, raised by what runs of the same kind have shown."""
        return case.estimate.infidelity * max(1, self._underestimates.get(case.kind, 0) / _SPREAD)

    def _is_promising(self, case: _CodeAndDecoder, threshold: float) -> bool:
        is_dominated = self._archive.is_dominated(case.estimate.throughput, case.estimate.memory)
        return not is_dominated and self._expected(case) <= threshold

    def _learn(self, case: _CodeAndDecoder, result: Result) -> None:
        if case.estimate.infidelity > 0 and result.infidelity_per_copy.low > 0:
            self._underestimates[case.kind] = (
                result.infidelity_per_copy.low / case.estimate.infidelity
            )

    def _rounds(self, case: _CodeAndDecoder) -> list[Options]:
        """The numbers of rounds to try, the likeliest first."""
        if "rounds" in self._fixed or not self._question.has_gate_noise:
            return [{}]
        d = case.entry.code.d or 3
        counts = [2, 1] if case.decoding.weight == 0 else [3, 2, 1, min(d, 7)]
        return [{"rounds": count} for count in dict.fromkeys(counts)]

    def _options(self, case: _CodeAndDecoder) -> Options:
        decoder = {} if case.decoding.spec is None else {"decoder": case.decoding.spec}
        return {"code": case.entry.spec, **decoder, **self._fixed}

    def _try(self, case: _CodeAndDecoder, test: SequentialTest) -> None:
        """The usual choices first. If they come near, or may be slower than need be, the others."""
        code, options, target = case.entry.code, self._options(case), self._question.target
        alone = test.on_links_alone(options, code)
        if alone is not None and alone.infidelity_per_copy.low > target:
            self._learn(case, alone)
            return
        usual, *other_rounds = self._rounds(case)
        if (result := test.decide({**options, **usual}, code)) is None:
            return
        self._learn(case, result)
        value, low, high = result.infidelity_per_copy
        variations: list[Options] = []
        if high <= target and self._question.bare.timing is not None:
            variations = [each for each in other_rounds if each["rounds"] < usual["rounds"]]
        elif low > target and value <= _NEAR_MISS * target:
            variations = other_rounds
            if case.decoding == self._decoders.usual(code):
                spare = [name for name in self._decoders.spare(code) if name != result.decoder]
                variations += [{**usual, "decoder": name} for name in spare]
        for variation in variations:
            if not self._archive.is_dominated(case.estimate.throughput, case.estimate.memory):
                test.decide({**options, **variation}, code)

    def _try_for_nearest(self, cases: Sequence[_CodeAndDecoder], test: SequentialTest) -> None:
        """Nothing meets the target, so see whether the hub comes nearer than the others do."""
        tried = 0
        for case in sorted(cases, key=self._expected):
            nearest = self._archive.nearest
            threshold = 1.0 if nearest is None else nearest.infidelity
            if tried < _TRIED_FOR_NEAREST and self._is_promising(case, threshold):
                options = {**self._options(case), **self._rounds(case)[0]}
                tried += test.decide(options, case.entry.code, threshold) is not None


def _cut_short(names: Sequence[str]) -> str:
    note = "Time ran out in the search over the hub's protocol"
    if not names:
        return f"{note}."
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"{note}, with these codes still open: {', '.join(names[:_MOST_NAMED])}{more}."
