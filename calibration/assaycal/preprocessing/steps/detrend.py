"""Removal of a polynomial baseline."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from assaycal.errors import CalibrationError
from assaycal.preprocessing.base import StepInput
from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored


@stored("detrend")
@dataclass(frozen=True, eq=False)
class Detrend:
    """Each scan less its least-squares polynomial in the axis: a straight line unless an order is given.

    Attributes:
        basis: Orthonormal polynomials, shape (channels, order + 1).
    """

    usage: ClassVar[str] = "detrend[:ORDER]"
    arguments: ClassVar[range] = range(2)
    learns: ClassVar[bool] = False

    basis: Array

    @classmethod
    def fit(cls, arguments: Sequence[int], data: StepInput) -> Self:
        order, x = arguments[0] if arguments else 1, data.grid.x
        if order + 1 >= len(x):
            raise CalibrationError(
                f"detrend:{order} would leave nothing of {len(x)} channels; lower the order"
            )
        scaled = 2 * (x - x.min()) / np.ptp(x) - 1
        return cls(np.linalg.qr(np.polynomial.legendre.legvander(scaled, order)).Q.astype(np.float64))

    def apply(self, rows: Array) -> Array:
        scans = rows.reshape(-1, len(self.basis))
        return (scans - scans @ self.basis @ self.basis.T).reshape(rows.shape)
