import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from distill_core import (
    Code,
    Hardware,
    InputError,
    Noise,
    breakeven,
    experiment,
    get_code,
    load,
    run,
    sweep,
)
from distill_core.testing import check_protocol
from distill_purify import Chain, Level
from distill_purify.circuit import LevelCircuit
from distill_purify.devices import Devices
from distill_purify.exact import ExactSums
from distill_purify.paulis import channel_of, errors_of, in_turn

ONE_LINK = {"state": "bell", "links": {1: "none"}}


def go(protocol, noise="depolarizing:0.03", **options):
    return run(protocol=protocol, noise=noise, **{"executor": "inline", "seed": 1} | options)


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def chain_of(text, **parts):
    chain = Chain(experiment(protocol="bare", **parts))
    for level in Level.parse(text):
        chain = chain.then(level)
    return chain


def random_code(n, k, seed):
    rng, circuit = np.random.default_rng(seed), stim.Circuit()
    for _ in range(8 * n):
        circuit.append(rng.choice(["H", "S", "SQRT_X"]), [int(rng.integers(n))])
        circuit.append("CX", rng.choice(n, 2, replace=False).tolist())
    circuit.append("I", range(n))
    return Code.from_paulis([str(circuit.to_tableau().z_output(i)) for i in range(n - k)])


# The tables below were worked out apart from this package, in rational arithmetic.
@pytest.mark.parametrize(
    ("levels", "pair", "ghz", "yield_"),
    [
        ("ZZ", 2.060782681e-2, 5.936029897e-2, 0.480400000),
        ("ZZ/XX", 8.581858491e-4, 2.571807970e-3, 0.230599917),
        ("ZZ/XX/ZZ/XX", 1.084321190e-6, 3.252958475e-6, 0.057502249),
        ("ZZ/XX/five-qubit", 7.842497925e-10, 2.352749375e-9, 0.045922425),
    ],
)
def test_reference_chains(levels, pair, ghz, yield_):
    result = go(f"purify:{levels}")
    assert result.infidelity == close((ghz,) * 3)
    assert result.logical_error_rate[0].value == close(pair)
    assert result.yield_ == close(yield_, 1e-8)


def test_published_values():
    bennett = go("bbpssw", "teleport:0.7", **ONE_LINK)
    assert 1 - bennett.infidelity.value == close(0.735294, 1e-6)
    assert bennett.acceptance.value == close(0.68)
    jansen = go("purify:five-qubit", "teleport:0.7", **ONE_LINK)
    assert 1 - jansen.infidelity.value == close(0.919130, 1e-6)
    assert (
        go("bare", "teleport:0.8107").hashing_yield
        == 0
        < go("bare", "teleport:0.8108").hashing_yield
    )


def test_the_chains_of_pattison_et_al():
    def figures(levels):
        result = go(f"purify:{levels}", "depolarizing:0.0125", **ONE_LINK)
        return result, round(1 / result.yield_, 2), result.qubits["party"]

    result, *costs = figures("XX/YY/S/XX/YY/S/XX")
    assert (result.infidelity.value, costs) == (close(4.9e-14, 0.01), [33.10, 6])
    result, *costs = figures("XXI,IXX/YY/S/XX/iceberg:6")
    assert costs == [18.93, 10]
    # Their 6.3e-15 is the chance of two errors among the last six inputs, over four outputs.
    p = figures("XXI,IXX/YY/S/XX")[0].infidelity.value
    assert 15 * p**2 / 4 == close(6.3e-15, 0.01)
    assert result.infidelity_per_copy.value < result.infidelity.value < 15 * p**2


