"""From a detector error model to a `Problem`, with its X and Z sectors found from the errors alone.

An error is split into one column for each sector that sees it. Whatever the sectors are, the
problem has exactly the model's errors, so a poor split costs speed or accuracy but is never wrong.
For matching, the columns can instead be the parts that the model itself marks with `^`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations, permutations
from statistics import fmean
from typing import TYPE_CHECKING

import numpy as np
import stim

from distill_core import Problem

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

Detectors = tuple[int, ...]
Effect = tuple[Detectors, int]  # and a bit for each observable that is flipped
Parts = tuple[Effect, ...]

_NOTHING: Effect = ((), 0)
_MOST_PIECES = 6  # of one error, beyond which its splits are too many to try


def _effect(text: str) -> Effect:
    """What targets such as `D0 D1 L0` flip together."""
    targets = text.split()
    detectors = [int(target[1:]) for target in targets if target[0] == "D"]
    if len(set(detectors)) < len(detectors):  # the parts of a decomposed error can overlap
        detectors = [each for each, times in Counter(detectors).items() if times % 2]
    observables = 0
    for target in targets:
        if target[0] == "L":
            observables ^= 1 << int(target[1:])
    return tuple(sorted(detectors)), observables


def _errors(dem: stim.DetectorErrorModel, *, as_decomposed: bool) -> dict[Parts, float]:
    """The chance of each distinct error. Text is several times faster to read than objects."""
    chances: dict[Parts, float] = {}
    for line in str(dem.without_tags().flattened()).split("\n"):
        if not line.startswith("error"):
            continue
        head, _, targets = line.partition(" ")
        effects: set[Effect] = set()
        for part in targets.split("^") if as_decomposed else [targets]:
            effects ^= {_effect(part)}
        chance, parts = float(head[len("error(") : -1]), tuple(sorted(effects - {_NOTHING}))
        if chance > 0 and parts:
            chances[parts] = chance + chances.get(parts, 0) * (1 - 2 * chance)
    return chances


class _Sectors:
    """Groups of detectors, such that most errors that span two are products of lighter errors.

    Args:
        errors: The chance of each effect.
        count: The number of detectors.
    """

    def __init__(self, errors: dict[Effect, float], count: int) -> None:
        self._group = list(range(count))
        self._members = [[detector] for detector in range(count)]
        self._known: dict[Detectors, list[int]] = defaultdict(list)
        likeliest_first = sorted(errors, key=errors.__getitem__, reverse=True)
        for detectors, observables in likeliest_first:
            self._known[detectors].append(observables)
        # An error that is no product of two others is all X or all Z.
        for detectors, observables in sorted(likeliest_first, key=lambda effect: len(effect[0])):
            pieces = self._pieces(detectors)
            if len(pieces) > 1 and not self._is_product(pieces, observables):
                self._join(detectors)
        self._merge_fragments(list(self._known))

    def _pieces(self, detectors: Detectors) -> list[Detectors]:
        by_group: dict[int, Detectors] = {}
        for detector in detectors:
            group = self._group[detector]
            by_group[group] = (*by_group.get(group, ()), detector)
        return list(by_group.values())

    def _observables_of_first(
        self, first: Detectors, second: Detectors, observables: int
    ) -> int | None:
        """The observables of a known error on `first` that a known one on `second` completes."""
        others = self._known.get(second, ())
        return next(
            (own for own in self._known.get(first, ()) if own ^ observables in others), None
        )

    def _is_product(self, pieces: list[Detectors], observables: int) -> bool:
        if len(pieces) == 2:
            return self._observables_of_first(pieces[0], pieces[1], observables) is not None
        if len(pieces) > _MOST_PIECES:
            return False
        for size in range(1, len(pieces) // 2 + 1):
            for chosen in combinations(pieces, size):
                first = sorted(detector for piece in chosen for detector in piece)
                second = sorted(set().union(*pieces).difference(first))
                if self._observables_of_first(tuple(first), tuple(second), observables) is not None:
                    return True
        return False

    def _join(self, detectors: Iterable[int]) -> None:
        groups = {self._group[detector] for detector in detectors}
        largest = max(groups, key=lambda group: len(self._members[group]))
        for group in groups - {largest}:
            for detector in self._members[group]:
                self._group[detector] = largest
            self._members[largest] += self._members[group]
            self._members[group] = []

    def _fragments(self, spanning: list[list[Detectors]]) -> set[int]:
        """The smallest groups of those that cannot be one of just two sectors."""
        spans = {frozenset(self._group[piece[0]] for piece in pieces) for pieces in spanning}
        uses = Counter(group for span in spans for group in span)
        sizes = {group: len(self._members[group]) for group in uses}
        found = {
            min(sorted(span), key=sizes.__getitem__)
            for span in spans
            if len(span) > 2 or any(uses[group] > 1 for group in span)
        }
        # Larger ones wait: they may prove to be whole sectors once the rest are merged.
        smallest = min((sizes[group] for group in found), default=0)
        return {group for group in found if sizes[group] < 2 * smallest}

    def _merge_fragments(self, errors: list[Detectors]) -> None:
        """Join groups until each shares errors with one other at most.

        Beside a boundary, errors of one sector are products too, which leaves it in fragments.
        Two groups are of one sector if what they see together also occurs by itself, and
        recurs with different partners.
        """
        while True:
            spanning = [pieces for error in errors if len(pieces := self._pieces(error)) > 1]
            fragments = self._fragments(spanning)
            if not fragments:
                return
            # What a fragment and another group see together, in each error that spans both.
            unions: dict[tuple[int, int], list[Detectors]] = defaultdict(list)
            for pieces in spanning:
                for own, other in permutations(pieces, 2):
                    if (group := self._group[own[0]]) in fragments:
                        unions[group, self._group[other[0]]].append(tuple(sorted(own + other)))
            best: dict[int, tuple[float, float, Detectors]] = {}
            for (group, _), seen in unions.items():
                known = fmean(each in self._known for each in seen)
                evidence = (known, len(seen) / len(set(seen)), seen[0])
                best[group] = max(best.get(group, evidence), evidence)
            for *_, detectors in best.values():
                self._join(detectors)

    def split(self, effect: Effect) -> list[Effect]:
        """An error's one or two columns."""
        detectors, observables = effect
        pieces = self._pieces(detectors)
        if len(pieces) < 2:
            return [effect]
        first, second = pieces
        own = self._observables_of_first(first, second, observables)
        if own is None:
            guesses = [*self._known.get(first, ())]
            guesses += [observables ^ other for other in self._known.get(second, ())]
            own = guesses[0] if guesses else observables
        return [(first, own), (second, observables ^ own)]


