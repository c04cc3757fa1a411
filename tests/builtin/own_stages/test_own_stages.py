"""A user's own stages, against the exact method, closed forms and a tableau."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
import stim

from distill_core import InputError, Noise, PluginError, circuit, experiment
from distill_core.decoding.steps import NetworkDecoder
from distill_core.protocol import (
    Distribute,
    MeasureSyndrome,
    Prepare,
    Project,
    Recover,
    Stage,
    Unencode,
    Verify,
)
from distill_core.protocol.circuit import network_of, standard_stages
from distill_core.sampling.circuit_shots import CircuitShots
from oracles import agree, run

HUB = [Prepare(), Project()]
CORRECT = [MeasureSyndrome(), Recover()]


@dataclass(frozen=True)
class Own(Stage):
    """Calls `action(draft, party)` for each party."""

    action: object

    def apply(self, draft):
        for party in draft.parties:
            self.action(draft, party)


def emits(gate, *arguments):
    return Own(lambda draft, party: draft.emit(gate, draft.block(party), *arguments))


def once(action):
    return Own(lambda draft, party: party == 0 and action(draft))


def sample(stages, code="steane", shots=60_000, **options):
    """The network, and a row of shots for each observable after decoding."""
    parts = experiment(code, **{"state": "bell", "decoder": "lookup"} | options)
    network = network_of(parts, stages)
    sampler = network.circuit.compile_detector_sampler(seed=1)
    rows = sampler.sample(shots // 64 * 64, append_observables=True).T
    packed = np.ascontiguousarray(np.packbits(rows, axis=1, bitorder="little")).view(np.uint64)
    answer = NetworkDecoder(parts.decoder, network).follow(packed, network.circuit.num_detectors)
    return network, np.unpackbits(answer.flips.view(np.uint8), axis=1)


def infidelity(network, flips):
    return flips[: network.copies * network.parties].any(axis=0).mean()


def close(rate, expected, flips):
    """Within 4.5 standard errors."""
    return abs(rate - expected) <= 4.5 * (expected * (1 - expected) / flips.shape[1]) ** 0.5


def exact(code="steane", **options):
    return run(code, **{"state": "bell", "decoder": "lookup", "method": "exact"} | options)


def test_the_standard_stages_give_the_standard_circuit():
    parts = experiment("toric:2", noise="erasure:0.1+bitflip:0.02", topology="repeater:2")
    usual, own = network_of(parts), network_of(parts, standard_stages()[:-1])
    assert (own.text, own.notes) == (usual.text, ())
    for mine, theirs in zip(own.steps, sorted(usual.steps, key=lambda s: s.detectors), strict=True):
        assert (mine.heralds, mine.targets) == (theirs.heralds, theirs.targets)
        assert np.allclose(mine.problem.outcomes, theirs.problem.outcomes)


def test_without_watching_it_is_the_exported_circuit():
    network = network_of(experiment("steane"), standard_stages()[:-1], watched=False)
    assert network.text == circuit("steane")
    assert max(max(step.targets) for step in network.steps) == network.circuit.num_detectors + 2


BIASED = Noise([0.01, 0.15, 0], name="biased")
LOSSY = Noise([0.01, 0, 0.02], 0.15, name="lossy")


@pytest.mark.parametrize("link", [Noise([0.01] * 3), LOSSY], ids=["pauli", "lossy"])
@pytest.mark.parametrize(
    ("stage", "added"),
    [
        (Own(lambda draft, party: draft.apply_noise(party, BIASED)), BIASED),
        (Own(lambda draft, party: draft.apply_noise(party, LOSSY)), LOSSY),
        (emits("Z_ERROR", 0.2), Noise([0, 0, 0.2])),
        (emits("X_ERROR", 1), Noise([1, 0, 0])),
        (emits("DEPOLARIZE1", 0.06), Noise([0.02] * 3)),
        (emits("PAULI_CHANNEL_1", 0.01, 0.15, 0), BIASED),
        (emits("HERALDED_ERASE", 0.2), Noise(erasure=0.2)),
        (Distribute(), None),
    ],
)
def test_added_noise_equals_a_noisier_link(link, stage, added):
    network, flips = sample([*HUB, Distribute(), stage, *CORRECT], "five-qubit", noise=link)
    total = link.then(added or link)
    expected = exact("five-qubit", noise=total)
    assert close(infidelity(network, flips), expected.infidelity.value, flips)
    assert close(flips[2:4].any(axis=0).mean(), expected.logical_error_rate[0].value, flips)
    assert np.allclose(network.steps[0].problem.noise.paulis, total.paulis)
    assert np.allclose(network.steps[0].problem.noise.erasure, total.erasure)
    assert len(network.notes) == 1


def test_noise_on_some_qubits_of_one_block():
    def write(draft):
        draft.lines.append("HERALDED_ERASE(0.3) 0 1\nX_ERROR(0.3) 2\nHERALDED_ERASE(0.5) 1 3")
        draft._records += 4

    network, flips = sample([*HUB, once(write), *CORRECT], "five-qubit")
    link = Noise([[0.3 * (qubit == 2), 0, 0] for qubit in range(5)], [0.3, 0.65, 0, 0.5, 0])
    expected = exact("five-qubit", noise="none", links={1: link}).infidelity.value
    assert close(infidelity(network, flips), expected, flips)


def bit_flip_infidelity(pieces, uncorrected):
    """Bell pairs in repetition:3. `pieces` counts the links from each round to the next."""
    bias = 1.0
    for links in pieces:
        p = (1 - 0.8**links) / 2
        bias *= 1 - 2 * (3 * p**2 - 2 * p**3)
    bias *= 0.8**uncorrected
    return (1 - bias**2) / 2


@pytest.mark.slow
def test_every_short_order_runs_rightly_or_is_refused():
    kinds = [Prepare, Project, Distribute, MeasureSyndrome, Recover, Unencode, Verify]
    orders = [order for size in range(4) for order in itertools.product(kinds, repeat=size)]
    orders += [
        (Prepare, Project, *rest)
        for size in (2, 3, 4)
        for rest in itertools.product(kinds if size < 4 else kinds[1:-1], repeat=size)
    ]
    parts = experiment("ZZI,IZZ", state="bell", noise="bitflip:0.1", decoder="lookup")
    ran = 0
    for order in orders:
        try:
            network = network_of(parts, [kind() for kind in order])
        except InputError:
            continue
        ran += 1
        measured, corrected, waiting = [], [], 0
        for kind in order[2:]:
            if kind is Distribute:
                waiting += 1
            elif kind in (Project, MeasureSyndrome):
                measured, waiting = [*measured, waiting], 0
            elif kind is Recover:
                corrected, measured = corrected + measured, []
        left = waiting + sum(measured)
        # Flips that are left in act through the one qubit that holds logical Z.
        expected = bit_flip_infidelity(corrected, left)
        shots = CircuitShots(network)
        rows = shots.block(ran)[:, :128].copy()
        answer = NetworkDecoder(parts.decoder, network).follow(rows, shots.detectors)
        flips = np.unpackbits(answer.flips.view(np.uint8), axis=1)
        assert close(infidelity(network, flips), expected, flips), order
        assert any("not corrected" in note for note in network.notes) == (left > 0), order
        assert len(flips) == (2 if left else 6), order
    assert ran > 200


@pytest.mark.parametrize("code", ["five-qubit", "shor"])
def test_sending_and_correcting_twice_equals_a_relay(code):
    options = {"code": code, "state": "ring:5", "noise": "depolarizing:0.03"}
    network, flips = sample([*HUB, *[Distribute(), *CORRECT] * 2, Unencode()], **options)
    expected = exact(**options, topology="repeater:2").infidelity.value
    assert close(infidelity(network, flips), expected, flips)


def test_a_recovery_is_carried_through_later_gates():
    """H on all qubits keeps Steane's Bell pairs, but swaps the X and Z of earlier recoveries."""
    stages = [*HUB, Distribute(), *CORRECT, emits("H")]
    network, flips = sample(stages, noise="bitflip:0.05")
    assert close(infidelity(network, flips), exact(noise="bitflip:0.05").infidelity.value, flips)
    assert not flips[1].any()
    assert len(flips) == 2
    assert "not told of the gates" in network.notes[0]


