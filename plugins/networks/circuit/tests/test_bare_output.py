"""Un-encoding, and the parties' own rounds."""

from collections import defaultdict

import numpy as np
import pytest
import stim
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import distill_core
from distill_core import Hardware, InputError, Planner
from distill_core.algebra import pack_rows, unpack_rows
from distill_core.decoding.steps import NetworkDecoder
from oracles import as_stim, random_code, random_state, run, seeds

GATES = {"noise": "depolarizing:0.003", "gate_noise": 0.001, "output": "bare"}


def built(code, **options):
    experiment = distill_core.experiment(code, **GATES | options)
    return experiment, experiment.hardware.network(experiment)


def assert_delivers(experiment, network):
    """In a tableau, k qubits of each block end in the state, and the others are measured."""
    state, code = Planner().pairing(experiment).encoded, experiment.code
    # The last lines test the copies, which must not be what puts them into the state.
    circuit = network.circuit.without_noise()
    tests = [i for i, line in enumerate(circuit) if line.name == "MPP"]
    assert len(tests) == code.k * state.parties  # so there is no round with perfect gates
    for seed in range(3):
        simulator = stim.TableauSimulator(seed=seed)
        simulator.do(circuit[: tests[0]])
        for copy in range(code.k):
            targets = circuit[tests[copy * state.parties]].targets_copy()
            qubits = targets[0].value % code.n + code.n * np.arange(state.parties)
            for row, sign in zip(state.generators, state.signs, strict=True):
                own, whole = as_stim(row, sign), stim.PauliString(code.n * state.parties)
                for party, qubit in enumerate(qubits.tolist()):
                    whole[qubit] = own[party]
                assert simulator.peek_observable_expectation(whole * own.sign) == 1
    circuit.detector_error_model()  # raises if a detector is random


@pytest.mark.parametrize(
    ("code", "state", "more"),
    [
        ("five-qubit", "ring:4", {}),
        ("steane", "line:3", {"party_rounds": 0}),
        ("iceberg:6", "ghz:3", {}),
        ("toric:3", "ghz:3", {"topology": "repeater:hops=2"}),
        ("surface:3", "bell", {"gate_noise": "measure=0.01"}),
    ],
)
def test_the_bare_qubits_hold_the_state(code, state, more):
    assert_delivers(*built(code, state=state, **more))


@pytest.mark.slow
@settings(max_examples=8, deadline=None)
@given(n=st.integers(2, 6), k=st.integers(1, 3), parties=st.integers(2, 3), seed=seeds)
def test_so_they_do_for_any_code_and_state(n, k, parties, seed):
    assume(k < n)
    code = random_code(n, k, seed)
    for state in (random_state(parties, seed), "bell"):
        try:
            experiment, network = built(code, state=state)
        except InputError as error:
            assert "does not distil" in str(error)  # noqa: PT017
        else:
            assert_delivers(experiment, network)


@pytest.fixture
def measuring_alone(monkeypatch):
    from distill_circuit import network, unencoding

    def chosen(pairing, *_, **__):
        return unencoding.by_measurement(pairing.code, np.random.default_rng(1))

    monkeypatch.setattr(network, "best_unencoder", chosen)


def single_faults(experiment, network):
    """The chance of a single fault that the decoder gets wrong, and that the best one would."""
    circuit, by_syndrome, columns, chances = network.circuit, defaultdict(list), [], []
    detectors = circuit.num_detectors
    by_syndrome[bytes(detectors)].append(1.0)
    for error in circuit.detector_error_model(approximate_disjoint_errors=True).flattened():
        if error.type == "error":
            column = np.zeros(detectors + circuit.num_observables, np.uint8)
            for target in error.targets_copy():
                column[target.val + target.is_logical_observable_id() * detectors] = 1
            columns.append(column)
            chances += error.args_copy()
            by_syndrome[column[:detectors].tobytes()].append(chances[-1])
    table = pack_rows(np.transpose(columns))
    answer = NetworkDecoder(experiment.decoder, network).follow(table, detectors)
    wrong = unpack_rows(np.bitwise_or.reduce(answer.flips, axis=0) | answer.failed, len(chances))
    return wrong @ chances, sum(sum(each) - max(each) for each in by_syndrome.values())


