"""Belief propagation with ordered statistics, vectorised across shots.

Numba is imported only when a decoder is compiled.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from distill_bposd.costs import binary_costs, pauli_costs
from distill_core import Decoder, Factories, InputError, Problem, hookimpl

MAX_ITERATIONS = 10_000
MAX_ORDER = 100
MAX_RETRIES = 1000
_QUIET = 0.04 + 1e-9


def _require(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} = {value} is out of range: {low} to {high}")


def _require_common(iterations: int, scaling: float, order: int) -> None:
    _require("iterations", iterations, 1, MAX_ITERATIONS)
    _require("scaling", scaling, 0.1, 1)
    _require("order", order, 0, MAX_ORDER)


@dataclass(frozen=True)
class BpOsd(Decoder):
    """The paper's decoder: min-sum on X and Z apart, then ordered statistics. CSS codes, circuits.

    Args:
        iterations: The most sweeps over the checks before ordered statistics takes over.
        scaling: The factor on each check's messages, rounded to 32nds.
        order: How many of the likeliest further columns are tried in pairs; 0 tries none at all.
        engine: ldpc runs that package from end to end, as a reference.
    """

    iterations: int = 60
    scaling: float = 0.8
    order: int = 7
    engine: Literal["numba", "ldpc"] = "numba"

    priority = 40
    version = "2"
    reads_erasures = True

    def __post_init__(self) -> None:
        _require_common(self.iterations, self.scaling, self.order)
        object.__setattr__(self, "libraries", ("ldpc",) if self.engine == "ldpc" else ())

    def refusal(self, problem: Problem) -> str | None:
        if problem.code is not None and not problem.code.is_css:
            return "it decodes X and Z apart, so each check must be pure X or pure Z"
        if self.engine == "ldpc" and problem.has_erasure:
            return "the ldpc engine does not use erasure flags"
        return None

    def noise_dependence(self, problem: Problem) -> NDArray[Any]:
        if self.engine == "ldpc":
            return problem.priors
        return np.concatenate(binary_costs(problem))

    def compile(self, problem: Problem) -> Callable[..., Any]:
        if self.engine == "ldpc":
            from distill_bposd.reference import with_ldpc

            return with_ldpc(problem, self.iterations, self.scaling, self.order)
        if problem.erasures is not None:
            from distill_bposd.circuits import WithFlags

            return WithFlags(problem, self.compile)
        from distill_bposd.decoders import Settings, binary

        return binary(problem, Settings(self.iterations, self.scaling, self.order))


@dataclass(frozen=True)
class Bp4(Decoder):
    """Min-sum on X, Y and Z together, with retries and ordered statistics. Any code or circuit.

    Args:
        iterations: The most sweeps over the checks in one attempt. A sparse code of more than 144
            qubits gets more in proportion, up to five times as many.
        scaling: The factor on each check's messages, rounded to 32nds. Not used on circuits.
        order: How many of the likeliest further errors ordered statistics tries in pairs.
        retries: The most further attempts, with changed priors, for a shot that is slow to settle.
        patience: The sweeps after which a shot counts as slow. By default 2 if at most 4% of the
            qubits have an error, since retries are cheap then, and otherwise 4. It is 8 for
            several blocks at once, and on circuits it grows with the number of defects.
    """

    iterations: int = 20
    scaling: float = 0.8
    order: int = 7
    retries: int = 64
    patience: int | None = None

    priority = 60
    version = "6"
    reads_erasures = True

    def __post_init__(self) -> None:
        _require_common(self.iterations, self.scaling, self.order)
        _require("retries", self.retries, 0, MAX_RETRIES)
        if self.patience is not None:
            _require("patience", self.patience, 1, MAX_ITERATIONS)

    def _patience(self, problem: Problem) -> int:
        if problem.code is None:  # several blocks at once settle more slowly
            return self.patience or 8
        is_quiet = problem.outcomes[:, 1:].sum(axis=1).mean() <= _QUIET
        return self.patience or (2 if is_quiet else 4)

    def noise_dependence(self, problem: Problem) -> NDArray[Any]:
        if problem.fault_probabilities is not None:
            return problem.fault_probabilities
        return np.concatenate([*pauli_costs(problem), [self._patience(problem)]])

    def compile(self, problem: Problem) -> Callable[..., Any]:
        if problem.noise is None:
            from distill_bposd.circuits import CircuitSettings, CorrelatedMinSum

            return CorrelatedMinSum(
                problem, CircuitSettings(self.iterations, self.order, self.retries, self.patience)
            )
        from distill_bposd.decoders import Settings, quaternary

        return quaternary(
            problem,
            Settings(
                self.iterations, self.scaling, self.order, self.retries, self._patience(problem)
            ),
        )


@hookimpl
def distill_decoders() -> Factories:
    return {"bposd": BpOsd, "bp4": Bp4}
