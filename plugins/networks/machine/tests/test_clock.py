"""The clock against SimPy, closed forms and values that were sampled separately.

The oracle tries each link attempt by attempt, and draws each Pauli error, where the clock draws a
wait in one step and carries exact tables. Tolerances are four standard errors of the oracle.
"""

import math
import random
from typing import NamedTuple

import numpy as np
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

import distill_core
from distill_core import HUB, InputError, Plan, Protocol
from distill_machine import (
    Effect,
    Machine,
    Operation,
    Process,
    Teleportation,
    clock_outcome,
    error_table,
)

pytestmark = pytest.mark.slow  # the first of them loads Numba


class Compared(Protocol):
    """A third party's protocol: rounds of comparing pairs on each link, then teleporting."""

    takes = frozenset({"timing", "machine", "memory", "hub_memory"})

    def __init__(self, levels=0):
        self.levels = levels

    def plan(self, experiment, planner):
        machine, parties, inputs = Machine(experiment), experiment.state.parties, []
        for party in range(parties):
            made = supply = machine.pair(machine.links_to(party)[0])
            for level in range(self.levels):
                # The pattern is X + 2 Z + 4 check. X errors are compared, and then X and Z swap.
                effect = Effect([[2 | 4, 1], [4, 1]], error_table(3, []))
                made = Operation(
                    [made, made],
                    [effect],
                    2,
                    supply.qubits,
                    reply=machine.timing.cycle,
                    turns=[0, 0] if level else None,
                )
            inputs.append(made)
        ending = Teleportation(
            experiment.state, [[p] for p in range(parties)], np.zeros((parties, 3))
        )
        memory = self.levels + 1
        needs = {HUB: parties * memory} | dict.fromkeys(machine.nodes, memory)
        process = Process(machine, inputs, ending, needs)
        return Plan(experiment.state, uses={planner.add(process): 1}, qubits=process.qubits)

    @classmethod
    def outcome(cls, plan, estimates):
        return clock_outcome(estimates[0])


def run(levels, fidelity, success, timing, *, parties=3, **options):
    usual = {"executor": "inline", "seed": 1, "rel_error": 0.01, "state": f"ghz:{parties}"}
    return distill_core.run(
        protocol=Compared(levels),
        noise=f"pairs:fidelity={fidelity},success={success}",
        timing=f"period=1s,{timing}",
        **usual | options,
    )


@pytest.mark.parametrize(
    ("parties", "success", "fidelity", "t2", "cutoff", "infidelity", "attempts"),
    [
        (3, 0.01, 0.96, 1000, "inf", 0.3478, 182.9),
        (3, 0.01, 0.96, 1000, "50s", 0.1742, 486),
        (3, 0.01, 0.96, 100, "inf", 0.7649, 182.9),  # mean waits give 0.860
        (3, 0.01, 0.96, 100, "30s", 0.4008, 853),
        (5, 0.001, 0.99, 100_000, "inf", 0.1328, 2283),
    ],
)
def test_the_factory_agrees_with_a_separate_simulation(
    parties, success, fidelity, t2, cutoff, infidelity, attempts
):
    """The values were sampled to 0.5% by code that is no part of this project."""
    timing = f"t1={t2}s,t2={t2}s,cutoff={cutoff}"
    result = run(0, fidelity, success, timing, parties=parties, rel_error=0.006)
    assert result.infidelity.value == pytest.approx(infidelity, rel=0.02)
    assert result.latency == pytest.approx(attempts, rel=0.02)
    assert 1 / result.states_per_second.value == pytest.approx(result.latency)


class Pair(NamedTuple):
    x: int
    z: int
    born: float
    attempts: tuple


class Oracle:
    """The same protocol in SimPy, with drawn errors."""

    def __init__(self, levels, fidelity, success, t2, reply, attempts, ports, lanes):
        self.env, self.rng = simpy.Environment(), random.Random(1)
        self.levels, self.fidelity, self.success = levels, fidelity, success
        self.t2, self.reply, self.attempts = t2, reply, attempts
        self.links = [simpy.Resource(self.env) for _ in range(3)]
        self.ports = simpy.Resource(self.env, ports)
        self.tried = [0] * 4  # by each party, and last by the hub
        self.latencies, self.failures, self.pairs = [], [], 0
        for _ in range(lanes):
            self.env.process(self.lane())

    def new(self, x, z, party):
        return Pair(x, z, self.env.now, (self.tried[party], self.tried[3]))

    def raw(self, party):
        with self.links[party].request() as link:
            yield link
            with self.ports.request() as port:
                yield port
                while True:
                    yield self.env.timeout(1)
                    self.tried[party] += 1
                    self.tried[3] += 1
                    if self.rng.random() < self.success:
                        break
        self.pairs += 1
        error = 0 if self.rng.random() < self.fidelity else self.rng.randint(1, 3)
        return self.new(error & 1, error >> 1, party)

    def aged(self, pair, party):
        z = pair.z
        for before, now in zip(pair.attempts, (self.tried[party], self.tried[3]), strict=True):
            exponent = (self.env.now - pair.born) / self.t2 + (now - before) / self.attempts
            z ^= self.rng.random() < (1 - math.exp(-exponent)) / 2
        return pair.x, z

    def made(self, level, party):
        while level:
            first = self.env.process(self.made(level - 1, party))
            if level > 1:
                yield first
            second = self.env.process(self.made(level - 1, party))
            yield first & second
            (x1, z1), (x2, z2) = self.aged(first.value, party), self.aged(second.value, party)
            kept = self.new(z1 ^ z2, x1, party)
            yield self.env.timeout(self.reply)
            if x1 == x2:
                return kept
        return (yield from self.raw(party))

    def lane(self):
        while True:
            start = self.env.now
            links = [self.env.process(self.made(self.levels, party)) for party in range(3)]
            yield self.env.all_of(links)
            xs, zs = zip(*(self.aged(each.value, p) for p, each in enumerate(links)), strict=True)
            self.failures.append(len(set(xs)) > 1 or sum(zs) % 2)
            self.latencies.append(self.env.now - start)


