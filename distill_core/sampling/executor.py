"""The interface of whatever runs tasks."""

from __future__ import annotations

from abc import ABC, abstractmethod

from distill_core.model.tally import Tally
from distill_core.model.task import Task
from distill_core.sampling.work import Work


class Executor(ABC):
    """Runs `work(task)` somewhere. A task gives the same tally wherever and however often."""

    @abstractmethod
    def open(self, work: Work) -> None:
        """Get ready for tasks. It may be called again after `close`.

        Args:
            work: The function that runs a task. It can be pickled if the decoders can.
        """

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many tasks may be under way at once."""

    @abstractmethod
    def submit(self, task: Task) -> None:
        """Start a task."""

    @abstractmethod
    def collect(self, timeout: float) -> list[tuple[Task, Tally]]:
        """The tasks that have ended. Raise if one failed.

        Args:
            timeout: The most seconds to wait for one.
        """

    @abstractmethod
    def close(self) -> None:
        """Drop the tasks that are under way, and release the workers."""
