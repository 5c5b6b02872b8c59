"""Synthetic spectra of invented mixtures, from a spectrometer that can be made to drift."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from assaycal.spectra.spectrum import Array, SampleSet, Spectrum


@dataclass(frozen=True)
class Component:
    """Its amount lies between ``low`` and ``high``. A band is (centre, sigma) in nm, and AU for amount 1."""

    low: float
    high: float
    bands: tuple[tuple[float, float, float], ...]


@dataclass(frozen=True)
class Spectrometer:
    """Measures one kind of mixture in absorbance, by Beer's law.

    Attributes:
        shift_nm: What the detector reads, less the true wavelength.
        baseline_au: Added at the first channel, and falling to nothing at the last, as from an aged lamp.
        noise_au: The standard deviation of each point.
    """

    components: Mapping[str, Component]
    first_nm: float
    last_nm: float
    channels: int
    shift_nm: float = 0.0
    gain: float = 1.0
    baseline_au: float = 0.0
    noise_au: float = 0.001

    @property
    def x(self) -> Array:
        return np.linspace(self.first_nm, self.last_nm, self.channels)

    def draw(self, rng: np.random.Generator) -> dict[str, float]:
        """The amounts of a random mixture."""
        return {name: rng.uniform(each.low, each.high) for name, each in self.components.items()}

    def measure(self, amounts: Mapping[str, float], rng: np.random.Generator, sample: str = "") -> Spectrum:
        x = self.x
        absorbance = np.zeros(len(x))
        for name, component in self.components.items():
            for centre, sigma, height in component.bands:
                absorbance += (
                    amounts[name] * height * np.exp(-0.5 * ((x - self.shift_nm - centre) / sigma) ** 2)
                )
        y = self.gain * absorbance + np.linspace(self.baseline_au, 0, len(x))
        return Spectrum(x, y + rng.normal(0, self.noise_au, len(x)), sample, "nm", "absorbance")

    def measure_set(self, mixtures: Mapping[str, Mapping[str, float]], rng: np.random.Generator) -> SampleSet:
        """A spectrum for each sample id, with the amounts as reference values."""
        return SampleSet(
            tuple(self.measure(amounts, rng, sample) for sample, amounts in mixtures.items()),
            {name: np.array([amounts[name] for amounts in mixtures.values()]) for name in self.components},
        )

    def library(self, count: int, rng: np.random.Generator) -> dict[str, dict[str, float]]:
        """Random mixtures to calibrate on, named cal01, cal02 and so on."""
        return {f"cal{number:02}": self.draw(rng) for number in range(1, count + 1)}


# Amounts in per cent.
NIR_MEAL = Spectrometer(
    {
        "protein": Component(6.0, 12.0, ((1510, 35, 0.006), (2055, 30, 0.009), (2180, 35, 0.011))),
        "moisture": Component(8.0, 14.0, ((1450, 45, 0.012), (1940, 45, 0.024))),
        "oil": Component(2.0, 6.0, ((1210, 25, 0.006), (1730, 25, 0.012), (2310, 25, 0.018))),
        "starch": Component(60.0, 70.0, ((1200, 50, 0.001), (1560, 110, 0.003), (2100, 160, 0.005))),
    },
    first_nm=1100.0,
    last_nm=2498.0,
    channels=700,
    noise_au=0.002,
)
# Amounts in mg/L.
VISIBLE_DYE_BATH = Spectrometer(
    {
        "dye": Component(1.0, 5.0, ((520, 40, 0.1),)),
        "impurity": Component(1.0, 5.0, ((580, 40, 0.1),)),
    },
    first_nm=380.0,
    last_nm=780.0,
    channels=401,
    noise_au=0.002,
)
