"""Nothing is claimed that the counts do not show, and every rival gets what the protocol gets."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distill_core
from distill_core import Hardware, Interval, Noise
from distill_core.builtin.display.verdict import comparison, standing, verdict
from distill_core.model.interval import figure
from oracles import run


def test_a_wide_interval_shows_no_value_and_claims_only_its_upper_end():
    wide = Interval(1.1e-17, 3e-18, 3e-8)
    assert "1.1e-17" not in figure(wide)
    result = dataclasses.replace(run("steane"), infidelity=wide, bare_infidelity_k=0.1)
    assert "at least 3,330,000 times lower" in verdict(result)[0]


def test_at_least_is_said_only_of_what_counting_shows():
    def first_line(limit, bare):
        figures = {"infidelity": Interval(1e-12, 8e-13, 1.3e-12), "bare_infidelity_k": bare}
        result = dataclasses.replace(run("steane"), assumption_free_limit=limit, **figures)
        return verdict(result)[0]

    assert first_line(1e-4, 0.02) == (
        "Distilling beats sending bare states: the infidelity is an estimated 2e+10 times lower "
        "(counting alone shows at least 200 times)."
    )
    assert first_line(0.5, 0.02).startswith("Distilling is estimated to beat")
    assert "at least" not in first_line(0.5, 0.02)
    assert first_line(0.5, 1e-14).endswith("is an estimated 100 times higher.")
    wide = comparison(Interval(1e-5, 1e-6, 1e-4), 0.02, assumption_free_limit=0.5)
    assert wide.amount.startswith("an estimated 200 times or more lower")


@given(st.floats(1e-20, 1e-2), st.floats(1.01, 1e9), st.floats(1.01, 1e6))
def test_a_claimed_gain_never_exceeds_what_the_interval_shows(high, width, gain):
    amount = comparison(Interval(high / width**0.5, high / width, high), high * gain).amount
    claimed = float(amount.removeprefix("at least ").split()[0].replace(",", ""))
    assert 0.98 * gain < claimed <= gain * (1 + 1e-12)


def test_dropping_flagged_bare_copies_beats_steane_on_a_short_fibre():
    result = run("steane", noise="fiber:km=1")
    assert result.bare_heralded == {"infidelity": 0, "yield": pytest.approx(10**-0.06)}
    assert standing(result) == "worse"
    assert "beats" not in verdict(result)[0]
    assert run("steane").to_json()["bare_heralded"] is None


def test_the_heralded_rival_keeps_the_pauli_noise_of_source_and_every_hop():
    options = {"topology": "repeater:hops=2", "source_noise": "bitflip:0.02", "shots": 64}
    lossy = run("steane", noise="erasure:0.1+depolarizing:0.01", links={1: "none"}, **options)
    lossless = run("steane", noise="depolarizing:0.01", links={1: "none"}, **options)
    assert lossy.bare_heralded["infidelity"] == pytest.approx(lossless.bare_infidelity)
    assert lossy.bare_heralded["yield"] == pytest.approx(0.9**4)


def test_the_heralded_rival_weighs_each_qubit_by_its_arrival():
    noise = Noise([[0.3, 0, 0], [0, 0, 0]], [0.5, 0])
    result = run("ZZ", state="bell", noise=noise, links={1: "none"})
    assert result.bare_heralded == pytest.approx({"infidelity": 0.1, "yield": 0.75})


def test_more_but_worse_copies_are_a_trade_off():
    assert standing(run("five-qubit", state="ghz:9", noise="erasure:0.3")) == "trade-off"


@pytest.mark.parametrize(
    ("noise", "expected"),
    [
        ("depolarizing:0.1893", pytest.approx(0, abs=1e-4)),  # a Werner fidelity of 0.8107
        ("erasure:0.2", pytest.approx(0.6)),
        ("bitflip:0.11", pytest.approx(0.5, abs=1e-3)),
    ],
)
def test_the_hashing_yield(noise, expected):
    assert run("five-qubit", noise=noise).hashing_yield == expected


@pytest.mark.parametrize(
    ("decoder", "is_blind"),
    [("lookup", True), ("limit:1,lookup", True), ("ml", False), ("limit:1,ml", False)],
)
def test_a_decoder_that_gets_no_flags_is_named(decoder, is_blind, tmp_path):
    result = run("five-qubit", decoder=decoder, noise="erasure:0.1", store=tmp_path / "a.db")
    for each in (result, *distill_core.load(tmp_path / "a.db")):
        assert any("not told which qubits were lost" in note for note in each.notes) == is_blind
    assert not run("five-qubit", decoder=decoder).notes


def test_hardware_that_is_skipped_is_named():
    class Unused(Hardware):
        is_perfect = True

        def network(self, experiment):
            raise NotImplementedError

    assert any("was not built" in note for note in run("steane", gate_noise=Unused()).notes)


def test_no_bound_is_shown_where_parties_are_not_independent(cli):
    line = "run --code steane --state bell --source-noise bitflip:0.02 --shots 100"
    assert cli(f"{line} --json").json["infidelity_bound_interval"] is None
    assert "paper's bound" not in cli(line).out


@pytest.mark.slow
def test_the_new_intervals_cover_the_exact_values():
    options = {
        "code": "steane", "decoder": "limit:1,lookup", "topology": "chain",
        "noise": "depolarizing:0.04", "links": {3: "depolarizing:0.03"},
    }  # fmt: skip

    def figures(result):
        costs = [Interval(**link["cost_interval"]) for link in result.links]
        return [result.yield_interval, result.infidelity_bound_interval, *costs]

    truths = figures(run(**options))
    assert all(truth.low == truth.high for truth in truths)
    runs = [figures(run(**options, method="direct", shots=3000, seed=seed)) for seed in range(20)]
    for truth, found in zip(truths, zip(*runs, strict=True), strict=True):
        assert np.mean([each.low <= truth.value <= each.high for each in found]) >= 0.85
        assert all(0 < each.half_width < 1.5 * truth.value for each in found)


@pytest.mark.parametrize(
    ("fields", "caveat"),
    [
        ({"gate_noise": "0.001"}, "leaving out the errors of un-encoding"),
        ({"timing": "t2=1s"}, "leaving out the errors of un-encoding"),
        ({"gate_noise": "0.001", "output": "bare"}, None),
        ({"gate_noise": "0", "timing": "cycle=1s"}, None),
        ({"timing": "t2=1s", "bare_infidelity_k": 1e-9}, "leaving out the bare states' decay"),
        ({"gate_noise": "0.001", "bare_infidelity_k": 1e-9}, None),
    ],
)
def test_a_verdict_says_in_the_same_sentence_what_could_reverse_it(fields, caveat):
    result = distill_core.run("steane", executor="inline")
    (sentence,) = verdict(dataclasses.replace(result, **{"output": "encoded"} | fields))
    assert caveat in sentence if caveat else "leaving out" not in sentence
