"""Turns the draft of a user's own stages into a network that is decoded soundly."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import replace

from distill_core.builtin.own_stages.added_gates import require_fixed_outcomes, steps_through_gates
from distill_core.builtin.own_stages.added_noise import NOISE_GATES, AddedNoise
from distill_core.builtin.own_stages.instructions import Instruction, Passage, instructions_of
from distill_core.errors import InputError
from distill_core.model.network import Network, Step
from distill_core.protocol.draft import Draft
from distill_core.protocol.recovery import Recoveries

_WITHOUT_EFFECT = {"TICK", "QUBIT_COORDS", "SHIFT_COORDS", "I", "II", "I_ERROR", "II_ERROR"}


def custom_network(draft: Draft, passages: list[Passage], watches: list[Passage]) -> Network:
    """The network of a draft, with the decoder told of the noise that its circuit holds.

    Args:
        draft: A finished draft, which is changed.
        passages: Who wrote which of its lines. The last is the verification.
        watches: Those that make observables of each party's logical error. They are taken out
            unless every error is corrected and no gate can move one.
    """
    instructions = instructions_of(draft, passages)
    _require_whole_rounds(draft)
    with_gates = _stages_with_gates(instructions, passages[-1])
    noise = AddedNoise(draft, instructions, has_gates=bool(with_gates))
    decoded = draft.decoded_rounds()
    has_own_steps = len(draft.steps) > len(decoded)
    is_all_corrected = not (noise.uncorrected or noise.before_projection)
    watched = bool(watches) and is_all_corrected and not (with_gates or has_own_steps)
    if not watched:
        for line in (line for watch in watches for line in watch.lines):
            draft.lines[line] = ""

    recoveries = Recoveries(draft.pairing)
    for measured in decoded:
        told, heralds = noise.seen_by(measured)
        assert measured.step is not None
        draft.steps[measured.step] = recoveries.step(
            measured.party, told, measured.detectors, heralds, watched=watched
        )
    noise.move_losses()
    network = draft.network()
    if with_gates:
        if network.circuit.num_observables != network.copies * network.parties:
            raise InputError(
                f"the stage {passages[-1].stage} must make one observable for each generator of "
                "the state on each copy"
            )
        require_fixed_outcomes(draft, network.circuit, _named(with_gates))
        if decoded:
            network = replace(
                network, steps=steps_through_gates(draft, network, _named(with_gates))
            )
    return replace(
        network,
        has_right_signs=not with_gates,
        notes=_notes(noise, with_gates),
        version=_digest(network.steps),
    )


def _require_whole_rounds(draft: Draft) -> None:
    checks = len(draft.code.checks)
    for party, rounds in draft.rounds.items():
        if not rounds or any(len(each.detectors) != checks for each in rounds[1:]):
            raise InputError(
                f"a readout must give draft.compare one record for each of the {checks} checks, "
                f"and did not for party {party}, counting from 0"
            )


def _stages_with_gates(instructions: list[Instruction], verification: Passage) -> set[str]:
    """The user's stages that write anything but noise and the detectors that flag it."""
    found = set()
    flags: set[int] = set()
    for each in instructions:
        operation, passage = each.operation, each.passage
        if passage.is_standard or operation.name in _WITHOUT_EFFECT:
            continue
        if operation.name == "OBSERVABLE_INCLUDE" and passage is not verification:
            raise InputError(
                f"the stage {passage.stage} writes an observable; those belong to Verify"
            )
        if operation.name in NOISE_GATES:
            flags.update(range(each.records, each.records + operation.num_measurements))
        elif operation.name != "DETECTOR" or not flags.issuperset(
            each.records + target.value for target in operation.targets_copy()
        ):
            found.add(passage.stage)
    return found


def _named(stages: Iterable[str]) -> str:
    *others, last = sorted(stages)
    return f"the stages {', '.join(others)} and {last}" if others else f"the stage {last}"


def _notes(noise: AddedNoise, with_gates: set[str]) -> tuple[str, ...]:
    notes = []
    if noise.before_projection:
        notes.append(
            f"The noise of {_named(noise.before_projection)} comes before the hub's first "
            "measurement, so it is not corrected and the decoder is not told of it. "
            "Give it as source noise to have the hub correct it."
        )
    if noise.uncorrected:
        notes.append(
            f"No measurement and recovery follow the noise of {_named(noise.uncorrected)}, so it "
            "is not corrected and the decoder is not told of it. The infidelity is that of the "
            "plain qubits that Unencode gives, with those errors left in."
        )
    if noise.told_in_part:
        notes.append(
            f"The decoder is told of each qubit's own error rates in {_named(noise.told_in_part)}, "
            "but not of that noise's correlations or flags, which could improve its answers."
        )
    if with_gates:
        notes.append(
            f"The decoder is not told of the gates, measurements or detectors of "
            f"{_named(with_gates)}: it takes each round as perfect, and errors as staying where "
            "they happen. Errors that the last round misses are left in."
        )
    return tuple(notes)


def _digest(steps: list[Step]) -> str:
    """Keeps stored counts apart when the decoder is told something else of the same circuit."""
    digest = hashlib.sha256()
    numbers = {problem: i for i, problem in enumerate(dict.fromkeys(s.problem for s in steps))}
    for problem in numbers:
        told = (problem.checks, problem.observables, problem.faults)
        matrices = [
            (each.indptr.tolist(), each.indices.tolist()) for each in told if each is not None
        ]
        rates = problem.fault_probabilities if problem.noise is None else problem.outcomes
        assert rates is not None
        digest.update(repr((matrices, [f"{rate:.12g}" for rate in rates.ravel()])).encode())
    for step in steps:
        effects = (step.effects.indptr.tolist(), step.effects.indices.tolist())
        digest.update(repr((numbers[step.problem], step.heralds, step.targets, effects)).encode())
    return digest.hexdigest()[:16]
