"""The advice on a missing or an outdated package is a command that works."""

import json
import shlex
import subprocess
import sys
import tomllib
from importlib.metadata import PathDistribution

import pytest
from packaging.requirements import Requirement

import distill_core
from distill_core.builtin.hints import installing
from distill_core.builtin.hints.catalogue import PROJECTS, is_outdated
from distill_core.builtin.hints.installing import how_to_install, how_to_upgrade
from distill_core.registry import resolve
from distill_core.registry.discovery import Registry
from doc_blocks import ROOT

FOLDERS = ["plugins/codes/small-codes", "plugins/states/ghz", "plugins/decoders/ml"]


def declared():
    """The folder of each package, and those of ours that it depends on."""
    found = {}
    for file in ROOT.glob("plugins/*/*/pyproject.toml"):
        project = tomllib.loads(file.read_text())["project"]
        needs = {Requirement(each).name for each in project["dependencies"]}
        ours = {name for name in needs if name.startswith("distill-")}
        found[project["name"]] = (file.parent.relative_to(ROOT).as_posix(), ours)
    return found


def test_the_table_of_projects_is_true():
    table = {
        name: (f"plugins/{each.folder}", {f"distill-{n}" for n in ("core", *each.needs.split())})
        for name, each in PROJECTS.items()
    }
    assert table == declared()


def test_every_package_has_the_cores_version_and_refuses_outdated_ones():
    files = [ROOT / "pyproject.toml", *ROOT.glob("plugins/*/*/pyproject.toml")]
    projects = [tomllib.loads(file.read_text())["project"] for file in files]
    (version,) = {project["version"] for project in projects}
    assert not is_outdated(version)
    for project in projects:
        for needed in map(Requirement, project["dependencies"]):
            if needed.name.startswith("distill-"):
                allowed = list(needed.specifier.filter(["0.1.0", version]))
                assert allowed == [version], f"{project['name']} needs {needed}"


def test_distill_all_depends_on_every_other_package():
    packages = declared()
    _, needs = packages.pop("distill-all")
    assert needs == {"distill-core", *packages}


@pytest.fixture
def advised(monkeypatch):
    """The sentence and the installer's arguments, for a core that has this record."""

    def advice(origin, present=None, how=lambda: how_to_install("distill-small-codes")):
        text = origin if origin is None or isinstance(origin, str) else json.dumps(origin)
        monkeypatch.setattr(installing, "_record", lambda *_: text)
        monkeypatch.setattr(installing, "_version", (present or {}).get)
        sentence, command = how().split("\n")
        return sentence, shlex.split(command)[len(installing.installer()) :]

    return advice


def test_from_a_folder(advised, tmp_path):
    clone = tmp_path / "it's a $clone"
    clone.symlink_to(ROOT)
    paths = [str(clone / folder) for folder in FOLDERS]
    assert advised({"url": clone.as_uri(), "dir_info": {}})[1] == paths
    editable = {"url": clone.as_uri(), "dir_info": {"editable": True}}
    present = {"distill-ghz": "0.2.0", "distill-ml": "0.1.0"}
    assert advised(editable, present)[1] == ["-e", paths[0], "-e", paths[2]]


def test_an_upgrade_takes_every_outdated_package_and_what_those_have_come_to_need(advised):
    old = dict.fromkeys(["distill-bb", "distill-circuit", "distill-ghz"], "0.1.0")
    present = old | {"distill-core": "0.2.0", "distill-bposd": "0.2.0", "distill-plot": "0.10.1"}
    folders = ["codes/bb", "networks/circuit", "states/ghz", "methods/rare"]
    paths = [str(ROOT / "plugins" / folder) for folder in folders]
    origin = {"url": ROOT.as_uri(), "dir_info": {}}
    assert advised(origin, present, how_to_upgrade) == ("Upgrade with:", paths)
    present["distill-core"] = "0.1.0"  # an editable core, after a pull
    assert advised(origin, present, how_to_upgrade)[1] == [str(ROOT), *paths]


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://me:secret@git.example/d.git?token=secret", "https://git.example/d.git"),
        ("https://secret@git.example:8443/d.git", "https://git.example:8443/d.git"),
        ("ssh://git:secret@git.example/d.git", "ssh://git@git.example/d.git"),
        ("file:///srv/d", "file:///srv/d"),
    ],
)
def test_from_git(advised, url, shown):
    origin = {"url": url, "vcs_info": {"vcs": "git", "commit_id": "abc"}, "subdirectory": "in"}
    assert advised(origin)[1] == [f"git+{shown}@abc#subdirectory=in/{each}" for each in FOLDERS]


