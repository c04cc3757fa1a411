"""`bp4` corrects every error of under half the distance on the bicycle codes."""

import functools
import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_matrix

from distill_bposd.lightest import Checks, lighten
from distill_core import Noise, Problem, compile_decoder, get_code, get_decoder
from distill_core.algebra import pack, unpack
from oracles import seeds

DISTANCES = {"bb72": 6, "bb90": 10, "bb108": 10, "bb144": 12}


def problem_of(name, p=0.001):
    return Problem.of(get_code(name), Noise([p / 3] * 3))


def is_logical(problem, errors):
    return (errors @ problem.observables.T % 2).any(axis=1)


def left_over(problem, errors, decoder="bp4"):
    syndromes = (errors @ problem.checks.T % 2).astype(np.uint8)
    return errors ^ compile_decoder(get_decoder(decoder), problem).decode(syndromes).corrections


@functools.cache
def lightest_logicals(name):
    """Those that `bposd` leaves behind at high noise."""
    problem = problem_of(name, 0.08)
    errors = (np.random.default_rng(0).random((6000, problem.columns)) < 0.05).astype(np.uint8)
    left = left_over(problem, errors, "bposd")
    return np.unique(
        left[is_logical(problem, left) & (left.sum(axis=1) == DISTANCES[name])], axis=0
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", DISTANCES)
def test_the_smaller_part_of_a_logical_operator_is_corrected(name):
    problem, weight = problem_of(name), DISTANCES[name] // 2 - 1
    logicals = lightest_logicals(name)[:200]
    assert len(logicals) > 5
    parts = list(itertools.combinations(range(DISTANCES[name]), weight))
    columns = np.array([np.flatnonzero(each) for each in logicals])[:, parts].reshape(-1, weight)
    errors = np.zeros((len(columns), problem.columns), np.uint8)
    np.put_along_axis(errors, columns, 1, axis=1)
    assert not is_logical(problem, left_over(problem, errors)).any()


@pytest.mark.slow
@settings(max_examples=12)
@given(seeds, st.sampled_from(list(DISTANCES)))
def test_the_search_puts_any_wrong_answer_right(seed, name):
    """The answer is a light error times a logical operator, which holds that error's qubits."""
    rng, problem = np.random.default_rng(seed), problem_of(name)
    n, logicals = problem.columns // 2, rng.choice(lightest_logicals(name), 128)
    errors = np.zeros_like(logicals)
    for error, logical in zip(errors, logicals, strict=True):
        inside = rng.permutation(np.flatnonzero(logical))[: rng.integers(1, DISTANCES[name] // 2)]
        error[inside] = 1
        error[(inside + n) % (2 * n)] = rng.random(len(inside)) < 0.3
    x, z = np.split(errors ^ logicals, 2, axis=1)
    answers = np.ascontiguousarray(pack(np.hstack([x, z, x ^ z])).T)
    edges = csr_matrix(np.pad(problem.checks.toarray(), ((0, 0), (0, n))))
    syndromes = pack((errors @ problem.checks.T % 2).astype(np.uint8))
    lighten(Checks.of(edges), np.ascontiguousarray(syndromes.T), answers)
    left = errors ^ unpack(np.ascontiguousarray(answers.T))[:, : 2 * n]
    assert not (left @ problem.checks.T % 2).any()
    assert not is_logical(problem, left).any()
