"""Files that could be read in two ways: what is taken, what is said, and how to settle it."""

import json

import numpy as np
import pytest
import scipy.io

from distill_core import (
    Format,
    InputError,
    Source,
    Table,
    get_code,
    get_noise,
    get_state,
    read_rows,
    run,
)
from distill_core.builtin.files import FORMATS
from distill_core.testing import check_format
from file_forms import CODES, alist, interleaved, octave, saved, strings, text, workbook

FIVE, STEANE, SHOR = map(get_code, ("five-qubit", "steane", "shor"))
HAMMING = STEANE.checks[:3, :7]
HX, HZ = SHOR.checks[:2, :9], SHOR.checks[2:, 9:]
FROM_ONE = "X1 Z2 Z3 X4\nX2 Z3 Z4 X5\nX1 X3 Z4 Z5\nZ1 X2 X4 Z5"


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def to_file(content, name="file"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return to_file


def said(part):
    return " ".join(part.notes)


@pytest.mark.parametrize(
    "content",
    [
        f"Hx = {HX.tolist()}\nHz = {HZ.tolist()}",
        f"H_X = [{text(HX)}];\nH_Z = [{text(HZ)}];",
        f"X checks\n{text(HX)}Z checks\n{text(HZ)}",
        f"# Hz\n{text(HZ)}# Hx\n{text(HX)}",
        "".join(f"{k}: {row}\n" for k, m in (("X", HX), ("Z", HZ)) for row in text(m).splitlines()),
        f"# X checks\n{text(SHOR.checks[:2])}# Z checks\n{text(SHOR.checks[2:])}",
        json.dumps({"hx": HX.tolist(), "hz": HZ.tolist()}),
        octave(HX, name="Hx") + octave(HZ, "sparse matrix", "Hz") + octave(HAMMING, name="other"),
        workbook(hx=HX.tolist(), hz=HZ.tolist()),
    ],
    ids=range(9),
)
def test_two_named_halves_in_one_file(write, content):
    assert np.array_equal(get_code(write(content)).checks, SHOR.checks)


@pytest.mark.parametrize(
    "form", ["{} | {}", "[{}], [{}]", "[[{}], [{}]]", "[{}; {}]", "{}; {}", "g: ({}|{})"]
)
@pytest.mark.parametrize("title", ["", "n = 5, k = 1\n", "size: 4 x 10\n", "X | Z\n", "5 1\n"])
def test_the_halves_of_a_generator_on_one_line_stay_one_row(write, title, form):
    x, z = (text(half).splitlines() for half in np.split(FIVE.checks, 2, axis=1))
    content = title + "\n".join(map(form.format, x, z))
    assert np.array_equal(get_code(write(content)).checks, FIVE.checks)


def test_one_of_several_matrices_is_chosen(write):
    write(f"G = {HAMMING.tolist()}\nH = {FIVE.checks.tolist()}")
    with pytest.raises(InputError, match="it has: G, H; choose with FILE,matrix=NAME"):
        get_code("./file")
    code = get_code("./file,matrix=H")
    assert np.array_equal(code.checks, FIVE.checks)
    assert "Not read from file: G." in code.notes


def test_half_of_a_pair_says_what_else_it_could_be(write):
    hamming15 = np.arange(1, 16) >> np.arange(4)[:, None] & 1
    notes = said(get_code(write(text(hamming15, start="My matrix\n"), "hx.txt")))
    for phrase in ("4 by 15", "line 1, 'My matrix'", "signs in the last", "css:hx=FILE,hz=FILE"):
        assert phrase in notes


def test_interleaved_columns(write):
    iceberg = get_code("XXXX,ZZZZ").checks
    write(text(interleaved(iceberg)), "a.txt")
    assert "layout=interleaved" in said(get_code("a.txt"))
    assert np.array_equal(get_code("a.txt,layout=interleaved").checks, iceberg)
    write(text(interleaved(SHOR.checks[[0, 2, 3]]) ^ interleaved(SHOR.checks[[4, 1, 6]])), "b.txt")
    with pytest.raises(InputError, match=r"(?s)anticommute.*layout=interleaved"):
        get_code("b.txt")
    write(text(FIVE.checks, start="# not interleaved\n"), "c.txt")
    assert np.array_equal(get_code("c.txt").checks, FIVE.checks)


def test_qubits_from_one(write):
    with pytest.raises(InputError, match="count from 1"):
        get_code(write(FROM_ONE, "a.txt"))
    assert np.array_equal(get_code("a.txt,first=1").checks, FIVE.checks)
    assert get_code("a.txt,first=0").n == 6
    assert get_code(write(f"# the [[5,1,3]] code\n{FROM_ONE}", "b.txt")).n == 5
    bell = get_state(write("X1 X2\nZ1 Z2", "c.txt"))  # from 0, it would be no state
    assert bell.paulis() == ["+XX", "+ZZ"]
    assert "from 1" in said(bell)
    with pytest.raises(InputError, match="line 2 names qubit 0"):
        get_code(write("X1 X2\nZ0 Z1 Z2", "d.txt") + ",first=1")


@pytest.mark.slow
def test_the_orientation_of_an_alist_for_a_product(write):
    write(alist(HAMMING.T), "h.alist")
    assert "7 checks on 3 bits" in said(get_code("hgp:h.alist"))
    turned = get_code("hgp:h.alist,transposed=true")
    assert np.array_equal(turned.checks, get_code(f"hgp:{write(text(HAMMING), 'h.txt')}").checks)


@pytest.mark.parametrize(
    ("content", "d", "phrase"),
    [
        ("# [[5,1,3]]\n" + "\n".join(strings(FIVE.checks)), 3, "as stated"),
        (text(FIVE.checks, start="n = 5\nd = 3\n"), 3, "as stated"),
        (json.dumps({"n": 6, "H": FIVE.checks.tolist()}), None, "n = 6, but was read as 5"),
        (text(FIVE.checks, start="Distance: 4\n"), None, "cannot be right"),
        (text(FIVE.checks, start="[[7,1,3]] code\n"), None, "speaks of [[7,1]]"),
        (json.dumps({"distance": {"d": 3}, "H": FIVE.checks.tolist()}), 3, "as stated"),
        (saved(lambda f: np.savez(f, H=FIVE.checks, d=3)), 3, "as stated"),
        pytest.param(
            saved(lambda f: scipy.io.savemat(f, {"H": FIVE.checks, "d": 3.0})),
            3,
            "as stated",
            marks=pytest.mark.slow,
        ),
        (octave(FIVE.checks) + "# name: d\n# type: scalar\n3\n", 3, "as stated"),
    ],
    ids=range(9),
)
def test_a_stated_distance(write, content, d, phrase):
    code = get_code(write(content, "code.dat"))
    assert np.array_equal(code.checks, FIVE.checks)
    assert code.d == d
    assert phrase in said(code)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text(FIVE.checks[:3], start="4 10\n"), "nor the size of the 3 by 10"),
        ("My first row is this one here 1 1 0 0\n0 0 1 1", "line 1"),
        ("X 1 0 0\n0 0 1 1", "line 1: 'X'"),
        ("Generators are XZZXI\nIXZZX", "line 1"),
        ("1,XX\n0,ZZ", "line 1"),  # signs, perhaps, and no index
        ("[[1, 1, 0, 0], [0, 0, 1, 1]", "never closed"),
        ("[1 1 0 0; 0 0 1 1]'", "outside the rows"),
        ("transpose([[1, 1, 0, 0], [0, 0, 1, 1]])", "line 1"),
        (repr(np.zeros((40, 40), int)), "left out"),
        ("[[1, 1, 0, 0]]\n[[0, 0, 1, 1]]", "needs one matrix"),
        (workbook(a=[[1, 1, 0, "=A1"]]), "sheet a: the formula in D1"),
        (workbook(a=[[1, 1, 0, 0], [0, None, 1, 1]]), "sheet a: line 2: an empty cell"),
    ],
    ids=range(12),
)
def test_data_is_never_dropped(write, content, cause):
    with pytest.raises(InputError, match=cause):
        get_code(write(content, "code.dat"))


