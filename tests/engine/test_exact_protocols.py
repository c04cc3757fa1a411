"""A protocol that is one function from an experiment to its figures."""

import json
import pickle

import pytest

import distill_core
from distill_core import Interval, Noise, Note, Outcome, PluginError, Protocol, Timing


class Flipping(Protocol):
    """Flips the first generator with the chance of an X error on the first link."""

    def __init__(self, scale=1.0):
        self.scale = scale

    def figures(self, experiment):
        chance = Interval.exact(self.scale * experiment.routes[0][0].noise.paulis[0, 0])
        return Outcome(
            chance,
            Interval.exact(0.5),
            flips={1: chance},
            costs={"raw_copies": 2},
            qubits={"party": 2, "hub": 4},
            notes=[Note("A guess.", "accuracy")],
        )


def run(protocol, **options):
    return distill_core.run(protocol=protocol, state="XX,ZZ", noise="pauli:px=1e-20", **options)


def test_it_needs_no_executor():
    result = run(Flipping(), cluster="an address that is never used")
    assert (result.infidelity, result.yield_) == ((1e-20,) * 3, 0.5)
    assert (result.method, result.stopped, result.shots) == ("exact", "exact", 0)
    assert (result.costs["raw_copies"], result.qubits["hub"]) == (2, 4)


def test_a_store_keeps_it_whole_without_the_protocol(tmp_path):
    results = [run(Flipping(scale), store=tmp_path / "s.db", seed=1) for scale in (1, 2, 2)]
    loaded = distill_core.load(tmp_path / "s.db")
    assert [each.to_json() for each in loaded] == [each.to_json() for each in results[:2]]
    assert loaded[1].copy_errors() == results[1].copy_errors()


def test_a_note_keeps_its_kind_and_json_its_text():
    result = pickle.loads(pickle.dumps(run(Flipping())))
    assert (result.notes[0], result.notes[0].kind) == ("A guess.", "accuracy")
    assert type(result.to_json()["notes"][0]) is str
    assert json.loads(json.dumps(result.to_json()))["notes"][0] == "A guess."


def test_wrong_figures_and_no_figures_are_the_plugins_fault():
    with pytest.raises(PluginError, match="not an Interval in 0 to 1"):
        run(Flipping(1e30))
    with pytest.raises(PluginError, match="defines `figures`"):
        run(Protocol())


def test_the_wording_of_a_note_decides_nothing():
    noise = Noise([0.01] * 3, notes=("Local gates are calibrated daily.",))
    result = distill_core.run("steane", noise=noise, executor="inline")
    assert 1 - result.copy_errors()["III"].value == pytest.approx(result.infidelity.value)


def test_t1_alone_sets_t2_to_its_limit():
    assert Timing(t1=1.0) == Timing(t1=1.0, t2=2.0)
