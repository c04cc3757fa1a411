"""What is to be decoded, before and after its decoder is compiled."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distill_core.activity import listening
from distill_core.algebra import packed
from distill_core.algebra.packed import Packed
from distill_core.decoding.compiled import CompiledDecoder, Prediction
from distill_core.decoding.named import NamedDecoder
from distill_core.decoding.steps import NetworkDecoder
from distill_core.keys import digest, rounded
from distill_core.model.channel import Floats
from distill_core.model.network import Network
from distill_core.model.problem import Problem
from distill_core.model.tally import Tally
from distill_core.model.task import Key
from distill_core.sampling.batch import Batch

_LARGE_BLOCK_BYTES = 24 << 20


@dataclass(frozen=True, eq=False)
class Job:
    """A decoder with one link's problem, or with a whole network.

    Attributes:
        decoder: The decoder, as `get_decoder` gives it.
        problem: The errors to sample, as Pauli noise; None if only the circuit describes them.
        network: The circuit and its steps of decoding, if the job is a whole network.
    """

    decoder: NamedDecoder
    problem: Problem | None
    network: Network | None = None

    def problems(self) -> list[Problem]:
        """What the decoder is compiled for."""
        if self.network is not None:
            return self.network.problems()
        assert self.problem is not None
        return [self.problem]

    def _decoding(self) -> list[object]:
        if self.network is None:
            return [self.decoder.identity, None]
        decoding = [self.decoder.identity, [step.detectors for step in self.network.steps]]
        version = self.network.version
        has_faults = any(problem.noise is None for problem in self.problems())
        if not version and self.decoder.discards and has_faults:
            # Stores of format 1 have counts in which `limit` weighed columns, and not faults.
            version = "faults"
        rates = (problem.fault_probabilities for problem in self.problems())
        if any(each is not None and each.max(initial=0) > 0.5 for each in rates):
            # Earlier releases merged such faults wrongly in `column_priors`.
            version += " likely faults"
        return [*decoding, version] if version else [*decoding]

    def _matrices(self) -> list[object]:
        assert self.problem is not None
        return [
            [matrix.shape, matrix.indptr.tolist(), matrix.indices.tolist()]
            for matrix in (self.problem.checks, self.problem.observables)
        ]

    @cached_property
    def key(self) -> Key:
        """The key of shots that are drawn from the job's own noise."""
        if self.problem is None:
            return self.circuit_key
        errors = digest(self._matrices(), rounded(self.problem.outcomes))
        return Key(errors, digest(self._decoding()))

    @cached_property
    def circuit_key(self) -> Key:
        """The key of shots of the network's circuit."""
        assert self.network is not None
        return Key(digest(self.network.text), digest(*self._decoding()))

    def shared_key(self, odds: Floats) -> Key:
        """A key that is equal at all noise rates at which the decoder is the same function.

        Args:
            odds: What the errors do depend on, such as `Strata.odds`.
        """
        steps = self.network.steps if self.network else []
        seen = [
            rounded(self.decoder.noise_dependence(each) if each.noise else each.priors)
            for each in [step.problem for step in steps] or self.problems()
        ]
        return Key(digest(self._matrices(), rounded(odds)), digest(self._decoding(), seen))


def _keep_freed_memory() -> None:
    """Have glibc keep a batch's arrays for the next batch, and not fetch their pages anew.

    It keeps up to twice the largest block freed so far. This one is never touched, so it is free.
    """
    np.empty(_LARGE_BLOCK_BYTES, np.uint8)


class CompiledJob:
    """A job with its decoder compiled, as a method's worker gets it.

    Attributes:
        job: The job.
        notes: What was noticed while compiling.
        decoded: How many shots the decoder has had, after a first batch that warms it up.
        decoding_seconds: The time that it took over them.
    """

    def __init__(self, job: Job) -> None:
        _keep_freed_memory()
        self.job = job
        self.decoded, self.decoding_seconds, self._is_warm = 0, 0.0, False
        self._decoder: CompiledDecoder | NetworkDecoder
        with listening() as self.notes:
            if job.network is None:
                self._decoder = job.decoder.compile(self.problem)
            else:
                self._decoder = NetworkDecoder(job.decoder, job.network)

    @property
    def problem(self) -> Problem:
        """The job's problem, which must be there."""
        assert self.job.problem is not None
        return self.job.problem

    @contextmanager
    def _timed(self, shots: int) -> Iterator[None]:
        start = time.perf_counter()
        yield
        if self._is_warm:
            self.decoded += shots
            self.decoding_seconds += time.perf_counter() - start
        self._is_warm = True

    def predict(self, syndromes: Packed, erased: Packed | None = None) -> Prediction:
        """The decoder's checked answer for syndromes of `problem`.

        Args:
            syndromes: Packed, a row for each check.
            erased: Packed, a row for each qubit, if qubits can be lost.
        """
        return self._decoder.predict(syndromes, erased)

    def decode_errors(self, rows: Packed, shots: int, weights: Floats | None = None) -> Batch:
        """What is left of errors of `problem` after their correction.

        Args:
            rows: Packed: a row for each column, then a flag for each qubit if any can be lost.
            weights: What each shot counts for; by default 1.
        """
        errors, erased = np.split(rows, [self.problem.columns])
        syndromes = packed.multiply(self.problem.checks, errors)
        with self._timed(shots):
            answer = self.predict(syndromes, erased if len(erased) else None)
        residual = packed.multiply(self.problem.observables, errors) ^ answer.flips
        return Batch(shots, residual, answer.discard, answer.failed, weights)

    def decode_events(self, rows: Packed, detectors: int, shots: int) -> Batch:
        """What is left of shots of the network's circuit after all steps of decoding.

        Args:
            rows: Packed: a row for each detector, then one for each observable.
            detectors: How many of the rows are detectors.
        """
        assert isinstance(self._decoder, NetworkDecoder)
        with self._timed(shots):
            answer = self._decoder.follow(rows.copy(), detectors)
        return Batch(shots, answer.flips, answer.discard, answer.failed)

    def count(self, batches: Iterable[Batch]) -> Tally:
        """The counts of decoded shots, in the form that an `Estimate` reads."""
        network, total = self.job.network, Tally()
        for batch in batches:
            if network is None:
                total.add(batch.by_class())
            else:
                total.add(batch.by_copy_and_party(network.copies, network.parties))
        return total
