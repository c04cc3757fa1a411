"""Footers, logical operators, the dashes of lists and the fields of structs."""

import numpy as np
import pytest

from distill_core import InputError, get_code, get_state, read_matrix
from distill_core.builtin.files import reading
from distill_core.registry.discovery import Registry, installed
from file_forms import alist, gf4_alist, octave, text, workbook

ICEBERG, STEANE = get_code("XXXX,ZZZZ").checks, get_code("steane").checks
HAMMING = STEANE[:3, :7]


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def to_file(content, name="input"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return to_file


@pytest.mark.parametrize(
    "content",
    [
        "Stabilizers:\nXXXX\nZZZZ\nLogical Z:\nZZII",
        "Logical operators\nZ1: ZZII\nZ2: ZIZI\nStabilizers:\nXXXX\nZZZZ",
        "XXXX\nZZZZ\n# logical Z\nZZII",
        "XXXX\nZZII  # logical Z\nZZZZ",
        "g1 = XXXX\nZ_L = ZZII\ng2 = ZZZZ",
        "# a code with two logical qubits\nXXXX\nZZZZ\nXbar: XXII\nZbar: ZIZI",
        f"{text(ICEBERG)}# logical operators\n0 0 0 0 1 1 0 0",
        f"{text(ICEBERG)}LZ: 0 0 0 0 1 1 0 0",
        "# Hx\n1 1 1 1\n# Hz\n1 1 1 1\n# Lz\n1 1 0 0",
        "Hx = [[1, 1, 1, 1]]\nHz = [[1, 1, 1, 1]]\nLz = [[1, 1, 0, 0],\n[1, 0, 1, 0]]",
    ],
)
def test_logical_operators_are_not_checks(write, content):
    code = get_code(write(content))
    assert np.array_equal(code.checks, ICEBERG)
    assert any("logical operators on line" in note or "Not read" in note for note in code.notes)


@pytest.mark.parametrize(
    "content",
    [
        "first: X0 X1 X2 X3\nsecond: z0 z1 z2 z3",
        "XXXX\nsecond: z z z z",
        "# Logical operators\n# ZZII\nXXXX\nZZZZ",
        "XXXX\n# this protects the logical qubits\nZZZZ",
        '{"pair": 1, "H": [[1, 1, 1, 1, 0, 0, 0, 0], [0, 0, 0, 0, 1, 1, 1, 1]]}',
    ],
)
def test_words_beside_checks_change_nothing(write, content):
    assert np.array_equal(get_code(write(content)).checks, ICEBERG)


def test_logical_operators_complete_a_state(write):
    assert get_state(write("ZZI\nIZZ\nLogical X: XXX")).paulis() == ["+ZZI", "+IZZ", "+XXX"]


@pytest.mark.parametrize(
    "rows", ["XXXX\nZZZZ", "[1 1 1 1|0 0 0 0]\n[0 0 0 0|1 1 1 1]", "11110000\n00001111"]
)
@pytest.mark.parametrize("words", ["last modified: 2020-01-01", "Saved by the lab on 01/02/2020"])
def test_prose_above_or_below_is_skipped(write, rows, words):
    for content in (f"[[4,2,2]] code\n\n{rows}\n\n{words}", f"{words}\n[[4,2,2]]\n{rows}"):
        code = get_code(write(content))
        assert np.array_equal(code.checks, ICEBERG)
        assert code.d == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("XXXX\nZZZZ\n# and one of the logical operators\nZZII", "line 4: is 'ZZII' a check or"),
        ("XXXX\nLogical Z: ZZII\nZZZZ", "line 3: is 'ZZZZ' a check or"),
        ("XXXX\nLogical Z:\nZZII\nPlaquettes:\nZZZZ", "a check or"),
        ("XXXX\nthe last one is ZZZQ", "line 2"),
        ("XXXX\nsecond: Z0*Q1", "line 2"),
        ("1 1 0 0\nand the last is 0 0 1", "line 2"),
        ("1 1 0 0\nsome words in between\n0 0 1 1", "line 2"),
        ("+ 1 1 0 0\n- 0 0 1 1", "a sign belongs in the last column"),
        ("1 1 1 0 0\n-1 0 0 1 1", "signs seem to be in the first column"),
        ("1,1,0,0\n#SPILL!,0,1,1", "line 2 holds the spreadsheet error"),
        ("1;1;0;0\n#BEZUG!;0;1;1", "line 2 holds the spreadsheet error"),
    ],
)
def test_what_could_be_a_check_is_never_dropped(write, content, cause):
    with pytest.raises(InputError, match=cause):
        get_code(write(content))


