import numpy as np
import pytest

from distill_core import InputError, get_code
from distill_core.testing import check_code


@pytest.mark.parametrize(
    "size", [(72, 12, 6), (90, 8, 10), (108, 8, 10), (144, 12, 12), (288, 12, 18)]
)
def test_published_parameters(size):
    code = get_code(f"bb{size[0]}")
    assert (code.n, code.k, code.d) == size
    check_code(code)


@pytest.mark.parametrize("a", ["x^3+y+y^2", "X**3 + y + y*y", "x^15+y+y^2+x*y+xy"])
def test_polynomials_against_shift_matrices(a):
    x = np.kron(np.roll(np.eye(12), 1, axis=1), np.eye(6))
    y = np.kron(np.eye(12), np.roll(np.eye(6), 1, axis=1))
    left, right = x @ x @ x + y + y @ y, y @ y @ y + x + x @ x
    code = get_code(f"bb:l=12,m=6,a={a},b=y^3+x+x^2")
    assert np.array_equal(code.checks[:72, :144], np.hstack([left, right]))
    assert np.array_equal(code.checks[72:, 144:], np.hstack([right.T, left.T]))
    assert np.array_equal(code.checks, get_code("bb144").checks)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("6,6,x+z,y", "'z' is not a term"),
        ("0,6,x,y", "at least 1"),
        ("1e4,1e4,x,y", "limit"),
        ("3,3,1,x", "k = 0"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        get_code(f"bb:{options}")
