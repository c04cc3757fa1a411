"""The closed forms against event simulations, which draw every loss and every discard."""

import math
import random

import numpy as np
import pytest
import simpy

from distill_core import run

PERIOD, CYCLE, SPEED = 1e-5, 2e-5, 2e5
TIMING = "period=10us,cycle=20us"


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
            kept = compared(*(dephased(p, 2 * (now - t), self.t2) for p, t in inputs), levels[-1])
            yield self.env.timeout(2 * CYCLE + self.delay)
            if self.rng.random() < kept.sum():
                return kept / kept.sum(), now


def simulate(attempt, count):
    env = simpy.Environment()

    def repeat():
        found = []
        for _ in range(count):
            found.append((yield from attempt(env)))
        return found

    return env.run(env.process(repeat())), env.now / count


@pytest.mark.slow
@pytest.mark.parametrize(
    ("levels", "lengths", "p", "t2"),
    [
        ("ZZ", [50, 50, 50], 0.03, 1.0),
        ("ZZ/XX", [10, 30, 60], 0.1, 0.2),
        ("ZZ/XX/ZZ", [20] * 6, 0.05, 0.3),
        ("XX/ZZ", [40], 0.01, 0.2),
    ],
)
def test_purification_rate_latency_and_decay(levels, lengths, p, t2):
    rng, farthest = random.Random(1), max(lengths) / SPEED

    def attempt(env):
        links = [Link(env, rng, km, p, t2) for km in lengths]
        ready = yield env.all_of([env.process(link.pair(levels.split("/"))) for link in links])
        waits = [2 * (env.now - t) + 2 * CYCLE + farthest for _, t in ready.values()]
        yield env.timeout(2 * CYCLE)
        return [
            1 - dephased(pair, w, t2)[0] for (pair, _), w in zip(ready.values(), waits, strict=True)
        ]

    errors, seconds = simulate(attempt, 300)
    links = {i + 2: f"fiber:{km}+depolarizing:{p}" for i, km in enumerate(lengths)} | {1: "none"}
    options = {"protocol": f"purify:{levels}", "state": f"ghz:{len(links)}", "links": links}
    result = run(timing=f"{TIMING},t2={t2}s", **options)
    assert result.states_per_second.value == pytest.approx(1 / seconds, rel=0.1)
    assert result.latency == pytest.approx(seconds + farthest, rel=0.1)
    # The share of decay alone is compared, which is the stricter test.
    without = np.array([rate.value for rate in run(**options).logical_error_rate[1:]])
    ours = np.array([rate.value for rate in result.logical_error_rate[1:]])
    assert (ours - without).sum() == pytest.approx((np.mean(errors, 0) - without).sum(), rel=0.1)
    assert ours == pytest.approx(np.mean(errors, 0), rel=0.1)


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

    spare = [0, 0, 0]

    def fill(env, party):
        while spare[party] < 2:
            spare[party] += yield from batch(env)
        spare[party] -= 2

    def attempt(env):
        yield env.all_of([env.process(fill(env, party)) for party in range(3)])

    assert both.states_per_second.value == pytest.approx(2 / simulate(attempt, 400)[1], rel=0.1)


@pytest.mark.parametrize(("parties", "p"), [(2, 0.5), (3, 0.9), (10, 0.01), (4, 1e-6)])
def test_bare_waits_for_the_slowest_of_n_geometric_links(parties, p):
    terms = range(1, parties + 1)
    tries = sum((-1) ** (j + 1) * math.comb(parties, j) / (1 - (1 - p) ** j) for j in terms)
    options = {"state": f"ghz:{parties}", "noise": f"erasure:{1 - p}"}
    result = run(protocol="bare", timing="period=1us,cycle=0s", **options)
    assert result.latency == pytest.approx(tries * 1e-6, rel=1e-9 if p > 1e-3 else 1e-3)
    assert result.states_per_second.value == pytest.approx(1 / result.latency)


def test_bare_without_loss_streams_and_the_nearer_party_waits():
    links = {1: "none", 2: "fiber:km=20,db_per_km=0"}
    result = run(protocol="bare", state="bell", links=links, timing="period=1us,t2=1ms")
    assert (result.states_per_second.value, result.latency) == pytest.approx((1e6, 101e-6))
    assert result.infidelity.value == pytest.approx(-math.expm1(-0.1) / 2)
    assert any("leave out decay" in note for note in result.notes)


def test_recurrence_rate_and_decay():
    rng, t2, link = random.Random(3), 0.1, "fiber:30+depolarizing:0.05"

    def attempt(env):
        pair, since = yield from Link(env, rng, 30, 0.05, t2).pair(["ZZ", "XX"])
        return 1 - dephased(pair, 2 * (env.now - since), t2)[0]

    errors, seconds = simulate(attempt, 500)
    options = {"protocol": "recurrence:Z/X", "state": "bell", "links": {1: "none", 2: link}}
    result, without = run(timing=f"{TIMING},t2={t2}s", **options), run(**options).infidelity.value
    assert result.states_per_second.value == pytest.approx(1 / seconds, rel=0.1)
    assert result.infidelity.value - without == pytest.approx(np.mean(errors) - without, rel=0.1)


def test_recurrence_needs_every_qubit_of_a_copy_to_arrive():
    result = run(protocol="recurrence:X", noise="erasure:0.5", timing="period=1us,cycle=0s")
    assert result.latency == pytest.approx(2 * 8e-6)


def test_the_sender_holds_the_pairs_under_way():
    result = run(protocol="purify:ZZ/XX", noise="fiber:10", timing="period=1us")
    assert result.qubits == {"party": 3, "hub": 3 * (3 + 100) + 3}
