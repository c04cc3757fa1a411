"""Recipes without timing, against published values and against Stim's own error model."""

import math
import random
from collections import defaultdict

import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

import distill_core as distill
from distill_core import InputError
from distill_recipes import RecipeProtocol, exact
from distill_recipes.drafting import RecipeDraft

PAIR = "QUBIT_COORDS(1) 0 1\nQUBIT_COORDS(2) 2 3\nRX 0\nR 2\nCX 0 2\n"
CHECKED = PAIR + "RX 1\nR 3\nCX 1 3\nCZ 1 0 3 2\nMX 1 3\nDETECTOR rec[-1] rec[-2]\n"
TWO_PAIRS = PAIR + "RX 1\nR 3\nCX 1 3\n"
QUICK = {"executor": "inline", "seed": 1}


def peers(state="bell", fidelity=0.9, gate=0.006, measure=0.006, **more):
    noise, gates = f"pairs:fidelity={fidelity}", f"gate={gate},measure={measure}"
    return {"state": state, "topology": "mesh", "noise": noise, "gate_noise": gates, **more}


def figures(protocol, **options):
    built = distill.experiment(protocol=protocol, **options)
    return built.protocol.evaluate(built)


@pytest.mark.parametrize(
    ("protocol", "options", "expected"),
    [
        ("double-selection", peers(), (0.0483524, 0.734618, 4.0838, 4.0838)),
        ("fusion", peers("ghz:3", 0.96, 0.002, 0.001), (0.0808289, 1, 1, 2)),
        ("expedient", peers("ghz:4"), (0.0461820, 0.067136, 10.8259, 40.6817)),
        (
            "stringent",
            peers("ghz:4", 0.9, 0.0075, 0.0075),
            (0.0171462, 0.004193, 62.3344, 160.2975),
        ),
    ],
)
def test_named_recipes_have_their_reference_values(protocol, options, expected):
    result, pairs = distill.run(protocol=protocol, **options), figures(protocol, **options).pairs
    assert result.method == "exact"
    assert result.infidelity.value == pytest.approx(expected[0], abs=5e-8)
    assert result.acceptance.value == pytest.approx(expected[1], abs=5e-7)
    assert (1 / result.yield_, sum(pairs.values())) == pytest.approx(expected[2:], abs=5e-5)


def test_expedients_levels_pass_as_published():
    passes = figures("expedient", **peers("ghz:4")).passes
    levels = [passes[0:2], passes[2:4], passes[8:9], passes[9:10], passes[12:13]]
    levels.append([passes[15], passes[18]])
    published = [0.7346, 0.7506, 0.8619, 0.8550, 0.8651, 0.8654]
    assert [round(math.prod(each), 4) for each in levels] == published


def random_recipe(seed, parties):
    """Fused pairs, with checks of random stabilizers by ancillas that are checked in turn."""
    chooser, draft = random.Random(seed), RecipeDraft()

    def probed(qubits, paulis, depth):
        for _ in range(chooser.randrange(3) if depth else 0):
            ancilla = probed(draft.pair(*(draft.nodes[q] for q in qubits)), "XYZ", depth - 1)
            draft.gate("C" + chooser.choice(paulis), ancilla[0], qubits[0], ancilla[1], qubits[1])
            draft.check(draft.measure("X", *probed(ancilla, "Z", depth - 1)))
        if paulis == "XYZ" and chooser.random() < 0.5:
            draft.gate("SQRT_X", qubits[0])
            draft.gate("SQRT_X_DAG", qubits[1])
        return qubits

    held = list(probed(draft.pair(1, 2), "XYZ", 2))
    for party in range(3, parties + 1):
        parent = chooser.randrange(len(held))
        near, far = probed(draft.pair(parent + 1, party), "XYZ", 1)
        draft.gate("CX", held[parent], near)
        draft.correct("X", far, draft.measure("Z", near))
        held.append(far)
        probed(chooser.sample(held, 2), "Z", 1)
    # The text numbers the qubits node by node, and each node's held qubit first.
    nodes = sorted(draft.nodes)
    return draft.text(held), [nodes.index(party + 1) for party in range(parties)], nodes


