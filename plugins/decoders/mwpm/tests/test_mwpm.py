import numpy as np
import pymatching
import pytest
from hypothesis import given

from distill_core import Noise, Problem, compile_decoder, get_code, get_decoder
from distill_core.algebra import pack, unpack, unpack_rows
from distill_core.testing import check_decoder
from oracles import run, seeds


@pytest.mark.parametrize(
    ("decoder", "noise"),
    [("mwpm", n) for n in (None, "bitflip:0.1", "depolarizing:1", "erasure:0.2+depolarizing:0.05")]
    + [("mwpm:correlated=true", n) for n in (None, "dephasing:0.1")],
)
def test_conforms(decoder, noise):
    check_decoder(decoder, ["toric:2", "toric:6", "surface:4", "shor"], noise)


def test_matching_is_optimal_on_a_repetition_code_with_uneven_rates():
    noise = Noise([[p, 0, 0] for p in (0.3, 0.01, 0.7, 0.2, 0.05)])
    ours, best = (run("repetition:5", noise=noise, decoder=d).infidelity for d in ("mwpm", "ml"))
    assert ours == pytest.approx(best)


def test_correlation_helps():
    plain, correlated = (
        run("toric:7", noise="depolarizing:0.08", decoder=decoder, shots=20_000).infidelity
        for decoder in ("mwpm", "mwpm:correlated=true")
    )
    assert correlated.high < 0.9 * plain.low


@pytest.mark.parametrize("decoder", ["mwpm", "mwpm:correlated=true"])
def test_an_unmatched_syndrome_is_a_failure(decoder):
    compiled = compile_decoder(
        get_decoder(decoder), Problem.of(get_code("toric:3"), Noise([0.01] * 3))
    )
    assert unpack_rows(
        compiled.predict(pack(np.eye(2, 18, dtype=np.uint8))).failed, 3
    ).tolist() == [1, 1, 0]


@pytest.mark.slow
@given(seeds)
def test_a_circuits_flags_make_their_edges_free(seed):
    """Against PyMatching on a graph that is built for each shot."""
    rng, checks = np.random.default_rng(seed), get_code("surface:5").checks[12:, 25:]
    chances, erasures = 0.2 * rng.random(25), rng.random((10, 25)) < 0.08
    problem = Problem(checks, np.eye(25), None, np.eye(25), chances, erasures=erasures)
    flags = (rng.random((8, 10)) < 0.4).astype(np.uint8)
    syndromes = (rng.random((8, 25)) < 0.2) @ checks.T % 2
    compiled = compile_decoder(get_decoder("mwpm"), problem)
    plain = compiled.decode(syndromes, flags).corrections
    fast = unpack(compiled.predict(pack(syndromes), pack(flags)).flips, 8)
    costs = np.log(1 / np.maximum(problem.column_priors, 1e-300) - 1)
    for syndrome, raised, *ours in zip(syndromes, flags, plain, fast, strict=True):
        weights = np.where(raised @ erasures, 0, costs)
        best = pymatching.Matching.from_check_matrix(checks, weights).decode(syndrome)
        for found in ours:
            assert np.array_equal(checks @ found % 2, syndrome)
            assert weights @ found == pytest.approx(weights @ best, abs=1e-2)


def test_correlated_matching_takes_errors_that_no_check_sees():
    plain, correlated = (
        run("repetition:3", decoder=d).infidelity.value for d in ("mwpm", "mwpm:correlated=true")
    )
    assert correlated == pytest.approx(plain)
