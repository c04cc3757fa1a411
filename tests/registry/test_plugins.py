import os

import numpy as np
import pytest

import distill_core
from distill_core import (
    InputError,
    PluginError,
)
from distill_core.builtin import executors
from distill_core.registry import resolve
from distill_core.registry.discovery import Registry, installed
from oracles import run

FAULTY = """
import ctypes, os, signal
import numpy as np
from distill_core import hookimpl

print("hello")

def decoder(fault: str):
    def decode(syndromes):
        print("chatter")
        if fault == "crash":
            os.kill(os.getpid(), signal.SIGSEGV)
        if fault == "raise":
            raise KeyError("oops")
        return np.full((len(syndromes), 3 if fault == "shape" else 14), 2 * (fault == "value"))
    return decode

@hookimpl
def distill_decoders():
    return {"faulty": decoder}

@hookimpl
def distill_codes():
    return {"nothing": lambda: None, "failing": lambda: 1 / 0, "shor": lambda: None,
            "crashing": lambda: ctypes.string_at(0)}
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--code steane --decoder faulty:crash --workers 1", "Segmentation fault"),
        ("--code steane --decoder faulty:raise", "KeyError"),
        ("--code steane --decoder faulty:shape", "it must be (64, 14)"),
        ("--code steane --decoder faulty:value", "other than 0 and 1"),
        ("--code crashing", "Segmentation fault"),
        ("--code nothing", "not a Code"),
        ("--code failing", "ZeroDivisionError"),
    ],
)
def test_a_plugins_fault_is_reported_under_its_name(add_plugin, shell, options, cause):
    add_plugin("odd", FAULTY)
    done = shell(f"run {options}")
    assert (done.status, done.out) == (3, "")
    assert "distill-odd" in done.err
    assert cause in done.err
    assert "Traceback" not in done.err


@pytest.mark.slow
def test_broken_and_clashing_plugins_leave_the_rest_working(add_plugin, shell):
    add_plugin("odd", FAULTY)
    add_plugin("broken", "import a_module_that_is_missing")
    done = shell("run --code steane --decoder faulty:none --json")
    assert done.json["decoder"] == "faulty:none"  # and its chatter is not among the JSON
    assert "distill-broken failed to load" in done.err
    clash = shell("run --code shor")
    assert clash.status == 2
    assert "distill-odd and distill-small-codes both claim" in clash.err


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setattr(resolve, "installed", lambda: Registry([]))
    with pytest.raises(InputError, match="comes with distill-bb"):
        distill_core.get_code("bb144")


def test_the_catalogue_is_complete():
    from distill_core.builtin.hints.catalogue import PACKAGES

    ours = {
        part: plugin.package
        for plugin in installed().plugins
        if plugin.package in PACKAGES.values()
        for part in plugin.factories
    }
    assert ours == PACKAGES


def majority(syndromes):
    left, right = syndromes.T
    return (
        np.column_stack([left & ~right, left & right, ~left & right, 0 * left, 0 * left, 0 * left])
        & 1
    )


@pytest.mark.slow
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_plain_functions_work_on_several_workers(monkeypatch, start):
    monkeypatch.setattr(executors, "START_METHOD", start)
    options = {"noise": "bitflip:0.1", "method": "direct", "shots": 10_000, "seed": 1}
    expected = run("repetition:3", decoder="lookup", **options).infidelity
    if start == "fork":
        decoder = lambda syndromes: majority(syndromes)  # noqa: E731
    else:
        with pytest.raises(InputError, match="inline"):
            distill_core.run("repetition:3", decoder=lambda s: s, **options)
        decoder = "lookup"
    assert (
        distill_core.run("repetition:3", decoder=decoder, workers=2, **options).infidelity
        == expected
    )


def test_a_crash_in_a_function_is_an_error_and_no_hang():
    with pytest.raises(PluginError, match="exit status 7"):
        distill_core.run("steane", decoder=lambda syndromes: os._exit(7))