def by_stim(text, held, nodes, state, link, gate, measure):
    """The infidelity and the acceptance, from Stim's error model of the circuit with its noise."""
    noisy = stim.Circuit()
    for each in stim.Circuit(text):
        if each.name in ("M", "MX"):
            noisy.append(each.name, each.targets_copy(), measure)
        elif each.name in ("CX", "CY", "CZ"):
            for a, b in each.target_groups():
                noisy.append(each.name, [a, b])
                if a.is_qubit_target and nodes[a.value] == nodes[b.value]:
                    noisy.append("DEPOLARIZE2", [a, b], gate)
                elif a.is_qubit_target:
                    noisy.append("DEPOLARIZE1", [b], link)
        else:
            noisy.append(each)
    for number, pauli in enumerate(state.paulis()):
        product = [f"{p}{q}" for p, q in zip(pauli[1:], held, strict=True) if p in "XYZ"]
        noisy += stim.Circuit(f"MPP {'*'.join(product)}\nOBSERVABLE_INCLUDE({number}) rec[-1]")
    errors = []
    for error in noisy.detector_error_model().flattened():
        if error.type == "error":
            symptom = frozenset((t.is_logical_observable_id(), t.val) for t in error.targets_copy())
            errors.append((min(symptom), error.args_copy()[0], symptom))
    table = {frozenset(): 1.0}
    for first, chance, symptom in sorted(errors, key=lambda error: error[0]):
        after = defaultdict(float)
        for flipped, weight in table.items():
            if not any(not is_state and (False, n) < first for is_state, n in flipped):
                after[flipped] += weight * (1 - chance)
                after[flipped ^ symptom] += weight * chance
        table = after
    kept = {key: p for key, p in table.items() if all(is_state for is_state, _ in key)}
    return sum(p for key, p in kept.items() if key) / sum(kept.values()), sum(kept.values())


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from([0.02, 1e-12]))
def test_any_recipe_agrees_with_stims_error_model(seed, parties, rate):
    (text, held, nodes), state = random_recipe(seed, parties), distill.get_state(f"ghz:{parties}")
    options = peers(state, gate=rate / 2, measure=rate / 3, noise=f"depolarizing:{rate}")
    expected = by_stim(text, held, nodes, state, rate, rate / 2, rate / 3)
    for protocol in (RecipeProtocol(text), RecipeProtocol(text).spec):
        found = figures(protocol, **options)
        tolerance = 1e-9 if rate > 1e-6 else 1e-3  # Stim loses digits of such small rates
        assert (found.infidelity, found.acceptance) == pytest.approx(expected, tolerance, abs=0)