def _matrix(rows: Sequence[Sequence[int]], width: int) -> "csr_matrix":
    from scipy.sparse import csr_matrix

    indices = np.array([column for row in rows for column in row], np.int32)
    ends = np.cumsum([0, *map(len, rows)])
    return csr_matrix((np.ones(len(indices), np.uint8), indices, ends), (len(rows), width))


def problem_of(dem: stim.DetectorErrorModel, *, as_decomposed: bool = False) -> Problem:
    """The problem of a detector error model.

    Args:
        dem: It may have REPEAT blocks. A decomposition that it suggests with `^` is not needed.
        as_decomposed: Whether to take that decomposition, and look for no sectors.
    """
    errors = _errors(dem, as_decomposed=as_decomposed)
    splits: Iterable[Sequence[Effect]] = errors
    if not as_decomposed:
        effects = {effect: chance for (effect,), chance in errors.items()}
        splits = map(_Sectors(effects, dem.num_detectors).split, effects)
    columns: dict[Effect, int] = {}
    faults = [[columns.setdefault(part, len(columns)) for part in parts] for parts in splits]
    flipped = [[k for k in range(bits.bit_length()) if bits >> k & 1] for _, bits in columns]
    return Problem(
        _matrix([detectors for detectors, _ in columns], dem.num_detectors).T.tocsr(),
        _matrix(flipped, dem.num_observables).T.tocsr(),
        faults=_matrix(faults, len(columns)),
        fault_probabilities=np.array(list(errors.values()), float),
    )
