import numpy as np
import pytest
from qldpc import codes
from sympy.abc import x, y

from distill_core import InputError, get_code
from distill_core.testing import check_code
from oracles import run


@pytest.mark.parametrize(
    ("spec", "n", "k"),
    [
        ("hgp:hamming:3", 58, 16),
        ("hgp:a=ring:3,b=ring:4", 24, 2),
        ("lifted-product:order=5,a=1+x", 10, 2),
        ("lifted-product:order=7,a=(1+x,x^2,1/x,1,x^3)", 91, 7),
        ("quantum-hamming:4", 15, 7),
        ("golay", 23, 1),
    ],
)
def test_families(spec, n, k):
    code = get_code(spec)
    assert (code.n, code.k) == (n, k)
    check_code(code)


def test_a_classical_code_from_a_file(tmp_path):
    (tmp_path / "h.txt").write_text("1 1 0\n0 1 1")
    assert get_code(f"hgp:{tmp_path / 'h.txt'}").n == 13


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "theirs"),
    [
        ("five-qubit", codes.FiveQubitCode),
        ("steane", codes.SteaneCode),
        ("iceberg:6", lambda: codes.IcebergCode(6)),
        ("surface:3", lambda: codes.SurfaceCode(3)),
        ("toric:3", lambda: codes.ToricCode(3, rotated=False)),
    ],
)
def test_our_small_codes_are_theirs(spec, theirs):
    ours, theirs = (run(code, decoder="ml") for code in (spec, theirs()))
    assert (ours.code["n"], ours.code["k"]) == (theirs.code["n"], theirs.code["k"])
    assert ours.logical_error_rate[0] == pytest.approx(theirs.logical_error_rate[0])


def test_our_gross_code_is_theirs():
    theirs = get_code(codes.BBCode({x: 12, y: 6}, x**3 + y + y**2, y**3 + x + x**2))
    assert np.array_equal(get_code("bb144").checks, theirs.checks)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: codes.BaconShorCode(3), "subsystem"),
        (lambda: codes.FiveQuditCode(3), r"GF\(3\)"),
        (lambda: codes.HammingCode(3), "not a quantum code"),
        (lambda: "hgp:repetition:5000", "past the limit"),
    ],
)
def test_refusals(make, cause):
    with pytest.raises(InputError, match=cause):
        get_code(make())


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(codes, "QuantumGolayCode"), reason="this qLDPC has no Golay code")
def test_our_golay_code_is_theirs():
    assert get_code("golay").checks.tolist() == get_code(codes.QuantumGolayCode()).checks.tolist()
