"""Time limits and signals. The slow parts here wait on a file, so no test depends on speed."""

import json
import signal
import time

import pytest

SLOW = """
import pathlib, time
import numpy as np
from distill_core import Code, hookimpl

def slow(after: int = 0):
    calls = []
    def decode(syndromes):
        calls.append(1)
        if len(calls) > after:
            pathlib.Path("stuck").touch()
            time.sleep(600)
        return np.zeros((len(syndromes), 14), np.uint8)
    return decode

def late():
    time.sleep(2.6)
    return Code.from_paulis("ZZ")

@hookimpl
def distill_decoders():
    return {"slow": slow}

@hookimpl
def distill_codes():
    return {"late": late}
"""


def wait_for(path):
    deadline = time.monotonic() + 100
    while not path.exists() and time.monotonic() < deadline:
        time.sleep(0.05)


@pytest.mark.slow
def test_the_time_limit_ends_a_decoder_that_has_become_slow(add_plugin, shell):
    add_plugin("slow", SLOW)
    line = "run --code steane --decoder slow:1 --method direct --max-seconds 0.2 --workers 1 --json"
    answer = shell(line).json
    assert (answer["stopped"], answer["shots"]) == ("time", 2)


@pytest.mark.slow
def test_the_time_limit_ends_an_enumeration_and_frees_the_worker(add_plugin, shell):
    add_plugin("slow", SLOW)
    line = "sweep --code steane --decoder slow --decoder ml --max-seconds 0.2 --workers 1 --json"
    cut, whole = shell(line).json
    assert (cut["stopped"], cut["infidelity"]["low"], cut["infidelity"]["high"]) == ("time", 0, 1)
    assert any("not known" in note for note in cut["notes"])
    assert whole["stopped"] == "exact"


@pytest.mark.slow
def test_slow_set_up_says_what_it_is_doing(add_plugin, shell):
    add_plugin("slow", SLOW)
    assert "building late ..." in shell("run --code late --json").err


@pytest.mark.slow
@pytest.mark.parametrize("command", ["run --method direct", "breakeven"])
def test_sigterm_prints_what_there_is(add_plugin, spawn, tmp_path, command):
    # Each worker's decoder answers at first. In `breakeven`, the first four rates are done then.
    source = (
        SLOW
        if "run" in command
        else SLOW.replace("def decode(syndromes):", "def decode(syndromes, problem):").replace(
            "len(calls) > after", "problem.priors[0] > 0.005"
        )
    )
    add_plugin("slow", source)
    process = spawn(f"{command} --code steane --decoder slow:1 --workers 1 --json")
    wait_for(tmp_path / "stuck")
    process.send_signal(signal.SIGTERM)
    answer = json.loads(process.communicate(timeout=100)[0])
    assert process.returncode == 130
    if command == "breakeven":
        assert "interrupted" in answer["caveats"][0]
    else:
        assert (answer["stopped"], answer["shots"]) == ("interrupt", 2)
