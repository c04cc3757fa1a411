"""A result's errors, density matrix and circuit, against QuTiP, Stim and closed forms."""

import dataclasses
import io
import itertools
import json
import math
import pickle
from collections import Counter
from functools import reduce

import numpy as np
import pandas
import pytest
import qutip
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

import distill_core
from distill_core import InputError, Interval, Result
from distill_core.sampling import binomial
from distill_core.sampling.intervals import shares_of
from oracles import run

PAULIS = {"I": qutip.qeye(2), "X": qutip.sigmax(), "Y": qutip.sigmay(), "Z": qutip.sigmaz()}
BIASED = "pauli:0.03,0.01,0.08"


def operator(text):
    sign = -1 if text[0] == "-" else 1
    return sign * qutip.tensor([PAULIS[letter] for letter in text.lstrip("+-")])


def projector(state):
    halves = [(operator(text) + 1) / 2 for text in distill_core.get_state(state).paulis()]
    return reduce(lambda left, right: left * right, halves)


def as_qobj(matrix):
    parties = len(matrix).bit_length() - 1
    return qutip.Qobj(matrix, dims=[[2] * parties] * 2)


def flips_in_stim(circuit, state, shots):
    """How often Stim finds each pattern of the state's signed generators flipped."""
    circuit = circuit.copy()
    for text in distill_core.get_state(state).paulis():
        circuit.append("MPP", stim.target_combined_paulis(stim.PauliString(text)))
    return Counter(map(tuple, circuit.compile_sampler(seed=1).sample(shots).tolist()))


def flips_of(error, state):
    generators = map(stim.PauliString, distill_core.get_state(state).paulis())
    return tuple(not each.commutes(stim.PauliString(error)) for each in generators)


def test_the_five_qubit_codes_channel_is_depolarizing_at_the_reference_rate():
    channel = run("five-qubit", noise="depolarizing:0.1").logical_channel(2)
    assert next(iter(channel)) == "I"
    for letter in "XYZ":
        assert channel[letter] == pytest.approx((7.950814815e-2 / 3,) * 3)


def test_tiny_weights_keep_their_digits():
    errors = run("five-qubit", noise="depolarizing:1e-8").copy_errors()
    assert sum(w.value for text, w in errors.items() if text != "III") == pytest.approx(
        2.999999933e-15, rel=1e-8, abs=0
    )


@settings(max_examples=8)
@given(seed=st.integers(0, 1000), parties=st.integers(2, 4))
def test_the_density_matrix_is_each_partys_channel_applied_by_qutip(seed, parties):
    state = f"random:{parties},seed={seed}"
    result = run("steane", state=state, noise=BIASED, links={1: "bitflip:0.2"})
    rho = projector(state)
    for party in range(parties):
        on_party = [
            (operator("I" * party + letter + "I" * (parties - party - 1)), weight.value)
            for letter, weight in result.logical_channel(party + 1).items()
        ]
        rho = sum(weight * error * rho * error for error, weight in on_party)
    assert result.density_matrix() == pytest.approx(rho.full(), abs=1e-12)


def half_hearted(syndromes, problem):
    """Misses the syndrome whenever the first check is broken."""
    lookup = distill_core.compile_decoder(distill_core.get_decoder("lookup"), problem)
    return lookup.decode(syndromes).corrections * (1 - syndromes[:, :1])


CASES = {
    "several copies": {"code": "iceberg:4", "noise": BIASED},
    "local gates": {"code": "iceberg:4", "state": "line:3", "noise": BIASED},
    "signs": {"code": "steane", "state": "-XY,ZZ", "noise": BIASED},
    "discarding": {"code": "iceberg:4", "decoder": "detect", "noise": "depolarizing:0.15"},
    "lost blocks": {"code": "five-qubit", "decoder": half_hearted},
    "source noise": {"code": "steane", "state": "bell", "source_noise": "bitflip:0.05"},
    "gate noise": {"code": "surface:3", "gate_noise": 0.005, "shots": 3000, "seed": 1},
    "many parties": {"code": "five-qubit", "state": "ghz:18", "method": "circuit", "shots": 2000},
}


