"""What the protocols pay on links of pairs, and how the clock and the closed forms meet."""

import math

import numpy as np
import pytest
import stim

from distill_core import Noise, Protocol, experiment, get_protocol, get_state, load, run
from distill_core.testing import check_protocol
from distill_machine import Machine
from distill_purify import Chain, Level

ONE_LINK = {"state": "bell", "links": {1: "none"}}
GATE, MEASURE, IDLE, LINK = 0.02, 0.015, 0.006, 0.01
GATES = f"gate={GATE},measure={MEASURE},idle={IDLE}"
# Pairs never fail and come at once, so that only the hub's circuit takes time.
SLOW_GATES = "period=1e-15s,cycle=4ms,measure=10ms,t1=0.5s,t2=0.4s"


def go(protocol, noise="pairs:fidelity=0.96", **options):
    return run(protocol=protocol, noise=noise, **{"executor": "inline", "seed": 1} | options)


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def decay(seconds, qubits):
    flip = -math.expm1(-seconds / 0.5) / 4
    rates = flip, flip, -math.expm1(-seconds / 0.4) / 2 - flip
    return f"PAULI_CHANNEL_1{rates} {' '.join(map(str, qubits))}"


def waiting(seconds, qubits):
    return [decay(seconds, qubits), f"DEPOLARIZE1({IDLE}) {' '.join(map(str, qubits))}"]


def pair(near, far):
    return [f"H {near}", f"CX {near} {far}", f"DEPOLARIZE1({LINK}) {far}"]


def fusion_circuit(parties, at_hub):
    """Party p's qubit is p, and the hub's half of its pair is 10 + p."""
    remote = range(at_hub, parties)
    lines = [line for party in remote for line in pair(10 + party, party)]
    groups = [[party] for party in remote]
    while len(groups) > 1:
        fused = []
        for first, second in zip(groups[::2], groups[1::2], strict=False):
            control, target = 10 + first[0], 10 + second[0]
            lines += [f"CX {control} {target}", f"DEPOLARIZE2({GATE}) {control} {target}"]
            lines += [decay(4e-3, [control, target]), f"M({MEASURE}) {target}"]
            lines += [f"CX rec[-1] {party}" for party in second]
            fused.append(first + second)
        left = groups[2 * len(fused) :]
        lines += waiting(4e-3, [*remote, *(10 + group[0] for group in left)])
        groups = fused + left
    last = 10 + remote[0]
    lines += [f"SWAP {last} 0"] if at_hub else [f"MX({MEASURE}) {last}", "CZ rec[-1] 0"]
    return lines + waiting(10e-3, range(parties))


def teleportation_circuit(state):
    """Party 1 is at the hub."""
    lines = [str(state.tableau().to_circuit())]
    for party in range(1, state.parties):
        near, sent = 10 + party, 20 + party
        lines += [f"SWAP {party} {sent}", *pair(near, party), f"CX {sent} {near}"]
        lines += [f"DEPOLARIZE2({GATE}) {sent} {near}", decay(4e-3, [sent, near])]
        lines += [f"MX({MEASURE}) {sent}", f"M({MEASURE}) {near}"]
        lines += [f"CZ rec[-2] {party}", f"CX rec[-1] {party}"]
        lines += waiting(4e-3, [party]) + waiting(10e-3, [party])
    return [*lines, decay(14e-3, [0])]


@pytest.mark.parametrize(
    ("spec", "at_hub"),
    [("ghz:2", 0), ("ghz:3", 0), ("ghz:3", 1), ("ghz:4", 1), ("ghz:6", 0), ("line:4", 1)],
)
def test_the_hubs_circuit_agrees_with_stim(spec, at_hub):
    state, shots = get_state(spec), 300_000
    lines = fusion_circuit(state.parties, at_hub) if state.is_ghz else teleportation_circuit(state)
    circuit = stim.Circuit("\n".join(lines))
    for generator in state.paulis():
        circuit.append("MPP", stim.target_combined_paulis(stim.PauliString(generator)))
    flipped = circuit.compile_sampler(seed=1).sample(shots)[:, -state.parties :]
    options = {"state": spec, "links": {1: "none"} if at_hub else {}, "gate_noise": GATES}
    exact = go("bare", f"pairs:fidelity={1 - LINK}", timing=SLOW_GATES, **options)
    assert exact.infidelity.value == pytest.approx(flipped.any(axis=1).mean(), abs=2 / shots**0.5)
    ours = np.zeros(state.parties)
    for error, chance in exact.copy_errors().items():
        commuting = [stim.PauliString(error).commutes(stim.PauliString(g)) for g in state.paulis()]
        ours += chance.value * ~np.array(commuting)
    assert ours == pytest.approx(flipped.mean(axis=0), abs=2 / shots**0.5)
    # A cutoff that is never met sends the same question to the clock.
    clocked = go("bare", f"pairs:fidelity={1 - LINK}", timing=f"{SLOW_GATES},cutoff=9s", **options)
    assert (clocked.method, exact.method) == ("clock", "exact")
    assert clocked.infidelity.value == close(exact.infidelity.value)
    assert clocked.infidelity_bound == close(exact.infidelity_bound)
    assert clocked.latency == close(exact.latency)


