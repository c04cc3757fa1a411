"""Decodes a whole network, one step after another."""

from __future__ import annotations

import numpy as np

from distill_core.algebra import packed
from distill_core.algebra.packed import Packed
from distill_core.decoding.compiled import CompiledDecoder, Prediction
from distill_core.decoding.named import NamedDecoder, named
from distill_core.errors import PluginError
from distill_core.model.decoder import Decoder
from distill_core.model.network import Network, Step
from distill_core.model.problem import Problem

_BATCH_WORDS = 256  # a batch of this many words spreads the cost of a call well enough


def _in_groups(steps: list[Step]) -> list[list[Step]]:
    """Runs of steps that are decoded alike, and of which none reads what an earlier one flips."""
    groups: list[list[Step]] = []
    flipped: set[int] = set()
    previous = None
    for step in steps:
        kind = (step.problem, id(step.decoder), step.is_judging, id(step.fallback))
        if kind != previous or not flipped.isdisjoint([*step.detectors, *step.heralds]):
            groups.append([])
            flipped.clear()
        groups[-1].append(step)
        flipped.update(step.targets)
        previous = kind
    return groups


class NetworkDecoder:
    """A decoder compiled for every step of a network. Steps with one problem share it.

    Args:
        decoder: The run's decoder, which takes every step that names none of its own.
    """

    def __init__(self, decoder: NamedDecoder, network: Network) -> None:
        self._decoder, self._network = decoder, network
        self._groups = _in_groups(network.steps)
        self._compiled: dict[tuple[int, Problem], CompiledDecoder] = {}
        for step in network.steps:
            for each in filter(None, (step.decoder or decoder, step.fallback)):
                if (key := (id(each), step.problem)) not in self._compiled:
                    self._compiled[key] = named(each).compile(step.problem)

    def predict(self, syndromes: Packed, erased: Packed | None = None) -> Prediction:
        """Decode shots of the network's own `problem`.

        Args:
            syndromes: A row for each detector.
            erased: A row for each of the problem's flags, if it has any.
        """
        network = self._network
        assert network.problem is not None
        observables = network.problem.observables.shape[0]
        rows = np.vstack([syndromes, np.zeros((observables, syndromes.shape[1]), np.uint64)])
        if erased is not None:
            heralds = np.array(network.heralds)
            rows[heralds[heralds >= 0]] = erased[heralds >= 0]
        return self.follow(rows, len(syndromes))

    def follow(self, rows: Packed, detectors: int) -> Prediction:
        """Apply each step's correction, and return what is left of the observables.

        Args:
            rows: The circuit's detectors, then its observables. They may be overwritten.
            detectors: How many of the rows are detectors.
        """
        observables, words = slice(detectors, len(rows)), rows.shape[1]
        if self._network.scratch:
            rows = np.vstack([rows, np.zeros((self._network.scratch, words), np.uint64)])
        discard, lost = np.zeros((2, words), np.uint64)
        invalid = np.zeros_like(rows)
        for group in self._groups:
            size = max(1, _BATCH_WORDS // max(1, words))
            for first in range(0, len(group), size):
                steps = group[first : first + size]
                syndromes = np.hstack([rows[step.detectors] for step in steps])
                answer = self._decode(steps, syndromes, rows, discard)
                known = np.vstack([answer.flips, syndromes])
                for index, step in enumerate(steps):
                    own = slice(index * words, (index + 1) * words)
                    needed = np.ascontiguousarray(known[: step.effects.shape[1], own])
                    rows[step.targets] ^= packed.multiply(step.effects, needed)
                    discard |= answer.discard[own]
                    if (failed := answer.failed[own]).any():
                        lost |= failed
                        invalid[step.targets] |= failed
        return Prediction(rows[observables] | invalid[observables], discard, lost)

    def _decode(
        self, steps: list[Step], syndromes: Packed, rows: Packed, discard: Packed
    ) -> Prediction:
        """The answer for steps of one kind, with their shots side by side."""
        step, erased = steps[0], None
        if step.problem.has_erasure:
            erased = np.hstack(
                [rows[each.heralds] * (np.array(each.heralds) >= 0)[:, None] for each in steps]
            )
        if step.is_judging:
            # Discarded shots do not count, and quiet ones cost the decoder least.
            return self._judge(step, syndromes & ~np.tile(discard, len(steps)), erased)
        return self._predict(step.decoder or self._decoder, step, syndromes, erased)

    def _predict(
        self, decoder: Decoder, step: Step, syndromes: Packed, erased: Packed | None
    ) -> Prediction:
        compiled = self._compiled[id(decoder), step.problem]
        return compiled.predict(syndromes, erased if compiled.problem.has_erasure else None)

    def _judge(self, step: Step, syndromes: Packed, erased: Packed | None) -> Prediction:
        """The answer of a step that may not discard."""
        decoder = step.decoder or self._decoder
        answer = self._predict(decoder, step, syndromes, erased)
        if step.fallback is None:
            if answer.discard.any():
                raise PluginError(
                    f"{named(decoder).owner} discards shots, so it must set `discards = True`: "
                    "with noisy gates it is then asked on the real rounds alone"
                )
            return answer
        declined = answer.discard | answer.failed
        second = self._predict(step.fallback, step, syndromes & declined, erased)
        flips: Packed = np.bitwise_or(answer.flips & ~declined, second.flips & declined)
        return Prediction(flips, np.zeros_like(declined), second.failed & declined)
