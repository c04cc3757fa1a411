"""Statistical tests here allow four standard errors, or a p-value of 1e-4."""

import math
import time

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import distill_core
from distill_core import Noise, Problem, Tally, get_code
from distill_core.algebra import packed
from distill_core.builtin.executors import Inline
from distill_core.model import tally
from distill_core.model.noise import outcome_table
from distill_core.sampling.pauli_errors import Strata, sample_block
from oracles import agree, enumerated_rate, random_code, run, seeds

UNEVEN = outcome_table(
    np.array([[0.01, 0.02, 0.2], [0, 0, 0], [0.3, 0.3, 0.4], [0.05, 0, 0.01]]),
    np.array([0.1, 0, 0, 0.02]),
)


def outcomes_of(rows, qubits):
    planes = packed.unpack_rows(rows).reshape(-1, qubits, 64 * rows.shape[1])
    return sum(plane.astype(int) << bit for bit, plane in enumerate(planes))


def follows(outcomes, table, weight=None):
    """Whether the joint outcomes of all qubits fit the product distribution."""
    every = np.indices((8,) * len(table)).reshape(len(table), -1)
    chances = np.take_along_axis(table, every, 1).prod(axis=0)
    if weight is not None:
        chances *= (every > 0).sum(axis=0) == weight
    counts = np.bincount(np.ravel_multi_index(outcomes, (8,) * len(table)), minlength=len(chances))
    expected = chances[chances > 0] / chances.sum() * counts.sum()
    return (
        not counts[chances == 0].any()
        and stats.chisquare(counts[chances > 0], expected).pvalue > 1e-4
    )


def test_sampler_draws_the_joint_distribution():
    rng = np.random.default_rng(0)
    rows = np.hstack([sample_block(UNEVEN, 65536, rng) for _ in range(16)])
    assert follows(outcomes_of(rows, 4), UNEVEN)


def test_sampler_agrees_with_stim_on_weights():
    simulator = stim.FlipSimulator(batch_size=65536, disable_stabilizer_randomization=True, seed=0)
    simulator.do(stim.Circuit(f"DEPOLARIZE1(0.03) {' '.join(map(str, range(144)))}"))
    x, z, *_ = simulator.to_numpy(output_xs=True, output_zs=True)
    table = outcome_table(np.full((144, 3), 0.01), np.zeros(144))
    ours = (outcomes_of(sample_block(table, 65536, np.random.default_rng(0)), 144) > 0).sum(axis=0)
    counts = [np.bincount(np.minimum(weights, 12)) for weights in (ours, (x | z).sum(axis=0))]
    assert stats.chi2_contingency(counts).pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("table", [UNEVEN, np.tile(UNEVEN[0], (4, 1))])
@pytest.mark.parametrize("weight", [2, 3])
def test_strata_are_the_conditional_distributions(table, weight):
    strata, seed = Strata(table), np.random.SeedSequence(0)
    rows = strata.sample(weight, 0, 640_000, seed)
    assert follows(outcomes_of(rows, 4), table, weight)
    assert (strata.sample(weight, 70, 200, seed) == packed.take(rows, 70, 200)).all()
    listed, shares = strata.listed(weight, 0, strata.size(weight))
    outcomes = outcomes_of(listed, 4)[:, : len(shares)]
    chances = np.take_along_axis(table, outcomes, 1).prod(axis=0)
    assert shares * strata.probabilities()[weight] == pytest.approx(chances, rel=1e-12, abs=1e-30)
    assert shares.sum() == pytest.approx(1)


@pytest.mark.slow
@given(seeds, st.integers(3, 6), st.integers(1, 2))
def test_exact_method_against_every_error(seed, n, k):
    rng = np.random.default_rng(seed)
    code, noise = (
        random_code(n, k, seed),
        Noise(rng.random((n, 3)) / 4 * (rng.random((n, 3)) < 0.7)),
    )
    result = run(code, state="XX,ZZ", noise=noise, decoder="lookup", method="exact")
    assert result.logical_error_rate[0].value == pytest.approx(
        enumerated_rate(code, noise, "lookup")
    )


COVERAGE_CASES = {
    "equal links": ("five-qubit", {"noise": "depolarizing:0.05"}, 2000),
    "few failures": ("steane", {"noise": "depolarizing:0.005"}, 3000),
    "unlike links": ("five-qubit", {"links": {1: "depolarizing:0.1", 2: "biased:0.1,eta=9"}}, 1000),
    "much cancels": ("iceberg:4", {"state": "bell", "noise": "depolarizing:0.4"}, 300),
    "harmless errors": ("shor", {"state": "ZII,IXX,IZZ", "noise": "biased:0.1,eta=20"}, 1000),
    "relays": ("steane", {"topology": "chain:correct", "noise": "depolarizing:0.08"}, 1000),
    "discards": ("iceberg:6", {"decoder": "detect", "noise": "depolarizing:0.08"}, 1000),
}


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", "stratified"])
@pytest.mark.parametrize("case", COVERAGE_CASES)
def test_intervals_cover(case, method):
    """At 95% coverage, more than 12 misses in 100 has a probability of 0.0015."""
    code, options, shots = COVERAGE_CASES[case]
    truth = run(code, **options, method="exact")
    results = [run(code, **options, method=method, shots=shots, seed=seed) for seed in range(100)]
    for figure in (
        lambda r: r.infidelity,
        lambda r: r.infidelity_per_copy,
        lambda r: r.logical_error_rate[-1],
        lambda r: r.acceptance,
    ):
        value = figure(truth).value
        assert sum(not f.low - 1e-12 <= value <= f.high + 1e-12 for f in map(figure, results)) <= 12
    if case == "equal links" and method == "direct":  # and they are not needlessly wide
        spread = np.std([result.infidelity.value for result in results])
        assert np.mean([(r.infidelity.high - r.infidelity.low) / 2 for r in results]) < 2.6 * spread


