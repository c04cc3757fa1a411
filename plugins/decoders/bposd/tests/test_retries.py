"""The stages by which `bp4` improves a doubtful answer on a circuit, each by itself."""

import numpy as np
import pytest
import stim
from hypothesis import given, settings

from distill_bposd.circuits import CircuitSettings, graph, search
from distill_bposd.circuits.attempts import Attempts, Runner, Shots
from distill_bposd.circuits.graph import TYPICAL, CircuitTables, Lists
from distill_bposd.circuits.pruned_retries import PrunedRetries
from distill_bposd.circuits.splicing import splice
from distill_core import Problem, compile_decoder, get_code, get_decoder
from distill_core.algebra import pack_rows, unpack_rows
from oracles import run, seeds

SETTINGS = CircuitSettings(iterations=20, order=7, retries=64, patience=None)
LINE = np.eye(8, 9, dtype=int) + np.eye(8, 9, 1, dtype=int)


def independent(checks, observables, chances):
    chances = np.broadcast_to(chances, checks.shape[1]).astype(float)
    return Problem(checks, observables, faults=np.eye(len(chances)), fault_probabilities=chances)


class Bench:
    """One syndrome of a problem whose columns are all different, in the terms of the kernels."""

    def __init__(self, problem, syndrome):
        self.tables = CircuitTables(problem)
        self.graph, self.runner = self.tables.graph, Runner(self.tables.graph)
        self.variables = self.tables.column_variables
        defects = np.flatnonzero(np.asarray(syndrome)[self.tables.rows]).astype(np.uint32)
        nothing = Lists(np.zeros(2, np.uint32), defects[:0])
        self.shots = Shots(Lists(np.array([0, len(defects)], np.uint32), defects), nothing)
        self.every = np.ones((1, len(self.graph.is_informed)), bool)

    def packed(self, error):
        bits = np.zeros((1, len(error)), np.uint8)
        bits[0, self.variables] = error
        return pack_rows(bits)

    def error(self, answers):
        return unpack_rows(answers)[0, self.variables].tolist()

    def attempt(self, sweeps, **changes):
        attempts = Attempts.at(np.arange(1), self.every, np.arange(1), sweeps)
        decisions, _ = self.runner(self.graph, self.shots, attempts._replace(**changes))
        return self.error(decisions)


@pytest.mark.slow
@settings(max_examples=40)
@given(seeds)
def test_elimination_finishes_an_attempt_with_an_answer_that_meets_the_checks(seed):
    rng = np.random.default_rng(seed)
    # Columns of one check are never ruled out beside a defect, so an answer is always on the list.
    wide = rng.permuted(np.tile(np.arange(70) < 3, (20, 1)), axis=1).T
    checks = np.unique(np.hstack([np.eye(70, dtype=int), wide]), axis=1)
    syndrome = checks @ (rng.random(checks.shape[1]) < 0.1) % 2
    bench = Bench(independent(checks, np.ones((1, checks.shape[1])), 0.05), syndrome)
    found = bench.attempt(1, is_finished=np.ones(1, bool))
    assert np.array_equal(checks @ found % 2, syndrome)


@pytest.mark.slow
def test_elimination_settles_a_tie_on_which_min_sum_wavers():
    """Two defects are joined by either half of a square. The lightest answers have two errors."""
    square = np.eye(4, dtype=int) + np.roll(np.eye(4, dtype=int), 1, axis=0)
    bench = Bench(independent(square, np.eye(1, 4), 0.01), [1, 0, 1, 0])
    assert (square @ bench.attempt(1) % 2).tolist() != [1, 0, 1, 0]
    assert bench.attempt(1, is_finished=np.ones(1, bool)) in ([1, 1, 0, 0], [0, 0, 1, 1])


@pytest.mark.slow
def test_a_hint_leads_to_the_answer_that_has_it_and_is_then_forgotten():
    line, light, heavy = LINE[:4, :5], [1, 1, 0, 0, 0], [0, 0, 1, 1, 1]
    bench = Bench(independent(line, np.eye(1, 5), 0.01), line @ light % 2)
    assert bench.attempt(20, hints=np.array([[bench.variables[3]]], np.int64)) == heavy
    assert bench.attempt(20, is_finished=np.ones(1, bool)) == light


@pytest.mark.slow
@pytest.mark.parametrize(("observables", "faults"), [(np.eye(1, 9), 3), (np.zeros((1, 9)), None)])
def test_the_margin_is_the_extra_cost_of_an_answer_with_other_observables(observables, faults):
    light = np.arange(9) < 3
    bench = Bench(independent(LINE, observables, 0.01), LINE @ light % 2)
    answers = bench.packed(light)
    found = splice(
        bench.tables.weights, bench.graph.first_checks, bench.shots, np.arange(1),
        bench.packed(~light), answers,
    )  # fmt: skip
    assert bench.error(answers) == light.tolist()
    margin = found.margins[0, 0] / TYPICAL
    assert margin > 1000 if faults is None else margin == faults


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_a_part_grows_to_an_error_that_was_not_suspected(seed):
    code, rng = get_code("bb144"), np.random.default_rng(seed)
    checks = np.array([row[:144] for row in code.checks if row[:144].any()])
    error = rng.permutation(144) < 4
    bench = Bench(independent(checks, np.eye(1, 144), 0.001), checks @ error % 2)
    retries, answers = PrunedRetries(bench.tables, bench.runner, SETTINGS), np.zeros((1, 3), "u8")
    one_of_four = bench.variables[error][:1].astype(np.int64)
    assert retries(bench.shots, 0, one_of_four, bench.every[0], answers[0]).all()
    assert bench.error(answers) == error.tolist()


@pytest.mark.slow
def test_pruned_retries_do_nearly_as_well_as_whole_ones(monkeypatch):
    options = {"state": "bell", "noise": "depolarizing:0.05", "gate_noise": 0.002, "rounds": 1}

    def failures(decoder):
        return run(
            "bb72", decoder=decoder, decoding="joint", shots=1000, seed=1, **options
        ).failures

    whole, without = failures("bp4"), failures("bp4:retries=0")
    monkeypatch.setattr(graph, "_LARGE_REACH", 0)
    monkeypatch.setattr(search, "_PRUNED_FROM", 0)
    assert failures("bp4") < (whole + without) / 2 < 0.95 * without


@pytest.mark.slow
def test_answers_on_a_colour_code_are_the_lightest():
    """Min-sum seldom settles here. The lightest answer has at most the seven true faults."""
    circuit = stim.Circuit.generated(
        "color_code:memory_xyz", distance=7, rounds=3, after_clifford_depolarization=1e-3
    )
    errors = [each for each in circuit.detector_error_model().flattened() if each.type == "error"]
    checks = np.zeros((circuit.num_detectors, len(errors)), np.uint8)
    for column, error in enumerate(errors):
        detectors = filter(stim.DemTarget.is_relative_detector_id, error.targets_copy())
        checks[[each.val for each in detectors], column] = 1
    checks = np.unique(checks, axis=1)
    rng, count = np.random.default_rng(0), checks.shape[1]
    faults = rng.integers(count, size=(400, 7))
    syndromes = (checks.T[faults].sum(axis=1) % 2).astype(np.uint8)
    problem = independent(checks, rng.integers(2, size=(8, count)), 1e-3)

    def too_heavy(decoder):
        found = compile_decoder(get_decoder(decoder), problem).decode(syndromes).corrections
        return (found.sum(axis=1) > 7).sum()

    assert too_heavy("bp4") <= 2 < 8 <= too_heavy("bp4:retries=0")
