"""A recipe as a list of steps, each of which is one thing that a laboratory does."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from distill_core import InputError

Ends = tuple[int, int]  # the two nodes of a link, the lower first


class Kind(Enum):
    RESET = auto()
    PAIR = auto()
    GATE = auto()
    MEASURE = auto()
    CORRECT = auto()
    CHECK = auto()
    DISCARD = auto()


class RecipeStep(NamedTuple):
    """One step.

    Attributes:
        name: Stim's name of a gate, or else the letter of a basis or of a correction.
        outcomes: For a check or a correction, the numbers of the steps that measured them.
        is_inverted: Whether a measurement reports the opposite of its outcome.
        is_ideal: Whether it has no noise and takes no time, as the gates of a source do.
    """

    kind: Kind
    line: int
    name: str = ""
    qubits: tuple[int, ...] = ()
    outcomes: tuple[int, ...] = ()
    is_inverted: bool = False
    is_ideal: bool = False


@dataclass(frozen=True, eq=False)
class Script:
    """A recipe that has been read.

    Attributes:
        nodes: The node of each qubit.
        kept: The qubits that are left unmeasured, in order.
    """

    nodes: Mapping[int, int]
    steps: Sequence[RecipeStep]
    kept: Sequence[int]

    @cached_property
    def checks(self) -> list[int]:
        """The numbers of the steps that are checks."""
        return [number for number, step in enumerate(self.steps) if step.kind is Kind.CHECK]

    @property
    def parties(self) -> int:
        return max(self.nodes.values())

    @property
    def bits_sent(self) -> int:
        """The outcomes that leave their node in one try, for a check or a correction."""
        sent: set[int] = set()
        for step in self.steps:
            senders = {each: self.nodes[self.steps[each].qubits[0]] for each in step.outcomes}
            involved = {*senders.values(), *(self.nodes[qubit] for qubit in step.qubits)}
            sent |= senders.keys() if len(involved) > 1 else set()
        return len(sent)

    def ends(self, pair: RecipeStep) -> Ends:
        low, high = sorted(self.nodes[qubit] for qubit in pair.qubits)
        return low, high

    def last_line_on(self, qubits: Sequence[int]) -> int:
        return max(step.line for step in self.steps if set(step.qubits) & set(qubits))


def node_name(node: int) -> str:
    return f"party {node}" if node else "the hub"


def error_at(line: int, message: str) -> InputError:
    return InputError(f"line {line}: {message}")
