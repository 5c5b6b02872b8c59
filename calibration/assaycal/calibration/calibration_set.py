"""The spectra and reference values that a calibration keeps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from assaycal.models.base import Problem
from assaycal.models.recipe import Recipe
from assaycal.spectra.grid import Grid, over_scans
from assaycal.spectra.spectrum import Array, SampleSet
from assaycal.support.progress import Progress, no_progress
from assaycal.support.stored import stored


@stored("set")
@dataclass(frozen=True, eq=False)
class CalibrationSet:
    """Aligned spectra, not preprocessed.

    Attributes:
        rows: Shape (n, grid.size).
        references: For each property, shape (n,), with NaN where the value is unknown.
        weights: Shape (n,); None for equal weights. A row of weight 0 is not used.
        anchored: Shape (n,): the made-up rows, which are fitted but never scored; None if there are none.
        groups: The day, batch or year of each row, empty where it has none; None if no row has one.
        lacking: Shape (n, grid.size): where a row of a combined set was never stored, and holds the others'
            mean. No model that has a reference value for that row uses those channels.
    """

    grid: Grid
    samples: tuple[str, ...]
    rows: Array
    references: Mapping[str, Array]
    weights: Array | None = None
    anchored: NDArray[np.bool_] | None = None
    groups: tuple[str, ...] | None = None
    lacking: NDArray[np.bool_] | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def measured(self) -> SampleSet:
        """The rows that are real spectra, over the whole grid."""
        whole = ~self._anchored if self.lacking is None else ~(self._anchored | self.lacking.any(axis=1))
        spectra = tuple(map(self.grid.spectrum, self.rows, self.samples))
        return SampleSet(spectra, self.references, groups=self.groups).take(np.flatnonzero(whole))

    def envelope(self) -> tuple[Array, Array]:
        """The least and the most of the real spectra at each channel; of runs, of their mean scans."""
        known = over_scans(self.grid, self.rows[~self._anchored])
        return known.min(axis=0), known.max(axis=0)

    def extended(
        self,
        samples: tuple[str, ...],
        rows: Array,
        references: Mapping[str, Array],
        weight: float | Array = 1.0,
        anchored: bool = False,
        groups: tuple[str, ...] | None = None,
    ) -> CalibrationSet:
        """This set and more rows on the same grid. A property that they lack is unknown for them."""
        unknown = np.full(len(rows), np.nan)
        weights = np.concatenate([self._weights, np.broadcast_to(weight, len(rows))])
        made_up = np.concatenate([self._anchored, np.full(len(rows), anchored)])
        labels = (self.groups or ("",) * len(self)) + (groups or ("",) * len(rows))
        return CalibrationSet(
            self.grid,
            self.samples + samples,
            np.vstack([self.rows, rows]),
            {name: np.concatenate([y, references.get(name, unknown)]) for name, y in self.references.items()},
            None if np.all(weights == 1) else weights,
            made_up if made_up.any() else None,
            groups=labels if any(labels) else None,
            lacking=None if self.lacking is None else np.pad(self.lacking, ((0, len(rows)), (0, 0))),
        )

    def rows_of(self, name: str) -> NDArray[np.intp]:
        """The positions of the rows that count for this property."""
        return np.flatnonzero(np.isfinite(self.references[name]) & (self._weights > 0))

    def problem(
        self, name: str, recipe: Recipe, scale: Array | None = None, progress: Progress = no_progress
    ) -> Problem:
        """The rows whose value of this property is known."""
        used = self.rows_of(name)
        return Problem(
            name,
            self.grid,
            self.rows[used],
            self.references[name][used],
            tuple(self.samples[row] for row in used),
            self._weights[used],
            recipe,
            None if self.anchored is None else self.anchored[used],
            scale,
            progress,
            None if self.groups is None else tuple(self.groups[row] for row in used),
        )

    @property
    def _weights(self) -> Array:
        return np.ones(len(self)) if self.weights is None else self.weights

    @property
    def _anchored(self) -> NDArray[np.bool_]:
        return np.zeros(len(self), bool) if self.anchored is None else self.anchored
