"""Reads back what stages wrote, since a user's stage may write anything that Stim takes."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import stim

from distill_core.errors import InputError
from distill_core.protocol.draft import Draft


class Passage(NamedTuple):
    """The part of a draft that one stage wrote.

    Attributes:
        stage: The stage's name.
        lines: Its positions in `Draft.lines`.
        is_standard: Whether the stage is one of the core's, with a perfect readout.
    """

    stage: str
    lines: range
    is_standard: bool


class Instruction(NamedTuple):
    """One instruction of a draft.

    Attributes:
        operation: The instruction, as Stim reads it.
        passage: Who wrote it.
        line: Its position in `Draft.lines`.
        part: Its position within that entry, which may hold several lines of text.
        records: How many measurement records come before it.
    """

    operation: stim.CircuitInstruction
    passage: Passage
    line: int
    part: int
    records: int


def instructions_of(draft: Draft, passages: list[Passage]) -> list[Instruction]:
    """Every instruction of a draft, in order. Refuses text that the draft cannot keep count of."""
    instructions = []
    records = detectors = 0
    for passage in passages:
        for line, part, operation in _operations(draft, passage):
            instructions.append(Instruction(operation, passage, line, part, records))
            records += operation.num_measurements
            detectors += operation.name == "DETECTOR"
    if (records, detectors) != (draft.records, len(draft.detectors)):
        raise InputError(
            "a stage wrote a measurement or a detector that the draft did not count; "
            "add them with draft.measure and draft.detect"
        )
    return instructions


def _operations(
    draft: Draft, passage: Passage
) -> Iterator[tuple[int, int, stim.CircuitInstruction]]:
    for line in passage.lines:
        for part, text in enumerate(str(draft.lines[line]).split("\n")):
            if text.lstrip().upper().startswith("REPEAT"):
                raise InputError(f"the stage {passage.stage} wrote a REPEAT block; write it out")
            try:
                circuit = stim.Circuit(text)
            except (ValueError, IndexError) as error:
                cause = str(error).partition("\n")[0]
                raise InputError(
                    f"the stage {passage.stage} wrote {text[:60]!r}, which Stim refuses: {cause}"
                ) from None
            if len(circuit):
                yield line, part, circuit[0]
