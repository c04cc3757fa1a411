"""Cuts requests into tasks for an executor, and takes their counts in, in each stream's order.

How a request is cut depends on timing. What it adds up to does not.
"""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Callable, Mapping

from distill_core.model.tally import Tally
from distill_core.model.task import Request, Stream, Task
from distill_core.sampling.executor import Executor
from distill_core.sampling.work import Work

Requests = dict[Stream, tuple[str, Request]]
"""Further work on each stream, with the name of the job that it belongs to."""
Ended = list[tuple[Task, Tally]]

_TASK_SECONDS = 0.25
_PROBE = 2  # a job's first shots: so few that even a very slow decoder soon shows its speed
_WORD = 64  # decoders work on this many shots at once, so smaller tasks are seldom quicker
_SLOW_SECONDS = 4.0  # a task is smaller than a word only if a word would take longer than this
_PATIENCE_SECONDS = 2.0  # new workers must compile their decoders again
_BLOCK = 1 << 16  # of the sampler, which makes a whole block for any part of one


class Scheduler:
    """Keeps the counts of every stream.

    Args:
        executor: Where tasks run. It is opened here.
        work: What runs them.
        keep: Called with the tasks that have ended, before their counts are taken in.

    Attributes:
        tallies: The counts so far, from a store and from this run.
        shots: How many shots this run has added.
        compiling_seconds: How long it has waited for workers to start and compile their decoders.
    """

    def __init__(
        self, executor: Executor, work: Work, seed: int, keep: Callable[[Ended], None] | None
    ) -> None:
        self.tallies: dict[Stream, Tally] = {}
        self.shots = 0
        self.compiling_seconds = 0.0
        self._compiling_since: dict[str, float] = {}
        self._compiled_at = 0.0
        self._executor, self._work, self._seed, self._keep = executor, work, seed, keep
        self._stored_ends: dict[Stream, Mapping[int, int]] = {}
        self._counted: dict[Stream, int] = {}
        self._submitted: dict[Stream, int] = {}
        self._sizes: dict[Stream, int] = defaultdict(int)
        self._probed: set[str] = set()
        self._running = 0
        self._early: dict[tuple[Stream, int], tuple[Task, Tally]] = {}
        executor.open(work)

    def resume(self, stream: Stream, tally: Tally, ends: Mapping[int, int]) -> None:
        """Start from stored counts. `ends` gives the shot at which each seed's counts end."""
        self.tallies[stream], self._stored_ends[stream] = tally, ends

    def abandon_slow_tasks(self) -> None:
        """Drop the tasks that do not end soon, so that they hold up no later point."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while self._running and time.monotonic() < deadline:
            self._take_in(self._executor.collect(0.1))
        if not self._running:
            return
        self._executor.close()
        self._executor.open(self._work)
        self._submitted, self._running, self._early = dict(self._counted), 0, {}

    def compile(self, job: str, go_on: Callable[[], bool]) -> None:
        """Wait until a worker has compiled a job's decoder."""
        self._start(Task(job, Stream("", "", ""), 0, 0, 0))
        while self._running and go_on():
            self._take_in(self._executor.collect(0.1))

    def run(self, requests: Requests, go_on: Callable[[], bool]) -> bool:
        """Add the shots that are asked for. False if `go_on` said no before they were all in."""
        ends = {}
        for stream, (_, request) in requests.items():
            stored = self._stored_ends.get(stream, {}).get(self._seed_of(request), 0)
            ends[stream] = self._counted.setdefault(stream, stored) + request.shots
            self._submitted.setdefault(stream, stored)
        turns = list(ends)
        while any(self._counted[stream] < end for stream, end in ends.items()):
            if not go_on():
                return False
            while self._running < self._executor.slots:
                turns = [stream for stream in turns if self._submitted[stream] < ends[stream]]
                if not turns:
                    break
                stream, *others = turns
                self._submit(*requests[stream], ends[stream])
                turns = [*others, stream]
            self._take_in(self._executor.collect(0.1))
        return True

    def _seed_of(self, request: Request) -> int:
        return self._seed if request.is_random else 0

    def _start(self, task: Task) -> None:
        self._running += 1
        if task.job not in self._probed:
            self._compiling_since.setdefault(task.job, time.monotonic())
        self._executor.submit(task)

    def _submit(self, job: str, request: Request, end: int) -> None:
        stream, start = request.stream, self._submitted[request.stream]
        if request.task_size is not None:
            size = grain = request.task_size
        else:
            full = self._sizes[stream] or (_WORD if job in self._probed else _PROBE)
            # Tasks shrink towards the end of a request, so that the workers finish together.
            share = -(-(end - start) // self._executor.slots)
            size = min(full, max(share, full // 16, _WORD))
            grain = next(unit for unit in (_BLOCK, _WORD, 1) if unit <= size)
        self._submitted[stream] = stop = min(end, (start + size) // grain * grain)
        self._start(Task(job, stream, self._seed_of(request), start, stop))

    def _resize(self, task: Task, tally: Tally) -> None:
        """Go by time on the worker alone: counting the wait would shrink tasks that queue up."""
        # More workers get longer tasks, so that this one process keeps up with them.
        wanted = _TASK_SECONDS * min(16, max(1, self._executor.slots / 8))
        speed = tally.shots / max(tally.seconds, 1e-6)
        size = int(min(16 * tally.shots, wanted * speed))
        least = max(_PROBE, min(_WORD, int(_SLOW_SECONDS * speed)))
        before = self._sizes[task.stream] if tally.seconds < wanted else 0
        self._sizes[task.stream] = max(size, least, before)
        self._probed.add(task.job)

    def _time_compiling(self, task: Task, tally: Tally) -> None:
        """The wait for a job's first answer, less the work on it. Overlaps are counted once."""
        if (since := self._compiling_since.pop(task.job, None)) is not None:
            start = max(since, self._compiled_at)
            self._compiled_at = max(start, time.monotonic() - tally.seconds)
            self.compiling_seconds += self._compiled_at - start

    def _take_in(self, ended: Ended) -> None:
        ready = []
        self._running -= len(ended)
        for task, tally in ended:
            self._time_compiling(task, tally)
            if task.start == task.stop:
                continue
            self._resize(task, tally)
            stream = task.stream
            self._early[stream, task.start] = (task, tally)
            while following := self._early.pop((stream, self._counted[stream]), None):
                ready.append(following)
                self._counted[stream] = following[0].stop
        if ready and self._keep is not None:
            self._keep(ready)
        for task, tally in ready:
            self.tallies.setdefault(task.stream, Tally()).add(tally)
            self.shots += tally.shots
