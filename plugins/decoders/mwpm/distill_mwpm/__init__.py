"""Minimum-weight perfect matching, on PyMatching, which is imported only when it is used."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distill_core import Decoder, Factories, Problem, hookimpl
from distill_mwpm.weights import edge_weights


@dataclass(frozen=True)
class Mwpm(Decoder):
    """Matching, for codes in which an X or a Z error is in two checks at most.

    Args:
        correlated: Match twice, the second time knowing that a Y error is both an X and a Z.
    """

    correlated: bool = False

    priority = 70
    graphlike = True
    reads_erasures = True
    version = "1"
    libraries = ("pymatching",)

    def __post_init__(self) -> None:
        if self.correlated:
            object.__setattr__(self, "version", "2")

    def refusal(self, problem: Problem) -> str | None:
        if self.correlated and problem.has_erasure:
            return "correlated matching does not use erasure flags"
        if self.correlated and problem.priors.max(initial=0) >= 0.5:
            return "correlated matching needs every X and Z rate below 1/2"
        return None

    def noise_dependence(self, problem: Problem) -> NDArray[Any]:
        return problem.outcomes if self.correlated else np.concatenate(edge_weights(problem))

    def compile(self, problem: Problem) -> Callable[..., Any]:
        from distill_mwpm.flags import ErasureMatching
        from distill_mwpm.matching import CorrelatedMatching, IndependentMatching

        if self.correlated:
            return CorrelatedMatching(problem)
        if problem.erasures is not None:
            return ErasureMatching(problem)
        return IndependentMatching(problem, *edge_weights(problem))


@hookimpl
def distill_decoders() -> Factories:
    return {"mwpm": Mwpm}
