"""The decoder interface."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import ArrayLike, NDArray

from distill_core.model.problem import Problem


class Answer(NamedTuple):
    """A decoder's answer for a batch, when corrections alone do not say it all.

    Give `corrections` or `flips`. From `decode_packed`, every array is packed, and the marks
    are one packed row each.

    Attributes:
        corrections: 0/1, shape (shots, columns).
        flips: 0/1, shape (shots, observables): the observables that a correction would flip.
        discard: Shape (shots,): marks the shots whose attempt is thrown away.
        failed: Shape (shots,): marks the shots for which there is no correction.
    """

    corrections: NDArray[Any] | None = None
    flips: NDArray[Any] | None = None
    discard: NDArray[Any] | None = None
    failed: NDArray[Any] | None = None


class Decoder(ABC):
    """Settings from which a decoding function is compiled, once for each problem and worker.

    A shot's answer must depend on its syndrome and flags alone: answers are remembered.

    Attributes:
        priority: When the user names no decoder, the highest that accepts the problem is
            taken. None is never taken.
        discards: Whether the decoder may discard shots.
        graphlike: Whether it needs every column in two checks at most, as matching does.
        reads_erasures: Whether it takes a circuit's flags, one for each row of
            `Problem.erasures`. If not, it gets `problem.without_flags` there, and no flags.
        version: Change it when answers change: stored counts are kept apart by it. If it is
            empty, a digest of the plugin's source stands in.
        libraries: Distributions whose versions bear on the answers.
    """

    priority: int | None = None
    discards: bool = False
    graphlike: bool = False
    reads_erasures: bool = False
    version: str = ""
    libraries: tuple[str, ...] = ()

    @abstractmethod
    def compile(self, problem: Problem) -> Callable[..., Any]:
        """A function from syndromes, uint8 (shots, checks), to corrections or an `Answer`.

        If it has a parameter `erased`, that gets the flags, uint8 (shots, problem.flags), or None.
        If it has a method `decode_packed(syndromes, erased)`, sampling calls that instead, with
        packed arrays, for an `Answer`.
        """

    def refusal(self, problem: Problem) -> str | None:
        """Why the decoder cannot take this problem, or None. Called before any sampling."""
        return None

    def noise_dependence(self, problem: Problem) -> ArrayLike:
        """The numbers through which the noise affects the answers.

        Stratified samples are shared between noise rates for which these are equal.
        """
        return problem.outcomes
