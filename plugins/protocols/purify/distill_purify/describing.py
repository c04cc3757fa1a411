"""What a result says of a chain besides its figures: the code, the costs and the notes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence

from distill_core import CodeSummary, Experiment, Note
from distill_machine import Operation, Purified, Supply
from distill_purify.levels import Level
from distill_purify.network import PairNetwork
from distill_purify.pairs import Pairs


def last_code(levels: Sequence[Level]) -> CodeSummary | None:
    """The code of the last level, if there is one."""
    if not levels:
        return None
    code = levels[-1].code
    return CodeSummary(name=code.name, n=code.n, k=code.k, d=code.d)


def _raw_pairs_in(made: Supply | Operation) -> int:
    if isinstance(made, Supply):
        return 1
    return sum(times * _raw_pairs_in(each) for each, times in Counter(made.inputs).items())


def costs(
    network: PairNetwork,
    links: Sequence[Pairs],
    levels: Sequence[Level],
    firsts: Sequence[Purified],
) -> dict[str, int]:
    """For k copies, if nothing is lost or discarded. Shares of earlier blocks are rounded up."""
    k = levels[-1].code.k if levels else 1
    for_a_batch = math.prod(each.code.n for each in levels)
    for_a_batch *= max((_raw_pairs_in(each.made) for each in firsts), default=1)
    sent = -(-k * for_a_batch // (links[0].batch if links else 1))
    hops, remote = network.uses.total(), len(network.remote)
    # A pair that is not delivered is measured at both ends.
    measured, bits = (sent - k) * remote, 2 * (sent - k) * hops
    if not network.is_direct(links):
        at_hub = remote - (remote < network.state.parties) if network.fuses else 2 * remote
        measured, bits = measured + k * at_hub, bits + k * (at_hub + 2 * (hops - remote))
    return {
        "raw_copies": k,
        "qubits_sent": sent * hops,
        "hub_measurements": measured,
        "classical_bits": bits,
    }


def route_notes(experiment: Experiment) -> list[str]:
    """How pairs are made over routes of several hops."""
    notes = []
    hops = Counter(hop[:2] for route in experiment.routes for hop in route)
    if max(hops.values(), default=1) > 1:
        notes.append(
            "Parties whose routes share a link have a channel each on it: the yield counts the "
            "pairs of one."
        )
    if any(len(route) > 1 for route in experiment.routes):
        notes.append(
            "Pairs are made end to end through relays that pass. A relay that corrects, or that "
            "has a link of heralded pairs, ends the pairs on each of its sides, and swaps them."
        )
    return notes


def notes(experiment: Experiment, levels: Sequence[Level]) -> list[str]:
    """Those of the levels and of the routes."""
    found = [note for level in levels for note in level.code.notes]
    if levels and (k := levels[-1].code.k) > 1:
        found.append(
            f"The infidelity is that of all {k} copies from one block of the last level; "
            "`infidelity_per_copy` is that of one."
        )
    if any(level.code.k > 1 for level in levels[:-1]):
        found.append(
            Note(
                "The outputs of a block go to different blocks of the next level, so copies that "
                "are delivered together have correlated errors.",
                "correlation",
            )
        )
    return found + route_notes(experiment)