@pytest.mark.parametrize("name", ["bbpssw", "dejmps"])
def test_named_protocols_follow_their_published_maps_down_to_1e_30(name):
    a, b, c, d = map(Fraction, ("0.97", "0.005", "0.01", "0.015"))  # I, Y, X, Z
    for _ in range(7):
        if name == "bbpssw":
            b = c = d = (1 - a) / 3
        kept = (a + b) ** 2 + (c + d) ** 2
        a, b, c, d = (x / kept for x in (a * a + b * b, 2 * c * d, c * c + d * d, 2 * a * b))
    result = go(f"{name}:7", "pauli:px=0.01,py=0.005,pz=0.015", **ONE_LINK)
    assert result.infidelity.value == close(float(1 - a))
    deep = go("dejmps:9", "depolarizing:0.01").infidelity.value
    assert deep == close(3 * go("dejmps:9", "depolarizing:0.01", **ONE_LINK).infidelity.value)
    assert 0 < deep < 1e-30


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(2, 6), st.integers(1, 4), st.integers(0, 999), st.sampled_from([0.3, 1e-12]))
def test_a_level_agrees_with_listing_every_error(n, k, seed, scale):
    k = min(k, n - 1)
    code, rates = random_code(n, k, seed), scale * np.random.default_rng(seed).random(3)
    letters = np.array(list(itertools.product(range(4), repeat=n)))
    dual = np.hstack([letters >> 1, letters & 1])
    chances = channel_of(rates)[letters].prod(axis=1) * ~(dual @ code.checks.T % 2).any(axis=1)
    z, x = np.split(dual @ code.basis.T % 2, 2, axis=1)
    expected = [chances @ (x + 2 * z == letter).mean(axis=1) for letter in range(4)]
    sums, inputs = ExactSums(code), [channel_of(rates)] * n
    # Gate noise too small to count takes the way of the tables, and none that of the polynomial.
    for devices in (Devices(), Devices(gate=1e-200)):
        found = sums.one_output(inputs, devices, None)
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-150)
    spoilt = chances @ (x | z).any(axis=1) / chances.sum()
    assert sums.block(inputs, Devices(), None).rate.value == close(spoilt)


def test_a_large_high_rate_code_by_polynomial_and_by_table():
    sums, inputs = ExactSums(random_code(28, 18, 1)), [channel_of([1e-9, 2e-9, 4e-9])] * 28
    tiny = Devices(measure=1e-200)
    assert sums.one_output(inputs, tiny, None) == close(sums.one_output(inputs, Devices(), None))


@pytest.mark.slow
def test_all_copies_of_a_block_too_large_to_list():
    p, n = 0.02, 10
    # The iceberg code keeps an error if its X and Z parts are both even; 4 such errors do nothing.
    kept = (1 + 3 * (1 - 4 * p / 3) ** n) / 4
    exact = 1 - ((1 - p) ** n + 3 * (p / 3) ** n) / kept
    result = go("purify:iceberg:10", f"depolarizing:{p}", **ONE_LINK)
    assert result.infidelity == close((exact,) * 3)
    assert (result.code["k"], result.yield_) == (8, close(0.8 * kept))
    labelled = go("purify:iceberg:12", "depolarizing:0.02", gate_noise="measure=1e-200", **ONE_LINK)
    truth = go("purify:iceberg:12", "depolarizing:0.02", **ONE_LINK).infidelity.value
    assert labelled.infidelity.low * (1 - 1e-9) <= truth <= labelled.infidelity.high < 1.01 * truth
    ghz, hub = (
        go("purify:iceberg:10"),
        run("iceberg:10", decoder="detect", noise="depolarizing:0.03"),
    )
    assert (
        ghz.infidelity.low < hub.infidelity.value < ghz.infidelity.high < 1.03 * ghz.infidelity.low
    )
    assert ghz.infidelity_per_copy.value == close(hub.infidelity_per_copy.value, 1e-3)


@pytest.mark.parametrize(
    ("code", "decoder", "options"),
    [
        ("five-qubit", "ml", {"state": "ring:5"}),
        ("five-qubit", "ml", {"links": {1: "none", 2: "biased:0.1,10"}}),
        ("five-qubit", "ml", {"topology": "repeater:2"}),
        ("steane", "lookup", {"topology": "chain"}),
        ("toric:2", "mwpm", {}),
        ("iceberg:4", "detect", {}),
        ("steane", "limit:0,lookup", {}),
    ],
)
def test_one_level_with_perfect_gates_is_the_hubs_protocol(code, decoder, options):
    ours = go(f"purify:{code}@{decoder}", **options)
    hubs = go("hub", code=code, decoder=decoder, **options)
    assert ours.infidelity.value == close(hubs.infidelity.value)
    assert ours.logical_error_rate[1].value == close(hubs.logical_error_rate[1].value)


