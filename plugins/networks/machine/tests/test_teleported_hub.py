"""The hub's protocol over heralded pairs, against plain simulations of it."""

import itertools
import math

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import distill_core
from distill_core import InputError, Noise, get_code, get_hardware
from distill_core.testing import check_protocol
from distill_machine.hub.quadrature import gauss_rule
from oracles import run

PHASE_CODE = "XXIII,IXXII,IIXXI,IIIXX"
SHOTS = 100_000


def logical_errors(code, x, z):
    """What decoding to the lightest error leaves of each error, and whether a check saw it."""
    code = get_code(code)
    rows = np.roll(np.vstack([code.checks, code.basis]), code.n, axis=1).astype(int)
    every = np.array(list(itertools.product((0, 1), repeat=2 * code.n)))
    every = every[np.argsort((every[:, : code.n] | every[:, code.n :]).sum(1), kind="stable")]
    checks, bits = len(code.checks), 1 << np.arange(len(rows))
    known, found = ((each @ rows.T % 2) @ bits for each in (every, np.hstack([x, z]).astype(int)))
    lightest = known[np.unique(known % (1 << checks), return_index=True)[1]]
    syndromes = found % (1 << checks)
    return (found ^ lightest[syndromes]) >> checks, syndromes > 0


def simulated(code, successes, fidelity, t1, t2, attempts=math.inf, ports=2):
    """Bell pairs, one attempt a second: (whether each fails, whether a check fires, the time).

    A success of None is a party at the hub.
    """
    rng, n = np.random.default_rng(1), 5
    arrivals, starts, last = {}, {}, np.zeros((SHOTS, 1))
    for party, success in enumerate(successes):
        if success is not None:
            starts[party] = last if ports == 1 else 0 * last
            arrivals[party] = starts[party] + rng.geometric(success, (SHOTS, n)).cumsum(axis=1)
            last = np.maximum(last, arrivals[party][:, -1:])
    classes, is_seen = [], np.zeros(SHOTS, bool)
    for party in range(2):
        leaves = arrivals.get(party, last + np.zeros(n))
        seen = sum(
            np.clip(leaves, starts[p], own[:, -1:]) - starts[p] for p, own in arrivals.items()
        )
        seen = seen + (leaves[:, -1:] - leaves)
        flip = -np.expm1(-last / t1) / 4
        dephase = -np.expm1(-last / t2 - seen / attempts) / 2 - flip
        draws = rng.random((SHOTS, n))
        x, z = draws < 2 * flip, (flip <= draws) & (draws < 2 * flip + dephase)
        if party in arrivals:
            of_pair = rng.choice(4, (SHOTS, n), p=[fidelity] + [(1 - fidelity) / 3] * 3)
            x, z = x ^ (of_pair & 1), z ^ (of_pair >> 1)
        own, fires = logical_errors(code, x, z)
        classes.append(own)
        is_seen |= fires
    return classes[0] != classes[1], is_seen, last[:, 0]


def asked(code, successes, fidelity, timing, **more):
    links = {
        party: f"pairs:fidelity={fidelity},success={success}" if success else "none"
        for party, success in enumerate(successes, 1)
    }
    return run(code, state="bell", links=links, timing=f"period=1s,cycle=0s,{timing}", **more)


def assert_holds(interval, events):
    """Within the interval, widened by three standard errors of the simulation."""
    slack = 3 * events.std() / math.sqrt(len(events))
    assert interval.low - slack < events.mean() < interval.high + slack
    assert interval.half_width < 0.05 * interval.value


