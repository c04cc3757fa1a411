import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distill_core import Noise, Problem, get_decoder
from distill_core.testing import check_decoder
from oracles import (
    all_errors,
    anticommute,
    best_failure_rate,
    enumerated_rate,
    random_code,
    run,
    seeds,
)


@pytest.mark.parametrize("noise", [None, "erasure:0.2+biased:0.1,eta=10"])
def test_conforms(noise):
    check_decoder("ml", noise=noise)


@pytest.mark.slow
@given(seeds, st.integers(3, 6), st.integers(1, 2))
def test_no_decoder_is_better(seed, n, k):
    code, noise = random_code(n, k, seed), Noise(np.random.default_rng(seed).random((n, 3)) / 3)
    errors, chances = all_errors(noise.paulis)
    best = best_failure_rate(
        anticommute(errors, code.checks), anticommute(errors, code.basis), chances
    )
    assert enumerated_rate(code, noise, "ml") == pytest.approx(best)
    assert run(code, state="bell", noise=noise, decoder="ml").logical_error_rate[
        0
    ].value == pytest.approx(best)


def test_thirteen_qubits():
    code = random_code(13, 3, 0)
    ml, lookup = (
        run(code, state="bell", decoder=d, noise="biased:0.1,eta=5") for d in ("ml", "lookup")
    )
    assert ml.method == "exact"
    assert ml.logical_error_rate[0].value < lookup.logical_error_rate[0].value


def test_refuses_flags_in_a_circuit():
    one = np.eye(1)
    lossy = Problem(one, one, faults=one, fault_probabilities=np.array([0.1]), erasures=one)
    assert "erasure flags" in get_decoder("ml").refusal(lossy)
