"""A plugin written against release 1a82f4d gives the closed forms of the bit-flip code."""

from pathlib import Path

import pytest

import distill_core
from distill_core import testing
from release import first
from release.first import plugin
from release.points import either, outvoted, recorded


@pytest.fixture
def installed(add_plugin):
    add_plugin("released", Path(plugin.__file__).read_text())


@pytest.mark.slow
def test_every_hook_is_heard(installed, shell):
    listed = shell("list --json").json
    kinds = {part["kind"] for part in listed["parts"] if part["package"] == "distill-released"}
    hooks = recorded(first, "surface")["lists"]["hooks"]
    assert listed["failed"] == {}
    assert all(hasattr(plugin, hook) for hook in hooks)
    assert len(kinds) == len(hooks)


@pytest.mark.slow
def test_its_parts_run_by_name(installed, shell):
    line = "run --code triple --state pair --decoder vote --noise flips:0.2 --topology relayed"
    found = shell(f"{line} --workers 1 --json").json["infidelity"]["value"]
    assert found == pytest.approx(either(outvoted(0.2), outvoted(0.2)))


@pytest.mark.slow
def test_its_command_and_executor(installed, shell):
    found = float(shell("infidelity --p 0.05").out)
    assert found == pytest.approx(either(outvoted(0.05), outvoted(0.05)))


def test_its_hardware_and_stage():
    result = distill_core.run(
        plugin.triple(),
        state=plugin.pair(),
        decoder=plugin.Vote(),
        noise=plugin.flips(0.1),
        links={1: "none"},
        gate_noise=plugin.Memory(0.2),
        executor=plugin.Thread(),
        shots=100_000,
        seed=1,
    )
    # Five standard deviations.
    assert result.infidelity.value == pytest.approx(either(outvoted(0.1), outvoted(0.2)), abs=0.005)


def test_its_parts_conform():
    testing.check_code(plugin.triple())
    testing.check_state(plugin.pair())
    testing.check_noise(plugin.flips())
    testing.check_decoder(plugin.Vote(), codes=[plugin.triple()], noise=plugin.flips())
    testing.check_topology(plugin.Relayed())
