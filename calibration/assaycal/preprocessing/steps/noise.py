"""Weighting channels by their noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.preprocessing.base import StepInput, weights_against
from assaycal.spectra.interpolation import segments
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored

_WINDOW = 9  # channels over which the estimate is averaged


@stored("noise")
@dataclass(frozen=True, eq=False)
class NoiseWeights:
    """Each channel over its noise, so that opaque bands and weak ends of the detector count for little.

    The noise is the root mean square of the centred spectra's second differences along the axis, over
    sqrt(6): for white noise that is its standard deviation. ``weights`` has shape (channels,).
    """

    usage: ClassVar[str] = "noise"
    arguments: ClassVar[range] = range(1)
    learns: ClassVar[bool] = True

    weights: Array

    @classmethod
    def fit(cls, arguments: Sequence[int], data: StepInput) -> Self:
        scans = (data.rows - data.rows.mean(axis=0)).reshape(-1, len(data.grid.x))
        noise = np.empty(len(data.grid.x))
        for part in segments(data.grid.x):
            if part.stop - part.start < 3:
                raise CalibrationError("noise needs at least 3 channels in each range; widen the range")
            rough = np.pad(np.sqrt(np.mean(np.diff(scans[:, part], 2) ** 2, axis=0) / 6), 1, mode="edge")
            padded = np.pad(rough, _WINDOW // 2, mode="edge")
            noise[part] = np.convolve(padded, np.full(_WINDOW, 1 / _WINDOW), "valid")
        return cls(weights_against(noise, scans))

    def apply(self, rows: Array) -> Array:
        return (rows.reshape(-1, len(self.weights)) * self.weights).reshape(rows.shape)
