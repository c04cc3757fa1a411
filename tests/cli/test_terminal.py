"""Everything fits the terminal, and nothing is lost or broken to make it fit."""

import fcntl
import os
import pty
import re
import shlex
import struct
import subprocess
import sys
import termios

import pytest
from hypothesis import given
from hypothesis import strategies as st

import distill_core
from distill_core import CircuitDistance, Hardware, InputError, PluginError
from distill_core.builtin.explain.abridging import Abridger
from distill_core.builtin.explain.check_text import check_text
from distill_core.commands import aligned, wrapped
from distill_core.layout import shell_command
from distill_core.registry.discovery import installed

QUICK = "--seed 1 --workers 1 --shots 200 --method direct"
COMMANDS = "run sweep breakeven check trace circuit export merge list new".split()  # noqa: SIM905
PROSE = [
    *(f"{command} --help" for command in ["", *COMMANDS, *installed().names("command")]),
    "list",
    "run --code bb72 --state ring:5",
    "run --code steane --shot 5",
    "breakeven --code five-qubit --seed 1 --workers 1",
    f"run --code steane --noise fiber:km=1 --topology chain {QUICK}",
]
TABLES = [
    "check --code bb144 --state cluster:3x3",
    "check --code iceberg:40 --state ghz:50",
    "check --code YY --all-states 2",
    "trace --code toric:6 --noise depolarizing:0.05+erasure:0.1 --seed 1",
    "trace --code five-qubit --state ghz:30 --seed 1",
    f"sweep --code steane --code shor --parties 3,4 --noise erasure:0.1,0.3 {QUICK}",
    f"sweep --code steane --decoder ml --decoder lookup --link 2=biased:0.1,eta=1..2 {QUICK}",
]


