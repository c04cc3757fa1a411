"""Which link gives the raw pairs between two nodes of a recipe."""

from __future__ import annotations

from functools import reduce

from distill_core import HUB, Experiment, Link, Noise


def place_of(experiment: Experiment, node: int) -> str:
    """A recipe's node as the machine names it."""
    return str(node) if node and experiment.routes[node - 1] else HUB


def link_between(experiment: Experiment, first: int, second: int) -> Link | None:
    """The link that joins two nodes, if one does. Node 0 is the hub, and parties count from 1.

    Qubits pass through a relay that does not correct, unless its links give heralded pairs.
    """
    routes = [(), *experiment.routes]
    near, far = sorted((first, second), key=lambda node: (len(routes[node]), node))
    start, end = place_of(experiment, near), place_of(experiment, far)
    if start == end:
        return None
    before, hops = routes[far][: len(routes[near])], routes[far][len(routes[near]) :]
    if [hop.end for hop in before] != [hop.end for hop in routes[near]]:
        hops = ()
    if len(hops) != 1 and (own := experiment.topology.link(near, far, experiment.noise)):
        return Link(start, end, own)
    is_broken = any(hop.corrects for hop in hops[:-1]) or any(hop.noise.pairs for hop in hops)
    if not hops or (len(hops) > 1 and is_broken):
        return None
    return Link(start, end, reduce(Noise.then, [hop.noise for hop in hops]))
