"""The straight line from an analyte's amount to its height, and how far runs scatter about it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from assaycal.runs.resolution.measuring import Finding
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored

# Before any standard is seen, injections are taken to repeat within the 2% that methods customarily ask for.
# That belief is worth two standards, so that a few which happen to agree can't make the interval narrow.
_USUAL_SCATTER, _PRIOR_STANDARDS = 0.02, 2.0
_DETECTABLE = 3.3  # standard deviations of a blank: 5% false positives and 5% false negatives


@stored("response")
@dataclass(frozen=True)
class Response:
    """``height = blank + sensitivity * amount``.

    Attributes:
        blank: The height of a peak that blanks show too; mostly 0.
        scatter: The relative standard deviation of a new run's amount, with the line's own error.
        at_zero: The standard deviation of the height in a run without the analyte.
        freedom: The degrees of freedom of ``scatter``.
    """

    sensitivity: float
    blank: float
    scatter: float
    at_zero: float
    freedom: float

    @classmethod
    def fit(cls, amounts: Array, findings: Sequence[Finding], noise: float) -> Self:
        """From the standards, with at least one amount above 0. ``noise`` is the least error of a height."""
        from scipy.optimize import brentq

        heights, errors = np.array([(each.peak.height, each.peak.error) for each in findings]).T
        empty, blank, at_zero = amounts == 0, 0.0, noise
        if empty.any():
            if np.mean(np.compress(empty, [each.present for each in findings])) > 0.5:
                blank = float(np.median(heights[empty]))
            at_zero = max(noise, float(np.sqrt(np.mean((heights[empty] - blank) ** 2))))
        amounts, heights, errors = amounts[~empty], heights[~empty] - blank, errors[~empty]
        # Least squares with chromatography's usual weights, 1 / amount.
        sensitivity = float(heights.sum() / amounts.sum())
        expected, freedom = sensitivity * amounts, len(amounts) - 1 + _PRIOR_STANDARDS

        def excess(scatter: float) -> float:
            squares = (heights - expected) ** 2 / (errors**2 + at_zero**2 + (scatter * expected) ** 2)
            return float(squares.sum() + _PRIOR_STANDARDS * (_USUAL_SCATTER / scatter) ** 2 - freedom)

        scatter = brentq(excess, 1e-6, 1e6) if sensitivity > 0 else np.inf
        of_line = np.sum(amounts**2 * scatter**2 + (errors / (sensitivity or 1)) ** 2) / amounts.sum() ** 2
        return cls(sensitivity, blank, float(np.sqrt(scatter**2 + of_line)), at_zero, freedom)

    def amount(self, height: float) -> float:
        return (height - self.blank) / self.sensitivity

    def variance(self, height: float, error: float) -> float:
        """Of the amount, from a height and its standard deviation."""
        return (error**2 + self.at_zero**2) / self.sensitivity**2 + (self.scatter * self.amount(height)) ** 2

    @property
    def detection_limit(self) -> float:
        """In a run like the blanks. Beside a large neighbour less can be seen, and the interval says so."""
        return _DETECTABLE * self.at_zero / self.sensitivity
