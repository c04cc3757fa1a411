"""The plugins that `distill new` writes."""

import os
import subprocess
import sys

import pytest


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["decoder", "code", "state", "noise", "topology"])
def test_new_plugins_pass_their_own_tests(cli, add_plugin, tmp_path, kind):
    assert cli(f"new {kind} mine").status == 0
    source = tmp_path / "distill-mine" / "distill_mine.py"
    add_plugin("mine", source.read_text())
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:hypothesispytest",
        "distill-mine/tests",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "2 passed" in done.stdout, done.stdout
    source.write_text("my work")
    assert cli(f"new {kind} mine").status == 2
    assert source.read_text() == "my work"


@pytest.mark.parametrize("name", ["../up", "Mine", "a b", "bposd", "core"])
def test_new_refuses_bad_names(cli, name):
    assert cli("new decoder", name).status == 2
    assert not os.listdir()
