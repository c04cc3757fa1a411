import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ldpc import mod2
from scipy.sparse import csr_matrix

from distill_core import Code, get_code, remember
from distill_core.algebra import gf2, packed
from oracles import all_bits, anticommute, random_code, seeds


def bits(seed, *shape, density=0.5):
    return (np.random.default_rng(seed).random(shape) < density).astype(np.uint8)


@given(seeds, st.integers(1, 20), st.integers(1, 70), st.sampled_from([0.05, 0.5]))
def test_elimination_agrees_with_ldpc(seed, rows, columns, density):
    matrix = bits(seed, rows, columns, density=density)
    rank = mod2.rank(matrix) if matrix.any() else 0
    reduced, pivots = gf2.row_reduce(matrix)
    kernel = gf2.nullspace(matrix)
    assert gf2.rank(matrix) == len(pivots) == columns - gf2.rank(kernel) == rank
    assert (reduced[:, pivots] == np.eye(rank)).all()
    assert not (matrix.astype(int) @ kernel.T % 2).any()
    targets = bits(seed + 1, 5, rows).astype(int) @ matrix % 2
    coefficients, solved = gf2.express(targets.astype(np.uint8), matrix)
    assert solved.all()
    assert (coefficients.astype(int) @ matrix % 2 == targets).all()


def test_large_products_sparse_and_dense():
    right = bits(0, 2100, 300)
    for density in (0.003, 0.5):
        left = bits(1, 2100, 2100, density=density)
        assert (gf2.matmul(left, right) == (left.astype(float) @ right) % 2).all()


@given(seeds, st.integers(0, 200), st.integers(0, 30))
def test_packing(seed, shots, rows):
    data = bits(seed, shots, rows)
    batch = packed.pack(data)
    assert (packed.unpack(batch, shots) == data).all()
    assert (packed.unpack_rows(batch, shots) == data.T).all()
    start, stop = shots // 3, shots - shots // 5
    assert (packed.take(batch, start, stop) == packed.pack(data[start:stop])).all()


@pytest.mark.parametrize("shots", [100, 40_000])
def test_packed_product(shots):
    matrix, data = bits(0, 9, 12, density=0.2), bits(1, shots, 12)
    product = packed.multiply(csr_matrix(matrix), packed.pack(data))
    assert (packed.unpack(product, shots) == data @ matrix.T % 2).all()


@pytest.mark.parametrize(("inputs", "outputs"), [(5, 7), (20, 8), (30, 3), (50, 20), (70, 2)])
def test_remembered_answers_are_the_functions(inputs, outputs):
    matrix, asked = csr_matrix(bits(0, outputs, inputs)), []

    def function(batch):
        asked.append(batch.shape[1])
        return ~packed.multiply(matrix, batch)

    cached, batch = remember(function, inputs, outputs), packed.pack(bits(1, 64_000, inputs))
    for _ in range(2):
        assert (cached(batch) == ~packed.multiply(matrix, batch)).all()
    assert inputs >= 64 or sum(asked) < 1100


def is_basis(code, basis):
    k = code.k
    pairing = np.roll(np.eye(2 * k), k, axis=1)
    return (
        not anticommute(basis, code.checks).any() and (anticommute(basis, basis) == pairing).all()
    )


@given(seeds, st.integers(2, 5), st.integers(1, 2))
def test_bases_exist_exactly_when_a_search_finds_them(seed, n, k):
    code = random_code(n + (n == k), k, seed)
    x, z = np.split(code.checks.astype(int), 2, axis=1)
    vectors = all_bits(code.n).astype(int)
    us, vs = (vectors[~(vectors @ half.T % 2).any(axis=1)] for half in (z, x))
    ws = [w for w in us if not (x @ w % 2).any()]

    def dual(u, v):
        return (np.array(u) @ np.array(v).T % 2 == np.eye(k)).all()

    pairs = itertools.product(itertools.combinations(us, k), itertools.permutations(vs, k))
    assert (code.pure_basis is not None) == any(dual(u, v) for u, v in pairs)
    assert (code.identical_basis is not None) == any(
        dual(w, w) for w in itertools.combinations(ws, k)
    )
    for basis in (code.basis, code.pure_basis, code.identical_basis):
        assert basis is None or is_basis(code, basis)


@pytest.mark.parametrize(
    ("spec", "is_pure", "is_identical"),
    [
        ("YY", False, False),
        ("XXXX,YYYY", True, False),
        ("steane", True, True),
        ("XXXXI,ZZZZI", True, True),  # needs an odd vector shared out over an even pair
        ("bb72", True, False),
    ],
)
def test_known_bases(spec, is_pure, is_identical):
    code = get_code(spec)
    assert (code.pure_basis is not None, code.identical_basis is not None) == (
        is_pure,
        is_identical,
    )
    assert is_basis(code, code.identical_basis if is_identical else code.basis)


def test_mixed_generators_hide_no_basis():
    code = get_code("toric:3")
    mixing = np.tril(bits(0, 18, 18), -1) + np.eye(18, dtype=np.uint8)
    mixed = Code(gf2.matmul(mixing, code.checks))
    assert not mixed.is_css
    assert is_basis(code, mixed.pure_basis)
