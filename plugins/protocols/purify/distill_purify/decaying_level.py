"""A sampled level whose qubits decay during its circuit, as a network to be decoded.

A fault in the middle of the circuit is equivalent to an error on many inputs, or lands on an output
after the last check. So it cannot be sampled as noise on the inputs, which the code would correct.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np

from distill_core import LogicalChannel, Network, Noise, Problem, Step
from distill_core.algebra import Bits
from distill_core.sampling import Estimate
from distill_purify.circuit import ControlledPauli, Unencoder
from distill_purify.devices import Devices
from distill_purify.paulis import Floats, errors_of


def decaying_level(
    circuit: Unencoder, inputs: Sequence[Floats], devices: Devices, decoded: Problem
) -> Network:
    """The network of one block. Its detectors and observables are those of `decoded`.

    A network's shots are counted by the pattern of each copy. So the block is declared as one copy
    with 2k generators, whose pattern is then the logical class of all k outputs.
    """
    from scipy.sparse import identity

    checks, classes = decoded.checks.shape[0], decoded.observables.shape[0]
    step = Step(
        decoded,
        detectors=list(range(checks)),
        heralds=[],
        targets=list(range(checks, checks + classes)),
        effects=identity(classes, np.uint8, "csr"),
    )
    return Network(
        "\n".join(_stim_lines(circuit, inputs, devices, decoded)),
        [step],
        parties=classes,
        copies=1,
        problem=_fault_problem(circuit, inputs, devices, decoded),
        has_right_signs=True,
    )


def channel_of_outputs(estimate: Estimate, k: int) -> LogicalChannel:
    """The logical channel, from the estimate of such a network."""
    strata = [
        each._replace(tally=dataclasses.replace(each.tally, counts=each.tally.flips))
        for each in estimate.strata
    ]
    return dataclasses.replace(estimate, strata=strata).channel(k)


def _fault_problem(
    circuit: Unencoder, inputs: Sequence[Floats], devices: Devices, decoded: Problem
) -> Problem:
    """Pauli noise with one "qubit" for each input and each wait, which every method can sample."""
    from scipy.sparse import csr_matrix

    waits = [each for each in circuit.locations() if each.steps]
    decay = {steps: devices.pair_decay(steps) for steps in {each.steps for each in waits}}
    channels = [*inputs, *[decay[each.steps] for each in waits]]
    effects = np.array([*circuit.input_effects, *[each.effects for each in waits]], np.uint8)
    x_then_z = np.vstack([effects[:, 0], effects[:, 1]])
    outcomes, outputs = np.split(x_then_z, [len(circuit.measured)], axis=1)
    # The decoder takes the outcomes for the syndrome of an error on the inputs.
    syndromes, classes = circuit.syndromes_and_classes(outcomes, decoded)
    noise = Noise(list(map(errors_of, channels)))
    return Problem(csr_matrix(syndromes.T), csr_matrix((classes ^ outputs).T), noise)


def _stim_lines(
    circuit: Unencoder, inputs: Sequence[Floats], devices: Devices, decoded: Problem
) -> Iterator[str]:
    """One end of the link with the noise of both, between two perfect readings of the code."""
    checks, logicals = decoded.checks.toarray(), decoded.observables.toarray()
    n, k, products = len(inputs), len(logicals) // 2, list(map(_factors, checks))
    for number, row in enumerate(logicals):
        # With a reference qubit for each output, logical X and Z can both be read.
        products.append([*_factors(row), f"{'ZX'[number // k]}{n + number % k}"])
    reading = [f"MPP {'*'.join(factors)}" if factors else "MPAD 0" for factors in products]

    yield from reading
    for qubit, channel in enumerate(inputs):
        yield f"PAULI_CHANNEL_1{errors_of(channel)} {qubit}"
    for step in range(circuit.steps):
        yield from (_gate_line(gate) for gate in circuit.gates if gate.step == step)
        alive = " ".join(str(qubit) for qubit, end in enumerate(circuit.lifetimes) if end > step)
        yield f"PAULI_CHANNEL_1{errors_of(devices.pair_decay(1))} {alive}"
    yield from map(_gate_line, reversed(circuit.gates))
    yield from reading
    for number in range(len(products)):
        kind = "DETECTOR" if number < len(checks) else f"OBSERVABLE_INCLUDE({number - len(checks)})"
        yield f"{kind} rec[{number - len(products)}] rec[{number - 2 * len(products)}]"


def _factors(row: Bits) -> list[str]:
    """The Pauli operator whose sign is flipped by the errors [x | z] that a row sums."""
    z, x = np.split(row, 2)
    return [f"{'IXZY'[letter]}{qubit}" for qubit, letter in enumerate(x + 2 * z) if letter]


def _gate_line(gate: ControlledPauli) -> str:
    name = f"{'IXZY'[gate.first_letter]}C{'IXZY'[gate.second_letter]}"
    return f"{name} {gate.first} {gate.second}"
