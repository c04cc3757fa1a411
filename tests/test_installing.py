"""The advice on a missing package is a command that works."""

import json
import shlex
import tomllib

import pytest
from packaging.requirements import Requirement

import distill_core
from distill_core.builtin.hints import installing
from distill_core.builtin.hints.catalogue import PACKAGES
from distill_core.builtin.hints.installing import PROJECTS, how_to_install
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
    table = {name: (each.folder, {"distill-core", *each.needs}) for name, each in PROJECTS.items()}
    assert table == declared()
    assert set(PACKAGES.values()) <= set(PROJECTS)
    assert all(
        folder.endswith(name.removeprefix("distill-")) for name, (folder, _) in table.items()
    )


def test_distill_all_depends_on_every_other_package():
    packages = declared()
    _, needs = packages.pop("distill-all")
    assert needs == {"distill-core", *packages}


@pytest.fixture
def advised(monkeypatch):
    """The sentence and the installer's arguments, for a core that has this record."""

    def advice(origin, present=()):
        text = origin if origin is None or isinstance(origin, str) else json.dumps(origin)
        records = {"distill-core": text} | dict.fromkeys(present, "")
        monkeypatch.setattr(installing, "_record", lambda package, _: records.get(package))
        sentence, command = how_to_install("distill-small-codes").split("\n")
        return sentence, shlex.split(command)[len(installing.installer()) :]

    return advice


def test_from_a_folder(advised, tmp_path):
    clone = tmp_path / "it's a $clone"
    clone.symlink_to(ROOT)
    paths = [str(clone / folder) for folder in FOLDERS]
    assert advised({"url": clone.as_uri(), "dir_info": {}})[1] == paths
    editable = {"url": clone.as_uri(), "dir_info": {"editable": True}}
    assert advised(editable, present=["distill-ghz"])[1] == ["-e", paths[0], "-e", paths[2]]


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
    core, *wheels = (tmp_path / f"distill_{name}-0.1.0-py3-none-any.whl" for name in names)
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
        {"url": "https://secret@host.example/distill_core-0.1.0-py3-none-any.whl"},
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
