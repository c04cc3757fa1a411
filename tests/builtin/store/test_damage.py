"""A damaged store is refused and never spreads, and what is sound in it is not lost."""

import json
import resource
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from distill_core import InputError, load, merge
from oracles import run

PAGE = 4096
RUN = "run --code steane --decoder lookup --method direct --shots 100 --workers 1"


def sample(p, shots, **options):
    point = {"decoder": "lookup", "method": "direct", "noise": f"depolarizing:{p}"}
    return run("steane", **point, shots=shots, **options)


def rows(path):
    with closing(sqlite3.connect(path)) as db:
        return set(db.execute("SELECT * FROM counts"))


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    """A store with several pages of counts and of points."""
    path = tmp_path_factory.mktemp("stores") / "good.db"
    for p in (0.1, 0.2, 0.3, 0.4, 0.5):
        for shots in range(64, 64 * 7, 64):
            sample(p, shots, store=path)
    return path


def cut_short(data):
    return data[:-100]


def without_a_page(data):
    return data[:-PAGE]


def with_a_blank_page(data):
    return data[:-PAGE] + bytes(PAGE)


def with_a_changed_blob(data):
    place = data.rindex(b"\x78\x01") + 10  # within the last zlib stream
    return data[:place] + bytes([data[place] ^ 16]) + data[place + 1 :]


@pytest.mark.slow
@pytest.mark.parametrize(
    "harm", [cut_short, without_a_page, with_a_blank_page, with_a_changed_blob]
)
def test_a_damaged_store_is_refused_and_its_sound_rows_are_kept(cli, good, harm):
    Path("bad.db").write_bytes(harm(good.read_bytes()))
    sample(0.05, 100, store="target.db")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    lines = [f"merge {good} bad.db -o {target}" for target in ("target.db", "new.db")]
    lines += ["merge target.db -o bad.db", "plot bad.db", "export bad.db"]
    if harm is not with_a_changed_blob:  # a run reads only the rows that it needs
        lines.append(f"{RUN} --store bad.db")
    for line in lines:
        done = cli(line)
        assert (done.status, "bad.db is damaged" in done.err) == (2, True), line
    assert {path: path.read_bytes() for path in Path().iterdir()} == before

    exported = cli("export bad.db --json").json
    assert len(exported) >= 2
    for result in exported:
        fresh = sample(result["noise"].partition(":")[2], result["shots"])
        assert result["infidelity"] == fresh.infidelity._asdict()
    assert cli("merge --salvage bad.db -o new.db").status == 0
    assert cli("export new.db --json").json == exported
    assert rows("new.db") <= rows(good)


@pytest.mark.slow
def test_a_partial_export_replaces_no_file(cli, good):
    Path("bad.db").write_bytes(cut_short(good.read_bytes()))
    assert cli("export bad.db -o all.json").status == 2
    assert json.loads(Path("all.json").read_text())
    Path("all.json").write_text("the whole study")
    assert "all.json is there already" in cli("export bad.db -o all.json").err
    assert Path("all.json").read_text() == "the whole study"


@pytest.mark.slow
@given(st.floats(0, 1, exclude_max=True), st.sampled_from([1, 40, PAGE, None]))
def test_no_damage_gives_other_counts_or_a_traceback(good, where, length):
    data = good.read_bytes()
    start = int(where * len(data))
    rest = b"" if length is None else (bytes(length) + data[start + length :])
    bad, salvaged = good.with_name("bad.db"), good.with_name("salvaged.db")
    bad.write_bytes((data[:start] + rest)[: len(data)])
    salvaged.unlink(missing_ok=True)
    with suppress(InputError):
        merge(salvaged, bad)
        assert rows(salvaged) == rows(good)  # the damage was in unused space
    with suppress(InputError):
        merge(salvaged, bad, salvage=True)
        assert rows(salvaged) <= rows(good)


@pytest.mark.parametrize("is_new", [False, True])
def test_a_merge_on_a_full_disk_writes_nothing(good, tmp_path, is_new):
    small, target = tmp_path / "small.db", tmp_path / "target.db"
    sample(0.06, 100, store=small)
    if not is_new:
        sample(0.05, 100, store=target)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (small.stat().st_size + PAGE, limits[1]))
    try:
        with pytest.raises(InputError, match="nothing committed was changed"):
            merge(target, [small, good])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_opening_a_store_keeps_this_processs_locks(good, tmp_path):
    store = shutil.copy(good, tmp_path)
    rival = f"import sqlite3; sqlite3.connect({store!r}, 0).execute('BEGIN IMMEDIATE')"
    with closing(sqlite3.connect(store, isolation_level=None)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        assert len(load(store)) == 5
        merge(tmp_path / "other.db", store)
        done = subprocess.run([sys.executable, "-Sc", rival], capture_output=True, text=True)
    assert "database is locked" in done.stderr


def test_another_programs_journal_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "live.db")) as db:
        db.executescript("PRAGMA journal_mode = WAL; CREATE TABLE mine (x)")
        (tmp_path / "copy").mkdir()
        for name in ("live.db", "live.db-wal"):
            shutil.copy(tmp_path / name, tmp_path / "copy")
    before = {path: path.read_bytes() for path in (tmp_path / "copy").iterdir()}
    with pytest.raises(InputError, match="not a distill store"):
        sample(0.1, 100, store=tmp_path / "copy/live.db")
    assert {path: path.read_bytes() for path in (tmp_path / "copy").iterdir()} == before


def test_any_file_name_will_do(tmp_path):
    store = tmp_path / "5% loss?mode=memory#ü.db"
    assert [sample(0.1, 100, store=store)] == load(store)
    assert list(tmp_path.iterdir()) == [store]
