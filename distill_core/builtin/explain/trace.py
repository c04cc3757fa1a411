"""One attempt of the protocol on a tableau, with every step written down."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
import stim

from distill_core.algebra import gf2, logicals, pauli
from distill_core.algebra.gf2 import Bits
from distill_core.algebra.operators import parse_paulis
from distill_core.errors import InputError
from distill_core.model.noise import ERASED, Noise, X, Z
from distill_core.model.problem import Problem
from distill_core.model.topology import segments
from distill_core.protocol.circuit import build
from distill_core.protocol.experiment import Experiment
from distill_core.protocol.pairing import require_network_size
from distill_core.protocol.physical_operators import logical_stabilizers
from distill_core.protocol.stages import Prepare, Project

MAX_QUBITS = 1_000


@dataclass(frozen=True)
class _Snapshot:
    """The signed checks and logical stabilizers after a stage. The fields are JSON keys."""

    stage: str
    checks: list[str]
    stabilizers: list[str]


@dataclass(frozen=True)
class _Correction:
    """What happens to a block from one station to the next. The fields are JSON keys."""

    party: int
    leg: int
    alpha: str
    error: str
    erased: list[int]
    beta: str
    gamma: str
    recovery: str
    logical_error: str | None  # None if the recovery leaves the block outside the code space
    discard: bool


class _Arrival(NamedTuple):
    """A block that has crossed a link and is not yet measured."""

    party: int
    noise: Noise
    alpha: Bits
    error: Bits
    erased: Bits


def _bit_string(bits: Bits) -> str:
    return "".join(map(str, bits.tolist()))


class _Attempt:
    """The network's state, from the hub's projection on."""

    def __init__(self, experiment: Experiment, errors: dict[int, Bits], seed: int) -> None:
        self._experiment, self._code = experiment, experiment.code
        self._errors, self._has_chosen_errors = errors, bool(errors)
        self._rng = np.random.default_rng(seed)
        self._simulator = stim.TableauSimulator(seed=int(self._rng.integers(2**63)))
        draft = build(experiment, [Prepare(), Project()])
        self._simulator.do(draft.network().circuit)
        self._parties, self.pairing = draft.parties, draft.pairing
        self._stabilizers = [
            stabilizer.to_stim(self._code.n * len(self._parties))
            for stabilizer in logical_stabilizers(self.pairing.basis, self.pairing.encoded)
        ]

    def _on_block(self, party: int, operator: Bits, sign: int = 0) -> stim.PauliString:
        n, later_parties = self._code.n, len(self._parties) - party - 1
        block = pauli.to_stim(operator, sign)
        return stim.PauliString(party * n) + block + stim.PauliString(later_parties * n)

    def _checks(self, party: int) -> list[stim.PauliString]:
        rows = zip(self._code.checks, self._code.signs, strict=True)
        return [self._on_block(party, check, sign) for check, sign in rows]

    def _measure(self, party: int) -> Bits:
        outcomes = [self._simulator.measure_observable(check) for check in self._checks(party)]
        return np.array(outcomes, np.uint8)

    def _text(self, operator: stim.PauliString) -> str:
        """An operator's sign and letters, with a space between the parties' blocks."""
        sign, letters, n = str(operator)[0], str(operator)[1:].replace("_", "I"), self._code.n
        return sign + " ".join(letters[i : i + n] for i in range(0, len(letters), n))

    def raw_copies(self) -> _Snapshot:
        state = self.pairing.encoded
        stabilizers = [
            self._text(pauli.to_stim(np.kron(generator, copy).astype(np.uint8), sign))
            for copy in np.eye(self._code.n)
            for generator, sign in zip(state.generators, state.signs, strict=True)
        ]
        return _Snapshot("prepare", [], stabilizers)

    def snapshot(self, stage: str) -> _Snapshot:
        def signed(operators: list[stim.PauliString]) -> list[str]:
            value = self._simulator.peek_observable_expectation
            return [self._text(operator * value(operator)) for operator in operators]

        checks = [check for party in self._parties for check in self._checks(party)]
        return _Snapshot(stage, signed(checks), signed(self._stabilizers))

    def flipped_stabilizers(self) -> list[str]:
        value = self._simulator.peek_observable_expectation
        return [self._text(each) for each in self._stabilizers if value(each) < 1]

    def send(self, party: int, noise: Noise) -> _Arrival:
        alpha = self._measure(party)
        chances = Problem.of(self._code, noise).outcomes
        outcomes = np.array([self._rng.choice(8, p=row / row.sum()) for row in chances])
        error = np.concatenate([outcomes & X, outcomes & Z]).astype(bool).astype(np.uint8)
        erased = (outcomes >= ERASED).astype(np.uint8)
        if self._has_chosen_errors:
            error, erased = self._errors.pop(party, np.zeros_like(error)), np.zeros_like(erased)
        self._simulator.do(self._on_block(party, error))
        return _Arrival(party, noise, alpha, error, erased)

    def correct(self, arrival: _Arrival, leg: int) -> _Correction:
        party, noise, alpha, error, erased = arrival
        beta = self._measure(party)
        if self._has_chosen_errors:
            # A chosen error may be one that the link cannot make, and must still be decoded well.
            noise = noise.then(Noise([1e-9] * 3))
        problem = Problem.of(self._code, noise)
        assert self._experiment.decoder is not None
        decoder = self._experiment.decoder.compile(problem)
        recovery, discard = decoder.recovery(alpha ^ beta, erased if problem.has_erasure else None)
        self._simulator.do(self._on_block(party, recovery))
        is_code_word = np.array_equal(self._measure(party), alpha)
        classes = logicals.class_map(self.pairing.basis)
        logical_error = gf2.matmul((error ^ recovery)[None], classes.T)[0]
        return _Correction(
            party=party + 1,
            leg=leg + 1,
            alpha=_bit_string(alpha),
            error=pauli.to_text(error),
            erased=np.flatnonzero(erased).tolist(),
            beta=_bit_string(beta),
            gamma=_bit_string(alpha ^ beta),
            recovery=pauli.to_text(recovery),
            logical_error=pauli.to_text(logical_error) if is_code_word else None,
            discard=discard,
        )


def _parsed_errors(experiment: Experiment, errors: Mapping[int, str]) -> dict[int, Bits]:
    """The user's errors as rows, by party from 0."""
    parties, parsed = experiment.state.parties, {}
    for party, text in errors.items():
        if not 1 <= party <= parties:
            raise InputError(f"there is no party {party}: they count from 1 to {parties}")
        rows, _ = parse_paulis([text], [f"the error of party {party}"], experiment.code.n)
        parsed[party - 1] = rows[0]
    return parsed