@pytest.mark.parametrize("name", CASES)
def test_every_form_gives_the_same_copy(name):
    options = {"state": "ghz:3", "seed": 1} | CASES[name]
    result, state, shots = run(**options), options["state"], 20_000
    errors, infidelity = result.copy_errors(), result.infidelity_per_copy.value
    assert sum(weight.value for weight in errors.values()) == pytest.approx(1)
    assert errors["I" * result.state["parties"]].value == pytest.approx(1 - infidelity)
    seen = flips_in_stim(result.to_stim(), state, shots)
    for error, (chance, _, _) in errors.items():  # 5 standard deviations, and 3 for rare ones
        assert (
            abs(seen[flips_of(error, state)] - chance * shots) < 5 * math.sqrt(chance * shots) + 3
        )
    assert sum(seen[flips_of(error, state)] for error in errors) == shots
    if result.state["parties"] <= 10:
        rho = as_qobj(result.density_matrix())
        assert rho.isherm
        assert qutip.expect(projector(state), rho) == pytest.approx(1 - infidelity)
        mixture = sum(
            w.value * operator(e) * projector(state) * operator(e) for e, w in errors.items()
        )
        assert (rho - mixture).norm() < 1e-9


@pytest.mark.parametrize("state", ["ghz:3", "line:3"])
def test_the_channels_agree_with_the_literal_circuit(state):
    options = {"code": "iceberg:4", "state": state, "noise": BIASED}
    exact = run(**options).copy_errors()
    sampled = run(**options, method="circuit", shots=50_000, seed=2).copy_errors()
    assert sampled.keys() == exact.keys()
    for error, weight in sampled.items():  # twice the reach is 4 standard deviations
        assert abs(weight.value - exact[error].value) < 2 * weight.half_width


def test_local_gates_are_undone_on_each_partys_channel():
    """Bare Z noise acts on the encoded CSS state. Where the gate is H, the party is left with X."""
    gates = distill_core.check("repetition:2", "line:3")["local_gates"] or "III"
    result = run("repetition:2", state="line:3", noise="dephasing:0.1")
    for party, gate in enumerate(gates, 1):
        image = stim.Tableau.from_named_gate(gate).inverse().z_output(0)
        assert set(result.logical_channel(party)) == {"I", str(image)[1]}
    assert set(gates) != {"I"}


def test_the_mean_copy_is_the_mean_of_the_copies():
    result = run("iceberg:6", noise=BIASED)
    each = [result.density_matrix(copy) for copy in range(1, 5)]
    assert result.density_matrix() == pytest.approx(np.mean(each, axis=0))
    with pytest.raises(InputError, match="no copy 5"):
        result.copy_errors(5)
    with pytest.raises(InputError, match="no party 4"):
        result.logical_channel(4)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", "stratified"])
def test_sampled_weights_are_covered_by_their_intervals(method):
    options = {"code": "steane", "noise": "pauli:0.01,0.002,0.03", "decoder": "lookup"}
    truth = run(**options)
    covered = []
    for seed in range(12):
        result = run(
            **options, method=method, shots=400 if method == "stratified" else 8000, seed=seed
        )
        for ours, exact in (
            (result.logical_channel(1), truth.logical_channel(1)),
            (result.copy_errors(), truth.copy_errors()),
        ):
            covered += [
                w.low * (1 - 1e-9) <= exact[e].value <= w.high * (1 + 1e-9) for e, w in ours.items()
            ]
    assert np.mean(covered) > 0.93


@pytest.mark.parametrize("shots", [200, 1e6, 1e20])
def test_shares_of_plain_shots_get_their_own_binomial_intervals(shots):
    scale = min(1, 1e8 / shots)
    total = binomial(100, shots * scale).scaled(scale)
    parts = shares_of(total, [3 / shots, 97 / shots])
    for part, hits in zip(parts, (3, 97), strict=True):
        assert part == pytest.approx(binomial(hits, shots * scale).scaled(scale), rel=1e-3, abs=0)


def test_with_noisy_gates_errors_are_shared_among_the_parties_and_that_is_said():
    result = run("surface:3", state="bell", gate_noise=0.005, shots=3000, seed=1)
    first, second = result.logical_channel(1), result.logical_channel(2)
    assert first == second
    assert 2 * (1 - first["I"].value) == pytest.approx(result.infidelity.value)
    assert "not independent" in first.notes[0]
    assert first.notes[0] in repr(first)


def test_a_state_without_failures_behind_it_warns():
    result = run("steane", noise="depolarizing:1e-5", method="direct", shots=100, seed=1)
    assert "Too few failures" in result.copy_errors().notes[0]
    for form in (result.density_matrix, result.to_stim):
        with pytest.warns(UserWarning, match="Too few failures"):
            form()


