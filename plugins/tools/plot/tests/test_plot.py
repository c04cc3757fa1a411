import resource
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import distill_core
from distill_core import InputError, Interval
from distill_core.builtin.display.sweep_sheet import sweep_sheet
from distill_core.protocol import Recover
from distill_core.protocol.circuit import standard_stages
from distill_plot import plot, plot_network, plot_plane
from distill_plot.grouping import curves
from release.first import DATA

WIDE = Interval(1e-17, 3e-18, 3e-8)


def sweep(code, **options):
    return distill_core.sweep(code, executor="inline", seed=1, **options)


def drawn(function, *arguments, **options):
    ax = function(*arguments, Figure().subplots(), **options)
    ax.figure.draw_without_rendering()
    return ax


def curve(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata()


@pytest.mark.slow
def test_curves_hold_the_results():
    results = sweep("five-qubit", state="ghz:3..4", noise="depolarizing:0.02..0.2@10")
    ax = drawn(plot, results)
    expected = [
        (p, r.infidelity.value)
        for p, r in zip(np.linspace(0.02, 0.2, 10), results[10:], strict=True)
    ]
    assert curve(ax, "ghz:4") == pytest.approx(np.array(expected))
    crossings = [line.get_xdata()[0] for line in ax.lines if line.get_markersize() == 10]
    assert crossings == pytest.approx([0.1376] * 2, abs=5e-4)
    assert curve(drawn(plot, results, x="bare"), "ghz:3")[0, 0] == results[0].bare_infidelity


@pytest.mark.slow
def test_the_axis_is_whatever_varies():
    by_parties = drawn(plot, sweep("steane", state=["bell", "ghz:3..5"]))
    assert curve(by_parties, "distilled")[:, 0].tolist() == [2, 3, 4, 5]
    by_bias = drawn(plot, sweep("steane", noise="biased:p=0.1,eta=1..3"))
    assert curve(by_bias, "distilled")[:, 0].tolist() == [1, 2, 3]
    results = sweep("steane", decoder="limit:0..2,ml")
    assert curve(drawn(plot, results, x="yield"), "distilled")[:, 0].tolist() == [
        r.yield_ for r in results
    ]


def test_no_failure_is_drawn_as_an_upper_limit():
    results = sweep("toric:7", noise=["depolarizing:0.001", "depolarizing:0.1"], shots=500)
    ax = drawn(plot, results)
    (limit,) = (line for line in ax.lines if line.get_marker() == "v")
    assert limit.get_xydata().tolist() == [[0.001, results[0].infidelity.high]]
    assert np.isnan(curve(ax, "distilled")[0, 1])


def test_names_stay_text():
    codes = [
        distill_core.Code(distill_core.get_code("steane").checks, name=n)
        for n in (r"$\bad{$", "_b")
    ]
    legend = drawn(plot, sweep(codes)).get_legend()
    assert [text.get_text().lstrip("\u200b") for text in legend.texts[:2]] == [r"\$\bad{\$", "_b"]


def test_network():
    (result,) = sweep("steane", state="ghz:4", topology="tree", links={2: "none"})
    texts = "\n".join(text.get_text() for text in drawn(plot_network, result).texts)
    assert texts.count("party") == 4
    assert f"costs {result.costliest_link['cost']:.2g}, the most" in texts


@pytest.mark.slow
def test_plane():
    results = sweep(
        "surface:3",
        state="bell",
        noise="depolarizing:0.01..0.02@2",
        gate_noise=["1e-4", "0.02"],
        shots=3000,
    )
    assert [line.get_marker() for line in drawn(plot_plane, results).lines] == list("..xx")
    with pytest.raises(InputError, match="two or more"):
        drawn(plot_plane, results[:2])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "magic"), [("f.png", b"\x89PNG"), ("f.svg", b"<?xml"), ("f.pdf", b"%PDF")]
)
def test_command(cli, name, magic):
    cli("sweep --code steane --code shor --noise depolarizing:0..0.1@3 --store s.db")
    assert cli(f"plot s.db -o {name} --code shor").status == 0
    assert Path(name).read_bytes().startswith(magic)
    for options in ("-o f.gif", "--code toric", "--x time"):
        assert cli(f"plot s.db {options}").status == 2


