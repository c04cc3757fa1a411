"""A recipe as a tree. A plan is the steps that turn one raw pair into a GHZ state.

Steps name nodes only by their positions in the state that they give, so one plan serves all nodes
that are linked alike.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

Nodes = tuple[int, ...]
HUB_NODE = 0  # a hub that is no party


@dataclass(frozen=True)
class Turn:
    """One-qubit gates on a pair, which turn its errors X, Y and Z into those of `images`."""

    images: str


@dataclass(frozen=True, eq=False)
class Check:
    """Spends a GHZ state on measuring the stabilizer with the Paulis `letters` at `at`.

    Attributes:
        rechecks: What is done to the ancilla after it has touched the state, and before it is
            measured. One check of ZZ is double selection.
    """

    at: Nodes
    letters: str
    ancilla: Plan
    rechecks: Plan = ()


@dataclass(frozen=True, eq=False)
class Witnessed:
    """Checks of a pair whose ancillas all touch one more pair, the witness, which is measured last.

    One witness rechecks several ancillas, and can be rechecked itself with no further qubit.

    Attributes:
        letters: For each ancilla, the Pauli that it measures on the pair, and that on the witness.
        ancilla: The plan of each ancilla, and of the witness.
        rechecks: What is done to the witness before it is measured.
    """

    letters: tuple[str, ...]
    ancilla: Plan
    rechecks: Plan = ()


@dataclass(frozen=True, eq=False)
class Fuse:
    """Makes a second state, and joins it to the first at the one position that they share."""

    first_at: Nodes
    second_at: Nodes
    second: Plan


@dataclass(frozen=True)
class Release:
    """The hub measures its qubit of a state that it shares with the positions `at`."""

    at: Nodes


RecipeStep = Turn | Check | Witnessed | Fuse | Release
Plan = tuple[RecipeStep, ...]


def pick(nodes: Nodes, positions: Nodes) -> Nodes:
    return tuple(nodes[position] for position in positions)


def nodes_before(step: RecipeStep, nodes: Nodes) -> Nodes:
    """The nodes of the state to which a step is done, from those of the state that it gives."""
    if isinstance(step, Fuse):
        return pick(nodes, step.first_at)
    return (HUB_NODE, *pick(nodes, step.at)) if isinstance(step, Release) else nodes


def shortened(plan: Plan) -> Iterator[Plan]:
    """Each plan that has one check or one turn less, at any depth."""
    for index, step in enumerate(plan):
        before, after = plan[:index], plan[index + 1 :]
        if isinstance(step, Turn | Check | Witnessed):
            yield before + after
        if isinstance(step, Witnessed) and len(step.letters) > 1:
            for letters in combinations(step.letters, len(step.letters) - 1):
                yield (*before, replace(step, letters=letters), *after)
        for part in ("ancilla", "rechecks", "second"):
            for shorter in shortened(getattr(step, part, ())):
                yield (*before, replace(step, **{part: shorter}), *after)  # type: ignore[arg-type]
