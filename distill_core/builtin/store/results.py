"""The results in a store."""

from __future__ import annotations

import dataclasses
import tempfile
from contextlib import closing
from pathlib import Path

from distill_core.builtin.display.results import Results
from distill_core.builtin.store import points, withdrawn
from distill_core.builtin.store.database import Store
from distill_core.builtin.store.merging import merge
from distill_core.engine.report import result_of
from distill_core.errors import InputError
from distill_core.model.result import Result
from distill_core.model.tally import PlainData, Tally
from distill_core.model.task import Key, Stream


class _Reader:
    """Loads the counts under each key once, for all the points that share them."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._tallies: dict[Stream, Tally] = {}
        self._loaded: set[Key] = set()

    def result(self, data: PlainData, run: PlainData) -> Result | None:
        try:
            point = points.from_json(data, run)
        except InputError as error:
            return _as_last_reported(data, error)
        for key in point.keys - self._loaded:
            self._tallies |= {
                stream: each.tally for stream, each in self._store.counts(key).items()
            }
            self._loaded.add(key)
        if not point.has_counts(self._tallies):
            return None
        result = result_of(point, self._tallies)
        # Without the local gates, the copies' errors are not known. A copy has the fields alone.
        return dataclasses.replace(result) if data["local_gates"] is None else result


def _as_last_reported(data: PlainData, cause: InputError) -> Result:
    if "result" not in data:
        raise InputError(f"a point of the store cannot be worked out: {cause}") from cause
    result = Result.from_json(data["result"])
    note = f"This is the result as its run reported it, without any later counts: {cause}"
    return dataclasses.replace(result, notes=[*result.notes, note])


def load(store: str | Path, *, salvage: bool = False) -> Results:
    """The results in a store, each worked out afresh from all the counts that bear on it.

    Args:
        salvage: Whether to work from the sound rows of a damaged store, and not refuse it.
    """
    if salvage:
        with tempfile.TemporaryDirectory() as folder:
            merge(Path(folder, "sound.db"), store, salvage=True)
            return load(Path(folder, "sound.db"))
    best: dict[tuple[str, str | None], Result] = {}
    with closing(Store(store)) as opened:
        opened.require_sound_rows()
        reader = _Reader(opened)
        for data, run in opened.points():
            if (result := reader.result(data, run)) is not None:
                result = withdrawn.marked(result, data)
                # A withdrawn result must not displace a sound one by its narrower interval.
                figures = None if data["jobs"] else (result.infidelity.value, result.yield_)
                question = points.question(data, figures), result.withdrawn
                rival = best.get(question, result)
                best[question] = min(result, rival, key=lambda each: each.infidelity.half_width)
    return Results(best.values())