class _Bilateral:
    """Both ends of a link, gate by gate, on real Bell pairs."""

    def __init__(self, p, gate, measure, idle):
        self.circuit, self.qubits = stim.Circuit(), itertools.count()
        self.p, self.gate, self.measure, self.idle = p, gate, measure, idle

    def bell(self):
        pair = next(self.qubits), next(self.qubits)
        self.circuit.append("H", pair[0])
        self.circuit.append("CX", pair)
        return pair

    def pairs(self, codes):
        if not codes:
            pair = self.bell()
            self.circuit.append("DEPOLARIZE1", pair[1], self.p)
            return [pair]
        *earlier, code = codes
        pairs, plan = [self.pairs(earlier)[0] for _ in range(code.n)], LevelCircuit(code)
        live, bases = set(range(code.n)), dict(plan.measured)
        for step in range(plan.steps):
            waiting = set(live)
            for gate in (gate for gate in plan.gates if gate.step == step):
                both = zip(pairs[gate.first], pairs[gate.second], strict=True)
                targets = list(itertools.chain(*both))
                self.circuit.append(
                    f"{'IXZY'[gate.first_letter]}C{'IXZY'[gate.second_letter]}", targets
                )
                self.circuit.append("DEPOLARIZE2", targets, self.gate)
                waiting -= {gate.first, gate.second}
            later = {q for g in plan.gates if g.step >= step for q in (g.first, g.second)}
            for qubit in sorted(live & set(bases) - later):
                self.circuit.append(f"M{'IXZY'[bases[qubit]]}", pairs[qubit], self.measure)
                self.circuit.append("DETECTOR", [stim.target_rec(-1), stim.target_rec(-2)])
                live.remove(qubit)
            for qubit in sorted(waiting & live):
                self.circuit.append("DEPOLARIZE1", pairs[qubit], self.idle)
        for qubit, x, z in plan.outputs:
            images = {"xs": [stim.PauliString("IXZY"[x])], "zs": [stim.PauliString("IXZY"[z])]}
            for step in stim.Tableau.from_conjugated_generators(**images).inverse().to_circuit():
                for _ in step.targets_copy():
                    self.circuit.append(step.name, pairs[qubit])
        return [pairs[qubit] for qubit, _, _ in plan.outputs]

    def observe(self, copy, pair):
        near, far = pair
        self.circuit += stim.Circuit(
            f"""MPP X{near}*X{far} Z{near}*Z{far}
            OBSERVABLE_INCLUDE({2 * copy}) rec[-2]
            OBSERVABLE_INCLUDE({2 * copy + 1}) rec[-1]"""
        )


@pytest.mark.parametrize("levels", ["ZZ/XX", "five-qubit", "XX/iceberg:4", "iceberg:10"])
def test_gate_noise_against_a_stim_circuit(levels):
    link = _Bilateral(0.02, gate=0.006, measure=0.01, idle=0.001)
    for copy, pair in enumerate(link.pairs([get_code(each) for each in levels.split("/")])):
        link.observe(copy, pair)
    link.circuit.detector_error_model()  # raises unless every check is determined
    sampler = link.circuit.compile_detector_sampler(seed=1)
    detectors, flips = sampler.sample(400_000, separate_observables=True)
    kept = flips[~detectors.any(axis=1)]
    noise = "gate=0.006,measure=0.01,idle=0.001,reset=0.3"
    result = go(f"purify:{levels}", "depolarizing:0.02", gate_noise=noise, **ONE_LINK)
    error = 4 * math.sqrt(kept.any(axis=1).mean() / len(kept))  # four standard deviations
    assert result.infidelity.low - error < kept.any(axis=1).mean() < result.infidelity.high + error
    per_copy = (kept[:, ::2] | kept[:, 1::2]).mean()
    assert result.infidelity_per_copy.value == pytest.approx(per_copy, abs=error)
    if "/" not in levels:
        assert result.acceptance.value == close(len(kept) / len(flips), 0.01)
    assert any("bare qubits" in note for note in result.notes)


def test_a_decoded_level_with_gate_noise_meets_its_two_limits():
    perfect = go("purify:five-qubit@ml").infidelity.value
    assert go("purify:five-qubit@ml", gate_noise=1e-12).infidelity.value == close(perfect, 1e-6)
    noisy = go("purify:five-qubit@detect", gate_noise=0.002)
    assert noisy.infidelity.value == close(
        go("purify:five-qubit", gate_noise=0.002).infidelity.value
    )


@pytest.mark.parametrize("later", ["", "/ZZ/H/ZZ", "/iceberg:4"])
def test_a_sampled_level_holds_the_exact_value_in_its_interval(later, monkeypatch):
    spec, noise = f"purify:XX/iceberg:4@lookup{later}", "depolarizing:0.02"
    exact = go(spec, noise)
    monkeypatch.setattr(Level, "is_exact", property(lambda level: level.decoder is None))
    sampled = go(spec, noise, method="direct", shots=100_000)
    assert sampled.shots == 100_000
    for name in ("infidelity", "infidelity_per_copy"):
        value, low, high = getattr(sampled, name)
        assert low < getattr(exact, name).value < high < 1.3 * value
    assert sampled.yield_interval.low <= exact.yield_ <= sampled.yield_interval.high
    assert go(spec, noise, method="exact").infidelity == close(exact.infidelity)


