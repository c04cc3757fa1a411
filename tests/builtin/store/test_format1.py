"""Stores that release 1a82f4d wrote: opened, resumed, merged, and withdrawn where wrong."""

import csv
import io
import multiprocessing
import os
import shutil
import signal
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

import distill_core
from distill_core import InputError, load, merge
from distill_core.builtin.store import database, withdrawn
from release import first as first_release
from release import points
from release.first import DATA, SOUND, WRONG, redundant_checks

POINT = SOUND["direct lookup, dense"]
OLD = points.recorded(first_release, "wrong")["results"]
REASONS = {
    "detect, gates": "Attempts were discarded",
    "limit, gates": "Attempts were discarded",
    "sinter, gates": "The decoder's error model held",
    "correlated, gates": "The decoder's error model held",
    "sinter module": "It may be wrong: its counts",
    "bp4, redundant": "It may be wrong: bp4",
    "bposd, redundant": "It may be wrong: bp4",
    "joint": "Its costs leave out",
}


@pytest.fixture
def store(tmp_path):
    return Path(shutil.copy(DATA / "sound.db", tmp_path))


@pytest.fixture
def wrong(tmp_path):
    return Path(shutil.copy(DATA / "wrong.db", tmp_path))


def format_of(path):
    return int.from_bytes(path.read_bytes()[60:64])


def rows(path):
    with closing(sqlite3.connect(path)) as db:
        return {
            row for table in ("counts", "points") for row in db.execute(f"SELECT * FROM {table}")
        }


def figures(results):
    return sorted((r.code["name"], r.decoder, r.noise, r.shots, r.infidelity) for r in results)


def in_a_child(function):
    """The exit status of a forked process that calls the function."""
    child = multiprocessing.get_context("fork").Process(target=function)
    child.start()
    child.join(60)
    return child.exitcode


def test_reading_changes_nothing(store, tmp_path):
    before = store.read_bytes()
    assert not any(result.withdrawn for result in load(store))
    merge(tmp_path / "copy.db", store)
    assert store.read_bytes() == before
    assert format_of(tmp_path / "copy.db") == 1  # so the release can still read it


def test_resuming_adds_to_the_old_counts_and_keeps_every_row(store):
    before, first = rows(store), next(r for r in load(store) if r.noise == POINT["noise"])
    more = distill_core.run(**POINT | {"shots": 5000}, seed=2, store=store, executor="inline")
    added = distill_core.run(**POINT | {"shots": 2000}, seed=2, executor="inline")
    assert (more.shots, more.failures) == (5000, first.failures + added.failures)
    assert before < rows(store)
    assert format_of(store) == 2
    assert [r.infidelity for r in load(store) if r.noise == POINT["noise"]] == [more.infidelity]


@pytest.mark.slow
def test_merging_the_two_formats_in_both_directions(store, tmp_path):
    new, old_copy, new_copy = tmp_path / "new.db", tmp_path / "a.db", tmp_path / "b.db"
    distill_core.run(**POINT, seed=2, store=new, executor="inline")
    merge(shutil.copy(store, old_copy), new)
    merge(shutil.copy(new, new_copy), store)
    assert rows(old_copy) == rows(new_copy) == rows(store) | rows(new)
    assert format_of(old_copy) == format_of(new_copy) == 2
    results = load(old_copy)
    assert figures(results) == figures(load(new_copy))
    assert len(results) == len(SOUND)
    assert [r.shots for r in results if r.noise == POINT["noise"]] == [2 * POINT["shots"]]


def test_a_read_only_store(tmp_path):
    def as_a_user():
        if os.geteuid() == 0:
            os.seteuid(65534)  # root may write to anything
        assert figures(load(store)) == expected
        with pytest.raises(InputError, match="readonly"):
            points.run(POINT, store=store)

    with tempfile.TemporaryDirectory() as folder:
        store = Path(shutil.copy(DATA / "sound.db", folder))
        expected = figures(load(store))
        points.run(POINT, store=tmp_path / "s.db")  # so that all is imported beforehand
        store.chmod(0o444)
        os.chmod(folder, 0o555)
        assert in_a_child(as_a_user) == 0
        assert store.read_bytes() == (DATA / "sound.db").read_bytes()


