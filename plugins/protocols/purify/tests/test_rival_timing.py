"""Chains and recurrence on the clock, against SimPy, which draws every attempt and discard."""

import math
import random

import numpy as np
import pytest
import simpy

import distill_core

PERIOD, CYCLE, SPEED = 1e-5, 2e-5, 2e5
TIMING = "period=10us,cycle=20us"


def run(**options):
    return distill_core.run(**{"executor": "inline", "seed": 1, "rel_error": 0.01} | options)


def agrees(value, samples):
    """Within four standard errors of the oracle's mean, and the 1% to which we sample."""
    error = np.std(samples) / math.sqrt(len(samples))
    assert error < 0.03 * value
    return abs(value - np.mean(samples)) < 4 * error + 0.01 * value


def dephased(pair, seconds, t2):
    """A pair is the chances of I, X, Z and Y."""
    flip = -math.expm1(-seconds / t2) / 2
    return (1 - flip) * pair + flip * pair[[2, 3, 0, 1]]


def compared(first, second, basis):
    order = [0, 1, 2, 3] if basis == "ZZ" else [0, 2, 1, 3]
    (i, x, z, y), (j, u, w, v) = first[order], second[order]
    return np.array([i * j + z * w, x * u + y * v, i * w + z * j, x * v + y * u])[order]


class Link:
    def __init__(self, env, rng, km, p, t2):
        self.env, self.rng, self.t2 = env, rng, t2
        self.delay, self.arrival = km / SPEED, 10 ** (-km / 50)
        self.raw = np.array([1 - p, p / 3, p / 3, p / 3])

    def arrivals(self, count):
        """When each pair was sent. It ends as the herald of the last comes back."""
        sent = []
        while len(sent) < count:
            yield self.env.timeout(PERIOD)
            if self.rng.random() < self.arrival:
                sent.append(self.env.now)
        yield self.env.timeout(2 * self.delay)
        return sent

    def pair(self, levels):
        """A pair, and the time up to which the decay of its halves is counted."""
        while True:
            if len(levels) == 1:
                inputs = [(self.raw, t + self.delay / 2) for t in (yield from self.arrivals(2))]
            else:
                inputs = [(yield from self.pair(levels[:-1])), (yield from self.pair(levels[:-1]))]
            now = self.env.now
            first, second = (dephased(p, 2 * (now - t), self.t2) for p, t in inputs)
            if levels[-1] == "XX":  # dephasing during the gate flips an outcome
                second = dephased(second, 2 * CYCLE, self.t2)
            kept = compared(first, second, levels[-1])
            yield self.env.timeout(2 * CYCLE + self.delay)
            if self.rng.random() < kept.sum():
                return kept / kept.sum(), now


def simulate(attempt, count):
    """What each attempt returns, and the seconds that each takes."""
    env, found, ends = simpy.Environment(), [], [0]

    def repeat():
        for _ in range(count):
            found.append((yield from attempt(env)))
            ends.append(env.now)

    env.run(env.process(repeat()))
    return found, np.diff(ends)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("levels", "lengths", "p", "t2"),
    [
        ("ZZ", [50, 50, 50], 0.001, 0.01),
        ("ZZ/XX", [10, 30, 60], 0.01, 0.02),
        ("XX/ZZ/XX", [20] * 3, 0.05, 0.03),
    ],
)
def test_purification_rate_latency_and_decay(levels, lengths, p, t2):
    rng, farthest = random.Random(1), max(lengths) / SPEED

    def attempt(env):
        links = [Link(env, rng, km, p, t2) for km in lengths]
        ready = yield env.all_of([env.process(link.pair(levels.split("/"))) for link in links])
        # Teleporting exposes the far half for two steps, and the qubit that is read in X for one.
        waits = [2 * (env.now - t) + 3 * CYCLE + farthest for _, t in ready.values()]
        yield env.timeout(2 * CYCLE)
        return [
            1 - dephased(pair, w, t2)[0] for (pair, _), w in zip(ready.values(), waits, strict=True)
        ]

    errors, seconds = simulate(attempt, 800)
    links = {i + 2: f"fiber:{km}+depolarizing:{p}" for i, km in enumerate(lengths)} | {1: "none"}
    options = {"protocol": f"purify:{levels}", "state": f"line:{len(links)}", "links": links}
    result = run(timing=f"{TIMING},t2={t2}s", **options)
    assert agrees(1 / result.states_per_second.value, seconds)
    assert agrees(result.latency, seconds + farthest)
    assert result.latency_median == pytest.approx(np.median(seconds) + farthest, rel=0.06)
    assert result.latency_99 == pytest.approx(np.quantile(seconds, 0.99) + farthest, rel=0.15)
    ours = sum(rate.value for rate in result.logical_error_rate[1:])
    assert agrees(ours, np.sum(errors, axis=1))
    assert ours > 1.5 * sum(rate.value for rate in run(**options).logical_error_rate[1:])