def test_a_sampled_level_that_sees_no_failure_gives_an_upper_limit():
    for later in ("", "/ZZ"):
        result = go(f"purify:toric:5@mwpm{later}", "depolarizing:1e-4", method="direct", shots=500)
        assert result.infidelity.value == 0 < 3 / 500 < result.infidelity.high


def test_lost_pairs_cost_yield_alone_and_the_neediest_link_sets_it():
    plain, lossy = (
        go("purify:ZZ/XX"),
        go("purify:ZZ/XX", links={2: "erasure:0.6+depolarizing:0.03"}),
    )
    assert (lossy.infidelity, lossy.yield_) == (close(plain.infidelity), close(0.4 * plain.yield_))
    bare = go("bare", "erasure:0.5+depolarizing:0.03", source_noise="dephasing:0.01")
    assert (bare.infidelity.value, bare.yield_) == (close(bare.bare_heralded["infidelity"]), 0.5)


def test_source_noise_is_teleported_as_it_is_and_bare_needs_no_gates():
    source = go("bare", "none", source_noise="biased:0.02,3", state="line:4").bare_infidelity
    result = go("dejmps:8", source_noise="biased:0.02,3", state="line:4")
    assert result.infidelity.value == close(source)
    bare = go("bare", gate_noise=0.01)
    assert bare.infidelity.value == close(bare.bare_infidelity)
    first = go("purify:ZZ", links={1: "none"})
    assert go("bare", "none", source_noise=first).infidelity == close(first.infidelity)


@pytest.mark.slow
def test_a_chain_gives_what_its_spec_does(cli, tmp_path):
    (tmp_path / "my codes").mkdir()
    (tmp_path / "my codes/a@b.txt").write_text("XXXX\nZZZZ\n")
    parts = {"noise": "fiber:5+depolarizing:0.02", "gate_noise": "1e-4", "timing": "cycle=2us"}
    chain = Chain(experiment(protocol="bare", **parts))
    for level in (
        Level("my codes/a@b.txt"),
        Level(get_code("five-qubit"), "limit:1,lookup", ["twirl", "H"]),
        Level("bb:l=3,m=2,a=1+x,b=1+y"),
    ):
        chain = chain.then(level)
        flags = [word for name, v in parts.items() for word in (f"--{name.replace('_', '-')}", v)]
        result, ours = cli("run --json --protocol", chain.spec, *flags).json, chain.delivery()
        assert result["protocol"] == chain.spec
        assert result["infidelity_per_copy"]["value"] == close(ours.infidelity_per_copy.value)
        assert result["states_per_second"]["value"] == close(ours.states_per_second, 0.05)
        assert (result["yield"], result["qubits"]) == (close(ours.yield_), ours.qubits)


def test_memory_counts_the_batches():
    assert chain_of("ZZ/iceberg:6/iceberg:4").links[0].memory == max(4 * 4, 3 * 4 + 7)


@pytest.mark.parametrize(
    "spec",
    ["purify:ZZ/XX", "purify:iceberg:4", "purify:iceberg:10", "bbpssw", "dejmps:2", "bare"],
)
def test_conformance(spec):
    check_protocol(spec, gate_noise=0.001, timing="t2=1s", noise="fiber:1+depolarizing:0.05")


def test_conformance_of_a_sampled_chain():
    check_protocol("purify:ZZ/toric:4@mwpm/H/XX", shots=2000, method="direct")


@pytest.mark.slow
def test_sweeps_stores_plots_and_breakeven(cli):
    protocols = ["dejmps:1..2", "purify:XXXX,ZZZZ", "recurrence:X/Z", "bare"]
    results = sweep(protocol=protocols, noise="depolarizing:0.01..0.03@2", store="rivals.db")
    assert len(results) == 10
    assert sorted(r.infidelity for r in load("rivals.db")) == sorted(r.infidelity for r in results)
    assert cli("plot rivals.db --output rivals.png").status == 0
    found = breakeven(protocol="bbpssw", **ONE_LINK)
    assert found.breakeven.value == pytest.approx(0.5, abs=0.01)


