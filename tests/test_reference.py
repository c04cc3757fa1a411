"""Values computed independently of this project.

The exact ones come from enumeration in rational arithmetic with coset maximum likelihood. The
sampled ones come from PyMatching 2.4 and ldpc 2.4, with X and Z decoded apart.
"""

import pytest
from pytest import approx as roughly  # noqa: PT013

import distill_core
from oracles import agree, run


def exactly(value):
    return roughly((value,) * 3, rel=1e-8, abs=0)


@pytest.mark.parametrize("decoder", ["ml", "lookup"])
@pytest.mark.parametrize(
    ("p", "rate", "infidelities", "bare"),
    [
        (
            1e-8,
            9.999999778e-16,
            (2.999999933e-15, 3.999999911e-15, 9.999999778e-14),
            2.999999967e-8,
        ),
        (0.01, 9.779550815e-4, (2.930678366e-3, 3.905449338e-3, 9.273110400e-2), 2.966785185e-2),
        (0.1, 7.950814815e-2, (2.180483168e-1, 2.784985217e-1, 9.978368572e-1), 2.678518519e-1),
        (0.2, 2.491496296e-1, (5.588606185e-1, 6.583970112e-1, 9.999999935e-1), 4.761481481e-1),
    ],
)
def test_five_qubit(decoder, p, rate, infidelities, bare):
    states = ("ghz:3", "ghz:4", "ghz:100", "XXX,ZZI,IZZ")
    for state, infidelity in zip(states, (*infidelities, infidelities[0]), strict=True):
        result = run("five-qubit", state=state, decoder=decoder, noise=f"depolarizing:{p}")
        assert result.infidelity == exactly(infidelity)
        assert result.logical_error_rate[-1] == exactly(rate)
        assert result.infidelity_bound >= result.infidelity.value * (1 - 1e-12)
    assert result.bare_infidelity == roughly(bare, rel=1e-8, abs=0)
    assert result.infidelity_bound == roughly(3 * rate - 3 * rate**2 + rate**3, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("options", "infidelity"),
    [
        (
            {
                "noise": "depolarizing:0.01",
                "links": {2: "depolarizing:0.05", 3: "depolarizing:0.1"},
            },
            0.1007365029,
        ),
        ({"state": "ring:5", "noise": "depolarizing:0.05"}, 0.1067782888),
        ({"decoder": "detect", "noise": "depolarizing:0.05"}, 4.859023351e-4),
        ({"state": "bell", "noise": "none", "source_noise": "depolarizing:0.02"}, 1.425276732e-2),
    ],
)
def test_infidelities(options, infidelity):
    assert run("five-qubit", **options).infidelity == exactly(infidelity)


@pytest.mark.parametrize(
    ("code", "options", "rate"),
    [
        ("steane", {"noise": "depolarizing:0.01"}, 1.578207245e-3),
        ("steane", {"noise": "depolarizing:0.05"}, 3.436103594e-2),
        ("five-qubit", {"noise": "erasure:0.1"}, 6.42e-3),
        (
            "five-qubit",
            {"noise": "depolarizing:0.02", "topology": "repeater:hops=2"},
            7.630594967e-3,
        ),
    ],
)
def test_logical_error_rates(code, options, rate):
    assert run(code, **options).logical_error_rate[0] == exactly(rate)


def test_acceptance_and_yield():
    result = run("five-qubit", decoder="detect", noise="depolarizing:0.05")
    assert result.acceptance == exactly(0.4635184339)
    assert result.yield_ == roughly(0.4635184339 / 5)


@pytest.mark.slow
@pytest.mark.parametrize("parties", [3, 100])
def test_five_qubit_break_even(parties):
    found = distill_core.breakeven("five-qubit", state=f"ghz:{parties}", executor="inline")
    assert found.breakeven == found.breakeven_k == roughly((0.1376276,) * 3, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("p", "failures", "shots", "infidelity"),
    [(0.03, 11301, 4e6, 8.45e-3), (0.06, 57965, 2e6, 8.42e-2), (0.1, 140713, 1e6, 3.62e-1)],
)
def test_toric(p, failures, shots, infidelity):
    """Tie-breaking moves these by a few percent, so the tolerance is 6%."""
    result = run("toric:5", noise=f"depolarizing:{p}", rel_error=0.025)
    assert result.logical_error_rate[0].value == roughly(failures / shots, rel=0.06)
    assert result.infidelity.value == roughly(infidelity, rel=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("p", "serial", "plain"), [(0.03, (102, 6e5), (276, 8e5)), (0.06, (3316, 2e5), (3913, 2e5))]
)
def test_gross_code(p, serial, plain):
    rate = run("bb144", decoder="bposd", noise=f"depolarizing:{p}").logical_error_rate[0]
    assert 0.6 * serial[0] / serial[1] < rate.value < 1.1 * serial[0] / serial[1]
    assert rate.high < plain[0] / plain[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "decoder"),
    [
        ("five-qubit", "ml"),
        ("steane", "lookup"),
        ("toric:4", "mwpm"),
        ("bb72", "bposd"),
        ("bb72", "bp4"),
    ],
)
def test_no_noise_and_complete_noise(code, decoder):
    quiet = run(code, decoder=decoder, noise="depolarizing:0")
    assert (quiet.infidelity, quiet.bare_infidelity, quiet.method) == ((0, 0, 0), 0, "exact")
    # At p = 0.75 every qubit is fully mixed, whatever the decoder does.
    mixed = run(code, decoder=decoder, noise="depolarizing:0.75", shots=300)
    k = mixed.code["k"]
    assert mixed.bare_infidelity == roughly(7 / 8)
    assert agree(mixed.infidelity, 1 - 8.0**-k)
    assert agree(mixed.logical_error_rate[0], 1 - 4.0**-k)
    certain = run(code, decoder=decoder, noise="depolarizing:1", shots=300)
    assert certain.bare_infidelity == roughly(1 - 4 / 27)  # XXX and the three like XYY
    if decoder != "lookup":  # the others know that an error is certain
        assert run(code, decoder=decoder, noise="pauli:py=1").infidelity == (0, 0, 0)
