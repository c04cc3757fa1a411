"""The method `extrapolate`, against closed forms and counts."""

import numpy as np
import pytest
import stim
from scipy.sparse import csr_matrix
from scipy.stats import binom

from distill_core import (
    Decoder,
    InputError,
    Network,
    Problem,
    Step,
    Tally,
    Task,
    get_decoder,
    load,
    run,
)
from distill_core.sampling import CompiledJob, Job, Target
from distill_rare import Extrapolate

SURFACE = {
    "code": "surface:3", "decoder": "mwpm", "state": "bell", "noise": "depolarizing:1e-4",
    "gate_noise": 4e-5, "rounds": 3, "seed": 1, "executor": "inline",
}  # fmt: skip


class Rule(Decoder):
    """Sees every flip, and leaves the observable wrong wherever its rule says so."""

    def __init__(self, fails):
        self.fails = fails

    def compile(self, problem):
        def decode(syndromes):
            corrections = np.zeros((len(syndromes), problem.columns), np.uint8)
            corrections[:, :-1], corrections[:, -1] = syndromes, self.fails(syndromes)
            return corrections

        return decode


def job_of(chances, fails):
    """Independent flips, each with a detector of its own."""
    n = len(chances)
    text = "".join(f"X_ERROR({p}) {q}\nM {q}\nDETECTOR rec[-1]\n" for q, p in enumerate(chances))
    text = str(stim.Circuit(f"{text}M {n}\nOBSERVABLE_INCLUDE(0) rec[-1]"))
    columns = csr_matrix(np.eye(n + 1, dtype=np.uint8))
    problem = Problem(
        columns[:n], columns[n:], faults=columns, fault_probabilities=np.append(chances, 0.1)
    )
    step = Step(problem, list(range(n)), [], [n], csr_matrix(np.ones((1, 1), np.uint8)))
    return Job(get_decoder(Rule(fails)), None, Network(text, [step], 1, 1))


def estimate_of(job, method=None, task_size=10**9, most_shots=100_000):
    method = method or Extrapolate()
    recipe, worker, tallies = method.recipe(job), method.worker(CompiledJob(job)), {}
    while requests := method.requests(recipe, tallies, Target(0.0, most_shots)):
        for stream, shots, *_ in requests:
            total = tallies.setdefault(stream, Tally())
            end = total.shots + shots
            while total.shots < end:
                stop = min(end, total.shots + task_size)
                tally = worker(Task("", stream, 1, total.shots, stop))
                tally.shots = stop - total.shots
                total.add(tally)
    return method.estimate(recipe, tallies)


def heavy(least):
    return lambda flips: flips.sum(axis=1) >= least


@pytest.mark.parametrize(("least", "chance"), [(2, 1e-4), (12, 0.06)])
def test_the_range_holds_a_binomial_tail(least, chance):
    estimate = estimate_of(job_of([chance] * 40, heavy(least)))
    assert estimate.rate.low < binom.sf(least - 1, 40, chance) < estimate.rate.high
    assert estimate.rate.high < 30 * estimate.rate.low
    assert estimate.assumption_free.rate.high > 20 * estimate.rate.value


@pytest.mark.slow
def test_failures_that_more_faults_undo_are_made_up_for():
    """With any of the last ten flips it takes four of the others to fail, and not three."""

    def fails(flips):
        return flips[:, :20].sum(axis=1) >= 3 + flips[:, 20:].any(axis=1)

    rate = estimate_of(job_of([2e-3] * 20 + [0.01] * 10, fails), Extrapolate(descents=24)).rate
    none = 0.99**10
    truth = none * binom.sf(2, 20, 2e-3) + (1 - none) * binom.sf(3, 20, 2e-3)
    assert rate.value == pytest.approx(truth, rel=0.4)


@pytest.mark.slow
def test_a_light_trap_that_raised_noise_hides_is_found():
    def fails(flips):
        return (flips[:, 0] == 1) | (flips.sum(axis=1) >= 8)

    estimate = estimate_of(job_of([1e-7] + [2e-3] * 40, fails))
    assert estimate.rate.value == pytest.approx(1e-7, rel=0.01)
    assert estimate.rate.high == estimate.assumption_free.rate.high
    assert any("light failures" in note for note in estimate.notes)


def test_a_decoder_that_never_fails_leaves_the_limit_from_counting():
    estimate = estimate_of(job_of([1e-3] * 4, heavy(5)), most_shots=20_000)
    assert (estimate.rate.value, estimate.assumption, estimate.shots) == (0, "", 20_000)


def test_the_estimate_does_not_depend_on_how_tasks_are_cut():
    job, method = job_of([1e-3] * 20, heavy(3)), Extrapolate(descents=4)
    assert estimate_of(job, method).rate == estimate_of(job, method, task_size=99).rate


@pytest.mark.slow
def test_a_network_is_estimated_beside_its_limit_and_stored(tmp_path):
    result = run(**SURFACE, method="extrapolate", store=tmp_path / "counts.db")
    counted = run(**SURFACE, method="circuit", shots=500_000).infidelity
    assert result.infidelity.low < counted.high
    assert counted.low < result.infidelity.high
    assert result.infidelity.high < result.assumption_free_limit
    assert any(note.startswith("This is an estimate") for note in result.notes)
    (loaded,) = load(tmp_path / "counts.db")
    assert loaded.infidelity == pytest.approx(result.infidelity)


def test_common_failures_are_counted():
    result = run(**SURFACE | {"gate_noise": 5e-3}, method="extrapolate")
    assert (result.stopped, result.assumption_free_limit) == ("precision", None)


def test_perfect_gates_are_annealed():
    options = SURFACE | {"gate_noise": None, "rounds": 1}
    assert run(**options, method="extrapolate", shots=2000).method == "anneal"


def test_auto_names_it_only_when_it_could_not_resolve_a_circuit():
    def names_it(**changes):
        result = run(**SURFACE | changes, shots=2000, rel_error=0.1)
        assert result.method != "extrapolate"
        return any("--method extrapolate" in note for note in result.notes)

    assert names_it()
    assert not names_it(gate_noise=5e-3)
    assert not names_it(gate_noise=None, rounds=1, code="surface:7")


def test_too_few_descents_are_refused():
    with pytest.raises(InputError, match="descents = 3 is out of range"):
        Extrapolate(descents=3)
