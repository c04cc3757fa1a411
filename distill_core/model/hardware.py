"""The hardware interface."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

from distill_core.model.network import Network

if TYPE_CHECKING:
    from distill_core.model.code import Code
    from distill_core.protocol.experiment import Experiment


class GateRates(NamedTuple):
    """The noise of each kind of local operation.

    Attributes:
        gate: Two-qubit depolarizing after each gate.
        measure: A flipped outcome.
        reset: A flipped ancilla after its reset.
        idle: Depolarizing on a qubit in each step in which it waits.
    """

    gate: float
    measure: float
    reset: float
    idle: float


class CircuitDistance(NamedTuple):
    """Bounds on the fewest faults that spoil a copy and flip no detector.

    Attributes:
        low: No fewer faults can do so.
        high: So many were found that do; None if the search found none.
        notes: What to say beside it, such as that the decoding falls short of this distance.
    """

    low: int
    high: int | None
    notes: tuple[str, ...] = ()


class Hardware(ABC):
    """Builds the network when the source, the gates or the decoding are not the paper's."""

    name = "custom"

    @property
    @abstractmethod
    def is_perfect(self) -> bool:
        """Whether local operations are free of noise."""

    @abstractmethod
    def network(self, experiment: Experiment) -> Network:
        """The circuit of the experiment, and its decoding.

        Args:
            experiment: The parts of the run. While a default decoder is being chosen, candidates
                that agree in `graphlike` and `discards` share one network.
        """

    @property
    def gate_rates(self) -> GateRates | None:
        """The noise of the operations, for other protocols; None if it has another form."""
        return None

    def steps(self, code: Code) -> int | None:
        """The steps of gates in one round of measurement; None if the hardware cannot tell.

        Args:
            code: Whose checks are measured.
        """
        return None

    def rounds(self, experiment: Experiment) -> int:
        """How many rounds of measurement `--rounds auto` stands for.

        Args:
            experiment: The parts of the run.
        """
        return 1 if self.is_perfect else experiment.code.d or 3

    def distance(self, experiment: Experiment) -> CircuitDistance | None:
        """The distance of the experiment's circuit, or None if the hardware cannot tell.

        Args:
            experiment: The parts of the run. Its decoder may be None.
        """
        return None
