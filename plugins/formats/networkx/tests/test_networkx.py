import json

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distill_core import InputError, Source, get_code, get_state
from distill_core.testing import check_format


def node_link(key):
    return lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph, edges=key)))


WRITERS = {
    "graph6": nx.write_graph6,
    "bare.g6": lambda graph, path: nx.write_graph6(graph, path, header=False),
    "sparse6": nx.write_sparse6,
    "adjacency list": nx.write_adjlist,
    "edges": node_link("edges"),
    "links": node_link("links"),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("graphs")


def adjacency(path):
    return np.split(get_state(f"graph:{path}").generators, 2, axis=1)[1]


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=12)
@given(st.integers(1, 14), st.sampled_from([0, 0.15, 0.5, 1]), st.integers(0, 99))
def test_every_form_reads_back_with_its_lone_vertices(folder, form, n, density, seed):
    graph = nx.gnp_random_graph(n, density, seed)
    WRITERS[form](graph, folder / form)
    assert np.array_equal(adjacency(folder / form), nx.to_numpy_array(graph))


@pytest.mark.parametrize(
    ("content", "option"),
    [
        (">>graph6<<Ch\n", ""),
        ("Ch", ",format=graph6"),
        ("10: [2, 11]\n1: [2]\n", ",format=adjacency-list"),
        ("d c\nc b\nb a\n", ",format=adjacency-list"),
    ],
)
def test_a_path_on_four_vertices(folder, content, option):
    (folder / "path").write_text(content)
    assert get_state(f"graph:{folder / 'path'}{option}").paulis() == get_state("line:4").paulis()


def links(*edges):
    return json.dumps({"nodes": [{"id": 0}, {"id": 1}], "links": edges})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (">>graph6<<Ch\nCh", "one graph"),
        (">>graph6<<Chh", "damaged"),
        (">>sparse6<<:~~~~~~~~", "out of range"),
        ("#\n# GMT now\n0 1\n1 {}\n1 0", "no attributes"),
        (links({"source": 0, "target": 2}), "each vertex once"),
        (links({"source": 0, "target": 0}), "loop"),
        (links({"source": 0, "target": 1, "weight": 0}), "weight"),
    ],
)
def test_errors_name_the_cause(folder, content, cause):
    (folder / "bad").write_text(content)
    with pytest.raises(InputError, match=cause):
        get_state(f"graph:{folder / 'bad'}")


def test_a_graph_is_not_taken_for_checks(folder):
    nx.write_graph6(nx.cycle_graph(4), folder / "ring")
    with pytest.raises(InputError, match="graph:FILE"):
        get_code(folder / "ring")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "form"),
    [("graph6", "sparse6"), ("adjacency-list", "adjacency list"), ("node-link", "links")],
)
def test_conforms(folder, name, form):
    WRITERS[form](nx.path_graph(4), folder / form)
    check_format(name, [Source(folder / form, expects="edges")])
