"""What lets one protocol feed another: a protocol that improves the Bell pairs of one link."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from distill_core import Link
from distill_machine.machine import Machine
from distill_machine.process import Operation, Supply


class Purified(NamedTuple):
    """The pairs that a protocol makes on one link.

    Attributes:
        made: How they are made, for the clock. The pattern is 1 for X, 2 for Z and 3 for Y.
        errors: (px, py, pz) of one pair, which are exact if no wait matters.
        yield_: Pairs out for each one that the link uses up, likewise.
        memory: The most qubits that either end holds at once.
        batch: How many pairs come out together. Their errors are correlated.
    """

    made: Supply | Operation
    errors: tuple[float, float, float]
    yield_: float
    memory: int
    batch: int = 1


class Purifier(ABC):
    """A second base for a `Protocol` whose Bell pairs another protocol can start from."""

    @abstractmethod
    def purified(self, machine: Machine, link: Link) -> Purified:
        """What it makes of one link's raw pairs. Raise `InputError` if it cannot give pairs."""
