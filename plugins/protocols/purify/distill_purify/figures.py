"""From what a chain leaves on each link to its outcome."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from distill_core import Interval, Outcome
from distill_core.sampling import around
from distill_purify.blocks import Copies, one_copy
from distill_purify.network import PairNetwork
from distill_purify.pairs import Pairs

_UNKNOWN = Interval(1, 0, 1)  # the infidelity, if a sampled level has kept no block


class Scenario(NamedTuple):
    """The chain at the value of its estimates, or at one end of their intervals."""

    links: Sequence[Pairs]
    copies: Copies


def _spanning(figures: Sequence[Interval]) -> Interval:
    """The first figure, with an interval that holds those of all."""
    lows, highs = [each.low for each in figures], [each.high for each in figures]
    return Interval(figures[0].value, min(lows), max(highs))


def _spanning_values(values: Sequence[float]) -> Interval:
    return Interval(values[0], min(values), max(values))


class ChainFigures(NamedTuple):
    """A chain's figures: those of its first scenario, with intervals that span any others.

    Attributes:
        k: The outputs of a block of the last level.
        kept_nothing: Whether a sampled level has kept no block.
    """

    network: PairNetwork
    k: int
    scenarios: Sequence[Scenario]
    kept_nothing: bool = False

    def sampled_infidelity(self) -> Interval:
        """The infidelity, with the uncertainty of the estimates alone."""
        if self.kept_nothing:
            return _UNKNOWN
        return around(*_spanning_values([case.copies.infidelity.value for case in self.scenarios]))

    def outcome(self) -> Outcome:
        network, cases, notes = self.network, self.scenarios, []
        deliveries = [network.delivery(case.links) for case in cases]
        per_copy = _spanning([each.infidelity_per_copy for each in deliveries])
        value, low, high = _spanning([case.copies.infidelity for case in cases])
        channels = [
            case.copies.channels or one_copy(network, case.links).channels for case in cases
        ]
        paths = list(zip(*filter(None, channels), strict=True))
        rates = [_spanning_values([channel.rate for channel in path]) for path in paths]
        if cases[0].copies.channels is None:
            notes.append(
                f"The joint errors of {self.k} copies are too many to list, so the logical error "
                "rates and channels are those of one copy. The infidelity of all is the chance "
                "that any has an error, and its interval allows for errors that cancel."
            )
        acceptances = [
            min(case.links, key=lambda pairs: pairs.yield_).acceptance if case.links else 1.0
            for case in cases
        ]
        speeds = [each.states_per_second for each in deliveries if each.states_per_second]
        if self.kept_nothing:
            return Outcome(
                _UNKNOWN,
                Interval(0, 0, max(each.yield_ for each in deliveries)),
                acceptance=Interval(0, 0, max(acceptances)),
                states_per_second=Interval(0, 0, max(speeds)) if speeds else None,
            )
        return Outcome(
            around(value, max(low, per_copy.low), high),
            _spanning_values([each.yield_ for each in deliveries]),
            infidelity_per_copy=per_copy if self.k > 1 else None,
            logical_error_rate=[rates[path] for path in network.party_paths],
            infidelity_bound=_spanning([case.copies.bound for case in cases]),
            acceptance=_spanning_values(acceptances),
            channels=[paths[path][0] for path in network.party_paths],
            states_per_second=_spanning_values(speeds) if speeds else None,
            latency=deliveries[0].latency,
            notes=[*network.devices.notes(deliveries[0].latency or 0.0), *notes],
        )
