import contextlib
import json
import pickle
import struct

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from distill_core import InputError, get_code, get_state, read_code
from file_forms import MATRICES, alist, qdistrnd, saved

SURFACE, FIVE = get_code("surface:3"), get_code("five-qubit")
HX, HZ = SURFACE.checks[:4, :9], SURFACE.checks[4:, 9:]


WRITERS = MATRICES | {
    "mat": lambda m: saved(
        lambda f: scipy.io.savemat(f, {"H": scipy.sparse.csc_array(m * 1.0), "n": 9})
    )
}


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")

    def to_file(content, name="code"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return to_file


@pytest.mark.parametrize("form", [*MATRICES, pytest.param("mat", marks=pytest.mark.slow)])
def test_matrices(write, form):
    writer = WRITERS[form]
    assert np.array_equal(get_code(str(write(writer(FIVE.checks)))).checks, FIVE.checks)
    pair = get_code(f"css:hx={write(writer(HX), 'hx')},hz={write(writer(HZ), 'hz')}")
    assert np.array_equal(pair.checks, SURFACE.checks)


SUPPORTS = {key: [np.flatnonzero(row).tolist() for row in m] for key, m in (("X", HX), ("Z", HZ))}


@pytest.mark.slow
@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"name": "surface", "n": 9, "checks": SUPPORTS}, indent=1).encode("utf-16"),
        saved(lambda f: np.savez(f, Hx=HX, Hz=HZ, logicals=SURFACE.basis)),
        saved(
            lambda f: scipy.io.savemat(f, {"H_X": HX, "H_Z": HZ, "name": "s"}, do_compression=True)
        ),
        qdistrnd(SURFACE.checks),
    ],
    ids=["json", "npz", "mat", "qdistrnd"],
)
def test_whole_codes_in_one_file(write, content):
    assert np.array_equal(read_code(write(content)).checks, SURFACE.checks)


@pytest.mark.parametrize(
    "content",
    [
        "-XXY\n+ZZ_\n_ZZ",
        "A state of three parties\n\n - x x y  # first\nz z i // second\nI Z Z\n",
        "\N{MINUS SIGN}X0*X1*Y2\nZ0*Z1\nZ1 Z2",
        'generator\n"-XXY",\n"ZZI",\n"IZZ",',
        "-,X,X,Y\n+,Z,Z,I\n+,I,Z,Z",
        "g1: -XXY\ng2 = ZZI\ng3: IZZ",
        "-XXY,ZZI,IZZ",
        "-XXY ZZI\tIZZ",
        "XXXX state\n-X XY\nZZ I\nIZZ",
        "1 1 1 | 0 0 1 | 1\n0 0 0 | 1 1 0 | 0\n0 0 0 | 0 1 1 | 0",
        "111|001|1\n000|110|0\n000|011|0",
        "x0,x1,x2,z0,z1,z2,sign\n1,1,1,0,0,1,-1\n0,0,0,1,1,0,1\n0,0,0,0,1,1,1",
    ],
)
def test_signed_states(write, content):
    assert get_state(write(content)).paulis() == ["-XXY", "+ZZI", "+IZZ"]


def npy_header(shape):
    return saved(
        lambda f: np.lib.format.write_array_header_1_0(
            f, {"descr": "<f8", "fortran_order": False, "shape": shape}
        )
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no"),
        ("XZZXI\n\nIXZZQ", "line 3"),
        ("XZZXQ\nIXZZX", "line 1"),  # a slip in the first line is no title
        ("1 1 2 0\n0 0 1 1", "line 1: '2'"),
        ("XZZXI\nIXZZ", "line 2 acts on 4"),
        ("XXI\nZZI\nZII", "generators 1 and 3"),
        ("1,1,0,0\n0,,1,1", "line 2: an empty cell"),
        ("1 1 0 0\n0 0 1", "line 2 has 3 entries"),
        ("XZZXI (the first)\nIXZZX", "line 1"),
        ("X0*Q1\nZ0*Z1", "line 1"),
        ("#N/A,1,0,0\n0,0,1,1", "line 1 holds the spreadsheet error"),
        ("X0*Z0", "twice"),
        ("X999999999", "past the limit"),
        (qdistrnd(FIVE.checks, "GF(7)"), "only GF\\(2\\)"),
        (qdistrnd(FIVE.checks)[:-8], "not what its sizes say"),
        ("%%MatrixMarket matrix coordinate integer general\n99999999 99999999 0", "past the limit"),
        (alist(FIVE.checks)[:-9], "ends early"),
        ('{"n": 3, "checks": {"X": [[1, 2, 3]]}}', "from 0 to 2"),
        ('{"n": 1e9, "checks": {"X": []}}', "past the limit"),
        ('{\n\n"n": 3,,}', "line 3"),
        (npy_header((10**6, 10**6)), "past the limit"),
        (npy_header((4, 4)), "damaged"),
        (saved(lambda f: np.save(f, np.array([[print]]), allow_pickle=True)), "pickled"),
        (pickle.dumps(FIVE.checks), "holds no|neither|line"),
        (saved(lambda f: np.savez(f, a=HX, b=HZ)), "named hx and hz"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + struct.pack("<H", 0x200) + b"IM" + bytes(99), "-v7"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_errors_name_the_cause(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_code(write(content))


def test_an_alist_that_works_both_ways_is_refused(write):
    square = np.array([[1, 1, 0, 0], [1, 1, 0, 0], [1, 1, 1, 1], [1, 1, 1, 1]])
    with pytest.raises(InputError, match="both as it is and transposed"):
        read_code(write(alist(square), "hx"), write(alist(np.ones((4, 4), int)), "hz"))


SAMPLES = [w(FIVE.checks) for name, w in WRITERS.items() if name != "mat"]
SAMPLES += [qdistrnd(FIVE.checks), "-XZ_\nZ0*X1", json.dumps({"n": 9, "checks": SUPPORTS})]
pieces = st.binary(max_size=3) | st.sampled_from(
    [b"-1", b"0", b"\n", b"9" * 30, b"1e999", b"[", b",", b" "]
)
edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 8), pieces), max_size=4)


def reads_or_explains(write, sample, changes):
    content = bytearray(sample.encode() if isinstance(sample, str) else sample)
    for place, length, piece in changes:
        start = int(place * len(content))
        content[start : start + length] = piece
    with contextlib.suppress(InputError):
        assert read_code(write(bytes(content))).k >= 1


@pytest.mark.slow
@settings(max_examples=600)
@given(
    st.sampled_from(SAMPLES) | st.binary(max_size=60) | st.text("01XYZI_+-*,; \n{}[]", max_size=40),
    edits,
)
def test_fuzz(write, sample, changes):
    reads_or_explains(write, sample, changes)


@pytest.mark.slow
@settings(max_examples=3)
@given(st.integers(128, 300), st.binary(min_size=1, max_size=1))
def test_fuzz_matlab(write, place, byte):
    sample = WRITERS["mat"](FIVE.checks)
    reads_or_explains(write, sample, [(place / len(sample), 1, byte)])
