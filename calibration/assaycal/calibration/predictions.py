"""Values with their intervals and diagnoses."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from assaycal.diagnostics.flags import Status, status_of
from assaycal.spectra.spectrum import Array


@dataclass(frozen=True, eq=False)
class Predictions:
    """Each array has shape (spectra, properties), with NaN where the calibration has no such figure.

    Attributes:
        low: With ``high``, the 95% prediction interval.
        t2: Hotelling's T2: how unusual the spectrum is within the model's space.
        q: The sum of squared residuals: how much of the spectrum lies outside that space.
        extrapolated: Whether the value is outside the range of the calibration's reference values.
        widest: For each property, the largest half-width of an interval that is still of use, or None.
        peak_flags: By row and column, what curve resolution found. It takes the place of T2 and Q.
    """

    properties: tuple[str, ...]
    value: Array
    low: Array
    high: Array
    t2: Array
    q: Array
    t2_limit: Array
    q_limit: Array
    leverage: Array
    extrapolated: NDArray[np.bool_]
    widest: tuple[float | None, ...] = ()
    peak_flags: Mapping[tuple[int, int], tuple[str, ...]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, name: str) -> Array:
        """One property's values, shape (spectra,)."""
        if name not in self.properties:
            raise KeyError(name)
        return self.value[:, self.properties.index(name)]

    def flags(self, row: int, column: int) -> tuple[str, ...]:
        """Those of ``q``, ``t2``, ``extrapolated``, ``imprecise``, ``no_diagnostics`` and of a peak."""
        at, widest = (row, column), self.widest[column] if self.widest else None
        raised = (
            ("q", self.q[at] > self.q_limit[at]),
            ("t2", self.t2[at] > self.t2_limit[at]),
            ("extrapolated", self.extrapolated[at]),
            ("imprecise", widest is not None and self.high[at] - self.value[at] > widest),
            ("no_diagnostics", np.isnan(self.q_limit[at]) and at not in self.peak_flags),
        )
        return tuple(flag for flag, applies in raised if applies) + self.peak_flags.get(at, ())

    def status(self, row: int, column: int) -> Status:
        """``ok``, or ``suspect`` for a value that is not to be trusted."""
        return status_of(self.flags(row, column))