def test_a_round_of_ones_own_equals_a_relay():
    measure = Own(lambda draft, party: draft.compare(party, draft.measure_checks(party)))
    options = {"code": "five-qubit", "noise": "depolarizing:0.05+erasure:0.05"}
    network, flips = sample([*HUB, Distribute(), measure, Distribute(), *CORRECT], **options)
    expected = exact(**options, topology="repeater:2").infidelity.value
    assert close(infidelity(network, flips), expected, flips)


@pytest.mark.parametrize(
    "text",
    [
        "DEPOLARIZE2(0.3) 0 1",
        f"PAULI_CHANNEL_2({', '.join(str(i / 500) for i in range(15))}) 0 1",
        "E(0.2) X0 Y1",
    ],
)
def test_correlated_noise_is_told_by_its_marginals(text):
    stages = [*HUB, once(lambda draft: draft.lines.append(text)), *CORRECT]
    network = network_of(experiment("steane"), stages)
    simulator = stim.FlipSimulator(batch_size=50_000, disable_stabilizer_randomization=True, seed=0)
    simulator.do(stim.Circuit(text))
    x, z = simulator.to_numpy(output_xs=True, output_zs=True)[:2]
    seen = np.array([x & ~z, x & z, ~x & z]).mean(axis=2).T
    assert np.allclose(network.steps[0].problem.noise.paulis[:2], seen, atol=0.008)
    assert "correlations" in network.notes[0]


