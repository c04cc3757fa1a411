"""What a decoder is told of a circuit's noise."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distill_core import (
    InputError,
    Noise,
    Problem,
    compile_decoder,
    experiment,
    get_code,
    get_decoder,
)
from distill_core.algebra import pack, unpack_rows
from distill_core.protocol import build
from oracles import random_code, run, seeds


def lossy(rate=0.3):
    """Three columns, each with its own check. One flag covers the first two."""
    eye = np.eye(3, dtype=np.uint8)
    return Problem(
        eye,
        eye[:1],
        faults=eye,
        fault_probabilities=np.array([0.01, 0.02, 0.03]),
        erasures=np.array([[1, 1, 0]]),
        flag_probabilities=np.array([rate]),
    )


def test_flags_are_counted_for_both_kinds_of_problem():
    code = get_code("steane")
    assert Problem.of(code, Noise([0.1, 0, 0])).flags == 0
    assert Problem.of(code, Noise(erasure=0.1)).flags == 7
    assert (lossy().flags, lossy().has_erasure) == (1, True)
    assert (lossy().without_flags.flags, lossy().without_flags.has_erasure) == (0, False)


def test_loss_without_its_flag_is_a_random_pauli():
    blind = lossy().without_flags
    faults, chances = blind.faults.toarray()[3:], blind.fault_probabilities[3:]
    found = np.zeros(4)
    for chosen in map(np.array, itertools.product((0, 1), repeat=3)):
        found[chosen @ faults[:, :2] % 2 @ [1, 2]] += np.where(chosen, chances, 1 - chances).prod()
    assert found == pytest.approx([0.7 + 0.075, 0.075, 0.075, 0.075])
    assert lossy().priors == pytest.approx([0.15 + 0.7 * 0.01, 0.15 + 0.7 * 0.02, 0.03])
    assert lossy().column_priors == pytest.approx([0.01, 0.02, 0.03])


def test_erasures_must_fit():
    with pytest.raises(InputError, match="2 columns"):
        Problem(np.eye(3), np.eye(3), erasures=np.eye(2))
    with pytest.raises(InputError, match="for circuits"):
        Problem(np.eye(2), np.eye(2), Noise(), erasures=np.eye(2))


def test_limit_does_not_count_columns_under_a_raised_flag():
    compiled = compile_decoder(get_decoder("limit:weight=0,decoder=lookup"), lossy())
    syndromes = np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]], np.uint8)
    answer = compiled.predict(pack(syndromes), pack(np.array([[1], [0], [1]], np.uint8)))
    assert unpack_rows(answer.discard, 3).tolist() == [0, 1, 1]


def observables_by_detectors(dem):
    """For the parts of errors and for whole errors: which observables each syndrome comes with."""
    of_parts, of_wholes = defaultdict(set), defaultdict(set)
    for error in (each for each in dem if each.type == "error"):
        whole = frozenset()
        for part in error.target_groups():
            names = frozenset(map(str, part))
            whole ^= names
            of_parts[frozenset(name for name in names if name[0] == "D")].add(names)
        of_wholes[frozenset(name for name in whole if name[0] == "D")].add(whole)
    return of_parts, of_wholes


@given(seeds, st.integers(2, 5))
def test_a_dem_gives_equal_detectors_equal_observables(seed, n):
    rng = np.random.default_rng(seed)
    block = Problem.of(random_code(n, 1, seed), Noise(0.1 * rng.random((n, 3))))
    faults = rng.random((12, 2 * n)) < 0.3
    circuit = Problem(block.checks, block.observables, None, faults, 0.1 * rng.random(12))
    for problem in (block, circuit):
        for table in observables_by_detectors(problem.dem):
            assert frozenset() not in table
            assert all(len(variants) == 1 for variants in table.values())


def test_a_dem_keeps_the_likeliest_class_and_not_the_likeliest_error():
    problem = Problem([[1, 1, 1]], [[0, 1, 1]], None, np.eye(3), np.array([0.03, 0.02, 0.02]))
    assert observables_by_detectors(problem.dem)[1] == {
        frozenset(["D0"]): {frozenset(["D0", "L0"])}
    }


@pytest.mark.parametrize("decoder", ["mwpm:correlated=true", "sinter:pymatching"])
def test_matching_on_a_dem_with_uneven_rates(decoder):
    """Two qubits of surface:2 have each syndrome, and one of them is 50 times as noisy."""
    noise = Noise([[p / 3] * 3 for p in (0.001, 0.05, 0.001, 0.001)])
    plain, found = (run("surface:2", noise=noise, decoder=d).infidelity for d in ("mwpm", decoder))
    assert found.value == pytest.approx(plain.value, rel=1e-9)
    assert found.value == pytest.approx(0.007, abs=5e-4)


def test_a_networks_faults_give_the_statistics_of_its_circuit():
    """Heavy loss, so that treating a flag as one more independent fault would show."""
    built = experiment("steane", state="bell", noise="erasure:0.4+depolarizing:0.05")
    network = build(built).network()
    problem, heralds, shots = network.fault_problem(), network.fault_heralds(), 20_000
    assert (len(heralds), network.fault_problem()) == (14, problem)
    rng = np.random.default_rng(0)
    flags = rng.random((shots, problem.flags)) < problem.flag_probabilities
    faults = rng.random((shots, problem.faults.shape[0])) < problem.fault_probabilities
    coins = rng.integers(2, size=(shots, problem.columns))
    errors = (faults @ problem.faults + (flags @ problem.erasures) * coins) % 2
    ours = np.hstack([errors @ problem.checks.T, errors @ problem.observables.T]) % 2
    assert not ours[:, heralds].any()
    ours[:, heralds] = flags
    theirs = network.circuit.compile_detector_sampler(seed=0).sample(shots, append_observables=True)
    pairs = [rows.T.astype(float) @ rows / shots for rows in (ours, theirs)]
    assert pairs[0] == pytest.approx(pairs[1], abs=0.025)  # five standard errors at most
