"""Recipes on the clock."""

import math

import pytest

import distill_core as distill
from distill_core import InputError
from distill_machine import Machine

pytestmark = pytest.mark.slow

PEERS = {"state": "bell", "topology": "mesh"}


def run(protocol, **options):
    return distill.run(protocol=protocol, executor="inline", seed=1, **options)


@pytest.mark.parametrize(
    ("parties", "success", "fidelity", "t2", "infidelity", "attempts"),
    [(3, 0.01, 0.96, 1e3, 0.3148, 182.9), (5, 0.001, 0.99, 1e5, 0.1063, 2283)],
)
def test_piecemaker_has_its_reference_values(parties, success, fidelity, t2, infidelity, attempts):
    noise = f"pairs:fidelity={fidelity},success={success}"
    timing = f"period=1s,cycle=0s,t1={t2}s,t2={t2}s"
    result = run("piecemaker", state=f"ghz:{parties}", noise=noise, timing=timing, shots=20_000)
    assert (result.infidelity.value, result.latency) == pytest.approx((infidelity, attempts), 0.02)


@pytest.mark.parametrize("topology", ["star", "mesh"])
@pytest.mark.parametrize("state", ["bell", "-YXXX,ZZII,-IZZI,IIZZ", "ghz:10"])
def test_piecemakers_ending_has_the_gates_of_its_recipe(state, topology):
    options = {"state": state, "topology": topology, "gate_noise": 0.003}
    options["noise"] = "pairs:success=0.1+pauli:0.01,0.002,0.005"
    exact, timed = (
        run("piecemaker", **options),
        run("piecemaker", timing="t2=1e9s", shots=256, **options),
    )
    assert timed.infidelity.value == pytest.approx(exact.infidelity.value, 1e-9)


def test_piecemaker_keeps_each_partys_errors_in_any_order_of_arrival():
    options = {
        "state": "ghz:3",
        "noise": "pairs:success=0.1",
        "links": {2: "pairs:success=0.1+bitflip:0.2"},
    }
    timed = run("piecemaker", timing="t2=1e9s", shots=1024, **options)
    assert timed.density_matrix()[2, 2].real == pytest.approx(0.1)


def phase_flip(exponent):
    return -math.expm1(-exponent) / 2


@pytest.mark.parametrize(
    ("timing", "exponent"),
    [
        ("cycle=0s,t2=50s", 2 / 50),  # both halves wait one period for the second pair
        ("cycle=0s,attempts=20", 2 / 20),
        ("cycle=0s,measure=3s,t2=50s", 2 * 4 / 50),  # and then for the readout
    ],
)
def test_a_kept_pair_decays_while_it_waits(timing, exponent):
    result = run("pumping:1", noise="pairs", timing=f"period=1s,{timing}", shots=256, **PEERS)
    assert result.infidelity.value == pytest.approx(phase_flip(exponent))


def test_a_cutoff_drops_the_kept_pair():
    options = {"noise": "pairs:success=0.2", "timing": "period=1s,cycle=0s,t2=50s,cutoff=1s"}
    result = run("pumping:1", shots=20_000, **options, **PEERS)
    assert result.infidelity.value == pytest.approx(phase_flip(2 / 50))
    assert result.yield_ == pytest.approx(1 / 6, 0.03)  # five kept pairs for each that is checked
    with pytest.raises(InputError, match="cutoff"):
        run("piecemaker", **options, **PEERS)


def test_expedients_two_sides_work_at_once():
    # Five pairs for a side, three for both first probes together, and three for each of the last.
    options = {"state": "ghz:4", "topology": "mesh", "noise": "pairs"}
    result = run("expedient", timing="period=1s,cycle=0s,ports=1", shots=256, **options)
    assert result.latency == pytest.approx(5 + 3 + 3 + 3)


def test_a_check_waits_for_its_message_and_memory_gives_lanes():
    options = {"noise": "pairs+fiber:200,0", "timing": "period=1ms,cycle=0s", "shots": 256, **PEERS}
    # Each pair takes a period and a flight of 1 ms, and the outcomes one more flight.
    assert run("pumping:1", **options).latency == pytest.approx(4e-3)
    slow_gates = {"noise": "pairs", "timing": "period=1us,cycle=1ms", "shots": 256, **PEERS}
    one, five = (run("pumping:1", memory=n, **slow_gates).states_per_second.value for n in (2, 10))
    assert five == pytest.approx(5 * one, 0.02)


def test_copies_are_counted_on_the_clock():
    options = {"noise": "pairs:fidelity=0.9", "timing": "period=1s,t2=1e9s", "shots": 256, **PEERS}
    result = run("recipe:node1-0-1.node2-2-3.pair0-2.pair1-3", **options)
    found = result.infidelity.value, result.infidelity_per_copy.value, result.yield_
    assert (*found, result.states_per_second.value) == pytest.approx((0.19, 0.1, 1, 1))


def test_a_pair_recipe_can_feed_another_protocol():
    built = distill.experiment(protocol="pumping:1", noise="bitflip:0.1", **PEERS)
    machine = Machine(built)
    purified = built.protocol.purified(machine, *machine.links_to(1))
    assert (*purified.errors, purified.yield_) == pytest.approx((0.01 / 0.82, 0, 0, 0.41))
    assert (purified.memory, purified.made.bits) == (2, 2)
