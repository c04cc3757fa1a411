"""Where features meet: rivals, timing, sweeps, break-even, figures and the output state."""

import dataclasses
import json
import pickle
import signal
import subprocess
import sys

import numpy as np
import pytest

from distill_core import (
    InputError,
    Noise,
    breakeven,
    busy_with,
    experiment,
    get_decoder,
    run,
    sweep,
)
from distill_core.builtin.display.verdict import verdict
from distill_core.cli import output
from distill_core.keys import digest
from distill_core.protocol.circuit import standard_stages
from distill_core.sampling import Job

INLINE = {"executor": "inline"}
BOUNDED = "purify:iceberg:10"  # too many copies to list, so its infidelity has an interval


def test_a_value_given_twice_gives_two_results():
    noises = ["none", "depolarizing:0.1", "none"]
    assert [each.noise for each in sweep("steane", noise=noises, **INLINE)] == noises


def test_codes_add_no_points_to_a_protocol_that_takes_none():
    found = sweep(["steane", "five-qubit"], protocol=["bare", "hub"], rounds=[1, 2], **INLINE)
    assert [each.protocol for each in found] == ["bare"] + ["hub"] * 4


def test_a_break_even_keeps_the_interval_of_results_that_need_no_shots():
    found = breakeven(protocol=BOUNDED, **INLINE)
    _, low, high = found.breakeven
    first, last = sweep(
        protocol=BOUNDED, noise=[f"depolarizing:{p}" for p in (low, high)], **INLINE
    )
    assert high > 1.01 * low
    assert first.infidelity.high == pytest.approx(first.bare_infidelity)
    assert last.infidelity.low == pytest.approx(last.bare_infidelity)
    assert "neither a gain nor a loss" in found.details["notes"]["breakeven_k"]
    assert BOUNDED in repr(found)


def test_a_verdict_blames_no_shots_where_none_were_taken():
    result = run(protocol=BOUNDED, noise="depolarizing:0.4", **INLINE)
    assert verdict(result)[0].startswith("The interval does not show")


def test_copies_that_were_counted_together_are_not_taken_for_one():
    result = run(protocol=BOUNDED, **INLINE)
    for copy in (1, 8):
        with pytest.raises(InputError, match="counted together"):
            result.copy_errors(copy)
    assert 1 - result.copy_errors()["III"].value == pytest.approx(result.infidelity_per_copy.value)
    assert "one of the 8 copies" in result.logical_channel(1).notes[0]
    assert any("correlated errors" in note for note in result.to_noise().notes)


def test_a_copy_on_which_no_error_was_seen_is_not_certain():
    options = {"noise": "depolarizing:1e-5", "decoder": "lookup", **INLINE}
    sampled = run("iceberg:4", method="direct", shots=100, seed=1, **options)
    exact = run("iceberg:4", method="exact", **options)
    assert sampled.failures == 0
    assert sampled.copy_errors(2)["III"].low < exact.copy_errors(2)["III"].value
    assert any("too few failures" in note for note in sampled.to_noise().notes)


def test_no_state_is_made_up_when_no_attempt_was_kept():
    options = {"decoder": "detect", "method": "direct", "shots": 3, "seed": 1, **INLINE}
    result = run("shor", noise="depolarizing:0.7", **options)
    assert result.acceptance.value == 0
    for form in (result.copy_errors, result.density_matrix, result.to_stim, result.to_noise):
        with pytest.raises(InputError, match="nothing is known"):
            form()


def test_annealing_lists_no_error_as_impossible():
    options = {"state": "bell", "source_noise": "pauli:px=0.001,py=0,pz=0.0003", "noise": "none"}
    result = run("steane", method="anneal", seed=0, rel_error=0.15, **options, **INLINE)
    assert all(weight.high > 0 for weight in result.copy_errors().values())


def test_the_rows_of_a_table_can_be_told_apart():
    sources = sweep("steane", noise="depolarizing:0.01,0.05", **INLINE)
    table = str(sweep(protocol="recurrence:X", source_noise=sources, **INLINE))
    assert "steane (depolarizing:0.01)" in table
    assert "steane (depolarizing:0.05)" in table
    nameless = str(sweep("steane", noise=[Noise((0.01, 0, 0)), Noise((0.02, 0, 0))], **INLINE))
    assert [line[0] for line in nameless.splitlines() if "better" in line] == ["1", "2"]


def test_a_protocol_with_no_decoder_is_no_comparison_of_decoders():
    protocols = ["hub", "purify:steane"]
    assert "shots/s" not in str(
        sweep("steane", protocol=protocols, method="direct", shots=200_000, **INLINE)
    )


def test_decay_with_stages_is_refused_by_its_own_name():
    with pytest.raises(InputError, match="t1 or t2"):
        run("steane", stages=standard_stages(), timing="t2=1s", **INLINE)


def test_decay_at_the_hub_and_at_relays_is_idle_noise():
    options = {"state": "bell", "topology": "repeater:hops=2", "method": "exact", **INLINE}
    timed = run("steane", noise="none", timing="period=1ms,cycle=0s,t2=0.2s", **options)
    # A raw copy waits for the later ones, and each qubit for six periods on each hop.
    source = Noise([(0, 0, -np.expm1(-later / 200) / 2) for later in range(6, -1, -1)])
    by_hand = run("steane", noise="idle:t=0.006,t2=0.2", source_noise=source, **options)
    assert timed.infidelity.value == pytest.approx(by_hand.infidelity.value, rel=1e-9)


def test_discarding_on_a_network_with_no_version_leaves_the_first_release_s_counts_alone():
    asked = experiment("steane", state="bell", gate_noise="0.001", decoder="detect")
    network = dataclasses.replace(asked.hardware.network(asked), version="")
    detectors = [step.detectors for step in network.steps]
    for spec, is_resumed in [("bposd", True), ("limit:weight=1,decoder=bposd", False)]:
        job = Job(get_decoder(spec), None, network)
        assert (job.key.decoder == digest(job.decoder.identity, detectors)) == is_resumed


def test_only_the_first_slow_step_and_those_that_last_are_named(monkeypatch):
    # The test takes the timer's place.
    monkeypatch.setattr(output, "_SLOW_SECONDS", 0)
    monkeypatch.setattr(signal, "getitimer", lambda _: (0, 0))
    monkeypatch.setattr(signal, "setitimer", lambda *_: None)
    said = []
    with output._naming_slow_steps(said.append):
        for step in ["first", "brief", "long", "long", "long", "brief"]:
            with busy_with(step):
                signal.raise_signal(signal.SIGALRM)
    assert said == ["first ...", "long ..."]


@pytest.mark.slow
def test_a_run_that_reads_no_file_loads_no_reader():
    script = "import sys, distill_core; distill_core.get_code('steane'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout
    assert b"distill_core.builtin.files" in loaded
    assert b"distill_core.builtin.files." not in loaded


def test_a_result_is_its_fields_and_keeps_its_state_through_a_pickle():
    result = run("steane", **INLINE)
    assert type(result)(**vars(result)) == result
    assert json.loads(json.dumps(vars(result)))["noise"] == result.noise
    assert pickle.loads(pickle.dumps(result)).copy_errors() == result.copy_errors()
