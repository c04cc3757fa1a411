"""Noise inside a circuit stays where it happens: levels and steps against Stim, gate by gate."""

import math

import numpy as np
import pytest
import stim

from distill_core import Noise, Problem, compile_decoder, get_code, get_decoder, load, run
from distill_core.algebra import matmul, pack, unpack
from distill_purify import Level
from distill_purify.circuit import LevelCircuit

INLINE = {"executor": "inline", "seed": 1}
ONE_LINK = {"state": "bell", "links": {1: "none"}, **INLINE}
# Pairs come so quickly that only the circuits' own time counts.
SLOW_GATES = "period=1e-15s,cycle=1ms,t1=0.5s,t2=0.2s"
FLIP = -math.expm1(-1e-3 / 0.5) / 4
STEP_DECAY = (FLIP, FLIP, -math.expm1(-1e-3 / 0.2) / 2 - FLIP)


def _both_ends(unencoder, n, link, gate=0, measure=0, idle=0, decay=(0, 0, 0)):
    """A level on n pairs. Its detectors compare the outcomes, the outputs' Z, and their X."""
    lines, letters = [], "IXZY"
    for qubit in range(n):
        lines += [f"H {qubit}", f"CX {qubit} {n + qubit}", f"PAULI_CHANNEL_1{link} {n + qubit}"]
    ends = {
        qubit: 1 + max(each.step for each in unencoder.gates if qubit in (each.first, each.second))
        for qubit, _ in unencoder.measured
    }
    for step in range(unencoder.steps):
        held = {qubit for qubit in range(n) if ends.get(qubit, np.inf) > step}
        waiting = set(held)
        for first, control, second, target, _ in (g for g in unencoder.gates if g.step == step):
            qubits = f"{first} {second} {n + first} {n + second}"
            lines += [f"{letters[control]}C{letters[target]} {qubits}"]
            lines += [f"DEPOLARIZE2({gate}) {qubits}"]
            waiting -= {first, second}
        lines += [f"DEPOLARIZE1({idle}) {qubit} {n + qubit}" for qubit in waiting]
        lines += [f"PAULI_CHANNEL_1{decay} {qubit} {n + qubit}" for qubit in held]
    for qubit, basis in unencoder.measured:
        lines += [f"M{letters[basis]}({measure}) {qubit} {n + qubit}", "DETECTOR rec[-1] rec[-2]"]
    ((qubit, x, z),) = unencoder.outputs
    for letter in (letters[z], letters[x]):
        lines += [f"MPP {letter}{qubit}*{letter}{n + qubit}", "DETECTOR rec[-1]"]
    return stim.Circuit("\n".join(lines))


def _five_qubit_level(link, shots, **noise):
    """The channel that the level leaves, by Stim."""
    code = get_code("five-qubit")
    unencoder = LevelCircuit(code)
    circuit = _both_ends(unencoder, code.n, link, **noise)
    seen = circuit.compile_detector_sampler(seed=1).sample(shots).astype(np.uint8)
    # The code is perfect, so any good decoder takes each outcome for the one error that gives it.
    problem = Problem.of(code, Noise(link))
    errors = matmul(seen[:, :4], unencoder.pure_errors)
    syndromes, classes = (
        matmul(errors, m.toarray().T) for m in (problem.checks, problem.observables)
    )
    answer = compile_decoder(get_decoder("lookup"), problem).predict(pack(syndromes), None)
    x, z = (seen[:, 4:] ^ classes ^ unpack(answer.flips, shots)).astype(bool).T
    return Noise(np.mean([x & ~z, x & z, ~x & z], axis=1))


@pytest.mark.parametrize("method", [None, "direct", "stratified", "circuit"])
def test_a_level_that_corrects_with_noisy_gates_agrees_with_stim(method, sample_decoded_levels):
    link, shots, gate, measure, idle = (0.02, 0.005, 0.03), 400_000, 0.003, 0.005, 0.001
    level = _five_qubit_level(link, shots, gate=gate, measure=measure, idle=idle)
    sampling = {}
    if method is not None:
        sample_decoded_levels()
        sampling = {"method": method, "shots": shots}
    result = run(
        protocol="purify:five-qubit@lookup",
        state="bell",
        links={1: "none", 2: Noise(link)},
        gate_noise=f"0,gate={gate},measure={measure},idle={idle}",
        **INLINE,
        **sampling,
    )
    found = [result.logical_channel(2)[letter].value for letter in "XYZ"]
    assert found == pytest.approx(level.paulis[0], abs=4 * np.sqrt(0.05 / shots))


@pytest.fixture
def sample_decoded_levels(monkeypatch):
    is_exact = property(lambda level: level.decoder is None)
    return lambda: monkeypatch.setattr(Level, "is_exact", is_exact)


@pytest.mark.parametrize("method", [None, "exact", "direct", "stratified", "circuit"])
def test_decay_in_a_level_agrees_with_stim(method, sample_decoded_levels):
    link, shots = (0.02, 0.005, 0.03), 200_000
    expected = _five_qubit_level(link, shots, decay=STEP_DECAY).paulis[0]
    sampling = {}
    if method is not None:
        sample_decoded_levels()
        sampling = {"method": method, "shots": shots}
    options = {"noise": Noise(link), "timing": SLOW_GATES, **ONE_LINK, **sampling}
    result = run(protocol="purify:five-qubit@lookup", **options)
    found = [result.logical_channel(2)[letter].value for letter in "XYZ"]
    assert found == pytest.approx(expected, abs=4 * math.sqrt(2 * expected.max() / shots))


