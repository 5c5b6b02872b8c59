"""How well predictions agree with the laboratory's values for the same samples."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from assaycal.calibration.property_model import PropertyModel
from assaycal.diagnostics.limits import INTERVAL_PROBABILITY
from assaycal.monitoring.binomial import binomial_quantile

EXACT = 1e6
"""Degrees of freedom that stand for infinitely many."""

_NORMAL_T = 1.96
_PASS_PROBABILITY = 0.95
_SIGNIFICANCE = 0.05


def allowed_difference(model: PropertyModel, leverage: float) -> float:
    """How far from the lab's value a prediction may be: half of its 95% interval; NaN without an interval.

    The customary ``t * RMSEC * sqrt(1 + leverage)`` has the error of the fit where the interval has the
    cross-validated one. With many factors that is too narrow, and a sound calibration would disagree.
    """
    return math.nan if model.interval is None else model.interval.half_width(leverage)


def standard_error(model: PropertyModel) -> float:
    """What the calibration expects of a typical sample, with what a transfer adds; 0 if it doesn't know."""
    return 0.0 if model.interval is None else math.hypot(model.interval.error, model.interval.added)


def freedom_of(model: PropertyModel) -> float:
    """The degrees of freedom of `standard_error`, which the interval's Student's t tells."""
    from scipy.special import stdtridf

    if model.interval is None or not model.interval.t > _NORMAL_T:
        return EXACT
    return float(stdtridf((1 + INTERVAL_PROBABILITY) / 2, model.interval.t))


@dataclass(frozen=True)
class LabAgreement:
    """The figures of ``count`` pairs of prediction and lab value, NaN where there are too few.

    Attributes:
        bias: The mean of prediction minus lab value.
        sep: The standard deviation of those differences.
        tested: The pairs that have an allowed difference.
        passes: Those of them that are within it.
        needed: The 5% quantile of Binomial(tested, 0.95): 17 of 20, 36 of 40.
    """

    count: int
    bias: float
    rmsep: float
    sep: float
    tested: int
    passes: int
    needed: int

    @classmethod
    def of(cls, predicted: ArrayLike, lab: ArrayLike, allowed: ArrayLike) -> "LabAgreement":
        """From arrays of shape (pairs,). A pair with a NaN or None for a value is left out."""
        differences = np.asarray(predicted, dtype=float) - np.asarray(lab, dtype=float)
        known = np.isfinite(differences)
        limits = np.broadcast_to(np.asarray(allowed, dtype=float), differences.shape)[known]
        differences = differences[known]
        count, tested = len(differences), int(np.isfinite(limits).sum())
        return cls(
            count,
            bias=float(differences.mean()) if count else math.nan,
            rmsep=float(np.sqrt(np.mean(differences**2))) if count else math.nan,
            sep=float(differences.std(ddof=1)) if count > 1 else math.nan,
            tested=tested,
            passes=int(np.sum(np.isfinite(limits) & (np.abs(differences) <= limits))),
            needed=binomial_quantile(_SIGNIFICANCE, tested, _PASS_PROBABILITY),
        )

    @property
    def disagrees(self) -> bool:
        """Whether fewer pass than chance explains, were the calibration as good as it was."""
        return self.passes < self.needed