@pytest.mark.parametrize("state", ["bell", "XZ,ZX"])
def test_a_pair_that_is_the_state_costs_no_gate(state):
    options = {"state": state, "links": {1: "none"}, "gate_noise": 0.02}
    for noise in ("depolarizing:0.15", "erasure:1e-9+depolarizing:0.15", "pairs:fidelity=0.85"):
        result = go("bare", noise, **options)
        assert result.infidelity.value == close(0.15)
        assert result.costs["hub_measurements"] == result.costs["classical_bits"] == 0


def test_a_relay_swaps_pairs_with_one_bell_measurement():
    options = {"gate_noise": GATES, "timing": SLOW_GATES, "state": "bell"}
    at_the_hub = go("bare", **options).infidelity.value
    at_a_relay = go("bare", topology="repeater:2", links={1: "none"}, **options).infidelity.value
    assert at_a_relay == close(at_the_hub)


@pytest.mark.parametrize(
    "spec",
    [
        "bbpssw:2",
        "dejmps:3",
        "purify:C_XYZ/iceberg:4/S/steane@lookup",
        "purify:twirl/five-qubit@lookup",
        "recurrence:X/Z/X",
    ],
)
@pytest.mark.parametrize("noise", ["pauli:0.02,0.005,0.04", "pairs:success=0.3+pauli:0.02,0,0.04"])
def test_the_clock_carries_the_exact_errors(spec, noise):
    options = {"gate_noise": "1e-3", "state": "ghz:4", "links": {1: "none", 3: "depolarizing:0.1"}}
    exact = go(spec, noise, **options)
    clocked = go(spec, noise, timing="t2=1e9s", shots=1500, **options)
    assert clocked.infidelity_per_copy.value == close(
        exact.infidelity_per_copy.value, 0.02 if "iceberg" in spec else 1e-6
    )
    if "iceberg" not in spec:
        assert clocked.yield_ == close(exact.yield_, 0.1)


def test_recurrence_of_pairs_is_recurrence_of_what_they_deliver():
    options = {"state": "line:4", "source_noise": "biased:0.01,3"}
    sent, made = (
        go("recurrence:Z/X", "depolarizing:0.04", **options),
        go("recurrence:Z/X", **options),
    )
    assert (made.infidelity.value, made.yield_) == (
        close(sent.infidelity.value),
        close(sent.yield_),
    )
    noisy = {"gate_noise": GATES, "timing": SLOW_GATES, "rel_error": 0.01, **ONE_LINK}
    chain, steps = go("purify:ZZ/XX", **noisy), go("recurrence:Z/X", **noisy)
    assert steps.infidelity.value == close(chain.infidelity.value, 0.02)
    assert steps.states_per_second.value == close(chain.states_per_second.value, 0.03)


@pytest.mark.parametrize("spec", ["bare", "recurrence:X"])
def test_one_port_makes_the_links_take_turns(spec):
    def speed(timing):
        return go(spec, "pairs:success=0.01", timing=f"cycle=0s{timing}").states_per_second.value

    assert speed("") / speed(",ports=1") == close(300 / 182.9, 0.03)


def test_attempts_dephase_the_stored_pair():
    # The first pair's two halves wait through the g attempts of the second; Z spoils a ZZ check.
    result = go("purify:ZZ", "pairs:success=0.1", timing="attempts=50", rel_error=0.01, **ONE_LINK)
    kept = math.exp(-2 / 50)
    assert result.infidelity.value == close((1 - 0.1 * kept / (1 - 0.9 * kept)) / 2, 0.02)


@pytest.mark.parametrize("spec", ["purify:ZZ", "recurrence:Z"])
def test_more_memory_fills_the_wait_for_an_answer(spec):
    options = {"timing": "period=1us,cycle=1ms", **ONE_LINK}
    one, four = go(spec, memory=2, **options), go(spec, memory=9, **options)
    assert four.states_per_second.value == close(4 * one.states_per_second.value, 0.03)
    assert (one.qubits, four.qubits) == ({"party": 2, "hub": 2}, {"party": 8, "hub": 8})


