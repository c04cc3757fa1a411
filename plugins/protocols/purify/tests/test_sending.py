"""`bare:lost=drop`, against the core's own figure for dropped copies, and closed forms."""

import math

import pytest

from distill_core import InputError, run

DROP = "bare:lost=drop"
FAR = {"state": "bell", "noise": "fiber:20,db_per_km=0+erasure:0.5", "protocol": DROP}


@pytest.mark.parametrize("state", ["ghz:3", "ring:5"])
def test_it_uses_no_gate(state):
    result = run(protocol=DROP, state=state, noise="fiber:3+depolarizing:0.01", gate_noise=0.1)
    assert result.infidelity.value == pytest.approx(result.bare_heralded["infidelity"])
    assert result.yield_ == pytest.approx(result.bare_heralded["yield"])


@pytest.mark.parametrize(("memory", "period"), [(None, 1e-6), (300, 1e-6), (3, 1e-4)])
def test_a_party_holds_each_qubit_until_it_hears_of_the_other(memory, period):
    # A qubit travels for 100 us, and word of the other party's takes 200 us more.
    result = run(**FAR, timing="t2=1ms", memory=memory)
    assert result.infidelity.value == pytest.approx(-math.expm1(-2 * 0.2) / 2)
    assert result.states_per_second.value == pytest.approx(0.25 / period)
    assert result.qubits["party"] == (memory or 300)


def test_a_link_of_pairs_sends_nothing():
    with pytest.raises(InputError, match="only over channels"):
        run(protocol=DROP, noise="pairs:fidelity=0.9")


def test_bare_does_not_speak_of_distilling(cli):
    assert "Distilling" not in cli("run --protocol bare").out
