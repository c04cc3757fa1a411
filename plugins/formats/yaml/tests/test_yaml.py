import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from distill_core import InputError, Source, get_code, get_noise, get_state, read_matrix, run
from distill_core.testing import check_format


@pytest.fixture(scope="module")
def write(tmp_path_factory):
    folder = tmp_path_factory.mktemp("yaml")

    def to_file(content, name="file.yaml", encoding="utf-8"):
        (folder / name).write_text(content, encoding)
        return str(folder / name)

    return to_file


@pytest.mark.parametrize("name", ["code.yaml", "code.txt"])
def test_the_dash_of_a_list_is_not_a_bit(write, name):
    file = write("h:\n  - [0, 0, 0, 1, 1, 0]\n  - [0, 0, 0, 0, 1, 1]\n", name)
    result = run(file, state="bell", links={1: "none"}, noise="bitflip:0.1")
    assert result.infidelity.value == pytest.approx(3 * 0.1**2 * 0.9 + 0.1**3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "content",
    [
        "hx:\n  - [1, 1, 1, 1]\nhz:\n  - [1, 1, 1, 1]",
        "hx: &same\n- [1, 1, 1, 1]\nhz: *same",
        "---\nname: iceberg\nstabilizers:\n- XXXX  # first\n- ZZZZ",
        "- 11110000\n- 00001111",
        "n: 4\nchecks:\n  X: [[0, 1, 2, 3]]\n  Z: [[0, 1, 2, 3]]",
        "# interleaved\n- 10101010\n- 01010101",
    ],
)
def test_codes(write, content, encoding):
    code = get_code(write(content, encoding=encoding))
    assert np.array_equal(code.checks, get_code("XXXX,ZZZZ").checks)


def test_states_edges_and_rates(write):
    assert get_state(write("- XX\n- ZZ")).paulis() == ["+XX", "+ZZ"]
    assert get_state(write("- -XX\n- ZZ")).paulis() == ["-XX", "+ZZ"]
    assert get_state("graph:" + write(yaml.dump({"n": 4, "edges": [(0, 1), (1, 2)]}))).parties == 4
    assert get_noise("rates:" + write("erasure:\n- 0.1\n- 2e-1")).erasure.tolist() == [0.1, 0.2]


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([None, False, True]), st.booleans())
def test_what_pyyaml_writes_reads_back(write, seed, flow, is_named):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(2, size=rng.integers(2, 40, 2))
    data = {"note": "mine", "H": matrix.tolist()} if is_named else matrix.tolist()
    assert np.array_equal(read_matrix(write(yaml.dump(data, default_flow_style=flow))), matrix)


ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(20)
)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("h: [[1, 1, 0, 0]]\nh: [[0, 0, 1, 1]]", "given twice"),
        ("h: [[1, 1, 0, 0]]\n---\nh: [[0, 0, 1, 1]]", "one document"),
        ("h:\n- [1, 1\n- [0, 0]", "not valid YAML.*line"),
        ("h: !!python/object/apply:print [1]", "line 1: the tag"),
        ("h: &a [*a]", "no anchor"),
        ("- XXXX\n-\n- [ZZZZ]", "line 1|row"),
        ("[" * 999, "levels"),
        (ALIASES, "past the limit"),
    ],
    ids=range(8),
)
def test_errors_name_the_cause(write, content, cause):
    with pytest.raises(InputError, match=cause):
        get_code(write(content))


@pytest.mark.slow
def test_conforms(write):
    check_format("yaml", [Source(write("hx:\n- [1, 1]\nhz:\n- [1, 1]\n"))])