@pytest.mark.slow
@pytest.mark.parametrize("more", [{}, {"party_rounds": 0}, {"decoding": "joint"}])
def test_the_decoder_uses_the_syndrome_of_the_unencoder(more):
    options = {"state": "bell", "decoder": "bposd", "rounds": 3} | more
    wrong, best = single_faults(*built("surface:3", **options))
    assert 0 < best <= wrong < 1.25 * best


@pytest.mark.slow
@pytest.mark.usefixtures("measuring_alone")
@pytest.mark.parametrize("code", ["surface:5", "toric:4"])
def test_measuring_at_once_delivers_and_shows_some_checks(code):
    experiment, network = built(code, state="bell", decoder="mwpm", rounds=3)
    assert_delivers(experiment, network)
    assert network.costs["unencoding_gates"] == 0
    shown = (
        network.circuit.num_detectors
        - built(code, state="bell", rounds=3, output="encoded")[1].circuit.num_detectors
    )
    assert -2 * len(experiment.code.checks) < shown < 0
    wrong, best = single_faults(experiment, network)
    assert best <= wrong * (1 + 1e-9) < 1.25 * best


@pytest.mark.slow
def test_the_better_kind_is_taken():
    """Gates pay for themselves only if the code can use the checks that they show."""
    assert built("surface:3", state="bell")[1].costs["unencoding_gates"] > 0
    assert built("iceberg:8", state="bell")[1].costs["unencoding_gates"] == 0


@pytest.mark.slow
def test_a_large_surface_code_has_gates_that_matching_can_decode():
    assert built("surface:7", state="bell", decoder="mwpm")[1].costs["unencoding_gates"] > 0


@pytest.mark.slow
def test_discarding_decides_on_the_unencoder_too():
    options = GATES | {"state": "bell", "decoder": "detect", "rounds": 2}
    result = run("steane", shots=100_000, **options)
    sampler = built("steane", **options)[1].circuit.compile_detector_sampler(seed=1)
    events, flips = sampler.sample(100_000, separate_observables=True)
    is_kept = ~events.any(axis=1)
    assert result.acceptance.value == pytest.approx(is_kept.mean(), rel=0.02)
    assert result.infidelity.value == pytest.approx(flips[is_kept].any(axis=1).mean(), rel=0.3)
    assert not any("judg" in note for note in result.notes)


def test_perfect_gates_lose_nothing_and_take_their_time():
    encoded, bare = (run("five-qubit", timing="measure=7us", output=o) for o in ("encoded", "bare"))
    experiment = distill_core.experiment("five-qubit", gate_noise=0, output="bare")
    steps = experiment.hardware.unencoding_steps(experiment)
    assert bare.infidelity == encoded.infidelity
    assert bare.latency - encoded.latency == pytest.approx((steps + 7) * 1e-6)


@pytest.mark.slow
def test_the_parties_rounds_are_their_own():
    options = {"state": "bell", "gate_noise": 0.001, "rounds": 3, "decoder": "mwpm"}
    options |= {"noise": "depolarizing:0.01", "output": "encoded"}
    usual, same = (built("surface:3", party_rounds=r, **options)[1] for r in (None, 3))
    assert usual.text == same.text
    for rounds in (1, 5):
        experiment, network = built("surface:3", party_rounds=rounds, **options)
        assert network.circuit.num_detectors - usual.circuit.num_detectors == 16 * (rounds - 3)
        assert single_faults(experiment, network)[0] == 0
    with pytest.raises(InputError, match="party-rounds = 0 is out of range"):
        built("surface:3", party_rounds=0, **options)


@pytest.mark.parametrize("option", [{"output": "bare"}, {"party_rounds": 2}])
def test_hardware_that_would_ignore_them_refuses_them(option):
    class Plain(Hardware):
        is_perfect = False

        def network(self, experiment):
            raise AssertionError

    with pytest.raises(InputError, match="hardware custom does not take --"):
        run("steane", gate_noise=Plain(), **option)
