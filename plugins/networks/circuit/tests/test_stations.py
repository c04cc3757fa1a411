"""Decoding with noisy gates: its distance, its fault model, and what it combines with."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
import stim
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import distill_core
from distill_core import Answer, Code, Decoder, InputError, Noise, PluginError, get_code
from distill_core.algebra import pack_rows, unpack_rows
from distill_core.decoding.steps import NetworkDecoder
from oracles import agree, random_code, random_state, run, seeds


def built(code, **options):
    experiment = distill_core.experiment(code, **options)
    return experiment, experiment.hardware.network(experiment)


def stim_faults(network):
    """Shape (detectors and observables, faults), straight from Stim; and the probabilities."""
    circuit = network.circuit
    model = circuit.detector_error_model(approximate_disjoint_errors=True)
    errors = [each for each in model.flattened() if each.type == "error"]
    table = np.zeros((circuit.num_detectors + circuit.num_observables, len(errors)), np.uint8)
    for column, error in enumerate(errors):
        for target in error.targets_copy():
            table[
                target.val + target.is_logical_observable_id() * circuit.num_detectors, column
            ] = 1
    return table, np.array([error.args_copy()[0] for error in errors])


def failures(experiment, network, table):
    decoder = NetworkDecoder(experiment.decoder, network)
    answer = decoder.follow(pack_rows(table), network.circuit.num_detectors)
    wrong = np.bitwise_or.reduce(answer.flips, axis=0) | answer.failed
    return int(unpack_rows(wrong, table.shape[1]).sum())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "state", "decoder", "more"),
    [
        ("surface:3", "bell", "mwpm", {}),
        ("surface:3", "ghz:3", "mwpm", {"topology": "repeater:hops=2"}),
        ("surface:3", "ghz:5", "mwpm", {"source_noise": "depolarizing:0.01"}),  # with a vote
        ("surface:3", "ghz:4", "mwpm", {"decoding": "joint"}),
        ("surface:3", "XXXII,IIXXX,ZZIII,IZZZI,IIIZZ", "mwpm", {}),
        ("toric:3", "ghz:3", "mwpm", {}),
        ("surface:3", "bell", "bp4", {"noise": "depolarizing:1e-4", "gate_noise": 1e-5}),
        ("surface:3", "ghz:3", "bp4", {}),
        ("surface:3", "ghz:17", "bposd", {}),  # the hub goes block by block
        ("surface:3", "bell", "bposd", {"rounds": 11}),  # the party's rounds are cut
    ],
)
def test_every_single_fault_is_corrected(code, state, decoder, more):
    options = {"noise": "depolarizing:0.01", "gate_noise": 0.001, "rounds": "auto"} | more
    experiment, network = built(code, state=state, decoder=decoder, **options)
    assert failures(experiment, network, stim_faults(network)[0]) == 0


def test_one_round_does_lose_the_distance_and_says_so():
    experiment, network = built("surface:3", decoder="mwpm", gate_noise=0.001)
    assert failures(experiment, network, stim_faults(network)[0]) > 0
    assert "`--rounds auto` takes 3" in network.notes[0]
    assert not built("surface:3", gate_noise=0.001, rounds="auto")[1].notes
    assert not built("surface:3", gate_noise=0.001, decoding="joint")[1].notes
    assert "too few relations" in built("surface:3", state="ring:4", gate_noise=0.001)[1].notes[0]


@pytest.mark.slow
def test_pairs_of_faults_at_the_hub_do_not_beat_distance_five():
    """So the infidelity falls as the cube. All pairs of distinct X faults in the hub's rounds."""
    options = {"noise": "none", "gate_noise": 0.001, "rounds": "auto"}
    experiment, network = built("surface:5", state="bell", decoder="mwpm", **options)
    table, places = stim_faults(network)[0], network.circuit.get_detector_coordinates()
    is_z_check = ~get_code("surface:5").checks[:, :25].any(axis=1)
    rows = [
        row for row, (_, station, check) in places.items() if station or not is_z_check[int(check)]
    ]
    table = table[:, ~table[rows].any(axis=0)]
    first, second = np.triu_indices(table.shape[1], 1)
    assert len(first) > 50_000
    assert failures(experiment, network, table[:, first] ^ table[:, second]) == 0