def test_batches_of_a_high_rate_level():
    options = {"noise": "fiber:20+depolarizing:0.04", "timing": "period=10us,cycle=0s"}
    first, both = (run(protocol=f"purify:iceberg:4{more}", **options) for more in ("", "/XX"))
    chances = first.acceptance.value, both.acceptance.value / first.acceptance.value
    rng = random.Random(2)

    def batch(env):
        link, kept = Link(env, rng, 20, 0, math.inf), 0
        while not kept:
            for _ in range(2):
                while True:
                    yield from link.arrivals(4)
                    yield env.timeout(link.delay)
                    if rng.random() < chances[0]:
                        break
            yield env.timeout(link.delay)
            kept = sum(rng.random() < chances[1] for _ in range(2))
        return kept

    def attempt(env):
        kept = yield env.all_of([env.process(batch(env)) for _ in range(3)])
        return min(kept.values())

    copies, seconds = simulate(attempt, 600)
    assert both.states_per_second.value == pytest.approx(sum(copies) / sum(seconds), rel=0.05)


@pytest.mark.parametrize(("parties", "p"), [(2, 0.5), (3, 0.9), (10, 0.01), (4, 1e-6)])
def test_bare_waits_for_the_slowest_of_n_geometric_links(parties, p):
    terms = range(1, parties + 1)
    tries = sum((-1) ** (j + 1) * math.comb(parties, j) / (1 - (1 - p) ** j) for j in terms)
    options = {"state": f"ghz:{parties}", "noise": f"erasure:{1 - p}"}
    result = run(protocol="bare", timing="period=1us,cycle=0s", **options)
    assert result.latency == pytest.approx(tries * 1e-6, rel=1e-9 if p > 1e-3 else 0.02)
    median = math.ceil(math.log(1 - 0.5 ** (1 / parties)) / math.log(1 - p))
    assert result.latency_median == pytest.approx(median * 1e-6, rel=1e-9 if p > 1e-3 else 0.03)
    assert result.states_per_second.value == pytest.approx(1 / result.latency)


def test_bare_without_loss_streams_and_the_nearer_party_waits():
    links = {1: "none", 2: "fiber:km=20,db_per_km=0"}
    result = run(protocol="bare", state="bell", links=links, timing="period=1us,t2=1ms")
    assert (result.states_per_second.value, result.latency) == pytest.approx((1e6, 101e-6))
    assert result.infidelity.value == pytest.approx(-math.expm1(-0.1) / 2)
    assert any("leave out decay" in note for note in result.notes)


@pytest.mark.slow
def test_recurrence_rate_and_decay():
    rng, t2, link = random.Random(3), 0.01, "fiber:30+depolarizing:0.01"

    def attempt(env):
        pair, since = yield from Link(env, rng, 30, 0.01, t2).pair(["ZZ", "XX"])
        return 1 - dephased(pair, 2 * (env.now - since), t2)[0]

    errors, seconds = simulate(attempt, 1500)
    options = {"protocol": "recurrence:Z/X", "state": "bell", "links": {1: "none", 2: link}}
    result = run(timing=f"{TIMING},t2={t2}s", **options)
    assert agrees(1 / result.states_per_second.value, seconds)
    assert agrees(result.infidelity.value, errors)