def test_dashes_before_every_generator_of_a_state_are_unclear(write):
    write("stabilizers:\n- XX\n- ZZ")
    with pytest.raises(InputError, match=r"format=text.*format=yaml"):
        get_state("input")
    assert get_state("input,format=text").paulis() == ["-XX", "-ZZ"]
    assert get_state(write("- XX\n+ ZZ")).paulis() == ["-XX", "+ZZ"]


@pytest.mark.parametrize(
    ("content", "name", "package"),
    [
        ("h:\n  - [0, 0, 0, 1, 1, 0]\n  - [0, 0, 0, 0, 1, 1]", "input", "yaml"),
        ("h:\n- - 1\n  - 1\n- - 0\n  - 0".encode("utf-16"), "input", "yaml"),
        ("- 000110\n- 000011", "input", "yaml"),
        ("- XXXX\n- ZZZZ", "input.yml", "yaml"),
        (">>graph6<<Ch", "input", "networkx"),
        ("0 1\n1 2", "input.adjlist", "networkx"),
        ('{"nodes": [{"id": 0}], "links": []}', "input", "networkx"),
        (workbook(a=ICEBERG.tolist()), "input", "xlsx"),
    ],
    ids=range(8),
)
def test_a_plugins_format_names_the_missing_package(write, monkeypatch, content, name, package):
    without = Registry([])
    without.parts = [part for part in installed().parts if part.package == "distill-core"]
    monkeypatch.setattr(reading, "installed", lambda: without)
    with pytest.raises(InputError, match=f"distill-{package}"):
        read_matrix(write(content, name))


@pytest.mark.parametrize("name", ["steane", "shor", "surface:3", "five-qubit"])
def test_a_gf4_alist_is_read_either_way_round(write, name):
    checks = get_code(name).checks
    transposed = np.hstack([half.T for half in np.split(checks, 2, axis=1)])
    for written in (checks, transposed):
        assert np.array_equal(get_code(write(gf4_alist(written))).checks, checks)


def struct(name, *fields):
    head = f"# name: {name}\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: {len(fields)}\n"
    return head + "".join(fields)


def test_the_fields_of_an_octave_struct_are_not_variables(write):
    halves = octave(HAMMING, name="hx"), octave(HAMMING, name="hz")
    words = "# name: by\n# type: string\n# elements: 1\n# length: 2\nme\n"
    distance = "# name: d\n# type: scalar\n1\n"
    old = struct("old", words, struct("inner", distance), *halves, distance)
    write(old + octave(ICEBERG))
    with pytest.raises(InputError, match=r"it has: old\.hx, old\.hz, H; choose"):
        get_code("input")
    assert np.array_equal(get_code("input,matrix=H").checks, ICEBERG)
    assert get_code("input,matrix=H").d is None
    assert np.array_equal(read_matrix("input,matrix=old.hx"), HAMMING)
    assert np.array_equal(get_code(write(struct("code", *halves))).checks, STEANE)
    cell = "# name: c\n# type: cell\n# rows: 1\n# columns: 1\n" + octave(
        ICEBERG, name="<cell-element>"
    )
    assert np.array_equal(get_code(write(cell + "".join(halves))).checks, STEANE)


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (octave(HAMMING), "line 9: H has more than its 21 numbers"),
        (alist(HAMMING), "more entries than its weights say"),
        ("%%MatrixMarket matrix coordinate integer general\n3 7 1\n", "not what its sizes say"),
    ],
    ids=["octave", "alist", "matrix market"],
)
def test_reading_stops_where_a_file_outgrows_its_sizes(write, start, cause):
    with pytest.raises(InputError, match=cause):
        read_matrix(write(start + "1 1 1\n" * 40 + "never reached"))