def test_limits():
    result = run("five-qubit", state="ghz:40", noise="depolarizing:0.05")
    with pytest.raises(InputError, match="limit of 10"):
        result.density_matrix()
    with pytest.raises(InputError, match="up to 16 parties"):
        result.copy_errors()
    perfect = flips_in_stim(result.to_stim(), "ghz:40", 20_000)[(False,) * 40] / 20_000
    assert perfect == pytest.approx(1 - result.infidelity.value, abs=0.015)  # 4 deviations


def test_results_travel(tmp_path):
    result = run("iceberg:4", state="line:3", noise=BIASED, store=tmp_path / "a.db")
    for copy in (pickle.loads(pickle.dumps(result)), distill_core.load(tmp_path / "a.db")[0]):
        assert copy.density_matrix() == pytest.approx(result.density_matrix())
    json.dumps(dataclasses.asdict(result))
    rebuilt = Result.from_json(json.loads(json.dumps(result.to_json())))
    assert rebuilt == result
    with pytest.raises(InputError, match="run it again"):
        rebuilt.density_matrix()


def test_a_result_as_source_noise_gives_back_its_own_infidelity():
    first = run("five-qubit", state="bell", noise=BIASED, links={1: "none"})
    second = run("five-qubit", state="bell", source_noise=first, noise="none")
    assert second.bare_infidelity == pytest.approx(first.infidelity.value)
    # On a Bell pair, noise on one qubit at the source is as noise on its link.
    channel = first.logical_channel(2)
    link = distill_core.Noise([channel[letter].value for letter in "XYZ"])
    same = run("five-qubit", state="bell", noise="none", links={2: link})
    assert second.infidelity.value == pytest.approx(same.infidelity.value)
    assert any("leave out" in note for note in second.notes)


def test_a_stored_result_is_source_noise_on_the_command_line(cli):
    first = cli("run --code steane --store a.db --json").json
    second = cli("run --code steane --source-noise result:a.db --noise none --shots 100 --json")
    assert second.json["bare_infidelity"] == pytest.approx(first["infidelity"]["value"])
    for options, cause in [
        ("--source-noise result:a.db --state ring:3", "the state is ring:3"),
        ("--noise result:a.db", "not a link's noise"),
        ("--source-noise result:a.db+bitflip:0.1", "cannot be joined"),
        ("--source-noise result:a.db,number=2", "no result 2"),
    ]:
        done = cli(f"run --code steane {options}")
        assert (done.status, cause in done.err) == (2, True), done.err


def test_rows_have_a_numeric_column_for_every_number_of_a_spec():
    results = distill_core.sweep(
        ["toric:3", "steane"],
        noise=["depolarizing:1e-2", "fiber:km=2+depolarizing:2%", "erasure:0.1+biased:0.03,10"],
        topology="repeater:hops=2",
        links={2: "bitflip:0.04"},
        shots=64,
        method="direct",
        executor="inline",
    )
    table = pandas.DataFrame(distill_core.rows(results))
    assert table.p.tolist() == [0.01, 0.02, 0.03] * 2
    assert table.noise_km[1] == 2
    assert (table.noise_erasure_p[2], table.noise_eta[2]) == (0.1, 10)
    assert set(table.topology_hops) == {2}
    assert set(table.link2_p) == {0.04}
    numeric = table.select_dtypes("number")
    assert {"p", "noise_km", "seconds", "infidelity_high", "state_parties"} <= set(numeric)
    assert [name for name in numeric if name.startswith("code_") and numeric[name][0] == 3]
    cells = itertools.chain.from_iterable(row.values() for row in distill_core.rows(results))
    assert not any(isinstance(cell, Interval | list | dict) for cell in cells)


def test_the_csv_has_the_same_columns(cli):
    cli("sweep --code steane --p 0.01,0.02 --store a.db")
    table = pandas.read_csv(io.StringIO(cli("export a.db").out))
    assert table.p.tolist() == [0.01, 0.02]
    assert list(table) == list(distill_core.rows(distill_core.load("a.db"))[0])


def test_export_gives_the_channels_and_a_copys_errors(cli):
    cli("sweep --code five-qubit --state ghz:3 --state ghz:20 --p 0.1 --store a.db")
    channels = pandas.read_csv(io.StringIO(cli("export a.db --channels").out))
    assert channels.groupby("result").party.max().tolist() == [3, 20]
    assert channels[channels.error == "Y"].value.tolist() == pytest.approx(
        [7.950814815e-2 / 3] * 23
    )
    done = cli("export a.db --copy-errors --json")
    assert done.json[0]["error"] == "III"
    assert done.json[0]["value"] == pytest.approx(1 - 2.180483168e-1)
    assert "result 2 is left out" in done.err
