"""Who decodes which layers when the gates are noisy.

With local decoding, the hub commits only what all parties must agree on: the faults that flip a
relation. A relay commits those up to its own first round. Each sends the rest of its record on.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import zip_longest

from scipy.sparse import eye, vstack

from distill_circuit.layout import DetectorLayout, RelationGroup
from distill_circuit.matrices import zeros
from distill_circuit.voting import ScratchRows, majority_step, voting_steps
from distill_circuit.windows import Window, Windows
from distill_core import Noise, Step

# What the hub gives at once to a decoder other than matching, whose time grows faster than its
# problem: a few blocks whatever their size, and more if the window stays small.
_FEW_BLOCKS = 4
MOST_BLOCKS_AT_ONCE = 16
_MOST_CHECKS_AT_ONCE = 17_000
SECTORS_APART = (
    "With this many parties the hub decodes X and Z errors apart, to keep its time linear. A "
    "decoder that uses their correlation, as bp4 does, can then fail many times as often."
)


@dataclass(frozen=True)
class Stations:
    """Plans the windows of a network.

    Attributes:
        scratch: Rows for results that are revised later.
        distance: The code's distance: the rounds that it takes to be sure of an outcome.
        needs_graph: Whether the decoder needs each error in two checks at most.
        discards: Whether the decoder may discard.
        passes_record: Whether a station leaves its later rounds to the next one. If not, the
            windows are half as long, and the code's distance is lost.
    """

    windows: Windows
    scratch: ScratchRows
    distance: int
    needs_graph: bool
    discards: bool
    passes_record: bool = True

    @property
    def _layout(self) -> DetectorLayout:
        return self.windows.layout

    def local(self) -> list[Step]:
        """The hub's steps, and then those of each block on its way."""
        committed, last = self._span_of(0)
        steps = self._votes(is_local=True)
        if self._layout.relations or committed:
            for window in self._across_blocks(committed, last):
                steps += self._of_hub(window)
        routes = [self._along_route(party, committed + 1) for party in self._layout.parties]
        # Equal steps of different parties can be decoded in one batch if they come together.
        for each_partys in zip_longest(*routes):
            windows = [window for window in each_partys if window is not None]
            steps += [step for w in windows if w.last == -1 for step in self._postselection(w)]
            steps += [step for window in windows for step in self.windows.steps(window)]
        return steps

    def joint(self) -> list[Step]:
        """Steps that see every outcome."""
        windows = list(self._across_blocks(None, -1))
        # No postselection may rest on a decision that has seen the judging round.
        postselected = windows if len(windows) == 1 else self._each_alone(windows)
        steps = [step for window in postselected for step in self._postselection(window)]
        steps += self._votes(is_local=False)
        return steps + [step for window in windows for step in self.windows.steps(window)]

    def splits_hub(self, *, is_local: bool) -> bool:
        """Whether the relations are decoded group by group, and not all at once."""
        layout = self._layout
        if self.needs_graph:
            uses = Counter(
                (group.sector, party) for group in layout.groups for party in group.parties
            )
            return max(uses.values(), default=0) > 1
        blocks = len(layout.parties)
        checks = blocks * len(layout.code.checks) * (self._span_of(0)[1] + 1)
        is_large = blocks > MOST_BLOCKS_AT_ONCE or checks > _MOST_CHECKS_AT_ONCE
        return is_local and layout.is_css and blocks > _FEW_BLOCKS and is_large

    def _votes(self, *, is_local: bool) -> list[Step]:
        # A discarding decoder must see the errors that a vote would take away.
        if self.discards or not self.splits_hub(is_local=is_local):
            return []

        def cast_votes(group: RelationGroup, rows: list[int]) -> list[Step]:
            window = self._of_group(group, group.parties, 0, self._span_of(0)[1])
            return self.windows.steps(replace(window, votes=rows))

        return voting_steps(
            self._layout, self.scratch, cast_votes, least=self.windows.operations.worst_rate
        )

    def _span_of(self, station: int) -> tuple[int, int]:
        """The last layer that the hub or a relay commits, and the last that it looks at."""
        rounds = self.windows.rounds
        first = station * rounds
        if not self.passes_record:
            return first + rounds - 1, first + rounds - 1
        # Decoders other than matching slow down on long windows. To assign a wrong first outcome to
        # the wrong block still takes as many faults as there are layers.
        depth = self.distance if self.needs_graph or station else (self.distance + 3) // 2
        return first, first + min(rounds, depth) - 1

    def _across_blocks(self, committed: int | None, last: int) -> Iterator[Window]:
        """Windows from layer 0 on: one for everything, or else one for each group."""
        layout = self._layout
        if not self.splits_hub(is_local=committed is not None):
            parties = tuple(layout.parties)
            yield Window(parties, 0, committed, last, layout.relations, sources=layout.sources)
            return
        waiting = [set(layout.parties), set(layout.parties)]
        for group in layout.groups:
            parties = tuple(party for party in group.parties if party in waiting[group.sector])
            waiting[group.sector].difference_update(parties)
            yield self._of_group(group, parties, committed, last)
        if committed != 0:
            for sector, parties_left in enumerate(waiting):
                for party in sorted(parties_left):
                    yield Window((party,), 0, committed, last, sector=sector)

    def _of_group(
        self, group: RelationGroup, parties: tuple[int, ...], committed: int | None, last: int
    ) -> Window:
        # A group cannot tell whose source error it sees. On the pivot it reaches no other group.
        source = reduce(Noise.then, (self._layout.sources[party] for party in group.parties))
        sources = [source] + [Noise()] * (len(parties) - 1)
        follows = len(parties) < len(group.parties)
        return Window(parties, 0, committed, last, group.detectors, group.sector, sources, follows)

    def _each_alone(self, windows: list[Window]) -> list[Window]:
        """Windows of groups with all their blocks, so that none needs another's answer."""
        groups = [self._of_group(group, group.parties, None, -1) for group in self._layout.groups]
        return groups + [window for window in windows if not window.relations]

    def _of_hub(self, window: Window) -> list[Step]:
        is_wide = window.sector is not None and len(window.parties) > _FEW_BLOCKS
        if is_wide and not self.needs_graph and window.committed == 0 < window.last:
            return self._block_by_block(window)
        return self.windows.steps(window)

    def _block_by_block(self, window: Window) -> list[Step]:
        """A group of many blocks, in a time linear in their number.

        First each block's own rounds give a guess at what it did to the relations. Then each in
        turn is decoded with the relations, less the other blocks' latest guesses. The pivot comes
        last, and takes the errors that flip the relations alone.
        """
        pivot, *others = window.parties
        order, guessing, revising = [*others, pivot], [], []
        for party in order:
            if party != order[0]:
                alone = Window((party,), 0, 0, window.last, (), window.sector)
                for step in self.windows.steps(replace(alone, reports=window.relations)):
                    kept = self.scratch.take(len(step.targets))
                    twice = vstack([step.effects, step.effects], format="csr")
                    guessing.append(replace(step, targets=step.targets + kept, effects=twice))
                    if kept:  # Flipping the relations again takes the guess back.
                        same = eye(len(kept), format="csr")
                        revising.append(majority_step(kept, step.targets, same))
            revising += self.windows.steps(
                replace(
                    window,
                    parties=(party,),
                    sources=window.sources[:1],
                    follows=True,
                    pooled_blocks=len(order),
                    is_partial=party != pivot,
                )
            )
        return guessing + revising

    def _along_route(self, party: int, first: int) -> Iterator[Window]:
        """The windows of the relays and of the party."""
        stations, end = len(self._layout.segments[party]), self._layout.judging_layer(party)
        for station in range(1, stations + 1):
            committed, last = self._span_of(station) if station < stations else (end, -1)
            # Matching takes a time linear in the layers by itself; other decoders need them cut.
            while not self.needs_graph and committed - first >= 6 * self.distance:
                cut = first + 2 * self.distance
                yield Window((party,), first, cut - 1, cut + self.distance - 1, follows=True)
                first = cut
            yield Window((party,), first, committed, last, follows=True)
            first = committed + 1

    def _postselection(self, window: Window) -> list[Step]:
        """A judging window without the judging round, in which the decoder can only discard."""
        if not self.discards or self._layout.unencoder:  # Bare output has no such round.
            return []
        observables = range(self._layout.detectors, self._layout.width)
        real = replace(window, committed=None, last=-2, reports=observables)
        return [
            replace(step, targets=[], effects=zeros(0, step.effects.shape[1]))
            for step in self.windows.steps(real)
        ]
