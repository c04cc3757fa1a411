"""What runs on a worker."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from functools import lru_cache

from distill_core.errors import PluginError, blamed_on
from distill_core.model.tally import Tally
from distill_core.model.task import Task
from distill_core.sampling.estimator import NamedMethod
from distill_core.sampling.job import CompiledJob, Job
from distill_core.sampling.simulation import Simulation

_KEPT_JOBS = 3  # compiled decoders hold tables, so a worker keeps only the last few


class Work:
    """All the jobs of a study, as one picklable function from a task to its tally."""

    def __init__(self, jobs: Mapping[str, tuple[Job | Simulation, NamedMethod]]) -> None:
        self._jobs = jobs
        self._compiled = lru_cache(_KEPT_JOBS)(CompiledJob)
        self._worker = lru_cache(_KEPT_JOBS)(self._new_worker)

    @property
    def versions(self) -> dict[str, str]:
        """The distributions that a worker needs, with their versions here."""
        versions: dict[str, str] = {}
        for job, method in self._jobs.values():
            versions |= method.versions | (job.decoder.versions if isinstance(job, Job) else {})
        return versions

    def owner(self, task: Task) -> str:
        """Whom to name if the worker dies in this task."""
        job, method = self._jobs[task.job]
        return (
            f"{job.decoder.owner}, under {method.owner}" if isinstance(job, Job) else method.owner
        )

    def _new_worker(self, name: str) -> tuple[Callable[[Task], Tally], CompiledJob | None]:
        job, method = self._jobs[name]
        if isinstance(job, Simulation):
            with blamed_on(method.owner):
                return job.worker(), None
        compiled = self._compiled(job)
        with blamed_on(method.owner):
            return method.method.worker(compiled), compiled

    def __call__(self, task: Task) -> Tally:
        worker, compiled = self._worker(task.job)
        if task.start == task.stop:  # a request to get ready, and no more
            return Tally()
        owner, start = self._jobs[task.job][1].owner, time.perf_counter()
        if compiled is not None:
            compiled.decoded, compiled.decoding_seconds = 0, 0.0
        with blamed_on(owner):
            tally = worker(task)
        if not isinstance(tally, Tally):
            raise PluginError(f"{owner} returned {type(tally).__name__} for a task, not a Tally")
        tally.shots, tally.seconds = task.stop - task.start, time.perf_counter() - start
        if compiled is not None:
            tally.decoded, tally.decoding_seconds = compiled.decoded, compiled.decoding_seconds
            tally.add(Tally(notes=compiled.notes))
        return tally

    def __reduce__(
        self,
    ) -> tuple[type[Work], tuple[Mapping[str, tuple[Job | Simulation, NamedMethod]]]]:
        return Work, (self._jobs,)
