"""O-PLS as a filter: removes variation that is orthogonal to the property (Ibrahim and Wahba, eqs 1-14)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.preprocessing.base import StepInput
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored

_MOST_TRIED = 12
_ROUNDING = 1e-13
_NOISE_SHARE = 0.01
_LEAST_RATIO = 1e-3


@stored("opls")
@dataclass(frozen=True, eq=False)
class Opls:
    """``rows - (rows - mean) @ rotations.T @ loadings``, which is eq 14 with the mean put back.

    Attributes:
        rotations: The rows of ``(W (P'W)^-1)'``, shape (components, size).
        loadings: The rows of ``P'``, same shape.
        ratios: The eigenvalue ratio of each component that was looked at, the removed ones first.
    """

    usage: ClassVar[str] = "opls[:COMPONENTS]"
    arguments: ClassVar[range] = range(2)
    learns: ClassVar[bool] = True

    mean: Array
    rotations: Array
    loadings: Array
    ratios: Array

    @classmethod
    def fit(cls, arguments: Sequence[int], data: StepInput) -> Self:
        if data.y is None:
            raise CalibrationError("opls is fitted to reference values; give calibration data that have them")
        weights = np.ones(len(data.y)) if data.weights is None else data.weights
        return cls.against(data.rows, data.y, weights, arguments[0] if arguments else None)

    @classmethod
    def against(cls, rows: Array, y: Array, weights: Array, components: int | None = None) -> Self:
        """Fit to (n, size) rows; without ``components``, as many as the eigenvalue ratio calls for."""
        mean, root = np.average(rows, axis=0, weights=weights), np.sqrt(weights)
        centred = (rows - mean) * root[:, None], (y - np.average(y, weights=weights)) * root
        directions, loadings, ratios = _extract(*centred, max(_MOST_TRIED, components or 0))
        if components is None:
            components = _count_above_noise(ratios)
        elif components > len(ratios):
            raise CalibrationError(
                f"{len(rows)} spectra hold only {len(ratios)} components that are orthogonal to the "
                f"property, not {components}; remove fewer, or add samples"
            )
        directions, loadings = directions[:components], loadings[:components]
        rotations = np.linalg.solve(directions @ loadings.T, directions)
        return cls(mean, np.asarray(rotations, dtype=np.float64), loadings, ratios)

    def apply(self, rows: Array) -> Array:
        return rows - (rows - self.mean) @ self.rotations.T @ self.loadings


def _extract(x: Array, y: Array, most: int) -> tuple[Array, Array, Array]:
    """Orthogonal weights and loadings, (components, size), and their eigenvalue ratios."""
    directions, loadings, ratios = [], [], []
    predictive = y @ x  # eq 1; no deflation changes it
    if predictive.any():
        predictive /= np.linalg.norm(predictive)
        for _ in range(min(most, len(x) - 2, x.shape[1] - 1)):
            scores = x @ predictive  # eq 3
            loading = scores @ x / (scores @ scores)  # eq 6
            direction = loading - (predictive @ loading) * predictive  # eq 7
            ratio = float(np.linalg.norm(direction) / np.linalg.norm(loading))
            if ratio < _ROUNDING:
                break
            direction -= (predictive @ direction) * predictive  # what rounding left of it
            direction /= np.linalg.norm(direction)
            orthogonal = x @ direction  # eq 9
            loadings.append(orthogonal @ x / (orthogonal @ orthogonal))  # eq 10
            x = x - np.outer(orthogonal, loadings[-1])  # eq 11
            directions.append(direction)
            ratios.append(ratio)
    shape = (len(ratios), x.shape[1])
    return np.reshape(directions, shape), np.reshape(loadings, shape), np.array(ratios)


def _count_above_noise(ratios: Array) -> int:
    """The paper reads this off a linear plot, on which a hundredth of the highest ratio looks like zero."""
    noise = np.maximum(_NOISE_SHARE * np.maximum.accumulate(ratios), _LEAST_RATIO)
    return int(np.argmin(np.append(ratios > noise, False)))
