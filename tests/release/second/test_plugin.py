"""A plugin written against release 59872c9 gives the closed forms of the bit-flip code."""

from pathlib import Path

import pytest

import distill_core
from distill_core import testing
from release import first, second
from release.points import QUICK, either, outvoted, recorded
from release.second import plugin

TRIPLE = "parities 3\n0 1\n1 2\n"
COMPARED = either(0.1, 0.1) ** 2 / (1 - either(either(0.1, 0.1), either(0.1, 0.1)))


@pytest.fixture
def installed(add_plugin, tmp_path):
    add_plugin("released", Path(plugin.__file__).read_text())
    (tmp_path / "triple").write_text(TRIPLE)


def test_it_has_every_hook_that_the_first_release_lacked():
    old, new = (set(recorded(each, "surface")["lists"]["hooks"]) for each in (first, second))
    assert new - old == {"distill_protocols", "distill_methods", "distill_formats"}
    assert all(hasattr(plugin, hook) for hook in new - old)


@pytest.mark.slow
def test_its_parts_run_by_name_and_are_stored(installed, shell):
    line = "run --protocol encoded --code triple --state XX,ZZ --decoder lookup --noise bitflip:0.2"
    found = shell(f"{line} --method plain --shots 1e5 --store s.db {QUICK}").json
    # Five standard deviations.
    truth = either(outvoted(0.2), outvoted(0.2))
    assert found["infidelity"]["value"] == pytest.approx(truth, abs=0.008)
    assert (found["protocol"], found["method"]) == ("encoded", "plain")
    assert found["yield"] == pytest.approx(1 / 3)
    (stored,) = shell("export s.db --json").json
    assert stored["infidelity"] == pytest.approx(found["infidelity"])


@pytest.mark.slow
def test_its_command(installed, shell):
    found = shell("compared --noise bitflip:0.1 --workers 1 --json").json
    assert found["infidelity"]["value"] == pytest.approx(COMPARED)


@pytest.mark.parametrize("method", ["exact", plugin.Borrowed()], ids=["exact", "borrowed"])
def test_its_protocol_with_jobs(method):
    parts = {"state": "XX,ZZ", "decoder": "lookup", "noise": "bitflip:0.1", "executor": "inline"}
    result = distill_core.run("ZZI,IZZ", protocol=plugin.Encoded(), method=method, **parts, seed=1)
    assert result.infidelity.value == pytest.approx(either(outvoted(0.1), outvoted(0.1)))


def test_its_protocol_without_jobs():
    result = distill_core.run(protocol=plugin.Compare(), state="XX,ZZ", noise="bitflip:0.1")
    assert result.infidelity == pytest.approx([COMPARED] * 3)
    assert "Bit flips alone." in result.notes


def test_its_parts_conform():
    testing.check_protocol(plugin.Encoded())
    testing.check_method(plugin.Plain())
    testing.check_format(plugin.Parities(), [TRIPLE])
