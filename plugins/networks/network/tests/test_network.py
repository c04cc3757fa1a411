import math

import numpy as np
import pytest
from ldpc import mod2

from distill_core import InputError, Problem, compile_decoder, get_code, get_decoder, get_noise
from distill_core.testing import check_decoder, check_noise, check_topology
from oracles import agree, all_errors, anticommute, run

NETWORK = """
hub = "lab"
parties = ["lab", "near", "far", "side"]
correct = ["near"]
links = [
  {ends = ["lab", "near"], noise = "fiber:km=1+depolarizing:0.02"},
  {ends = ["far", "near"], noise = "biased:0.05,eta=10"},
  {ends = ["lab", "far"], noise = "depolarizing:0.5"},
  {ends = ["lab", "switch"]},
  {ends = ["switch", "side"], noise = "erasure:0.1"},
]
"""


@pytest.mark.parametrize(
    ("spec", "paulis", "loss"),
    [
        ("biased:p=0.3,eta=0.5", (0.1, 0.1, 0.1), 0),
        ("biased:p=0.1,eta=9", (0.005, 0.005, 0.09), 0),
        ("teleport:fidelity=0.97", (0.01, 0.01, 0.01), 0),
        ("idle:t=1e9,t1=1,t2=1", (0.25, 0.25, 0.25), 0),
        ("idle:t=1,t1=1e30,t2=2", (0, 0, (1 - math.exp(-0.5)) / 2), 0),
        ("bitflip:1e-1+dephasing:0.2", (0.08, 0.02, 0.18), 0),
        ("fiber:km=50", (0, 0, 0), 0.9),
        ("fiber:km=1e+1,db_per_km=1+erasure:0.5+bitflip:0.1", (0.1, 0, 0), 0.95),
    ],
)
def test_channels(spec, paulis, loss):
    check_noise(spec)
    noise = get_noise(spec)
    assert [*noise.paulis[0], noise.erasure[0]] == pytest.approx([*paulis, loss])


def test_waits_add_up():
    twice, once = get_noise("idle:1,30,20+idle:2,30,20"), get_noise("idle:3,30,20")
    assert twice.paulis == pytest.approx(once.paulis)


@pytest.mark.parametrize(
    "content",
    ["0.1 0 0\n0.2 0 0\n0.3 0 0", "Rates\r\nqubit;pz;px\r\n1;0;0,1\r\n2;0;0,2\r\n;;\r\n3;0;0,3"],
)
def test_rates_per_qubit(tmp_path, content):
    (tmp_path / "rates.csv").write_text(content, "utf-16")
    noise = f"rates:{tmp_path / 'rates.csv'}"
    rate = run("repetition:3", noise=noise, decoder="lookup").logical_error_rate[0].value
    assert rate == pytest.approx(0.02 + 0.03 + 0.06 - 2 * 0.006)
    with pytest.raises(InputError, match="3 qubits, but 7"):
        run("steane", noise=noise)


def test_a_lost_bare_qubit_is_fully_mixed():
    lossy, mixed = (run("steane", noise=noise) for noise in ("erasure:0.2", "depolarizing:0.15"))
    assert lossy.bare_infidelity == pytest.approx(mixed.bare_infidelity)


def best_rate_under(code, erased):
    """1 - 2^-g, where g logical operators lie on the erased qubits, by Gaussian elimination."""
    columns = np.tile(erased, 2).astype(bool)
    rows = (np.vstack([code.checks, code.basis]), code.checks)
    with_logicals, without = (mod2.rank(m[:, columns]) if m[:, columns].any() else 0 for m in rows)
    return 1 - 2.0 ** (without - with_logicals)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "decoder"),
    [
        ("toric:2", "ml"),
        ("toric:2", "bposd"),
        ("five-qubit", "bp4"),
        ("toric:4", "mwpm"),
        ("bb72", "bposd"),
        ("bb72", "bp4"),
    ],
)
def test_pure_erasure_is_decoded_optimally(spec, decoder):
    code, rng = get_code(spec), np.random.default_rng(0)
    erased = (rng.random((1000, code.n)) < 0.42).astype(np.uint8)
    errors = np.tile(erased, 2) & rng.integers(2, size=(1000, 2 * code.n), dtype=np.uint8)
    compiled = compile_decoder(get_decoder(decoder), Problem.of(code, get_noise("erasure:0.42")))
    corrections = compiled.decode(
        anticommute(errors, code.checks).astype(np.uint8), erased
    ).corrections
    # Any correction that lies on the erased qubits is a likeliest one.
    assert not anticommute(errors ^ corrections, code.checks).any()
    assert not (corrections & ~np.tile(erased, 2)).any()
    best = np.array([best_rate_under(code, flags) for flags in erased])
    margin = 1.96 * best.std() / math.sqrt(len(best))
    found = run(code, decoder=decoder, noise="erasure:0.42", shots=3000).logical_error_rate[0]
    assert agree(found, (best.mean(), best.mean() - margin, best.mean() + margin))


