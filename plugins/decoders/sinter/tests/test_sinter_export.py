"""Our decoders, as sinter uses them."""

import pickle
from collections import Counter

import numpy as np
import pytest
import sinter
import stim
from hypothesis import given
from hypothesis import strategies as st

import distill_core
import distill_sinter
from distill_core import InputError, get_decoder
from distill_sinter.models import problem_of
from oracles import run, seeds


def memory(kind, distance, p=0.005, rounds=None):
    return stim.Circuit.generated(
        kind, distance=distance, rounds=rounds or distance, after_clifford_depolarization=p,
        before_measure_flip_probability=p, after_reset_flip_probability=p,
        before_round_data_depolarization=p,
    )  # fmt: skip


def predictions(decoder, dem, events):
    compiled = decoder.compile_decoder_for_dem(dem=dem)
    return compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)


def effects_by_stim(dem):
    """For each set of targets, the product of 1 - 2p over its errors."""
    biases = {}
    for error in dem.flattened():
        if error.type == "error":
            counts = Counter(str(t) for t in error.targets_copy() if not t.is_separator())
            if key := frozenset(target for target, times in counts.items() if times % 2):
                biases[key] = biases.get(key, 1) * (1 - 2 * error.args_copy()[0])
    return {key: bias for key, bias in biases.items() if bias != 1}


def effects_of(problem):
    detectors, flips = (
        (problem.faults @ m.T).toarray() % 2 for m in (problem.checks, problem.observables)
    )
    biases = {}
    for seen, flipped, p in zip(detectors, flips, problem.fault_probabilities, strict=True):
        targets = [f"D{d}" for d in np.flatnonzero(seen)]
        if key := frozenset(targets + [f"L{k}" for k in np.flatnonzero(flipped)]):
            biases[key] = biases.get(key, 1) * (1 - 2 * p)
    return biases


@given(seeds, st.integers(1, 12))
def test_any_model_keeps_its_errors(seed, detectors):
    rng = np.random.default_rng(seed)

    def part():
        targets = [f"D{d}" for d in rng.integers(detectors, size=rng.integers(1, 4))]
        return " ".join(targets + [f"L{k}" for k in rng.choice([0, 1, 70], rng.integers(2))])

    errors = [
        f"error[tag]({rng.choice([0, 0.01, 0.2, 0.7])}) "
        + " ^ ".join(part() for _ in range(rng.integers(1, 3)))
        for _ in range(rng.integers(25))
    ]
    dem = stim.DetectorErrorModel("\n".join(["repeat 3 {", *errors, "shift_detectors 2", "}"]))
    problem = problem_of(dem)
    assert effects_of(problem) == pytest.approx(effects_by_stim(dem))
    assert (problem.faults.getnnz(axis=1) <= 2).all()
    decomposed = effects_of(problem_of(dem, as_decomposed=True))
    assert decomposed == pytest.approx(effects_by_stim(dem))


@pytest.mark.parametrize("decomposed", [False, True])
@pytest.mark.parametrize(("distance", "rounds"), [(3, 3), (3, 30), (4, 4), (5, 5)])
def test_finds_the_sectors_of_a_surface_code(distance, rounds, decomposed):
    circuit = memory("surface_code:rotated_memory_z", distance, rounds=rounds)
    dem = circuit.detector_error_model(decompose_errors=decomposed)
    assert ("repeat" in str(dem)) == (rounds == 30)
    kinds = {d: (x + y) % 4 for d, (x, y, _) in dem.get_detector_coordinates().items()}
    sectors = problem_of(dem).sectors()
    assert sorted(sorted({kinds[d] for d in checks}) for checks, _ in sectors) == [[0], [2]]


@pytest.mark.parametrize("code", ["steane", "toric:3"])
def test_finds_the_sectors_of_a_network(code):
    circuit = distill_core.circuit(code, gate_noise=0.001, rounds=3, noise="depolarizing:0.01")
    problem = problem_of(
        stim.Circuit(circuit).detector_error_model(approximate_disjoint_errors=True)
    )
    first, second = (len(checks) for checks, _ in problem.sectors())
    assert 0.8 < first / second < 1.25


@pytest.mark.slow
def test_bp4_uses_the_correlation_that_plain_matching_ignores():
    circuit = memory("surface_code:rotated_memory_x", 5, 0.007)
    events, truth = circuit.compile_detector_sampler(seed=1).sample(
        8000, separate_observables=True, bit_packed=True
    )
    dem = circuit.detector_error_model(decompose_errors=True)
    table = pickle.loads(pickle.dumps(distill_sinter.decoders())) | sinter.BUILT_IN_DECODERS
    wrong = {
        name: (predictions(table[name], dem, events) != truth).sum()
        for name in ("bp4", "bposd", "pymatching", "pymatching-correlated")
    }
    # Each count is near 250, and they share their shots: a tenth is about 2 standard deviations.
    assert wrong["bp4"] < 0.9 * wrong["pymatching"]
    assert wrong["bp4"] < 1.15 * wrong["pymatching-correlated"]
    assert wrong["bposd"] < 1.3 * wrong["pymatching"]


