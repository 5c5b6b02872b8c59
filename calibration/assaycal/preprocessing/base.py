"""What a preprocessing step must do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from assaycal.spectra.grid import Grid
from assaycal.spectra.spectrum import Array

# Below this share of a spectrum's size, what is left of it is the rounding of the arithmetic.
_FLAT = 1e-12


@dataclass(frozen=True, eq=False)
class StepInput:
    """What a step is fitted on: ``rows`` (n, grid.size), and where known ``y`` and ``weights``, each (n,)."""

    grid: Grid
    rows: Array
    y: Array | None = None
    weights: Array | None = None


class Step(Protocol):
    """A fitted step: a frozen dataclass marked with ``@stored``."""

    def apply(self, rows: Array) -> Array:
        """(n, size) to a new array of that shape, row by row. A row that it can't treat becomes NaN."""


class StepType(Protocol):
    """An entry of the table; usually the step's own class."""

    @property
    def usage(self) -> str:
        """How it is written, such as ``savgol:WINDOW:ORDER[:DERIVATIVE]``."""

    @property
    def arguments(self) -> range:
        """How many whole numbers may follow its name."""

    @property
    def learns(self) -> bool:
        """Whether it depends on the rows, and so is fitted again within each fold of a cross-validation."""

    def fit(self, arguments: Sequence[int], data: StepInput) -> Step:
        """Raises CalibrationError for arguments that don't suit the data."""


def unless_flat(divisor: Array, scans: Array) -> Array:
    """The divisor of each scan, (n, 1), or NaN where dividing would only blow up rounding errors."""
    return np.where(np.abs(divisor) > _FLAT * np.abs(scans[:, :1]), divisor, np.nan)


def weights_against(spread: Array, rows: Array) -> Array:
    """One over each channel's spread, or 0 for a channel that varies by no more than the rows' rounding."""
    varies = spread > _FLAT * max(rows.max(), -rows.min())
    return np.asarray(varies / np.where(varies, spread, 1.0))