def test_the_smallest_infidelities_keep_their_digits():
    # Two equal flips are all that pass a check of ZZ and do harm.
    options = {"state": "bell", "topology": "mesh", "noise": "bitflip:1e-16"}
    assert figures("pumping:1", **options).infidelity == pytest.approx(1e-32, 1e-12, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_clock_and_sampling_agree_with_the_exact_sum(seed, monkeypatch):
    protocol = RecipeProtocol(random_recipe(seed, 3)[0])
    options = peers("ghz:3", gate_noise=0.004, noise="erasure:0.3+depolarizing:0.03", **QUICK)
    summed = distill.run(protocol=protocol, **options)
    timed = distill.run(protocol=protocol, timing="t2=1e9s", shots=4096, **options)
    assert timed.infidelity.value == pytest.approx(summed.infidelity.value, 1e-8)
    assert timed.yield_ == pytest.approx(summed.yield_, 0.05)
    monkeypatch.setattr(exact, "MAX_BITS", 0)
    sampled = distill.run(protocol=protocol, shots=40_000, **options)
    assert sampled.method == "direct"
    for name in ("infidelity", "acceptance", "yield_interval"):
        found, truth = getattr(sampled, name), getattr(summed, name).value
        assert abs(found.value - truth) <= 2 * found.half_width + 1e-12  # four sigma


@pytest.mark.slow
def test_a_large_recipe_is_sampled_and_stored(tmp_path):
    options = {"state": "ghz:40", "topology": "mesh", "noise": "bitflip:0.002", **QUICK}
    result = distill.run(protocol="fusion", shots=20_000, store=tmp_path / "a.db", **options)
    assert abs(result.infidelity.value - (1 - 0.998**39)) < 2 * result.infidelity.half_width
    assert distill.load(tmp_path / "a.db")[0].infidelity == result.infidelity
    timed = distill.run(protocol="fusion", timing="period=1s,cycle=0s", shots=20_000, **options)
    assert (timed.infidelity, timed.latency) == (result.infidelity, pytest.approx(1))
    with pytest.raises(InputError, match="the limit is 13 live qubits"):
        distill.run(protocol="fusion", timing="t2=1s", **options)


def test_idle_steps_and_resets_are_noisy():
    options = {"state": "bell", "topology": "mesh", "noise": "depolarizing:0"}
    # Both halves of the kept pair wait for one step, while the other pair is measured.
    same = 0.99**2 + 0.01**2 / 3
    idle = figures(RecipeProtocol(CHECKED), gate_noise="idle=0.01", **options)
    assert idle.infidelity == pytest.approx(1 - same)
    moved = RecipeProtocol(PAIR + "R 1\nCX 0 1\nMX 0\nCZ rec[-1] 1")
    assert figures(moved, gate_noise="reset=0.01", **options).infidelity == pytest.approx(0.01)


def test_several_copies_are_counted_together_and_apart():
    options = peers(gate_noise=None, noise="erasure:0.5+depolarizing:0.1")
    result = distill.run(protocol=RecipeProtocol(TWO_PAIRS), **options)
    assert (result.code["k"], result.yield_) == (2, 0.5)
    assert result.infidelity.value == pytest.approx(0.19)
    assert result.infidelity_per_copy.value == pytest.approx(0.1)


@pytest.mark.parametrize("state", ["-XXX,ZZI,IZZ", "YXX,-ZZI,IZZ", "-YYY,ZZI,-IZZ"])
@pytest.mark.parametrize("topology", ["star", "chain", "mesh"])
def test_fusion_makes_any_ghz_state_on_any_tree(state, topology):
    links = 3 if topology == "star" else 2
    found = figures("fusion", state=state, topology=topology, noise="dephasing:0.1")
    assert found.infidelity == pytest.approx((1 - 0.8**links) / 2)


def test_a_small_memory_makes_the_links_take_turns():
    options = peers("ghz:4", topology="star")
    roomy, tight = (
        distill.run(protocol="double-selection", hub_memory=n, **options) for n in (99, 4)
    )
    assert (roomy.qubits["hub"], tight.qubits["hub"]) == (12, 4)
    assert tight.infidelity.value == pytest.approx(roomy.infidelity.value)
    with pytest.raises(InputError, match="needs 4 qubits at the hub"):
        distill.run(protocol="double-selection", hub_memory=3, **options)


def test_links_between_parties_in_a_network_file_count(tmp_path):
    path = tmp_path / "net.toml"
    path.write_text(
        'parties = ["a", "b"]\nlinks = [{ends = ["hub", "a"]}, {ends = ["hub", "b"]},\n'
        '{ends = ["b", "a"], noise = "depolarizing:0.07"}]'
    )
    options = {"state": "bell", "noise": "depolarizing:0.01", "topology": f"network:{path}"}
    assert figures(RecipeProtocol(PAIR), **options).infidelity == pytest.approx(0.07)
    assert set(figures("fusion", **options).pairs) == {(0, 1), (0, 2)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAIR + "CZ 0 2", "line 6: CZ 0 2 joins party 1 and party 2"),
        (PAIR + "R 1 3\nCX 1 3", "line 7: CX 1 3 joins"),
        (PAIR + "RX 1\nM 1\nDETECTOR rec[-1]", "line 8: this check is not deterministic"),
        (CHECKED + "H 1", "line 12: qubit 1 was measured on line 10"),
        (PAIR + "# a comment\n\nZ 2", r"line 8: .*\+XX has the wrong sign"),
        (PAIR + "H 2", "line 6: .*XX is no stabilizer"),
        (PAIR + "CX 0 1\nMX 0", "line 6: .*a correction is missing"),
        (PAIR + "CX 0 1", "line 6: party 1 is left with 2 unmeasured, and party 2 with 1"),
        (PAIR + "H 7", "line 6: qubit 7 has no node"),
        (PAIR + "X_ERROR(0.1) 0", "line 6: X_ERROR adds noise"),
        (PAIR + "MPP Z0*Z1", "line 6: a recipe has no MPP"),
        (PAIR + "CX rec[-1] 0", r"line 6: rec\[-1\] is before the first"),
        (PAIR + "hello there", "line 6: Stim cannot read"),
        (PAIR + "REPEAT 999999999 {\nH 0\n}", "line 6: the recipe is past the limit"),
        (PAIR + "REPEAT 2 {\nH 0", "line 6: this loop is never closed"),
        (PAIR + "QUBIT_COORDS(0) 5\nS 5", "line 7: qubit 5 is left unmeasured at the hub"),
        (PAIR + "QUBIT_COORDS(3) 5", "the recipe has 3 parties, and the state bell has 2"),
        ("", "the recipe has no party"),
        ("node1-0.node2-1.pair0", "'pair0' is no step"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        distill.run(protocol=RecipeProtocol(text), **peers())


@pytest.mark.parametrize("topology", ["star", "repeater:2"])
def test_a_pair_that_no_link_gives_is_named(topology):
    with pytest.raises(InputError, match=r"line 5: .* party 1 and party 2, which no link gives"):
        distill.run(protocol=RecipeProtocol(PAIR), **peers(topology=topology))


def test_a_file_reads_alike_however_it_is_written(tmp_path):
    loop = "REPEAT 2 {\nR 1 3\nh 1 # plus\ncnot 1 3\nTICK\nCZ 1 0 3 2\n"
    loop += "MRX 1 !3\nDETECTOR(1) rec[-1] rec[-2]\n}"
    path = tmp_path / "my recipe, 2.stim"
    path.write_bytes((PAIR + loop).replace("\n", "\r\n").encode("utf-16"))
    plain = RecipeProtocol(CHECKED + CHECKED.removeprefix(PAIR))
    assert figures(f"recipe:{path}", **peers()) == figures(plain, **peers())


def test_a_kept_pair_that_is_in_the_way_of_a_retry_costs_a_spare_qubit():
    # Each pair ends on qubits that making the other one needs.
    crossed = "node1-0-1-2.node2-3-4-5.pair0-3.pair1-4.SWAP0-2-3-5.R0-3.SWAP1-0-4-3.R1-4"
    crossed += ".SWAP2-1-5-4.pair2-5.CZ2-0-5-3.MX2-5.check1-2.pair2-5.CZ2-1-5-4.MX2-5.check1-2"
    crossed += ".CZ1-0-4-3.MX1-4.check1-2"
    assert distill.run(protocol=f"recipe:{crossed}", **peers()).qubits["party"] > 3


def test_a_recipe_sweeps_and_gives_its_output_state(tmp_path):
    (path := tmp_path / "checked.stim").write_text(
        TWO_PAIRS + "CX 0 1 2 3\nM 1 3\nDETECTOR rec[-1] rec[-2]"
    )
    options = {"state": "bell", "topology": "mesh", "store": tmp_path / "a.db"}
    distill.sweep(protocol=f"recipe:{path}", noise="bitflip:0.1,0.2", **options)
    for result, p in zip(distill.load(tmp_path / "a.db"), (0.1, 0.2), strict=True):
        flipped = p**2 / (p**2 + (1 - p) ** 2)
        assert result.density_matrix()[1, 1].real == pytest.approx(flipped / 2)