def test_noise_before_the_hub_measures_gets_a_note():
    network = network_of(experiment("steane"), [Prepare(), emits("X_ERROR", 0.1), Project()])
    assert "source noise" in network.notes[0]
    assert network.circuit.num_observables == 3


def test_the_version_follows_what_the_decoder_is_told():
    def version(rate):
        return network_of(experiment("steane"), [*HUB, emits("X_ERROR", rate), *CORRECT]).version

    assert version(0.1) == version(0.1) != version(0.2)


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([], "must include Prepare"),
        (Prepare(), "must be a list"),
        ([Prepare(), Project], r"write Project\(\)"),
        ([*HUB, "Recover"], "stage 3 is a str"),
        ([Project(), Prepare()], "Project needs Prepare"),
        ([*HUB, Prepare()], "only once"),
        ([*HUB, Verify(), Distribute()], "must come last"),
        ([*HUB, Unencode(), MeasureSyndrome()], "cannot follow Unencode"),
        ([*HUB, emits("NOISE", 0.1)], "Own wrote 'NOISE"),
        ([*HUB, emits("X_ERROR", 2)], "Stim refuses"),
        ([*HUB, once(lambda d: d.emit("X_ERROR", d.block(3), 0.1))], "in no party's block"),
        ([*HUB, emits("M"), *CORRECT], "detector .* is random"),
        ([*HUB, emits("H")], "generator 1 of the state is random"),
        ([*HUB, once(lambda d: d.emit("X", [0])), *CORRECT], r"X_ERROR\(1\)"),
        ([*HUB, once(lambda d: d.emit("H", [5000]))], "past the limit"),
        ([*HUB, once(lambda d: d.emit("CX", ["rec[-999]", 0]))], "Stim cannot run"),
        ([*HUB, once(lambda d: d.lines.append("M 0"))], "did not count"),
        ([*HUB, once(lambda d: d.lines.append("REPEAT 2 {\nH 0\n}"))], "write it out"),
        ([*HUB, once(lambda d: d.emit("OBSERVABLE_INCLUDE", ["Z0"], 0))], "belong to Verify"),
        ([*HUB, MeasureSyndrome(lambda d, party: d.compare(party, [0]))], "each of the 6 checks"),
    ],
)
def test_what_cannot_work_gets_a_message(stages, message):
    with pytest.raises(InputError, match=message):
        network_of(experiment("steane"), stages)


def test_run_takes_stages():
    stages = [*HUB, Distribute(), emits("Z_ERROR", 0.05), *CORRECT]
    result = run("steane", state="bell", decoder="lookup", noise="bitflip:0.03", stages=stages)
    expected = exact(noise=Noise([0.03, 0, 0]).then(Noise([0, 0, 0.05])))
    assert result.method == "circuit"
    assert agree(result.infidelity, expected.infidelity)
    assert agree(result.logical_error_rate[0], expected.logical_error_rate[0])


def test_run_without_a_recovery_says_so():
    result = run("ZZI,IZZ", state="bell", noise="bitflip:0.1", stages=[*HUB, Distribute()])
    assert agree(result.infidelity, bit_flip_infidelity([], 1))
    assert any("not corrected" in note for note in result.notes)


def test_a_logical_gate_that_spoils_a_large_state_is_seen():
    stages = [*HUB, once(lambda draft: draft.emit("X", draft.block(0)))]
    assert run("steane", state="ghz:50", stages=stages, shots=64).infidelity.value == 1


def test_a_stage_that_raises_is_named():
    with pytest.raises(PluginError, match="the stage Own failed: ZeroDivisionError"):
        network_of(experiment("steane"), [*HUB, once(lambda _: 1 / 0)])


def test_source_noise_is_refused():
    with pytest.raises(InputError, match="cannot be combined with source noise"):
        network_of(experiment("steane", source_noise="bitflip:0.01"), standard_stages())
