"""The guards of annealing: scarce kinds of failure, the search for light ones, and the floor."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distill_core import Decoder, Noise, Problem, Task, get_code, get_decoder, get_noise, run
from distill_core.sampling import CompiledJob, Job
from distill_rare import Anneal
from distill_rare.curve import Rung, by_weight, floors
from distill_rare.fault_model import FaultModel
from distill_rare.light_failures import LightFailures
from distill_rare.search import find_light_failures

RECTANGLE = "hgp:a=repetition:7,b=repetition:3"
UNEVEN = Noise(
    np.outer(1e-4 * 30 ** np.random.default_rng(1000).random(33), [0.5, 0.5, 1000]) / 1001
)


def job_of(code, decoder, noise):
    return Job(get_decoder(decoder), Problem.of(get_code(code), get_noise(noise)))


def populations(method, job, number, chains):
    recipe = method.recipe(job)
    stream = recipe.stream("deep population" if recipe.data["is_deep"] else "population", chains)
    tally = method.worker(CompiledJob(job))(Task("", stream, 1, 0, number))
    return recipe, {stream: dataclasses.replace(tally, shots=number)}, tally.records


@pytest.fixture(scope="module")
def steane():
    return FaultModel(CompiledJob(job_of("steane", "lookup", "biased:0.05,3")))


def errors_of(faults, sets):
    rows = [sorted(each) + [faults.none] * (faults.none - len(each)) for each in sets]
    return faults.tidy(np.array(rows, np.int32))


SETS = st.lists(st.frozensets(st.integers(0, 8), min_size=1), min_size=1, unique=True)


@given(SETS, SETS)
def test_containment_agrees_with_sets(steane, light, others):
    counts = LightFailures(steane, errors_of(steane, light)).count_within(errors_of(steane, others))
    assert counts.tolist() == [sum(each <= other for each in light) for other in others]


def test_the_sample_around_light_failures_counts_an_error_once(steane):
    light, scale = [{0, 4}, {4, 8}, {2, 4, 8}, {1}], 0.3
    truth = 0.0
    for letters in itertools.product(*([None, *range(3 * q, 3 * q + 3)] for q in range(3))):
        error = set(letters) - {None}
        if any(each <= error for each in light):
            odds = math.prod(scale * steane.odds[fault] for fault in error)
            truth += odds / np.prod(1 + scale * steane.site_odds[:3])
    failures = LightFailures(steane, errors_of(steane, light))
    _, counts, log_unit = failures.draw_containing(scale, 20_000, np.random.default_rng(1))
    assert counts.sum() * math.exp(log_unit) == pytest.approx(truth, rel=0.01)  # 4 deviations
    chances = scale * steane.odds[:-1] / (1 + scale * steane.site_odds[steane.site[:-1]])
    union_bound = sum(chances[list(each)].prod() for each in light)
    assert truth < math.exp(failures.log_bound(scale)) == pytest.approx(union_bound)


class Planted(Decoder):
    """Matching, which adds a logical operator to its answer for one X error."""

    version = "1"

    def __init__(self, trap, logical):
        self.trap, self.logical = trap, logical

    def compile(self, problem):
        import pymatching

        matching = pymatching.Matching(problem.checks)
        syndrome = problem.checks[:, self.trap].sum(axis=1).A1 % 2

        def decode(syndromes):
            corrections = matching.decode_batch(syndromes)
            corrections[np.ix_((syndromes == syndrome).all(axis=1), self.logical)] ^= 1
            return corrections

        return decode


@pytest.mark.slow
def test_a_trap_that_is_not_connected_is_found_as_part_of_a_logical():
    problem = job_of("toric:7", "mwpm", "bitflip:1e-5").problem
    lines = (np.flatnonzero(row[:98]) for row in get_code("toric:7").basis.reshape(4, -1))
    logical = next(line for line in lines if len(line) == 7).tolist()
    trap = next(
        list(each)
        for each in itertools.combinations(logical, 3)
        if (problem.checks[:, each].sum(axis=1).A1 % 2).sum() == 6
    )
    faults = FaultModel(CompiledJob(Job(get_decoder(Planted(trap, logical)), problem)))
    errors = find_light_failures(faults, 4096).errors
    assert errors[faults.weights(errors) < 4, :3].tolist() == [trap]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "noise", "counted"),
    [
        # From benchmarks/rare_coverage.py, which lists the light weights and samples the next.
        ("hgp:a=repetition:13,b=repetition:5", "biased:p=1e-3,eta=100", 6.388e-13),
        (RECTANGLE, "biased:p=1e-3,eta=1000", 6.786e-10),
        (RECTANGLE, UNEVEN, 2.321e-10),
    ],
    ids=["13 by 5", "7 by 3", "uneven"],
)
def test_chains_alone_reach_the_kind_of_failure_that_is_scarce_at_high_noise(code, noise, counted):
    recipe, _, records = populations(
        Anneal(sweeps=1, search=1), job_of(code, "mwpm", noise), 2, 256
    )
    rung = Rung(*recipe.data["rung"])
    mean = np.mean([sum(by_weight(record, rung).values()) for record in records])
    assert counted / 2 < mean < counted * 2  # about three standard errors
    assert 0 < sum(floors(records, rung).values()) < counted * 1.01


@pytest.mark.slow
def test_no_result_lies_under_the_failing_errors_that_were_found():
    method, job = Anneal(sweeps=1), job_of("repetition:5", "lookup", "bitflip:0.001")
    recipe, tallies, records = populations(method, job, 6, 64)
    for record in records:
        for term in [record, *record["further"]]:
            for stage in term["stages"]:
                stage["log_rate"] -= 5
    truth = sum(math.comb(5, w) * 0.001**w * 0.999 ** (5 - w) for w in (3, 4, 5))
    value, low, _ = method.estimate(recipe, tallies).rate
    assert 10 * 0.001**3 * 0.999**2 * (1 - 1e-9) <= low <= value <= truth * (1 + 1e-9)


@pytest.mark.slow
def test_a_circuits_chains_reach_its_scarce_kind_of_failure():
    jobs = []

    class Watching(Anneal):
        def recipe(self, job):
            jobs.append(job)
            return super().recipe(job)

    options = {"state": "bell", "decoder": "bposd", "links": {1: "none"}, "gate_noise": 1e-19}
    noise = "biased:p=1e-5,eta=1000"
    run(RECTANGLE, noise=noise, method=Watching(), shots=1, executor="inline", **options)
    # The gates are so good that only the link's faults matter: two of any, or three of its Z.
    job = CompiledJob(jobs[0])
    faults, listed = FaultModel(job), 0
    for weight, least_odds in ((2, 1e-12), (3, 1e-6)):
        likely = np.flatnonzero(faults.odds[:-1] > least_odds)
        errors = np.array(list(itertools.combinations(likely, weight)), np.int32)
        batch, odds = faults.decode(errors).batch, faults.odds[errors].prod(axis=1)
        listed += job.count([dataclasses.replace(batch, weights=odds)]).failed
    _, _, records = populations(Anneal(sweeps=1, search=1), jobs[0], 2, 256)
    mean = np.mean([sum(by_weight(record, Rung(1, 0)).values()) for record in records])
    assert listed / 2 < mean < listed * 2  # about three standard errors
