"""A sampled level whose circuit has noisy gates or decay, as a network to be decoded.

A fault in the middle of the circuit is equivalent to an error on many inputs, or lands on an output
after the last check. So it cannot be sampled as noise on the inputs, which the code would correct.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence

import numpy as np

from distill_core import LogicalChannel, Network, Noise, Problem, Step
from distill_core.algebra import Bits, matmul
from distill_core.sampling import Estimate
from distill_purify.circuit import ControlledPauli, LevelCircuit
from distill_purify.devices import Devices
from distill_purify.paulis import Floats, X, channel_of, depolarizing, errors_of

# The 15 faults of a gate fall in five groups of three. Each is given by two of its members, in
# terms of X and Z on the first qubit and X and Z on the second.
_GROUPS = np.array(
    [
        [[1, 0, 0, 0], [0, 1, 0, 0]],
        [[0, 0, 1, 0], [0, 0, 0, 1]],
        [[1, 0, 1, 0], [0, 1, 0, 1]],
        [[1, 0, 0, 1], [0, 1, 1, 1]],
        [[1, 0, 1, 1], [0, 1, 1, 0]],
    ],
    np.uint8,
)


def noisy_level(
    circuit: LevelCircuit, inputs: Sequence[Floats], devices: Devices, decoded: Problem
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


def _faults(circuit: LevelCircuit, devices: Devices) -> Iterator[tuple[Bits, Floats]]:
    """Independent channels on one qubit each, with the effects of their X and their Z."""
    # A parity of a gate's faults sees four of the five groups, whose factors must give the gate's.
    rate = devices.gate_at_both_ends * 16 / 15
    in_a_group = depolarizing(-0.75 * math.expm1(math.log1p(-rate) / 4) if rate < 1 else 0.75)
    for effects, wait in circuit.faults(devices):
        if wait is None and devices.gate:
            yield from ((matmul(group, effects), in_a_group) for group in _GROUPS)
        elif wait is not None and wait[1:].any():
            yield effects, wait
    if devices.measure:
        for flipped in np.eye(
            len(circuit.measured), circuit.input_effects.shape[2], dtype=np.uint8
        ):
            yield np.array([flipped, 0 * flipped]), channel_of([devices.measure_at_both_ends, 0, 0])


def _fault_problem(
    circuit: LevelCircuit, inputs: Sequence[Floats], devices: Devices, decoded: Problem
) -> Problem:
    """Pauli noise with one "qubit" for each source of faults, which every method can sample."""
    from scipy.sparse import csr_matrix

    sources = [*zip(circuit.input_effects, inputs, strict=True), *_faults(circuit, devices)]
    effects, channels = np.array([each for each, _ in sources]), [each for _, each in sources]
    x_then_z = np.vstack([effects[:, 0], effects[:, 1]])
    outcomes, outputs = np.split(x_then_z, [len(circuit.measured)], axis=1)
    # The decoder takes the outcomes for the syndrome of an error on the inputs.
    syndromes, classes = circuit.syndromes_and_classes(outcomes, decoded)
    noise = Noise(list(map(errors_of, channels)))
    return Problem(csr_matrix(syndromes.T), csr_matrix((classes ^ outputs).T), noise)


def _stim_lines(
    circuit: LevelCircuit, inputs: Sequence[Floats], devices: Devices, decoded: Problem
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
    yield from _noisy_steps(circuit, devices)
    yield from map(_gate_line, reversed(circuit.gates))
    yield from reading
    for number in range(len(products)):
        kind = "DETECTOR" if number < len(checks) else f"OBSERVABLE_INCLUDE({number - len(checks)})"
        yield f"{kind} rec[{number - len(products)}] rec[{number - 2 * len(products)}]"


def _noisy_steps(circuit: LevelCircuit, devices: Devices) -> Iterator[str]:
    """Each gate follows its qubits' waits since their last one."""
    since, overtime = [0] * len(circuit.lifetimes), circuit.overtime(devices.cycle, devices.readout)
    had_gate = [False] * len(since)

    def wait(qubit: int, until: int, extra: float = 0.0) -> str:
        steps = until - since[qubit]
        channel = devices.pair_wait(steps - had_gate[qubit], max(0, steps * devices.cycle + extra))
        since[qubit], had_gate[qubit] = until, True
        return f"PAULI_CHANNEL_1{errors_of(channel)} {qubit}"

    for gate in circuit.gates:
        yield from (wait(qubit, gate.step) for qubit in (gate.first, gate.second))
        yield _gate_line(gate)
        yield f"DEPOLARIZE2({devices.gate_at_both_ends}) {gate.first} {gate.second}"
    for qubit, basis in circuit.measured:
        yield wait(qubit, circuit.lifetimes[qubit])
        yield f"{'Z' if basis == X else 'X'}_ERROR({devices.measure_at_both_ends}) {qubit}"
    for qubit, _, _ in circuit.outputs:
        yield wait(qubit, circuit.steps, overtime)


def _factors(row: Bits) -> list[str]:
    """The Pauli operator whose sign is flipped by the errors [x | z] that a row sums."""
    z, x = np.split(row, 2)
    return [f"{'IXZY'[letter]}{qubit}" for qubit, letter in enumerate(x + 2 * z) if letter]


def _gate_line(gate: ControlledPauli) -> str:
    name = f"{'IXZY'[gate.first_letter]}C{'IXZY'[gate.second_letter]}"
    return f"{name} {gate.first} {gate.second}"