class _Stranger(Hardware):
    is_perfect = False

    def network(self, experiment):
        raise NotImplementedError


@pytest.mark.parametrize(
    ("spec", "options", "cause"),
    [
        ("purify", {}, "levels is missing"),
        ("purify:ZZ//XX", {}, "a level is CODE"),
        ("purify:ZZ/H", {}, "a level must follow"),
        ("purify:ZZ/stean", {}, "level 2: .*steane"),
        ("purify:steane@nothing", {}, "nothing"),
        ("purify:" + "/".join(["ZZ"] * 41), {}, "limit of 40"),
        ("dejmps:0", {}, "out of range"),
        ("purify:bb72", {}, "add @auto"),
        ("purify:toric:5@mwpm/bb72", {}, "add @auto"),
        ("purify:toric:5@mwpm", {"timing": "cutoff=1s"}, "cutoff needs the clock"),
        ("purify:(recurrence:X)/ZZ", {}, "does not give the pairs"),
        ("purify:(dejmps:0)/ZZ", {}, "level 1: .*out of range"),
        ("purify:(purify:toric:5@mwpm)/ZZ", {}, "cannot feed"),
        ("purify:ZZ/XX", {"memory": 2}, "needs 3 qubits at party 1"),
        ("purify:ZZ/XX", {"memory": 5, "links": {1: "none"}}, "6 qubits at the hub, which a party"),
        ("purify:ZZ", {"noise": "erasure:1"}, "no pair ever arrives"),
        ("purify:ZZZ", {"noise": "bitflip:1"}, "ever kept"),
        ("purify:ZZ", {"gate_noise": _Stranger()}, "gate_rates"),
    ],
)
def test_refusals_name_the_cause(spec, options, cause):
    with pytest.raises(InputError, match=cause):
        go(spec, **options)


def test_a_sampled_level_that_keeps_nothing_invents_no_figures():
    result = run(
        protocol="purify:toric:5@detect",
        noise="depolarizing:0.3",
        timing="t2=1s",
        shots=1000,
        seed=1,
        executor="inline",
    )
    assert result.infidelity[1:] == result.infidelity_per_copy[1:] == (0, 1)
    assert result.yield_ == result.yield_interval.low == result.states_per_second.value == 0
    assert 0 < result.yield_interval.high < 0.001
    assert result.latency is None


@pytest.mark.parametrize("spec", ["ZZ", "H/ZZ", "iceberg:6", "five-qubit"])
def test_an_estimate_is_exact_on_ideal_hardware_and_else_hopeful(spec):
    [level] = Level.parse(spec)
    link = {"protocol": "bare", "state": "bell", "noise": "fiber:5+pauli:0.01,0.002,0.02"}
    ideal = Chain(experiment(**link))
    assert ideal.estimate(level)[0].errors == pytest.approx(ideal.then(level).links[0].errors)
    noisy = Chain(experiment(**link, gate_noise=1e-4, timing="t2=10ms"))
    [hope], [truth] = noisy.estimate(level), noisy.then(level).links
    assert truth.infidelity / 5 < hope.infidelity < truth.infidelity
    assert hope.wait.mean < truth.wait.mean
    assert (hope.memory, hope.batch) == (truth.memory, truth.batch)
    with pytest.raises(InputError, match="no estimate"):
        ideal.estimate(Level("five-qubit", decoder="lookup"))


@pytest.mark.parametrize("spelling", ["None", " NONE ", "none:", "none+none"])
def test_a_party_is_at_the_hub_however_that_is_spelt(spelling):
    def infidelity(link):
        return go("purify:ZZ/XX", state="bell", links={1: link}, gate_noise=0.01).infidelity.value

    assert infidelity(spelling) == infidelity("none") == close(0.0503, 0.01)
    # A perfect link is still a link, and its pairs are purified by noisy gates.
    assert infidelity("depolarizing:0") == close(infidelity("depolarizing:1e-12"))


def test_a_noise_that_is_only_called_none_is_a_link():
    links = {1: "none", 2: Noise([0.1, 0, 0], name="none")}
    assert go("bare", state="bell", links=links).infidelity.value == close(0.1)


@given(st.lists(st.floats(0, 1 / 3), min_size=6, max_size=6))
def test_channels_compose_as_the_cores_do(rates):
    first, second = rates[:3], rates[3:]
    ours = errors_of(in_turn(channel_of(first), channel_of(second)))
    assert ours == pytest.approx(Noise(first).then(Noise(second)).paulis[0], abs=1e-14)
