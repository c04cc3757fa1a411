"""Ctrl-C and SIGTERM give the best so far, wherever in the search they land."""

import signal

import numpy as np
import pytest

from distill_core import Decoder, Interrupted, run
from distill_design import design
from distill_design.budget import TimeBudget

# A search first builds every installed code.
pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_recipes")]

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


@pytest.mark.parametrize(
    ("step", "number"), [("recurrences", signal.SIGINT), ("front", signal.SIGTERM)]
)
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
    options = {"state": "bell", "noise": "depolarizing:0.01", "workers": 1}
    with pytest.raises(Interrupted) as stop:
        design(1e-9, memory=3, decoder=_Signalling(number), **options)
    assert "hub's protocol" in stop.value.design.notes[0]


def test_an_interrupted_miss_blames_nothing(cli, signal_at, tmp_path):
    signal_at("what limits", signal.SIGTERM)
    line = "design --target 1e-9 --memory 2 --state bell --plot front.svg"
    printed = cli(line)
    assert printed.status == 130
    assert printed.out.startswith("The search was interrupted. Nothing was found")
    assert "meets the target" not in printed.out
    assert (tmp_path / "front.svg").exists()


def test_an_interrupt_before_any_protocol_says_so(cli, signal_at):
    signal_at("installed codes", signal.SIGINT)
    printed = cli("design --target 1e-3 --output encoded --json")
    assert (printed.status, printed.out) == (130, "")
    assert "before any protocol" in printed.err
