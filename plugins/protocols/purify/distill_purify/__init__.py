"""Rivals to the hub's protocol: Bell purification, recurrence, and sending bare states."""

from distill_core import Factories, hookimpl
from distill_purify.chain import Chain
from distill_purify.levels import Level
from distill_purify.network import Delivery
from distill_purify.pairs import Pairs
from distill_purify.purify import Bare, Bbpssw, Dejmps, Purify
from distill_purify.recurrence import Recurrence

__all__ = ["Chain", "Delivery", "Level", "Pairs"]


@hookimpl
def distill_protocols() -> Factories:
    return {
        "purify": Purify,
        "bbpssw": Bbpssw,
        "dejmps": Dejmps,
        "recurrence": Recurrence,
        "bare": Bare,
    }
