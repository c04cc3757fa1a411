"""What one block of a level does to its pairs, summed over all errors and faults."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from distill_core import Code, Interval, LogicalChannel, NamedDecoder, Problem, compile_decoder
from distill_core.algebra import Bits, pack, unpack, unpack_rows
from distill_core.sampling import around
from distill_machine import Effect
from distill_purify import enumerator, tables
from distill_purify.circuit import LevelCircuit
from distill_purify.devices import Devices
from distill_purify.paulis import Floats
from distill_purify.tables import Masks

MAX_ENTRIES = 1 << 20  # of the table of syndromes and single outputs
MAX_LISTED = 6  # outputs whose joint errors are listed
_LISTED_TABLE_BITS = 22
_LABEL_BITS = 8  # the least with which the classes of a larger block are told apart
_LABEL_TABLE_BITS = 18  # a table this small is filled up with more bits of label


class Block(NamedTuple):
    """The errors on all k outputs of a block that is kept.

    Attributes:
        rate: The chance of any.
        channel: Their classes, or None if they are too many to list.
    """

    rate: Interval
    channel: LogicalChannel | None


class Corrections(NamedTuple):
    """A decoder's lookup table: an entry for each pattern of outcomes, from the pattern 0 on.

    Attributes:
        flips: Shape (patterns, 2k): the correction of the outputs.
        kept: Whether the block is kept.
        failed: Whether no correction was found, which counts as an error on every output.
    """

    flips: Bits
    kept: Bits
    failed: Bits


def is_small(code: Code) -> bool:
    """Whether a level of this code can be summed exactly."""
    return code.k << (code.n - code.k + 2) <= MAX_ENTRIES


def _bits(count: int) -> Bits:
    """Every pattern of so many bits, the lowest bit first."""
    return (np.arange(1 << count)[:, None] >> np.arange(count) & 1).astype(np.uint8)


class _SyndromeTables:
    """Tables of the outcomes, in the low bits, and of a linear label of the outputs' class.

    Args:
        labels: Shape (2k, rows): what each bit of the class adds to the label, in each row.
        bits: The size of a label.
    """

    def __init__(self, circuit: LevelCircuit, labels: Masks, bits: int) -> None:
        self._circuit, self._labels, self._bits = circuit, labels, bits
        self._checks = len(circuit.measured)
        outcomes = np.repeat(1 << np.arange(self._checks)[:, None], labels.shape[1], axis=1)
        self._masks = np.vstack([outcomes, labels << self._checks])
        self._inputs = [self._masks_of(effects) for effects in circuit.input_effects]
        self._faults = lru_cache(2)(self._table_of_faults)

    def _masks_of(self, effects: Bits) -> Masks:
        masks: Masks = np.bitwise_xor.reduce(effects[:, :, None] * self._masks, axis=1)
        return masks

    def _table_of_faults(self, devices: Devices) -> Floats:
        table = tables.certain(self._labels.shape[1], self._checks + self._bits)
        if not devices.has_gate_noise and devices.memory_time == math.inf:
            return table
        for effects, wait in self._circuit.faults(devices):
            masks = self._masks_of(effects)
            if wait is None:
                table = tables.after_gate(table, devices.gate_at_both_ends, masks)
            else:
                table = tables.after_pauli(table, wait, *masks)
        for mask in self._masks[: self._checks]:
            table = tables.after_flip(table, devices.measure_at_both_ends, mask)
        return table

    def effects(
        self, letters: Sequence[int], devices: Devices, corrections: Corrections | None
    ) -> list[Effect]:
        """Each row as the clock takes it, which has the label below the outcomes.

        Args:
            letters: What an input's X and Z have become when the circuit starts.
        """
        masks = np.array([[(0, x, z, x ^ z)[each] for each in letters] for x, z in self._inputs])
        maps = masks >> self._checks | (masks & (1 << self._checks) - 1) << self._bits
        rows = self._faults(devices).reshape(maps.shape[2], 1 << self._bits, -1)
        undone = [None] * len(rows)
        if corrections is not None:
            undone = np.where(corrections.kept, self._shifts(corrections), -1).tolist()
        return [
            Effect(maps[:, :, row].tolist(), table.T.ravel(), undone[row])
            for row, table in enumerate(rows)
        ]

    def _shifts(self, corrections: Corrections) -> Masks:
        """Shape (rows, outcomes): what the correction adds to the label."""
        shifts = np.zeros((self._labels.shape[1], len(corrections.kept)), np.int64)
        for flips, label in zip(corrections.flips.T, self._labels, strict=True):
            shifts ^= label[:, None] * flips
        return shifts

    def kept(
        self, inputs: Sequence[Floats], devices: Devices, corrections: Corrections | None
    ) -> tuple[Floats, float]:
        """The chance of being kept with each label, in a random row; and with a failed decoder."""
        table = self._faults(devices)
        for channel, masks in zip(inputs, self._inputs, strict=True):
            table = tables.after_pauli(table, channel, *masks)
        table = table.reshape(len(table), 1 << self._bits, -1)
        if corrections is None:
            return table[:, :, 0].mean(axis=0), 0.0
        before = np.arange(1 << self._bits)[:, None] ^ self._shifts(corrections)[:, None]
        corrected = np.take_along_axis(table, before, axis=1).mean(axis=0)
        failed = corrections.kept & corrections.failed
        return corrected @ (corrections.kept ^ failed), float(corrected.sum(axis=0) @ failed)


class ExactSums:
    """The exact sums for one code. Each table is made when it is first needed."""

    def __init__(self, code: Code) -> None:
        self._code = code

    @cached_property
    def circuit(self) -> LevelCircuit:
        return LevelCircuit(self._code)

    @cached_property
    def _enumerator(self) -> enumerator.Enumerator:
        return enumerator.Enumerator(self._code)

    @cached_property
    def _each_output(self) -> _SyndromeTables:
        own = np.eye(self._code.k, dtype=np.int64)
        return _SyndromeTables(self.circuit, np.vstack([own, 2 * own]), 2)

    @property
    def _is_listed(self) -> bool:
        return self._code.k <= MAX_LISTED and self._code.n + self._code.k <= _LISTED_TABLE_BITS

    @cached_property
    def _label_bits(self) -> int:
        k, checks = self._code.k, self._code.n - self._code.k
        if self._is_listed:
            return 2 * k
        return min(2 * k, max(_LABEL_BITS, _LABEL_TABLE_BITS - checks))

    @cached_property
    def _all_outputs(self) -> _SyndromeTables:
        size, bits = 2 * self._code.k, self._label_bits
        labels = 1 << np.arange(size)
        if bits < size:
            labels = np.random.default_rng(0).integers(1 << bits, size=size)
        return _SyndromeTables(self.circuit, labels[:, None], bits)

    def _is_polynomial(
        self, inputs: Sequence[Floats], devices: Devices, corrections: Corrections | None
    ) -> bool:
        is_ideal = not devices.has_gate_noise and devices.memory_time == math.inf
        if not is_ideal or corrections is not None or len(inputs) > enumerator.MAX_QUBITS:
            return False
        return bool((np.array(inputs) == inputs[0]).all())

    def corrections(self, decoder: NamedDecoder, problem: Problem) -> Corrections:
        """Decode every pattern of outcomes once."""
        patterns = _bits(len(self.circuit.measured))
        syndromes, classes = self.circuit.syndromes_and_classes(patterns, problem)
        answer = compile_decoder(decoder, problem).predict(pack(syndromes), None)
        discarded, failed = unpack_rows(np.stack([answer.discard, answer.failed]), len(patterns))
        return Corrections(unpack(answer.flips, len(patterns)) ^ classes, discarded ^ 1, failed)

    def one_output(
        self, inputs: Sequence[Floats], devices: Devices, corrections: Corrections | None
    ) -> Floats:
        """The chance that the block is kept with each error on an output chosen at random."""
        if self._is_polynomial(inputs, devices, corrections):
            return self._enumerator(inputs[0])[0]
        chances, failed = self._each_output.kept(inputs, devices, corrections)
        chances[1:] += failed / 3
        return chances

    def effects(
        self, letters: Sequence[int], devices: Devices, corrections: Corrections | None
    ) -> list[Effect]:
        """What the block does to each output, for the clock."""
        return self._each_output.effects(letters, devices, corrections)

    def block(
        self, inputs: Sequence[Floats], devices: Devices, corrections: Corrections | None
    ) -> Block:
        """The errors on all outputs together, if the block is kept."""
        k, bits = self._code.k, self._label_bits
        if not self._is_listed and self._is_polynomial(inputs, devices, corrections):
            chances, harmful = self._enumerator(inputs[0])
            return Block(Interval.exact(min(1.0, harmful / float(chances.sum()))), None)
        chances, failed = self._all_outputs.kept(inputs, devices, corrections)
        kept = float(chances.sum()) + failed
        if self._is_listed:
            channel = LogicalChannel.of(_bits(bits), chances / kept, failed / kept)
            return Block(Interval.exact(channel.rate), channel)
        seen = (float(chances[1:].sum()) + failed) / kept
        # A random label hides each class with this chance. By Markov's inequality, it hides over
        # 20 times that share of the errors for one choice of labels in 20 at most.
        hidden = 0.0 if bits == 2 * k else 2.0**-bits
        return Block(around(seen / (1 - hidden), seen, seen / (1 - 20 * hidden)), None)


@lru_cache(256)
def _sums_for_checks(checks: bytes, n: int) -> ExactSums:
    return ExactSums(Code(np.frombuffer(checks, np.uint8).reshape(-1, 2 * n)))


def sums_for(code: Code) -> ExactSums:
    """One for all codes with the same checks, so that chains and runs share their tables."""
    return _sums_for_checks(code.checks.tobytes(), code.n)
