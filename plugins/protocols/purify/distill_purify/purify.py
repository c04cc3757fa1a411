"""The protocols that make Bell pairs on each link, and teleport the state over them."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Sequence

from distill_core import (
    CodeSummary,
    Experiment,
    InputError,
    Interval,
    NamedDecoder,
    Note,
    Outcome,
    Plan,
    Planner,
    Protocol,
)
from distill_core.sampling import Estimate
from distill_purify.blocks import all_copies, one_copy
from distill_purify.chain import ExactLevel, exact_levels
from distill_purify.figures import ChainFigures, Scenario
from distill_purify.levels import MAX_LEVELS, Level
from distill_purify.network import PairNetwork, is_direct
from distill_purify.pairs import LevelCost, Pairs, after_level, reply_wait
from distill_purify.paulis import TWIRL, channel_of
from distill_purify.sampled import add_jobs
from distill_purify.stored import ChainData, figures_of_plan


class Purify(Protocol):
    """Each link distils Bell pairs through a chain of codes, and the hub teleports the state.

    Args:
        levels: Codes joined by /, such as ZZ/XX/five-qubit. Each detects and discards, or
            corrects if @DECODER follows it. twirl, or a gate such as H, may stand before one.
            A path goes in parentheses.
    """

    takes = frozenset({"source_noise", "gate_noise", "timing", "qubit_rates"})

    def __init__(self, levels: str) -> None:
        self._levels = Level.parse(levels)

    def figures(self, experiment: Experiment) -> Outcome | None:
        network = PairNetwork.of(experiment)
        levels = self._levels if network.raw else []
        if any(map(_is_sampled, levels)):
            return None
        planner = Planner() if any(level.decoder for level in levels) else None
        links, last, decoder = _summed(levels, network, planner)
        if (k := _copies(levels)) == 1:
            copies = one_copy(network, links)
        else:
            replies = [reply_wait(each.pairs, each.cost) for each in last]
            copies = all_copies(network, links, [each.block() for each in last], k, replies)
        outcome = ChainFigures(network, k, [Scenario(links, copies)]).outcome()
        return dataclasses.replace(
            outcome,
            code=_last_code(levels),
            decoder=decoder,
            costs=_costs(network, levels),
            qubits=network.qubits(links),
            notes=[*_notes(experiment, levels), *outcome.notes],
        )

    def plan(self, experiment: Experiment, planner: Planner) -> Plan:
        network, levels = PairNetwork.of(experiment), self._levels
        first_sampled = list(map(_is_sampled, levels)).index(True)
        links, _, _ = _summed(levels[:first_sampled], network, planner)
        sampled, decoder = add_jobs(levels[first_sampled:], links, network, planner)
        data = ChainData(
            layout=network.to_data(), k=_copies(levels), links=links, blocks=[], answers=[],
            sampled=sampled,
        )  # fmt: skip
        uses: Counter[int] = Counter()
        for link, job in enumerate(sampled["jobs"]):
            uses[job] += network.uses[link]
        return Plan(
            experiment.state,
            dict(data),
            uses,
            code=_last_code(levels),
            decoder=decoder,
            costs=_costs(network, levels),
            qubits=network.qubits([_error_free(pairs, levels, network) for pairs in network.raw]),
            notes=_notes(experiment, levels),
        )

    @classmethod
    def outcome(cls, plan: Plan, estimates: Sequence[Estimate]) -> Outcome:
        return figures_of_plan(plan, estimates).outcome()

    @classmethod
    def infidelity(cls, plan: Plan, estimates: Sequence[Estimate]) -> Interval:
        return figures_of_plan(plan, estimates).sampled_infidelity()


def _is_sampled(level: Level) -> bool:
    return level.decoder is not None and not level.is_exact


def _summed(
    levels: Sequence[Level], network: PairNetwork, planner: Planner | None
) -> tuple[list[Pairs], list[ExactLevel], NamedDecoder | None]:
    """Each link's pairs after some exact levels, the last level on each, and the last decoder."""
    links, applied, decoder = list(network.raw), [], None
    for level in levels:
        applied = exact_levels(level, links, network, planner)
        links, decoder = [each.outputs() for each in applied], applied[0].decoder or decoder
    return links, applied, decoder


