"""Streams of shots, what a method asks of them, and the pieces of them that workers run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from distill_core.model.tally import PlainData, Tally


class Key(NamedTuple):
    """What a set of counts depends on.

    Attributes:
        errors: A digest of what is sampled. Decoders that share it see the same errors.
        decoder: A digest of how it is decoded.
    """

    errors: str
    decoder: str


class Stream(NamedTuple):
    """A sequence of decoded shots. With a seed, it fixes every one of them.

    Attributes:
        errors: As in `Key`.
        decoder: As in `Key`.
        kind: The method's own label for the stream.
        weight: The method's own number for it, such as the weight of its errors.
    """

    errors: str
    decoder: str
    kind: str
    weight: int = 0


class Request(NamedTuple):
    """A method's wish for more of a stream.

    Attributes:
        stream: Which stream.
        shots: How many further shots. A method may count any unit of work as one shot.
        is_random: False if the seed does not matter, so that runs with other seeds add nothing.
        task_size: The shots in each task. By default, as many as take a quarter of a second.
    """

    stream: Stream
    shots: int
    is_random: bool = True
    task_size: int | None = None


class Task(NamedTuple):
    """The shots from `start` up to `stop` of one stream.

    Attributes:
        job: Which job and method of the `Work` it belongs to.
        stream: Which stream.
        seed: The run's seed, or 0 if the stream is not random.
        start: The first shot, counting from 0.
        stop: One past the last shot.
    """

    job: str
    stream: Stream
    seed: int
    start: int
    stop: int

    def entropy(self, block: int = 0) -> np.random.SeedSequence:
        """The seed of one block of the stream. It does not depend on how tasks are cut."""
        place = (self.stream.weight, block)
        return np.random.SeedSequence([int(self.stream.errors, 16), self.seed], spawn_key=place)

    def blocks(self, size: int) -> list[tuple[int, int, int]]:
        """Each block that the task touches: its number, and the range of shots within it."""
        return [
            (block, max(self.start - block * size, 0), min(self.stop - block * size, size))
            for block in range(self.start // size, (self.stop - 1) // size + 1)
        ]


Tallies = Mapping[Stream, Tally]
"""The counts so far. A stream that has none is absent."""


@dataclass(frozen=True)
class Recipe:
    """All that a method needs to know of a job in order to turn counts into an estimate.

    A store keeps it, so that results can be worked out again without the code or the decoder.

    Attributes:
        keys: What the method's streams depend on. Jobs with an equal key share those streams.
        discards: Whether the decoder may discard shots.
        data: Anything else.
    """

    keys: tuple[Key, ...]
    discards: bool
    data: PlainData = field(default_factory=dict)

    def stream(self, kind: str, weight: int = 0, key: int = 0) -> Stream:
        """One of the job's streams.

        Args:
            kind: The method's own label for it.
            weight: The method's own number for it.
            key: Which of `keys` it depends on.
        """
        return Stream(*self.keys[key], kind, weight)


class Target(NamedTuple):
    """How far one job is to be sampled.

    Attributes:
        half_width: What is wanted of the failure rate's interval. It is 0 while no failure has
            been seen, and None if only a number of shots was asked for.
        shots: The most shots in all, which may be infinite.
    """

    half_width: float | None
    shots: float
