"""The few directions in which calibration spectra vary, and a spectrum's distance from them."""

from dataclasses import dataclass

import numpy as np

from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored

RANK_TOLERANCE = 1e-11
"""A direction whose spread is below this share of the spectra's own size is rounding error."""


@stored("subspace")
@dataclass(frozen=True, eq=False)
class Subspace:
    """Latent variables, scaled so that the calibration's scores have unit variance.

    Attributes:
        mean: Shape (size,).
        rotations: Shape (factors, size); ``scores = (rows - mean) @ rotations.T``.
        loadings: Shape (factors, size); ``rows - mean`` is about ``scores @ loadings``.
        count: The number of rows that it was fitted on, or the sum of their weights.
    """

    mean: Array
    rotations: Array
    loadings: Array
    count: float

    @property
    def factors(self) -> int:
        return len(self.loadings)

    def first(self, factors: int) -> "Subspace":
        return Subspace(self.mean, self.rotations[:factors], self.loadings[:factors], self.count)

    def scores(self, rows: Array) -> Array:
        """Shape (n, factors)."""
        return (rows - self.mean) @ self.rotations.T

    def residuals(self, rows: Array) -> Array:
        """What the factors leave of each row, shape (n, size)."""
        return rows - self.mean - self.scores(rows) @ self.loadings

    def distances(self, rows: Array) -> tuple[Array, Array]:
        """Hotelling's T2 and the sum of squared residuals Q, each of shape (n,)."""
        centred = rows - self.mean
        scores = centred @ self.rotations.T
        centred -= scores @ self.loadings
        return np.vecdot(scores, scores), np.vecdot(centred, centred)

    def leverage(self, t2: float) -> float:
        """The hat value, including the mean's share."""
        return t2 / (self.count - 1) + 1 / self.count


def principal_components(rows: Array, factors: int, weights: Array | None = None) -> Subspace:
    """The first ``factors`` components of (n, size) rows, or as many as their rank allows."""
    weights = np.ones(len(rows)) if weights is None else weights
    count, root = float(weights.sum()), np.sqrt(weights)[:, None]
    mean = weights @ rows / count
    # LAPACK is quicker on the tall form.
    directions, singular, _ = np.linalg.svd(((rows - mean) * root).T, full_matrices=False)
    rank = min(factors, int(np.sum(singular > RANK_TOLERANCE * np.linalg.norm(rows * root))))
    kept, spread = np.ascontiguousarray(directions.T[:rank]), singular[:rank, None] / np.sqrt(count - 1)
    return Subspace(mean, kept / spread, kept * spread, count)