def _copies(levels: Sequence[Level]) -> int:
    return levels[-1].code.k if levels else 1


def _last_code(levels: Sequence[Level]) -> CodeSummary | None:
    if not levels:
        return None
    code = levels[-1].code
    return CodeSummary(name=code.name, n=code.n, k=code.k, d=code.d)


def _error_free(pairs: Pairs, levels: Sequence[Level], network: PairNetwork) -> Pairs:
    """The pairs if no level saw an error. Their memory is the same whatever the errors are."""
    for level in levels:
        cost = LevelCost(level.code.n, level.code.k, 0, is_two_way=False)
        pairs = after_level(pairs, cost, channel_of([0, 0, 0]), network.devices)
    return pairs


def _costs(network: PairNetwork, levels: Sequence[Level]) -> dict[str, int]:
    """For k copies, if nothing is lost or discarded. Shares of earlier blocks are rounded up."""
    k = _copies(levels)
    sent = -(
        -k * math.prod(each.code.n for each in levels) // math.prod(each.code.k for each in levels)
    )
    links, at_hub = network.uses.total(), len(network.nodes[0][0])
    teleported = 0 if not levels and is_direct(network.raw) else k
    # Each pair is measured at both ends, or else used in a Bell measurement.
    return {
        "raw_copies": k,
        "qubits_sent": sent * links,
        "hub_measurements": (sent - k + 2 * teleported) * at_hub,
        "classical_bits": 2 * (sent - k + teleported) * links,
    }


def _notes(experiment: Experiment, levels: Sequence[Level]) -> list[str]:
    notes = [note for level in levels for note in level.code.notes]
    if levels and (k := levels[-1].code.k) > 1:
        notes.append(
            f"The infidelity is that of all {k} copies from one block of the last level; "
            "`infidelity_per_copy` is that of one."
        )
    if any(level.code.k > 1 for level in levels[:-1]):
        notes.append(
            Note(
                "The outputs of a block go to different blocks of the next level, so copies that "
                "are delivered together have correlated errors.",
                "correlation",
            )
        )
    hops = Counter(hop[:2] for route in experiment.routes for hop in route)
    if max(hops.values(), default=1) > 1:
        notes.append(
            "Parties whose routes share a link have a channel each on it: the yield counts the "
            "pairs of one."
        )
    if any(len(route) > 1 for route in experiment.routes):
        notes.append(
            "Pairs are made end to end through relays that pass. A relay that corrects ends "
            "the pairs on each of its sides, and swaps them."
        )
    return notes


class _Repeated(Purify):
    """A comparison of two pairs, again and again, with the same Clifford before each."""

    def __init__(self, clifford: str, steps: int) -> None:
        if not 1 <= steps <= MAX_LEVELS:
            raise InputError(f"steps = {steps} is out of range: 1 to {MAX_LEVELS}")
        self._levels = [Level("ZZ", cliffords=[clifford])] * steps


class Bbpssw(_Repeated):
    """The purification of Bennett et al., which twirls the pairs: purify:twirl/ZZ/...

    Args:
        steps: How often two pairs become one.
    """

    def __init__(self, steps: int = 1) -> None:
        super().__init__(TWIRL, steps)


class Dejmps(_Repeated):
    """The purification of Deutsch et al., which rotates the pairs: purify:SQRT_X/ZZ/...

    Args:
        steps: How often two pairs become one.
    """

    def __init__(self, steps: int = 1) -> None:
        super().__init__("SQRT_X", steps)


class Bare(Purify):
    """No distilling. With loss, each link tries until a pair arrives, and the hub teleports."""

    def __init__(self) -> None:
        self._levels = []
