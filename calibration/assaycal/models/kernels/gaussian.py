"""The Gaussian kernel, and the stored model that sums it over landmarks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assaycal.preprocessing.pipeline import Pipeline
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored


class Landmarks:
    """The m rows that others are compared with; centred, so that short distances keep their digits."""

    def __init__(self, rows: Array) -> None:
        self.mean: Array = rows.mean(axis=0)
        self.centred: Array = rows - self.mean
        self._squares: Array = np.vecdot(self.centred, self.centred)

    def distances(self, rows: Array) -> Array:
        """Squared, shape (n, m)."""
        centred = rows - self.mean
        squares: Array = np.vecdot(centred, centred)[:, None] + self._squares - 2 * (centred @ self.centred.T)
        return squares


def similarity(distances: Array, width: float) -> Array:
    """``width * (exp(-distances / width) - 1)``, of squared distances.

    With a free intercept that is the Gaussian kernel. In this form a wide one loses no digits, and an
    infinitely wide one is linear regression.
    """
    return -distances if np.isinf(width) else np.asarray(width * np.expm1(-distances / width))


@stored("kernel")
@dataclass(frozen=True, eq=False)
class Kernel:
    """``similarity(distances to the landmarks, width) @ coefficients + intercept``, after ``pipeline``.

    Attributes:
        landmarks: Shape (m, size), before ``pipeline``: the kernels of an average then share one copy.
        coefficients: Shape (m,).
    """

    pipeline: Pipeline
    landmarks: Array
    width: float
    coefficients: Array
    intercept: float

    def predict(self, rows: Array) -> Array:
        distances = self._landmarks.distances(self.pipeline.apply(rows))
        return similarity(distances, self.width) @ self.coefficients + self.intercept

    @cached_property
    def _landmarks(self) -> Landmarks:
        return Landmarks(self.pipeline.apply(self.landmarks))