@pytest.mark.parametrize("spec", ["chain", "tree:3,correct", "repeater:hops=3"])
def test_topologies_conform(spec):
    check_topology(spec)


def test_relays_that_pass_compose_the_channels():
    chain = run("steane", topology="chain", noise="bitflip:0.1")
    star = run("steane", links={1: "bitflip:0.1", 2: "bitflip:0.18", 3: "bitflip:0.244"})
    assert chain.infidelity == pytest.approx(star.infidelity)
    assert chain.bare_infidelity == pytest.approx(star.bare_infidelity)
    assert chain.routes[2] == ["hub", "1", "2", "3"]
    assert (chain.costliest_link["from"], chain.costliest_link["to"]) == ("hub", "1")
    assert run("steane", state="ghz:6", topology="tree").routes[4] == ["hub", "2", "5"]


@pytest.fixture
def network(tmp_path):
    (tmp_path / "net.toml").write_text(NETWORK, "utf-8-sig")
    return tmp_path / "net.toml"


@pytest.mark.slow
def test_a_links_cost_is_what_mending_it_gains(network):
    result = run("steane", state="ghz:4", topology=f"network:{network}")
    assert result.routes == [
        ["hub"],
        ["lab", "near"],
        ["lab", "near", "far"],
        ["lab", "switch", "side"],
    ]
    costs = {link["to"]: link["cost"] for link in result.links}
    for node, noise in (("near", "fiber:km=1+depolarizing:0.02"), ("side", "erasure:0.1")):
        network.write_text(NETWORK.replace(noise, "depolarizing:0"))
        mended = run("steane", state="ghz:4", topology=f"network:{network}")
        assert result.infidelity.value - mended.infidelity.value == pytest.approx(costs[node])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "state", "decoder"),
    [
        ("five-qubit", "ring:4", "ml"),
        ("toric:4", "ghz:4", "mwpm"),
        ("bb72", "line:4", "bp4"),
        ("steane", "ghz:4", "limit:0,ml"),
    ],
)
def test_circuit_agrees_on_a_mixed_network(network, code, state, decoder):
    options = {"state": state, "decoder": decoder, "topology": f"network:{network}", "shots": 8000}
    fast, slow = (run(code, method=method, **options) for method in ("auto", "circuit"))
    assert agree(fast.infidelity, slow.infidelity)
    assert agree(fast.acceptance, slow.acceptance)
    assert all(map(agree, fast.logical_error_rate, slow.logical_error_rate))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"side"]\nc', '"moon"]\nc', "no links lead from lab to moon"),
        (', "side"]\nc', "]\nc", "3 parties, and the state has 4"),
        ("correct", "corect", "'corect'"),
        ('["near"]', '["nearr"]', "on no link"),
        ("erasure:0.1", "erasure:2", "out of range"),
        ("]\n", "\n", "net.toml"),
    ],
)
def test_bad_network_files(network, old, new, cause):
    network.write_text(NETWORK.replace(old, new))
    with pytest.raises(InputError, match=cause):
        run("steane", state="ghz:4", topology=f"network:{network}")


@pytest.mark.parametrize(
    "decoder", ["detect", "limit:1,ml", "limit:weight=1,decoder=(bposd:order=2)"]
)
def test_discarding_decoders_conform(decoder):
    check_decoder(decoder, noise="erasure:0.1+depolarizing:0.1")


@pytest.mark.parametrize("inner", ["ml", "lookup", "bp4"])
def test_a_limit_against_enumeration(inner):
    code = get_code("steane")
    errors, chances = all_errors([[0.02] * 3] * 7)
    syndromes = anticommute(errors, code.checks) @ (1 << np.arange(6))
    is_light = (errors[:, :7] | errors[:, 7:]).sum(axis=1) <= 1
    kept = chances[np.isin(syndromes, syndromes[is_light])].sum()
    result = run(code, state="bell", noise="depolarizing:0.06", decoder=f"limit:1,{inner}")
    assert result.acceptance.value == pytest.approx(kept**2)


def test_a_limit_around_a_decoder_that_tells_flips_alone():
    ours, wrapped = (
        run("toric:3", decoder=f"limit:1,{inner}") for inner in ("mwpm", "sinter:pymatching")
    )
    assert wrapped.acceptance == pytest.approx(ours.acceptance)
    assert wrapped.infidelity == pytest.approx(ours.infidelity)


def test_no_round_kept():
    result = run("bb72", decoder="detect", noise="depolarizing:0.5", shots=100)
    assert (result.acceptance.value, result.yield_, result.infidelity[1:]) == (0, 0, (0, 1))
    assert result.acceptance.high > 0


@pytest.mark.parametrize("content", ["loss\n0.1", "px,py\n0.1", "0.1,0.2"])
def test_rates_that_could_be_misread_are_refused(tmp_path, content):
    (tmp_path / "rates").write_text(content)
    with pytest.raises(InputError):
        get_noise(f"rates:{tmp_path / 'rates'}")
