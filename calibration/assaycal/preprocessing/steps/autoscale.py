"""Weighting channels by their spread."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from assaycal.preprocessing.base import StepInput, weights_against
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored


@stored("autoscale")
@dataclass(frozen=True, eq=False)
class Autoscale:
    """Each value over its standard deviation in the calibration set; ``weights`` has shape (size,)."""

    usage: ClassVar[str] = "autoscale"
    arguments: ClassVar[range] = range(1)
    learns: ClassVar[bool] = True

    weights: Array

    @classmethod
    def fit(cls, arguments: Sequence[int], data: StepInput) -> Self:
        centred = data.rows - np.average(data.rows, axis=0, weights=data.weights)
        return cls(weights_against(np.sqrt(np.average(centred**2, axis=0, weights=data.weights)), data.rows))

    def apply(self, rows: Array) -> Array:
        return rows * self.weights
