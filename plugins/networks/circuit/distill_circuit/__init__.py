"""Noisy sources, noisy gates and joint decoding."""

from dataclasses import dataclass

from distill_circuit.operations import Operations
from distill_circuit.rounds import enough_rounds
from distill_circuit.schedule import schedule_of
from distill_core import (
    CircuitDistance,
    Code,
    Experiment,
    Factories,
    GateRates,
    Hardware,
    InputError,
    Network,
    Timing,
    hookimpl,
)

MAX_RATE = 0.5


@dataclass(frozen=True)
class _AncillaCircuits(Hardware):
    operations: Operations

    takes = frozenset({"output", "party_rounds"})

    @property
    def is_perfect(self) -> bool:
        return not self.operations.worst_rate

    @property
    def gate_rates(self) -> GateRates:
        return self.operations.rates

    def steps(self, code: Code) -> int:
        return int(schedule_of(code).shape[1])

    def unencoding_steps(self, experiment: Experiment) -> int:
        from distill_circuit.network import unencoder_of

        return len(unencoder_of(experiment, self.operations).steps)

    def with_decay(self, timing: Timing) -> Hardware:
        decaying = _AncillaCircuits(self.operations.with_decay(timing))
        object.__setattr__(decaying, "name", self.name)
        return decaying

    def network(self, experiment: Experiment) -> Network:
        from distill_circuit.network import network

        return network(experiment, self.operations)

    def rounds(self, experiment: Experiment) -> int:
        return 1 if self.is_perfect else enough_rounds(experiment.code)

    def distance(self, experiment: Experiment) -> CircuitDistance | None:
        from distill_circuit.distance import circuit_distance

        return circuit_distance(experiment, self.operations)


def circuit(
    p: float = 0,
    gate: float | None = None,
    measure: float | None = None,
    reset: float | None = None,
    idle: float | None = None,
    measure0: float | None = None,
    measure1: float | None = None,
) -> Hardware:
    """Measures each check with an ancilla. These are the options of --gate-noise.

    Args:
        p: The rate of whatever has none of its own.
        gate: Two-qubit depolarizing after each gate.
        measure: A flipped outcome.
        reset: A flipped ancilla after its reset.
        idle: Depolarizing on a qubit in each step in which it waits.
        measure0: A 0 that is read as 1, if the two errors differ. Nodes then flip each qubit at
            random before its readout, which gives every outcome the mean of the two.
        measure1: A 1 that is read as 0.
    """
    given = {"p": p, "gate": gate, "measure": measure, "reset": reset, "idle": idle}
    given |= {"measure0": measure0, "measure1": measure1}
    for name, rate in given.items():
        if rate is not None and not 0 <= rate <= MAX_RATE:
            raise InputError(f"{name} = {rate:g} is out of range: 0 to {MAX_RATE}")
    either = p if measure is None else measure
    if measure0 is not None or measure1 is not None:
        measure = sum(either if rate is None else rate for rate in (measure0, measure1)) / 2
    return _AncillaCircuits(
        Operations(GateRates(*(p if r is None else r for r in (gate, measure, reset, idle))))
    )


@hookimpl
def distill_hardware() -> Factories:
    return {"circuit": circuit}
