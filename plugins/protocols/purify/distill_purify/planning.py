"""The plan of a chain: which levels are summed, which are sampled, and what the clock gives."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, cast

from distill_core import Experiment, InputError, Link, NamedDecoder, Note, Plan, Planner, State
from distill_machine import Machine, Process, Purified, Purifier, decays
from distill_purify import describing
from distill_purify.chain import ExactLevel, exact_levels, summed
from distill_purify.clocked import TooLargeError, full_process, made_by, own_links, timed_process
from distill_purify.devices import Devices
from distill_purify.levels import Level, pauli_strings, require_exact
from distill_purify.network import PairNetwork, arriving_pairs
from distill_purify.pairs import LevelCost, Pairs, after_level, as_pairs, reply_wait
from distill_purify.paulis import channel_of
from distill_purify.real_waits import MEAN_WAITS, METHOD, ClockData, without_the_clock
from distill_purify.sampled import SampledData, SampledLevel, estimate_at_once, jobs_of
from distill_purify.stored import CaseData, ChainData, block_data
from distill_purify.waits import HIGH, LOW, VALUE

_NO_ERROR = channel_of([0, 0, 0])
_EARLY_LEVELS = Note(
    "Sampled levels before the last were estimated first, with a fixed seed, to 5% or for 20 s. "
    "The interval holds their uncertainty, which more shots do not narrow.",
    "accuracy",
)


def is_sampled(level: Level) -> bool:
    """Whether it is too large to sum, and has a decoder."""
    return level.decoder is not None and not level.is_exact


def purified_pairs(
    first: Purifier | None, levels: Sequence[Level], machine: Machine, link: Link
) -> Purified:
    """What a chain of exact levels makes of one link."""
    for level in filter(is_sampled, levels):
        raise InputError(f"level {level.spec} is sampled, so its pairs cannot feed a protocol")
    gates = machine.gates
    devices = Devices(gates.gate, gates.measure, gates.idle, machine.timing)
    pairs = arriving_pairs(machine, link, devices)
    network = PairNetwork(
        State.from_paulis("XX,ZZ"), devices, [pairs], [], [], True, False, VALUE, machine, [link]
    )
    start = first and first.purified(machine, link)
    pairs = as_pairs(start, pairs) if start else pairs
    (pairs,), applied = summed(levels, [pairs], network, Planner())
    made = made_by([level for (level,) in applied], machine, link, start.made if start else None)
    return Purified(made, pairs.errors, pairs.yield_, pairs.memory, pairs.batch)


class _Case(NamedTuple):
    """A chain by the closed forms.

    Attributes:
        applied: Its exact levels before any last sampled one, each on every kind of link.
        links: The pairs at the end, if the sampled level and those after it see no error.
    """

    data: CaseData
    applied: list[list[ExactLevel]]
    links: list[Pairs]
    decoder: NamedDecoder | None


class ChainPlanner:
    """Plans one experiment.

    Args:
        first: A protocol whose pairs feed the first of the levels.
    """

    def __init__(
        self,
        first: Purifier | None,
        levels: Sequence[Level],
        experiment: Experiment,
        planner: Planner,
    ) -> None:
        self._experiment, self._planner = experiment, planner
        self._network = network = PairNetwork.of(experiment)
        self._machine = machine = Machine(experiment)
        self._first, self._levels = (first, levels) if network.raw else (None, [])
        self._firsts = [first.purified(machine, link) for link in network.kinds] if first else []
        self._start = list(map(as_pairs, self._firsts, network.raw) if first else network.raw)
        # A decoder needs its inputs' errors, so the last one after a sampled level is the job.
        decoded = [number for number, level in enumerate(self._levels) if level.decoder]
        self._job_at = decoded[-1] if any(map(is_sampled, self._levels)) else len(self._levels)
        self._has_early_levels = any(map(is_sampled, self._levels[: self._job_at]))
        self._early: dict[object, list[SampledLevel]] = {}

    def plan(self) -> Plan:
        network, levels, case = self._network, self._levels, self._case(VALUE, VALUE)
        links, sampled = case.links, case.data["sampled"]
        self._machine.attempts_that_fit(network.needs(links))
        k = levels[-1].code.k if levels else 1
        data = cast(ChainData, {**case.data, "layout": network.to_data(), "k": k})
        uses: Counter[int] = Counter()
        for link, job in enumerate(sampled["jobs"] if sampled else ()):
            uses[job] += network.uses[link]
        notes = [*describing.notes(self._experiment, levels), *network.devices.notes()]
        qubits, has_mean_waits = network.qubits(links), False
        try:
            if self._needs_clock(case):
                process, matter = self._process(case), self._machine.waits_matter
                job, qubits, notes = (
                    self._planner.add(process),
                    process.qubits,
                    notes + process.notes,
                )
                data["clock"] = ClockData(
                    job=job, gives_errors=matter, gives_yield=matter and self._may_discard(case)
                )
                uses = uses or Counter([job])
        except TooLargeError as error:
            if self._first is not None:
                raise InputError(
                    f"a protocol as the first level needs the clock for its times, but {error}"
                ) from error
            held = network.needs(links) + network.in_flight
            notes += [*without_the_clock(self._machine, held, str(error)), MEAN_WAITS]
            has_mean_waits, data["method"] = decays(self._machine.timing), METHOD
        if self._has_early_levels:
            data.setdefault("method", "level by level")
        if has_mean_waits or self._has_early_levels:
            cases = [self._case(end, end if has_mean_waits else VALUE) for end in (LOW, HIGH)]
            data["ends"] = [each.data for each in cases]
        return Plan(
            self._experiment.state,
            dict(data),
            uses,
            code=describing.last_code(levels),
            decoder=case.decoder,
            costs=describing.costs(network, links, levels, self._firsts),
            qubits=qubits,
            notes=notes + [_EARLY_LEVELS] * self._has_early_levels,
        )

    def _case(self, end: int, waits: int) -> _Case:
        """With the early sampled levels at one end of their intervals, and the waits at one."""
        network = dataclasses.replace(self._network, waits=waits)
        links, applied, decoder = self._start, [], None
        for level in self._levels[: self._job_at]:
            if is_sampled(level):
                links = self._after_early_level(level, links, network, end)
                continue
            applied.append(exact_levels(level, links, network, self._planner))
            links, decoder = (
                [each.outputs() for each in applied[-1]],
                applied[-1][0].decoder or decoder,
            )
        data = CaseData(links=links, blocks=[], answers=[], sampled=None)
        if self._job_at < len(self._levels):
            level, *later = self._levels[self._job_at :]
            sampled, decoder = self._add_jobs(level, later, links, network)
            data["sampled"] = sampled
            costs = [LevelCost(each.code.n, each.code.k, 0, is_two_way=True) for each in later]
            for cost in [sampled["shape"], *costs]:
                links = [after_level(pairs, cost, _NO_ERROR, network.devices) for pairs in links]
        elif applied and applied[-1][0].level.code.k > 1:
            data["blocks"] = [block_data(each.block()) for each in applied[-1]]
            data["answers"] = [reply_wait(each.pairs, each.cost) for each in applied[-1]]
        return _Case(data, applied, links, decoder)

    def _after_early_level(
        self, level: Level, links: Sequence[Pairs], network: PairNetwork, end: int
    ) -> list[Pairs]:
        if (key := (level, tuple(links), network.waits)) not in self._early:
            jobs, data = jobs_of(level, links, network, self._planner)
            estimates = map(estimate_at_once, jobs)
            self._early[key] = [SampledLevel(each, data, is_early=True) for each in estimates]
        sampled = zip(self._early[key], links, strict=True)
        return [each.outputs(pairs, network.devices, end) for each, pairs in sampled]

    def _add_jobs(
        self, level: Level, later: Sequence[Level], links: Sequence[Pairs], network: PairNetwork
    ) -> tuple[SampledData, NamedDecoder]:
        for each in later:
            require_exact(each)
        jobs, data = jobs_of(level, links, network, self._planner)
        data["jobs"] = list(map(self._planner.add, jobs))
        data["later"] = [(pauli_strings(each.code), each.cliffords) for each in later]
        return data, jobs[0].decoder

    def _is_uncertain(self, case: _Case) -> bool:
        """Whether a chance to keep a block is known only by sampling."""
        sampled = case.data["sampled"]
        may_discard = sampled is not None and bool(sampled["later"] or sampled["shape"].is_two_way)
        return may_discard or self._has_early_levels

    def _may_discard(self, case: _Case) -> bool:
        is_two_way = any(each.cost.is_two_way for level in case.applied for each in level)
        return is_two_way or self._first is not None or self._machine.timing.cutoff < math.inf

    def _needs_clock(self, case: _Case) -> bool:
        """Whether there is timing, and the closed forms are not exact."""
        experiment, network, timing = self._experiment, self._network, self._machine.timing
        if experiment.timing is None or network.is_direct(case.links):
            return False
        is_limited = min(timing.attempts, timing.ports, timing.cutoff) < math.inf
        has_memory = experiment.memory is not None or experiment.hub_memory is not None
        if is_limited or has_memory or self._first is not None or self._is_uncertain(case):
            return True
        slowest = network.slowest(case.links)
        return not (slowest.is_steady if decays(timing) else slowest.is_exact)

    def _process(self, case: _Case) -> Process:
        network, sampled, machine = self._network, case.data["sampled"], self._machine
        if sampled is not None and (machine.waits_matter or self._is_uncertain(case)):
            raise TooLargeError(f"level {self._levels[self._job_at].spec} is sampled")
        firsts = [
            self._first.purified(machine, link).made if self._first else None
            for link, _ in own_links(network)[0]
        ]
        if machine.waits_matter:
            return full_process(network, case.links, case.applied, firsts)
        levels = [
            [
                (each.cost, each.pairs, each.outputs())
                for level in case.applied
                for each in [level[kind]]
            ]
            for kind in range(len(network.raw))
        ]
        if sampled is not None:
            for own, before, after in zip(levels, case.data["links"], case.links, strict=True):
                own.append((sampled["shape"], before, after))
        return timed_process(network, case.links, levels, firsts)
