"""A written recipe has its protocol's infidelity. The two are worked out by separate code."""

import pytest

import distill_core as distill
from distill_core import InputError
from distill_recipes import RecipeProtocol

BIASED = "pauli:0.01,0.02,0.04"
GATES = "gate=0.004,measure=0.003,idle=0.002,reset=0.001"
NETWORKS = {
    "a pair": {"state": "bell", "links": {1: "none"}},
    "a swap": {"state": "XZ,-ZY", "links": {2: "pairs+dephasing:0.03"}},
    "a turned pair": {"state": "YZ,-XX", "links": {2: "none"}},
    "a fusion": {"state": "-XXX,ZZI,-IZZ", "noise": f"pairs+{BIASED}"},
    "peers": {"state": "ghz:4", "links": {3: "none", 1: "erasure:0.2+bitflip:0.05"}},
    "a line": {"state": "XZI,-ZXZ,IZX", "noise": f"pairs+{BIASED}"},
    "a sent line": {"state": "-XZI,ZXZ,IZX", "links": {2: "none"}},
    "a chain": {"state": "ghz:3", "topology": "chain"},
}


def written(protocol, **options):
    built = distill.experiment(protocol=protocol, **options)
    return RecipeProtocol(built.protocol.recipe(built))


@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize(
    "protocol",
    [
        "bare",
        "dejmps:2",
        "purify:C_XYZ/ZZ/H/S/YY",
        "purify:five-qubit@detect",
        "purify:XXXX,ZZZZ",
        "purify:(double-selection)/XX",
        "recurrence:X/Z",
    ],
)
def test_a_written_recipe_has_the_protocols_infidelity(protocol, network):
    options = {"noise": BIASED, "gate_noise": GATES, **NETWORKS[network]}
    original = distill.run(protocol=protocol, **options)
    again = distill.run(protocol=written(protocol, **options), **options)
    # A chain only bounds the infidelity of several fused copies together. All else is exact.
    _, low, high = original.infidelity
    assert low == high or original.code["k"] > 1
    assert low * (1 - 1e-9) <= again.infidelity.value <= high * (1 + 1e-9)


def test_a_twirl_that_changes_nothing_is_left_out():
    options = {"state": "-YXX,ZZI,-IZZ", "noise": "pairs:fidelity=0.9", "gate_noise": GATES}
    again = distill.run(protocol=written("bbpssw:1", **options), **options)
    assert again.infidelity == pytest.approx(distill.run(protocol="bbpssw:1", **options).infidelity)


@pytest.mark.parametrize(
    ("protocol", "options", "reason"),
    [
        ("bbpssw:2", {}, "twirl of level 2"),
        ("purify:five-qubit@lookup", {}, "corrects by a table"),
        ("purify:XXXX,ZZZZ/ZZ", {}, "several pairs"),
        ("dejmps:12", {}, "limit of a recipe"),
        ("dejmps", {"topology": "repeater:2"}, "relay"),
        ("recurrence:X", {"source_noise": "depolarizing:0.01"}, "source noise"),
    ],
)
def test_what_has_no_recipe_is_refused_with_the_reason(protocol, options, reason):
    with pytest.raises(InputError, match=reason):
        written(protocol, **options)


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["dejmps:2", "purify:five-qubit"])
def test_a_chain_and_its_recipe_agree_on_the_clock(protocol):
    options = {"state": "ghz:3", "noise": "pairs:fidelity=0.97,success=0.3+fiber:1"}
    options |= {
        "timing": "period=10us,cycle=20us,measure=50us,t1=20ms,t2=20ms",
        "gate_noise": GATES,
    }
    first, second = (
        distill.run(protocol=each, executor="inline", seed=1, **options)
        for each in (protocol, written(protocol, **options))
    )
    for name in ("infidelity", "states_per_second"):
        assert getattr(first, name).value == pytest.approx(getattr(second, name).value, 0.02)