@pytest.mark.parametrize("readout", ["0s", "3ms"])
def test_a_sampled_level_with_decay_is_the_exact_one(readout, sample_decoded_levels, tmp_path):
    timing = "cycle=1ms,t1=1s,t2=0.5s"
    options = {"protocol": "purify:five-qubit@lookup", "timing": f"{timing},measure={readout}"}
    options |= {"noise": "depolarizing:0.03", "links": {2: "pauli:0.02,0.01,0.03"}, **INLINE}
    exact = run(**options)
    sample_decoded_levels()
    sampled = run(**options, method="exact", store=tmp_path / "s.db")
    for name in ("infidelity", "acceptance", "states_per_second"):
        assert tuple(getattr(sampled, name)) == pytest.approx(tuple(getattr(exact, name)), rel=1e-9)
    [stored] = load(tmp_path / "s.db")
    assert (stored.infidelity, stored.withdrawn) == (sampled.infidelity, None)
    by_stim = run(**options, method="circuit", shots=100_000).infidelity
    assert exact.infidelity.value == pytest.approx(by_stim.value, abs=2 * by_stim.half_width)


@pytest.mark.parametrize(
    "levels", ["iceberg:4@detect", "XX/iceberg:6@detect/ZZ", "H/steane@detect"]
)
def test_a_sampled_level_holds_the_real_waits_in_its_interval(levels, sample_decoded_levels):
    options = {"protocol": f"purify:{levels}", "timing": "period=1ms,cycle=1ms,t2=20s", **INLINE}
    options |= {"noise": "erasure:0.9+depolarizing:0.003", "links": {2: "pauli:0.002,0.001,0.003"}}
    clocked = run(**options)
    sample_decoded_levels()
    sampled = run(**options, method="exact")
    for name in ("infidelity_per_copy", "yield_interval", "states_per_second"):
        value, low, high = getattr(sampled, name)
        drawn = getattr(clocked, name)
        assert low < drawn.high
        assert drawn.low < high
        assert value == pytest.approx(drawn.value, rel=0.25)
    assert any("estimates" in note and note.kind == "accuracy" for note in sampled.notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    "levels", ["five-qubit@lookup/steane@lookup", "steane@detect/ZZ@detect/XX"]
)
def test_two_sampled_levels_with_gate_noise_hold_the_exact_value(levels, sample_decoded_levels):
    options = {"protocol": f"purify:{levels}", "noise": "depolarizing:0.04", "gate_noise": 1e-3}
    exact = run(**options, **ONE_LINK)
    sample_decoded_levels()
    sampled = run(**options, **ONE_LINK, rel_error=0.03, method="direct")
    assert sampled.infidelity.low < exact.infidelity.value < sampled.infidelity.high
    assert sampled.infidelity.high < 1.6 * sampled.infidelity.low
    assert sampled.yield_ == pytest.approx(exact.yield_, rel=0.02)


@pytest.mark.slow
def test_a_large_code_does_not_correct_the_decay_of_its_own_circuit():
    options = {"noise": "depolarizing:0.001", "timing": "t2=100ms", "shots": 500_000, **ONE_LINK}
    result = run(protocol="purify:surface:7@mwpm", **options)
    # As noise on the inputs, the same decay would give 2e-5. The tolerance is 4 deviations.
    assert result.infidelity.value == pytest.approx(5.3e-4, rel=0.25)


@pytest.mark.parametrize("kind", "XZ")
def test_decay_in_a_step_of_recurrence_agrees_with_stim(kind):
    kept, measured = "0 1 2", "3 4 5"
    compared = (
        ["rec[-3] rec[-2]", "rec[-2] rec[-1]"] if kind == "Z" else ["rec[-3] rec[-2] rec[-1]"]
    )
    lines = [
        "H 0 3\nCX 0 1 0 2 3 4 3 5",
        "CX 0 3 1 4 2 5" if kind == "Z" else "CX 3 0 4 1 5 2",
        f"PAULI_CHANNEL_1{STEP_DECAY} {kept} {measured}",
        f"M{kind} {measured}",
        f"PAULI_CHANNEL_1{STEP_DECAY} {kept}",
        *[f"DETECTOR {records}" for records in compared],
        "MPP X0*X1*X2 Z0*Z1 Z1*Z2",
        *[f"OBSERVABLE_INCLUDE({index}) rec[{-1 - index}]" for index in range(3)],
    ]
    sampler = stim.Circuit("\n".join(lines)).compile_detector_sampler(seed=1)
    detectors, flips = sampler.sample(400_000, separate_observables=True)
    failed = flips[~detectors.any(axis=1)].any(axis=1)
    result = run(protocol=f"recurrence:{kind}", noise="none", timing=SLOW_GATES, **INLINE)
    deviation = math.sqrt(failed.mean() / len(failed))
    assert result.infidelity.value == pytest.approx(failed.mean(), abs=4 * deviation)
