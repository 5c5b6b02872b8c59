"""Savitzky-Golay smoothing and derivatives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.preprocessing.base import StepInput
from assaycal.spectra.banded import Banded
from assaycal.spectra.interpolation import segments
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored

_AXIS_DEGREE = 5  # enough for a spectrometer's wavelength polynomial
_JITTER = 0.03  # the mean change from one step to the next, in steps, above which labels look rounded


@stored("savgol")
@dataclass(frozen=True, eq=False)
class SavitzkyGolay:
    """A polynomial fitted around each channel, or its derivative per channel in the order of the axis.

    No window spans a gap in the axis, and near an end the last whole window is used.
    """

    usage: ClassVar[str] = "savgol:WINDOW:ORDER[:DERIVATIVE]"
    arguments: ClassVar[range] = range(2, 4)
    learns: ClassVar[bool] = False

    filter: Banded

    @classmethod
    def fit(cls, arguments: Sequence[int], data: StepInput) -> Self:
        window, order, derivative = (*arguments, 0)[:3]
        if window % 2 == 0 or not derivative <= order < window:
            raise CalibrationError(
                f"savgol:{window}:{order}:{derivative} needs an odd window above the order, "
                "and an order of at least the derivative, as in savgol:15:2:1"
            )
        index, weights = [], []
        for part in segments(data.grid.x):
            x = data.grid.x[part]
            if len(x) < window:
                raise CalibrationError(
                    f"a savgol window of {window} is wider than the {len(x)} channels from {x[0]:g} to "
                    f"{x[-1]:g}; narrow the window or widen the range"
                )
            stretch = _filter(x, window, order, derivative)
            index.append(stretch.index + part.start)
            weights.append(stretch.weights)
        return cls(Banded(np.concatenate(index), np.concatenate(weights)))

    def apply(self, rows: Array) -> Array:
        return self.filter.apply_to_finite(rows.reshape(-1, len(self.filter.index))).reshape(rows.shape)


def _filter(x: Array, window: int, order: int, derivative: int) -> Banded:
    channels = np.arange(len(x))
    first = (channels - window // 2).clip(0, len(x) - window)
    index = first[:, None] + np.arange(window)
    position = _positions(x)
    if position is None:
        offsets, pattern = np.arange(window) - np.arange(window)[:, None], channels - first
    else:
        offsets, pattern = position[index] - position[:, None], channels
    powers = (offsets / window)[:, :, None] ** np.arange(order + 1)
    weights = np.linalg.pinv(powers)[:, derivative] * math.factorial(derivative) / window**derivative
    return Banded(index, weights[pattern])


def _positions(x: Array) -> Array | None:
    """Where the channels lie, in mean steps; None on an even axis. Rounding of the labels is undone."""
    channels = np.arange(len(x))
    position: Array = (x - x[0]) / ((x[-1] - x[0]) or 1.0) * (len(x) - 1)
    if np.abs(position - channels).max() < 1:
        return None
    if len(x) > 4 * _AXIS_DEGREE and np.abs(np.diff(position, 2)).mean() > _JITTER:
        smooth: Array = np.polynomial.Polynomial.fit(channels, position, _AXIS_DEGREE)(channels)
        if np.abs(smooth - position).max() < 1:
            return smooth
    return position