@pytest.mark.slow
def test_a_full_disk_keeps_the_old_figure(cli):
    cli("sweep --code steane --noise depolarizing:0.01..0.1@2 --workers 1 --store s.db")
    Path("f.png").write_text("the old figure")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, limits[1]))
    try:
        done = cli("plot s.db -o f.png")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert done.status == 2
    assert Path("f.png").read_text() == "the old figure"
    assert sorted(each.name for each in Path().iterdir()) == ["f.png", "s.db"]


def rings(ax):
    return [line for line in ax.lines if line.get_markersize() == 10]


@pytest.mark.slow
@pytest.mark.parametrize("x", ["p", "bare", "yield"])
def test_a_wide_interval_is_a_range_and_no_line_meets_its_value(x):
    results = sweep("five-qubit", noise="depolarizing:0.02..0.2@4")
    results[1] = replace(results[1], infidelity=WIDE)
    ax = drawn(plot, results, x=x)
    (bar,) = (line for line in ax.lines if line.get_marker() == "_")
    assert list(bar.get_ydata()) == [WIDE.low, WIDE.high]
    assert np.isnan(curve(ax, "distilled")[:, 1]).sum() == 1
    assert not any(WIDE.value in line.get_ydata() for line in ax.lines)
    assert "95% range" in [text.get_text() for text in ax.get_legend().texts]


@pytest.mark.slow
def test_break_even_is_marked_only_between_sound_neighbours():
    results = sweep("five-qubit", noise="depolarizing:0.05..0.2@4")
    for place, count in enumerate([1, 0, 0, 1]):  # the crossing is between 0.1 and 0.15
        value = results[place].infidelity.value
        changed = list(results)
        changed[place] = replace(results[place], infidelity=Interval(value, value / 20, 1))
        assert len(rings(drawn(plot, changed))) == count


def test_the_plane_colours_only_what_the_interval_shows():
    (base,) = sweep("five-qubit")
    intervals = [Interval(1e-9, 1e-10, 0.02), Interval(0.05, 0.02, 0.11)]
    intervals += [Interval(0.4, 0.3, 0.5), Interval(0, 0, 0.5)]
    grid = [(noise, gates) for gates in ("0.001", "0.002") for noise in ("0.01", "0.02")]
    results = [
        replace(base, noise=f"bitflip:{p}", gate_noise=g, bare_infidelity_k=0.1, infidelity=each)
        for (p, g), each in zip(grid, intervals, strict=True)
    ]
    ax = drawn(plot_plane, results)
    assert ax.collections[0].get_array().ravel().tolist() == pytest.approx([5, 1, 1 / 3, 1])
    assert [line.get_marker() for line in ax.lines] == [".", "x"]


def test_the_network_quotes_no_value_of_a_wide_interval():
    (result,) = sweep("steane", state="bell")
    cost = {"cost": WIDE.value, "cost_interval": WIDE._asdict()}
    links = [link | cost for link in result.links]
    wide = {"infidelity": WIDE, "logical_error_rate": [WIDE, Interval(0, 0, 1e-3)]}
    ax = drawn(plot_network, replace(result, **wide, links=links, costliest_link=links[0]))
    texts = "\n".join([ax.get_title(), *(text.get_text() for text in ax.texts)])
    assert texts.count("3e-18 to 3e-08") == 4
    assert "< 0.001" in texts
    assert "1e-17" not in texts
    assert "the most" not in texts


@pytest.mark.slow
def test_withdrawn_results_are_left_out(cli):
    results = sweep("steane", noise="depolarizing:0.01..0.03@3")
    results[0] = replace(results[0], withdrawn="It is wrong.")
    with pytest.warns(UserWarning, match="1 of 3 results left out: withdrawn. It is wrong"):
        assert curve(drawn(plot, results), "distilled")[:, 0].tolist() == [0.02, 0.03]
    for function in (plot, plot_plane, plot_network):
        with pytest.raises(InputError, match="It is wrong"):
            drawn(function, results[0])
    shutil.copy(DATA / "wrong.db", ".")
    done = cli("plot wrong.db --decoder detect -o f.svg")
    assert (done.status, "1 of 2 results left out" in done.err) == (0, True)


