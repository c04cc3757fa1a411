"""Protocols and methods of a stranger's, as a plugin's author would write them."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest

import distill_core
from distill_core import InputError, Interval, Method, Outcome, Plan, PluginError, Protocol, Tally
from distill_core.builtin.lookup import Lookup
from distill_core.builtin.methods.direct import Direct
from distill_core.engine.planner import Planner
from distill_core.engine.point import plan_point
from distill_core.registry.units import get_timing
from distill_core.sampling import Estimate, PlainSampling, Request, Stratum
from distill_core.testing import check_method, check_protocol
from distill_network.discarding import Limit
from oracles import run

GUESS = """
from distill_core import Tally, hookimpl
from distill_core.registry.units import get_timing
from distill_core.sampling import PlainSampling

class Guess(PlainSampling):
    '''Fails one shot in `every`.'''
    def __init__(self, every: int = 4):
        self.every = every
    def priority(self, job):
        return 1000 if job.problem.code.n == 7 else None
    def worker(self, job):
        def work(task):
            failed = sum(shot %% self.every == %d for shot in range(task.start, task.stop))
            return Tally(accepted=task.stop - task.start, failed=failed, counts={1: failed})
        return work

@hookimpl
def distill_methods():
    return {"guess": Guess}
"""


class Scaled(Protocol):
    """No code and no jobs: each party's error rate is that of its link."""

    def plan(self, experiment, planner):
        return Plan(experiment.state, {"p": float(experiment.noise.paulis.sum())})

    @classmethod
    def outcome(cls, plan, estimates):
        return Outcome(Interval.exact(plan.data["p"]), Interval.exact(0.5))


@pytest.mark.parametrize("method", ["exact", "direct", "stratified", "circuit"])
def test_the_built_in_methods_conform(method):
    check_method(method)


def test_the_hub_conforms():
    check_protocol("hub")


@pytest.mark.slow
def test_a_strangers_method_gets_auto_workers_intervals_and_the_store(add_plugin, shell, tmp_path):
    add_plugin("guess", GUESS % 0)
    line = "run --code steane --shots 1000 --store a.db --json"
    first = shell(f"{line} --workers 2").json
    assert (first["method"], first["failures"]) == ("guess", 250)
    assert first["logical_error_rate"][0]["low"] == pytest.approx(0.2234, abs=1e-4)
    assert shell(f"{line} --method guess:5").json["failures"] == 200  # options keep counts apart
    add_plugin("guess", GUESS % 99)
    assert shell(line).json["failures"] == 0  # and so does the plugin's source
    # This process lacks the plugin, and reads the store all the same.
    (loaded,) = distill_core.load(tmp_path / "a.db")
    assert loaded.method == "guess"
    assert "as its run reported it" in loaded.notes[-1]


def test_a_protocol_may_need_no_code(tmp_path):
    result = run(None, protocol=Scaled(), noise="depolarizing:0.09", store=tmp_path / "a.db")
    assert (result.infidelity.value, result.yield_) == pytest.approx((0.09, 0.5))
    assert (result.method, result.stopped, result.code["name"]) == ("exact", "exact", "none")
    assert distill_core.load(tmp_path / "a.db")[0].infidelity == result.infidelity
    with pytest.raises(InputError, match="--code is missing"):
        run(None)


@pytest.mark.parametrize(
    "option", [{"gate_noise": 0.01}, {"source_noise": "bitflip:0.1"}, {"timing": "t2=1s"}]
)
def test_hardware_that_a_protocol_would_ignore_is_refused(option):
    with pytest.raises(InputError, match="does not take --"):
        run(None, protocol=Scaled(), **option)


def test_choices_that_a_protocol_has_no_use_for_add_no_points():
    assert "has no use for --code" in run("steane", protocol=Scaled()).notes[0]
    results = distill_core.sweep(
        ["steane", "shor"], protocol=["hub", Scaled()], decoder=["ml", "lookup"], executor="inline"
    )
    assert [each.code["name"] for each in results] == ["steane"] * 2 + ["shor"] * 2 + ["none"]


@pytest.mark.parametrize(
    ("member", "replacement", "cause"),
    [
        ("plan", lambda *_: None, "must return a Plan"),
        ("plan", lambda _, e, __: Plan(e.state, uses={0: 1}), "jobs that it added"),
        ("plan", lambda _, e, __: Plan(e.state, {"p": object()}), "not JSON serializable"),
        ("outcome", classmethod(lambda *_: 1 / 0), "ZeroDivisionError"),
        ("outcome", classmethod(lambda *_: Outcome(0.1, 0.2)), "not an Interval"),
    ],
)
def test_a_protocols_fault_is_reported_under_its_name(member, replacement, cause):
    faulty = type("Faulty", (Scaled,), {member: replacement, "name": "faulty"})
    with pytest.raises(PluginError, match=f"protocol faulty.*{cause}"):
        run(None, protocol=faulty())


