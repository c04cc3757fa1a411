"""What it takes to run stages that add gates or measurements, and not only noise."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import stim

from distill_core.algebra import gf2, pauli
from distill_core.errors import InputError
from distill_core.model.network import Network, Step
from distill_core.model.problem import sparse
from distill_core.protocol.draft import Draft, Round
from distill_core.protocol.recovery import Recoveries

MAX_QUBITS = 2_000  # the signs take a tableau of the whole network, in cubic time
_PROBES = 256  # a random outcome is the same in all of them once in 2**256


def require_fixed_outcomes(draft: Draft, circuit: stim.Circuit, culprits: str) -> None:
    """Refuse a circuit in which a detector or an observable means nothing even without noise."""
    if circuit.num_qubits > MAX_QUBITS:
        raise InputError(
            f"the gates or measurements of {culprits} are checked on all {circuit.num_qubits:,} "
            f"qubits, which is past the limit of {MAX_QUBITS:,}"
        )
    simulator = stim.FlipSimulator(batch_size=_PROBES, seed=0)
    try:
        simulator.do(circuit.without_noise())
        is_set = circuit.reference_detector_and_observable_signs()[0]
    except (ValueError, IndexError) as error:
        raise InputError(f"Stim cannot run what {culprits} wrote: {error}") from None
    if len(random := np.flatnonzero(simulator.get_detector_flips().any(axis=1))):
        raise InputError(
            f"after {culprits}, detector {random[0]} is random even without noise, so it cannot be "
            "decoded; a stage must leave the code's checks as they were"
        )
    if len(random := np.flatnonzero(simulator.get_observable_flips().any(axis=1))):
        copy, generator = divmod(int(random[0]), len(draft.parties))
        raise InputError(
            f"after {culprits}, generator {generator + 1} of the state is random on copy "
            f"{copy + 1} even without noise; a stage must leave the copies in their state"
        )
    # Stim reports changes from a noiseless run, so the decoder would never see such an error.
    if any(is_set[each.detectors].any() for rounds in draft.rounds.values() for each in rounds):
        raise InputError(
            f"after {culprits}, a check is flipped even without noise; "
            "write an error that always happens as noise, such as X_ERROR(1)"
        )


def steps_through_gates(draft: Draft, network: Network, culprits: str) -> list[Step]:
    """The steps, with each recovery carried through the gates that come after its round.

    A recovery is not in the circuit, so its effect on the later outcomes must be known. Stim
    finds it, from an X and a Z on each qubit of the block.
    """
    n, checks = draft.code.n, pauli.swapped(draft.code.checks)
    decoded = draft.decoded_rounds()
    simulator = _with_errors_after(draft, decoded, network.circuit.num_qubits)
    packed = np.vstack(
        [
            simulator.get_detector_flips(bit_packed=True),
            simulator.get_observable_flips(bit_packed=True),
        ]
    )
    known = Recoveries(draft.pairing).known_of_recovery
    steps: dict[int | None, Step] = {}
    for index, measured in enumerate(decoded):
        own_bytes = packed.reshape(len(packed), len(decoded), -1)[:, index]
        flips = np.unpackbits(own_bytes, axis=1, count=2 * n, bitorder="little")
        # The party knows the syndrome of its own recovery, and allows for it in the next round.
        rounds = draft.rounds[measured.party]
        if measured is not rounds[-1]:
            flips[rounds[rounds.index(measured) + 1].detectors] ^= checks
        targets = np.flatnonzero(flips.any(axis=1))
        effects, is_known = gf2.express(flips[targets], known)
        if not is_known.all():
            raise InputError(f"a round of {culprits} does not measure the code's checks")
        assert measured.step is not None
        step = network.steps[measured.step]
        steps[measured.step] = replace(step, targets=targets.tolist(), effects=sparse(effects))
    users_own = [step for index, step in enumerate(network.steps) if index not in steps]
    return [*steps.values(), *users_own]


def _with_errors_after(draft: Draft, rounds: list[Round], qubits: int) -> stim.FlipSimulator:
    """A noiseless run. Each round has whole bytes of shots: X on each qubit after it, then Z."""
    n = draft.code.n
    shots = 8 * -(-2 * n // 8)
    simulator = stim.FlipSimulator(
        batch_size=shots * len(rounds), num_qubits=qubits, disable_stabilizer_randomization=True
    )
    done = 0
    for index, measured in enumerate(rounds):
        simulator.do(stim.Circuit("\n".join(draft.lines[done : measured.line])).without_noise())
        done = measured.line
        for position, qubit in enumerate(draft.block(measured.party)):
            for letter, shot in (("X", position), ("Z", n + position)):
                simulator.set_pauli_flip(
                    letter, qubit_index=qubit, instance_index=index * shots + shot
                )
    simulator.do(stim.Circuit("\n".join(draft.lines[done:])).without_noise())
    return simulator
