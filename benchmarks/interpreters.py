"""The Pythons that are compared: this one, this one without AVX-512, and the releases."""

import io
import json
import os
import resource
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import time
import tomllib
import venv
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import harness
from distill_core import Interval
from harness import Measured

ROOT = Path(__file__).resolve().parent.parent
FIRST_RELEASE, SECOND_RELEASE = "1a82f4d", "59872c9"


class UnavailableError(Exception):
    """A measurement cannot be made here, for the reason given."""


class Python(NamedTuple):
    """An interpreter, and what it needs in its environment."""

    executable: str = sys.executable
    environment: Mapping[str, str] = {}

    def _run(self, *arguments: str) -> str:
        environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1", **self.environment}
        # Not from the project's root, whose distill_core would hide the release's.
        done = subprocess.run(
            [self.executable, *arguments],
            cwd=ROOT / "benchmarks",
            env=environment,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise RuntimeError(f"{' '.join(done.args)} failed:\n{done.stderr}")
        return done.stdout

    def call(self, function: Callable[..., Measured], *arguments: Any, **options: Any) -> Measured:
        """Call a function of the harness in a new process."""
        request = json.dumps([function.__name__, arguments, options])
        measured = Measured(*json.loads(self._run(harness.__file__, request)))
        return measured._replace(rate=measured.rate and Interval(*measured.rate))

    def seconds(self, line: str) -> float:
        """How long a `distill` command takes, from the start of its process."""
        start = time.perf_counter()
        self._run("-m", "distill_core", *line.split())
        return time.perf_counter() - start

    def cpu_seconds(self, line: str) -> float:
        """The same in CPU time, with that of its workers."""

        def used() -> float:
            return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]))

        start = used()
        self.seconds(line)
        return used() - start


CURRENT = Python()


def processor_facts() -> dict[str, str]:
    """What Linux says of the first core."""
    first = Path("/proc/cpuinfo").read_text().split("\n\n")[0]
    pairs = (line.partition(":") for line in first.splitlines())
    return {name.strip(): value.strip() for name, _, value in pairs}


@cache
def avx2_alone() -> Python | None:
    """None if the processor has no AVX-512 to do without."""
    if "avx512bw" not in processor_facts().get("flags", "").split():
        return None
    found = np.show_config("dicts")["SIMD Extensions"]["found"]
    wide = [name for name in found if name.startswith(("AVX512", "X86_V4"))]
    environment = {
        "NUMBA_CPU_NAME": "haswell",
        "NUMBA_CPU_FEATURES": "+avx2",  # given only the name, Numba adds this processor's features
        "NUMBA_CACHE_DIR": str(ROOT / "build" / "numba-avx2"),
        "NPY_DISABLE_CPU_FEATURES": " ".join(wide),
    }
    shutil.rmtree(environment["NUMBA_CACHE_DIR"], ignore_errors=True)
    return Python(environment=environment)


@cache
def release(commit: str = FIRST_RELEASE) -> Python:
    """A release, from git's history, on the libraries of this environment."""
    folder = ROOT / "build" / f"release-{commit}"
    if not (folder / "source").exists():
        _unpack_release(commit, folder / "source")
    venv.create(folder / "env", clear=True, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": str(folder / "env")}))
    # Today's packages stay out of sight, or the release would load their plugins.
    for libraries in (Path(entry) for entry in sys.path if entry.endswith("-packages")):
        for entry in libraries.glob("*"):
            is_ours = "distill" in entry.name or entry.suffix == ".pth"
            if not is_ours and not (site / entry.name).exists():
                (site / entry.name).symlink_to(entry)
    projects = [folder / "source", *folder.glob("source/plugins/*/*/")]
    for project in projects:
        _register(project, site)
    (site / "release.pth").write_text("".join(f"{project}\n" for project in projects))
    return Python(str(folder / "env" / "bin" / "python"))


def _unpack_release(commit: str, folder: Path) -> None:
    try:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    except FileNotFoundError:
        raise UnavailableError(f"release {commit} needs git, which is not installed") from None
    if archive.returncode:
        raise UnavailableError(f"this copy has no git history with release {commit} in it")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")


def _register(project: Path, site: Path) -> None:
    """Write the metadata by which plugins are found. An installer would need the network."""
    about = tomllib.loads((project / "pyproject.toml").read_text())["project"]
    name, version = about["name"], about["version"]
    info = site / f"{name.replace('-', '_')}-{version}.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    points = about.get("entry-points", {}).get("distill", {})
    lines = ["[distill]", *(f"{key} = {module}" for key, module in points.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