@pytest.mark.slow
@settings(max_examples=10)
@given(seeds, st.booleans())
def test_the_tiled_fault_model_is_stims(seed, is_css):
    """Stim analyses the whole circuit. The product analyses one round, and lays copies in a row."""
    code = get_code("XXXX,ZZII,IIZZ,ZZZZ") if is_css else random_code(3, 1, seed)
    state = random_state(2 + seed % 2, seed + 1)
    assume(distill_core.check(code, state)["distills"])
    options = {"source_noise": "pauli:0.01,0.02,0.03", "noise": "depolarizing:0.04", "rounds": 2}
    _, network = built(
        code, state=state, gate_noise="0.002,idle=0.001", decoding="joint", **options
    )
    (step,), (table, chances) = network.steps, stim_faults(network)
    ours = np.zeros((len(table), step.problem.columns), int)
    ours[step.detectors] = step.problem.checks.toarray()
    ours[step.targets] = (step.effects @ step.problem.observables).toarray()
    biases = defaultdict(lambda: 1.0)
    for fault, chance in zip(
        step.problem.faults @ ours.T % 2, step.problem.fault_probabilities, strict=True
    ):
        if fault.any():
            biases[fault.astype(np.uint8).tobytes()] *= 1 - 2 * chance
    theirs = {fault.tobytes(): 1 - 2 * p for fault, p in zip(table.T, chances, strict=True)}
    assert biases == pytest.approx(theirs, abs=1e-5)  # Stim solves for Pauli channels to 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "decoder", "noise", "topology"),
    [
        ("toric:3", "mwpm", "erasure:0.15+depolarizing:0.02", "star"),
        ("surface:3", "mwpm", "fiber:km=4", "repeater:hops=2"),
        ("surface:3", "sinter:pymatching", "erasure:0.1", "star"),
        ("steane", "bposd", "erasure:0.2", "star"),
        ("steane", "detect", "depolarizing:0.1", "star"),
        ("surface:3", "limit:weight=1,decoder=mwpm", "erasure:0.1+bitflip:0.03", "chain:correct"),
        ("steane", "limit:weight=1,decoder=bp4", "depolarizing:0.1", "star"),
    ],
)
def test_vanishing_gate_noise_equals_the_fast_path(code, decoder, noise, topology):
    options = {"state": "bell", "decoder": decoder, "noise": noise, "topology": topology}
    noisy = run(code, **options, gate_noise=1e-9, rounds=2, shots=4000)
    fast = run(code, **options, shots=1500)
    assert noisy.method == "circuit"
    assert agree(noisy.infidelity, fast.infidelity)
    assert agree(noisy.acceptance, fast.acceptance)


class DiscardsAnything:
    """A sinter decoder that discards each shot with a detection event."""

    def compile_decoder_for_dem(self, *, dem):
        self.width = (dem.num_observables + 7) // 8
        return type(self)._Compiled(self.width)

    class _Compiled:
        def __init__(self, width):
            self._width = width

        def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
            marks = bit_packed_detection_event_data.any(axis=1, keepdims=True)
            return np.hstack([np.zeros((len(marks), self._width)), marks]).astype(np.uint8)


