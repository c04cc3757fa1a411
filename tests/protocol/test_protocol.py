import itertools

import numpy as np
import pytest
import sinter
import stim
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import distill_core
from distill_core import InputError, Noise, State, check, experiment, get_code, get_state, protocol
from distill_core.builtin.explain.all_states import all_unsigned_states
from distill_core.protocol.basis_search import basis_that_distils
from distill_core.protocol.local_gates import after_gates, gates_to_css
from distill_core.protocol.pairing import pair
from distill_core.protocol.preparation import preparation_by_elimination
from distill_core.protocol.stabilizer_group import StabilizerGroup, signed_paulis
from oracles import agree, all_bits, anticommute, as_stim, random_code, random_state, run, seeds


def after_the_hub(code, state):
    """A tableau of n raw copies with the checks measured, built without the product's stages."""
    n, parties = code.n, state.parties
    simulator = stim.TableauSimulator(seed=0)
    for copy in range(n):
        simulator.do_tableau(state.tableau(), list(range(copy, n * parties, n)))
    for party, row in itertools.product(range(parties), code.checks):
        simulator.measure_observable(stim.PauliString(party * n) + as_stim(row))
    return simulator


def signs_in(simulator, state, basis):
    """Shape (k, N): the value of each of the state's generators on each logical copy."""
    values = []
    for x, z in zip(*np.split(basis, 2), strict=True):
        logical = [
            stim.PauliString(len(x) // 2),
            as_stim(x),
            1j * as_stim(x) * as_stim(z),
            as_stim(z),
        ]
        for text in state.paulis():
            blocks = (logical["IXYZ".index(letter)] for letter in text[1:])
            values.append(
                simulator.peek_observable_expectation(sum(blocks, stim.PauliString(text[0])))
            )
    return np.reshape(values, (-1, state.parties))


def all_bases(code):
    k, classes = code.k, all_bits(2 * code.k)
    for rows in itertools.permutations(classes[1:], 2 * k):
        if (anticommute(np.array(rows), np.array(rows)) == np.roll(np.eye(2 * k), k, 1)).all():
            yield np.array(rows)


BASES = {k: list(all_bases(random_code(3, k, 0))) for k in (1, 2)}


@pytest.mark.slow
@settings(max_examples=120)
@given(seeds, st.sampled_from([(2, 1), (3, 1), (4, 1), (3, 2), (4, 2)]), st.integers(1, 4))
def test_the_definition_against_a_tableau_in_every_basis(seed, size, parties):
    code, state = random_code(*size, seed), random_state(parties, seed + 1)
    simulator = after_the_hub(code, state)
    works = (signs_in(simulator, state, m @ code.basis % 2).all() for m in BASES[code.k])
    basis = basis_that_distils(code, state)
    assert (basis is not None) == any(works)
    assert basis is None or signs_in(simulator, state, basis).all()


@pytest.mark.slow
@given(seeds, st.integers(1, 5))
def test_local_gates_against_a_search(seed, parties):
    state = random_state(parties, seed)
    gates = gates_to_css(state)
    if gates is None:
        options = itertools.product(["I", "H", "S", "SQRT_X", "C_XYZ", "C_ZYX"], repeat=parties)
        assert not any(after_gates(state, each).is_css for each in options)
    else:
        assert after_gates(state, gates).is_css


@pytest.mark.parametrize(
    ("state", "works"),
    [
        ("ring:5", False),
        ("ring:7", False),
        ("ring:6", True),
        ("ring:3", True),
        ("cluster:6x7", True),
    ],
)
def test_local_gates_for_graphs(state, works):
    answer = check("bb72", state)
    assert answer["distills"] == works
    assert (
        len(answer["local_gates"]) == answer["state"]["parties"]
        if works
        else answer["alternatives"]
    )


def stabilizers_hold(code, state, *, unencode):
    text = distill_core.circuit(code, state=state, noise="none", unencode=unencode)
    sampler, converter = stim.Circuit(text).compile_sampler(seed=0), stim.Circuit(text)
    outcomes = sampler.sample(16)[:, -converter.num_observables :]
    return not outcomes.any()


@pytest.mark.slow
@pytest.mark.parametrize("code", ["five-qubit", "steane"])
def test_all_1080_states_come_out_with_their_signs(code):
    built, unsigned = get_code(code), list(all_unsigned_states(3))
    assert (
        len({str(state.tableau().to_stabilizers(canonicalize=True)) for state in unsigned}) == 135
    )
    for state, signs in itertools.product(unsigned, all_bits(3)):
        assert stabilizers_hold(built, State(state.generators, signs), unencode=False)
    survey = check(code, all_states=3)["all_states"]
    assert (survey["total"], survey["distilled"], survey["need_local_gates"]) == (1080, 1080, 0)


@pytest.mark.parametrize(("code", "state"), [("steane", "XY,ZZ"), ("iceberg:4", "-XXX,ZZI,IZZ")])
def test_the_frame_repairs_the_signs_that_a_tableau_shows(code, state):
    answer, target = check(code, state), get_state(state)
    basis = np.array(
        [
            np.concatenate(stim.PauliString(p).to_numpy())
            for v in answer["basis"].values()
            for p in v
        ]
    )
    signs = signs_in(after_the_hub(get_code(code), target), target, basis)
    assert (signs[:, 0] == -1).all()
    for row, frame in zip(signs, answer["frame"], strict=True):
        flips = [not stim.PauliString(frame).commutes(stim.PauliString(g)) for g in target.paulis()]
        assert flips == (row < 0).tolist()


def some_pair(seed):
    rng = np.random.default_rng(seed)
    named = ["five-qubit", "steane", "iceberg:4", "toric:2", "YY", "XXXXI,ZZZZI", "shor"]
    n = int(rng.integers(3, 6))
    code = (
        get_code(str(rng.choice(named)))
        if seed % 2
        else random_code(n, int(rng.integers(1, 3)), seed)
    )
    state = random_state(int(rng.integers(2, 5)), seed)
    assume(pair(code, state) is not None)
    return code, state, rng


@pytest.mark.slow
@settings(max_examples=80)
@given(seeds)
def test_unencoding_leaves_physical_copies(seed):
    code, state, _ = some_pair(seed)
    stages = [protocol.Prepare(), protocol.Project(), protocol.Distribute()]
    stages += [protocol.MeasureSyndrome(), protocol.Recover(), protocol.Unencode()]
    simulator = stim.TableauSimulator(seed=seed)
    simulator.do(
        protocol.build(experiment(code, state=state, noise="none"), stages).network().circuit
    )
    for copy, text in itertools.product(range(code.k), state.paulis()):
        operator = stim.PauliString(text[0]) + stim.PauliString(code.n * state.parties)
        for party, letter in enumerate(text[1:]):
            operator[party * code.n + copy] = letter
        assert simulator.peek_observable_expectation(operator) == 1
    assert stabilizers_hold(code, state, unencode=True)


@pytest.mark.slow
@settings(max_examples=30)
@given(seeds)
def test_circuit_equals_the_fast_path(seed):
    """Within 4.5 standard errors, over about 150 comparisons."""
    code, state, rng = some_pair(seed)
    links = {party + 1: Noise(rng.random(3) * 0.06) for party in range(state.parties)}
    fast = run(code, state=state, links=links)
    slow = run(code, state=state, links=links, method="circuit", shots=50_000)
    assert (fast.method, slow.method) == ("exact", "circuit")
    assert agree(fast.infidelity, slow.infidelity, 4.5)
    assert agree(fast.infidelity_per_copy, slow.infidelity_per_copy, 4.5)
    assert all(map(agree, fast.logical_error_rate, slow.logical_error_rate, [4.5] * 5))


def test_circuit_with_a_basis_that_differs_from_the_codes_by_checks():
    fast, slow = (run("shor", state="ring:5", method=m, shots=20_000) for m in ("exact", "circuit"))
    assert agree(fast.infidelity, slow.infidelity)


def test_a_frame_that_depends_on_the_hubs_outcomes():
    answer = check("YY", "ghz:4")
    assert answer["distills"]
    pairs = [(random_code(3, 1, seed), random_state(2, seed + 1)) for seed in range(60)]
    conditional = [each for each in pairs if check(*each).get("conditional_frame")]
    assert conditional
    assert all(stabilizers_hold(*each, unencode=False) for each in conditional)


def test_circuit_method_would_see_a_wrong_sign(monkeypatch):
    real = protocol.draft.pauli_frame
    monkeypatch.setattr(
        protocol.draft, "pauli_frame", lambda p: type(real(p))(0 * real(p).constant)
    )
    assert (
        run("steane", state="XY,ZZ", noise="none", method="circuit", shots=64).infidelity.value == 1
    )


def test_hub_outcomes_are_random():
    outcomes = stim.Circuit(distill_core.circuit("five-qubit")).compile_sampler(seed=0).sample(400)
    assert (abs(outcomes[:, :12].mean(axis=0) - 0.5) < 0.1).all()


def test_sinter_takes_the_exported_circuit(cli):
    assert cli("circuit --code toric:3 --noise depolarizing:0.05 -o net.stim").status == 0
    circuit = stim.Circuit.from_file("net.stim")
    events, flips = circuit.compile_detector_sampler(seed=0).sample(
        20_000, separate_observables=True
    )
    dem = circuit.detector_error_model(decompose_errors=True)
    guesses = sinter.predict_observables(dem=dem, dets=events, decoder="pymatching")
    ours = run("toric:3", noise="depolarizing:0.05").infidelity.value
    assert (guesses != flips).any(axis=1).mean() == pytest.approx(ours, rel=0.07)


def test_stages_must_come_in_order():
    with pytest.raises(InputError, match="Distribute needs Project"):
        protocol.build(experiment("steane"), [protocol.Prepare(), protocol.Distribute()])


@pytest.mark.parametrize(
    ("errors", "logical", "verdict"),
    [
        ({2: "IYIII"}, "III", "success"),
        ({2: "X0*X1"}, "IZI", "failure"),
        ({1: "ZZZZZ", 3: "ZZZZZ"}, "ZIZ", "success"),  # two logical errors that cancel
    ],
)
def test_trace(errors, logical, verdict):
    shot = distill_core.trace("five-qubit", errors=errors, seed=3)
    assert "".join(each["logical_error"] for each in shot["corrections"]) == logical
    assert shot["verdict"] == verdict
    for each in shot["corrections"]:
        error = stim.PauliString(each["error"])
        gamma = [not error.commutes(as_stim(row)) for row in get_code("five-qubit").checks]
        assert int(each["alpha"], 2) ^ int(each["beta"], 2) == int(each["gamma"], 2)
        assert [bit == "1" for bit in each["gamma"]] == gamma
        assert stim.PauliString(each["recovery"]).weight <= 1


@pytest.mark.slow
def test_traces_fail_as_often_as_run_says():
    options = {"state": "XY,ZZ", "noise": "erasure:0.1+depolarizing:0.05", "topology": "repeater:2"}
    failures = sum(
        distill_core.trace("five-qubit", **options, seed=s)["verdict"] == "failure"
        for s in range(150)
    )
    expected = run("five-qubit", **options).infidelity.value
    assert abs(failures - 150 * expected) < 4 * (150 * expected * (1 - expected)) ** 0.5


@pytest.mark.parametrize(
    ("code", "options", "measurements", "sent"),
    [
        ("steane", {"state": "ghz:4"}, 3 * 4 + 3, 28),
        ("steane", {"state": "ring:4"}, 24, 28),
        ("five-qubit", {"links": {1: "none"}}, 12, 10),
        ("steane", {"state": "ghz:4", "source_noise": "depolarizing:0.01", "shots": 64}, 24, 28),
    ],
)
def test_costs(code, options, measurements, sent):
    costs = run(code, **options).costs
    assert (costs["hub_measurements"], costs["qubits_sent"]) == (measurements, sent)


def test_trace_corrects_an_error_that_the_link_cannot_make():
    assert distill_core.trace("steane", noise="none", errors={1: "X0"})["verdict"] == "success"


@given(seeds, st.integers(1, 7))
def test_preparation_by_elimination_against_a_tableau(seed, parties):
    state, simulator = random_state(parties, seed), stim.TableauSimulator()
    for name, qubits in preparation_by_elimination(state):
        simulator.do(stim.CircuitInstruction(name, qubits))
    values = [simulator.peek_observable_expectation(stim.PauliString(p)) for p in state.paulis()]
    assert values == [1] * parties


@given(seeds, st.integers(1, 3))
def test_the_stabilizer_group_against_a_tableau(seed, parties):
    state, simulator = random_state(parties, seed), stim.TableauSimulator()
    simulator.do_tableau(state.tableau(), list(range(parties)))
    group = StabilizerGroup(signed_paulis(state.generators, state.signs))
    rows = all_bits(2 * parties)
    for row, operator in zip(rows, signed_paulis(rows, [0] * len(rows)), strict=True):
        expected = simulator.peek_observable_expectation(as_stim(row))
        assert {0: 1, 2: -1, None: 0}[group.eigenphase(operator)] == expected


def test_equal_routes_share_one_problem():
    network = protocol.build(experiment("steane", topology="repeater:2")).network()
    assert len(network.steps) > 3
    assert len({step.problem for step in network.steps}) == 1
