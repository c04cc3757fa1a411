"""A protocol, a method, a format and a command, written against release 59872c9.

It must keep working as it stands.
"""

from collections import Counter

import numpy as np

import distill_core
from distill_core import (
    Factories,
    Format,
    InputError,
    Interval,
    Method,
    Outcome,
    Plan,
    Protocol,
    Table,
    hookimpl,
    state_infidelity,
)
from distill_core.algebra import take_shots
from distill_core.commands import Given, Json, as_json, result_table, with_options
from distill_core.sampling import Job, PlainSampling, sample_block, sampling_interval

BLOCK = 1024


class Encoded(Protocol):
    """The hub encodes perfect copies, and each party corrects its block."""

    takes = frozenset({"code", "decoder"})

    def plan(self, experiment, planner):
        code = experiment.code
        problems = [planner.problem(code, link.noise) for (link,) in experiment.routes]
        decoder = planner.choose_decoder(code, lambda _: problems, experiment.decoder)
        jobs = [planner.add(Job(decoder, problem)) for problem in problems]
        data = {"jobs": jobs, "n": code.n, "k": code.k}
        costs = {"raw_copies": code.k, "qubits_sent": code.n * len(jobs)}
        return Plan(experiment.state, data, Counter(jobs), decoder=decoder, costs=costs)

    @classmethod
    def outcome(cls, plan, estimates):
        jobs, n, k = plan.data["jobs"], plan.data["n"], plan.data["k"]
        channels = [estimates[job].channel(k) for job in jobs]
        uses = [(times, estimates[job]) for job, times in plan.uses.items()]
        return Outcome(
            sampling_interval(state_infidelity(plan.state, channels).value, uses),
            Interval(k / n, k / n, k / n),
            logical_error_rate=[estimates[job].rate for job in jobs],
            channels=channels,
        )


class Compare(Protocol):
    """Two pairs with bit flips are compared, and one is kept if they agree. Nothing is decoded."""

    def plan(self, experiment, planner):
        one, other = (
            float(planner.problem(experiment.code, link.noise).outcomes[0, 1])
            for (link,) in experiment.routes
        )
        flip = one * (1 - other) + other * (1 - one)
        return Plan(experiment.state, {"flip": flip}, costs={"raw_copies": 2})

    @classmethod
    def outcome(cls, plan, estimates):
        flip = plan.data["flip"]
        kept = flip**2 + (1 - flip) ** 2
        acceptance, infidelity = Interval(*[kept] * 3), Interval(*[flip**2 / kept] * 3)
        return Outcome(
            infidelity, acceptance.scaled(0.5), acceptance=acceptance, notes=["Bit flips alone."]
        )


class Plain(PlainSampling):
    """Draws errors from the noise."""

    version = "1"

    def worker(self, job):
        def batches(task):
            for block, start, stop in task.blocks(BLOCK):
                rng = np.random.default_rng(task.entropy(block))
                errors = take_shots(sample_block(job.problem.outcomes, BLOCK, rng), start, stop)
                yield job.decode_errors(errors, stop - start)

        return lambda task: job.count(batches(task))


class Borrowed(Method):
    """Hands every call to the method `stratified`."""

    version = "1"

    def __init__(self):
        self._inner = distill_core.get_method("stratified")

    def refusal(self, job):
        return self._inner.refusal(job)

    def recipe(self, job):
        return self._inner.recipe(job)

    def requests(self, recipe, tallies, target):
        return self._inner.requests(recipe, tallies, target)

    def worker(self, job):
        return self._inner.worker(job)

    def estimate(self, recipe, tallies):
        return self._inner.estimate(recipe, tallies)


class Parities(Format):
    """A line `parities N`, then on each line the qubits of a Z check, counted from 0."""

    def recognises(self, source):
        return next((line.text for line in source.head if line.text), "").startswith("parities ")

    def read(self, source):
        rows = []
        for line in (line for line in source.lines() if line.text):
            words = line.text.removeprefix("parities").split()
            if not words or not all(word.isdecimal() and len(word) < 5 for word in words):
                raise InputError(f"line {line.number} is not whole numbers")
            rows.append([int(word) for word in words])
        if len(rows) < 2 or len(rows[0]) != 1:
            raise InputError("the file needs a line `parities N`, and then its checks")
        (n,), *checks = rows
        places = [(row, n + qubit) for row, qubits in enumerate(checks) for qubit in qubits]
        entries = Table.scatter((len(checks), 2 * n), *zip(*places, strict=True))
        return [Table(entries, layout="xz", notes=("Its qubits count from 0.",))]


@with_options(("noise", "workers"))
def compared(given: Given, json: Json = False) -> None:
    """Compare two pairs."""
    result = distill_core.run(protocol="compare", state="XX,ZZ", **given)
    print(as_json(result.to_json()) if json else result_table([result]))


@hookimpl
def distill_protocols() -> Factories:
    return {"encoded": Encoded, "compare": Compare}


@hookimpl
def distill_methods() -> Factories:
    return {"plain": Plain, "borrowed": Borrowed}


@hookimpl
def distill_formats() -> Factories:
    return {"parities": Parities}


@hookimpl
def distill_commands() -> Factories:
    return {"compared": compared}