def _verdict(corrections: list[_Correction], flipped: list[str]) -> str:
    if any(each.discard for each in corrections):
        return "discarded"
    if flipped or any(each.logical_error is None for each in corrections):
        return "failure"
    return "success"


def trace(experiment: Experiment, errors: Mapping[int, str] | None, seed: int) -> dict[str, Any]:
    """Walk through one attempt, and return what `distill trace --json` prints.

    Args:
        experiment: The parts of the run, with a decoder.
        errors: Pauli strings by party, from 1, each of which acts on that party's first link.
            If there are any, they replace all noise.
        seed: Fixes the hub's outcomes and the noise.
    """
    assert experiment.decoder is not None
    require_network_size(experiment.code, experiment.state, "a trace", MAX_QUBITS)
    attempt = _Attempt(experiment, _parsed_errors(experiment, errors or {}), seed)
    snapshots = [attempt.raw_copies(), attempt.snapshot("project")]
    corrections = []
    legs_by_party = [segments(route) or [Noise()] for route in experiment.routes]
    for leg in range(max(map(len, legs_by_party))):
        arrivals = [
            attempt.send(party, legs[leg])
            for party, legs in enumerate(legs_by_party)
            if leg < len(legs)
        ]
        snapshots.append(attempt.snapshot("distribute"))
        corrections += [attempt.correct(arrival, leg) for arrival in arrivals]
        snapshots.append(attempt.snapshot("recover"))

    flipped = attempt.flipped_stabilizers()
    return {
        "code": experiment.code.name,
        "state": experiment.state.name,
        "decoder": experiment.decoder.name,
        "seed": seed,
        "local_gates": attempt.pairing.gates,
        "stages": [asdict(snapshot) for snapshot in snapshots],
        "corrections": [asdict(correction) for correction in corrections],
        "flipped": flipped,
        "verdict": _verdict(corrections, flipped),
    }
