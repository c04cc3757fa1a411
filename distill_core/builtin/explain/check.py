"""What a code can distil."""

from __future__ import annotations

from distill_core.activity import busy_with
from distill_core.algebra import pauli
from distill_core.algebra.gf2 import Bits
from distill_core.builtin.explain.all_states import all_unsigned_states
from distill_core.builtin.hints.suggestions import advice, codes_that_distil
from distill_core.engine.experiments import experiment as experiment_of
from distill_core.engine.options import Options
from distill_core.errors import InputError, blamed_on
from distill_core.model.code import Code
from distill_core.model.result import FORMAT
from distill_core.model.state import State
from distill_core.model.tally import PlainData
from distill_core.protocol.experiment import Experiment, Hardware
from distill_core.protocol.frame import pauli_frame
from distill_core.protocol.pairing import MAX_NETWORK_QUBITS, pair, why_not
from distill_core.registry.resolve import get_code, get_state
from distill_core.registry.spec import whole_number


def _listed(basis: Bits | None) -> dict[str, list[str]] | None:
    if basis is None:
        return None
    rows = [pauli.to_text(row) for row in basis]
    return {"x": rows[: len(rows) // 2], "z": rows[len(rows) // 2 :]}


def _of_pair(code: Code, state: State) -> PlainData:
    answer: PlainData = {"state": {"name": state.name, "parties": state.parties}}
    pairing = pair(code, state)
    if pairing is None:
        alternatives = codes_that_distil(state)
        reason = f"{why_not(code, state)}. {advice(alternatives)}"
        return answer | {"distills": False, "reason": reason, "alternatives": alternatives}
    answer |= {
        "distills": True,
        "reason": pairing.reason,
        "basis": _listed(pairing.basis),
        "local_gates": pairing.gates or None,
        "frame": None,
        "conditional_frame": None,
    }
    if code.n * state.parties <= MAX_NETWORK_QUBITS:
        frame = pauli_frame(pairing)
        answer["frame"] = [pauli.to_text(row) for row in frame.constant]
        answer["conditional_frame"] = [
            {"copy": copy + 1, "pauli": pauli.to_text(repair), "outcomes": outcomes}
            for copy, repair, outcomes in frame.conditional
        ]
    return answer


def _of_all_states(code: Code, parties: int) -> PlainData:
    direct, with_gates, failures = 0, 0, []
    for state in all_unsigned_states(parties):
        if (pairing := pair(code, state)) is None:
            failures.append(state.name)
            continue
        pauli_frame(pairing)  # finds each logical stabilizer in the group that the hub leaves
        direct += not pairing.gates
        with_gates += bool(pairing.gates)
    signs = 2**parties  # a Pauli frame repairs any signs, so they never decide
    return {
        "distills": not failures,
        "all_states": {
            "parties": parties,
            "total": (direct + with_gates + len(failures)) * signs,
            "distilled": (direct + with_gates) * signs,
            "need_local_gates": with_gates * signs,
            "not_distilled": failures,
        },
    }


def _circuit_distance(experiment: Experiment) -> PlainData | None:
    hardware = experiment.hardware
    assert hardware is not None
    with blamed_on(f"hardware {hardware.name}"), busy_with("searching for the circuit's distance"):
        found = hardware.distance(experiment)
        if found is None:
            return None
        return {
            "low": int(found.low),
            "high": None if found.high is None else int(found.high),
            "gate_noise": hardware.name,
            "rounds": experiment.rounds,
            "decoding": experiment.decoding,
            "notes": list(found.notes),
        }


def check(
    code: object,
    state: object = None,
    *,
    all_states: int | None = None,
    gate_noise: Hardware | float | str | None = None,
    rounds: int | str | None = None,
    decoding: str | None = None,
) -> PlainData:
    """What `distill check --json` prints: a code's bases, and whether it distils a state.

    Its keys are `code`, `notes`, `pure_basis` and `identical_basis`. A state adds `distills` and
    `reason`, with `basis`, `local_gates`, `frame` and `conditional_frame` for a yes, and
    `alternatives` for a no.

    Args:
        code: As for `run`.
        state: A state to try, as for `run`. With `gate_noise` it defaults to that of `run`.
        all_states: Try every state of this many parties, up to 4, in place of one state.
        gate_noise: As for `run`. Adds the key `circuit_distance`, whose `low` and `high` bound the
            fewest faults that spoil a copy and flip no detector. `high` is None if the search
            found no such faults. The key is None if there is no circuit or no bound.
        rounds: As for `run`; needs `gate_noise`.
        decoding: As for `run`; needs `gate_noise`.

    >>> check("XZZXI,IXZZX,XIXZZ,ZXIXZ", "XY,ZZ")["distills"]
    True
    """
    if state is not None and all_states is not None:
        raise InputError("give a state or all-states, not both")
    if gate_noise is None and (rounds is not None or decoding is not None):
        raise InputError("rounds and decoding bear on the circuit's distance; add --gate-noise")
    if gate_noise is not None and all_states is not None:
        raise InputError("a circuit's distance is for one state; give a state, not all-states")
    if code is None:
        raise InputError("--code is missing; `distill list` shows the installed codes")
    built = get_code(code)
    answer: PlainData = {
        "format": FORMAT,
        "code": {"name": built.name, "n": built.n, "k": built.k, "d": built.d},
        "notes": list(built.notes),
        "pure_basis": _listed(built.pure_basis),
        "identical_basis": _listed(built.identical_basis),
    }
    if all_states is not None:
        return answer | _of_all_states(built, whole_number(all_states, "all-states"))
    if state is None and gate_noise is None:
        return answer
    target = get_state(Options.state if state is None else state)
    answer |= _of_pair(built, target) | {"notes": [*built.notes, *target.notes]}
    if gate_noise is not None:
        circuit = {"gate_noise": gate_noise, "rounds": rounds, "decoding": decoding}
        asked = experiment_of(built, state=target, **circuit) if answer["distills"] else None
        answer["circuit_distance"] = None if asked is None else _circuit_distance(asked)
    return answer
