"""Vector normalisation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.preprocessing.base import StepInput, unless_flat
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored


@stored("vector")
@dataclass(frozen=True)
class VectorNorm:
    """Each scan over its Euclidean length. It is not centred first; ``snv`` does that."""

    usage: ClassVar[str] = "vector"
    arguments: ClassVar[range] = range(1)
    learns: ClassVar[bool] = False

    channels: int

    @classmethod
    def fit(cls, arguments: Sequence[int], data: StepInput) -> Self:
        if len(data.grid.x) < 3:
            raise CalibrationError("vector needs at least 3 channels; widen the range")
        return cls(len(data.grid.x))

    def apply(self, rows: Array) -> Array:
        scans = rows.reshape(-1, self.channels)
        scaled: Array = scans / unless_flat(np.linalg.norm(scans, axis=1, keepdims=True), scans)
        return scaled.reshape(rows.shape)
