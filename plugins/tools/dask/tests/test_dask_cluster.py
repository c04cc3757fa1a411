"""A real scheduler and real workers, on loopback."""

import subprocess
import sys
from contextlib import contextmanager
from importlib import metadata

import distributed
import pytest

import distill_core
from distill_core import PluginError
from distill_dask.executor import Cluster
from oracles import run

pytestmark = pytest.mark.slow

POINT = {"noise": "depolarizing:0.06", "seed": 1}
WRAPPED = {"decoder": "limit:2,mwpm", "method": "direct"}
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    file = tmp_path_factory.mktemp("dask") / "scheduler.json"
    worker = ("worker", "--scheduler-file", file, "--no-nanny", "--nthreads", 2)
    with (
        dask("scheduler", "--port", 0, "--scheduler-file", file),
        dask(*worker) as first,
        dask(*worker),
        distributed.Client(scheduler_file=str(file), timeout=60, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=60)
        yield client, first


@pytest.mark.parametrize(
    ("code", "options"),
    [
        ("toric:5", {"method": "stratified"}),
        ("bb72", {"decoder": "bposd"}),
        ("toric:3", {"gate_noise": 0.001}),
    ],
)
def test_the_same_counts_as_locally(cluster, code, options):
    options = POINT | options | {"shots": 100_001}
    remote = distill_core.run(code, **options, cluster=cluster[0])
    assert remote.infidelity == run(code, **options).infidelity


def test_a_function_crosses_to_the_workers(cluster):
    def broken(syndromes):
        raise KeyError("oops")

    with pytest.raises(PluginError, match="decoder broken failed: KeyError"):
        distill_core.run("steane", decoder=broken, cluster=cluster[0])


def test_by_address_and_with_a_missing_plugin(cluster, shell, add_plugin):
    line = (
        f"run --code toric:5 --shots 5000 --seed 1 --json --cluster {cluster[0].scheduler.address}"
    )
    assert shell(line).json["failures"] == run("toric:5", shots=5000).failures
    add_plugin(
        "mine",
        "from distill_core import hookimpl\n@hookimpl\n"
        "def distill_decoders():\n return {'mine': lambda: abs}",
    )
    done = shell(f"{line} --decoder mine")
    assert done.status == 3
    assert "tcp://127.0.0.1" in done.err
    assert "lacks distill-mine" in done.err


@pytest.mark.parametrize("joins_late", [False, True])
@pytest.mark.parametrize("package", ["distill-core", "distill-network", "distill-mwpm"])
def test_an_outdated_worker_gives_no_counts(cluster, monkeypatch, package, joins_late):
    def pretend_installed(package, version):
        """Makes a worker report this version of the package, or with None its own."""
        own = metadata.version = getattr(metadata.version, "own", metadata.version)
        if version is not None:
            metadata.version = lambda name: version if name == package else own(name)
            metadata.version.own = own

    client, seen = cluster[0], []
    if joins_late:  # so that its tasks come back before the client looks at it
        monkeypatch.setattr(Cluster, "_look", lambda self: None)
    client.run(pretend_installed, package, "0.1.0")
    try:
        with pytest.raises(PluginError, match=f"worker tcp:.* has {package} 0.1.0, not .*restart"):
            distill_core.run("toric:3", **WRAPPED, cluster=client, progress=seen.append)
    finally:
        client.run(pretend_installed, package, None)
    assert not any(progress.shots for progress in seen)


def test_a_killed_worker_loses_nothing(cluster):
    client, worker = cluster

    def kill_midway(progress):
        if progress.shots > 200_000:
            worker.kill()

    remote = distill_core.run("toric:5", **POINT, shots=4e6, cluster=client, progress=kill_midway)
    assert worker.wait(10) < 0
    assert remote.infidelity == run("toric:5", **POINT, shots=4e6).infidelity


def test_run_works_inside_a_task(cluster):
    def count(seed):
        return distill_core.run("steane", method="direct", shots=2000, seed=seed).failures

    client = cluster[0]
    assert client.gather(client.map(count, [1, 2, 3]), direct=False) == list(map(count, [1, 2, 3]))


RACE = """
import threading, stim, distill_dask.executor
start = threading.Barrier(2)
def use():
    start.wait()
    print(stim.PauliString("X").to_numpy()[0].sum())
for _ in range(2):
    threading.Thread(target=use).start()
"""


def test_two_threads_of_a_worker_may_be_the_first_to_use_stim():
    """Without the executor's import, this script never ends."""
    done = subprocess.run([sys.executable, "-c", RACE], capture_output=True, text=True, timeout=100)
    assert done.stdout.count("1") == 2