@pytest.mark.slow
@pytest.mark.parametrize(
    ("successes", "fidelity", "t2"),
    [((0.01, 0.02), 0.99, 20_000), ((None, 0.01), 1, 10_000), ((0.01, 0.01), 0.99, 1500)],
)
def test_real_waits_against_a_simulation(successes, fidelity, t2):
    result = asked("five-qubit", successes, fidelity, f"t1={t2}s,t2={t2}s")
    fails, _, seconds = simulated("five-qubit", successes, fidelity, t2, t2)
    assert_holds(result.infidelity, fails)
    assert result.states_per_second.value == pytest.approx(1 / seconds.mean(), rel=0.01)
    given = [result.latency, result.latency_median, result.latency_99]
    assert given == pytest.approx([seconds.mean(), *np.quantile(seconds, [0.5, 0.99])], rel=0.02)
    if fidelity == 1:  # The mean wait would not do.
        mean_wait = run("five-qubit", state="bell", noise=f"idle:t=500,t1={t2},t2={t2}")
        assert mean_wait.infidelity.value < 0.9 * result.infidelity.low


@pytest.mark.slow
@pytest.mark.parametrize(
    ("successes", "ports"), [((0.01, 0.02), 1), ((0.01, 0.01), 2), ((None, 0.01), 1)]
)
def test_attempts_dephase_the_block_at_the_hub_and_then_at_the_party(successes, ports):
    result = asked(PHASE_CODE, successes, 1, f"attempts=3000,ports={ports}", decoder="lookup")
    fails, _, seconds = simulated(PHASE_CODE, successes, 1, math.inf, math.inf, 3000, ports)
    # Only a block's mean exposure is averaged over, so this is no exact match.
    assert result.infidelity.value == pytest.approx(fails.mean(), rel=0.08)
    assert result.latency == pytest.approx(seconds.mean(), rel=0.01)


@pytest.mark.slow
def test_discarding_keeps_the_short_waits_and_tries_again():
    question = ("five-qubit", (0.01, 0.01), 0.95)
    result = asked(*question, "t1=8000s,t2=8000s", decoder="detect")
    fails, is_seen, seconds = simulated(*question, 8000, 8000)
    assert_holds(result.acceptance, ~is_seen)
    assert_holds(result.infidelity, fails[~is_seen])
    waits = np.diff(seconds.cumsum()[~is_seen])
    assert result.states_per_second.value == pytest.approx(1 / waits.mean(), rel=0.02)
    given = [result.latency, result.latency_median, result.latency_99]
    assert given == pytest.approx([waits.mean(), *np.quantile(waits, [0.5, 0.99])], rel=0.08)


@given(st.lists(st.integers(0, 500), min_size=1, max_size=30), st.integers(1, 5))
def test_a_gauss_rule_is_exact_for_polynomials(numbers, size):
    values = np.array(numbers) / 1000
    rule = gauss_rule(values, np.full(len(values), 1 / len(values)), size)
    for power in range(2 * size):
        assert rule.weights @ rule.nodes**power == pytest.approx(np.mean(values**power), abs=1e-9)


def teleportation_errors(fidelity, gate, measure):
    """(px, py, pz) of a teleported qubit, from Stim's model of the circuit."""
    circuit = stim.Circuit(f"""
        H 0 2
        CX 0 1 2 3
        DEPOLARIZE1({1 - fidelity}) 3
        CX 1 2
        DEPOLARIZE2({gate}) 1 2
        MX({measure}) 1
        M({measure}) 2
        CZ rec[-2] 3
        CX rec[-1] 3
        MPP Z0*Z3 X0*X3
        OBSERVABLE_INCLUDE(0) rec[-2]
        OBSERVABLE_INCLUDE(1) rec[-1]
    """)
    table = np.array([1.0, 0, 0, 0])
    for error in circuit.detector_error_model():
        pattern, (chance,) = sum(1 << each.val for each in error.targets_copy()), error.args_copy()
        table = (1 - chance) * table + chance * table[np.arange(4) ^ pattern]
    return Noise(table[[1, 3, 2]])


