"""From what a chain leaves on each link to its outcome, by the closed forms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from distill_core import Interval, Outcome
from distill_core.sampling import around
from distill_purify.blocks import Copies, one_copy
from distill_purify.network import PairNetwork, yield_of
from distill_purify.pairs import Pairs

_UNKNOWN = Interval(1, 0, 1)  # the infidelity, if a sampled level has kept no block


class Scenario(NamedTuple):
    """The chain at the value of its estimates and its waits, or at one end of their intervals."""

    network: PairNetwork
    links: Sequence[Pairs]
    copies: Copies


def _spanning(figures: Sequence[Interval]) -> Interval:
    """The first figure, with an interval that holds those of all."""
    lows, highs = [each.low for each in figures], [each.high for each in figures]
    return Interval(figures[0].value, min(lows), max(highs))


def spanning_values(values: Sequence[float]) -> Interval:
    """The first value, with an interval that holds all."""
    return Interval(values[0], min(values), max(values))


class ChainFigures(NamedTuple):
    """A chain's figures: those of its first scenario, with intervals that span any others.

    Attributes:
        k: The outputs of a block of the last level.
        kept_nothing: Whether a sampled level has kept no block.
    """

    k: int
    scenarios: Sequence[Scenario]
    kept_nothing: bool = False

    def sampled_infidelity(self) -> Interval:
        """The infidelity, with the uncertainty of the scenarios alone."""
        if self.kept_nothing:
            return _UNKNOWN
        return around(*spanning_values([case.copies.infidelity.value for case in self.scenarios]))

    def _speed(self) -> Interval | None:
        speeds = [network.times(links)[0] for network, links, _ in self.scenarios]
        if speeds[0] is None:
            return None
        limits = [n for network, links, _ in self.scenarios for n in network.speed_limits(links)]
        return spanning_values([*filter(None, speeds), *limits])

    def _errors(self) -> dict[str, Any]:
        """The fields of an outcome that say which errors a copy has."""
        network, links, _ = self.scenarios[0]
        if network.shared_faults(links):
            tables = np.transpose([case.network.flips(case.links) for case in self.scenarios])
            rows = enumerate(tables.tolist())
            return {"flips": {s: spanning_values(row) for s, row in rows if s and row[0]}}
        channels = [
            case.copies.channels or one_copy(case.network, case.links).channels
            for case in self.scenarios
        ]
        paths = list(zip(*filter(None, channels), strict=True))
        rates = [spanning_values([channel.rate for channel in path]) for path in paths]
        return {
            "logical_error_rate": [rates[path] for path in network.party_paths],
            "channels": [paths[path][0] for path in network.party_paths],
        }

    def outcome(self) -> Outcome:
        cases, speed, notes = self.scenarios, self._speed(), []
        yield_ = spanning_values([yield_of(case.links) for case in cases])
        neediest = [min(case.links, key=lambda pairs: pairs.yield_, default=None) for case in cases]
        acceptance = spanning_values([pairs.acceptance if pairs else 1.0 for pairs in neediest])
        if self.kept_nothing:
            return Outcome(
                _UNKNOWN,
                Interval(0, 0, yield_.high),
                acceptance=Interval(0, 0, acceptance.high),
                states_per_second=speed and Interval(0, 0, speed.high),
            )
        network, links, copies = cases[0]
        per_copy = _spanning([case.network.infidelity(case.links) for case in cases])
        value, low, high = _spanning([case.copies.infidelity for case in cases])
        if copies.channels is None and self.k > 1:
            notes.append(
                f"The joint errors of {self.k} copies are too many to list, so the logical error "
                "rates and channels are those of one copy. The infidelity of all is the chance "
                "that any has an error, and its interval allows for errors that cancel."
            )
        return Outcome(
            around(value, max(low, per_copy.low), high),
            yield_,
            infidelity_per_copy=per_copy if self.k > 1 else None,
            infidelity_bound=_spanning([case.copies.bound for case in cases]),
            acceptance=acceptance,
            states_per_second=speed,
            latency=network.times(links)[1],
            latency_median=speed and network.latency_within(links, 0.5),
            latency_99=speed and network.latency_within(links, 0.99),
            notes=notes,
            **self._errors(),
        )
