import itertools

import numpy as np
import pytest
import sinter
import stim
from hypothesis import assume, given
from hypothesis import strategies as st

import distill_core
from distill_circuit.relations import relations
from distill_circuit.schedule import greedy_schedule, is_sound
from distill_core import Code, InputError, get_code
from oracles import (
    agree,
    all_bits,
    all_errors,
    anticommute,
    as_stim,
    best_failure_rate,
    random_code,
    random_state,
    run,
    seeds,
)


@given(seeds, st.integers(2, 4), st.integers(2, 3))
def test_relations_are_all_that_a_tableau_shows(seed, n, parties):
    code, state = random_code(n, 1, seed), random_state(parties, seed)
    simulator = stim.TableauSimulator()
    for copy in range(n):
        simulator.do_tableau(state.tableau(), list(range(copy, n * parties, n)))
    fixed = set()
    for chosen in all_bits(parties * (n - 1)):
        blocks = (as_stim(row) for row in chosen.reshape(parties, -1) @ code.checks % 2)
        if simulator.peek_observable_expectation(sum(blocks, stim.PauliString())):
            fixed.add(frozenset(np.flatnonzero(chosen).tolist()))
    spanned = {frozenset()}
    for relation in relations(code, state):
        spanned |= {each ^ frozenset(relation.outcomes) for each in spanned}
    assert spanned == fixed


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["repetition:3", "XXI,ZZZ"])
def test_noisy_ghz_source_against_enumeration(spec):
    """All 4^9 errors. The hub sees Z checks differ between parties, and the X checks' product."""
    code = get_code(spec)
    errors, chances = all_errors([[0.03, 0.01, 0.02]] * 9)
    x, z = (half.reshape(-1, 3, 3) for half in np.split(errors, 2, axis=1))
    views = [np.hstack([x[:, i] ^ x[:, i + 1], 0 * x[:, 0]]) for i in (0, 1)]
    views.append(np.hstack([0 * x[:, 0], z.sum(axis=1) % 2]))
    syndromes, classes = (
        np.hstack([anticommute(v, rows) for v in views]) for rows in (code.checks, code.basis)
    )
    result = run(code, noise="none", source_noise="pauli:0.03,0.01,0.02")
    assert result.infidelity == pytest.approx((best_failure_rate(syndromes, classes, chances),) * 3)
    assert result.bare_infidelity == pytest.approx(
        run(code, noise="pauli:0.03,0.01,0.02").bare_infidelity
    )


@pytest.mark.slow
@given(seeds, st.sampled_from(["local", "joint"]))
def test_source_noise_by_enumeration_and_by_circuit(seed, decoding):
    code, state = random_code(3, 1, seed), random_state(2, seed + 1)
    assume(distill_core.check(code, state)["distills"])
    options = {
        "state": state,
        "source_noise": "pauli:0.03,0.01,0.05",
        "links": {2: "erasure:0.2"},
        "decoding": decoding,
    }
    exact, sampled = (run(code, **options, method=m, shots=20_000) for m in ("exact", "circuit"))
    assert agree(exact.infidelity, sampled.infidelity)


@pytest.mark.slow
@pytest.mark.parametrize("source", [None, "depolarizing:0.02"])
@pytest.mark.parametrize(
    ("code", "state"), [("five-qubit", "bell"), ("iceberg:4", "ghz:3"), ("steane", "XY,ZZ")]
)
def test_joint_is_never_worse(code, state, source):
    options = {
        "state": state,
        "source_noise": source,
        "noise": "depolarizing:0.08",
        "method": "exact",
    }
    local, joint = (
        run(code, **options, decoding=each).infidelity.value for each in ("local", "joint")
    )
    assert joint <= local * (1 + 1e-12)


def test_joint_helps_where_parties_errors_can_cancel():
    options = {"state": "bell", "noise": "depolarizing:0.2"}
    local, joint = (
        run("steane", **options, decoding=each).infidelity.value for each in ("local", "joint")
    )
    assert joint < 0.999 * local


def test_zero_noise_is_the_fast_path():
    plain = run("steane", state="ring:5")
    assert (
        run("steane", state="ring:5", gate_noise=0, rounds=3, source_noise="none").infidelity
        == plain.infidelity
    )


