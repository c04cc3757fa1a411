import numpy as np
import pytest

from distill_core import Noise, Problem, compile_decoder, get_code, get_decoder
from distill_core.algebra import pack, unpack_rows
from distill_core.testing import check_decoder
from oracles import run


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
