"""The binomial distribution, without the cost of importing SciPy."""

import numpy as np


def binomial_quantile(level: float, trials: int, probability: float) -> int:
    """The least count ``k`` with P(X <= k) >= ``level``, for X ~ Binomial(trials, probability)."""
    counts = np.arange(trials + 1)
    log_factorial = np.concatenate([[0.0], np.cumsum(np.log(counts[1:]))])
    log_ways = log_factorial[-1] - log_factorial - log_factorial[::-1]
    mass = np.exp(log_ways + counts * np.log(probability) + counts[::-1] * np.log1p(-probability))
    return min(trials, int(np.searchsorted(np.cumsum(mass), level * (1 - 1e-12))))
