import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

from distill_core import LogicalChannel, get_state
from distill_core.fidelity.infidelity import sampled_infidelity
from distill_core.testing import check_state
from distill_ghz import ghz_map
from oracles import agree, enumerated_infidelity, random_channel, run, seeds


@pytest.mark.parametrize("spec", ["bell", "ghz:3", "ghz:8"])
def test_conforms(spec):
    check_state(spec)


@pytest.mark.slow
@given(
    seeds,
    st.sampled_from([(2, 1), (5, 1), (3, 2), (2, 3)]),
    st.sampled_from([1e-17, 0.1, 1]),
    st.integers(1, 5),
)
def test_closed_form_against_enumeration(seed, size, scale, distinct):
    parties, k = size
    pool = [random_channel(k, seed + i, scale) for i in range(distinct)]
    state, channels = get_state(f"ghz:{parties}"), (pool * parties)[:parties]
    assert state.infidelity(channels) == pytest.approx(
        enumerated_infidelity(state, channels), rel=1e-9, abs=0
    )


@pytest.mark.parametrize("k", [12, 70])
def test_many_copies_stay_sparse(k):
    rng = np.random.default_rng(0)
    errors = (rng.random((40, 6)) < 0.4).astype(int) @ rng.integers(2, size=(6, 2 * k)) % 2
    channels = [LogicalChannel.of(errors.astype(np.uint8), np.full(40, 0.01))] * 3
    state = get_state("ghz:3")
    assert agree(sampled_infidelity(state.generators, channels), state.infidelity(channels))


def test_z_parts_that_span_many_bits_against_enumeration():
    k, rng = 18, np.random.default_rng(1)
    x_parts, z_parts = rng.integers(2, size=(4, k)), rng.integers(2, size=(20, k))
    x_parts[0] = z_parts[0] = 0
    z_parts = np.vstack([z_parts, z_parts[1:8] ^ z_parts[2:9]])  # so that some cancel in threes
    errors = np.array([[*a, *b] for a in x_parts for b in z_parts[rng.random(27) < 0.6]], np.uint8)
    channel = LogicalChannel.of(errors, rng.random(len(errors)) / 200)
    rows = np.vstack([np.zeros(2 * k, int), channel.errors])
    a, b = (half @ (1 << np.arange(k)) for half in np.hsplit(rows, 2))
    p = np.append(1 - channel.rate, channel.probabilities)
    i, j, m = np.ix_(*[range(len(p))] * 3)
    survives = (a[i] == a[j]) & (a[j] == a[m]) & (b[i] ^ b[j] == b[m])
    expected = (p[i] * p[j] * p[m])[~survives].sum()
    assert get_state("ghz:3").infidelity([channel] * 3) == pytest.approx(expected, rel=1e-10)


def test_ten_thousand_parties():
    result = run("five-qubit", state="ghz:10000", noise="depolarizing:1e-8")
    assert result.infidelity.value == pytest.approx(9.999999778e-12, rel=1e-8)


@given(seeds, st.integers(1, 4), st.integers(2, 6))
def test_ghz_map_against_a_tableau(seed, n, parties):
    rng, simulator = np.random.default_rng(seed), stim.TableauSimulator(seed=seed)
    simulator.h(*range(n))
    for qubit in range(n, n * parties):
        simulator.cx(qubit % n, qubit)
    measured = stim.PauliString(rng.integers(4, size=n).tolist()) * int(rng.choice([1, -1]))
    outcome = -1 if simulator.measure_observable(measured) else 1
    parts = rng.integers(2, size=(parties - 1, n))
    parts[0] = (parts[1:].sum(axis=0) + measured.to_numpy()[1]) % 2
    for z_parts in (None, parts):
        induced = stim.PauliString(n) + ghz_map(measured, parties, outcome, z_parts)
        assert simulator.peek_observable_expectation(induced) == 1


@pytest.mark.parametrize("outcome", [1, -1])
def test_the_papers_examples(outcome):
    assert ghz_map("XZI", 3, outcome) == outcome * stim.PauliString("XZIXII")
    assert ghz_map("YII", 3, outcome) == -outcome * stim.PauliString("YIIXII")
