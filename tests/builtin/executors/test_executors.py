"""Processes: whatever happens to them, a run ends with a result or a clear error."""

import ctypes
import ctypes.util
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

import distill_core
from distill_core import InputError, PluginError
from distill_core.builtin import executors
from distill_core.builtin.executors.cores import usable_cores

CODE = "ZZI,IZZ"
POINT = {"state": "XX,ZZ", "noise": "pauli:0.1", "method": "direct", "shots": 5000, "seed": 1}
LINE = f"run --code {CODE} --state XX,ZZ --method direct --json"
BOTH_STARTS = pytest.mark.parametrize("start", ["fork", "spawn"])
DECODERS = """
import ctypes, os, signal, sys
import numpy as np
import distill_core

def idle(syndromes):
    return np.zeros((len(syndromes), 6), np.uint8)

def crash(syndromes):
    ctypes.string_at(0)

def terminated(syndromes):
    signal.raise_signal(signal.SIGTERM)
    return idle(syndromes)

def stuck(syndromes):
    print(os.getpid(), file=sys.stderr, flush=True)
    ctypes.PyDLL(None).sleep(100)  # native code that holds the interpreter's lock

@distill_core.hookimpl
def distill_decoders():
    return {"stuck": lambda: stuck}
"""


def infidelity(**options):
    return distill_core.run(CODE, **POINT | {"decoder": "lookup"} | options).infidelity


@pytest.fixture
def decoders(tmp_path, monkeypatch):
    """A module of decoders that a spawned worker can import."""
    (tmp_path / "odd_decoders.py").write_text(DECODERS)
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("odd_decoders")
    del sys.modules["odd_decoders"]


@pytest.fixture
def python(tmp_path):
    """Starts a script in which `run(decoder, executor)` prints an infidelity."""
    started = []

    def start(body, *, as_file=True):
        source = (
            f"{DECODERS}\ndef run(decoder, executor):\n    print(distill_core.run({CODE!r}, "
            f"**{POINT}, decoder=decoder, executor=executor).infidelity.value)\n{body}"
        )
        (tmp_path / "script.py").write_text(source)
        command = [sys.executable, *(["script.py"] if as_file else ["-c", source])]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, cwd=tmp_path, **pipes))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


def has_ended(pid):
    deadline = time.monotonic() + 20
    while time.monotonic() < deadline:
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z":
                return True
        except OSError:
            return True
        time.sleep(0.02)
    os.kill(pid, signal.SIGKILL)
    return False


@pytest.mark.slow
@BOTH_STARTS
def test_workers_give_the_counts_of_this_process(start):
    assert infidelity(executor=f"local:2,{start}") == infidelity(executor="inline")
    assert multiprocessing.active_children() == []


@pytest.mark.slow
@BOTH_STARTS
def test_a_crash_is_an_error_whatever_handlers_the_parent_has(decoders, start):
    # A handler that returns would meet the same fault again and again.
    before = signal.signal(signal.SIGSEGV, lambda *_: None)
    try:
        with pytest.raises(PluginError, match=r"Segmentation fault\) in decoder crash"):
            infidelity(decoder=decoders.crash, executor=f"local:1,{start}")
    finally:
        signal.signal(signal.SIGSEGV, before)


def test_a_worker_that_alone_is_terminated_is_an_error(decoders, monkeypatch):
    monkeypatch.setattr(executors, "TERMINATION_GRACE_SECONDS", 0.2)
    before = signal.signal(signal.SIGTERM, lambda *_: None)
    try:
        with pytest.raises(PluginError, match=r"Terminated\) in decoder terminated"):
            infidelity(decoder=decoders.terminated, workers=1)
    finally:
        signal.signal(signal.SIGTERM, before)


@pytest.mark.slow
@pytest.mark.skipif(not ctypes.util.find_library("gomp"), reason="needs GNU OpenMP")
def test_forking_after_openmp(python, decoders):
    process = python("""
gomp, region = ctypes.CDLL("libgomp.so.1"), ctypes.CDLL(None).getpid
def parallel(syndromes):
    gomp.GOMP_parallel(region, None, 2, 0)
    return idle(syndromes)
parallel([])
run(parallel, "local:2")
""")
    out = process.communicate(timeout=60)[0]
    assert float(out) == infidelity(decoder=decoders.idle, executor="inline").value


