from collections import Counter

import pytest
from scipy import stats

from distill_core import InputError, get_state
from distill_core.testing import check_state


@pytest.mark.parametrize(
    ("spec", "generators"),
    [
        ("line:3", "XZI ZXZ IZX"),
        ("ring:4", "XZIZ ZXZI IZXZ ZIZX"),
        ("cluster:2x3", "XZIZII ZXZIZI IZXIIZ ZIIXZI IZIZXZ IIZIZX"),
        ("graph:1-2,1-3", "XZZ ZXI ZIX"),
        ("graph:0-1,2-0", "XZZ ZXI ZIX"),
    ],
)
def test_graph_states(spec, generators):
    assert get_state(spec).paulis() == [f"+{each}" for each in generators.split()]
    check_state(spec)


def test_files(tmp_path):
    (tmp_path / "edges.csv").write_text("A line\r\nfrom;to\r\n1;2;first\r\n\r\n2 3 {}", "utf-16")
    assert get_state(f"graph:{tmp_path / 'edges.csv'}").paulis() == get_state("line:3").paulis()
    (tmp_path / "bell.stim").write_text("RX 0\nR 1\nCX 0 1\nREPEAT 3 {\nX 1\n}", "utf-8-sig")
    assert get_state(f"circuit:{tmp_path / 'bell.stim'}").paulis() == ["+XX", "-ZZ"]


@pytest.mark.parametrize(
    "text",
    [
        "H 0\nM 0",
        "H 0\nX_ERROR(0.1) 0",
        "H 0\nCX 0 1\nR 0",
        "H 999999",
        "REPEAT 999999999 {\nH 0\n}",
        "T 0",
    ],
)
def test_circuits_that_make_no_state(tmp_path, text):
    (tmp_path / "c.stim").write_text(text)
    with pytest.raises(InputError):
        get_state(f"circuit:{tmp_path / 'c.stim'}")


@pytest.mark.slow
def test_random_states_are_uniform():
    check_state("random:6,seed=3")
    states = (
        get_state(f"random:2,{seed}").tableau().to_stabilizers(canonicalize=True)
        for seed in range(1200)
    )
    counts = Counter(map(str, states))
    assert len(counts) == 60
    assert stats.chisquare(list(counts.values())).pvalue > 1e-4


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ('{"n": 4, "edges": [[0, 1], [1, 2]]}', ""),
        ('{"nodes": [0, 1, 2, 3], "edges": [[0, 1], [1, 2]]}', ""),
        ('{"num_vertices": 4, "edges": [[1, 2], [2, 3]]}', ",first=1"),
        ('{"n": "4", "edges": [["0", "1"], ["1", "2"]]}', ""),
        ("n = 4\n0 1\n1 2", ""),
        ("# Nodes: 4 Edges: 2\n0 1\n1 2", ""),
        ("# a graph on 4 vertices\n0 1\n1 2", ""),
        ("4 2\n0 1\n1 2", ",header=true"),
    ],
)
def test_a_stated_size_keeps_lone_vertices(tmp_path, content, option):
    (tmp_path / "graph").write_text(content)
    state = get_state(f"graph:{tmp_path / 'graph'}{option}")
    assert state.paulis() == ["+XZII", "+ZXZI", "+IZXI", "+IIIX"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"n": 2, "edges": [[0, 1], [1, 2]]}', "states 2 vertices, and its edges need 3"),
        ('{"n": 4, "edges": [[1, 2], [2, 3]]}', "first=0 or FILE,first=1"),
        ('{"n": 1e9, "edges": [[0, 1]]}', "out of range"),
        ('{"n": null, "edges": [[0, 1]]}', "must be the number of vertices"),
        ("4 2\n0 1\n1 2", "header=true"),
        ("0 1 2\n1 2\n2", "format=adjacency-list"),
    ],
)
def test_an_unclear_graph_is_refused(tmp_path, content, cause):
    (tmp_path / "graph").write_text(content)
    with pytest.raises(InputError, match=cause):
        get_state(f"graph:{tmp_path / 'graph'}")


@pytest.mark.parametrize("content", ["(0-1,2-3)(1-2)", "(0-1, 2-3)\n(1-2)", "(0-1 2-3), (1-2)"])
def test_edges_in_groups(tmp_path, content):
    (tmp_path / "graph").write_text(content)
    assert get_state(f"graph:{tmp_path / 'graph'}").paulis() == get_state("line:4").paulis()