@pytest.mark.slow
def test_intervals_cover_when_sampling_stops_by_itself():
    truth = run("five-qubit").infidelity.value
    found = [
        run("five-qubit", method="direct", rel_error=0.2, seed=s).infidelity for s in range(100)
    ]
    assert sum(not each.low <= truth <= each.high for each in found) <= 12
    assert all(each.half_width <= 0.2 * each.value for each in found)


@pytest.mark.parametrize("method", ["direct", "stratified", "circuit"])
def test_no_failure_seen_is_an_upper_limit(method):
    result = run("toric:9", noise="depolarizing:0.001", method=method, shots=500)
    assert result.shots == 500
    assert result.infidelity.low == 0 < result.infidelity.high
    if method == "direct":
        assert result.logical_error_rate[0] == pytest.approx((0, 0, 1 - 0.025 ** (1 / 500)))


def test_stratified_assumes_nothing_of_a_decoder():
    def deaf_to_one_error(syndromes, problem):
        corrections = good.decode(syndromes).corrections.copy()
        corrections[(corrections.sum(axis=1) == 1) & (corrections[:, 0] == 1)] = 0
        return corrections

    problem = Problem.of(get_code("surface:5"), Noise([1e-7] * 3))
    good = distill_core.compile_decoder(distill_core.get_decoder("mwpm"), problem)
    result = run("surface:5", noise=problem.noise, decoder=deaf_to_one_error, method="stratified")
    assert result.logical_error_rate[0].value == pytest.approx(1e-7, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "decoder", "p"), [("toric:5", "mwpm", 0.02), ("bb144", "bposd", 0.04)]
)
def test_stratified_agrees_with_direct(code, decoder, p):
    direct, stratified = (
        run(code, decoder=decoder, noise=f"depolarizing:{p}", method=method, rel_error=0.06)
        for method in ("direct", "stratified")
    )
    assert agree(direct.infidelity, stratified.infidelity)
    assert agree(direct.infidelity_per_copy, stratified.infidelity_per_copy)
    assert stratified.shots < direct.shots


@pytest.mark.parametrize(
    ("code", "p", "method"),
    [("shor", 0.03, "exact"), ("toric:5", 0.06, "direct"), ("toric:5", 1e-6, "stratified")],
)
def test_auto(code, p, method):
    result = run(code, noise=f"depolarizing:{p}")
    assert result.method == method
    assert result.infidelity.half_width <= 0.1 * result.infidelity.value


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", "stratified", "circuit"])
def test_a_seed_fixes_the_result_for_any_number_of_workers(method):
    options = {"noise": "depolarizing:0.04", "method": method, "shots": 300_001, "seed": 7}
    results = [
        run("toric:4", **options),
        *(distill_core.run("toric:4", **options, workers=w) for w in (1, 3)),
    ]
    assert {result.shots for result in results} == {300_001}
    assert len({(result.infidelity, result.failures) for result in results}) == 1
    assert run("toric:4", **options | {"seed": 8}).infidelity != results[0].infidelity


@pytest.mark.slow
def test_reported_shots_and_seed_repeat_a_run():
    first = distill_core.run("toric:5", noise="depolarizing:0.05")
    again = run("toric:5", noise="depolarizing:0.05", shots=first.shots, seed=first.seed)
    assert again.infidelity == first.infidelity


@pytest.mark.parametrize("method", ["exact", "direct", "stratified", "circuit"])
def test_a_correction_that_misses_its_syndrome_fails(method):
    def idle(syndromes):
        return np.zeros((len(syndromes), 6), np.uint8)

    result = run("repetition:3", decoder=idle, noise="bitflip:0.1", method=method, shots=20_000)
    assert agree(result.logical_error_rate[0], 1 - 0.9**3)
    assert agree(result.infidelity, 1 - 0.9**9 - 0.1**9)


@pytest.mark.slow
def test_a_full_class_table_changes_no_rate(monkeypatch):
    options = {"noise": "depolarizing:0.03", "shots": 20_000, "decoder": "lookup"}
    whole = run("iceberg:30", **options)
    monkeypatch.setattr(tally, "MAX_CLASSES", 2000)
    capped = run("iceberg:30", **options)
    assert capped.logical_error_rate == whole.logical_error_rate
    assert math.isclose(capped.infidelity.value, whole.infidelity.value, rel_tol=1e-3)
    total = Tally()
    total.add(Tally(counts=dict.fromkeys(range(5000), 1)))
    assert len(total.counts) == 2000


def test_time_limit():
    result = run("toric:9", noise="depolarizing:0.001", method="direct", max_seconds=0.2)
    assert result.stopped == "time"
    assert result.shots > 0


def test_tasks_grow_however_slowly_they_come_back():
    class Distant(Inline):
        def collect(self, timeout):
            time.sleep(0.3)
            sizes.extend(task.stop - task.start for task in self._tasks)
            assert len(sizes) < 20
            return super().collect(timeout)

    sizes = []
    assert run("toric:4", shots=20_000, executor=Distant()).shots == sum(sizes)


def test_links_that_share_strata_do_not_narrow_the_interval():
    def with_links(step):
        links = {party: f"depolarizing:{0.001 + party * step}" for party in range(1, 10)}
        return run("toric:5", state="ghz:9", links=links, method="stratified", shots=30_000)

    equal, nearly = with_links(0), with_links(1e-10)
    assert nearly.infidelity == pytest.approx(equal.infidelity, rel=1e-3)
    assert nearly.failures == equal.failures
