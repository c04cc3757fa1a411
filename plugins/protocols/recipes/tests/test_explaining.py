"""`distill circuit` and `distill trace` with a protocol."""

import json
import math
from xml.etree import ElementTree

import pytest
import stim

import distill_core as distill
from distill_core import InputError
from distill_core.cli import main
from distill_recipes import RecipeProtocol

PEERS = "--topology mesh --noise pairs:fidelity=0.9 --gate-noise 0.01"


def printed(capsys, command):
    assert main(command.split()) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize(
    ("protocol", "state"),
    [
        ("double-selection", "bell"),
        ("pumping:2", "ghz:3"),
        ("fusion", "YXX,-ZZI,IZZ"),
        ("piecemaker", "ghz:4"),
        ("expedient", "ghz:4"),
        ("stringent", "ghz:4"),
    ],
)
def test_a_written_recipe_has_the_protocols_infidelity(protocol, state, capsys, tmp_path):
    options = {
        "state": state,
        "topology": "mesh",
        "noise": "pairs:fidelity=0.9",
        "gate_noise": 0.01,
    }
    result, command = distill.run(protocol=protocol, **options), f"--state {state} {PEERS}"
    printed(capsys, f"circuit --protocol {protocol} {command} -o {tmp_path}/a.stim")
    assert (
        distill.run(protocol=f"recipe:{tmp_path}/a.stim", **options).infidelity == result.infidelity
    )
    noisy = stim.Circuit(printed(capsys, f"circuit --protocol {protocol} {command} --with-noise"))
    assert not noisy.reference_detector_and_observable_signs()[1].any()
    events, flips = noisy.compile_detector_sampler(seed=1).sample(
        100_000, separate_observables=True
    )
    wrong, expected = flips[~events.any(axis=1)].any(axis=1), result.infidelity.value
    assert abs(wrong.mean() - expected) < 4 * math.sqrt(expected / len(wrong))


@pytest.mark.parametrize(
    ("code", "state", "links"),
    [
        ("five-qubit", "ghz:3", {}),
        ("XXXX,ZZZZ", "bell", {1: "none"}),
        ("steane", "XZI,ZXZ,IZX", {2: "none", 3: "dephasing:0.1"}),
        ("ZZI,IZZ", "XZI,ZXZ,IZX", {}),
    ],
)
def test_the_hubs_recipe_has_its_infidelity(code, state, links):
    options = {"state": state, "noise": "pauli:0.01,0.02,0.04", "links": links}
    hub = {"code": code, "decoder": "detect", **options}
    built = distill.experiment(**hub)
    found = RecipeProtocol(built.protocol.recipe(built)).evaluate(built)
    result = distill.run(method="exact", executor="inline", **hub)
    assert found.infidelity == pytest.approx(result.infidelity.value, 1e-9)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"decoder": "ml"}, "not linear"),
        ({"decoder": "limit:1,ml"}, "not linear"),
        ({"decoder": "detect", "gate_noise": 0.01}, "perfect gates"),
        ({"decoder": "detect", "noise": "erasure:0.1"}, "none is lost"),
    ],
)
def test_the_hub_says_why_it_has_no_recipe(options, reason):
    built = distill.experiment("steane", **options)
    with pytest.raises(InputError, match=reason):
        built.protocol.recipe(built)


def test_a_trace_says_what_to_keep_and_what_to_redo(capsys, tmp_path):
    command = f"trace --protocol pumping:1 --state ghz:3 {PEERS} -o {tmp_path}/a.svg"
    steps = json.loads(printed(capsys, f"{command} --json"))["steps"]
    assert [step["redo"] for step in steps if "redo" in step] == [[1, 2, 3, 4, 5], [6, 7, 8, 9, 10]]
    words = printed(capsys, command)
    assert "Make a raw pair between qubit 0 of party 1 and qubit 4 of party 2." in words
    assert "Go on if m3 and m4 agree" in words
    assert "Party 3 applies X to qubit 6 if m5 is 1." in words
    labels = [each.text for each in ElementTree.parse(tmp_path / "a.svg").iter()]
    assert (labels.count("MZ"), labels.count("even"), labels.count("state")) == (5, 2, 3)


def test_a_check_of_odd_parity_is_told_as_such(capsys):
    recipe = "node1-0-1.node2-2-3.pair0-2.pair1-3.CX0-1-2-3.X1.M1-3.check1-2"
    assert "m1 and m2 differ" in printed(
        capsys, f"trace --protocol recipe:{recipe} --state bell {PEERS}"
    )


def test_ideal_steps_have_no_noise():
    moved = "node1-0-1.node2-2.pair0-2.Rideal1.CXideal0-1.MXideal0.CZr1-1"
    assert RecipeProtocol(moved).spec == f"recipe:{moved}"
    options = {"state": "bell", "topology": "mesh", "noise": "bitflip:0.1", "gate_noise": 0.01}
    result = distill.run(protocol=f"recipe:{moved}", **options)
    assert result.infidelity.value == pytest.approx(0.1)
    assert any("[ideal]" in note for note in result.notes)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("circuit --code steane --with-noise", "needs --protocol"),
        ("trace --code steane --gate-noise 0.01", "needs --protocol"),
        ("trace --protocol fusion -o a.png", "ends in .svg"),
        ("trace --protocol fusion --error 1=X", "one shot"),
        ("circuit --protocol fusion --unencode", "--unencode"),
    ],
)
def test_flags_that_do_not_apply_are_refused(command, message, capsys):
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err
