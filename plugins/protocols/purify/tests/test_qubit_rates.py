"""Rates for each qubit are those of the pairs of the first level's block, in their order."""

import pytest

from distill_core import InputError, Noise, experiment, run
from distill_purify import Chain, Level

ONE_LINK = {"state": "bell", "links": {1: "none"}}
FIVE = Noise([(0.01 * qubit, 0.002, 0.03 / qubit) for qubit in range(1, 6)])


@pytest.mark.parametrize("protocol", ["purify:ZZ", "dejmps", "bbpssw", "recurrence:Z"])
def test_two_unequal_pairs_from_a_file(protocol, tmp_path):
    (tmp_path / "two_rates.csv").write_text("p\n0.1\n0.3\n")
    result = run(protocol=protocol, noise=f"rates:{tmp_path / 'two_rates.csv'}", **ONE_LINK)
    assert (result.infidelity.value, result.yield_) == pytest.approx((1 / 6, 0.38))


@pytest.mark.parametrize("decoder", ["detect", "ml"])
def test_a_level_agrees_with_the_hubs_protocol(decoder):
    hub = run("five-qubit", decoder=decoder, noise=FIVE, executor="inline")
    for level in [f"five-qubit@{decoder}", *["five-qubit"] * (decoder == "detect")]:
        ours = run(protocol=f"purify:{level}", noise=FIVE)
        assert ours.infidelity.value == pytest.approx(hub.infidelity.value)


def test_later_levels_take_any_size_and_a_chain_follows_the_rates():
    chain = Chain(experiment(protocol="bare", noise=FIVE, **ONE_LINK))
    first = chain.then(Level("five-qubit"))
    assert chain.estimate(Level("five-qubit"))[0].errors == pytest.approx(first.links[0].errors)
    both = run(protocol="purify:five-qubit/ZZ", noise=FIVE, **ONE_LINK)
    later = run(protocol="purify:ZZ", noise=Noise(first.links[0].errors), **ONE_LINK)
    assert both.infidelity.value == pytest.approx(later.infidelity.value)


def test_the_first_pair_is_the_one_that_waits():
    options = {"timing": "period=1ms,cycle=0s,t2=10ms", **ONE_LINK}
    early, late = [(0, 0, 0.2), (0, 0, 0.01)], [(0, 0, 0.01), (0, 0, 0.2)]
    found = [
        run(protocol=protocol, noise=Noise(rates), **options).infidelity.value
        for rates in (early, late)
        for protocol in ("purify:XX", "recurrence:X")
    ]
    assert found[::2] == pytest.approx(found[1::2])
    assert found[0] < found[2] / 2


def test_a_bare_qubit_gets_the_mean():
    result = run(protocol="bare", noise=FIVE)
    assert result.infidelity.value == pytest.approx(result.bare_infidelity)


@pytest.mark.parametrize("protocol", ["purify:ZZ", "recurrence:Z"])
def test_rates_that_do_not_fit_are_refused(protocol):
    with pytest.raises(InputError, match="rates for 5 qubits, but 2 are needed"):
        run(protocol=protocol, noise=FIVE)
    with pytest.raises(InputError, match="one rate of loss"):
        run(protocol=protocol, noise=Noise(erasure=[0.1, 0.2]))
