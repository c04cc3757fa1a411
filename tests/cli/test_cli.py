import os
import pty
import signal
import subprocess
import sys
import time

import pytest

import distill_core

KEYS = [
    "format",
    "code",
    "state",
    "decoder",
    "method",
    "shots",
    "seconds",
    "seed",
    "versions",
    "infidelity",
    "logical_error_rate",
    "infidelity_bound",
    "bare_infidelity",
    "bare_infidelity_k",
    "acceptance",
    "yield",
]


def test_json_keys(cli):
    done = cli(
        "run --code toric:5 --state ghz:4 --noise depolarizing:0.06 --shots 1e4 --seed 7 --json"
    )
    answer = done.json
    assert set(KEYS) <= set(answer)
    assert answer["code"] == {"name": "toric:5", "n": 50, "k": 2, "d": 5}
    assert answer["state"] == {"name": "ghz:4", "parties": 4}
    assert (answer["decoder"], answer["shots"], answer["seed"], answer["yield"]) == (
        "mwpm",
        10_000,
        7,
        0.04,
    )
    assert answer["acceptance"] == {"value": 1, "low": 1, "high": 1}
    assert [set(rate) for rate in answer["logical_error_rate"]] == [{"value", "low", "high"}] * 4
    same = distill_core.run("toric:5", state="ghz:4", noise="depolarizing:0.06", shots=1e4, seed=7)
    assert same.to_json() | {"seconds": 0} == answer | {"seconds": 0}


@pytest.mark.parametrize(
    ("options", "sentence"),
    [
        (
            "--code five-qubit --noise depolarizing:0.01",
            "beats sending bare states: the infidelity is 10.1 times lower",
        ),
        ("--code five-qubit --noise depolarizing:0.2", "is worse than sending bare states"),
        ("--code five-qubit --noise depolarizing:0.75", "no better than"),
        ("--code toric:5 --noise depolarizing:1e-4 --shots 10", "cannot tell"),
        ("--code toric:7 --noise depolarizing:0.005 --shots 1e4", "is at least"),
        ("--code steane --decoder detect --noise pauli:px=1,py=0 --link 1=erasure:1", "acceptance"),
        ("--code XZZXI,IXZZX,XIXZZ,ZXIXZ --state=-XXX,ZZI,IZZ --decoder lookup", "[[5,1]]"),
    ],
)
def test_the_table_gives_a_verdict(cli, options, sentence):
    assert sentence in cli(f"run {options} --seed 1").out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run", "--code is missing"),
        ("run --code XX,ZI", "generators 1 and 2 (XX and ZI) anticommute"),
        ("run --code XX,ZZ", "k = 0"),
        ("run --code XXI,ZZ", "acts on 2 qubits"),
        ("run --code XXQ,ZZI", "not a Pauli string"),
        ("run --code ZZI,-ZZI", "minus the identity"),
        ("run --code stean", "did you mean steane?"),
        ("run --code missing.txt", "no such file"),
        ("run --code toric", "d is missing"),
        ("run --code toric:2.5", "whole number"),
        ("run --code toric:100000", "past the limit"),
        ("run --code toric:3,4", "one value too many"),
        ("run --code steane --code shor", "given twice"),
        ("run --code steane --state XXX,ZZI", "needs as many independent generators"),
        ("run --code steane --state ghz:1e9", "limit"),
        ("run --code steane --noise depolarizing:1.5", "between 0 and 1"),
        ("run --code steane --noise depolarizing:nan", "must be a number"),
        ("run --code steane --noise pauli:px=0.6,pz=0.6", "px + py + pz"),
        ("run --code steane --noise depolarizing:0.1+erasur:0.1", "did you mean erasure?"),
        ("run --code bb144 --decoder mwpm", "bp4 can"),
        ("run --code bb144 --decoder ml", "bp4 can"),
        ("run --code five-qubit --decoder bposd", "ml can"),
        ("run --code steane --decoder bposd:iteration=3", "did you mean iterations?"),
        ("run --code steane --decoder bposd:engine=ldcp", "did you mean ldpc?"),
        ("run --code steane --noise 0.01", "depolarizing:0.01"),
        ("run --code gross", "did you mean bb144?"),
        ("run --code steane --source-noise=", "no noise"),
        ("sweep --code steane --seed 1 --seed 2", "given twice"),
        ("run --code iceberg:40 --state ghz:N=20000", "past the limit"),
        ("run --code steane --link 4=none", "no party 4"),
        ("run --code steane --link depolarizing:0.1", "PARTY=SPEC"),
        ("run --code steane --method exakt", "did you mean exact?"),
        ("run --code bb144 --method exact", "past the limit"),
        ("run --code steane --shots 0", "out of range"),
        ("run --code steane --rel-error 10", "out of range"),
        ("run --code steane --max-seconds 0", "out of range"),
        ("run --code steane --seed -1", "out of range"),
        ("run --code steane --workers 0", "out of range"),
        ("run --code steane --shot 5", "--shots"),
        ("run --code bb72 --state ring:5", "five-qubit, steane"),
        ("run --code YY", "no pure-X/pure-Z"),
        ("run --code bb144 --state ghz:1000 --method circuit", "past the limit"),
        ("run --code steane --gate-noise 0.01 --method exact", "noisy gates"),
        ("run --code steane --source-noise erasure:0.1", "Pauli noise"),
        ("run --code steane --decoding both", "local or joint"),
        ("check --code steane --all-states 9", "1 to 4"),
        ("trace --code steane --error 1=XX", "not on 7"),
        ("circuit --code steane -o nowhere/net.stim", "cannot be written"),
        ("breakeven --code steane --noise depolarizing:0.1", "leave the rate out"),
        ("export nothing.db", "no store"),
    ],
)
def test_bad_input(cli, line, cause):
    done = cli(line)
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
    assert len(done.err.splitlines()) <= 2