@pytest.mark.parametrize("name", ["bp4", "bposd"])
def test_without_sectors_every_single_error_is_corrected(name):
    dem = memory("color_code:memory_xyz", 5, 1e-4, rounds=2).detector_error_model()
    problem = problem_of(dem)
    assert len(problem.sectors()) == 1
    events, truth = (
        np.packbits((problem.faults @ m.T).toarray() % 2, axis=1, bitorder="little")
        for m in (problem.checks, problem.observables)
    )
    assert np.array_equal(predictions(distill_sinter.decoders()[name], dem, events), truth)


@pytest.mark.parametrize(
    "name", ["bp4", "bposd", "bposd:engine=ldpc", "mwpm", "mwpm:correlated=true", "ml", "lookup"]
)
@pytest.mark.parametrize("shots", [0, 3])
@pytest.mark.parametrize(
    "model", ["", "error(0.1) L0", "error(0.1) D0", "detector D9\nlogical_observable L9"]
)
def test_degenerate_models(model, shots, name):
    dem = stim.DetectorErrorModel(model)
    events, flips, _ = dem.compile_sampler(seed=1).sample(shots, bit_packed=True)
    found = predictions(distill_sinter.decoders(name)[name], dem, events)
    assert found.shape == flips.shape
    assert not found.any()


@pytest.mark.parametrize("name", ["bp4", "bposd", "bposd:engine=ldpc", "mwpm", "ml"])
@pytest.mark.parametrize(
    ("model", "best"),
    [
        ("error(1) D0 L0\nerror(0.1) D0", [1, 1]),
        ("error(1) D0\nerror(0.1) D0 L0", [1, 0]),
        ("error(0.9) D0 L0\nerror(0.8) D0", [1, 1]),
        ("error(0.8) D0 L0\nerror(0.1) D0", [0, 1]),
        ("error(1) L0\nerror(0.1) D0", [1, 1]),
    ],
)
def test_errors_that_are_certain_or_likely(model, best, name):
    """`best` is the likelier flip without the detector, and with it."""
    events = np.array([[0], [1]], np.uint8)
    found = predictions(distill_sinter.decoders(name)[name], stim.DetectorErrorModel(model), events)
    assert found.ravel().tolist() == best


@pytest.mark.parametrize(
    ("name", "rival"), [("mwpm", "pymatching"), ("mwpm:correlated=true", "pymatching-correlated")]
)
def test_matching_takes_the_models_own_decomposition(name, rival):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=3,
        before_round_data_depolarization=0.02, before_measure_flip_probability=0.02,
    )  # fmt: skip
    dem = circuit.detector_error_model(decompose_errors=True)
    events, truth, _ = dem.compile_sampler(seed=1).sample(20_000, bit_packed=True)
    ours, theirs = (
        (predictions(decoder, dem, events) != truth).mean()
        for decoder in (distill_sinter.decoders(name)[name], sinter.BUILT_IN_DECODERS[rival])
    )
    assert 0.025 < theirs < 0.045
    assert ours == pytest.approx(theirs, rel=0.05)  # the shots are the same, so only ties differ


def test_predict_observables_warns_of_discards():
    dem = stim.DetectorErrorModel("error(0.1) D0 L0\nerror(0.1) D1 L1")
    events = np.array([[0, 0], [1, 0], [1, 1]], bool)
    spec = "limit:weight=1,decoder=mwpm"
    with pytest.warns(UserWarning, match="would discard 1 of these 3 shots"):
        found = sinter.predict_observables(
            dem=dem, dets=events, decoder=spec, custom_decoders=distill_sinter.decoders(spec)
        )
    assert np.array_equal(found, events)


@pytest.mark.slow
def test_sinter_collects_with_them():
    task = sinter.Task(circuit=memory("repetition_code:memory", 5, 0.03))
    (stats,) = sinter.collect(
        num_workers=1, tasks=[task], decoders=["bp4"], max_shots=2000,
        custom_decoders=distill_sinter.decoders(),
    )  # fmt: skip
    # Matching fails 3.3% of shots, and no decoding 25%. The band is 6 standard deviations.
    assert 0.009 < stats.errors / stats.shots < 0.06


def test_discards_reach_sinter_and_come_back():
    dem = stim.DetectorErrorModel("error(0.1) D0 L0")
    detect = distill_sinter.decoders("detect")["detect"]
    assert predictions(detect, dem, np.array([[0], [1]], np.uint8)).tolist() == [[0, 0], [0, 1]]
    assert get_decoder("sinter:pymatching,discards=true").discards
    options = {"state": "bell", "gate_noise": 0.002, "noise": "depolarizing:0.01", "shots": 3000}
    through, direct = (run("iceberg:4", decoder=each, **options) for each in (detect, "detect"))
    assert through.acceptance.value == direct.acceptance.value < 0.9


def test_refusals():
    with pytest.raises(InputError, match="bp4"):
        distill_sinter.decoders("bp5")
    dem = stim.DetectorErrorModel("error(0.1) D0 D1 D2")
    with pytest.raises(InputError, match="two checks"):
        distill_sinter.decoders("mwpm")["mwpm"].compile_decoder_for_dem(dem=dem)
    with pytest.raises(InputError, match="shape"):
        predictions(distill_sinter.decoders()["bp4"], dem, np.zeros((1, 3), np.uint8))
