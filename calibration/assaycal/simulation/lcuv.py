"""Synthetic LC/UV runs of four invented dyes, from two instruments that disagree in both orders."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from assaycal.spectra.spectrum import Array, SampleSet, Spectrum

DYES = ("yellow", "orange", "red", "blue")
CONCENTRATION_RANGE = (2.0, 10.0)  # mg/L

_RETENTION_MIN = np.array([1.35, 1.82, 2.0, 2.6])
_PEAK_SIGMA_MIN = np.array([0.06, 0.07, 0.075, 0.09])
# Two bands a dye: centre and sigma in nm, and height in AU at the top of the peak for 1 mg/L.
_BANDS = np.array(
    [
        [(238, 16, 0.050), (345, 22, 0.070)],
        [(226, 13, 0.080), (308, 20, 0.040)],
        [(252, 15, 0.060), (328, 18, 0.055)],
        [(282, 17, 0.085), (366, 16, 0.030)],
    ]
)


@dataclass(frozen=True)
class Chromatograph:
    """An LC with a diode array, which records from 1 to 3 min and from 210 to 390 nm.

    Attributes:
        delay_min: The lag in retention at 1 min; it grows to twice that at 3 min.
        broadening: Peak widths over the nominal ones. Peak areas stay.
        wavelength_error_nm: What the detector reads, less the true wavelength.
        gain: The response in the middle of the wavelength range.
        gain_tilt: How much the response rises from there to the red end.
        noise_au: The standard deviation of each point.
    """

    scans: int = 81
    channels: int = 46
    delay_min: float = 0.0
    broadening: float = 1.0
    wavelength_error_nm: float = 0.0
    gain: float = 1.0
    gain_tilt: float = 0.0
    noise_au: float = 0.001

    def measure(self, concentrations: ArrayLike, rng: np.random.Generator, sample: str = "") -> Spectrum:
        """One run of a mixture with these concentrations in mg/L, in the order of ``DYES``."""
        times, x = np.linspace(1.0, 3.0, self.scans), np.linspace(210.0, 390.0, self.channels)
        retention = _RETENTION_MIN + self.delay_min * (1 + 0.25 * (_RETENTION_MIN - 1) ** 2)
        peaks = _gaussian(times[:, None], retention, _PEAK_SIGMA_MIN * self.broadening) / self.broadening
        centre, sigma, height = np.moveaxis(_BANDS, -1, 0)
        spectra = (height * _gaussian(x[:, None, None] - self.wavelength_error_nm, centre, sigma)).sum(-1)
        response = self.gain + self.gain_tilt * np.linspace(-1, 1, self.channels)
        y = (peaks * np.asarray(concentrations)) @ spectra.T * response
        return Spectrum(x, y + rng.normal(0, self.noise_au, y.shape), sample, "nm", "absorbance", times)

    def measure_set(self, concentrations: Array, rng: np.random.Generator, prefix: str = "mix") -> SampleSet:
        """A run for each row of ``concentrations`` (mixtures, dyes), named mix01, mix02 and so on."""
        return SampleSet(
            tuple(self.measure(row, rng, f"{prefix}{n:02}") for n, row in enumerate(concentrations, 1)),
            dict(zip(DYES, concentrations.T, strict=True)),
        )


PRIMARY = Chromatograph()
SECONDARY = replace(
    PRIMARY, scans=91, delay_min=0.06, broadening=1.05, wavelength_error_nm=2.0, gain=0.9, gain_tilt=0.06
)


def draw_concentrations(count: int, rng: np.random.Generator) -> Array:
    """Random mixtures, shape (count, dyes), in mg/L."""
    return rng.uniform(*CONCENTRATION_RANGE, (count, len(DYES)))


def _gaussian(x: Array, centre: Array, sigma: Array) -> Array:
    return np.exp(-0.5 * ((x - centre) / sigma) ** 2)
