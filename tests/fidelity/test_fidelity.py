import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distill_core import LogicalChannel, get_state
from distill_core.algebra import gf2
from distill_core.fidelity.infidelity import sampled_infidelity, state_infidelity
from distill_core.fidelity.trellis import exact_infidelity, shortest_generators
from oracles import agree, enumerated_infidelity, random_channel, random_state, run, seeds

scales = st.sampled_from([1e-15, 1e-3, 0.9])


@pytest.mark.slow
@given(seeds, st.sampled_from([(1, 1), (3, 1), (5, 1), (2, 2), (3, 2)]), scales)
def test_exact_and_sampled_against_enumeration(seed, size, scale):
    parties, k = size
    state = random_state(parties, seed)
    channels = [random_channel(k, seed + party, scale) for party in range(parties)]
    truth = enumerated_infidelity(state, channels)
    assert state_infidelity(state, channels) == pytest.approx((truth,) * 3, rel=1e-9, abs=0)
    sampled = sampled_infidelity(state.generators, channels)
    assert agree(sampled, truth)
    assert sampled.value == pytest.approx(truth, rel=0.02 * scale + 1e-9, abs=0)


def test_errors_on_an_unentangled_party_can_be_harmless():
    state = get_state("ZII,IXX,IZZ")
    channels = [random_channel(2, party, 1e-4) for party in range(3)]
    truth = enumerated_infidelity(state, channels)
    assert sampled_infidelity(state.generators, channels).value == pytest.approx(truth, rel=1e-5)


def test_every_state_of_twenty_parties_is_exact():
    generators = shortest_generators(get_state("random:20").generators)
    channels = [random_channel(1, party) for party in range(20)]
    assert agree(sampled_infidelity(generators, channels), exact_infidelity(generators, channels))


@pytest.mark.slow
def test_large_state_keeps_a_tight_interval_at_low_noise():
    result = run("five-qubit", state="random:60", noise="depolarizing:1e-6")
    assert result.infidelity.half_width < 1e-9 * result.infidelity.value
    assert result.infidelity.value == pytest.approx(result.infidelity_bound, rel=1e-6)


@given(seeds)
def test_channels_in_sequence(seed):
    first, second = random_channel(2, seed), random_channel(2, seed + 1)
    state, perfect = get_state("XX,ZZ"), LogicalChannel.perfect(2)
    # On a Bell pair, an error on one side acts as on the other.
    assert enumerated_infidelity(state, [first.then(second), perfect]) == pytest.approx(
        enumerated_infidelity(state, [first, second])
    )


def test_a_long_table_composes_with_the_exact_rate():
    chances = np.random.default_rng(0).dirichlet(np.ones(2000)) * 0.6
    channel = LogicalChannel(gf2.from_ints(range(1, 2001), 24), chances)
    assert channel.then(channel).rate == pytest.approx(1 - 0.4**2 - chances @ chances, rel=1e-12)


def test_mean_per_copy_of_two_codes_side_by_side():
    checks = ["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"]
    both = run([c + "I" * 5 for c in checks] + ["I" * 5 + c for c in checks], state="ring:3")
    one = run(checks, state="ring:3")
    assert both.infidelity_per_copy == pytest.approx(one.infidelity)
    assert both.infidelity.value == pytest.approx(1 - (1 - one.infidelity.value) ** 2)
    assert both.bare_infidelity_k == pytest.approx(1 - (1 - one.bare_infidelity) ** 2)


def test_long_tables_of_few_copies_compose_exactly():
    first, second = random_channel(6, 0), random_channel(6, 1)
    assert first.then(second).on_copy(2).rate == pytest.approx(
        first.on_copy(2).then(second.on_copy(2)).rate, rel=1e-10
    )


def test_a_link_whose_errors_are_harmless_costs_nothing():
    result = run("repetition:3", state="XXI,ZZI,IIZ", links={3: "dephasing:0.2"})
    assert result.links[2]["cost"] == pytest.approx(0, abs=1e-15)