def test_a_migration_that_is_killed_leaves_format_1(store):
    def killed_while_writing():
        opened = database.Store(store)
        with opened.writing():
            # More than SQLite's cache holds, so that the file itself has been changed.
            opened.add_rows("versions", ((str(i), "x" * 4000) for i in range(2000)))
            signal.raise_signal(signal.SIGKILL)

    before = store.read_bytes()
    assert in_a_child(killed_while_writing) == -signal.SIGKILL
    assert store.read_bytes() != before
    assert len(load(store)) == len(SOUND)
    assert store.read_bytes() == before


def test_wrong_results_stay_and_are_marked(wrong, cli):
    results = dict(zip(OLD, load(wrong), strict=True))
    for name, result in results.items():
        assert result.infidelity._asdict() == pytest.approx(OLD[name]["infidelity"])
        # With perfect gates and a distance of 3, the error model was sound.
        assert (result.withdrawn or "").startswith(REASONS.get(name, "")), name
        assert bool(result.withdrawn) == (name in REASONS), name
    reasons = [result.withdrawn for result in results.values()]
    assert cli("merge wrong.db -o merged.db").status == 0
    done = cli("export merged.db --json")
    assert [each["withdrawn"] for each in done.json] == reasons
    assert f"{len(REASONS)} of these results are withdrawn" in done.err


def test_the_csv_marks_them_too(wrong, cli):
    table = csv.DictReader(io.StringIO(cli("export wrong.db").out))
    assert [row["withdrawn"] or None for row in table] == [each.withdrawn for each in load(wrong)]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in REASONS if name != "joint"])
def test_wrong_counts_are_never_resumed_from(wrong, name):
    point = WRONG[name] | {"shots": 64}
    if point["code"] == "redundant.txt":
        point["code"] = distill_core.Code.from_paulis(redundant_checks().split())
    result = points.run(point, store=wrong)
    assert (result.shots, result.withdrawn) == (64, None)
    kept = load(wrong)
    assert len(kept) == len(OLD) + 1
    assert sum(bool(each.withdrawn) for each in kept) == len(REASONS)


@pytest.mark.parametrize(
    ("changes", "start"),
    [
        ({"code": {"name": "surface:2", "d": 2}}, "The decoder's"),
        ({"code": {"name": "mine.txt", "d": None}}, "It may be wrong"),
        ({"source_noise": "depolarizing:0.01", "gate_noise": "0"}, "It may be wrong"),
        ({"gate_noise": "0,measure=1e-3"}, "The decoder's"),
        ({"gate_noise": "0.0"}, None),
    ],
)
def test_a_wrapped_decoders_error_model_is_judged_too(changes, start):
    facts = OLD["correlated in limit"] | changes
    reason = withdrawn.reason({"facts": facts, "estimators": [{"discards": False}]})
    assert reason is None if start is None else reason.startswith(start)


@pytest.mark.parametrize(
    ("name", "is_doubted"),
    [
        ("bb:l=6,m=6,a=x^3+y+y^2,b=y^3+x+x^2", False),
        ("hgp:hamming:3,b=ring:4", False),
        ("XXXX,ZZZZ", False),
        ("XXXX,ZZZZ,YYYY", True),
        ("hgp:mine.txt", True),
        ("css:hx=a.txt,hz=b.txt", True),
        ("bb72.txt", True),
        ("custom", True),
    ],
)
def test_belief_propagation_is_doubted_by_the_codes_name(name, is_doubted):
    facts = OLD["bp4"] | {"code": {"name": name, "n": 4, "k": 2, "d": None}}
    assert bool(withdrawn.reason({"facts": facts, "estimators": []})) == is_doubted