@pytest.mark.slow
@pytest.mark.parametrize("hops", [1, 2])
def test_each_bell_measurement_is_paid_for_and_a_party_at_the_hub_has_none(hops):
    options = {"state": "bell", "gate_noise": "gate=0.002,measure=0.01", "shots": 100_000}
    options |= {"decoder": "mwpm", "rounds": 3, "topology": f"repeater:hops={hops},relay=pass"}
    result = run("surface:3", links={1: "none", 2: "pairs:fidelity=0.98"}, **options)
    noise = teleportation_errors(0.98, 0.002, 0.01)
    direct = run("surface:3", links={1: "none", 2: noise}, **options)
    free = run("surface:3", links={1: "none", 2: "depolarizing:0.02"}, **options)
    assert result.infidelity.value == pytest.approx(direct.infidelity.value, rel=0.06)
    assert result.infidelity.low > free.infidelity.high
    assert result.costs["classical_bits"] == direct.costs["classical_bits"] + 2 * 9 * hops
    assert result.qubits == {"party": 34, "hub": 34}


def test_with_perfect_gates_and_no_times_a_pair_is_its_channel():
    over_pairs, sent = (
        run("steane", noise=n) for n in ("pairs:fidelity=0.97", "depolarizing:0.03")
    )
    assert over_pairs.infidelity.value == pytest.approx(sent.infidelity.value, rel=1e-12)


@pytest.mark.slow
def test_the_times_of_gates_and_of_the_readout():
    timing = "period=1s,cycle=10s,measure=300s"
    built = distill_core.experiment("steane")
    one_round = 10 * (get_hardware(None).steps(built.code) + 1) + 300
    result = run("steane", noise="pairs", timing=timing)
    assert result.latency == pytest.approx(one_round + 7 + 310 + one_round)
    assert 1 / result.states_per_second.value == pytest.approx(7 + 310 + one_round)
    shared = run("steane", noise="pairs", timing=timing, links={1: "none"})
    assert 1 / shared.states_per_second.value == pytest.approx(result.latency)
    # With memory enough, the links are always busy.
    roomy = run("steane", noise="pairs:success=0.02", timing=timing, memory=1000)
    assert roomy.states_per_second.value == pytest.approx(0.02 / 7, rel=0.1)
    assert 13 < roomy.qubits["party"] < 200
    two = run("steane", noise="pairs", timing=timing, memory=26)
    assert two.states_per_second.value == pytest.approx(2 * result.states_per_second.value)


@pytest.mark.slow
def test_a_result_goes_through_a_store_and_gives_its_state(tmp_path):
    for number, more in enumerate([{}, {"gate_noise": 0.001, "shots": 3000, "output": "bare"}]):
        store = tmp_path / f"{number}.db"
        result = asked("five-qubit", (0.01, 0.01), 0.99, "t2=5000s", store=store, **more)
        (stored,) = distill_core.load(store)
        assert stored.protocol == "hub"
        assert stored.to_json() | {"seconds": 0} == result.to_json() | {"seconds": 0}
        fidelity = np.array([1, 0, 0, 1]) @ stored.density_matrix() @ np.array([1, 0, 0, 1]) / 2
        assert 1 - fidelity.real == pytest.approx(result.infidelity.value)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"timing": "cutoff=1s"}, "takes no cutoff"),
        ({"timing": "t2=1s", "topology": "repeater:hops=2"}, "can swap, but not correct"),
        ({"gate_noise": 0.01, "memory": 12}, "needs 13 qubits at party 1"),
        ({"gate_noise": 0.01, "memory": 38, "links": {1: "none"}}, "39 qubits at the hub, which"),
        ({"noise": "bitflip:0.1", "timing": "ports=1"}, "for links of heralded pairs"),
        ({"protocol": "hub:after=hub"}, "cannot improve the pairs"),
    ],
)
def test_what_is_not_modelled_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        run("steane", **{"noise": "pairs:fidelity=0.9"} | options)


@pytest.mark.slow
def test_conformance():
    check_protocol("hub", noise="pairs:fidelity=0.98,rate=100", timing="cycle=0s,t2=10s")


