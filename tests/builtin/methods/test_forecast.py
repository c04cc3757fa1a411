"""When `stratified` and `circuit` give up, against costs that are known in closed form."""

import math

import numpy as np
import pytest
from scipy.stats import binom

from distill_core import Tally, get_method
from distill_core.builtin.methods.forecast import failing_shares, shots_needed
from distill_core.sampling import Key, Recipe, Target

WEIGHTS = np.arange(145)


def shares_of(size, at_15):
    return np.minimum(1, [at_15 * math.comb(w, size) / math.comb(15, size) for w in WEIGHTS])


@pytest.mark.parametrize("size", [3, 6])
def test_heavy_failures_foretell_the_rate_at_light_weights(size):
    chances, shares = binom.pmf(WEIGHTS, 144, 0.01), shares_of(size, 0.02)
    shots = np.where(WEIGHTS <= 15, 20_000, 0)
    failures = np.random.default_rng(1).binomial(shots, shares).astype(float)
    guess = chances @ failing_shares(chances, shots, failures)
    assert guess == pytest.approx(chances @ shares, rel=0.2)


def test_the_shots_needed_give_the_half_width():
    chances, shares = binom.pmf(WEIGHTS, 144, 0.01), shares_of(6, 0.02)
    sizes = np.array([1, 432, 92_664] + [0] * 142)
    needed = shots_needed(chances, sizes, shares, 1e-9)
    assert needed[:3].tolist() == sizes[:3].tolist()
    deviation = np.sqrt((chances**2 * shares / needed)[3:40].sum())
    assert 2 * deviation == pytest.approx(1e-9, rel=0.3)


@pytest.mark.parametrize(
    ("checks", "failures", "gives_up"), [(50, 0, False), (5000, 0, True), (5000, 2, False)]
)
def test_only_a_large_circuit_gives_up_early(checks, failures, gives_up):
    recipe = Recipe((Key("0", "0"),), False, {"checks": checks})
    tallies = {recipe.stream("circuit"): Tally(20_000, 20_000, failures)}
    target = Target(0.1 * failures / 20_000, math.inf)
    assert get_method("circuit").gives_up(recipe, tallies, target) == gives_up