@pytest.mark.parametrize(
    ("code", "state", "decoder", "topology"),
    [
        ("five-qubit", "ring:3", "ml", "star"),
        ("toric:3", "ghz:3", "mwpm", "chain:correct"),
        ("steane", "-XY,ZZ", "lookup", "star"),
    ],
)
def test_ancilla_circuits_with_vanishing_noise_equal_the_fast_path(code, state, decoder, topology):
    options = {"state": state, "decoder": decoder, "topology": topology, "noise": "bitflip:0.05"}
    gates = "measure=1e-12" if decoder != "lookup" else "reset=1e-12"
    noisy = run(code, **options, gate_noise=gates, shots=20_000)
    assert noisy.method == "circuit"
    assert agree(noisy.infidelity, run(code, **options).infidelity)


@pytest.mark.slow
@given(seeds, st.integers(2, 6))
def test_ancilla_circuits_measure_the_checks_of_any_code(seed, n):
    code = random_code(n, 1, seed)
    assert is_sound(code, greedy_schedule(code))
    circuit = stim.Circuit(distill_core.circuit(code, state="XX,-ZZ", gate_noise=0.01, rounds=2))
    outcomes = circuit.without_noise().compile_sampler(seed=0).sample(8)
    assert (
        not circuit.compile_m2d_converter()
        .convert(measurements=outcomes, append_observables=True)
        .any()
    )
    assert not outcomes[:, -2:].any()


@pytest.mark.parametrize("spec", ["toric:2", "toric:5", "surface:4", "bb72", "bb90", "bb144"])
def test_published_schedules_are_sound(spec):
    code = get_code(spec)
    assert is_sound(code, code.schedule)
    assert code.schedule.shape[1] == (7 if spec.startswith("bb") else 4)


def test_an_unsound_schedule_is_refused():
    code = Code.from_paulis("XXI,ZZI", schedule=np.array([[0, 1], [1, 0]]))
    with pytest.raises(InputError, match="does not measure"):
        distill_core.circuit(code, gate_noise=0.01)


@pytest.mark.parametrize(
    ("code", "distance"),
    [("toric:3", 3), ("toric:4", 4), ("surface:3", 3), ("surface:5", 5), ("steane", 2)],
)
def test_circuit_distance(code, distance):
    """One ancilla for a check of weight 4 costs the Steane code a unit of distance."""
    circuit = stim.Circuit(distill_core.circuit(code, state="bell", gate_noise=0.001, rounds=2))
    found = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=3,
        dont_explore_edges_with_degree_above=3,
        dont_explore_edges_increasing_symptom_degree=True,
    )
    assert len(found) == distance


@pytest.mark.slow
@pytest.mark.parametrize(
    ("state", "decoding"), list(itertools.product(["bell", "ghz:3"], ["local", "joint"]))
)
def test_larger_codes_do_better_below_threshold(state, decoding):
    options = {
        "state": state,
        "decoding": decoding,
        "noise": "depolarizing:0.005",
        "gate_noise": 0.001,
    }
    small, large = (run(f"toric:{d}", **options, rounds=3, shots=30_000).infidelity for d in (3, 5))
    assert large.high < small.low / 2


@pytest.mark.parametrize(
    ("code", "decoder", "topology"),
    [
        ("toric:5", "mwpm", "star"),
        ("toric:5", "mwpm", "repeater:hops=2"),
        ("bb72", "bposd", "star"),
    ],
)
def test_one_wrong_outcome_from_the_hub_does_not_lose_the_block(code, decoder, topology):
    """These codes have dependent checks, so one wrong outcome is no error's syndrome.

    With flipped outcomes alone, about one round in 25 has one, and 1 in 1,000 has two.
    """
    rate = 0.02 / len(get_code(code).checks)
    options = {"state": "bell", "noise": "depolarizing:1e-4", "topology": topology, "shots": 20_000}
    result = run(code, decoder=decoder, gate_noise=f"0,measure={rate}", **options)
    assert result.infidelity.high < 0.004


@pytest.mark.slow
def test_decoders_agree_on_one_circuit():
    options = {
        "state": "bell",
        "gate_noise": 0.002,
        "rounds": 2,
        "decoding": "joint",
        "shots": 10_000,
    }
    matching, *others = (
        run("toric:3", **options, decoder=d).infidelity.value
        for d in ("mwpm", "sinter:pymatching", "bposd")
    )
    assert others == pytest.approx([matching] * 2, rel=0.2)
    circuit = stim.Circuit(
        distill_core.circuit("toric:3", state="bell", gate_noise=0.002, rounds=2)
    )
    events, flips = circuit.compile_detector_sampler(seed=0).sample(
        10_000, separate_observables=True
    )
    dem = circuit.detector_error_model(decompose_errors=True)
    guesses = sinter.predict_observables(dem=dem, dets=events, decoder="pymatching")
    assert (guesses != flips).any(axis=1).mean() == pytest.approx(matching, rel=0.15)
