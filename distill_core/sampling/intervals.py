"""95% intervals: Clopper-Pearson for each count, and independent intervals add in quadrature."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from distill_core.model.interval import Interval


def binomial(hits: float, shots: float) -> Interval:
    """The Clopper-Pearson interval. With no hit, its upper end is about 3.7 / shots."""
    from scipy.special import betaincinv

    if shots <= 0:
        return Interval(0.0, 0.0, 1.0)
    low = betaincinv(hits, shots - hits + 1, 0.025) if hits > 0 else 0
    high = betaincinv(hits + 1, shots - hits, 0.975) if hits < shots else 1
    return around(hits / shots, float(low), float(high))


def around(value: float, low: float, high: float) -> Interval:
    """An interval of probabilities that holds its value, whatever rounding did."""
    value = min(1.0, max(0.0, value))
    return Interval(value, max(0.0, min(low, value)), min(1.0, max(high, value)))


def weighted_sum(terms: Sequence[tuple[float, Interval]]) -> Interval:
    """A sum of independent estimates with positive weights."""
    value = math.fsum(weight * term.value for weight, term in terms)
    down = math.hypot(*(weight * (term.value - term.low) for weight, term in terms))
    up = math.hypot(*(weight * (term.high - term.value) for weight, term in terms))
    return Interval(value, value - down, value + up)


def log_complement(rate: float) -> float:
    """log(1 - rate), exact for tiny rates."""
    return math.log1p(-rate) if rate < 1 else -math.inf


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


class Factor(NamedTuple):
    """An estimate in a product.

    Attributes:
        uses: How many times it enters.
        estimate: The probability.
        source: Equal for estimates that share their samples, and so err together.
    """

    uses: int
    estimate: Interval
    source: str


def _log_product(centre: float, logs: Sequence[Factor]) -> tuple[float, float]:
    """The ends of an interval around `centre`, for a product of powers given by their logs."""
    if centre == -math.inf or any(log.value == -math.inf for _, log, _ in logs):
        return -math.inf, sum(uses * log.high for uses, log, _ in logs)
    # Estimates from the same samples are correlated, so their half-widths add linearly.
    down: dict[str, float] = defaultdict(float)
    up: dict[str, float] = defaultdict(float)
    for uses, log, source in logs:
        down[source] += uses * (log.value - log.low)
        up[source] += uses * (log.high - log.value)
    return centre - math.hypot(*down.values()), min(0.0, centre + math.hypot(*up.values()))


def all_happen(chances: Sequence[Factor]) -> Interval:
    """The chance of independent events, each needed the given number of times."""
    logs = [each._replace(estimate=Interval(*map(_log, each.estimate))) for each in chances]
    centre = sum(uses * log.value for uses, log, _ in logs)
    low, high = _log_product(centre, logs)
    return around(math.exp(centre), math.exp(low), math.exp(high))


def any_fails(value: float | None, rates: Sequence[Factor]) -> Interval:
    """The chance of at least one among independent failures: 1 - prod (1 - rate)**uses.

    Args:
        value: A figure that moves with the rates as that chance does; None for the chance itself.
    """
    if value is None:
        value = abs(math.expm1(sum(uses * log_complement(rate.value) for uses, rate, _ in rates)))
    if all(rate.low == rate.high for _, rate, _ in rates):
        return Interval.exact(value)
    logs = [
        Factor(uses, Interval(*map(log_complement, (rate.value, rate.high, rate.low))), source)
        for uses, rate, source in rates
    ]
    low, high = _log_product(log_complement(value), logs)
    return around(value, -math.expm1(high), -math.expm1(low))


def shares_of(total: Interval, weights: Sequence[float], unit: float = 0) -> list[Interval]:
    """Intervals for parts of a sampled probability, such as the classes of a failure rate.

    Each part is treated as a count in the number of plain shots that would give the total its
    upper end. That is the part's own Clopper-Pearson interval if the shots were plain. Weighted
    shots can fix a total far better than its parts, so no count stands for less than `unit`.
    """
    from scipy.optimize import brentq

    if total.low == total.high:
        return [Interval.exact(float(weight)) for weight in weights]

    def excess(log_shots: float) -> float:
        shots = math.exp(log_shots)
        if total.high == 1:  # the upper end says nothing, so the lower one must
            return total.low - binomial(total.value * shots, shots).low
        return binomial(total.value * shots, shots).high - total.high

    # Past 1e15 shots the beta function loses its digits. Counts are Poisson there, so scale up.
    scale = min(1.0, total.high * 1e6)
    total = total.scaled(1 / scale)
    most_shots = min(1e15, 1e10 / total.high)  # SciPy 1.15 gives NaN for far more hits
    ends = (math.log(1e-2), math.log(most_shots))
    if excess(ends[0]) * excess(ends[1]) > 0:
        shots = math.exp(min(ends, key=lambda end: abs(excess(end))))
    else:
        shots = math.exp(brentq(excess, *ends))
    if unit:
        shots = min(shots, scale / unit)
    parts = (binomial(min(1.0, weight / scale) * shots, shots).scaled(scale) for weight in weights)
    return [around(float(w), part.low, part.high) for w, part in zip(weights, parts, strict=True)]
