"""Outlier limits and prediction intervals, estimated from spectra that the model had not seen."""

import math
from dataclasses import dataclass

import numpy as np

from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import Subspace
from assaycal.support.stored import stored

LIMIT_PROBABILITY = 0.99
INTERVAL_PROBABILITY = 0.95

# Far above the rounding of the arithmetic and of a text export, far below any instrument's noise.
_LEAST_RESIDUAL = 1e-7


@stored("limits")
@dataclass(frozen=True, eq=False)
class OutlierLimits:
    """The T2 and Q, measured in ``subspace``, that 99% of good spectra stay below."""

    subspace: Subspace
    t2: float
    q: float

    @classmethod
    def estimate(
        cls, subspace: Subspace, t2: Array, q: Array, probability: float = LIMIT_PROBABILITY
    ) -> "OutlierLimits":
        """From the T2 and Q of left-out spectra. T2's limit is at least Hotelling's for a new spectrum."""
        from scipy.special import fdtri

        count, factors = subspace.count, subspace.factors
        spare = max(count - factors, 1.0)
        hotelling = factors * (count**2 - 1) / (count * spare) * fdtri(factors, spare, probability)
        size = float(subspace.mean @ subspace.mean + np.sum(subspace.loadings**2))
        return cls(
            subspace,
            max(upper_limit(t2, probability), float(hotelling)),
            max(upper_limit(q, probability), _LEAST_RESIDUAL**2 * size),
        )

    def at(self, probability: float, t2: Array, q: Array) -> "OutlierLimits":
        """These limits for another share of good spectra, given the T2 and Q of the left-out ones.

        They move in proportion, so that what a transfer added to them stays.
        """
        if probability == LIMIT_PROBABILITY:
            return self
        usual, asked = (
            self.estimate(self.subspace, t2, q, each) for each in (LIMIT_PROBABILITY, probability)
        )
        return OutlierLimits(self.subspace, self.t2 * asked.t2 / usual.t2, self.q * asked.q / usual.q)


def upper_limit(squares: Array, probability: float = LIMIT_PROBABILITY) -> float:
    """The limit for a new sum of squares, from a sample of them.

    Box's scaled chi-square, fitted by its moments, with F in place of chi-square because the scale is
    itself estimated. Gross outliers are left out first: one would widen the limit until it caught nothing.
    """
    from scipy.special import fdtri

    logs = np.log(squares[squares > 0])
    if not len(logs):
        return 0.0
    centre = np.median(logs)
    spread = 1.4826 * np.median(np.abs(logs - centre))
    usual = np.exp(logs[logs <= centre + max(4 * spread, np.log(25))] - centre)
    mean, variance = usual.mean(), usual.var(ddof=1) if len(usual) > 1 else np.inf
    freedom = np.clip(2 * mean**2 / max(variance, 1e-12), 1.0, 1e4)
    return float(np.exp(centre) * mean * fdtri(freedom, freedom * len(usual), probability))


@stored("interval")
@dataclass(frozen=True)
class Interval:
    """The 95% prediction interval: ``value +- t * sqrt(error^2 * (1 + leverage) + added^2)``.

    Attributes:
        error: The standard error of a prediction without leverage.
        added: The standard error that a transfer adds.
    """

    error: float
    t: float
    added: float = 0.0

    @classmethod
    def estimate(cls, error: float, freedom: float, added: float = 0.0) -> "Interval":
        from scipy.special import stdtrit

        return cls(float(error), float(stdtrit(freedom, (1 + INTERVAL_PROBABILITY) / 2)), float(added))

    def half_width(self, leverage: float) -> float:
        return self.t * math.sqrt(self.error**2 * (1 + leverage) + self.added**2)