def post_selected(code, options, shots):
    """Stim's shots, kept if the real rounds are quiet, and given the best guess from the last."""
    circuit = stim.Circuit(distill_core.circuit(code, **options))
    events, flips = circuit.compile_detector_sampler(seed=0).sample(
        shots, separate_observables=True
    )
    places, checks = circuit.get_detector_coordinates(), len(get_code(code).checks)
    last = [
        row for party in (0, 1) for row in [r for r in places if places[r][0] == party][-checks:]
    ]
    is_kept = ~np.delete(events, last, axis=1).any(axis=1)
    syndromes, classes = (
        bits[is_kept] @ (1 << np.arange(bits.shape[1])) for bits in (events[:, last], flips)
    )
    counts = np.zeros((1 << len(last), 1 << flips.shape[1]))
    np.add.at(counts, (syndromes, classes), 1)
    return 1 - counts.max(axis=1).sum() / is_kept.sum(), is_kept.mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "infidelity", "acceptance"), [("iceberg:4", 0.0167, 0.883), ("steane", 1.6e-3, 0.732)]
)
def test_attempts_are_discarded_on_real_rounds_alone(code, infidelity, acceptance):
    from distill_sinter import Sinter

    options = {"state": "bell", "gate_noise": 0.001, "noise": "depolarizing:0.003"}
    expected = (pytest.approx(infidelity, rel=0.15), pytest.approx(acceptance, abs=0.003))
    assert post_selected(code, options, 600_000) == expected
    decoders = ["detect", "limit:weight=0,decoder=lookup", Sinter(DiscardsAnything())]
    for decoder in decoders:
        result = run(code, decoder=decoder, shots=600_000, **options)
        assert (result.infidelity.value, result.acceptance.value) == expected


@pytest.mark.parametrize("decoding", ["local", "joint"])
def test_the_judging_round_cannot_change_who_is_discarded(decoding):
    options = {"gate_noise": 0.003, "rounds": 2, "decoding": decoding}
    experiment, network = built("surface:3", decoder="limit:weight=1,decoder=mwpm", **options)
    circuit, places = network.circuit, network.circuit.get_detector_coordinates()
    rows = circuit.compile_detector_sampler(seed=0).sample(2048, append_observables=True).T
    blind = rows.copy()
    for party in range(3):
        blind[[row for row in places if places[row][0] == party][-8:]] = False
    decoder = NetworkDecoder(experiment.decoder, network)
    seeing, unseeing = (decoder.follow(pack_rows(r), len(places)).discard for r in (rows, blind))
    assert 200 < unpack_rows(seeing).sum() < 1900
    assert np.array_equal(seeing, unseeing)


def test_a_limit_that_never_binds_is_the_decoder_itself():
    options = {"gate_noise": 0.003, "rounds": 3, "shots": 4000}
    plain, limited = (
        run("surface:3", decoder=d, **options) for d in ("mwpm", "limit:weight=99,decoder=mwpm")
    )
    assert limited.acceptance.value == 1
    assert limited.infidelity.value == pytest.approx(plain.infidelity.value, rel=0.05)


class DiscardsInSecret(Decoder):
    def compile(self, problem):
        return lambda rows: Answer(np.zeros((len(rows), problem.columns)), discard=rows.any(axis=1))


def test_an_undeclared_discard_in_the_judging_round_is_an_error():
    with pytest.raises(PluginError, match="discards = True"):
        run("steane", decoder=DiscardsInSecret(), gate_noise=0.01, shots=500)


def test_a_released_decoder_is_not_handed_a_circuits_flags():
    def decode(problem, syndromes, erased):
        assert erased is None
        assert not problem.has_erasure
        return Answer(flips=np.zeros((len(syndromes), problem.observables.shape[0])))

    result = run("steane", decoder=decode, gate_noise=0.001, noise="erasure:0.1", shots=200)
    assert result.infidelity.value > 0.3


@pytest.mark.slow
def test_a_table_too_small_for_the_hubs_rounds_still_runs():
    result = run("steane", state="bell", decoder="lookup", gate_noise=1e-4, rounds=2, shots=2000)
    assert any("each station decodes its own" in note for note in result.notes)
    assert result.infidelity.value < 0.1


@pytest.mark.parametrize("decoder", ["mwpm", "bposd"])
def test_equal_blocks_share_their_problems(decoder):
    few, many = (
        built("surface:3", state=f"ghz:{n}", decoder=decoder, gate_noise=0.001, rounds=3)[1]
        for n in (17, 25)
    )
    assert len(few.problems()) == len(many.problems()) <= 6
    assert any("X and Z errors apart" in note for note in many.notes) == (decoder == "bposd")