@pytest.mark.slow
def test_protocols_are_curves_of_their_own(cli):
    results = sweep("steane", noise="depolarizing:0.01..0.02@2")
    no_code = {"code": {"name": "none", "n": None, "k": None, "d": None}, "decoder": "none"}
    others = [replace(result, protocol="swap:2", **no_code) for result in results]
    legend = drawn(plot, results + others).get_legend()
    assert [text.get_text() for text in legend.texts[:2]] == ["hub, steane, ml", "swap:2"]
    assert drawn(plot, others).get_title() == "swap:2, ghz:3"
    assert drawn(plot, results).get_title() == "steane, ml, ghz:3"
    cli("run --code steane --workers 1 --store s.db")
    assert cli("plot s.db --protocol hub -o f.svg").status == 0
    assert "there are: hub" in cli("plot s.db --protocol swap").err


def test_accuracy_against_speed():
    point = {"decoder": ["lookup", "ml"], "noise": "biased:0.1,10"}
    sampled, exact = sweep("steane", **point, method="direct", shots=2000), sweep("steane", **point)
    with pytest.warns(UserWarning, match="2 of 4 results left out: no speed"):
        ax = drawn(plot, sampled + exact, x="speed")
    for result in sampled:
        expected = [[result.shots_per_second, result.infidelity.value]]
        assert curve(ax, result.decoder).tolist() == expected
    assert ax.get_title() == "steane, ghz:3, biased:0.1,10"


@pytest.mark.slow
def test_with_loss_the_bare_copy_gets_the_flags_too():
    results = sweep("five-qubit", noise="erasure:0.1+depolarizing:0.01..0.02@2", state="bell")
    heralded = [result.bare_heralded["infidelity"] for result in results]
    assert heralded in [list(line.get_ydata()) for line in drawn(plot, results).lines]
    legend = drawn(plot, sweep("five-qubit", noise="erasure:0.1..0.2@2")).get_legend()
    assert any(text.get_text().endswith("dropped: no error") for text in legend.texts)


def test_a_sweep_of_the_memory_time_is_one_curve():
    found = sweep(None, protocol="dejmps:1", noise="fiber:10", timing="t2=1..100@3logms")
    (curve,) = curves(found, "p")
    assert [place for place, _ in curve.points] == pytest.approx([0.001, 0.01, 0.1])


def test_no_curve_joins_results_with_other_stages():
    options = {"noise": "depolarizing:0.01,0.02", "shots": 100}
    stages = standard_stages()
    uncorrected = [stage for stage in stages if not isinstance(stage, Recover)]
    found = [*sweep("steane", **options), *sweep("steane", stages=uncorrected, **options)]
    assert [[r for _, r in curve.points] for curve in curves(found, "p")] == [found[:2], found[2:]]


@pytest.mark.slow
def test_states_a_second_are_an_axis():
    lab = {"noise": "pairs:fidelity=0.96,rate=180", "timing": "cycle=5ms,t2=1s", "shots": 500}
    results = sweep(None, protocol="dejmps:1", memory=[2, 4, 8], **lab)
    ax = drawn(plot, results, x="rate")
    expected = sorted((r.states_per_second.value, r.infidelity.value) for r in results)
    assert curve(ax, "distilled") == pytest.approx(np.array(expected))
    assert ax.get_xlabel() == "states a second"
    with pytest.raises(InputError, match="without timing"):
        drawn(plot, sweep("five-qubit"), x="rate")


def test_the_legend_names_the_bound_only_if_it_can_be_seen():
    close = sweep("five-qubit", noise="depolarizing:0.001..0.01@3")
    apart = [replace(r, infidelity_bound=2 * r.infidelity.value) for r in close]
    for results, is_named in ((close, False), (apart, True)):
        names = [text.get_text() for text in drawn(plot, results).get_legend().get_texts()]
        assert ("the paper's bound" in names) == is_named


@pytest.mark.slow
def test_an_estimate_is_marked_in_figures_and_tables():
    counted = sweep("five-qubit", noise="depolarizing:0.02..0.2@3")
    mixed = [replace(counted[0], assumption_free_limit=0.5), *counted[1:]]
    for results, marks in ((counted, 0), (mixed, 1)):
        lines = plot(results, Figure().subplots()).lines
        assert sum(len(line.get_xdata()) for line in lines if line.get_marker() == "D") == marks
        assert sum("est." in "".join(row) for row in sweep_sheet(results).rows) == marks
