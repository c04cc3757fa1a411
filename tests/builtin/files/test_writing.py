"""Writing a user's file, and what of a user's text reaches the terminal or a figure."""

import stat
from xml.etree import ElementTree

import pytest

import distill_core

ESCAPE = "\x1b[2J"


@pytest.mark.parametrize(
    ("command", "suffix"),
    [
        ("circuit --code steane -o", "stim"),
        ("export s.db -o", "csv"),
        pytest.param("plot s.db -o", "svg", marks=pytest.mark.slow),
        pytest.param("design --target 0.01 --memory 3 --plot", "svg", marks=pytest.mark.slow),
    ],
)
def test_a_link_stays_a_link_and_a_private_file_private(cli, tmp_path, command, suffix):
    cli("run --code steane --store s.db --workers 1")
    target, link = tmp_path / f"private.{suffix}", tmp_path / f"link.{suffix}"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    assert cli(f"{command} {link.name}").status == 0
    assert link.is_symlink()
    assert len(target.read_text()) > 100
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


def test_escape_codes_in_a_files_name_or_keys_are_spelt_out(cli, tmp_path):
    code, keyed = tmp_path / f"a{ESCAPE}.txt", tmp_path / "keys.json"
    code.write_text("XXXX\nZZZZ\n")
    keyed.write_text('{"one\\u001b[2J": [[1, 1]], "two": [[1, 1]]}')
    outputs = [
        cli("run --store s.db --workers 1 --code", code),
        cli("sweep --p 0.01 --p 0.02 --workers 1 --code", code),
        cli("check --code", code),
        cli("trace --code", code),
        cli("export s.db"),
        cli("run --code", keyed),
        cli("run --code", f"missing{ESCAPE}.txt"),
    ]
    for done in outputs:
        assert "\x1b" not in done.out + done.err
        assert r"\x1b[2J" in done.out + done.err
    (result,) = distill_core.load("s.db")
    assert "\x1b" not in repr(result) + result._repr_html_()


@pytest.mark.slow
def test_a_figure_with_escape_codes_in_its_names_is_well_formed(cli, tmp_path):
    code = tmp_path / f"a{ESCAPE}.txt"
    code.write_text("XXXX\nZZZZ\n")
    cli("sweep --p 0.01 --p 0.02 --store s.db --workers 1 --code", code)
    assert cli("plot s.db -o f.svg").status == 0
    assert ElementTree.parse(tmp_path / "f.svg").getroot().tag.endswith("svg")
