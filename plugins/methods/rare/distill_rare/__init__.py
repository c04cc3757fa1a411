"""Population annealing and extrapolation, for failures that are too rare to count."""

from distill_core import Factories, hookimpl
from distill_rare.extrapolation import Extrapolate
from distill_rare.method import Anneal

__all__ = ["Anneal", "Extrapolate"]


@hookimpl
def distill_methods() -> Factories:
    return {"anneal": Anneal, "extrapolate": Extrapolate}
