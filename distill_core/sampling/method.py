"""The interface of an estimation method."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from distill_core.model.tally import Tally
from distill_core.model.task import Recipe, Request, Tallies, Target, Task
from distill_core.sampling.estimate import Estimate
from distill_core.sampling.job import CompiledJob, Job


class Method(ABC):
    """How the logical channel of a job is estimated.

    The core asks for `requests`, has the `worker` run them as tasks, adds up the tallies, and
    repeats until the `estimate` is precise enough. Nothing here may depend on the time, so that
    a seed gives the same result on any workers.

    Attributes:
        name: What results call the method: its spec.
        version: Change it when the counts change: stored counts are kept apart by it and by the
            method's options. If it is empty, a digest of the plugin's source stands in.
        sets_own_keys: Whether the keys of `recipe` are used as they are, with nothing added for
            the version and the options. Methods can share counts in that way.
        needs_circuit: Whether every job must be a whole network's circuit.
        may_give_up: Whether `auto` should keep further methods ready, and ask `gives_up`.
        stand_in: The spec of a method that takes the jobs that this one refuses.
    """

    name = "custom"
    version = ""
    sets_own_keys = False
    needs_circuit = False
    may_give_up = False
    stand_in: str | None = None

    def refusal(self, job: Job) -> str | None:
        """Why the method cannot take a job, or None. By default it needs Pauli noise."""
        if job.problem is None:
            return "it needs Pauli noise on qubits, not noisy gates or stages of your own"
        return None

    def priority(self, job: Job) -> int | None:
        """The method's place in the order in which `auto` tries them: the highest comes first.

        None, the default, keeps it out of that order. The built-in methods have 100 (`exact`, if
        it is quick), 50 (`direct`, or else `circuit`) and 30 (`stratified`).
        """
        return None

    def recipe(self, job: Job) -> Recipe:
        """What the other calls need to know of a job."""
        return Recipe((job.key,), job.decoder.discards)

    @abstractmethod
    def requests(self, recipe: Recipe, tallies: Tallies, target: Target) -> list[Request]:
        """The work to do next; none if the method can do no more.

        Args:
            target: The precision or the number of shots that is wanted, and not yet reached.
        """

    @abstractmethod
    def worker(self, job: CompiledJob) -> Callable[[Task], Tally]:
        """The function that runs the job's tasks. It is made once on each worker.

        The tallies of a range of shots must add up to the same, however it is cut into tasks.
        """

    @abstractmethod
    def estimate(self, recipe: Recipe, tallies: Tallies) -> Estimate:
        """What the counts say. It is also asked when there are none."""

    def gives_up(self, recipe: Recipe, tallies: Tallies, target: Target) -> bool:
        """Whether the target is so far off that `auto` should go on to its next method."""
        return False

    def advice(self, recipe: Recipe) -> str | None:
        """A sentence on what else to try, for a result whose interval stays wide."""
        return None
