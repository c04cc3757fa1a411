"""`anneal` as users meet it: results, guards, sweeps, stores, circuits and `auto`."""

import dataclasses
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from distill_core import (
    Decoder,
    InputError,
    Noise,
    Problem,
    Task,
    get_code,
    get_decoder,
    get_noise,
    load,
    merge,
    run,
    sweep,
)
from distill_core.sampling import CompiledJob, Job
from distill_core.testing import check_method
from distill_rare import Anneal

pytestmark = pytest.mark.slow

QUICK = {"method": "anneal:sweeps=1,search=512", "seed": 1, "executor": "inline", "rel_error": 0.4}
REPETITION = QUICK | {"code": "repetition:21", "decoder": "bposd", "state": "bell"}


def majority_fails(p, n=21):
    return sum(math.comb(n, w) * p**w * (1 - p) ** (n - w) for w in range(n // 2 + 1, n + 1))


def near(interval, truth):
    """Within twice the reach, which is about four standard deviations."""
    value, low, high = interval
    return value - 2 * (value - low) <= truth <= value + 2 * (high - value)


def agree(first, second):
    return abs(first.value - second.value) <= 1.5 * math.hypot(first.half_width, second.half_width)


def has_note(result, words):
    return any(words in note for note in result.notes)


class Trapped(Decoder):
    """Majority vote on a repetition code, but it gets one light error wrong."""

    version = "1"

    def __init__(self, qubits):
        self.qubits = qubits

    def compile(self, problem):
        n = problem.columns // 2
        trap = problem.checks[:, self.qubits].sum(axis=1).A1 % 2
        checks = problem.checks[:, :n].toarray()
        # Any error with the syndrome, or else its complement, is the lightest.
        solver = np.linalg.inv(np.vstack([checks, np.eye(1, n)])).round().astype(int)[:, :-1] % 2

        def decode(syndromes):
            flips = (syndromes.astype(np.float32) @ solver.T.astype(np.float32)).astype(
                np.uint8
            ) & 1
            flips[(flips.sum(axis=1) > n // 2) ^ (syndromes == trap).all(axis=1)] ^= 1
            return np.hstack([flips, 0 * flips])

        return decode


def test_conformance():
    check_method("anneal")
    check_method("anneal:sweeps=1", code="steane", noise="depolarizing:0.01", rel_error=0.4)


def test_a_sweep_has_one_pass_in_any_order_and_a_store_resumes_and_merges(tmp_path):
    rates = [1e-4, 0.02, 0.003]
    noises = [f"bitflip:{p}" for p in rates]
    results = sweep(**REPETITION, noise=noises, store=tmp_path / "a.db")
    for result, p in zip(results, rates, strict=True):
        assert near(result.logical_error_rate[0], majority_fails(p))
        assert result.infidelity.high < 2 * result.infidelity.low
        assert result.assumption_free_limit > result.infidelity.low
        assert has_note(result, "reach every kind of failure")
    assert results[0].infidelity.high < 1e-35 < results[0].assumption_free_limit
    assert [each.infidelity for each in load(tmp_path / "a.db")] == [r.infidelity for r in results]

    seen = []
    other = run(**REPETITION, noise="bitflip:0.001", store=tmp_path / "a.db", progress=seen.append)
    assert {progress.shots for progress in seen} == {0}
    assert near(other.logical_error_rate[0], majority_fails(0.001))

    alone = run(**REPETITION | {"seed": 2}, noise="bitflip:0.001", store=tmp_path / "b.db")
    merge(tmp_path / "all.db", [tmp_path / "a.db", tmp_path / "b.db", tmp_path / "b.db"])
    (both,) = [each for each in load(tmp_path / "all.db") if each.noise == "bitflip:0.001"]
    assert both.failures == other.failures + alone.failures
    assert both.withdrawn is None


def test_a_light_failure_that_only_counting_finds_is_reported():
    planted = {"code": "repetition:31", "decoder": Trapped([3, 11, 30])}
    planted["method"] = "anneal:sweeps=1,search=1"
    result = run(**REPETITION | planted, noise="bitflip:1e-4")
    assert result.logical_error_rate[0].value == pytest.approx(
        1e-12 * (1 - 1e-4) ** 28, rel=1e-3, abs=0
    )
    assert has_note(result, "failures of weight 3 that the annealed chains missed")
    assert result.infidelity.high == pytest.approx(result.assumption_free_limit)


def test_the_search_finds_a_trap_with_no_help_from_counting():
    planted = {"code": "repetition:15", "decoder": Trapped([3, 4, 5, 6, 7])}
    p = 0.001
    truth = majority_fails(p, 15) + p**5 * (1 - p) ** 10 - p**10 * (1 - p) ** 5
    job = Job(
        get_decoder(planted["decoder"]),
        Problem.of(get_code(planted["code"]), get_noise(f"bitflip:{p}")),
    )
    method = Anneal(sweeps=1, search=64)
    recipe = method.recipe(job)
    stream = recipe.stream("population", 64)
    tally = dataclasses.replace(method.worker(CompiledJob(job))(Task("", stream, 1, 0, 2)), shots=2)
    assert method.estimate(recipe, {stream: tally}).rate.value == pytest.approx(
        truth, rel=0.05, abs=0
    )


def test_what_release_59872c9_annealed_is_marked_and_not_resumed(tmp_path):
    store = shutil.copy(Path(__file__).parent / "data" / "unguarded.db", tmp_path)
    (old,) = load(store)
    assert "unguarded" in old.withdrawn
    # As that release printed it.
    assert old.infidelity == pytest.approx(
        (7.0478562e-39, 6.8476570e-39, 7.0984524e-39), rel=1e-6, abs=0
    )
    seen = []
    options = REPETITION | {"method": "anneal:sweeps=1", "noise": "bitflip:1e-4"}
    new = run(**options, store=store, progress=seen.append)
    assert max(progress.shots for progress in seen) > 0
    assert [(each.infidelity, each.withdrawn) for each in load(store)] == [(new.infidelity, None)]


def test_shots_are_the_errors_decoded():
    result = run(**REPETITION | {"rel_error": None}, noise="bitflip:0.01", shots=80_000)
    assert (result.shots, result.stopped) == (80_000, "shots")
    assert result.infidelity.low <= 2 * majority_fails(0.01) <= result.infidelity.high
    assert has_note(result, "too little for an interval of its own")


def test_a_code_that_never_fails_is_left_to_counting():
    noise = Noise([[0.01, 0, 0]] * 20 + [[0, 0, 0]] * 21)
    options = {"code": "repetition:41", "rel_error": None, "shots": 80_000}
    result = run(**REPETITION | options, noise=noise)
    assert result.infidelity.value == 0 < result.infidelity.high < 1e-4
    assert result.assumption_free_limit is None
    assert has_note(result, "could not start")


def test_discarding_with_many_copies():
    options = QUICK | {"decoder": "detect", "noise": "depolarizing:0.003", "state": "bell"}
    annealed = run("iceberg:14", **options | {"rel_error": None, "shots": 300_000})
    counted = run("iceberg:14", **options | {"method": "direct", "rel_error": 0.03})
    assert annealed.code["k"] == 12
    for figure in ("infidelity", "infidelity_per_copy", "acceptance"):
        assert agree(getattr(annealed, figure), getattr(counted, figure)), figure
    assert annealed.assumption_free_limit is not None


@pytest.mark.parametrize(
    "options",
    [
        {"noise": "erasure:0.01+depolarizing:0.002", "gate_noise": 2e-4},
        {"noise": "depolarizing:0.002", "gate_noise": 5e-4, "decoder": "limit:1,bposd"},
        {"noise": "depolarizing:0.002", "source_noise": "bitflip:0.002", "shots": 3e5},
    ],
)
def test_whole_networks_agree_with_their_circuits(options):
    options = QUICK | {"state": "bell", "decoder": "bposd"} | options
    annealed = run("steane", **options)
    counted = run("steane", **options | {"method": "circuit", "rel_error": 0.1, "shots": None})
    assert annealed.assumption_free_limit is not None
    assert annealed.infidelity.high < 2.5 * annealed.infidelity.low
    assert agree(annealed.infidelity, counted.infidelity)
    assert agree(annealed.acceptance, counted.acceptance)
    assert agree(annealed.copy_errors()["XI"], counted.copy_errors()["XI"])


def test_populations_that_disagree_are_reported():
    problem = Problem.of(get_code("repetition:21"), get_noise("bitflip:0.001"))
    job, method = Job(get_decoder("bposd"), problem), Anneal(sweeps=1, search=1)
    recipe, worker = method.recipe(job), method.worker(CompiledJob(job))
    wanted = {recipe.stream("population", 64): 8, recipe.stream("stratum", 1, key=2): 1 << 17}
    tallies = {
        stream: dataclasses.replace(worker(Task("", stream, 1, 0, shots)), shots=shots)
        for stream, shots in wanted.items()
    }
    assert not method.estimate(recipe, tallies).notes
    for stage in tallies[recipe.stream("population", 64)].records[0]["stages"]:
        stage["log_rate"] += np.log(50)
    estimate = method.estimate(recipe, tallies)
    assert "populations disagree" in estimate.notes[0]
    assert estimate.rate.is_wide


def test_auto_anneals_only_what_strata_cannot_reach():
    options = REPETITION | {"method": "auto", "code": "repetition:33"}
    result = run(**options, noise="bitflip:0.02")
    assert (result.method, result.stopped) == ("anneal", "precision")
    assert near(result.logical_error_rate[0], majority_fails(0.02, 33))
    assert run(**options | {"code": "repetition:21"}, noise="bitflip:0.02").method == "stratified"


@pytest.mark.parametrize("spec", ["anneal:chains=0", "anneal:sweeps=5000", "anneal:search=0"])
def test_options_out_of_range(spec):
    with pytest.raises(InputError, match="out of range"):
        run("steane", method=spec)
