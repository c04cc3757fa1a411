"""Ctrl-C and SIGTERM give the best so far, wherever in the search they land."""

import signal

import numpy as np
import pytest

from distill_core import Decoder, Interrupted, run
from distill_design import design
from distill_design.question import TimeBudget
from distill_purify import Chain

pytestmark = pytest.mark.slow  # a search first builds every installed code

ONE_LINK = {"state": "bell", "links": {1: "none"}, "noise": "depolarizing:0.01"}
SIGNALS = pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])


@pytest.fixture
def signal_at(monkeypatch):
    def arrange(step, number):
        starts = TimeBudget.starts

        def start_and_signal(budget, own):
            starts(budget, own)
            if step in own:
                signal.raise_signal(number)

        monkeypatch.setattr(TimeBudget, "starts", start_and_signal)

    return arrange


@SIGNALS
@pytest.mark.parametrize("step", ["recurrences", "hub's protocol", "front"])
def test_the_best_so_far_is_kept(step, number, signal_at):
    whole, handler = design(1e-3, memory=3, **ONE_LINK), signal.getsignal(number)
    signal_at(step, number)
    with pytest.raises(Interrupted) as stop:
        design(1e-3, memory=3, **ONE_LINK)
    found = stop.value.design
    assert (found.stopped, stop.value.results) == ("interrupt", found.front)
    assert found.best.yield_ == pytest.approx(whole.best.yield_)
    assert found.best.infidelity == run(protocol=found.best.protocol, **ONE_LINK).infidelity
    assert step in found.notes[0]
    assert signal.getsignal(number) == handler


def test_chains_that_still_await_their_turn_are_kept(monkeypatch):
    then = Chain.then

    def signal_after_one(chain, level):
        if tried:
            signal.raise_signal(signal.SIGINT)
        tried.append(level)
        return then(chain, level)

    tried = []
    monkeypatch.setattr(Chain, "then", signal_after_one)
    with pytest.raises(Interrupted) as stop:
        design(1e-6, memory=2, **ONE_LINK | {"noise": "bitflip:0.01"})
    assert [each.protocol for each in stop.value.results] == ["bare", f"purify:{tried[0].spec}"]


class _Signalling(Decoder):
    """Sends the signal from inside a run of the hub's protocol, which has its own handler."""

    discards = True

    def __init__(self, number):
        self.number = number

    def compile(self, problem):
        signal.raise_signal(self.number)
        return lambda syndromes: np.zeros((len(syndromes), problem.columns), np.uint8)


@SIGNALS
def test_a_signal_in_a_run_of_the_hubs_protocol(number):
    options = {"state": "bell", "noise": "fiber:20,db_per_km=0+depolarizing:0.01", "workers": 1}
    with pytest.raises(Interrupted) as stop:
        design(5e-3, memory=9, timing="period=1us", decoder=_Signalling(number), **options)
    assert "hub's protocol" in stop.value.design.notes[0]


def test_an_interrupted_miss_blames_nothing(cli, signal_at, tmp_path):
    signal_at("what limits", signal.SIGTERM)
    line = "design --target 1e-9 --memory 2 --state bell --plot front.svg"
    printed = cli(line)
    assert printed.status == 130
    assert printed.out.startswith("The search was interrupted. Nothing was found")
    assert "limited by" not in printed.out
    assert (tmp_path / "front.svg").exists()


def test_an_interrupt_before_any_protocol_says_so(cli, signal_at):
    signal_at("installed codes", signal.SIGINT)
    printed = cli("design --target 1e-3 --json")
    assert (printed.status, printed.out) == (130, "")
    assert "before any protocol" in printed.err
