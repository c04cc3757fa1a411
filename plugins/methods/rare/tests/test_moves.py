"""The sampler and every move, against the enumerated distribution of a small code's errors."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from distill_core import Noise, Problem, get_code, get_decoder
from distill_core.sampling import CompiledJob, Job
from distill_rare.fault_model import Choices, FaultModel, failing
from distill_rare.ladder import sample
from distill_rare.moves import Shifts, Stabilizers, redraw, redraw_around
from distill_rare.population import Population

# Uneven, with letters that never come, a qubit that can be lost, and one that is mostly flipped.
NOISE = Noise(
    [[0.05, 0.02, 0.1], [0.1, 0, 0.03], [0.8, 0.05, 0.05], [0.04, 0.04, 0.04]], [0.2, 0, 0, 0]
)
SCALE = 0.3


@pytest.fixture(scope="module")
def job():
    return CompiledJob(Job(get_decoder("bp4"), Problem.of(get_code("iceberg:4"), NOISE)))


def distribution(faults):
    """Every error, and its probability at SCALE."""
    options = [[faults.none, *np.flatnonzero(faults.site == site)] for site in range(faults.sites)]
    errors = faults.tidy(np.array(list(itertools.product(*options))))
    odds = faults.odds[errors].prod(axis=1) * SCALE ** faults.weights(errors)
    return errors, odds / odds.sum()


def assert_follow(faults, errors, support, chances):
    def numbers(rows):
        return np.where(rows < faults.none, 1 << rows.astype(np.int64), 0).sum(axis=1)

    seen = (numbers(errors) == numbers(support)[:, None]).sum(axis=1)
    assert seen.sum() == len(errors)
    expected = chances / chances.sum() * len(errors)
    bins = np.where(expected < 5, 0, 1 + np.arange(len(seen)))
    seen, expected = np.bincount(bins, seen), np.bincount(bins, expected)
    assert chisquare(seen[expected > 0], expected[expected > 0]).pvalue > 1e-4


def test_draws_follow_the_scaled_noise(job):
    faults, rng = FaultModel(job), np.random.default_rng(1)
    first = np.zeros(40_000, np.intp)
    errors = faults.draw(faults.hazards(SCALE), first, first + faults.sites, rng)
    assert_follow(faults, errors, *distribution(faults))


@pytest.mark.parametrize("move", ["redraw", "around", "shift", "stabilizer"])
def test_a_move_keeps_the_distribution_of_failing_errors(job, move):
    faults, rng = FaultModel(job), np.random.default_rng(2)
    hazards, shifts = faults.hazards(SCALE), Shifts(faults)
    stabilizers = Stabilizers(faults, job.problem)
    population = Population(faults, sample(faults, SCALE, 40_000, rng), failing)
    before = faults.odds[population.errors].prod(axis=1)
    for _ in range(8):
        errors, supports = population.errors, population.supports()
        if move == "redraw":
            population.take_failing(redraw(faults, errors, hazards, 0.6, rng))
        elif move == "around":
            population.take_failing(redraw_around(faults, errors, supports, hazards, rng), supports)
        elif move == "shift":
            population.take_failing(shifts.propose(errors, rng))
        else:
            population.take(stabilizers.propose(faults, errors, SCALE, rng))
    assert (faults.odds[population.errors].prod(axis=1) != before).mean() > 0.02
    errors, chances = distribution(faults)
    fails = failing(faults.decode(errors).batch, False)
    assert_follow(faults, population.errors, errors[fails], chances[fails])


@given(st.lists(st.tuples(st.integers(0, 5), st.floats(1e-30, 1e3)), min_size=1))
def test_a_choice_stays_within_its_list(members):
    lists, weights = map(np.array, zip(*sorted(members), strict=True))
    asked = np.repeat(lists, 20)
    assert (lists[Choices(lists, weights, 6).draw(asked, np.random.default_rng(0))] == asked).all()
