import csv
import io
import json
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import numpy as np
import pytest

import distill_core
from distill_core import InputError, get_code, load, merge
from distill_core.builtin.store.database import Store
from oracles import run

DATA = Path(__file__).parent / "data"
POINT = {"noise": "depolarizing:0.06", "method": "direct"}
LINE = "run --code toric:4 --noise depolarizing:0.06 --method direct --store s.db --json"


def sample(**options):
    return run("toric:4", **POINT | options)


def same_counts(left, right):
    return (left.shots, left.failures, left.infidelity) == (
        right.shots,
        right.failures,
        right.infidelity,
    )


def test_resuming_continues_the_stream(tmp_path):
    store, added = tmp_path / "s.db", []
    sample(shots=1001, store=store)
    assert same_counts(sample(shots=5000, store=store), sample(shots=5000))
    sample(shots=5000, store=store, state="ghz:7", seed=2, progress=lambda p: added.append(p.shots))
    assert added == [0]
    more = sample(shots=8000, store=store, seed=2)
    assert more.failures == sample(shots=5000).failures + sample(shots=3000, seed=2).failures
    assert [result.shots for result in load(store)] == [8000, 8000]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"code": "toric:5", "noise": "depolarizing:0.002"},
        {"code": "XXXXI,ZZZZI", "state": "ring:5", "topology": "chain:correct"},
        {"code": "iceberg:6", "decoder": "detect", "method": "stratified", "state": "ghz:500"},
        {"code": "steane", "gate_noise": 0.001, "decoder": "bposd"},
    ],
)
def test_a_store_gives_back_the_whole_result(tmp_path, options):
    result = run(**options, store=tmp_path / "s.db")
    assert load(tmp_path / "s.db") == [result]


def test_counts_are_keyed_by_content(tmp_path):
    store = tmp_path / "s.db"
    sample(shots=3000, store=store)
    renamed = distill_core.Code(get_code("toric:4").checks)
    assert (
        run(
            renamed,
            decoder="mwpm:correlated=false",
            noise="pauli:0.02,0.02,0.02",
            shots=10,
            store=store,
        ).shots
        == 3000
    )
    assert sample(shots=10, store=store, decoder="mwpm:correlated=true").shots == 10
    assert sample(shots=10, store=store, noise="depolarizing:0.060001").shots == 10


def test_decoders_of_unknown_version_are_kept_out(tmp_path):
    def idle(syndromes):
        return np.zeros((len(syndromes), 64))

    with pytest.raises(InputError, match="version"):
        sample(decoder=idle, store=tmp_path / "s.db")
    for idle.version, shots in (("a", 500), ("b", 100)):
        assert sample(decoder=idle, shots=shots, store=tmp_path / "s.db").shots == shots


@pytest.mark.slow
def test_editing_a_plugin_starts_new_counts(add_plugin, shell):
    source = (
        "from distill_core import hookimpl\n@hookimpl\ndef distill_decoders():\n"
        " return {'mine': lambda: lambda s: [[0] * 64] * len(s)}\n"
    )
    for edit, shots in (("", 500), ("# changed", 100)):
        add_plugin("mine", source + edit)
        assert shell(f"{LINE} --decoder mine --shots {shots}").json["shots"] == shots


def test_merging_counts_nothing_twice(tmp_path):
    a, b, c, merged = (tmp_path / name for name in "abcd")
    sample(shots=4000, store=a)
    sample(shots=999, store=b)
    sample(shots=7000, store=b)  # the stream of a, cut at other places
    sample(shots=2000, store=c, seed=2)
    merge(merged, [a, b, c, a])
    merge(merged, [merged, b])
    (result,) = load(merged)
    assert result.shots == 9000
    assert result.failures == sample(shots=7000).failures + sample(shots=2000, seed=2).failures


def wait_for_counts(path):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        with suppress(InputError):
            if (results := load(path)) and results[0].shots > 20_000:
                return results[0].shots
        time.sleep(0.05)
    raise AssertionError("no counts were stored")


@pytest.mark.slow
@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_loses_nothing(spawn, tmp_path, blow):
    process = spawn(f"{LINE} --shots 1e12 --seed 1")
    committed = wait_for_counts(tmp_path / "s.db")
    process.send_signal(blow)
    out = process.communicate(timeout=30)[0]  # which also waits for the workers to end
    (kept,) = load(tmp_path / "s.db")
    assert kept.shots >= committed
    assert blow == signal.SIGKILL or json.loads(out)["shots"] == kept.shots
    total = kept.shots + 1000
    assert same_counts(sample(shots=total, store=tmp_path / "s.db"), sample(shots=total))