@pytest.mark.parametrize("timing", [None, "period=1ms,t2=1s"])
def test_a_protocol_can_be_the_first_level(timing):
    options = {"noise": "pairs:fidelity=0.9,success=0.2", "gate_noise": 1e-3, "timing": timing}
    nested, flat = (
        go("purify:(dejmps:2)/XX", **options),
        go("purify:SQRT_X/ZZ/SQRT_X/ZZ/XX", **options),
    )
    assert nested.infidelity.value == close(flat.infidelity.value)
    assert (nested.yield_, nested.qubits, nested.costs) == (
        close(flat.yield_),
        flat.qubits,
        flat.costs,
    )


def test_purified_pairs_are_those_of_a_chain():
    built = experiment(protocol="bare", noise="erasure:0.5+depolarizing:0.05", gate_noise=1e-3)
    machine, chain = Machine(built), Chain(built)
    purified = get_protocol("purify:ZZ/iceberg:4").purified(machine, machine.links_to(0)[0])
    (pairs,) = chain.then(Level("ZZ")).then(Level("iceberg:4")).links
    assert purified[1:] == (pairs.errors, pairs.yield_, 5, 2)


@pytest.mark.parametrize(
    ("spec", "options"),
    [("dejmps:19", {}), ("recurrence:X/Z", {"state": "ghz:8"}), ("bare", {"state": "ghz:300"})],
)
def test_a_figure_from_mean_waits_is_never_exact(spec, options, tmp_path):
    options = {"timing": "t2=100s", "store": tmp_path / "s.db", **options}
    result = go(spec, "erasure:0.3+depolarizing:1e-4", **options)
    assert result.infidelity.low < result.infidelity.value < result.infidelity.high
    assert result.method == "mean waits"
    assert any("mean wait" in note for note in result.notes)
    assert load(tmp_path / "s.db")[0].infidelity == result.infidelity


@pytest.mark.parametrize("spec", ["purify:ZZ/iceberg:4", "bare", "recurrence:X/Z"])
@pytest.mark.parametrize("timing", [None, "t2=1ms"])
def test_another_protocol_can_wrap_plan_and_outcome(spec, timing):
    inner = get_protocol(spec)

    class Wrapper(Protocol):
        takes = inner.takes

        def plan(self, experiment, planner):
            return inner.plan(experiment, planner)

        @classmethod
        def outcome(cls, plan, estimates):
            return inner.outcome(plan, estimates)

    wrapped, plain = (go(each, timing=timing, shots=500) for each in (Wrapper(), spec))
    assert (wrapped.infidelity, wrapped.qubits) == (plain.infidelity, plain.qubits)


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["purify:(dejmps)/iceberg:4", "recurrence:X/Z"])
def test_conformance(spec):
    check_protocol(spec, noise="pairs:fidelity=0.9,rate=200", gate_noise=1e-3, timing="t2=1s")


@pytest.mark.parametrize("first", ["X" * 9, "Y" + "X" * 8])
def test_a_large_ghz_state_on_the_clock_has_the_exact_infidelity(first):
    state = ",".join([first, *("I" * i + "ZZ" + "I" * (7 - i) for i in range(8))])
    options = {"state": state, "noise": "pairs:success=0.5+pauli:0.7,0.02,0.01"}
    clocked = go("bare", timing="t2=1e9s", shots=64, **options)
    assert clocked.infidelity.value == close(go("bare", **options).infidelity.value)


def test_a_recipe_can_be_the_first_level():
    pumped = go("pumping:2", **ONE_LINK)
    chances = {text.replace("I", ""): each.value for text, each in pumped.copy_errors().items()}
    both = go("purify:(pumping:2)/XX", **ONE_LINK)
    second = go("purify:XX", Noise([chances[letter] for letter in "XYZ"]), **ONE_LINK)
    assert both.infidelity.value == close(second.infidelity.value)
    assert both.yield_ == close(pumped.yield_ * second.yield_)


def test_a_sender_with_little_memory_slows_down():
    parts = {"noise": "fiber:20+depolarizing:0.008", "timing": "t2=10s", **ONE_LINK}
    chain = Chain(experiment(protocol="bare", **parts)).then(Level("ZZ"))
    estimate, result = chain.delivery(memory=10), go(chain.spec, memory=10, rel_error=0.01, **parts)
    assert estimate.qubits == result.qubits == {"party": 10, "hub": 10}
    assert estimate.states_per_second == close(result.states_per_second.value, 0.02)
    assert estimate.states_per_second < 0.8 * chain.delivery().states_per_second