def test_recurrence_needs_every_qubit_of_a_copy_to_arrive():
    result = run(protocol="recurrence:X", noise="erasure:0.5", timing="period=1us,cycle=0s")
    assert result.latency == pytest.approx(2 * 8e-6, rel=0.02)


def test_the_sender_holds_the_pairs_under_way():
    options = {"protocol": "purify:ZZ/XX", "noise": "fiber:10", "timing": "period=1us"}
    assert run(**options).qubits == {"party": 3, "hub": 3 * (3 + 99)}
    assert run(**options, links={1: "none"}).qubits == {"party": 204, "hub": 204}
    assert run(**options, state="ring:5").qubits == {"party": 3, "hub": 5 * (3 + 99) + 5}


# The figures below come from a simulation written apart from this project, good to 0.5%.
@pytest.mark.parametrize(
    ("parties", "success", "fidelity", "t2", "cutoff", "infidelity", "attempts"),
    [
        (3, 0.01, 0.96, 1000, "inf", 0.3478, 182.9),
        (3, 0.01, 0.96, 1000, "50s", 0.1742, 486),
        (3, 0.01, 0.96, 100, "inf", 0.7649, 182.9),
        (3, 0.01, 0.96, 100, "30s", 0.4008, 853),
        (5, 0.001, 0.99, 100_000, "inf", 0.1328, 2283),
    ],
)
def test_a_factory_of_ghz_states(parties, success, fidelity, t2, cutoff, infidelity, attempts):
    result = run(
        protocol="bare",
        state=f"ghz:{parties}",
        noise=f"pairs:fidelity={fidelity},success={success}",
        timing=f"period=1s,cycle=0s,t1={t2}s,t2={t2}s,cutoff={cutoff}",
    )
    assert result.infidelity.value == pytest.approx(infidelity, rel=0.02)
    assert 1 / result.states_per_second.value == pytest.approx(attempts, rel=0.02)
    assert result.method == "clock"


@pytest.mark.slow
def test_a_codes_failures_grow_faster_than_the_mean_wait():
    result = run(
        protocol="purify:five-qubit",
        state="bell",
        links={1: "none", 2: "erasure:0.999+depolarizing:1e-4"},
        timing="period=1us,cycle=0s,t1=1s,t2=1s",
    )
    # Three errors pass as 3 of their 27 letterings. A pair that waits for j later ones has the
    # rate 1e-4 + 1.5e-3 S_j, where S_j sums j exponentials; the moments of those give this.
    leading_order = (105 * 1.5**3 + 3 * 45 * 0.1 * 1.5**2 + 6 * 10 * 0.01 * 1.5) / 9 * 1e-9
    assert result.infidelity.value == pytest.approx(leading_order, rel=0.02)  # mean waits: half
    assert result.infidelity.value == pytest.approx(4.33e-8, rel=0.03)  # sampled apart, to 1.5%


@pytest.mark.slow
@pytest.mark.parametrize(("km", "speed"), [(0.1, 5.2e6), (1, 4.9e6), (3, 2.2e6)])
def test_attempts_run_at_once_in_the_memory_that_is_given(km, speed):
    result = run(
        protocol="purify:short-hamming:16",
        noise=f"fiber:{km}+depolarizing:0.01",
        timing="period=100ns,cycle=100ns,t2=1s",
        memory=300,
        rel_error=0.05,
    )
    assert result.states_per_second.value == pytest.approx(speed, rel=0.15)
    assert result.qubits["party"] == 18 * 16
    one, (value, low, high) = result.infidelity_per_copy, result.infidelity
    assert (low, high) == (one.low, result.code["k"] * one.high)
    assert low < value < high