@pytest.mark.slow
def test_a_spawned_worker_that_dies_as_it_starts(python):
    # There is no guard, and the work is larger than a pipe holds.
    process = python("""
import functools
def heavy(ballast, syndromes): return idle(syndromes)
run(functools.partial(heavy, np.zeros(1 << 18)), "local:1,spawn")
""")
    last_line = process.communicate(timeout=60)[1].splitlines()[-1]
    assert "PluginError: a worker died (exit status 1) as it started" in last_line
    assert '__name__ == "__main__"' in last_line


@pytest.mark.slow
def test_a_spawned_worker_cannot_load_a_notebooks_function(python):
    process = python('run(idle, "local:1,spawn")', as_file=False)
    assert "InputError: a spawned worker cannot load" in process.communicate(timeout=60)[1]
    with pytest.raises(InputError, match="can be pickled"):
        infidelity(decoder=lambda syndromes: syndromes, executor="local:start=spawn")


@pytest.mark.slow
@BOTH_STARTS
def test_a_worker_in_a_long_task_ends_with_its_parent(python, start):
    process = python(f'if __name__ == "__main__": run(stuck, "local:1,{start}")')
    worker = int(process.stderr.readline())
    process.kill()
    assert has_ended(worker)


@pytest.mark.parametrize("workers", [None, 2])
def test_run_works_in_a_pool(workers):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        options = POINT | {"decoder": "lookup", "workers": workers}
        result = pool.apply_async(distill_core.run, [CODE], options).get(60)
    assert result.infidelity == infidelity(executor="inline")


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        ("0::/", {"cpu.max": "6400000 100000"}, 8),
        ("3:cpu,cpuacct:/docker/a", {"cpu/cpu.cfs_quota_us": 200, "cpu/cpu.cfs_period_us": 100}, 2),
        ("3:cpu:/\n0::/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100}, 8),
        (None, {}, 8),
    ],
)
def test_cores_are_counted_by_affinity_and_quota(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)))
    contents = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (contents | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_cores(tmp_path) == cores


@pytest.mark.slow
def test_sigterm_to_the_whole_group_prints_the_result(spawn, tmp_path):
    line = f"{LINE} --decoder lookup --shots 1e13 --workers 2 --store s.db"
    process, counted = spawn(line, start_new_session=True), []
    while not counted and process.poll() is None:
        time.sleep(0.05)
        with suppress(InputError):
            counted = distill_core.load(tmp_path / "s.db")
    os.killpg(process.pid, signal.SIGTERM)
    out, err = process.communicate(timeout=30)
    assert process.returncode == 130, err
    assert json.loads(out)["shots"] >= counted[0].shots


@pytest.mark.slow
def test_sigterm_during_a_long_task_leaves_no_worker(spawn, add_plugin):
    add_plugin("odd", DECODERS)
    process = spawn(f"{LINE} --decoder stuck --workers 1")
    worker = int(next(line for line in process.stderr if line.strip().isdecimal()))
    process.terminate()
    assert process.wait(30) == 130
    assert has_ended(worker)


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("--help", 0),
        ("run --help", 0),
        ("--version", 0),
        ("list", 0),
        ("circuit --code toric:5", 0),
        ("sweep --code steane --workers 1 --json", 0),
        ("check --code steane", 0),
        ("check --code YY --state ghz:3", 1),  # its own "no"
        ("run --code nothing", 2),
    ],
)
def test_a_closed_pipe_leaves_the_exit_status_alone(cli, monkeypatch, line, status):
    def closed_pipe(buffering):
        reader, writer = os.pipe()
        os.close(reader)
        return open(writer, "w", buffering)

    with closed_pipe(-1) as out, closed_pipe(1) as err, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", out)
        patch.setattr(sys, "stderr", err)
        assert cli(line).status == status