@pytest.mark.parametrize(
    ("levels", "attempts", "ports", "lanes"),
    [(2, math.inf, 3, 1), (0, 150, 1, 1), (1, 1500, 2, 1), (2, math.inf, 3, 3)],
)
def test_it_agrees_with_simpy(levels, attempts, ports, lanes):
    oracle, count = Oracle(levels, 0.93, 0.4, 400, 6, attempts, ports, lanes), 2500
    while len(oracle.latencies) < count:
        oracle.env.step()
    timing = f"cycle=6s,t2=400s,attempts={attempts},ports={ports}"
    result = run(levels, 0.93, 0.4, timing, memory=lanes * (levels + 1))
    failures, latencies = np.array(oracle.failures), np.array(oracle.latencies)
    spread = 4 * latencies.std() / latencies.mean() / math.sqrt(count)
    assert result.infidelity.value == pytest.approx(
        failures.mean(), abs=4 * failures.std() / math.sqrt(count)
    )
    assert result.latency == pytest.approx(latencies.mean(), rel=spread)
    assert result.states_per_second.value == pytest.approx(count / oracle.env.now, rel=spread)
    assert result.yield_ == pytest.approx(3 * count / oracle.pairs, rel=0.03)
    assert result.latency_median == pytest.approx(np.median(latencies), rel=0.04, abs=1)
    assert result.latency_99 == pytest.approx(np.quantile(latencies, 0.99), rel=0.12)
    assert result.qubits["party"] == lanes * (levels + 1)


@given(st.floats(1e-9, 0.5), st.floats(1e3, 1e15))
def test_two_links_give_the_closed_form_at_any_scale(success, lifetime_in_waits):
    """The earlier pair waits for the difference of two geometric times, and both halves dephase."""
    t2 = lifetime_in_waits / success
    result = run(0, 1, success, f"t2={t2}s", parties=2, rel_error=0.1)
    lost = -math.expm1(-2 / t2)  # of the coherence, in one period
    exact = (1 - success) * lost / ((2 - success) * (success + (1 - success) * lost))
    assert result.infidelity.value == pytest.approx(exact, abs=2.5 * result.infidelity.half_width)
    assert result.infidelity.half_width < 0.05 * exact
    slowest = 2 / success - 1 / (success * (2 - success))
    assert result.latency == pytest.approx(slowest, rel=0.04)


def test_intervals_hold_the_truth_as_often_as_they_say():
    """Five lanes keep one link busy, which makes successive deliveries depend on each other."""
    results = [
        run(0, 1, 0.1, "t2=1e3s", parties=2, memory=5, seed=s, rel_error=0.5) for s in range(60)
    ]
    for name in ("infidelity", "states_per_second"):
        figures = [getattr(result, name) for result in results]
        mean = np.mean([figure.value for figure in figures])
        assert sum(low <= mean <= high for _, low, high in figures) >= 52


def test_workers_stores_and_cuts_change_nothing(tmp_path):
    question = (1, 0.9, 0.1, "t2=1e3s")
    whole = run(*question, rel_error=None, shots=5000)
    parallel = run(*question, rel_error=None, shots=5000, executor="local:2")
    run(*question, rel_error=None, shots=1111, store=tmp_path / "s.db")
    resumed = run(*question, rel_error=None, shots=5000, store=tmp_path / "s.db")
    assert (whole.method, whole.shots, whole.failures) == ("clock", 5000, None)
    for other in (parallel, resumed, distill_core.load(tmp_path / "s.db")[0]):
        assert other.infidelity == pytest.approx(whole.infidelity, rel=1e-9)
        assert other.latency_99 == whole.latency_99
    assert 1 - whole.copy_errors()["III"].value == pytest.approx(whole.infidelity.value)


def test_many_parties_agree_with_few_where_no_wait_matters():
    """Past eight parties, the infidelity is no longer read off a table."""
    for parties in (8, 9):
        result = run(0, 0.99, 0.5, "cycle=0s", parties=parties, rel_error=None, shots=20)
        assert result.infidelity.value == pytest.approx(result.bare_infidelity, rel=1e-9)


def test_what_cannot_run_is_refused():
    with pytest.raises(InputError, match="needs 3 qubits at party 1, and its memory is 2"):
        run(2, 0.9, 0.1, "t2=1s", memory=2)
    with pytest.raises(InputError, match="needs 9 qubits at the hub"):
        run(2, 0.9, 0.1, "t2=1s", hub_memory=8)
    with pytest.raises(InputError, match="past the clock's"):
        run(30, 0.9, 0.1, "t2=1s")


def test_a_run_ends_at_its_limit_of_events_though_states_trickle_out(monkeypatch):
    """With this cutoff a state takes some hundreds of events, so the limit is for the sum."""
    monkeypatch.setattr("distill_machine.simulation._MOST_EVENTS", 20_000)
    question = (0, 0.96, 0.01, "t2=1000s,cutoff=5s")
    assert run(*question, rel_error=None, shots=4).shots == 4
    with pytest.raises(InputError, match="too few states were delivered in 20,000 events"):
        run(*question, rel_error=None, shots=256)
