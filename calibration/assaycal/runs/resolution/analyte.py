"""What the standards show of an analyte: its spectrum, and the place and shape of its peak."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assaycal.spectra.spectrum import Array
from assaycal.support.stored import stored

LEAST_IMPERFECTION = 0.002
"""Whatever the standards show, no detector is trusted to be more exactly bilinear."""


@stored("analyte")
@dataclass(frozen=True, eq=False)
class Analyte:
    """A run of it alone is ``height * outer(peak((times - retention) / width), spectrum)``.

    Attributes:
        spectrum: Shape (channels,), of length 1.
        retention: The time of the apex, in the unit of the runs' times.
        width: The full width at half height. Every distance in time is counted in these widths.
        places: With ``profile``, the peak's shape: widths from the apex, and heights up to 1.
        top: The height of the highest standard.
        noise: The standard deviation of one scan of a standard, seen along ``spectrum``.
        cut_off: The standards' own peak runs over an end of the run.
        imperfection: The share of a peak that is no product of one spectrum and one profile.
    """

    spectrum: Array
    retention: float
    width: float
    places: Array
    profile: Array
    top: float
    noise: float
    cut_off: bool = False
    imperfection: float = LEAST_IMPERFECTION

    def peak(self, places: Array, shift: Array | float = 0.0, stretch: Array | float = 1.0) -> Array:
        """The profile, moved and widened with its area kept."""
        own = (places - shift) / stretch
        return np.asarray(np.interp(own, self.places, self.profile, 0, 0) / stretch)

    def deformations(self, places: Array, shift: Array, stretch: Array) -> Array:
        """Shape (..., 5, places): how the peak changes with its place, width, skew and two finer traits."""
        own = (places - shift) / stretch
        return np.stack([np.interp(own, self.places, each, 0, 0) / stretch for each in self._changes], -2)

    @cached_property
    def _changes(self) -> Array:
        """Moving the point at u by f(u) changes the profile p by -(p f)', which keeps its area."""
        u = self.places
        bounded = np.tanh(u)
        moves = np.array([np.ones_like(u), u, bounded**2, bounded**3, np.sin(np.pi * bounded) * bounded])
        return np.asarray(-np.gradient(self.profile * moves, u, axis=1))
