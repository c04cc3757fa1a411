"""Real networks: lossy and biased links, relays, and discarding."""

from distill_core import Factories, hookimpl
from distill_network import discarding, from_file, links, topologies


@hookimpl
def distill_noise() -> Factories:
    channels = (
        links.biased, links.dephasing, links.bitflip, links.idle, links.teleport, links.rates,
        links.erasure, links.fiber,
    )  # fmt: skip
    return {channel.__name__: channel for channel in channels}


@hookimpl
def distill_topologies() -> Factories:
    return {
        "chain": topologies.chain,
        "tree": topologies.Tree,
        "repeater": topologies.Repeater,
        "mesh": topologies.Mesh,
        "network": from_file.network,
    }


@hookimpl
def distill_decoders() -> Factories:
    return {"detect": discarding.Detect, "limit": discarding.Limit}
