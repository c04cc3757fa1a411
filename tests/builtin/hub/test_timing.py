"""Time and memory of the hub's protocol."""

import math

import numpy as np
import pytest
import scipy.stats
import simpy

from distill_core import InputError, Noise, experiment, load, run
from distill_core.testing import check_protocol

PERIOD, CYCLE = 2e-6, 1e-6
TIMING = "period=2us,cycle=1us"


def fibre(km, p=0.02):
    return f"fiber:km={km},db_per_km=0+depolarizing:{p}"


def go(code="five-qubit", **options):
    return run(code, **{"executor": "inline", "seed": 1} | options)


def measuring(code):
    built = experiment(code, gate_noise=0)
    return (built.hardware.steps(built.code) + 2) * CYCLE


def dephasing(seconds, t2):
    return -math.expm1(-seconds / t2) / 2


def test_qubits_are_given_without_timing_and_perfect_memories_change_no_figure():
    plain, timed = go(), go(timing=TIMING)
    assert (plain.qubits, plain.latency) == ({"party": 9, "hub": 27}, None)
    assert (timed.infidelity, timed.method) == (plain.infidelity, "exact")
    assert go(topology="chain:correct").qubits["party"] == 27


@pytest.mark.parametrize("decoder", ["ml", "detect"])
def test_rate_latency_and_memory_against_an_event_simulation(decoder):
    lengths, n, rounds = [2, 10, 30], 5, measuring("five-qubit")
    links = {party + 1: fibre(km) for party, km in enumerate(lengths)}
    result = go(links=links, decoder=decoder, timing=TIMING)
    env, held, most, latencies = simpy.Environment(), [0] * 3, [], []

    def receive(party):
        yield env.timeout(lengths[party] / 2e5)
        held[party] += 1
        most.append(held[party])
        for _ in range(n - 1):
            yield env.timeout(PERIOD)

    def deliver(start):
        yield env.all_of([env.process(receive(party)) for party in range(3)])
        yield env.timeout(rounds)
        if decoder == "detect":
            ways = [(a + b) / 2e5 for a in lengths for b in lengths if a != b]
            yield env.all_of([env.timeout(way) for way in ways])
        held[:] = [count - 1 for count in held]
        latencies.append(env.now - start)

    def hub():
        while True:
            start = env.now
            for _ in range(n):
                yield env.timeout(PERIOD)
            yield env.timeout(rounds)
            env.process(deliver(start))

    env.process(hub())
    env.run(0.02)
    kept = result.acceptance.value * len(latencies)
    assert result.states_per_second.value == pytest.approx(kept / 0.02, rel=0.05)
    assert result.latency == pytest.approx(latencies[0], rel=0.05)
    assert result.qubits["party"] == n * max(most) + 4


@pytest.mark.parametrize("more", [{}, {"gate_noise": 0.001, "code": "surface:3", "shots": 4000}])
def test_decay_is_noise_on_the_source_and_on_the_links(more):
    code, t2 = more.get("code", "five-qubit"), 1e-3
    n = experiment(code).code.n
    source = Noise([[0, 0, dephasing(later * PERIOD, t2)] for later in range(n)][::-1])
    far = (n - 1) * PERIOD
    waits = {1: far + 5e-5, 2: far}  # the party at the hub waits for the whole journey
    by_hand = {party: f"dephasing:{dephasing(wait, t2)}" for party, wait in waits.items()}
    by_hand[2] = f"{fibre(10)}+{by_hand[2]}"
    expected = go(state="bell", source_noise=source, links=by_hand, **more)
    options = {"state": "bell", "links": {1: "none", 2: fibre(10)}, **more}
    result, without = go(timing="period=2us,cycle=0s,t2=1ms", **options), go(**options)
    assert result.infidelity.value == pytest.approx(
        expected.infidelity.value, rel=0.1 if more else 1e-9
    )
    assert result.infidelity.low > without.infidelity.value
    assert result.costs["qubits_sent"] == n
    assert any("leave out decay" in note for note in result.notes)
    assert any("stay encoded" in note for note in result.notes) == bool(more)


