"""Random codes, graphs and rates in every form: read back whole, and damaged a token at a time."""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from distill_core import InputError, Source, get_state, read_code
from distill_network.links import rates
from file_forms import CODES, EDGES, RATES

EFFORT = int(os.environ.get("DISTILL_FUZZ", "1"))  # a multiple of the usual number of examples
TOKEN = re.compile(r"[\w.%+-]+|\n|\S")
SLIPS = ["", "x", "2", "7", "0", "1", "-1", "X", "0.5", "nan", "1e999", "[", "]", ",", ";", "\n"]


def random_checks(rng):
    """Some generators of a random state, none of them the identity on any qubit."""
    n = int(rng.integers(4, 9))
    while True:
        state = get_state(f"random:{n},{rng.integers(1000)}")
        checks = state.generators[: rng.integers(3, n)]
        if checks.any(axis=0).all():
            return checks


def random_edges(rng):
    """A tree and a few edges more, on vertices from 0 or from 1."""
    n = int(rng.integers(4, 12))
    pairs = {(int(rng.integers(end)), end) for end in range(1, n)}
    pairs |= {tuple(sorted(rng.choice(n, 2, replace=False).tolist())) for _ in range(3)}
    return rng.permutation(sorted(pairs)) + rng.integers(2)


def random_rates(rng):
    return rng.integers(0, 3000, (rng.integers(3, 9), 4)) / 10_000


def graph_generators(edges):
    edges = edges - edges.min()
    adjacency = np.zeros((edges.max() + 1,) * 2, int)
    adjacency[tuple(edges.T)] = 1
    return np.hstack([np.eye(len(adjacency)), adjacency + adjacency.T])


def read_checks(source):
    code = read_code(source)
    return code.checks, code.notes


def read_graph(source):
    state = get_state(f"graph:{source.path}")
    return state.generators, state.notes


def read_rates(source):
    noise = rates(source)
    return np.column_stack([noise.paulis, noise.erasure]), noise.notes


KINDS = {
    "code": (CODES, random_checks, read_checks, lambda checks: checks),
    "graph": (EDGES, random_edges, read_graph, graph_generators),
    "rates": (RATES, random_rates, read_rates, lambda table: table),
}
FORMS = [(kind, form) for kind, (forms, *_) in KINDS.items() for form in forms]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = Path(tmp_path_factory.mktemp("forms"), "file")

    def holding(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return Source(path)

    return holding


def is_same(found, expected):
    return found.shape == expected.shape and np.allclose(found, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("kind", "form"), FORMS)
@settings(max_examples=2 * EFFORT)
@given(st.integers(0, 2**32))
def test_every_form_reads_back(source, kind, form, seed):
    forms, draw, read, meaning = KINDS[kind]
    data = draw(np.random.default_rng(seed))
    file = source(forms[form](data))
    try:
        found, notes = read(file)
    except InputError as error:
        if "both as it is and transposed" not in str(error):
            raise
        found, notes = read(replace(file, transposed="transposed" in form))
    assert is_same(found, meaning(data))
    assert str(file.path) in notes[0]


def as_text(content):
    """None for the forms that are not UTF-8, whose bytes `test_fuzz` damages."""
    if isinstance(content, str):
        return content
    return content.decode() if content.isascii() and b"\0" not in content else None


def is_another_value(kind, old, new):
    """Whether the slip is itself valid data, which no reader could tell from what was meant."""
    if kind == "code":
        return bool(re.fullmatch(r"-?[01]|[Xx]", new)) or (old.isdecimal() and new in ("2", "7"))
    return bool(re.fullmatch(r"[\d.]+", new))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8 * EFFORT)
@given(st.integers(0, 2**32))
def test_damage_is_refused_or_noted(source, kind, seed):
    forms, draw, read, _ = KINDS[kind]
    rng = np.random.default_rng(seed)
    data = draw(rng)
    for form in rng.choice([name for name in forms if "xlsx" not in name], 4):
        if (content := as_text(forms[form](data))) is None:
            continue
        try:
            whole, whole_notes = read(source(content))
        except InputError:
            continue  # an alist that works both ways
        tokens = list(TOKEN.finditer(content))
        for _ in range(12):
            token, slip = tokens[rng.integers(len(tokens))], SLIPS[rng.integers(len(SLIPS))]
            damaged = content[: token.start()] + slip + content[token.end() :]
            try:
                found, notes = read(source(damaged))
            except InputError:
                continue
            if "decimal commas" in form and slip in ("", "\n"):
                continue  # without its 5, the cell 5,0 is still a number
            is_noted = notes != whole_notes
            assert is_same(found, whole) or is_noted or is_another_value(kind, token[0], slip), (
                damaged
            )