@pytest.mark.parametrize("first", ["purify:ZZ/XX", "purify:iceberg:4", "dejmps:1"])
def test_purified_pairs_feed_the_hub(first):
    link = {"state": "bell", "links": {1: "none"}, "noise": "depolarizing:0.05"}
    pairs = run(None, protocol=first, **link)
    result = run("five-qubit", protocol=f"hub:after={first}", decoder="detect", **link)
    # The other half of a pair with this state is what a teleported qubit becomes.
    errors = pairs.to_noise().for_party(0).then(pairs.to_noise().for_party(1))
    expected = run("five-qubit", decoder="detect", **link | {"noise": Noise(errors.paulis)})
    assert result.infidelity.value == pytest.approx(expected.infidelity.value, rel=1e-6)
    assert result.yield_ == pytest.approx(pairs.yield_ * expected.yield_)
    # A block takes one pair of each batch, so as many blocks as a batch has pairs go together.
    batch = pairs.code["k"]
    assert result.qubits["hub"] == 2 * 9 * batch
    tight = run("ZZ", protocol=f"hub:after={first}", state="bell", noise="depolarizing:0.05")
    assert tight.qubits["party"] == max(3 * batch, batch + pairs.qubits["party"])


@pytest.mark.slow
def test_the_time_and_the_decay_of_purification_count_too(tmp_path):
    """With ZZ, a link makes each of its pairs from two raw ones, and tries until they agree."""
    rng, fidelity, t2, shots = np.random.default_rng(1), 0.97, 30_000, 100_000
    options = {"protocol": "hub:after=purify:ZZ", "decoder": "lookup", "store": tmp_path / "s.db"}
    result = asked(PHASE_CODE, (None, 0.01), fidelity, f"t2={t2}s", **options)
    seconds, errors = np.zeros((shots, 5)), np.zeros((shots, 5), int)
    is_open = np.ones((shots, 5), bool)
    while count := is_open.sum():
        waits = rng.geometric(0.01, (2, count))
        one, other = rng.choice(4, (2, count), p=[fidelity] + [(1 - fidelity) / 3] * 3)
        one ^= 2 * (rng.random(count) < -np.expm1(-2 * waits[1] / t2) / 2)
        seconds[is_open] += waits.sum(axis=0)
        errors[is_open] = one ^ (other & 2)
        is_open[is_open.copy()] = (one ^ other) & 1
    total = seconds.sum(axis=1, keepdims=True)
    at_hub, at_party = rng.random((2, shots, 5)) < -np.expm1(-total / t2) / 2
    near, _ = logical_errors(PHASE_CODE, 0 * errors, at_hub)
    far, _ = logical_errors(PHASE_CODE, errors & 1, (errors >> 1) ^ at_party)
    assert_holds(result.infidelity, near != far)
    assert result.latency == pytest.approx(total.mean(), rel=0.02)
    assert result.yield_ == pytest.approx(100 / total.mean(), rel=0.02)
    assert distill_core.load(tmp_path / "s.db")[0].infidelity == result.infidelity


@pytest.mark.slow
def test_remembered_waits_are_those_of_the_same_process(monkeypatch):
    monkeypatch.setattr("distill_machine.hub.waits._MOST_RUNS", 32)
    base = {"state": "bell", "noise": "pairs:fidelity=0.99,rate=1e5+fiber:2", "decoder": "lookup"}
    base["timing"] = "cycle=0s,t2=1s"
    changes = [{}, {"memory": 40}, {"decoder": "detect"}, {"links": {1: "none"}}]

    def figures(change, remembered):
        monkeypatch.setattr("distill_machine.hub.waits._recent", remembered)
        result = run("five-qubit", **base | change)
        return result.states_per_second, result.infidelity, result.qubits

    fresh, shared = [figures(each, {}) for each in changes], {}
    assert [figures(each, shared) for each in changes] == fresh
    monkeypatch.setattr("distill_machine.Process.deliveries", None)
    assert [figures(each, shared) for each in changes] == fresh
