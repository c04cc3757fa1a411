import os
import subprocess
import sys

import ldpc
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distill_core import Code, Noise, Problem, compile_decoder, get_code, get_decoder
from distill_core.testing import check_decoder
from oracles import random_code, run, seeds

CODES = ["steane", "shor", "toric:2", "surface:5", "bb72", "XXXX,ZZZZ,IIII", "ZII,IZZ", "III"]


@pytest.mark.parametrize(
    ("decoder", "noise"),
    [
        *(
            (d, n)
            for d in ("bposd", "bp4")
            for n in (None, "dephasing:0.1", "depolarizing:0.9", "erasure:0.3+bitflip:0.05")
        ),
        ("bposd:order=0,iterations=1", None),
        ("bp4:retries=0", None),
        ("bposd:engine=ldpc,order=50", None),
    ],
)
def test_conforms(decoder, noise):
    check_decoder(decoder, CODES, noise)


@pytest.mark.slow
@given(seeds, st.integers(3, 70))
def test_bp4_meets_the_syndromes_of_any_code(seed, n):
    rng = np.random.default_rng(seed)
    check_decoder(
        "bp4:retries=2,iterations=4", [random_code(n, 2, seed)], Noise(rng.random((n, 3)) ** 3 / 3)
    )


def test_same_corrections_as_ldpc_on_a_tree():
    """Unscaled min-sum is exact on a tree, so both must find the one likeliest error."""
    rng = np.random.default_rng(0)
    checks = np.eye(14, 15, dtype=np.uint8) | np.eye(14, 15, 1, dtype=np.uint8)
    rates = rng.uniform(0.05, 0.2, 15)
    problem = Problem.of(Code.css(checks[:0], checks), Noise(np.outer(rates, [1, 0, 0])))
    syndromes = ((rng.random((300, 15)) < rates) @ checks.T % 2).astype(np.uint8)
    theirs = ldpc.BpDecoder(
        checks,
        error_channel=rates.tolist(),
        bp_method="ms",
        max_iter=50,
        input_vector_type="syndrome",
    )
    ours = compile_decoder(get_decoder("bposd:scaling=1"), problem).decode(syndromes).corrections
    assert np.array_equal(ours[:, :15], [theirs.decode(syndrome) for syndrome in syndromes])


@pytest.mark.slow
@pytest.mark.parametrize("order", [0, 7])
def test_fails_no_more_often_than_ldpc(order):
    ours, theirs = (
        run(
            "bb72",
            decoder=f"bposd:order={order},engine={engine}",
            noise="depolarizing:0.07",
            shots=10_000,
        )
        for engine in ("numba", "ldpc")
    )
    # Ours gives ordered statistics better beliefs, which is worth up to a tenth here.
    assert 0.85 < ours.infidelity.value / theirs.infidelity.value < 1.05


@pytest.mark.slow
@pytest.mark.parametrize(
    "noise", ["depolarizing:0.05", "biased:0.1,eta=20", "pauli:py=0.1,px=0.001"]
)
@pytest.mark.parametrize("code", ["five-qubit", "steane", "shor", "surface:3", "surface:4"])
def test_bp4_is_near_maximum_likelihood(code, noise):
    ours, best = (
        run(code, decoder=d, noise=noise).logical_error_rate[0].value for d in ("bp4", "ml")
    )
    assert best * (1 - 1e-9) <= ours <= 1.25 * best


@pytest.mark.parametrize("code", ["steane", "surface:3", "repetition:7"])
def test_bposd_is_near_maximum_likelihood_under_bit_flips(code):
    ours, best = (
        run(code, decoder=d, noise="bitflip:0.05").logical_error_rate[0].value
        for d in ("bposd", "ml")
    )
    assert ours == pytest.approx(best, rel=0.05)


def test_bp4_on_the_gross_code():
    result = run("bb144", noise="depolarizing:0.06", shots=200_000)
    assert result.decoder == "bp4"
    assert result.logical_error_rate[0].high < 8.8e-4  # what plain retries reach


@pytest.mark.slow
def test_bp4_corrects_nearly_all_light_parts_of_logical_operators():
    """These set the rate at low noise, and no test at high noise sees them.

    The gross code has 3.0e6 such errors of weight 5. At p = 0.003, failing on one in 10,000 adds a
    sixth to the rate that no decoder can avoid, from errors of weight 6.
    """
    problem, rng = Problem.of(get_code("bb144"), Noise([0.001] * 3)), np.random.default_rng(0)

    def left_by(decoder, errors):
        decode = compile_decoder(get_decoder(decoder), problem).decode
        left = errors ^ decode(errors @ problem.checks.T % 2).corrections
        return left[(left @ problem.observables.T % 2).any(axis=1)]

    left = left_by("bposd", (rng.random((60_000, 288), np.float32) < 0.045).astype(np.uint8))
    logicals = np.nonzero(left[left.sum(axis=1) == 12])[1].reshape(-1, 12)
    assert len(logicals) > 100
    errors = np.zeros((100_000, 288), np.uint8)
    np.put_along_axis(errors, rng.permuted(rng.choice(logicals, 100_000), axis=1)[:, :5], 1, 1)
    assert len(left_by("bp4", errors)) <= 14  # about 5 are expected


@pytest.mark.parametrize("decoder", ["bposd", "bp4"])
def test_an_answer_does_not_depend_on_its_batch(decoder):
    problem, rng = Problem.of(get_code("bb144"), Noise([0.03] * 3)), np.random.default_rng(0)
    syndromes = (problem.checks @ (rng.random((288, 1000)) < 0.04) % 2).T.astype(np.uint8)
    decode = compile_decoder(get_decoder(decoder), problem).decode
    together = decode(syndromes).corrections
    for shots in (rng.permutation(1000)[:333], [5]):
        assert np.array_equal(decode(syndromes[shots]).corrections, together[shots])


@pytest.mark.slow
def test_kernels_run_with_nowhere_to_cache(tmp_path):
    (tmp_path / "file").touch()
    nowhere = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserWideCacheLocator",
        "XDG_CACHE_HOME": str(tmp_path / "file"),
    }
    script = (
        "import numpy as np; from distill_bposd import shots;"
        "print(shots.take_rows(np.array([[5], [7]], np.uint64), np.array([1, 0])),"
        " shots._transpose.stats.cache_path)"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | nowhere).strip()
        == b"[[7 5]] None"
    )
