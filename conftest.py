import gc
import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from distill_core.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# A shell's background job ignores Ctrl-C, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)
os.environ["MPLBACKEND"] = "agg"
os.environ.pop("COLUMNS", None)  # or messages would be folded
os.unsetenv("COLUMNS")  # readline sets it behind Python's back


def pytest_collection_finish():
    # The oracles' libraries hold millions of objects, which each collection would walk again.
    gc.freeze()


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs `distill` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more):
        capfd.readouterr()
        status = main([*line.split(), *map(str, more)])
        return Outcome(status, *capfd.readouterr())

    return call


@pytest.fixture
def spawn(tmp_path):
    """Starts `distill` as a process of its own, which sees plugins in the test's folder."""
    started = []

    def start(line, **options):
        command = [sys.executable, "-m", "distill_core", *line.split()]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        # Not the inherited environment, into which importing readline puts COLUMNS.
        options = {"env": os.environ} | options
        started.append(subprocess.Popen(command, cwd=tmp_path, **pipes | options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def shell(spawn):
    """The same, waiting for the end."""

    def call(line, **options):
        process = spawn(line, **options)
        out, err = process.communicate(timeout=120)
        return Outcome(process.returncode, out, err)

    return call


@pytest.fixture
def add_plugin(tmp_path):
    """Lays out a distribution in the test's folder, as an installer would."""

    def add(name, source):
        (tmp_path / f"distill_{name}.py").write_text(source)
        about = tmp_path / f"distill_{name}-1.0.dist-info"
        about.mkdir(exist_ok=True)
        (about / "METADATA").write_text(
            f"Metadata-Version: 2.1\nName: distill-{name}\nVersion: 1.0\n"
        )
        (about / "entry_points.txt").write_text(f"[distill]\n{name} = distill_{name}\n")

    return add
