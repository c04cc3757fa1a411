"""Answers at Python's prompt and in a notebook, and how their verdicts read."""

import dataclasses
import json
import pickle
import sys
from xml.etree import ElementTree

import nbclient
import nbformat
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distill_core
from distill_core import InputError, Interval, Progress, Results
from distill_core.builtin.display.progress import progress_bar
from distill_core.builtin.display.verdict import comparison, standing, verdict
from distill_core.commands import result_table
from distill_core.model.interval import figure
from oracles import run


@pytest.fixture(scope="module")
def results():
    return distill_core.sweep("steane", noise="depolarizing:0.01..0.1@12", workers=1)


def text_of(answer):
    return " ".join(ElementTree.fromstring(answer._repr_html_()).itertext())


@pytest.mark.slow
def test_reprs_are_short_and_html_says_what_the_terminal_does(results):
    found = distill_core.breakeven("five-qubit", workers=1)
    assert all(len(repr(each)) < 100 for each in (results, results[0], found))
    assert figure(results[0].infidelity) in repr(results[0])
    assert figure(found.breakeven) in repr(found)
    assert figure(found.breakeven) in text_of(found)
    assert text_of(results[0]).split() == result_table(results[0]).split()
    assert text_of(results).split() == str(results).split()


def test_names_stay_text(results):
    name = '<script>alert("&")</script>'
    odd = dataclasses.replace(results[0], decoder=name, notes=[name])
    for answer in (odd, Results([odd]), Results([odd, results[1]])):
        assert "<script" not in answer._repr_html_()
        assert text_of(answer).count(name) == 2


def test_no_repr_shows_a_wide_or_withdrawn_value(results):
    wide = dataclasses.replace(results[0], infidelity=Interval(1.1e-17, 3e-18, 3e-8))
    assert "1.1e-17" not in repr(wide) + text_of(wide) + text_of(Results([wide]))
    withdrawn = dataclasses.replace(results[0], withdrawn="a fault")
    assert repr(withdrawn).endswith("withdrawn>")
    assert "Row 1: Withdrawn: a fault" in str(Results([withdrawn, results[1]]))


def test_results_are_still_a_list(results, tmp_path):
    assert results == list(results) == pickle.loads(pickle.dumps(results))
    assert isinstance(results[:2], Results)
    assert (repr(results[:0]), str(Results([1, 2]))) == ("[]", "[1, 2]")
    assert json.dumps(results[:0]) == "[]"
    assert "first 200 of 240" in text_of(Results(results * 20))
    run("steane", store=tmp_path / "a.db")
    assert "steane" in text_of(distill_core.load(tmp_path / "a.db"))


@pytest.mark.parametrize("columns", [20, 45, 80])
def test_the_bar_fits(capsys, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    bar = progress_bar()
    bar(Progress(5.0, 10, 123_456_789))
    bar.finish()
    line = capsys.readouterr().err.rpartition("\x1b[K")[2].rstrip()
    assert len(line) < columns
    assert line.endswith("5 of 10 points" if columns == 20 else "123,456,789 shots")


def test_progress_takes_true_false_or_a_function(capsys):
    run("steane", progress=False)
    assert capsys.readouterr().err == ""
    run("steane", method="direct", shots=500, progress=True)
    assert capsys.readouterr() == ("", "500 shots\n")
    with pytest.raises(InputError, match="True, False or a function"):
        run("steane", progress="yes")


@pytest.mark.slow
def test_a_notebook_shows_one_bar_and_a_table(tmp_path):
    cells = [
        "import distill_core as d; d.sweep('steane', state='ghz:3..5', progress=True, workers=1)",
        "d.breakeven('five-qubit', progress=True, workers=1)",
    ]
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    nbclient.execute(book, cwd=str(tmp_path))
    for cell in book.cells:
        bar, answer = (output.data for output in cell.outputs)
        assert '<progress max="1" value="1.000">' in bar["text/html"]
        assert "<table>" in answer["text/html"]
        assert len(answer["text/plain"]) < 100


def test_verdicts_give_both_figures_where_there_is_no_ratio():
    assert comparison(Interval.exact(0.002), 0) == ("worse", "0.002, against 0")
    assert comparison(Interval(0, 0, 0.2), 0.01) == ("unclear", "< 0.2, against 0.01")
    assert comparison(Interval.exact(0.1), 0.10002).amount == "1.0002 times lower"


def test_more_copies_are_claimed_only_if_the_interval_shows_them():
    result = run("five-qubit", state="ghz:9", noise="erasure:0.3")
    unsure = dataclasses.replace(result, yield_=0.123, yield_interval=Interval(0.123, 0.001, 0.2))
    assert (standing(result), standing(unsure)) == ("trade-off", "unclear")
    assert "0.123" not in verdict(unsure)[0]


@given(st.floats(1e-20, 1e-3), st.floats(11, 1000))
def test_the_ends_of_a_wide_interval_are_rounded_outwards(low, ratio):
    shown = [float(end) for end in figure(Interval(low, low, low * ratio)).split(" to ")]
    assert 0.9 * low < shown[0] <= low
    assert low * ratio <= shown[1] < 1.011 * low * ratio
