"""The protocols that make Bell pairs on each link, and teleport the state over them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

from distill_core import (
    CodeSummary,
    Experiment,
    InputError,
    Interval,
    Outcome,
    Plan,
    Planner,
    Protocol,
)
from distill_core.sampling import Estimate
from distill_purify.blocks import block_to_data
from distill_purify.chain import ExactLevel, exact_levels
from distill_purify.figures import ChainData, ChainFigures
from distill_purify.levels import MAX_LEVELS, Level
from distill_purify.network import PairNetwork, is_direct
from distill_purify.pairs import LevelCost, Pairs, after_level, reply_wait
from distill_purify.paulis import TWIRL, channel_of
from distill_purify.sampled import add_jobs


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

    def plan(self, experiment: Experiment, planner: Planner) -> Plan:
        network = PairNetwork.of(experiment)
        levels = self._levels if network.raw else []
        links, decoder, sampled = list(network.raw), None, None
        applied: list[ExactLevel] = []
        for place, level in enumerate(levels):
            if level.decoder is not None and not level.is_exact:
                sampled, decoder = add_jobs(levels[place:], links, network, planner)
                break
            applied = exact_levels(level, links, network, planner)
            links, decoder = [each.outputs() for each in applied], applied[0].decoder or decoder
        k = levels[-1].code.k if levels else 1
        last = applied if k > 1 and sampled is None else []
        data = ChainData(
            layout=network.to_data(),
            k=k,
            links=links,
            blocks=[block_to_data(each.block()) for each in last],
            answers=[reply_wait(each.pairs, each.cost) for each in last],
            sampled=sampled,
        )
        uses: Counter[int] = Counter()
        for link, job in enumerate(sampled["jobs"] if sampled else []):
            uses[job] += network.uses[link]
        code = levels[-1].code if levels else experiment.code
        return Plan(
            experiment.state,
            dict(data),
            uses,
            code=CodeSummary(name=code.name, n=code.n, k=code.k, d=code.d),
            decoder=decoder,
            costs=_costs(network, levels, k),
            qubits=network.qubits([_error_free(pairs, levels, network) for pairs in network.raw]),
            notes=_notes(experiment, levels),
        )

    @classmethod
    def outcome(cls, plan: Plan, estimates: Sequence[Estimate]) -> Outcome:
        return ChainFigures(plan, estimates).outcome()

    @classmethod
    def infidelity(cls, plan: Plan, estimates: Sequence[Estimate]) -> Interval:
        return ChainFigures(plan, estimates).sampled_infidelity()


def _error_free(pairs: Pairs, levels: Sequence[Level], network: PairNetwork) -> Pairs:
    """The pairs if no level saw an error. Their memory is the same whatever the errors are."""
    for level in levels:
        cost = LevelCost(level.code.n, level.code.k, 0, is_two_way=False)
        pairs = after_level(pairs, cost, channel_of([0, 0, 0]), network.devices)
    return pairs


def _costs(network: PairNetwork, levels: Sequence[Level], k: int) -> dict[str, int]:
    """For k copies, if nothing is lost or discarded. Shares of earlier blocks are rounded up."""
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
            "The outputs of a block go to different blocks of the next level, so copies that "
            "are delivered together have correlated errors."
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
