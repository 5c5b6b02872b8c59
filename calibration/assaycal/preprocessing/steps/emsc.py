"""Extended multiplicative scatter correction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.preprocessing.base import StepInput, unless_flat
from assaycal.preprocessing.steps.detrend import Detrend
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored

_ROUNDING = 1e-10


@stored("emsc")
@dataclass(frozen=True, eq=False)
class Emsc:
    """Fits each scan as ``b * reference + polynomial``, and gives ``(scan - polynomial) / b``.

    The polynomial is in the axis, and a parabola unless an order is given.

    Attributes:
        reference: The mean calibration scan, shape (channels,).
        shape: What is left of it without its polynomial.
    """

    usage: ClassVar[str] = "emsc[:ORDER]"
    arguments: ClassVar[range] = range(2)
    learns: ClassVar[bool] = True

    baseline: Detrend
    reference: Array
    shape: Array

    @classmethod
    def fit(cls, arguments: Sequence[int], data: StepInput) -> Self:
        order, channels = arguments[0] if arguments else 2, len(data.grid.x)
        if order + 2 >= channels:
            raise CalibrationError(
                f"emsc:{order} would leave nothing of {channels} channels; lower the order"
            )
        baseline = Detrend.fit([order], data)
        reference = np.average(data.rows, axis=0, weights=data.weights).reshape(-1, channels).mean(axis=0)
        shape = baseline.apply(reference)
        if np.linalg.norm(shape) <= _ROUNDING * np.linalg.norm(reference):
            raise CalibrationError(f"emsc:{order} needs a mean spectrum with bands; leave the step out")
        return cls(baseline, reference, shape)

    def apply(self, rows: Array) -> Array:
        scans = rows.reshape(-1, len(self.reference))
        bands, size = self.baseline.apply(scans), np.linalg.norm(self.shape)
        gain = unless_flat(bands @ self.shape[:, None] / size, scans) / size
        corrected: Array = bands / gain + (self.reference - self.shape)
        return corrected.reshape(rows.shape)