def test_a_numeric_header_over_edges(write):
    write("0,1\n1,2\n2,3\n3,4\n2,4")
    assumed = get_state("graph:file")
    assert "5 vertices, counted from 0, and 5 edges" in said(assumed)
    assert "header=true" in said(assumed)
    assert (
        get_state("graph:file,header=true").paulis() == get_state("graph:1-2,2-3,3-4,2-4").paulis()
    )
    assert "header=true" not in said(get_state("graph:file,header=false"))
    write("from,to\n1,2\n2,3")
    assert get_state("graph:file,header=true").paulis() == get_state("line:3").paulis()
    assert get_state("graph:file,first=0").parties == 4


@pytest.mark.parametrize(
    "content",
    [
        "1 2 3 4",
        "NaN,2\n2,3",
        "A path\n1 2 5\n2 3 7",
        "1 2 and 3 4",
        "list of edges 1 2\n2 3",
        "1 1",
    ],
)
def test_edges_that_could_be_misread_are_refused(write, content):
    with pytest.raises(InputError):
        get_state(f"graph:{write(content)}")


def test_a_commented_header_over_rates(write):
    write("# erasure\n" + "0.1\n" * 5)
    result = run(FIVE, noise="rates:file")
    assert result.infidelity == run(FIVE, noise="erasure:0.1").infidelity
    assert "Its columns are erasure." in result.notes
    write("# photon loss in each fibre\n" + "0.1\n" * 5)
    with pytest.raises(InputError, match="name the columns"):
        get_noise("rates:file")
    assert get_noise("rates:file,columns=erasure").erasure.tolist() == [0.1] * 5


@pytest.mark.parametrize(
    "content",
    ["[0.03, 0.06, 0.09]", "p\n3 %\n6%\n9%", "0.03 # pz\n0.06\n0.09", "1 0.03\n2 0.06\n3 0.09"],
)
def test_one_rate_for_each_qubit(write, content):
    assert get_noise(f"rates:{write(content)}").paulis[:, 0] == pytest.approx([0.01, 0.02, 0.03])


def test_read_rows_gives_cells_as_they_are(write):
    write("sep=;\ntitle\n\n1;0,5;;  # remark\n")
    assert read_rows("file") == [(2, ["title"]), (4, ["1", "0.5"])]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "form"),
    [("alist", "gf4 alist"), ("degree-lists", "degree lists"), ("octave", "octave sparse"),
     ("matrix-market", "qdistrnd")],
)  # fmt: skip
def test_built_in_formats_conform(name, form):
    check_format(FORMATS[name](), [CODES[form](FIVE.checks)])


class Careless(Format):
    def __init__(self, mark):
        self.mark = mark

    def recognises(self, source: Source):
        return source.start.startswith(self.mark)

    def read(self, source: Source):
        return [Table(np.array([[int(word) for word in source.text().split()[1:]]]))]


@pytest.mark.parametrize(
    ("mark", "advice"), [(b"", "not its own"), (b"other", "not recognise"), (b"mine", "ValueError")]
)
def test_conformance_finds_each_flaw_of_a_format(mark, advice):
    with pytest.raises(AssertionError, match=advice):
        check_format(Careless(mark), ["mine 1 0"])
