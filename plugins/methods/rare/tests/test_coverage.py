"""The populations' intervals against exact values, with no help from counted light weights."""

import math

import numpy as np
import pytest

from distill_core import Noise, Problem, Tally, Task, get_code, get_decoder, get_noise, run
from distill_core.sampling import CompiledJob, Job
from distill_rare import Anneal
from distill_rare.curve import Rung, by_weight
from distill_rare.spread import Spread

pytestmark = pytest.mark.slow

METHOD = Anneal(sweeps=1, search=4)  # so small a search leaves most failures to the chains


def job_of(code, decoder, noise):
    return Job(get_decoder(decoder), Problem.of(get_code(code), get_noise(noise)))


def populations(job, number, chains=64):
    stream = METHOD.recipe(job).stream("population", chains)
    return METHOD.worker(CompiledJob(job))(Task("", stream, 1, 0, number)).records


def values(records, job):
    rung = Rung(*METHOD.recipe(job).data["rung"])
    return np.array([sum(by_weight(record, rung).values()) for record in records])


def majority_fails(n, p):
    return sum(math.comb(n, w) * p**w * (1 - p) ** (n - w) for w in range(n // 2 + 1, n + 1))


def test_intervals_cover_a_repetition_code_down_to_1e_20():
    records = populations(job_of("repetition:9", "bposd", "bitflip:0.01"), 90)
    for p in (0.05, 1e-3, 3e-5):
        truth = majority_fails(9, p)
        found = values(records, job_of("repetition:9", "bposd", f"bitflip:{p}"))
        assert found.mean() == pytest.approx(
            truth, rel=4 * found.std() / found.mean() / 90**0.5, abs=0
        )
        intervals = [Spread.of(six, np.ones(6)).interval() for six in found.reshape(15, 6)]
        # At 95%, four misses or more in fifteen have a chance of 0.5%.
        assert sum(low <= truth <= high for _, low, high in intervals) >= 12
        assert np.median([high / low for _, low, high in intervals]) < 2.5
    assert truth < 1e-20


@pytest.mark.parametrize(
    ("code", "decoder", "noise"),
    [
        ("five-qubit", "ml", "depolarizing:1e-11"),
        ("steane", "ml", "erasure:0.01+biased:1e-4,10"),
        ("iceberg:6", "detect", "depolarizing:1e-4"),
        ("steane", "ml", Noise([[0, 0, 1e-5]] * 4 + [[2e-5, 0, 1e-4]] * 2 + [[1, 0, 0]])),
    ],
)
def test_populations_agree_with_enumeration(code, decoder, noise):
    job = job_of(code, decoder, noise)
    exact = run(code, state="bell", decoder=decoder, noise=noise, method="exact", executor="inline")
    truth = exact.logical_error_rate[0].value * exact.acceptance.value**0.5
    found = values(populations(job, 3, 512), job)
    # About four standard errors.
    assert found.mean() == pytest.approx(truth, rel=0.15, abs=0)


def test_one_or_two_populations_give_no_narrow_interval():
    job = job_of("repetition:9", "bposd", "bitflip:0.001")
    recipe, records = METHOD.recipe(job), populations(job, 2)
    for number in (1, 2):
        tallies = {
            recipe.stream("population", 64): Tally(number, failed=99, records=records[:number])
        }
        assert METHOD.estimate(recipe, tallies).rate.is_wide


def test_a_kind_that_no_chain_holds_keeps_an_upper_limit():
    whole = Spread(1e-9, 0.01, 10)
    value, _, high = whole.of_part(Spread(0, 0, 10))
    assert value == 0
    assert 0.03e-9 < high < 0.1e-9
    assert whole.of_part(whole) == whole.interval()


def test_an_unseen_kind_keeps_an_upper_limit_when_every_chain_has_a_listed_weight():
    job = job_of("repetition:9", "bposd", "bitflip:1e-4")
    recipe, worker = METHOD.recipe(job), METHOD.worker(CompiledJob(job))
    wanted = {recipe.stream("listed", weight, key=2): math.comb(9, weight) for weight in range(9)}
    tallies = {}
    for stream, shots in (wanted | {recipe.stream("deep population", 64): 6}).items():
        tallies[stream] = worker(Task("", stream, 1, 0, shots))
        tallies[stream].shots = shots
    estimate = METHOD.estimate(recipe, tallies)
    assert estimate.assumption
    assert estimate.rate.low <= majority_fails(9, 1e-4) <= estimate.rate.high
    assert estimate.probability_of(lambda tally: 0 * tally.failed).high > 0
