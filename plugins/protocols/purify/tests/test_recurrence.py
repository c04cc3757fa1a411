import math

import graphepp
import numpy as np
import pytest
import stim

from distill_core import InputError, get_state, run
from distill_core.testing import check_protocol


def go(steps, noise="depolarizing:0.03", **options):
    return run(protocol=f"recurrence:{steps}", noise=noise, **options)


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


# Worked out apart from this package, in rational arithmetic.
@pytest.mark.parametrize(
    ("steps", "infidelity", "yield_"),
    [("Z/X", 5.257421160e-3, 0.197221069), ("X/Z/X/Z", 1.622866849e-5, 0.048409058)],
)
def test_reference_values(steps, infidelity, yield_):
    result = go(steps)
    assert (result.infidelity.value, result.yield_) == (close(infidelity), close(yield_, 1e-8))


@pytest.mark.parametrize(
    "edges", [[(0, 1), (1, 2), (2, 3), (3, 4)], [(0, 1), (1, 2), (2, 3), (3, 0), (0, 5), (5, 4)]]
)
def test_two_colourable_graphs_against_graphepp(edges):
    parties = 1 + max(map(max, edges))
    colours = [list(range(0, parties, 2)), list(range(1, parties, 2))]
    graph = graphepp.Graph(parties, edges, colours)
    rates = [0.01 * (party + 1) for party in range(parties)]
    start = np.eye(2**parties)[0]
    for party, rate in enumerate(rates):
        start = graphepp.wnoise(start, party, 1 - 4 * rate / 3, graph)
    options = {
        "state": "graph:" + ",".join(f"{a + 1}-{b + 1}" for a, b in edges),
        "links": {party + 1: f"depolarizing:{rate}" for party, rate in enumerate(rates)},
    }
    one, two = graphepp.p1, graphepp.p2
    theirs = [a(b(a(start, graph), graph), graph) for a, b in ((one, two), (two, one))]
    ours = [go(steps, **options) for steps in ("X/Z/X", "Z/X/Z")]
    # Which colour is called X is a convention.
    ours.sort(key=lambda result: result.infidelity.value)
    for result, rho in zip(ours, sorted(theirs, key=lambda rho: -rho[0]), strict=True):
        assert result.infidelity.value == close(rho[1:].sum())
        spectrum = np.linalg.eigvalsh(result.density_matrix())
        assert spectrum == pytest.approx(np.sort(rho), abs=1e-12)


def test_a_bell_pair_is_purified_alike_and_exactly_far_below_1e_30():
    options = {"state": "bell", "links": {1: "none"}, "noise": "depolarizing:0.01"}
    ours = go("/".join("ZX" * 5), **options).infidelity.value
    chain = run(protocol="purify:" + "/".join(["ZZ", "XX"] * 5), **options).infidelity.value
    assert 0 < ours == close(chain)
    assert ours < 1e-30


def test_flips_are_on_the_states_own_generators():
    # X on party 1 is all that is left; the generators are given mixed.
    result = go("X", "none", state="-XYY,ZZI,XXX", links={1: "bitflip:0.1"})
    wrong = stim.PauliString("XII")
    (error, chance), *rest = list(result.copy_errors().items())[1:]
    for generator in map(stim.PauliString, get_state("-XYY,ZZI,XXX").paulis()):
        assert generator.commutes(stim.PauliString(error)) == generator.commutes(wrong)
    assert (chance.value, rest) == (close(0.18), [])


def test_source_noise_is_distilled_and_loss_costs_yield_alone():
    plain = go("Z/X")
    assert go("Z/X", "none", source_noise="depolarizing:0.03").infidelity == close(plain.infidelity)
    lossy = go("Z/X", "erasure:0.5+depolarizing:0.03")
    assert (lossy.infidelity, lossy.yield_) == (close(plain.infidelity), close(plain.yield_ / 8))


def test_source_noise_comes_before_the_local_gates():
    # Z on the middle of a line flips one generator, so one of the two steps squares its odds.
    options = {"state": "line:3", "noise": "none", "source_noise": "dephasing:0.1"}
    kept = sorted(go(step, **options).acceptance.value for step in "XZ")
    assert kept == close([0.82**2, 0.82])


@pytest.mark.slow
def test_gate_noise_against_a_stim_circuit():
    circuit = stim.Circuit()

    def copy(steps, first):
        own = [first, first + 1, first + 2]
        if not steps:
            circuit.append("H", first)
            circuit.append("CX", [first, first + 1, first, first + 2])
            circuit.append("DEPOLARIZE1", own, 0.02)
            return own
        kept, other = copy(steps[:-1], first), copy(steps[:-1], first + 3 * 2 ** (len(steps) - 1))
        ends = (kept, other) if steps[-1] == "Z" else (other, kept)
        targets = np.transpose(ends).ravel().tolist()
        circuit.append("CX", targets)
        circuit.append("DEPOLARIZE2", targets, 0.01)
        circuit.append(f"M{steps[-1]}", other, 0.02)
        circuit.append("DEPOLARIZE1", kept, 0.004)
        for records in [(-3, -2), (-2, -1)] if steps[-1] == "Z" else [(-3, -2, -1)]:
            circuit.append("DETECTOR", list(map(stim.target_rec, records)))
        return kept

    copy("ZXZ", 0)
    for index, generator in enumerate(["X0*X1*X2", "Z0*Z1", "Z1*Z2"]):
        circuit += stim.Circuit(f"MPP {generator}\nOBSERVABLE_INCLUDE({index}) rec[-1]")
    sampler = circuit.compile_detector_sampler(seed=1)
    detectors, flips = sampler.sample(1_000_000, separate_observables=True)
    failed = flips[~detectors.any(axis=1)].any(axis=1)
    result = go("Z/X/Z", "depolarizing:0.02", gate_noise="gate=0.01,measure=0.02,idle=0.004")
    deviation = math.sqrt(failed.mean() / len(failed))
    assert result.infidelity.value == pytest.approx(failed.mean(), abs=4 * deviation)


def test_conformance():
    check_protocol("recurrence:X/Z", state="line:4", gate_noise=0.001, timing="t1=1s")


@pytest.mark.parametrize(
    ("steps", "options", "cause"),
    [
        ("X/Y", {}, "X or Z"),
        ("X", {"state": "ring:5"}, "two-colourable"),
        ("X", {"state": "ghz:15"}, "limit of 14"),
        ("X", {"state": "ghz:11", "gate_noise": 0.01}, "10 with gate noise"),
        ("X", {"noise": "erasure:1"}, "ever arrives"),
    ],
)
def test_refusals_name_the_cause(steps, options, cause):
    with pytest.raises(InputError, match=cause):
        go(steps, **options)
