"""Tells the caller how far a study is."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from distill_core.errors import InputError
from distill_core.features import feature


class Progress(NamedTuple):
    """How far a study is.

    Attributes:
        done: The points that are done, with a fraction for the one under way.
        points: How many there are.
        shots: The shots so far.
    """

    done: float
    points: int
    shots: int


@contextmanager
def progress_function(
    asked: Callable[[Progress], None] | bool | None,
) -> Iterator[Callable[[Progress], None]]:
    """The function that the option `progress` stands for."""
    if callable(asked):
        yield asked
    elif asked is None or asked is False:
        yield lambda _: None
    elif asked is True:
        bar = feature("progress_bar")()
        try:
            yield bar
        finally:
            bar.finish()
    else:
        raise InputError(f"progress is True, False or a function of a Progress, not {asked!r}")