def test_from_wheels(advised, tmp_path):
    names = ("core", "small_codes", "ghz", "ml")
    core, *wheels = (tmp_path / f"distill_{name}-0.2.0-py3-none-any.whl" for name in names)
    origin = {"url": core.as_uri(), "archive_info": {}}
    assert "clone" in advised(origin)[0]
    for wheel in wheels:
        wheel.touch()
    assert advised(origin)[1] == [str(wheel) for wheel in wheels]


@pytest.mark.parametrize(
    "origin",
    [
        None,
        "{",
        "[1]",
        {"url": "file:///gone/away", "dir_info": {}},
        {"url": "https://secret@host.example/distill_core-0.2.0-py3-none-any.whl"},
    ],
)
def test_without_a_usable_record_no_bare_name_is_advised(advised, origin):
    sentence, arguments = advised(origin)
    assert "from a clone" in sentence
    assert arguments == [f"./{folder}" for folder in FOLDERS]


def test_the_error_holds_the_command(monkeypatch):
    monkeypatch.setattr(resolve, "installed", lambda: Registry([]))
    with pytest.raises(distill_core.InputError, match=r"\n  .*pip install .*(codes/bb|distill_bb)"):
        distill_core.get_code("bb144")


def pretend_outdated(folder, name):
    """Shadows the record of an installed package, for a process that starts in the folder."""
    module = f"distill_{name}"
    about = folder / f"{module}-0.1.0.dist-info"
    about.mkdir()
    (about / "METADATA").write_text(
        f"Metadata-Version: 2.1\nName: distill-{name}\nVersion: 0.1.0\n"
    )
    (about / "entry_points.txt").write_text(f"[distill]\n{name} = {module}\n")
    return about


def test_only_our_own_packages_with_a_known_fault_are_refused(tmp_path, monkeypatch):
    (tmp_path / "distill_theirs.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    records = [pretend_outdated(tmp_path, name) for name in ("circuit", "bposd", "bb", "theirs")]
    registry = Registry(each for path in records for each in PathDistribution(path).entry_points)
    assert registry.refused == list(registry.failures) == ["distill-circuit", "distill-bposd"]
    assert {part.package for part in registry.parts} == {"distill-bb"}
    message = r"distill-circuit is refused: version 0.1.0 .*too low.*\n.*\n  .*install .*circuit"
    with pytest.raises(distill_core.PluginError, match=message):
        registry.part("hardware", "circuit")


@pytest.mark.slow
def test_a_refused_plugin_gives_no_number_and_the_rest_work(tmp_path, shell):
    pretend_outdated(tmp_path, "circuit")
    refused = shell("run --code iceberg:4 --decoder detect --state bell --gate-noise 0.001")
    assert (refused.status, refused.out) == (3, "")
    assert "error: distill-circuit is refused" in refused.err
    done = shell("run --code steane --decoder lookup --method direct --shots 100 --json")
    assert done.json["shots"] == 100
    assert done.err.count("distill-circuit is refused") == 1


@pytest.mark.slow
def test_python_warns_of_a_refused_plugin_and_names_it_when_no_decoder_is_left(tmp_path):
    pretend_outdated(tmp_path, "bposd")
    command = [sys.executable, "-c", "import distill_core; distill_core.run('bb144')"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    assert "OutdatedPluginWarning: distill-bposd is refused" in said
    assert "no installed decoder takes bb144; distill-bposd is refused" in said
