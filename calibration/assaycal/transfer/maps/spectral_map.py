"""The form that every first-order standardization takes, and the transform that stores it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from assaycal.preprocessing.pipeline import Pipeline
from assaycal.spectra.banded import Banded, Index
from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored


@stored("spectral-map")
@dataclass(frozen=True, eq=False)
class SpectralMap:
    """``rows + offset + band(rows) + rows @ directions.T @ changes``.

    Zhang's matrix F (eq 3) is held as its difference from the identity. What the standards say nothing
    about then passes unchanged, so an unknown absorber still reaches the outlier statistics.

    Attributes:
        offset: The additive background term, shape (size,).
        directions: With ``changes``, a part of low rank; both have shape (rank, size).
    """

    offset: Array
    band: Banded | None = None
    directions: Array | None = None
    changes: Array | None = None

    @classmethod
    def through_means(
        cls,
        primary: Array,
        secondary: Array,
        band: Banded | None = None,
        directions: Array | None = None,
        changes: Array | None = None,
    ) -> SpectralMap:
        """The map whose offset takes the mean of ``secondary`` to that of ``primary``, both (n, size)."""
        linear = cls(np.zeros(primary.shape[1]), band, directions, changes)
        return replace(linear, offset=primary.mean(axis=0) - linear.apply(secondary.mean(axis=0)[None])[0])

    def apply(self, rows: Array) -> Array:
        result = rows + self.offset
        if self.band is not None:
            result += self.band.apply_to_finite(rows)
        if self.directions is not None and self.changes is not None:
            result += rows @ self.directions.T @ self.changes
        return result


@stored("first-order")
@dataclass(frozen=True, eq=False)
class FirstOrderTransform:
    """Brings rows onto the primary's channels, applies its own first steps, and maps them.

    Attributes:
        nearest: For each of the primary's channels the nearest of ``input_grid``; None if it has them all.
    """

    input_grid: Grid
    mapping: SpectralMap
    nearest: Index | None = None
    first_steps: Pipeline | None = None
    output_steps: str = ""

    def apply(self, rows: Array) -> Array:
        if self.nearest is not None:
            rows = rows.take(self.nearest, axis=1)
        if self.first_steps is not None:
            rows = self.first_steps.apply(rows)
        return self.mapping.apply(rows)


def centred_pairs(primary: Array, secondary: Array) -> tuple[Array, Array]:
    """The secondary's rows and what they lack of the primary's, both about their means."""
    difference = primary - secondary
    return secondary - secondary.mean(axis=0), difference - difference.mean(axis=0)
