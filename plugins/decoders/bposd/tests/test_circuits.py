"""`bp4` and `bposd` on the faults of circuits."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distill_bposd.circuits import graph, search
from distill_core import Problem, compile_decoder, get_decoder
from distill_core.algebra import independent_rows, pack, unpack, unpack_rows
from oracles import run, seeds


def problem_of(checks, observables, faults, chances, erasures=None):
    return Problem(
        np.array(checks), np.array(observables), faults=np.array(faults),
        fault_probabilities=np.array(chances, float),
        erasures=None if erasures is None else np.array(erasures),
    )  # fmt: skip


def corrections(problem, syndromes, erased=None, decoder="bp4"):
    compiled = compile_decoder(get_decoder(decoder), problem)
    flags = None if erased is None else np.array(erased, np.uint8)
    return compiled.decode(np.array(syndromes, np.uint8), flags).corrections


def random_problem(rng, has_loss):
    """Sectors, equal, unseen and impossible columns, wide faults, and chances from 0 to 1."""
    rows, columns = rng.integers(1, 30), rng.integers(1, 70)
    is_inside = rng.integers(3, size=(rows, 1)) == rng.integers(3, size=columns)
    checks = (rng.random((rows, columns)) < rng.uniform(0.1, 0.5)) & is_inside
    checks[:, rng.integers(columns, size=3)] = checks[:, rng.integers(columns, size=3)]
    faults = rng.random((rng.integers(1, 90), columns)) < rng.uniform(0.5, 2) / columns
    chances = rng.choice([0, 1e-15, 1e-4, 0.01, 0.03, 0.2, 0.5, 0.9, 1], len(faults))
    erasures = rng.random((rng.integers(1, 9), columns)) < 2 / columns if has_loss else None
    return problem_of(checks, rng.random((2, columns)) < 2 / columns, faults, chances, erasures)


@pytest.mark.slow
@settings(max_examples=60)
@given(seeds, st.booleans(), st.sampled_from(["bp4", "bp4:retries=0,iterations=1,order=0"]))
def test_meets_every_possible_syndrome_whatever_the_batch(seed, has_loss, decoder):
    assert_meets_every_syndrome(seed, has_loss, decoder)


def treat_all_as_large(patch):
    """Decisions are then completed, and retries are made on pruned graphs."""
    patch.setattr(graph, "_LARGE_REACH", 0)
    patch.setattr(graph, "_CHECKS_A_STAGE", 3)
    patch.setattr(search, "_PRUNED_FROM", 0)


@pytest.mark.slow
@settings(max_examples=10)
@given(seeds, st.booleans())
def test_so_does_the_search_on_a_large_code(seed, has_loss):
    with pytest.MonkeyPatch.context() as patch:
        treat_all_as_large(patch)
        assert_meets_every_syndrome(seed, has_loss, "bp4")


def assert_meets_every_syndrome(seed, has_loss, decoder):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, has_loss)
    errors = (rng.random((100, problem.columns)) < rng.random((100, 1)) / 3).astype(np.uint8)
    syndromes = errors @ problem.checks.T % 2
    erased = (rng.random((100, problem.flags)) < 0.3).astype(np.uint8) if has_loss else None
    compiled = compile_decoder(get_decoder(decoder), problem)
    found = compiled.decode(syndromes, erased).corrections
    assert np.array_equal(found @ problem.checks.T % 2, syndromes)
    for part in (slice(None, None, -1), slice(7, 8), slice(0)):
        again = compiled.decode(syndromes[part], erased[part] if has_loss else None)
        assert np.array_equal(again.corrections, found[part])
    sampled = compiled.predict(pack(syndromes), pack(erased) if has_loss else None)
    assert not unpack_rows(sampled.failed, 100).any()
    assert np.array_equal(unpack(sampled.flips, 100), found @ problem.observables.T % 2)


@pytest.mark.parametrize("observables", [[[1, 0, 0]], [[1, 0, 1]]])
def test_an_impossible_syndrome_is_a_failure(observables):
    checks = [[1, 1, 0], [1, 1, 0], [0, 0, 1], [0, 0, 0]]
    problem = problem_of(checks, observables, np.eye(3), [0.1, 0.2, 0.1])
    syndromes = np.array([[1, 1, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1]], np.uint8)
    assert len(independent_rows(np.array(checks, np.uint8))) == 2
    failed = compile_decoder(get_decoder("bp4"), problem).predict(pack(syndromes)).failed
    assert unpack_rows(failed, 3).tolist() == [0, 1, 1]


def test_the_other_sector_decides_between_equal_columns():
    faults = [[1, 0, 0], [0, 1, 1], [0, 0, 1]]
    problem = problem_of([[1, 1, 0], [0, 0, 1]], [[0, 1, 0]], faults, [0.01, 0.002, 0.01])
    assert corrections(problem, [[1, 0], [0, 1], [1, 1]]).tolist() == [
        faults[0],
        faults[2],
        faults[1],
    ]


def test_a_column_that_no_check_sees_comes_with_its_fault():
    problem = problem_of([[1, 0]], [[0, 1]], [[1, 1], [1, 0]], [0.01, 0.001])
    assert corrections(problem, [[1], [0]]).tolist() == [[1, 1], [0, 0]]


def test_a_last_resort_is_taken_only_when_nothing_else_will_do():
    checks = np.zeros((4, 5), int)
    checks[:3, :3] = np.eye(3)
    checks[:3, 3] = checks[3, 4] = 1
    problem = problem_of(checks, [[0, 0, 0, 1, 1]], np.eye(5), [1e-3] * 3 + [1e-15] * 2)
    assert corrections(problem, [[1, 1, 1, 0], [1, 1, 1, 1]]).tolist() == [
        [1, 1, 1, 0, 0],
        [1, 1, 1, 0, 1],
    ]


def test_a_likely_fault_is_assumed():
    problem = problem_of([[1, 1]], [[1, 0]], np.eye(2), [0.9, 0.8])
    assert corrections(problem, [[0], [1]]).tolist() == [[1, 1], [1, 0]]


@pytest.mark.parametrize("seed", range(3))
def test_near_maximum_likelihood(seed):
    """Against enumeration of all 2^14 sets of faults on two small repetition codes."""
    rng = np.random.default_rng(seed)
    line = np.eye(3, 4, dtype=int) + np.eye(3, 4, 1, dtype=int)
    one = np.eye(8, dtype=int)
    faults = np.vstack([one, one[[0, 1, 2, 3, 0, 3]] + one[[4, 5, 6, 7, 5, 6]]])
    chances = rng.uniform(0.002, 0.02, 14)
    problem = problem_of(np.kron(np.eye(2), line), one[[0, 4]], faults, chances)
    sets = np.array(list(itertools.product([0, 1], repeat=14)))
    errors = sets @ faults % 2
    table = np.zeros((64, 4))
    cells = [m @ errors.T % 2 for m in (problem.checks, problem.observables)]
    np.add.at(
        table,
        tuple((1 << np.arange(len(cell))) @ cell for cell in cells),
        np.where(sets, chances, 1 - chances).prod(axis=1),
    )

    def failure(decoder):
        found = corrections(problem, np.arange(64)[:, None] >> np.arange(6) & 1, decoder=decoder)
        return 1 - table[np.arange(64), found @ problem.observables.T % 2 @ [1, 2]].sum()

    assert failure("bp4") < 1.1 * (1 - table.max(axis=1).sum()) < failure("bposd")


@pytest.mark.parametrize("decoder", ["bp4", "bposd"])
def test_loss_below_the_distance_is_always_corrected(decoder):
    line = np.eye(6, 7, dtype=int) + np.eye(6, 7, 1, dtype=int)
    # Nothing but loss flips the last three columns.
    problem = problem_of(line, np.eye(1, 7), np.eye(4, 7), [0.01] * 4, np.eye(7))
    rng = np.random.default_rng(0)
    erased = (rng.permuted(np.tile(np.arange(7), (300, 1)), axis=1) < 5).astype(np.uint8)
    errors = erased & rng.integers(2, size=erased.shape)
    assert np.array_equal(corrections(problem, errors @ line.T % 2, erased, decoder), errors)


@pytest.mark.parametrize("decoder", ["bp4", "bposd"])
def test_an_erased_column_is_preferred_to_an_equal_one(decoder):
    erasures = [[0, 1, 0], [0, 1, 1]]
    problem = problem_of([[1, 1, 0]], [[0, 1, 0]], [[1, 0, 0]], [0.01], erasures)
    found = corrections(problem, [[1]] * 4, [[0, 0], [1, 0], [0, 1], [1, 1]], decoder)
    assert found.tolist() == [[1, 0, 0]] + [[0, 1, 0]] * 3


@pytest.mark.parametrize(
    ("code", "rival"), [("toric:3", "mwpm"), ("steane", "bposd"), ("five-qubit", "bposd")]
)
def test_no_worse_than_a_rival_on_a_network(code, rival):
    options = {"state": "bell", "noise": "depolarizing:0.01", "gate_noise": 0.002, "rounds": 3}
    ours, theirs = (
        run(code, decoder=decoder, shots=6000, seed=1, **options).infidelity
        for decoder in ("bp4", rival)
    )
    assert ours.value < theirs.high


@pytest.mark.parametrize("decoder", ["bposd", "bp4", "mwpm"])
def test_a_certain_fault_beside_an_equal_one_and_a_loss(decoder):
    problem = Problem(
        [[1, 1, 1]], [[1, 0, 0]], faults=np.eye(3), fault_probabilities=np.array([1, 0.1, 0]),
        erasures=[[0, 0, 1]], flag_probabilities=np.array([0.1]),
    )  # fmt: skip
    syndromes, erased = np.array([[[1], [0], [0]], [[0], [0], [1]]], np.uint8)
    answer = compile_decoder(get_decoder(decoder), problem).decode(syndromes, erased)
    assert answer.corrections.tolist() == [[1, 0, 0], [1, 1, 0], [1, 0, 1]]