@pytest.mark.slow
def test_a_full_disk_loses_nothing(shell, tmp_path):
    store = tmp_path / "s.db"
    sample(shots=5000, store=store)
    room = store.stat().st_size

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    done = shell(f"{LINE} --shots 1e12 --seed 1", preexec_fn=fill_disk)
    assert done.status == 2
    assert "nothing committed was changed" in done.err
    (kept,) = load(store)
    assert kept.shots >= 5000
    assert same_counts(kept, sample(shots=kept.shots))


@pytest.mark.slow
def test_writers_at_once(spawn, tmp_path):
    writers = [spawn(f"{LINE} --shots 2e6 --seed {seed} --workers 1") for seed in (1, 1, 2)]
    assert [writer.wait(100) for writer in writers] == [0, 0, 0]
    with closing(sqlite3.connect(tmp_path / "s.db")) as db:
        ends = db.execute("SELECT seed, max(stop) FROM counts GROUP BY seed").fetchall()
    (result,) = load(tmp_path / "s.db")
    assert result.shots == sum(end for _, end in ends) >= 2e6
    assert result.failures == sum(sample(shots=end, seed=int(seed)).failures for seed, end in ends)


@pytest.mark.parametrize("kind", ["text", "other database", "newer"])
def test_other_files_are_refused_and_untouched(cli, tmp_path, kind):
    path = tmp_path / "s.db"
    if kind == "text":
        path.write_text("my notes")
    else:
        if kind == "newer":
            sample(shots=10, store=path)
        with closing(sqlite3.connect(path)) as db:
            db.execute("PRAGMA user_version = 3" if kind == "newer" else "CREATE TABLE mine (x)")
    before = path.read_bytes()
    for line in (
        LINE,
        "export s.db",
        "merge s.db -o t.db",
        f"merge {DATA / 'format1.db'} -o s.db",
        "plot s.db",
    ):
        done = cli(line)
        assert done.status == 2
        assert ("newer distill" if kind == "newer" else "not a distill store") in done.err
    assert path.read_bytes() == before
    assert [each.name for each in tmp_path.iterdir()] == ["s.db"]


def test_export(cli):
    result = cli("run --code steane --state=-XX,ZZ --store s.db --json").json
    assert cli("export s.db --json").json == [result]
    (row,) = csv.DictReader(io.StringIO(cli("export s.db").out))
    assert row["state"] == "'-XX,ZZ"
    assert float(row["infidelity"]) == result["infidelity"]["value"]
    assert cli("export s.db -o s.db").status == 2


def test_format_1_opens_whole(tmp_path):
    """The two files are fixed: every later version must read the one as the other."""
    store = shutil.copy(DATA / "format1.db", tmp_path)
    expected = json.loads((DATA / "format1.json").read_text())
    for result, old in zip(load(store), expected, strict=True):
        new = result.to_json()
        for key in ("code", "state", "decoder", "noise", "method", "shots", "failures", "seed"):
            assert new[key] == old[key]
        for key in ("infidelity", "acceptance", "infidelity_per_copy"):
            assert new[key] == pytest.approx(old[key], rel=1e-9)
    assert run("toric:3", method="direct", decoder="lookup", shots=1, store=store).shots == 3000


KILLED_MERGE = """
import os, sys
from distill_core.builtin.store.database import Store

store = Store(sys.argv[1], create=True)
with store.writing():
    store.add_rows("versions", [(str(row), "x" * 100_000) for row in range(100)])  # past the cache
    os._exit(9)
"""


@pytest.mark.slow
def test_a_merge_that_was_killed_while_it_made_a_store_can_be_repeated(tmp_path):
    first, target = sample(shots=5000, store=tmp_path / "s.db"), tmp_path / "new.db"
    subprocess.run([sys.executable, "-c", KILLED_MERGE, target], check=False)
    assert target.stat().st_size > 0
    merge(target, tmp_path / "s.db")
    assert same_counts(load(target)[0], first)


@pytest.mark.slow
def test_a_merge_onto_a_full_disk_blames_the_target(shell, tmp_path):
    with closing(Store(tmp_path / "big.db", create=True)) as store, store.writing():
        padding = json.dumps({"padding": "x" * 100_000})
        store.add_rows("versions", [(str(row), padding) for row in range(100)])

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    done = shell("merge big.db -o new.db", preexec_fn=fill_disk)
    assert done.status == 2
    assert done.err.startswith("error: the store new.db cannot be used")
    assert "big.db" not in done.err
    assert "Traceback" not in done.err
    assert shell("merge big.db -o new.db").status == 0
