"""How many shots stratified sampling will need, judged long before it has them."""

import numpy as np

from distill_core.builtin.methods.allocation import Counts, Floats

_LIKELY = 1.0  # how far below the best fit's log-likelihood a fit still counts


def failing_shares(chances: Floats, shots: Counts, failures: Floats) -> Floats:
    """A guess at the share of each weight's errors that fail, from those that have so far.

    It takes an error to fail if it holds one of the failing sets of some size t, so that the share
    goes as (weight choose t). Of the sizes that fit the counts, it takes the one that fails most.
    """
    from scipy.special import gammaln

    weights, lightest = np.arange(len(chances)), int(np.flatnonzero(failures)[0])
    # Where failures are common, the share no longer grows in that way.
    is_fitted = (failures < 0.2 * shots) | (weights == lightest)
    shots, failures = shots * is_fitted, failures * is_fitted
    fits: list[tuple[float, Floats]] = []
    for size in range(lightest + 1):
        logs = gammaln(weights + 1) - gammaln(np.maximum(weights - size, 0) + 1)
        shape = np.exp(np.clip(logs - logs[lightest], -300, 300)) * (weights >= size)
        shares = shape * failures.sum() / (shots @ shape)
        likelihood = failures[lightest:] @ np.log(shares[lightest:])
        fits.append((likelihood, np.minimum(shares, 1)))
    best = max(likelihood for likelihood, _ in fits)
    likely = [shares for likelihood, shares in fits if likelihood >= best - _LIKELY]
    return max(likely, key=lambda shares: float(chances @ shares))


def shots_needed(chances: Floats, sizes: Counts, shares: Floats, half_width: float) -> Floats:
    """Roughly how many errors of each weight must be decoded for an interval this narrow.

    Args:
        chances: The probability of each weight.
        sizes: The errors of each weight; 0 if they are too many to list.
        shares: The share of them that fail.
        half_width: What is wanted, above 0.
    """
    scaled = np.minimum(chances / half_width, 1e100)
    deviations, limits = scaled * np.sqrt(shares), np.where(sizes > 0, sizes, np.inf)
    is_sampled = np.ones(len(chances), bool)
    while True:
        # A weight needs enough shots to rule failures out, and its part of those that count them.
        needed = 3.7 * scaled + 4 * deviations * deviations[is_sampled].sum()
        if not (is_sampled & (limits <= needed)).any():
            return np.where(is_sampled, needed, limits)
        is_sampled &= limits > needed
