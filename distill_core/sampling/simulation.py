"""A job that decodes nothing: a protocol's own random process."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from distill_core.model.tally import Tally
from distill_core.model.task import Recipe, Task


class Simulation(ABC):
    """It gets seeds, workers, stopping rules and the store as any job does. It must be picklable.

    Attributes:
        method: The spec of the method that asks for its shots, and makes the estimate of them.
            The user's choice of method does not apply.
    """

    method: ClassVar[str]

    @abstractmethod
    def recipe(self) -> Recipe:
        """What the method needs to know. Its keys must change whenever the shots would."""

    @abstractmethod
    def worker(self) -> Callable[[Task], Tally]:
        """The function that runs the tasks, as in `Method.worker`."""
