"""Every package works with the lowest versions of its dependencies that it allows."""

import json
import tomllib
from collections import defaultdict

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from doc_blocks import ROOT

LOWEST = ".ci/lowest.txt"
PROJECTS = [ROOT / "pyproject.toml", *sorted(ROOT.glob("plugins/*/*/pyproject.toml"))]
# The quick tests that lean on the libraries most, and need no other library as an oracle.
SELECTION = [
    "tests/release",
    "tests/cli/test_cli.py",
    "plugins/codes/qldpc/tests",
    "plugins/decoders/bposd/tests/test_bposd.py::test_conforms",
    "plugins/decoders/bposd/tests/test_bposd.py::test_fails_no_more_often_than_ldpc",
    "plugins/decoders/ml/tests",
    "plugins/decoders/mwpm/tests",
    "plugins/decoders/sinter/tests/test_sinter_decoders.py",
    "plugins/formats",
    "plugins/tools/dask/tests/test_dask_cluster.py::test_the_same_counts_as_locally",
    "plugins/tools/plot/tests",
]


def lowest_versions():
    lines = (ROOT / LOWEST).read_text().splitlines()
    pins = (line.split("==") for line in lines if not line.startswith("#"))
    return {canonicalize_name(name): Version(version) for name, version in pins}


def test_the_pins_are_the_bounds():
    bounds = defaultdict(list)
    for project in PROJECTS:
        for text in tomllib.loads(project.read_text())["project"]["dependencies"]:
            needed = Requirement(text)
            if not needed.name.startswith("distill"):
                own = [Version(each.version) for each in needed.specifier if each.operator == ">="]
                assert own, f"{project} must give {needed.name} a lower bound"
                bounds[canonicalize_name(needed.name)] += own
    assert lowest_versions() == {name: max(versions) for name, versions in bounds.items()}


def test_the_packages_work_at_the_bounds(bash):
    folders = " ".join(f"./{project.parent.relative_to(ROOT)}" for project in PROJECTS)
    install = "pip install --quiet --no-compile"
    bash(f"{install} hatchling hypothesis pytest pytest-timeout", constraints=LOWEST)
    bash(f"{install} --no-build-isolation {folders}", "clone", constraints=LOWEST)
    listed = json.loads(bash("pip list --format json"))
    installed = {canonicalize_name(each["name"]): Version(each["version"]) for each in listed}
    assert lowest_versions().items() <= installed.items()
    assert json.loads(bash("distill list --json"))["failed"] == {}
    print(bash(f"pytest -q --durations 8 -k 'not tesseract' {' '.join(SELECTION)}", "clone"))
