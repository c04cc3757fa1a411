import numpy as np
import pytest

import distill_core
from distill_core import Answer, InputError
from distill_core.builtin.sweep.axes import expand
from oracles import agree, run


def sweep(code=None, **options):
    shots = []
    results = distill_core.sweep(
        code,
        **{"executor": "inline", "seed": 1} | options,
        progress=lambda p: shots.append(p.shots),
    )
    return results, shots[-1]


@pytest.mark.parametrize(
    ("spec", "values"),
    [
        ("ghz:3..5", ["ghz:3", "ghz:4", "ghz:5"]),
        ("p:0.01..0.03@3", ["p:0.01", "p:0.02", "p:0.03"]),
        ("p:1e-4..0.1@4log", ["p:0.0001", "p:0.001", "p:0.01", "p:0.1"]),
        ("km:2..3@3", ["km:2", "km:2.5", "km:3"]),
        ("p:0..1@3", ["p:0", "p:0.5", "p:1"]),
        ("ghz:3..100@3log", ["ghz:3", "ghz:17", "ghz:100"]),
        ("cluster:2..3x4..5", ["cluster:2x4", "cluster:2x5", "cluster:3x4", "cluster:3x5"]),
        ("../codes/a.txt", ["../codes/a.txt"]),
    ],
)
def test_ranges(spec, values):
    assert expand(spec, are_sizes=spec.startswith("ghz")) == values


@pytest.mark.parametrize(
    "spec", ["p:0.1..0.2", "p:0..1@5log", "p:1..2@1", "ghz:2..99999999999", "p:1..1e999@3"]
)
def test_bad_ranges(spec):
    with pytest.raises(InputError):
        expand(spec)


def test_a_sweep_is_a_list_of_runs(cli):
    line = (
        "sweep --code steane --code shor --state ghz:3..4 --link 2=none --link 2=depolarizing:0.1"
    )
    points = cli(f"{line} --json").json
    assert len(points) == 8
    alone = run("shor", state="ghz:4", links={2: "depolarizing:0.1"})
    assert points[-1] | {"seconds": 0, "seed": 1} == alone.to_json() | {"seconds": 0}
    assert len(cli(line).out.splitlines()) == 2 + 1 + 8 + 2


def test_more_states_cost_no_shots():
    results, shots = sweep("toric:5", state=["ghz:3..10", "line:4"], shots=50_000)
    assert shots == 50_000
    assert len({result.logical_error_rate[0] for result in results}) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("decoder", "is_shared"), [("mwpm", True), ("mwpm:correlated=true", False)]
)
def test_strata_serve_a_curve_only_if_the_decoder_stays_the_same(decoder, is_shared):
    options = {"decoder": decoder, "method": "stratified", "shots": 30_000}
    results, shots = sweep("toric:4", noise="depolarizing:0.02..0.04@3", **options)
    assert shots == (30_000 if is_shared else 90_000)
    direct = run("toric:4", noise="depolarizing:0.04", decoder=decoder, shots=100_000)
    assert agree(results[-1].infidelity, direct.infidelity)


def test_a_bad_point_stops_the_sweep_before_any_sampling():
    calls = []

    def spy(syndromes):
        calls.append(1)
        return np.zeros((len(syndromes), 64))

    with pytest.raises(InputError, match=r"toric:4, ring:5.*cannot run"):
        sweep("toric:4", state=["ghz:3", "ring:5"], decoder=spy)
    assert not calls


def test_study_file(cli, tmp_path):
    study = 'code = ["steane", "toric:4"]\r\nnoise = "depolarizing:0.1..0.2@2"\n'
    study += 'shots = 1e3\nlink = ["1=none"]'
    (tmp_path / "study.toml").write_text(study, "utf-16")
    points = cli("sweep study.toml --state bell --json").json
    assert [(p["shots"], p["state"]["name"], p["link_noise"]) for p in points[2:]] == [
        (1000, "bell", {"1": "none"})
    ] * 2
    (tmp_path / "study.toml").write_text('codes = "steane"')
    assert "did you mean code?" in cli("sweep study.toml").err


@pytest.mark.slow
def test_strata_of_a_far_rate_do_not_use_up_a_points_shots():
    results, _ = sweep("toric:5", noise="depolarizing:0.001..0.1@2", method="stratified", shots=2e4)
    assert results[1].infidelity.value == pytest.approx(0.362, rel=0.05)


@pytest.mark.parametrize("version", ["", "1"])
def test_functions_that_look_alike_are_told_apart(version):
    def keeping(most):
        def decode(syndromes):
            return Answer(np.zeros((len(syndromes), 10)), discard=syndromes.sum(axis=1) > most)

        decode.version = version
        return decode

    (strict, lax), _ = sweep("five-qubit", decoder=[keeping(0), keeping(4)])
    assert strict.acceptance.value < 0.7 < lax.acceptance.value


@pytest.mark.slow
def test_lists_and_percentages(cli):
    assert expand("depolarizing:1%..3%@3") == [f"depolarizing:{p}%" for p in (1, 2, 3)]
    assert "both ends" in cli("sweep --code steane --p 1..3%").err
    (one,) = cli("sweep --code steane --gate-noise 0.001,0.002 --shots 64 --json").json
    assert any("once for each" in note for note in one["notes"])
