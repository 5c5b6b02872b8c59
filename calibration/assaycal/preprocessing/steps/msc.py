"""Multiplicative scatter correction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.preprocessing.base import StepInput, unless_flat
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored


@stored("msc")
@dataclass(frozen=True, eq=False)
class Msc:
    """Fits each scan as ``a + b * reference``, and gives ``(scan - a) / b``.

    Attributes:
        reference: The mean calibration scan, shape (channels,).
    """

    usage: ClassVar[str] = "msc"
    arguments: ClassVar[range] = range(1)
    learns: ClassVar[bool] = True

    reference: Array

    @classmethod
    def fit(cls, arguments: Sequence[int], data: StepInput) -> Self:
        mean_row = np.average(data.rows, axis=0, weights=data.weights)
        reference = mean_row.reshape(-1, len(data.grid.x)).mean(axis=0)
        if np.ptp(reference) == 0:
            raise CalibrationError("msc needs a mean spectrum that is not flat; leave the step out")
        return cls(reference)

    def apply(self, rows: Array) -> Array:
        scans = rows.reshape(-1, len(self.reference))
        level = self.reference.mean()
        shape = self.reference - level
        size = np.linalg.norm(shape)
        centred = scans - scans.mean(axis=1, keepdims=True)
        gain = unless_flat(centred @ shape[:, None] / size, scans) / size
        corrected: Array = centred / gain + level
        return corrected.reshape(rows.shape)
