"""Between matrices of faults and Stim's detector error models."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import stim

from distill_core.model.channel import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix


class Symptom(NamedTuple):
    """The detectors and the observables that an error flips."""

    detectors: frozenset[int]
    observables: frozenset[int]

    def times(self, other: Symptom) -> Symptom:
        """What both errors together flip."""
        return Symptom(self.detectors ^ other.detectors, self.observables ^ other.observables)


Parts = tuple[Symptom, ...]


def _total(parts: Parts) -> Symptom:
    total, *others = parts
    for part in others:
        total = total.times(part)
    return total


def _visible_parts(parts: Parts) -> Parts:
    """Each part with a detector, as matching needs. The first takes on those that have none."""
    visible = [part for part in parts if part.detectors]
    if not visible or not _total(parts).detectors:
        return ()
    for part in parts:
        if not part.detectors:
            visible[0] = visible[0].times(part)
    return tuple(visible)


def _likeliest(weighted: Iterable[tuple[float, Symptom]]) -> dict[frozenset[int], Symptom]:
    """For each set of detectors, the symptom with the greatest total probability."""
    totals: dict[Symptom, float] = defaultdict(float)
    for chance, symptom in weighted:
        totals[symptom] += chance
    best: dict[frozenset[int], Symptom] = {}
    for symptom, total in totals.items():
        # Rounding differs between machines, so near ties go to the first.
        if total > totals[best.setdefault(symptom.detectors, symptom)] * (1 + 1e-12):
            best[symptom.detectors] = symptom
    return best


def unambiguous(errors: Iterable[tuple[float, Parts]]) -> Iterator[tuple[float, Parts]]:
    """The errors, changed so that equal detectors always come with equal observables.

    PyMatching and ldpc merge errors with equal detectors and keep the observables of an arbitrary
    one. So each part, and then each whole error, takes those of the likeliest that looks like it.
    Errors that no detector sees are left out, since no decoder can act on them.

    Args:
        errors: Each one's probability, and the parts that it is made of.
    """
    seen = [(chance, visible) for chance, parts in errors if (visible := _visible_parts(parts))]
    best = _likeliest((chance, part) for chance, parts in seen for part in parts)
    seen = [(chance, tuple(best[part.detectors] for part in parts)) for chance, parts in seen]
    totals = [_total(parts) for _, parts in seen]
    best = _likeliest((chance, total) for (chance, _), total in zip(seen, totals, strict=True))
    spelling = {total: parts for (_, parts), total in zip(seen, totals, strict=True)}
    for (chance, parts), total in zip(seen, totals, strict=True):
        winner = best[total.detectors]
        yield chance, parts if total == winner else spelling[winner]


def to_stim(
    errors: Iterable[tuple[float, Parts]], detectors: int, observables: int
) -> stim.DetectorErrorModel:
    """A detector error model, with `^` between the parts of an error."""
    spelt: dict[Symptom, str] = {}

    def spell(part: Symptom) -> str:
        if part not in spelt:
            targets = [f"D{row}" for row in sorted(part.detectors)]
            spelt[part] = " ".join(targets + [f"L{row}" for row in sorted(part.observables)])
        return spelt[part]

    lines = [f"error({chance!r}) {' ^ '.join(map(spell, parts))}" for chance, parts in errors]
    lines += [f"detector D{row}" for row in range(detectors)]
    lines += [f"logical_observable L{row}" for row in range(observables)]
    return stim.DetectorErrorModel("\n".join(lines))


def faults_of(circuit: stim.Circuit) -> tuple[csr_matrix, Floats]:
    """What each independent fault flips, detectors and then observables, and its probability."""
    from scipy.sparse import csr_matrix

    model = circuit.detector_error_model(approximate_disjoint_errors=True, flatten_loops=True)
    # There can be millions, so NumPy reads the text. NaN marks a chance, and inf an observable.
    text = " ".join(re.findall(r"^error(.*)", str(model.without_tags()), re.MULTILINE))
    text = text.replace("(", "nan ").replace(")", "").replace("D", "").replace("L", "inf ")
    numbers = np.fromstring(text, sep=" ")
    is_chance, is_observable = np.roll(np.isnan(numbers), 1), np.roll(np.isinf(numbers), 1)
    is_target = np.isfinite(numbers) & ~is_chance
    targets = (numbers + circuit.num_detectors * is_observable)[is_target].astype(np.int32)
    ends = np.append(np.cumsum(is_target)[is_chance], len(targets))
    shape = (len(ends) - 1, circuit.num_detectors + circuit.num_observables)
    return csr_matrix((np.ones(len(targets), np.uint8), targets, ends), shape), numbers[is_chance]


def loss_flags(circuit: stim.Circuit) -> dict[int, float]:
    """The detectors that each flag one `HERALDED_ERASE` alone, and how often they are raised."""
    rates: dict[int, float] = {}
    flags: dict[int, float] = {}
    records = detectors = 0
    for instruction in circuit.flattened():
        if instruction.name == "HERALDED_ERASE":
            made = range(records, records + instruction.num_measurements)
            rates |= dict.fromkeys(made, instruction.gate_args_copy()[0])
        elif instruction.name == "DETECTOR":
            targets: Sequence[stim.GateTarget] = instruction.targets_copy()
            if len(targets) == 1 and (rate := rates.pop(records + targets[0].value, 0)):
                flags[detectors] = rate
            detectors += 1
        records += instruction.num_measurements
    return flags
