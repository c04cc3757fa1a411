"""Raw counts in an SQLite file. `tables.py` describes the format.

A row of counts covers a range of one seeded stream and is never changed. Writers and merges only
add rows. Ranges may then overlap, so a reader takes, for each stream and seed, the longest
unbroken chain of ranges from shot 0. That way nothing is ever counted twice.
"""

from __future__ import annotations

import json
import os
from collections import defaultdict
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from distill_core.builtin.store import file, format1, points, tables
from distill_core.builtin.store.tables import Row
from distill_core.engine.point import Point
from distill_core.errors import InputError
from distill_core.keys import digest
from distill_core.model.result import Result
from distill_core.model.tally import PlainData, Tally
from distill_core.model.task import Key, Stream, Task
from distill_core.sampling.estimator import NamedMethod
from distill_core.sampling.job import Job
from distill_core.sampling.simulation import Simulation


class StoredCounts(NamedTuple):
    """One stream's counts, with the shot at which each seed's chain ends."""

    tally: Tally
    ends: dict[int, int]


class Store:
    """One open store. Opening it changes nothing, and a damaged one is refused."""

    def __init__(self, path: str | os.PathLike[str], *, create: bool = False) -> None:
        self._path = Path(path).expanduser()
        self._versions = ""
        self._db = file.connect(self._path, may_be_new=create)
        try:
            file.require_intact(self._path, self._db)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Close the file."""
        self._db.close()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        with file.reported(self._path):
            try:
                yield
            except tables.ROW_FAULTS as error:
                raise file.damaged(self._path, f"a row cannot be read: {error}") from error

    @contextmanager
    def writing(self, needed_format: int = file.FORMAT) -> Iterator[None]:
        """One transaction. It also makes a new store's tables, and raises an older one's format."""
        with file.reported(self._path), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            if self._is_empty():
                for name, columns in tables.COLUMNS.items():
                    self._db.execute(f"CREATE TABLE {name} ({columns})")
                self._db.execute(f"PRAGMA application_id = {file.APPLICATION_ID}")
            if file.require_known_format(self._path, self._db) < needed_format:
                self._db.execute(f"PRAGMA user_version = {needed_format}")
            yield

    def _is_empty(self) -> bool:
        return self._db.execute("SELECT 1 FROM sqlite_master").fetchone() is None

    def add_rows(self, table: str, rows: Iterable[Row]) -> None:
        """Add those of the rows that are not there yet. Call it within `writing`."""
        for row in rows:
            marks = ",".join("?" * len(row))
            self._db.execute(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", row)

    def add_points(
        self, asked: Sequence[Point], results: Mapping[Point, Result] | None = None
    ) -> None:
        """Record what is being asked, and the versions that the counts will come from.

        A result is kept for readers that lack the point's protocol or method.
        """
        with self.writing():
            for point in asked:
                data = points.to_json(point)
                if results and point in results:
                    data["result"] = results[point].to_json()
                key = (points.question(data), points.methods(data))
                self._db.execute(
                    "INSERT INTO points VALUES (?, ?, ?, ?) ON CONFLICT (question, methods) "
                    "DO UPDATE SET plan = excluded.plan, run = excluded.run",
                    (*key, tables.pack(data), json.dumps(points.run_of(point))),
                )
            if not self._versions:
                packages = {k: v for point in asked for k, v in point.result.versions.items()}
                self._versions = digest(packages)
                self.add_rows("versions", [(self._versions, json.dumps(packages))])

    def add_counts(self, ended: Iterable[tuple[Task, Tally]]) -> None:
        """Commit the counts of some tasks, all or none."""
        rows = []
        for task, tally in ended:
            place = (*task.stream, str(task.seed), task.start, task.stop)
            rows.append((*place, self._versions, tables.pack_tally(tally)))
        with self.writing():
            self.add_rows("counts", rows)

    def counts(self, key: Key) -> dict[Stream, StoredCounts]:
        """The counts of each stream under one key."""
        reached: dict[tuple[Stream, int], dict[int, tuple[int, int]]] = defaultdict(dict)
        found: dict[Stream, StoredCounts] = {}
        with self._reading():
            for kind, weight, seed, start, stop, row in self._db.execute(
                "SELECT kind, weight, seed, start, stop, rowid FROM counts "
                "WHERE errors = ? AND decoder = ? ORDER BY kind, weight, seed, start, stop",
                key,
            ).fetchall():
                ends = reached[Stream(*key, kind, weight), int(seed)]
                if start < stop and (start == 0 or start in ends):
                    ends.setdefault(stop, (start, row))
            for (stream, seed), ends in reached.items():
                total, last_shots = found.setdefault(stream, StoredCounts(Tally(), {}))
                end = last_shots[seed] = max(ends, default=0)
                chain = []
                while end:
                    end, row = ends[end]
                    chain.append(row)
                for row in reversed(chain):
                    query = "SELECT tally, stop - start FROM counts WHERE rowid = ?"
                    total.add(tables.unpack_tally(*self._db.execute(query, (row,)).fetchone()))
        return found

    def points(self) -> list[tuple[PlainData, PlainData]]:
        """Each point in the current format, with its latest run."""
        rows = list(self.rows("points"))
        with self._reading():
            return [
                (format1.migrated(tables.unpack(plan)), json.loads(run)) for _, _, plan, run in rows
            ]

    def rows(self, table: str) -> Generator[Row]:
        """A table's rows as they are stored."""
        with file.reported(self._path):
            if not self._is_empty():
                yield from self._db.execute(f"SELECT * FROM {table} ORDER BY rowid")

    def require_sound_rows(self) -> None:
        """Read every row, and refuse the store if one is damaged."""
        for table in tables.COLUMNS:
            if not all(tables.is_sound(table, row) for row in self.rows(table)):
                raise file.damaged(self._path, f"a row of its {table} cannot be read")

    @property
    def format(self) -> int:
        """The format of its newest rows."""
        with file.reported(self._path):
            return file.number(self._db, "user_version")


def open_for_run(
    path: str | os.PathLike[str], work: Mapping[str, tuple[Job | Simulation, NamedMethod]]
) -> Store:
    """The store of a run, which is made if need be. Every decoder and method needs a version."""
    for job, method in work.values():
        decoders = [(job.decoder.owner, job.decoder.version)] if isinstance(job, Job) else []
        for owner, version in (*decoders, (method.owner, method.identity)):
            if not version:
                raise InputError(
                    f"a store must tell versions of {owner} apart: "
                    "give it a `version` attribute, and change that when you change it"
                )
    return Store(path, create=True)
