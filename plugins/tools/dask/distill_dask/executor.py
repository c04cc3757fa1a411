"""An executor on a Dask client."""

import logging
import pickle
import queue
import sys
import threading
import time
import uuid
from contextlib import nullcontext
from importlib import metadata
from typing import Any

import distributed
import stim

from distill_core import Executor, InputError, PluginError, Tally, Task, Work
from distill_dask.packages import packed, require, require_here

CONNECT_SECONDS = 10
_LOOK_SECONDS = 2  # between looks at which workers there are

_thread = threading.local()

# A library built on an older pybind11, as Stim is, deadlocks if two threads are the first to
# hand it a NumPy array at once. So Stim gets one here, and first tasks of jobs run one at a time.
stim.PauliString(1).to_numpy()
_first_task = threading.Lock()


def _run(token: str, pickled: bytes, task: Task, versions: dict[str, str]) -> Tally:
    """On a worker. Each thread has its own compiled decoders, since they hold scratch space."""
    if getattr(_thread, "token", None) != token:
        # A worker that joins during a run gets tasks before the client has looked at it.
        require_here(distributed.get_worker().address, versions)
        with _first_task:
            _thread.work, _thread.token, _thread.jobs = pickle.loads(pickled), token, set()
    with nullcontext() if task.job in _thread.jobs else _first_task:
        tally: Tally = _thread.work(task)
    _thread.jobs.add(task.job)
    return tally


class Cluster(Executor):
    """Dask runs a lost worker's tasks again, and a task always gives the same counts."""

    def __init__(self, target: Any) -> None:
        self._target = target
        self._client: Any = None
        self._futures: dict[Any, Task] = {}

    def open(self, work: Work) -> None:
        self._work, self._token = work, uuid.uuid4().hex
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._checked: set[str] = set()
        self._threads, self._looked = -1, 0.0
        pickled, self._versions = packed(work)
        self._client = self._connect()
        self._look()
        # As a task's result, and not scattered, the work outlives any worker that holds it.
        self._pickled = self._client.submit(bytes, pickled, key=f"distill-work-{self._token}")

    def _connect(self) -> Any:
        if isinstance(self._target, distributed.Client):
            return self._target
        if isinstance(self._target, str):
            logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            return distributed.Client(self._target, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"no Dask scheduler answers at {self._target}: {error}") from error

    def _look(self) -> None:
        """Count the workers' threads, and check each new worker's packages."""
        self._looked = time.monotonic()
        try:
            threads = self._client.nthreads()
        except (OSError, RuntimeError) as error:
            raise PluginError(f"the Dask scheduler has gone: {error}") from error
        if not threads and self._threads:
            print("waiting for Dask workers", file=sys.stderr)
        self._threads = sum(threads.values())
        if new := sorted(threads.keys() - self._checked):
            for package, version in self._versions.items():
                # The function is the standard library's, since an old worker may lack any of ours.
                found = self._client.run(metadata.version, package, workers=new, on_error="return")
                for worker, theirs in found.items():
                    require(worker, package, version, theirs)
            self._checked.update(new)

    @property
    def slots(self) -> int:
        return max(1, 2 * self._threads)  # one task waits behind each, to hide the network's delay

    def submit(self, task: Task) -> None:
        arguments = (self._token, self._pickled, task, self._versions)
        future = self._client.submit(_run, *arguments, pure=False)
        self._futures[future] = task
        future.add_done_callback(self._ended.put)

    def collect(self, timeout: float) -> list[tuple[Task, Tally]]:
        if time.monotonic() - self._looked > _LOOK_SECONDS:
            self._look()
        try:
            future = self._ended.get(timeout=timeout)
        except queue.Empty:
            return []
        task = self._futures.pop(future)
        try:
            return [(task, future.result(timeout=CONNECT_SECONDS))]
        except TimeoutError:  # its worker died before the counts were fetched
            self.submit(task)
            return []
        except (InputError, PluginError):
            raise
        except distributed.KilledWorker as error:
            raise PluginError(f"Dask workers keep dying in {self._work.owner(task)}") from error
        except Exception as error:
            self._look()
            raise PluginError(
                f"a Dask task of {self._work.owner(task)} failed: {error!r}"
            ) from error

    def close(self) -> None:
        self._futures, self._pickled = {}, None  # Dask drops the tasks of futures that are let go
        if self._client is not None and self._client is not self._target:
            self._client.close(timeout=CONNECT_SECONDS)
        self._client = None