def test_debug_shows_the_traceback(cli):
    assert "Traceback" in cli("run --code stean --debug").err


def test_check(cli):
    assert cli("check --code steane --state ring:5 --json").json["distills"] is True
    assert "Local gates" in cli("check --code bb144 --state cluster:3x3").out
    refused = cli("check --code toric:4 --state ring:5 --json")
    assert (refused.status, refused.json["distills"]) == (1, False)
    assert refused.json["alternatives"] == ["five-qubit", "steane"]
    assert cli("check --code YY").status == 0
    assert cli("check --code YY --all-states 2").status == 1


def test_list_and_version(cli):
    listed = cli("list").out
    assert "bposd (distill-bposd)" in listed
    assert "engine=numba (numba or ldpc)" in listed
    assert {part["kind"] for part in cli("list decoders --json").json["parts"]} == {"decoder"}
    assert cli("--version").out.startswith("distill 0.")


@pytest.mark.slow
def test_start_up_imports_nothing_heavy():
    script = "import sys; from distill_core.cli import main; main(['list']); print(*sys.modules)"
    loaded = (
        subprocess.check_output([sys.executable, "-c", script], text=True).split("\n")[-2].split()
    )
    heavy = {"scipy", "numba", "ldpc", "pymatching", "qldpc", "sinter", "matplotlib", "dask"}
    assert "distill_bb" in loaded
    assert not heavy & set(loaded)


@pytest.mark.slow
def test_a_terminal_shows_progress_and_ctrl_c_prints_the_result(spawn):
    ours, theirs = pty.openpty()
    line = "run --code toric:5 --shots 1e12 --json"
    process = spawn(line, stderr=theirs, start_new_session=True, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    shown, deadline = b"", time.monotonic() + 60
    while shown.count(b",") < 3 and time.monotonic() < deadline:
        shown += os.read(ours, 4096)
    os.killpg(process.pid, signal.SIGINT)
    out = process.communicate(timeout=30)[0]
    os.close(ours)
    assert b" shots" in shown
    assert process.returncode == 130
    assert '"stopped": "interrupt"' in out


def test_each_summary_in_the_help_is_that_of_its_command(cli):
    from distill_core.builtin.commands import SUMMARIES

    for name, summary in SUMMARIES.items():
        first_paragraph = cli(f"{name} --help").out.split("\n\n")[1]
        assert first_paragraph.split() == summary.split()
