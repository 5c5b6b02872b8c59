"""Min-max normalisation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.preprocessing.base import StepInput, unless_flat
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored


@stored("minmax")
@dataclass(frozen=True)
class MinMax:
    """Each scan shifted and scaled to run from 0 to 1."""

    usage: ClassVar[str] = "minmax"
    arguments: ClassVar[range] = range(1)
    learns: ClassVar[bool] = False

    channels: int

    @classmethod
    def fit(cls, arguments: Sequence[int], data: StepInput) -> Self:
        if len(data.grid.x) < 3:
            raise CalibrationError("minmax needs at least 3 channels; widen the range")
        return cls(len(data.grid.x))

    def apply(self, rows: Array) -> Array:
        scans = rows.reshape(-1, self.channels)
        raised = scans - np.min(scans, axis=1, keepdims=True)
        scaled: Array = raised / unless_flat(raised.max(axis=1, keepdims=True), scans)
        return scaled.reshape(rows.shape)
