"""What Ocean Optics' two protocols share: counts on request, and wavelengths as a stored polynomial."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from assaycal.errors import AssayError
from assaycal.spectra.spectrum import Array, Spectrum
from assayio.sources.serial.driver.axis import axis_as_config, is_monotonic, polynomial_axis
from assayio.sources.serial.driver.base import Driver, Simulator
from assayio.sources.serial.driver.link import BadFrame, InstrumentFault

OCEAN_KEYS = ("interval", "integration_time", "pixels", "axis")

_PLAUSIBLE_NM = (50.0, 5000.0)


class OceanDriver(Driver):
    binary = True
    usual_pixels: ClassVar[int]
    x: Array

    def set_up(self) -> None:
        self.synchronize()
        if self.settings.axis is not None:
            self.x = self.settings.axis.array()
            return
        # One wrong digit would shift every spectrum for as long as the port stays open.
        coefficients = self.read_coefficients()
        self.x = self.wavelengths(coefficients, self.settings.pixels or self.usual_pixels)
        if not np.array_equal(coefficients, self.read_coefficients(), equal_nan=True):
            raise BadFrame("the wavelength coefficients differed between two readings")
        if not (is_monotonic(self.x) and _PLAUSIBLE_NM[0] < self.x.min() < self.x.max() < _PLAUSIBLE_NM[1]):
            raise InstrumentFault(
                f"the instrument's wavelength coefficients {coefficients} give no usable axis; "
                "set `axis` from its calibration sheet"
            )

    @staticmethod
    def wavelengths(coefficients: tuple[float, ...], points: int) -> Array:
        """The axis of a spectrum with this many points."""
        return polynomial_axis(coefficients, points)

    def acquire(self) -> Sequence[Spectrum]:
        try:
            return [Spectrum(self.x, self.measure(), x_unit="nm", y_kind="counts")]
        except BadFrame:
            self.link.drain()
            raise

    @abstractmethod
    def synchronize(self) -> None:
        """Bring the instrument to a known state."""

    @abstractmethod
    def read_coefficients(self) -> tuple[float, ...]:
        """c0, c1... of the wavelength in nm, as a polynomial in the pixel's number from 0."""

    @abstractmethod
    def measure(self) -> Array:
        """The counts of each pixel."""


class OceanSimulator(Simulator):
    driver: ClassVar[type[OceanDriver]]
    full_scale: ClassVar[int]

    def __init__(self, x: Array, command: str | None = None) -> None:
        if command is not None:
            raise AssayError("Ocean's protocols have commands of their own; leave the command out")
        super().__init__(x)
        pixels = self.driver.wavelengths((0.0, 1.0), len(x))
        fitted = np.polyfit(pixels, x, min(3, len(x) - 1))[::-1]
        self.coefficients = tuple(float(f"{value:.7e}") for value in np.pad(fitted, (0, 4 - len(fitted))))

    def source_keys(self) -> dict[str, Any]:
        misfit = np.abs(self.driver.wavelengths(self.coefficients, len(self.x)) - self.x).max()
        if misfit > 1e-3 or not _PLAUSIBLE_NM[0] < self.x.min() < self.x.max() < _PLAUSIBLE_NM[1]:
            return {"axis": axis_as_config(self.x)}
        return {} if len(self.x) == self.driver.usual_pixels else {"pixels": len(self.x)}

    def digitize(self, spectrum: Spectrum) -> Array:
        return np.asarray(np.clip(np.rint(np.nan_to_num(spectrum.y)), 0, self.full_scale))
