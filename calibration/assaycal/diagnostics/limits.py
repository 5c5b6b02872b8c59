"""Outlier limits and prediction intervals, estimated from spectra that the model had not seen."""

import math
from dataclasses import dataclass, replace

import numpy as np

from assaycal.spectra.spectrum import Array
from assaycal.spectra.subspace import Subspace
from assaycal.support.stored import stored

LIMIT_PROBABILITY = 0.99
INTERVAL_PROBABILITY = 0.95

# Far above the rounding of the arithmetic and of a text export, far below any instrument's noise.
_LEAST_RESIDUAL = 1e-7
_FEWEST_IN_TAIL = 3


@stored("limits")
@dataclass(frozen=True, eq=False)
class OutlierLimits:
    """The T2 and Q, measured in ``subspace``, that 99% of good spectra stay below: both at once."""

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
        hotelling = factors * (count**2 - 1) / (count * spare) * fdtri(factors, spare, _of_each(probability))
        size = float(subspace.mean @ subspace.mean + np.sum(subspace.loadings**2))
        return cls(
            subspace,
            max(t2_limit(t2, probability), float(hotelling)),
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


def _of_each(probability: float) -> float:
    """T2 and Q share the false alarms between them."""
    return (1 + probability) / 2


def upper_limit(squares: Array, probability: float = LIMIT_PROBABILITY) -> float:
    """The limit for Q, from a sample of them. ``probability`` is that of passing both Q and T2.

    Real spectra have a longer tail than the chi-square of theory, since their residuals scale with the
    sample. So the logarithms above the median are taken as half of a normal distribution, with Student's t
    because its width is estimated.
    """
    from scipy.special import stdtrit

    if not len(logs := _usual_logs(squares)):
        return 0.0
    centre = np.median(logs)
    if not len(above := logs[logs > centre] - centre):
        return float(np.exp(centre))
    spread = np.sqrt(np.mean(above**2) * (1 + 1 / len(above)))
    return float(np.exp(centre + spread * stdtrit(len(logs), _of_each(probability))))


def t2_limit(t2: Array, probability: float = LIMIT_PROBABILITY) -> float:
    """As for Q, but at least the limit of a power law through the highest tenth (Hill's estimate).

    Odd batches give T2 a longer tail still. Q gets no such room, since it must catch faint foreign bands.
    """
    logs, limit = _usual_logs(t2), upper_limit(t2, probability)
    if (count := len(logs) // 10) < _FEWEST_IN_TAIL:
        return limit
    start, beyond = logs[-count - 1], (count + 1) / (len(logs) + 1)
    rise = np.mean(logs[-count:] - start) * np.log(beyond / (1 - _of_each(probability)))
    return max(limit, float(np.exp(start + rise)))


def _usual_logs(squares: Array) -> Array:
    """Rising, and without gross outliers: one would widen a limit until it caught nothing."""
    if not len(logs := np.sort(np.log(squares[squares > 0]))):
        return logs
    centre = np.median(logs)
    return np.asarray(logs[logs <= centre + max(4 * 1.4826 * np.median(np.abs(logs - centre)), np.log(25))])


@stored("interval")
@dataclass(frozen=True)
class Interval:
    """The 95% prediction interval: ``value +- t * sqrt(variance)``.

    ``variance = error^2 * max(1 + leverage, strangeness) + added^2 + disagreement``. Errors grow as a
    spectrum moves away from the calibration, long before it is flagged. So the strangeness is the mean of T2
    and Q, each over its mean among left-out spectra. The disagreement is the variance among the members of
    an average.

    Attributes:
        error: The standard error of a prediction without leverage.
        added: The standard error that a transfer adds.
        at_limits: T2's and Q's limit over their means. Without it the strangeness does not count.
    """

    error: float
    t: float
    added: float = 0.0
    at_limits: tuple[float, float] | None = None

    @classmethod
    def estimate(cls, error: float, freedom: float, added: float = 0.0) -> "Interval":
        from scipy.special import stdtrit

        return cls(float(error), float(stdtrit(freedom, (1 + INTERVAL_PROBABILITY) / 2)), float(added))

    def growing_with(self, t2: Array, q: Array) -> "Interval":
        """This interval, wider for spectra that lie further out than the left-out ones with these figures."""

        def at_limit(squares: Array, limit: float) -> float:
            return limit / float(np.minimum(squares, limit).mean()) if limit else 1.0

        return replace(self, at_limits=(at_limit(t2, t2_limit(t2)), at_limit(q, upper_limit(q))))

    def half_width(
        self, leverage: float, t2: float = 0.0, q: float = 0.0, disagreement: float = 0.0
    ) -> float:
        """``t2`` and ``q`` are shares of their limits, so that they follow limits that a transfer moved."""
        t2_means, q_means = self.at_limits or (0.0, 0.0)
        growth = max(1 + leverage, (t2 * t2_means + q * q_means) / 2)
        return self.t * math.sqrt(self.error**2 * growth + self.added**2 + disagreement)
