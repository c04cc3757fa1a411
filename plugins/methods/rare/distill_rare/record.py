"""What is kept of one population. It is plain data, so that a store can hold it."""

from typing import NotRequired, TypedDict


class Snapshot(TypedDict):
    """The chains of one term at one scale.

    Attributes:
        scale: The factor on all odds.
        hazard: Minus the log of the chance of no fault at this scale, less that at scale 1.
        log_rate: The log of the unbiased estimate of the chance of failing at this scale.
        kinship: The chance that two chains descend from the same first error. It estimates the
            variance of the population's estimate over its square.
        lightest: The weight of the lightest error.
        shares: The population's share at that weight, and at each next one.
    """

    scale: float
    hazard: float
    log_rate: float
    kinship: float
    lightest: int
    shares: list[float]


class FailureClasses(TypedDict):
    """How the errors of one weight fail, which is the same at every scale.

    The other attributes are those of `Tally`, as shares, with pairs in place of dictionaries.
    """

    weight: int
    failed: float
    lost: float
    counts: list[tuple[int, float]]
    flips: list[tuple[int, float]]


class Term(TypedDict):
    """An unbiased estimate of some of the failures. The terms of a record share none.

    Attributes:
        stages: Empty if none of the first errors failed, which makes the estimate 0.
        kinds: One for each weight that a snapshot has.
    """

    stages: list[Snapshot]
    kinds: list[FailureClasses]


class Record(Term):
    """One population. Its own term is that of the chains which seek any failure.

    Attributes:
        chains: Its size.
        decoded: How many errors it had decoded, apart from those of the search.
        top: The scale at which it started; 0 if no scale was found at which the decoder fails.
        further: The terms of the scarce kinds of failure, and that of the light failures.
        found: For each weight, the log of the summed probability at scale 1 of the distinct
            failing errors that the search and the chains met.
    """

    chains: int
    decoded: int
    top: float
    further: NotRequired[list[Term]]  # unguarded records lack these two
    found: NotRequired[list[tuple[int, float]]]


def terms(record: Record) -> list[Term]:
    """All terms of a record."""
    return [record, *record.get("further", [])]
