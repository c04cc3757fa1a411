"""Recipes that are too large for a table. Each shot is one run, with all its failed tries."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distill_core import InputError, Interval, Outcome, Tally, Task
from distill_core.sampling import Estimate, Key, Recipe, Simulation, binomial, digest, rounded
from distill_recipes.faults import Errors
from distill_recipes.setting import Setting

VERSION = "1"  # of the draws; it is part of every stored key
MAX_DEPTH = 300  # of stages within stages
MAX_TRIES = 1_000  # of any one stage, for each state
_BLOCK, _FEWEST_TRIES = 8192, 256
_MOST_PARTIES_WITH_FLIPS = 20

Words = NDArray[np.uint64]


class _Stage(NamedTuple):
    """A stage as plain data. `link` is the column of costs that a raw pair adds to, or else 0."""

    inputs: list[int]
    sources: list[Errors]
    checks: int
    link: int


class _Runs(NamedTuple):
    """A row for each run: its symptom, and its costs, which are failed tries and then pairs."""

    symptoms: Words
    costs: NDArray[np.int64]


def _words(symptoms: Sequence[int], width: int) -> Words:
    data = b"".join(symptom.to_bytes(8 * width, "little") for symptom in symptoms)
    return np.frombuffer(data, "<u8").reshape(-1, width)


class _Sampler:
    """Draws one block. Runs of a stage that are left over wait for its next use."""

    def __init__(
        self, stages: Sequence[_Stage], width: int, links: int, seed: np.random.SeedSequence
    ) -> None:
        self._stages, self._width, self._columns = stages, width, 1 + links
        self._random = np.random.default_rng(seed)
        self._ready = [self._blank(0) for _ in stages]
        self._since_last_pass = np.zeros((len(stages), self._columns), np.int64)
        self._tried, self._passed = [0] * len(stages), [0] * len(stages)

    def _blank(self, count: int) -> _Runs:
        return _Runs(
            np.zeros((count, self._width), np.uint64), np.zeros((count, self._columns), np.int64)
        )

    def _tries(self, stage: _Stage, count: int) -> _Runs:
        taken = (self.take(number, count) for number in stage.inputs)
        symptoms, costs = next(taken, None) or self._blank(count)
        for each in taken:
            symptoms ^= each.symptoms
            costs += each.costs
        costs[:, stage.link] += bool(stage.link)
        for errors in stage.sources:
            chances = np.array([chance for chance, _ in errors])
            hits = self._random.binomial(count, min(1.0, chances.sum()))
            which = self._random.choice(len(errors), hits, p=chances / chances.sum())
            rows = self._random.choice(count, hits, replace=False)
            symptoms[rows] ^= _words([symptom for _, symptom in errors], self._width)[which]
        return _Runs(symptoms, costs)

    def take(self, number: int, count: int) -> _Runs:
        """Runs of a stage, each of which ends when its checks pass."""
        stage, parts = self._stages[number], [self._ready[number]]
        if not stage.checks:
            return self._tries(stage, count)
        while (missing := count - sum(len(each.costs) for each in parts)) > 0:
            size = missing * (self._tried[number] + 1) // (self._passed[number] + 1)
            size = min(max(size, _FEWEST_TRIES), 2 * _BLOCK)
            symptoms, costs = self._tries(stage, size)
            fails = (symptoms & _words([stage.checks], self._width)).any(axis=1)
            costs[:, 0] += fails
            costs[0] += self._since_last_pass[number]
            spent = np.vstack([0 * costs[0], costs.cumsum(axis=0)[~fails]])
            self._since_last_pass[number] = costs.sum(axis=0) - spent[-1]
            parts.append(_Runs(symptoms[~fails], np.diff(spent, axis=0)))
            self._tried[number] += size
            self._passed[number] += len(spent) - 1
            if self._tried[number] > MAX_TRIES * _BLOCK:
                raise InputError(
                    f"a step of this recipe takes over {MAX_TRIES:,} tries for each state, which "
                    "is past the limit for a sampled recipe"
                )
        symptoms, costs = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        self._ready[number] = _Runs(symptoms[count:].copy(), costs[count:].copy())
        return _Runs(symptoms[:count], costs[:count])


class Sampling(Simulation):
    """Direct sampling of a recipe whose memories do not decay."""

    method = "direct"

    def __init__(self, setting: Setting) -> None:
        script, order = setting.script, setting.root.in_order()
        numbers = {stage: number for number, stage in enumerate(order)}
        bits = {step: 1 << bit for bit, step in enumerate(script.checks)}
        supplies = setting.distinct
        self._stages, depths = [], [0] * len(order)
        for stage in order:
            link, inputs = 0, [numbers[each] for each in stage.inputs]
            if stage.is_pair:
                ends = script.ends(script.steps[stage.steps[0]])
                link = 1 + supplies.index(setting.supplies[ends])
            checks = sum(bits.get(step, 0) for step in stage.steps)
            sources = list(filter(None, setting.errors(stage)))
            self._stages.append(_Stage(inputs, sources, checks, link))
            depths[numbers[stage]] = 1 + max((depths[each] for each in inputs), default=0)
        if depths[-1] > MAX_DEPTH:
            raise InputError(
                f"a sampled recipe can have {MAX_DEPTH} stages that each wait for the last, and "
                f"this one has {depths[-1]:,}"
            )
        self._checks, self._parties, self._copies = len(bits), script.parties, setting.copies
        self._links = len(supplies)

    def recipe(self) -> Recipe:
        stages = [
            [inputs, [[[rounded(p), hex(s)] for p, s in e] for e in sources], hex(checks), link]
            for inputs, sources, checks, link in self._stages
        ]
        shape = [self._checks, self._parties, self._copies]
        return Recipe((Key(digest(stages, shape), digest(VERSION)),), False)

    def _tally(self, symptoms: Words, costs: NDArray[np.int64]) -> Tally:
        wrong = [int.from_bytes(row.astype("<u8"), "little") for row in symptoms[symptoms.any(1)]]
        shifts = [self._checks + copy * self._parties for copy in range(self._copies)]
        by_copy = [[each >> shift & (1 << self._parties) - 1 for each in wrong] for shift in shifts]
        flips = Counter(pattern for copy in by_copy for pattern in copy if pattern)
        record = {
            "first_try": int((costs[:, 0] == 0).sum()),
            "pairs": costs[:, 1:].sum(axis=0).tolist(),
            "squares": np.square(costs[:, 1:]).sum(axis=0).tolist(),
        }
        return Tally(
            len(costs),
            accepted=len(costs),
            failed=len(wrong),
            counts={copy: sum(map(bool, each)) for copy, each in enumerate(by_copy)},
            flips=dict(flips) if self._parties <= _MOST_PARTIES_WITH_FLIPS else {},
            records=[record],
        )

    def worker(self) -> Callable[[Task], Tally]:
        width = (self._checks + self._parties * self._copies + 63) // 64

        @lru_cache(1)  # small tasks share a block
        def block_of(task: Task, block: int) -> _Runs:
            sampler = _Sampler(self._stages, width, self._links, task.entropy(block))
            return sampler.take(len(self._stages) - 1, _BLOCK)

        def run_task(task: Task) -> Tally:
            tally = Tally()
            for block, start, stop in task.blocks(_BLOCK):
                runs = block_of(Task(task.job, task.stream, task.seed, 0, 0), block)
                tally.add(self._tally(runs.symptoms[start:stop], runs.costs[start:stop]))
            return tally

        return run_task


def _yield(tally: Tally, copies: int, sent_for_a_pair: Sequence[float]) -> Interval:
    means, squares = (
        np.sum([record[name] for record in tally.records], axis=0) / tally.shots
        for name in ("pairs", "squares")
    )
    half_widths = 1.96 * np.sqrt(np.maximum(squares - means**2, 0) / tally.shots)
    sent = [(means + side * half_widths) * sent_for_a_pair for side in (0, 1, -1)]
    return Interval(*(copies / float(each.max(initial=copies)) for each in sent))


def sampled_outcome(
    estimate: Estimate, copies: int, acceptance: float | None, sent_for_a_pair: Sequence[float]
) -> Outcome:
    """The figures from the estimate of a `Sampling`.

    Args:
        acceptance: The exact chance that all checks pass, if it is known.
        sent_for_a_pair: On each link, what the yield counts for a pair that arrives.
    """
    if not estimate.has_counts:
        return Outcome(Interval(0.0, 0.0, 1.0), Interval(0.0, 0.0, 1.0))
    tally = estimate.strata[0].tally
    first_try = sum(record["first_try"] for record in tally.records)
    # A shot counts once however many of its copies fail, so these intervals are conservative.
    flips = {key: binomial(count / copies, tally.shots) for key, count in tally.flips.items()}
    return Outcome(
        estimate.rate,
        _yield(tally, copies, sent_for_a_pair),
        infidelity_per_copy=binomial(math.fsum(tally.counts.values()) / copies, tally.shots),
        acceptance=binomial(first_try, tally.shots)
        if acceptance is None
        else Interval.exact(acceptance),
        flips=flips if flips or not tally.failed else None,
    )