@pytest.mark.parametrize(
    ("member", "replacement", "cause"),
    [
        ("worker", lambda *_: lambda task: 3, "not a Tally"),
        ("worker", lambda *_: lambda task: 1 / 0, "ZeroDivisionError"),
        ("requests", lambda *_: [("a", 1)], "must ask by Request"),
    ],
)
def test_a_methods_fault_is_reported_under_its_name(member, replacement, cause):
    faulty = type("Faulty", (Direct,), {member: replacement, "name": "faulty"})
    with pytest.raises(PluginError, match=f"method faulty.*{cause}"):
        run("steane", method=faulty())


class Biased(PlainSampling):
    def worker(self, job):
        return lambda task: Tally(0, n := task.stop - task.start, n / 2, 0, {1: n / 2})


class Unseeded(Direct):
    def worker(self, job):
        inner, calls = super().worker(job), itertools.count()
        return lambda task: inner(task._replace(seed=next(calls)))


@pytest.mark.parametrize(
    ("method", "advice"), [(Biased(), "enumeration gives"), (Unseeded(), "cut differently")]
)
def test_conformance_finds_each_flaw_of_a_method(method, advice):
    with pytest.raises(AssertionError, match=advice):
        check_method(method)


def test_conformance_finds_a_flaw_of_a_protocol():
    class Noisy(Scaled):
        def plan(self, experiment, planner):
            return Plan(experiment.state, {"p": 0.1})

    check_protocol(Scaled())
    with pytest.raises(AssertionError, match="when nothing is noisy"):
        check_protocol(Noisy())


@dataclass
class Assuming(Method):
    """Claims a rate without looking, beside 1,000 shots that saw no failure."""

    def requests(self, recipe, tallies, target):
        return [] if tallies else [Request(recipe.stream("look"), 1000)]

    def worker(self, job):
        return lambda task: Tally(accepted=task.stop - task.start)

    def estimate(self, recipe, tallies):
        looked = Estimate.of(recipe, [Stratum(1, tallies.get(recipe.stream("look"), Tally()))])
        if not looked.has_counts:
            return looked
        claim = Stratum(1, Tally(10**12, 10**12, 1000, 0, {1: 1000}))
        return Estimate([claim], assumption="It assumes much.", assumption_free=looked)


def test_an_assumption_is_stated_beside_the_limit_that_needs_none():
    result = run("steane", method=Assuming())
    assert result.infidelity.value == pytest.approx(3e-9)
    assert result.assumption_free_limit == pytest.approx(-np.expm1(3 * np.log(0.025) / 1000))
    assert "It assumes much." in result.notes
    assert run("steane").assumption_free_limit is None


def test_the_network_is_built_once_however_many_decoders_are_tried():
    built = []

    class Counting(distill_core.Hardware):
        is_perfect = False

        def network(self, experiment):
            built.append(experiment.decoder.graphlike)
            return distill_core.experiment("steane", gate_noise=1e-3).hardware.network(experiment)

    point = plan_point(Planner(), distill_core.experiment("steane", gate_noise=Counting()))
    assert point.result.decoder == "bp4"  # after ml and mwpm have refused
    assert len(built) == len(set(built))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t2=1", "needs a number and a unit"),
        ("t3=1s", "no option 't3'"),
        ("t1=1s,t2=3s", "at most 2 t1"),
        ("period=0", "out of range"),
        ("period=1e308s", "out of range"),
        ("period=1e-320s", "out of range"),
        ("cycle=1e308s", "out of range"),
        ("speed=1e-300km/s", "out of range"),
        ("1s", "NAME=VALUE"),
        ("speed=3ms", "km/s"),
    ],
)
def test_bad_timing_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        get_timing(text)


def test_timing_has_units_and_repeats_from_its_name():
    timing = get_timing("period=10ns, T1=2min, speed=2e8m/s")
    assert (timing.period, timing.t2, timing.speed) == pytest.approx((1e-8, 240, 2e5))
    assert get_timing(timing.name) == timing


def test_direct_sampling_of_noisy_gates_is_that_of_their_circuit():
    direct, circuit = (
        run("surface:3", gate_noise=0.01, method=method, shots=500)
        for method in ("direct", "circuit")
    )
    assert (direct.method, direct.infidelity) == ("circuit", circuit.infidelity)


def test_a_wrapped_decoders_version_is_part_of_the_wrappers_identity():
    def identity(version):
        inner = type("Inner", (Lookup,), {"version": version})()
        return distill_core.get_decoder(Limit(1, inner)).identity

    assert identity("1") == identity("1") != identity("2")
