"""Standard normal variate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.preprocessing.base import StepInput, unless_flat
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored


@stored("snv")
@dataclass(frozen=True)
class Snv:
    """Each scan less its mean, over its standard deviation. ``snv:1`` takes that with n - 1."""

    usage: ClassVar[str] = "snv[:1]"
    arguments: ClassVar[range] = range(2)
    learns: ClassVar[bool] = False

    channels: int
    ddof: int

    @classmethod
    def fit(cls, arguments: Sequence[int], data: StepInput) -> Self:
        ddof = arguments[0] if arguments else 0
        if ddof > 1 or len(data.grid.x) < 3:
            raise CalibrationError("snv needs at least 3 channels, and is written snv or snv:1")
        return cls(len(data.grid.x), ddof)

    def apply(self, rows: Array) -> Array:
        scans = rows.reshape(-1, self.channels)
        centred: Array = scans - scans.sum(axis=1, keepdims=True) / self.channels
        spread = np.sqrt(np.vecdot(centred, centred) / (self.channels - self.ddof))
        centred /= unless_flat(spread[:, None], scans)
        return centred.reshape(rows.shape)