def printed(cli, monkeypatch, line, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    done = cli(line)
    return re.sub(r"[\d.]+\s+s\b", "", done.out + done.err)  # the seconds differ


@pytest.mark.slow
@pytest.mark.parametrize("line", PROSE + TABLES)
def test_every_command_fits(cli, monkeypatch, line):
    texts = {columns: printed(cli, monkeypatch, line, columns) for columns in (50, 80, 120)}
    for columns, text in texts.items():
        assert 0 < max(map(len, text.splitlines())) <= columns
    if line in PROSE:  # the same words and numbers, but that a long spec may part at a comma
        words = [re.split(r"\s+|[,+]\s*(?=[A-Za-z])", text) for text in texts.values()]
        assert words[0] == words[1] == words[2]


@given(
    st.integers(3, 9).flatmap(lambda n: st.lists(st.integers(4, 18), min_size=n, max_size=n)),
    st.integers(1, 4),
    st.integers(24, 120),
)
def test_stacked_tables_keep_each_cell_in_its_row(sizes, keys, columns):
    rows = [[f"{r}_{c}_".ljust(size, "x") for c, size in enumerate(sizes)] for r in range(4)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("COLUMNS", str(columns))
        text = aligned(rows, keys=keys)
    assert max(map(len, text.splitlines())) <= columns
    tables = [table.splitlines() for table in text.split("\n\n")]
    for index, row in enumerate(rows):
        assert set(row) <= {cell for table in tables for cell in table[index].split()}
        assert len({table[index].split()[0] for table in tables}) == 1


def test_an_interval_a_long_word_and_wide_letters(monkeypatch):
    monkeypatch.setenv("COLUMNS", "14")
    assert wrapped("it is [0.1, 0.25] or < 1e-05") == "it is\n[0.1, 0.25] or\n< 1e-05"
    assert wrapped("a 1,234,567,890,123 five-qubit") == "a\n1,234,567,890,123\nfive-qubit"
    assert aligned([("東京", "1"), ("a", "2")]) == "東京  1\na     2"


def test_a_folded_command_means_the_same_to_the_shell(monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    words = ["/a folder/with a very long name/it's", "$HOME", "x#y", "./z[test]"]
    command = wrapped(shell_command(["printf", "%s\\n", *words]))
    assert "\\\n" in command
    assert subprocess.check_output(["sh", "-c", command], text=True).splitlines() == words


def test_a_pipe_gets_whole_sentences_and_tables_of_80(cli):
    assert max(map(len, cli("run --code bb72 --state ring:5").err.splitlines())) > 200
    _, *tables, _ = cli(TABLES[-2]).out.split("\n\n")
    assert len(tables) > 1
    assert max(len(line) for table in tables for line in table.splitlines()) <= 80


@pytest.mark.slow
@pytest.mark.parametrize("stream", ["stdin", "stderr"])
def test_any_stream_gives_the_width(shell, stream):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 47, 0, 0))
    # Not inherited, since readline sets COLUMNS behind Python's back.
    out = shell("run --help", env=dict(os.environ), **{stream: theirs}).out
    os.close(ours)
    os.close(theirs)
    assert 40 < max(map(len, out.splitlines())) <= 47


def test_a_sweep_gets_compact_before_it_splits(cli):
    heading, table, _ = cli("sweep --code steane --parties 3,4 --p 0.01,0.02").out.split("\n\n")
    assert "yield 0.1429, method exact" in heading
    header, *rows = (line.split() for line in table.splitlines())
    assert header == ["ghz:", "depolarizing:", "infidelity", "bare", "distilling"]
    assert [row[:2] for row in rows] == [[n, p] for n in "34" for p in ("0.01", "0.02")]


def test_speed_is_shown_where_decoders_are_compared(cli):
    assert "shots/s" in cli(f"sweep --code steane --decoder ml --decoder lookup {QUICK}").out
    assert "shots/s" not in cli(f"sweep --code steane --p 0.1,0.2 {QUICK}").out


@pytest.mark.parametrize(
    ("line", "start"),
    [
        ("check --code steane", "steane distils every stabilizer state"),
        ("check --code bb144", "bb144 distils every CSS state"),
        ("check --code bb144 --parties 4", "Yes, it distils ghz:4"),
        ("check --code toric:4 --state ring:5", "No: "),
        ("check --code YY --all-states 2", "No, it distils"),
        ("trace --code steane --error 2=XXIIIII", "Verdict: failure"),
        ("trace --code toric:6 --error 2=" + "X".ljust(72, "I"), "Verdict: success"),
    ],
)
def test_the_answer_comes_first_and_only_large_codes_are_abridged(cli, line, start):
    out = cli(line).out
    assert out.startswith(start)
    assert len(out.splitlines()) < 110
    assert ("abridged" in out) == ("bb144" in line or "toric:6" in line)
    assert "..." not in cli(f"{line} --json").out


def test_an_abridged_operator():
    text = "-" + "IXZ".ljust(30, "I") + " " + "Y".rjust(30, "I")
    assert Abridger().operator(text, 40) == "-party 1: X1 Z2 party 2: Y29"
    assert Abridger().operator("X" * 30, 24) == "X0 X1 X2 ... (weight 30)"


def test_check_gives_the_circuits_distance(cli):
    line = "check --code surface:3 --gate-noise 0.001 --rounds auto"
    found = cli(f"{line} --json").json["circuit_distance"]
    assert (found["low"], found["high"], found["rounds"]) == (3, 3, 3)
    assert "distance is 3, with 3 rounds" in cli(line).out
    assert "circuit_distance" not in distill_core.check("steane", "bell")
    assert distill_core.check("toric:4", "ring:5", gate_noise=0.001)["circuit_distance"] is None
    for options in ({"rounds": 3}, {"gate_noise": 0.001, "all_states": 2}):
        with pytest.raises(InputError, match="distance"):
            distill_core.check("steane", **options)


class Bounded(Hardware):
    is_perfect = False

    def __init__(self, found):
        self.found = found

    def network(self, experiment):
        raise NotImplementedError

    def distance(self, experiment):
        return self.found


def test_a_bound_is_not_passed_off_as_the_distance():
    for found, words in [
        (CircuitDistance(2, 5), "is between 2 and 5"),
        (CircuitDistance(2, None, ("Mind this.",)), "is at least 2.*\nMind this."),
        (None, "is not known"),
    ]:
        assert re.search(words, check_text(distill_core.check("steane", gate_noise=Bounded(found))))
    with pytest.raises(PluginError, match="hardware custom"):
        distill_core.check("steane", gate_noise=Bounded(3))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run --code steane --p 0.01 --parties 4 --protocol hub", "depolarizing:0.01"),
        ("run --code [[5,1,3]] --state ghz4 --p 2%", "ghz:4"),
        ("run --code steane --noise 2%", "depolarizing:2%"),
        ("run --code steane --p 0.01..0.1@3", "distill sweep"),
        ("run --code steane --p 0.01,0.02", "distill sweep"),
        ("run --code steane --noise idle:t=1e-3,t2=1", "infidelity"),
        ("breakeven --code steane --p 0.01", "leave the rate out"),
    ],
)
def test_natural_guesses(cli, line, words):
    done = cli(line)
    assert words in done.out + done.err


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("distill bre", "breakeven"),
        ("distill run --code ste", "steane"),
        ("distill check --code steane --gate", "--gate-noise"),
        ("distill sweep --source-noise bitf", "bitflip"),
        ("distill list deco", "decoder"),
    ],
)
def test_completion(cli, capfd, monkeypatch, typed, offered):
    monkeypatch.setenv("COMP_WORDS", typed)
    monkeypatch.setenv("COMP_CWORD", str(typed.count(" ")))
    monkeypatch.setenv("_TYPER_COMPLETE_ARGS", typed)
    monkeypatch.setenv("_TYPER_COMPLETE_FISH_ACTION", "get-args")
    for name in ("bash", "zsh", "fish"):
        monkeypatch.setenv("_DISTILL_COMPLETE", f"complete_{name}")
        with pytest.raises(SystemExit):
            cli("")
        assert offered in capfd.readouterr().out


@pytest.mark.slow
def test_bash_runs_the_completion_script(tmp_path):
    program = tmp_path / "distill"
    program.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m distill_core "$@"\n')
    program.chmod(0o755)
    script = """
        eval "$(_DISTILL_COMPLETE=source_bash ./distill)"
        COMP_WORDS=(distill run --state gh) COMP_CWORD=3
        _distill_completion ./distill && echo "${COMPREPLY[@]}"
    """
    assert subprocess.check_output(["bash", "-c", script], cwd=tmp_path, text=True) == "ghz\n"
