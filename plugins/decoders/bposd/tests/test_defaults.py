"""The default settings on kinds of code that they were not tuned on, and on redundant checks."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_matrix

from distill_bposd.redundancy import select_checks
from distill_core import Code, Noise, Problem, compile_decoder, get_code, get_decoder
from distill_core.algebra import independent_rows
from oracles import seeds

DECODERS = ["bp4", "bposd", "bposd:engine=ldpc"]


def circulant(size, powers):
    return sum(np.roll(np.eye(size, dtype=np.uint8), power, 1) for power in powers)


def lifted_product(blocks):
    """From a matrix of square blocks. Blocks of size 1 give a hypergraph product."""
    rows, columns, size, _ = blocks.shape
    transposed = blocks.transpose(1, 0, 3, 2)

    def kron(order, matrix, copies):
        product = np.einsum(f"ijab,kl->{order}", matrix, np.eye(copies, dtype=np.uint8))
        return product.reshape(len(matrix) * copies * size, -1)

    hx = [kron("ikajlb", blocks, columns), kron("kialjb", transposed, rows)]
    hz = [kron("kialjb", blocks, columns), kron("ikajlb", transposed, rows)]
    return Code.css(np.hstack(hx), np.hstack(hz))


def long_code():
    """A [[1020,136]] lifted product, with columns of weights 3 and 5."""
    powers = [[0, 0, 0, 0, 0], [0, 2, 14, 24, 25], [0, 16, 11, 14, 13]]
    return lifted_product(np.array([[circulant(30, [power]) for power in row] for row in powers]))


def irregular_code():
    rng, checks = np.random.default_rng(3), np.zeros((9, 12), np.uint8)
    for column, weight in zip(checks.T, itertools.cycle([2, 3, 3, 4, 5])):
        column[np.argsort(checks.sum(axis=1) + 2 * rng.random(9))[:weight]] = 1
    return lifted_product(checks[:, :, None, None])


def dense_code():
    """A [[126,28]] generalised bicycle code, with checks of weight 10."""
    a, b = circulant(63, [0, 1, 14, 16, 22]), circulant(63, [0, 3, 13, 20, 42])
    return Code.css(np.hstack([a, b]), np.hstack([b.T, a.T]))


def failures(code, decoder, p, shots):
    """Among the same depolarizing errors for every decoder."""
    problem = Problem.of(code, Noise([p / 3] * 3))
    draws = np.random.default_rng(0).random((code.n, shots))
    errors = np.vstack([draws < 2 * p / 3, (draws >= p / 3) & (draws < p)]).astype(np.uint8)
    syndromes = np.ascontiguousarray((problem.checks @ errors % 2).T)
    residual = errors ^ compile_decoder(get_decoder(decoder), problem).decode(syndromes)[0].T
    assert not (problem.checks @ residual % 2).any()
    return int((problem.observables @ residual % 2).any(axis=0).sum())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "p", "shots"), [(irregular_code, 0.06, 800), (dense_code, 0.06, 1000)]
)
def test_the_defaults_are_as_good_as_ldpc_tuned_for_the_code(make, p, shots):
    code = make()
    theirs = failures(code, "bposd:engine=ldpc,scaling=0.625,iterations=20", p, shots)
    assert theirs > 50
    assert failures(code, "bposd", p, shots) < 1.25 * theirs  # about three standard deviations
    assert failures(code, "bp4", p, shots) < 0.5 * theirs


@pytest.mark.slow
def test_no_other_scaling_is_much_better_on_a_long_code():
    code = long_code()
    assert (code.n, code.k) == (1020, 136)
    others = [failures(code, f"bposd:scaling={each}", 0.09, 512) for each in (0.65, 0.9)]
    default = failures(code, "bposd", 0.09, 512)
    assert 100 < default < 1.1 * min(others)
    assert failures(code, "bp4", 0.09, 512) < 0.1 * default


@pytest.mark.parametrize(
    ("decoder", "rates"), [("bposd", (1e-6, 0.5)), ("bp4", (1e-6, 0.04)), ("bp4", (0.05, 0.5))]
)
def test_uniform_noise_gives_one_decoder_at_every_rate(decoder, rates):
    problems = [Problem.of(get_code("bb72"), Noise([p / 3] * 3)) for p in rates]
    errors = np.random.default_rng(0).random((144, 300)) < 0.05
    syndromes = (problems[0].checks @ errors % 2).T.astype(np.uint8)
    named = get_decoder(decoder)
    assert np.array_equal(*(named.noise_dependence(each) for each in problems))
    assert np.array_equal(*(compile_decoder(named, each).decode(syndromes)[0] for each in problems))


def products_of_neighbours(checks):
    """Each product of two checks of one type that share a qubit, as in overcomplete matrices."""
    first, second = np.nonzero(np.triu(checks.astype(int) @ checks.T, 1))
    return checks[first] ^ checks[second]


def random_products(checks):
    rng = np.random.default_rng(1)
    halves = np.split(checks, 2)
    return np.vstack([rng.integers(0, 2, (60, len(half))) @ half % 2 for half in halves])


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize(
    "more", [products_of_neighbours, random_products, lambda checks: np.tile(checks, (5, 1))]
)
def test_redundant_checks_do_no_harm(decoder, more):
    checks = get_code("bb72").checks
    redundant = np.random.default_rng(0).permutation(np.vstack([checks, more(checks)]))
    plain = failures(Code(checks), decoder, 0.05, 2000)
    assert plain > 20
    assert failures(Code(redundant), decoder, 0.05, 2000) < 1.25 * plain


@pytest.mark.parametrize("decoder", DECODERS)
def test_redundant_checks_of_equal_weight_do_no_harm(decoder):
    """All 31 checks of each type of the [[31,21,3]] Hamming code have weight 16."""
    words = np.array(list(itertools.product([0, 1], repeat=5)))[1:]
    plain, full = (
        failures(Code.css(rows, rows), decoder, 0.01, 4000)
        for rows in (words.T, words @ words.T % 2)
    )
    assert full < 1.25 * plain


@pytest.mark.parametrize("code", ["bb72", "bb144", "toric:4"])
def test_the_redundancy_of_a_design_is_kept(code):
    checks = get_code(code).checks
    assert len(select_checks(csr_matrix(checks)).rows) == len(checks)


@given(seeds, st.integers(1, 30), st.integers(1, 12))
def test_the_kept_checks_are_distinct_and_span_all(seed, rows, columns):
    checks = (np.random.default_rng(seed).random((rows, columns)) < 0.3).astype(np.uint8)
    kept, rank = select_checks(csr_matrix(checks))
    assert rank == len(independent_rows(checks)) == len(independent_rows(checks[kept]))
    assert len({row.tobytes() for row in checks[kept]}) == len(kept) <= 2 * rank