def test_decay_inside_a_circuit_is_not_corrected_as_if_it_came_before():
    """One fault in the hub's only round can spoil a copy, so the infidelity goes as 1 / T2."""
    options = {"code": "steane", "state": "bell", "noise": "none", "shots": 500_000}
    short, long = (go(timing=f"period=1ns,cycle=1us,t2={t2}ms", **options) for t2 in (4, 16))
    assert short.infidelity.value / long.infidelity.value == pytest.approx(4, rel=0.35)
    options |= {"timing": "period=1ns,cycle=1us,t2=16ms", "shots": None}
    moved = go(method="exact", **options)
    assert 5 * moved.infidelity.value < long.infidelity.low < moved.infidelity.high
    assert any("far too low" in note and "method exact" in note for note in moved.notes)
    assert not any("far too low" in note for note in long.notes)
    assert go(rounds="auto", **options | {"shots": 100}).rounds == 3


def test_the_quantiles_of_the_latency_are_those_of_repeated_attempts():
    result = go(noise="depolarizing:0.1", decoder="detect", timing=TIMING)
    interval, tries = 5 * PERIOD + measuring("five-qubit"), np.arange(1, 200)
    within = np.cumsum(scipy.stats.geom.pmf(tries, result.acceptance.value))
    once = go(noise="depolarizing:0.1", timing=TIMING)
    assert once.latency == once.latency_median == once.latency_99
    for share, given in ((0.5, result.latency_median), (0.99, result.latency_99)):
        assert given == pytest.approx(once.latency + np.searchsorted(within, share) * interval)


def test_memory_sets_how_many_attempts_overlap():
    def interval(**memories):
        result = go(timing="period=1us,cycle=10us", **memories)
        assert result.qubits["party"] <= memories.get("memory", math.inf)
        assert result.qubits["hub"] <= memories.get("hub_memory", math.inf)
        return 1e6 / result.states_per_second.value

    rounds = 1e7 * measuring("five-qubit")
    assert interval(hub_memory=53) == pytest.approx(5 + rounds)
    assert interval(hub_memory=54) == pytest.approx((5 + rounds) / 2)
    assert interval(memory=9) == pytest.approx(4 + rounds)
    assert interval(memory=1000) == pytest.approx(5)
    # The block of a party at the hub stays there until all is over.
    assert interval(memory=27, links={1: "none"}) == pytest.approx(9 + 2 * rounds)
    assert go(memory=27, links={1: "none"}).qubits == {"party": 27, "hub": 27}
    with pytest.raises(InputError, match="needs 27 qubits at the hub, which a party shares"):
        go(memory=26, links={1: "none"})
    with pytest.raises(InputError, match="needs 9 qubits at party 1"):
        go(memory=8)


def test_bare_copies_decay_unprotected_while_they_wait_for_the_answer(tmp_path):
    options = {"code": "iceberg:4", "decoder": "detect", "state": "bell", "output": "bare"}
    timing, store = "period=1e-15s,cycle=0s,t2=2ms", tmp_path / "timed.db"
    result = go(noise=fibre(10, 0), timing=timing, store=store, shots=2000, **options)
    one = dephasing(2 * 1e-4, 2e-3)
    assert result.infidelity_per_copy.value == pytest.approx(one, rel=1e-6)
    assert result.infidelity.value == pytest.approx(1 - (1 - one) ** 2, rel=1e-6)
    assert load(store)[0].infidelity.value == pytest.approx(result.infidelity.value)


def test_blocks_decay_while_they_wait_for_the_answer(tmp_path):
    options = {"code": "steane", "decoder": "detect", "state": "bell", "shots": 2000}
    timing, store = "period=1e-15s,cycle=0s,t2=2ms", tmp_path / "timed.db"
    result = go(noise=fibre(10, 0), timing=timing, store=store, **options)
    one = go("steane", noise=f"dephasing:{dephasing(1e-4, 2e-3)}").logical_error_rate[0].value
    assert result.infidelity.value == pytest.approx(2 * one * (1 - one), rel=1e-6)
    assert load(store)[0].infidelity == pytest.approx(result.infidelity)


def test_a_result_as_the_source_keeps_its_parties_apart():
    source = go(links={1: "none", 2: "none", 3: "bitflip:0.2"})
    timed = go(noise="none", source_noise=source, timing="cycle=0s,t2=1e9s")
    expected = go(noise="none", source_noise=source)
    assert timed.infidelity.value == pytest.approx(expected.infidelity.value, rel=1e-6)


def test_conformance():
    check_protocol("hub", timing="t1=1ms", noise=fibre(1))