def test_matching_at_the_hub_with_many_parties():
    """Belief propagation over all eight blocks gives 0.024, and pairs of blocks alone 0.065."""
    options = {"state": "ghz:8", "source_noise": "bitflip:0.02", "noise": "none", "shots": 20_000}
    assert run("surface:5", decoder="mwpm", **options).infidelity.high < 0.024
    noisy = run("surface:5", decoder="mwpm", gate_noise=1e-9, **options)
    assert noisy.infidelity.high < 0.024


@pytest.mark.parametrize("state", ["ghz:3", "ghz:6", "XZI,ZXZ,IZX"])
def test_a_hub_that_goes_group_by_group_agrees_with_the_circuit(state):
    options = {"state": state, "source_noise": "pauli:0.01,0.005,0.02", "decoder": "mwpm"}
    direct, literal = (
        run("toric:4", method=method, shots=10_000, **options) for method in ("direct", "circuit")
    )
    assert agree(direct.infidelity, literal.infidelity)
    experiment, network = built("toric:4", **options)
    errors = np.vstack([network.problem.checks.toarray(), network.problem.observables.toarray()])
    assert failures(experiment, network, errors) == 0


def test_costs_count_every_message():
    def bits(**options):
        return run("steane", shots=64, decoder="bposd", **options).costs["classical_bits"]

    assert bits() == 3 * 6
    assert bits(gate_noise=1e-4, rounds=3) == 3 * 6 * 3
    assert bits(decoding="joint") == 3 * (6 + 6)
    assert bits(decoding="joint", noise="erasure:0.1") == 3 * (6 + 6 + 7)
    assert bits(decoding="joint", gate_noise=1e-4, rounds=2, topology="repeater:hops=2") == 3 * 30


def test_auto_rounds_find_a_distance_that_is_not_stated():
    code = Code(get_code("surface:5").checks)
    assert distill_core.experiment(code, gate_noise=0.001, rounds="auto").rounds == 5
    assert distill_core.experiment(code, gate_noise=0, rounds="auto").rounds == 1


@pytest.mark.parametrize(
    ("code", "state"),
    [
        *itertools.product(["surface:3", "steane", "repetition:3", "five-qubit"], ["bell"]),
        ("five-qubit", "ghz:3"),
        ("toric:3", "ghz:3"),
        ("repetition:3", "ZI,IZ"),
    ],
)
def test_the_distance_is_what_stim_finds_in_the_whole_circuit(code, state):
    experiment, network = built(code, state=state, gate_noise=0.001)
    found = network.circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=4,
        dont_explore_edges_with_degree_above=4 if code.startswith("toric") else 99,
        dont_explore_edges_increasing_symptom_degree=code.startswith("toric"),
    )
    assert experiment.hardware.distance(experiment)[:2] == (len(found), len(found))


@pytest.mark.parametrize(
    ("code", "options", "limit"),
    [
        ("bb144", {"state": "ghz:140"}, "20,000"),
        ("bb144", {"state": "ghz:100", "rounds": 12}, "2,000,000"),
        ("bb144", {"state": "ghz:21", "decoding": "joint"}, "3,000 for joint"),
        ("five-qubit", {"state": "ghz:601"}, "3,000 for a code or a state"),
    ],
)
def test_limits(code, options, limit):
    with pytest.raises(InputError, match=f"past the limit of {limit}"):
        run(code, gate_noise=0.001, **options)


class OnOneParty(Noise):
    def for_party(self, party):
        return Noise([0.02, 0.01, 0.05]) if party == 1 else Noise()


@pytest.mark.parametrize("state", ["ghz:3", "XZI,ZXZ,IZX"])
def test_source_noise_may_differ_by_party(state):
    options = {"state": state, "source_noise": OnOneParty([0.01] * 3), "shots": 10_000}
    direct, *others = (
        run("toric:4", noise="none", **options, **how).infidelity
        for how in ({"method": "direct"}, {"method": "circuit"}, {"gate_noise": 1e-9})
    )
    assert all(agree(direct, other) for other in others)
